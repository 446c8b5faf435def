//! The last word on every command. It reads nothing but the robot's own sensors.
//!
//! A robot with an outline is judged by that. Its paces and distances are those of its fastest corner, so that a turn
//! on the spot is slowed and stopped just as a drive is.

use std::collections::VecDeque;
use std::time::Duration;

use geometry::{Point, Twist};
use model::Body;

use crate::freshness::Sensor;
use crate::proposal::{OBSTACLE, Proposal};
use crate::senses::Senses;
use crate::surroundings::corner_pace;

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
            Proposal::HandOver(_) => {
                senses.failing_sensor(body).map_or(proposal, Proposal::WaitFor)
            }
            standing => standing,
        };
        let twist = vetted.twist();
        let coasting =
            self.paces.back().map_or(0.0, |(_, pace)| pace - body.acceleration * seconds);
        self.last = (senses.now, twist);
        self.paces.retain(|(since, _)| senses.now <= *since + Sensor::Base.max_age());
        self.paces.push_back((senses.now, pace(twist, senses).max(coasting)));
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
    let swings_corners = senses.outline.is_some() && wanted.speed == 0.0;
    if senses.bumper && (wanted.speed > 0.0 || wanted.side != 0.0 || swings_corners) {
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
    let excess = (pace(wanted, senses) / safe_speed)
        .max(wanted.pace() / body.max_speed)
        .max(wanted.turn.abs() / body.max_turn);
    Ok(wanted * excess.max(1.0).recip())
}

/// The metres a second at which the robot takes up new room.
pub(crate) fn pace(twist: Twist, senses: &Senses) -> f64 {
    senses.outline.as_ref().map_or(twist.pace(), |outline| corner_pace(twist, outline))
}

/// How far the robot may go along the arc of a twist.
pub(crate) fn room_m(twist: Twist, senses: &Senses, body: &Body) -> f64 {
    let free_m = match &senses.outline {
        Some(outline) => senses.surroundings.free_sweep_m(twist, outline, SIDE_MARGIN_M),
        None => senses.surroundings.free_distance_m(twist, body.radius_m + SIDE_MARGIN_M),
    };
    free_m - STOP_GAP_M
}

/// How far its disc could go straight on, once it had turned to a bearing.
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
    use geometry::Pose;
    use model::{Beam, Outline, Readings, Scan};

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

    const LONG: Body = Body { radius_m: 0.9, ..BODY };
    const SPIN: Twist = Twist::new(0.0, 0.8);

    /// 1.6 by 0.8 m.
    fn long_outline() -> Outline {
        Outline::rectangle(Pose::default(), 1.6, 0.8).unwrap()
    }

    /// Walls along the x axis, from 1.2 m to 3 m.
    fn gap(width_m: f64) -> Vec<Point> {
        let wall = |y| (24..=60).map(move |step| Point::new(0.05 * f64::from(step), y));
        wall(width_m / 2.0).chain(wall(-width_m / 2.0)).collect()
    }

    /// Holds a command for 15 s among some posts. Returns the last pose, and the least gap to the long outline.
    fn drive(outline: Option<Outline>, start: Pose, wanted: Twist, posts: &[Point]) -> (Pose, f64) {
        let (mut senses, mut safety) = (Senses::new(&LONG, outline), Safety::new(false));
        let (mut pose, mut least_m, shell) = (start, f64::INFINITY, long_outline());
        for step in 0..150 {
            let seen = Vec::from_iter(posts.iter().map(|post| pose.inverse() * *post));
            least_m = seen.iter().map(|at| shell.distance(*at)).fold(least_m, f64::min);
            let beam = |at: &Point| Beam {
                after_s: 0.0,
                robot_from_beam: Pose::new(0.0, 0.0, at.to_angle()),
                width_rad: 0.0,
                range_m: at.length(),
                reach_m: 20.0,
            };
            let mut heard = readings(step, 0.0, 2.5);
            heard.laser = Some(Scan { taken: heard.now, beams: seen.iter().map(beam).collect() });
            senses.update(&heard, &LONG.camera);
            pose = pose * safety.vet(Proposal::Move(wanted), &senses, &LONG).twist().over(0.1);
        }
        (pose, least_m)
    }

    #[test]
    fn a_long_robot_passes_a_gap_that_is_narrower_than_its_disc() {
        let end_m = |outline, width_m| drive(outline, Pose::default(), AHEAD, &gap(width_m)).0.x;
        assert!(end_m(Some(long_outline()), 1.0) > 5.0);
        assert!(end_m(None, 1.0) < 0.4 && end_m(Some(long_outline()), 0.85) < 0.4);
    }

    #[test]
    fn a_long_robot_stops_short_of_what_its_front_or_its_back_would_hit() {
        for way in [1.0, -1.0] {
            let post = [Point::new(2.0 * way, 0.35)];
            let (_, gap_m) = drive(Some(long_outline()), Pose::default(), AHEAD * way, &post);
            assert!((0.1..0.25).contains(&gap_m), "{gap_m}");
        }
    }

    #[test]
    fn a_long_robot_stops_for_what_a_corner_would_hit_in_a_bend() {
        // Outside the bend: 0.55 m from the path of the middle, but on that of the front right corner.
        let post = [Point::new(1.55, 1.0)];
        let (pose, gap_m) =
            drive(Some(long_outline()), Pose::default(), Twist::new(0.4, 0.4), &post);
        assert!(gap_m >= SIDE_MARGIN_M && (0.5..1.2).contains(&pose.yaw), "{gap_m} {pose:?}");
    }

    #[test]
    fn a_long_robot_turns_on_the_spot_only_where_its_corners_have_room() {
        let turn = |width_m| {
            drive(Some(long_outline()), Pose::new(2.1, 0.0, 0.0), SPIN * 0.2, &gap(width_m))
        };
        let [(narrow, _), (wider, gap_m), (open, _)] = [1.0, 1.5, 2.0].map(turn);
        assert_eq!(narrow.yaw, 0.0);
        assert!(wider.yaw < 0.5 && gap_m >= SIDE_MARGIN_M && open.yaw > 2.0, "{wider:?} {open:?}");
    }

    #[test]
    fn a_long_robot_that_is_too_close_may_slide_past_but_not_swing_closer() {
        let post = [Point::new(-0.6, 0.43)];
        let after = |wanted| drive(Some(long_outline()), Pose::default(), wanted, &post).0;
        assert!(after(AHEAD).x > 5.0);
        assert_eq!(after(SPIN * -1.0), Pose::default());
    }

    #[test]
    fn only_a_round_robot_turns_on_the_spot_against_its_bumper() {
        let may_turn = |outline| {
            let mut senses = Senses::new(&LONG, outline);
            senses.update(&Readings { bumper: true, ..readings(0, 0.0, 2.5) }, &LONG.camera);
            allowed(SPIN, &senses, &LONG, false, 0.0).is_ok()
        };
        assert_eq!([None, Some(long_outline())].map(may_turn), [true, false]);
    }
}
