//! The control laws that keep a robot on a path.

use geometry::{Point, Pose, Twist, wrap_angle};
use model::Body;

use super::Lane;
use super::path::{Path, Stretch};
use crate::safety::is_obstructed;
use crate::senses::Senses;

/// A sideways error shrinks by a factor of e in this distance.
const CONVERGENCE_M: f64 = 0.5;
/// The steepest approach to the path, which keeps its landmarks in the picture.
const MAX_APPROACH_RAD: f64 = 0.35;
/// Radians a second for each radian of heading error; well damped with the convergence above.
const HEADING_GAIN: f64 = 2.5;
/// With this much heading error, the robot stands and turns.
const STANDSTILL_RAD: f64 = 0.7;
/// The time from a command to its effect.
const LAG_S: f64 = 0.12;
/// Curvature is taken over this length.
const CURVE_M: f64 = 0.25;
/// Metres a second where the teacher was slower still, and in the last centimetres.
const MIN_CRUISE: f64 = 0.2;
const MIN_APPROACH: f64 = 0.04;
/// Radians a second on the spot: at most, and in the last degrees.
const PIVOT_TURN: f64 = 0.9;
const MIN_PIVOT_TURN: f64 = 0.08;
/// Off the routes, a robot turns on the spot for a bearing over `PIVOT_RAD`, until it is within `AIMED_RAD`.
const PIVOT_RAD: f64 = 0.8;
const AIMED_RAD: f64 = 0.02;
const BEARING_GAIN: f64 = 2.0;

/// Drives along a stretch, for a robot at `pose` that has come `along_m`.
pub(super) fn along(
    path: &Path,
    stretch: Stretch,
    along_m: f64,
    pose: Pose,
    body: &Body,
    lane: &Lane,
) -> Twist {
    let error = (path.pose_at(stretch, along_m)
        * Pose::new(0.0, lane.dock_offset_m.unwrap_or(0.0), 0.0))
    .to(pose);
    let approach = (-error.y / CONVERGENCE_M).atan().clamp(-MAX_APPROACH_RAD, MAX_APPROACH_RAD);
    // A base that can slide onto the path keeps looking along it.
    let (approach, slide) =
        if body.is_omnidirectional { (0.0, approach.tan()) } else { (approach, 0.0) };
    let heading_error = wrap_angle(stretch.direction * approach - error.yaw);

    let cruise = path.taught_speed(along_m).max(MIN_CRUISE).min(body.max_speed).min(lane.max_speed);
    let middle_m = along_m + cruise * LAG_S;
    let curvature = path.curvature(stretch, middle_m - CURVE_M / 2.0..middle_m + CURVE_M / 2.0);
    let left_m = (path.end_m(stretch).min(lane.end_m) - along_m).max(0.0);
    let speed = cruise
        .min(0.7 * body.max_turn / curvature.abs())
        .min((body.acceleration * left_m).sqrt().min(MIN_APPROACH + 2.0 * left_m))
        * (1.0 - (heading_error / STANDSTILL_RAD).powi(2)).max(0.0);
    let turn = speed * curvature + HEADING_GAIN * heading_error;
    Twist { speed: stretch.direction * speed, turn, side: slide * speed }
}

/// Curves towards a bearing that is clear, or turns to it on the spot if the curve is not.
pub(crate) fn head_for(bearing_rad: f64, speed: f64, senses: &Senses, body: &Body) -> Twist {
    let speed = speed * (1.0 - (bearing_rad / PIVOT_RAD).powi(2)).max(0.0);
    let arc = Twist::new(speed, (BEARING_GAIN * bearing_rad).clamp(-body.max_turn, body.max_turn));
    let turned = || pivot(bearing_rad, AIMED_RAD).unwrap_or(Twist::new(speed, 0.0));
    if is_obstructed(arc, senses, body) { turned() } else { arc }
}

/// Faces a point that is a few centimetres away, in the robot's frame, and creeps up to it.
pub(super) fn straight_to(point: Point) -> Twist {
    let creep = Twist::new(MIN_APPROACH + point.length().min(MIN_CRUISE), point.to_angle());
    pivot(point.to_angle(), MAX_APPROACH_RAD).unwrap_or(creep)
}

/// Turns on the spot by an angle. `None` once it is within the tolerance.
pub(crate) fn pivot(angle_rad: f64, tolerance_rad: f64) -> Option<Twist> {
    let angle_rad = wrap_angle(angle_rad);
    let turn = (HEADING_GAIN * angle_rad.abs()).clamp(MIN_PIVOT_TURN, PIVOT_TURN);
    (angle_rad.abs() > tolerance_rad).then_some(Twist::new(0.0, turn.copysign(angle_rad)))
}
