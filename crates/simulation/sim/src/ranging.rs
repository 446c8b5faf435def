//! Sonars and a laser scanner.

use geometry::{Point, Pose, Segment};
use model::Beam;
use rand::RngExt;

use crate::{Random, noise};

/// No range sensor sees further.
pub(crate) const MAX_REACH_M: f64 = 5.6;

/// The front ring of a Pioneer 3-DX, one sonar straight ahead, and three behind.
const SONAR_BEARINGS_DEG: [f64; 12] =
    [-90.0, -50.0, -30.0, -10.0, 0.0, 10.0, 30.0, 50.0, 90.0, 150.0, 180.0, -150.0];
const SONAR_WIDTH_RAD: f64 = 25f64.to_radians();
/// As on the ASSIS robot.
const SONAR_REACH_M: f64 = 2.55;
/// A flat surface sends sound back only if it is met within this angle of head-on.
const SONAR_INCIDENCE_RAD: f64 = 50f64.to_radians();
const SONAR_NOISE_M: f64 = 0.01;
const MISSED_ECHO_CHANCE: f64 = 0.03;
/// An echo of another sonar's ping, at any range.
const FALSE_ECHO_CHANCE: f64 = 0.002;

/// A Hokuyo URG-04LX, at a third of its resolution.
const LASER_FAN_DEG: i32 = 240;
const LASER_NOISE_M: f64 = 0.01;

/// One round of the sonars on the rim of a robot.
pub(crate) fn sonar(
    solids: &[Segment],
    robot: Pose,
    radius_m: f64,
    random: &mut Random,
) -> Vec<Beam> {
    let beam = |bearing_deg: f64| {
        let robot_from_beam =
            Pose::new(0.0, 0.0, bearing_deg.to_radians()) * Pose::new(radius_m, 0.0, 0.0);
        let echo_m = nearest_echo(solids, robot * robot_from_beam) + noise(random, SONAR_NOISE_M);
        let range_m = match random.random::<f64>() {
            chance if chance < FALSE_ECHO_CHANCE => random.random_range(0.1..SONAR_REACH_M),
            chance if chance < FALSE_ECHO_CHANCE + MISSED_ECHO_CHANCE => SONAR_REACH_M,
            _ => echo_m.clamp(0.0, SONAR_REACH_M),
        };
        Beam {
            robot_from_beam,
            width_rad: SONAR_WIDTH_RAD,
            range_m,
            reach_m: SONAR_REACH_M,
            after_s: 0.0,
        }
    };
    SONAR_BEARINGS_DEG.map(beam).to_vec()
}

/// One sweep of a laser above the middle of a robot, which ends now. `robot_after` gives the robot's pose at so many
/// seconds from now, since the robot moves on while the laser turns, once in `turn_s`.
pub(crate) fn laser(
    solids: &[Segment],
    robot_after: impl Fn(f64) -> Pose,
    turn_s: f64,
    random: &mut Random,
) -> Vec<Beam> {
    let beam = |bearing_deg: i32| {
        let after_s = turn_s * f64::from(bearing_deg - LASER_FAN_DEG / 2) / 360.0;
        let robot = robot_after(after_s);
        let robot_from_beam = Pose::new(0.0, 0.0, f64::from(bearing_deg).to_radians());
        let hit = first_hit(solids, robot.position(), (robot * robot_from_beam).direction());
        let range_m =
            hit.map_or(MAX_REACH_M, |(range_m, _)| range_m + noise(random, LASER_NOISE_M));
        Beam {
            robot_from_beam,
            width_rad: 0.0,
            range_m: range_m.clamp(0.0, MAX_REACH_M),
            reach_m: MAX_REACH_M,
            after_s,
        }
    };
    (-LASER_FAN_DEG / 2..=LASER_FAN_DEG / 2).map(beam).collect()
}

fn nearest_echo(solids: &[Segment], sonar: Pose) -> f64 {
    let echo = |ray: i32| {
        let direction = Point::from_angle(sonar.yaw + f64::from(ray) / 6.0 * SONAR_WIDTH_RAD);
        let (range_m, surface) = first_hit(solids, sonar.position(), direction)?;
        let head_on = (surface.to - surface.from).normalize().perp_dot(direction).abs();
        (head_on > SONAR_INCIDENCE_RAD.cos()).then_some(range_m)
    };
    (-3..=3).filter_map(echo).fold(f64::INFINITY, f64::min)
}

pub(crate) fn first_hit(
    solids: &[Segment],
    origin: Point,
    direction: Point,
) -> Option<(f64, Segment)> {
    let hits = solids.iter().filter_map(|solid| Some((solid.hit_by(origin, direction)?.0, *solid)));
    hits.min_by(|a, b| a.0.total_cmp(&b.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    const WALL: [Segment; 1] = [Segment::new(Point::new(1.0, -9.0), Point::new(1.0, 9.0))];

    #[test]
    fn a_wall_echoes_head_on_but_not_at_a_glance() {
        assert!((nearest_echo(&WALL, Pose::default()) - 1.0).abs() < 1e-9);
        assert!(nearest_echo(&WALL, Pose::new(0.0, 0.0, 1.2)).is_infinite());
    }
}
