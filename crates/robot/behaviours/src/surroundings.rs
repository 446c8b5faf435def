//! What the range sensors say about the room around the robot, in the robot's frame.

use std::ops::Range;

use geometry::{Point, Pose, Twist, wrap_angle};
use model::{Beam, FreeRoom, Outline};

/// An echo may have come from anywhere across its cone, so it stands for points this far apart.
const CONE_STEP_RAD: f64 = 0.1;
/// A way is tested at points this far apart, and for this far.
const PROBE_STEP_M: f64 = 0.03;
const PROBE_M: f64 = 3.0;
/// An echo that slides along a side comes no closer, but for rounding.
const ROUNDING_M: f64 = 1e-6;
/// The bearings that count as ahead and to one side.
const SIDE_RAD: Range<f64> = 0.35..1.05;
/// Echoes this close together come from one thing, and it takes so many to know a room by.
const SAME_ECHO_M: f64 = 0.12;
const MIN_ECHOES: usize = 3;

#[derive(Debug, Default)]
pub(crate) struct Surroundings {
    beams: Vec<Beam>,
    /// Everywhere that something may be.
    echoes: Vec<Point>,
}

impl Surroundings {
    pub(crate) fn new(beams: Vec<Beam>) -> Self {
        let echoes = beams.iter().filter(|beam| beam.has_echo()).flat_map(across).collect();
        Self { beams, echoes }
    }

    pub(crate) fn beams(&self) -> &[Beam] {
        &self.beams
    }

    /// Everywhere that something may be.
    pub(crate) fn echoes(&self) -> &[Point] {
        &self.echoes
    }

    /// The share of the echoes from beside and behind the robot that come from one of some points. 0 if there are too few to tell.
    pub(crate) fn unchanged_share_behind(&self, points: &[Point]) -> f64 {
        let behind = self.beams.iter().filter(|beam| {
            beam.has_echo() && wrap_angle(beam.robot_from_beam.yaw).abs() > SIDE_RAD.end
        });
        let is_unchanged = |beam: &&Beam| {
            across(beam).any(|end| {
                points.iter().any(|at| at.distance_squared(end) < SAME_ECHO_M * SAME_ECHO_M)
            })
        };
        behind.clone().filter(is_unchanged).count() as f64 / behind.count().max(MIN_ECHOES) as f64
    }

    /// The shortest range ahead and to the left, and ahead and to the right.
    pub(crate) fn room_to_the_sides(&self) -> (f64, f64) {
        let room_m = |side: f64| {
            let beams = self
                .beams
                .iter()
                .filter(|beam| SIDE_RAD.contains(&(side * beam.robot_from_beam.yaw)));
            beams.map(|beam| beam.range_m).fold(PROBE_M, f64::min)
        };
        (room_m(1.0), room_m(-1.0))
    }

    /// How far a disc can go along the arc of `twist` before it touches something. What it already
    /// overlaps blocks only a motion that brings it closer still.
    pub(crate) fn free_distance_m(&self, twist: Twist, radius_m: f64) -> f64 {
        if twist.pace() == 0.0 {
            return f64::INFINITY;
        }
        let touches = |distance_m: &f64| {
            let centre = twist.over((distance_m + PROBE_STEP_M) / twist.pace()).position();
            let nearer = |echo: &Point| {
                echo.distance_squared(centre) < echo.length_squared().min(radius_m * radius_m)
            };
            self.echoes.iter().any(nearer)
        };
        probes_m().find(touches).unwrap_or(f64::INFINITY)
    }

    /// The same for an outline with a margin around it, in the metres that its fastest corner goes.
    pub(crate) fn free_sweep_m(&self, twist: Twist, outline: &Outline, margin_m: f64) -> f64 {
        let pace = corner_pace(twist, outline);
        if pace == 0.0 {
            return f64::INFINITY;
        }
        let reach = Point::new(outline.half_length_m(), outline.half_width_m()) + margin_m;
        let touches = |distance_m: &f64| {
            let then_from_now = twist.over((distance_m + PROBE_STEP_M) / pace).inverse();
            let (turn, shift) = (Point::from_angle(then_from_now.yaw), then_from_now.position());
            self.echoes.iter().any(|echo| {
                let then = turn.rotate(*echo) + shift;
                then.abs().cmplt(reach).all()
                    && outline.distance(then) + ROUNDING_M < outline.distance(*echo).min(margin_m)
            })
        };
        probes_m().find(touches).unwrap_or(f64::INFINITY)
    }

    /// How far a disc can go in a straight line, less the step by which [`Self::free_distance_m`] may fall short.
    pub(crate) fn straight_distance_m(&self, direction: Point, radius_m: f64) -> f64 {
        clear_m(&self.echoes, direction, radius_m) - PROBE_STEP_M
    }

    /// The room in each direction, as a view stores it.
    pub(crate) fn free_room(&self) -> FreeRoom {
        let mut room = FreeRoom::default();
        for end in self.beams.iter().flat_map(across).filter(|end| end.is_finite()) {
            let sector = &mut room.0[FreeRoom::sector(end.to_angle())];
            if *sector == 0.0 || (end.length() as f32) < *sector {
                *sector = end.length() as f32;
            }
        }
        room
    }
}

fn probes_m() -> impl Iterator<Item = f64> {
    (0..(PROBE_M / PROBE_STEP_M) as u32).map(|step| f64::from(step) * PROBE_STEP_M)
}

/// The metres a second of an outline's fastest corner.
pub(crate) fn corner_pace(twist: Twist, outline: &Outline) -> f64 {
    let pace = |at: &Point| (Point::new(twist.speed, twist.side) + twist.turn * at.perp()).length();
    outline.corners().iter().map(pace).fold(0.0, f64::max)
}

/// How far an outline can slide in a direction before it touches one of some points.
fn slide_m(points: &[Point], direction: Point, outline: &Outline) -> f64 {
    let touch_m = |point: &Point| match outline.distance(*point) <= 0.0 {
        true => 0.0,
        false => {
            let hits = outline.sides().filter_map(|side| side.hit_by(*point, -direction));
            hits.map(|(range_m, _)| range_m).fold(f64::INFINITY, f64::min)
        }
    };
    points.iter().map(touch_m).fold(f64::INFINITY, f64::min)
}

/// How far a disc can go from the origin in a direction before it touches one of some points.
pub(crate) fn clear_m(points: &[Point], direction: Point, radius_m: f64) -> f64 {
    let touch_m = |point: &Point| {
        let (ahead_m, depth) =
            (direction.dot(*point), radius_m.powi(2) - direction.perp_dot(*point).powi(2));
        (ahead_m > 0.0 && depth > 0.0).then(|| ahead_m - depth.sqrt())
    };
    points.iter().filter_map(touch_m).fold(f64::INFINITY, f64::min)
}

/// A beam as it lies from a robot that has moved since. An age may be overrated, and the echo must not end up behind
/// the robot for that, so it stays at the rim if the motion would lead through it.
pub(crate) fn seen_after(
    beam: Beam,
    motion: Pose,
    radius_m: f64,
    outline: Option<&Outline>,
) -> Beam {
    let (direction, way_m) = motion.position().normalize_and_length();
    let echoes = Vec::from_iter(across(&beam).filter(|_| beam.has_echo()));
    let free_m = match outline {
        Some(outline) => slide_m(&echoes, direction, outline),
        None => clear_m(&echoes, direction, radius_m).max(0.0),
    };
    let motion = if free_m < way_m { Pose::default().lerp(motion, free_m / way_m) } else { motion };
    Beam { robot_from_beam: motion.to(beam.robot_from_beam), ..beam }
}

/// Points along the far end of a beam's cone.
pub(crate) fn across(beam: &Beam) -> impl Iterator<Item = Point> {
    let steps = (beam.width_rad / CONE_STEP_RAD).ceil().clamp(0.0, 32.0);
    (0..=steps as u32)
        .map(move |step| beam.end(beam.width_rad * (f64::from(step) / steps.max(1.0) - 0.5)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn post_at(bearing_rad: f64, range_m: f64) -> Surroundings {
        let robot_from_beam = Pose::new(0.0, 0.0, bearing_rad);
        Surroundings::new(vec![Beam {
            robot_from_beam,
            width_rad: 0.0,
            range_m,
            reach_m: 5.0,
            after_s: 0.0,
        }])
    }

    #[test]
    fn only_what_lies_on_the_arc_is_in_the_way() {
        let ahead = post_at(0.0, 1.0);
        assert!(
            (ahead.free_distance_m(Twist::new(0.5, 0.0), 0.25) - 0.75).abs() <= PROBE_STEP_M + 1e-9
        );
        assert!(ahead.free_distance_m(Twist::new(0.5, 1.0), 0.25).is_infinite());
        assert!(ahead.free_distance_m(Twist::new(-0.5, 0.0), 0.25).is_infinite());
    }

    #[test]
    fn an_old_echo_is_passed_by_but_never_through() {
        let after_a_metre = |bearing_rad| {
            let beam = post_at(bearing_rad, 0.5).beams[0];
            seen_after(beam, Pose::new(1.0, 0.0, 0.0), 0.2, None).end(0.0).x
        };
        assert!((after_a_metre(0.0) - 0.2).abs() < 1e-9 && after_a_metre(1.0) < -0.7);
    }

    #[test]
    fn a_robot_that_is_too_close_may_move_away() {
        let close = post_at(0.5, 0.22);
        assert_eq!(close.free_distance_m(Twist::new(0.1, 0.0), 0.25), 0.0);
        assert!(close.free_distance_m(Twist::new(-0.1, 0.0), 0.25).is_infinite());
    }

    #[test]
    fn an_old_echo_within_the_disc_comes_up_to_the_outline() {
        let towing = Outline::rectangle(Pose::new(-0.5, 0.0, 0.0), 1.6, 0.8).unwrap();
        let after = |way_m| {
            let (beam, motion) = (post_at(0.0, 1.0).beams[0], Pose::new(way_m, 0.0, 0.0));
            seen_after(beam, motion, towing.radius_m(), Some(&towing)).end(0.0).x
        };
        assert!((after(0.4) - 0.6).abs() < 1e-9 && (after(2.0) - 0.3).abs() < 1e-9);
    }
}
