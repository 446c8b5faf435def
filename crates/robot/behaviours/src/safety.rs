//! The last word on every command. It reads nothing but the robot's own sensors.

use std::collections::VecDeque;
use std::time::Duration;

use geometry::{Point, Twist};
use model::Body;

use crate::freshness::Sensor;
use crate::proposal::{OBSTACLE, Proposal};
use crate::senses::Senses;

/// The clearance that is kept around the shell.
const SIDE_MARGIN_M: f64 = 0.05;
/// The extra clearance in front of a robot that has stopped for an obstacle.
const STOP_GAP_M: f64 = 0.1;
/// From something appearing to the brakes biting: two sonar rounds for the median, and one step.
const REACTION_S: f64 = 0.3;
/// Below this many metres a second, a robot that is being held back may as well stand.
const CREEP: f64 = 0.02;
/// Radians a second squared.
const TURN_ACCELERATION: f64 = 4.0;
/// A long gap between steps does not earn a jump in speed.
const LONGEST_STEP: Duration = Duration::from_millis(200);

/// Metres a second at which a robot with no range sensor may drive, if it may at all.
const BLIND_SPEED: f64 = 0.2;

#[derive(Debug)]
pub(crate) struct Safety {
    drive_blind: bool,
    last: (Duration, Twist),
    /// How fast it may have gone from each step on, braking included, for as long as odometry may be late.
    paces: VecDeque<(Duration, f64)>,
}

impl Safety {
    pub(crate) fn new(drive_blind: bool) -> Self {
        Self { drive_blind, last: (Duration::ZERO, Twist::STOP), paces: VecDeque::new() }
    }

    /// As much of a proposal as is safe. Speed is gained gradually, but may be shed at once.
    pub(crate) fn vet(&mut self, proposal: Proposal, senses: &Senses, body: &Body) -> Proposal {
        let (then, last) = self.last;
        let seconds = senses.now.saturating_sub(then).min(LONGEST_STEP).as_secs_f64();
        let vetted = match proposal {
            Proposal::Move(wanted) if wanted != Twist::STOP => {
                match allowed(wanted, senses, body, self.drive_blind, self.unseen_m(senses)) {
                    Ok(twist) => Proposal::Move(ramp(last, twist, body, seconds)),
                    Err(reason) => Proposal::WaitFor(reason),
                }
            }
            standing => standing,
        };
        let twist = vetted.twist();
        let coasting =
            self.paces.back().map_or(0.0, |(_, pace)| pace - body.acceleration * seconds);
        self.last = (senses.now, twist);
        self.paces.retain(|(since, _)| senses.now <= *since + Sensor::Base.max_age());
        self.paces.push_back((senses.now, twist.pace().max(coasting)));
        vetted
    }

    /// How far the robot may have gone that late odometry does not show yet.
    fn unseen_m(&self, senses: &Senses) -> f64 {
        let seen = senses.motion_seen_until().unwrap_or(senses.now);
        let ends = self.paces.iter().skip(1).map(|(since, _)| *since).chain([senses.now]);
        let metres = |((since, pace), end): (&(Duration, f64), Duration)| {
            pace * end.saturating_sub(seen.max(*since)).as_secs_f64()
        };
        self.paces.iter().zip(ends).map(metres).sum()
    }
}

fn allowed(
    wanted: Twist,
    senses: &Senses,
    body: &Body,
    drive_blind: bool,
    unseen_m: f64,
) -> Result<Twist, &'static str> {
    if !wanted.is_finite() {
        return Err("a command that is a finite number");
    }
    if let Some(sensor) = senses.failing_sensor(body) {
        return Err(sensor);
    }
    let wanted = Twist { side: if body.is_omnidirectional { wanted.side } else { 0.0 }, ..wanted };
    if senses.bumper && (wanted.speed > 0.0 || wanted.side != 0.0) {
        return Err("the bumper to be released");
    }
    if senses.cliff && (wanted.speed >= 0.0 || wanted.side != 0.0) {
        return Err("floor under the cliff sensor");
    }
    let is_blind = !body.has_sonar && !body.has_laser;
    if is_blind && !drive_blind {
        return Err("a range sensor, or leave to drive without one");
    }
    let safe_speed = match is_blind {
        true => BLIND_SPEED,
        // Whatever appears next will be seen as late again.
        false => stopping_speed(
            room_m(wanted, senses, body) - unseen_m,
            body.acceleration,
            REACTION_S + senses.lateness().as_secs_f64(),
        ),
    };
    if safe_speed < CREEP {
        return Err(OBSTACLE);
    }
    // Slowing both parts together keeps the robot on the arc that was checked.
    let excess =
        (wanted.pace() / safe_speed.min(body.max_speed)).max(wanted.turn.abs() / body.max_turn);
    Ok(wanted * excess.max(1.0).recip())
}

/// How far the robot may go along the arc of a twist.
pub(crate) fn room_m(twist: Twist, senses: &Senses, body: &Body) -> f64 {
    senses.surroundings.free_distance_m(twist, body.radius_m + SIDE_MARGIN_M) - STOP_GAP_M
}

/// How far it could go straight on, once it had turned to a bearing.
pub(crate) fn room_towards_m(bearing_rad: f64, senses: &Senses, body: &Body) -> f64 {
    senses
        .surroundings
        .straight_distance_m(Point::from_angle(bearing_rad), body.radius_m + SIDE_MARGIN_M)
        - STOP_GAP_M
}

/// Whether an obstacle would keep the robot from moving along the arc of a twist at all.
pub(crate) fn is_obstructed(twist: Twist, senses: &Senses, body: &Body) -> bool {
    stopping_speed(room_m(twist, senses, body), body.acceleration, REACTION_S) < CREEP
}

/// The speed from which a robot stops within `room_m`, reaction time included.
fn stopping_speed(room_m: f64, braking: f64, reaction_s: f64) -> f64 {
    let lag = braking * reaction_s;
    (lag * lag + 2.0 * braking * room_m.max(0.0)).sqrt() - lag
}

fn ramp(last: Twist, wanted: Twist, body: &Body, seconds: f64) -> Twist {
    let share = |last: f64, wanted: f64, gain: f64| {
        let reachable = (last * wanted.signum()).max(0.0) + gain * seconds;
        (reachable / wanted.abs()).min(1.0)
    };
    let speed = share(last.speed, wanted.speed, body.acceleration).min(share(
        last.side,
        wanted.side,
        body.acceleration,
    ));
    wanted * speed.min(share(last.turn, wanted.turn, TURN_ACCELERATION))
}

#[cfg(test)]
mod tests {
    use model::Readings;

    use super::*;
    use crate::senses::tests::{BODY, readings};

    const AHEAD: Twist = Twist::new(0.5, 0.0);

    fn allowed_with(readings: &Readings, wanted: Twist) -> Result<Twist, &'static str> {
        let mut senses = Senses::default();
        senses.update(readings, &BODY.camera);
        allowed(wanted, &senses, &BODY, false, 0.0)
    }

    #[test]
    fn speed_falls_with_the_room_ahead() {
        let speed =
            |range_m| allowed_with(&readings(0, 0.0, range_m), AHEAD).map(|twist| twist.speed);
        assert_eq!(speed(1.0), Ok(0.5));
        assert!((0.1..0.3).contains(&speed(0.3).unwrap()));
        assert_eq!(speed(0.12), Err("an obstacle to move out of the way"));
    }

    #[test]
    fn a_late_scan_leaves_less_room_by_the_way_since_and_more_time_to_react() {
        let speed = |late_steps: u64, metres_a_step: f64| {
            let mut senses = Senses::default();
            for step in late_steps..10 {
                let sonar = readings(step - late_steps, 0.0, 0.5).sonar;
                let now = readings(step, metres_a_step * step as f64, 0.0);
                senses.update(&Readings { sonar, ..now }, &BODY.camera);
            }
            allowed(AHEAD, &senses, &BODY, false, 0.0).unwrap().speed
        };
        assert_eq!(speed(1, 0.04), speed(0, 0.04));
        assert!(speed(5, 0.0) < 0.8 * speed(0, 0.0) && speed(5, 0.04) < 0.7 * speed(5, 0.0));
    }

    #[test]
    fn a_bumper_or_a_cliff_allows_only_retreat() {
        let clear = readings(0, 0.0, 2.5);
        for alarmed in
            [Readings { bumper: true, ..clear.clone() }, Readings { cliff: true, ..clear }]
        {
            assert!(allowed_with(&alarmed, AHEAD).is_err());
            assert_eq!(allowed_with(&alarmed, AHEAD * -1.0), Ok(AHEAD * -1.0));
        }
    }

    #[test]
    fn a_silent_sonar_is_named() {
        let mut senses = Senses::default();
        senses.update(&readings(0, 0.0, 2.5), &BODY.camera);
        senses.update(&Readings { sonar: None, ..readings(6, 0.0, 2.5) }, &BODY.camera);
        assert_eq!(allowed(AHEAD, &senses, &BODY, false, 0.0), Err("the sonar, which is silent"));
    }

    #[test]
    fn a_late_sonar_is_named() {
        let late = Readings { sonar: readings(0, 0.0, 2.5).sonar, ..readings(9, 0.0, 2.5) };
        assert_eq!(allowed_with(&late, AHEAD), Err("the sonar, whose readings come late"));
    }

    #[test]
    fn wild_commands_never_pass() {
        let clear = readings(0, 0.0, 2.5);
        assert!(allowed_with(&clear, Twist::new(f64::NAN, 0.0)).is_err());
        assert_eq!(allowed_with(&clear, Twist::new(6.0, 3.0)), Ok(Twist::new(6.0, 3.0) * 0.1));
    }

    #[test]
    fn speed_is_gained_gradually_and_shed_at_once() {
        assert!((ramp(Twist::STOP, AHEAD, &BODY, 0.1).speed - 0.08).abs() < 1e-9);
        assert_eq!(ramp(AHEAD, AHEAD * 0.1, &BODY, 0.1), AHEAD * 0.1);
    }
}
