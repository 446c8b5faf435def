//! From what a laser measured to where obstacles are.
//!
//! A laser cannot measure what is too close, and most say so just as they say that nothing is there. So the
//! neighbours of such beams are asked too.

use geometry::{Point, Pose, wrap_angle};
use model::{Beam, Outline};

use crate::ring::TOO_CLOSE_M;
use crate::settings::LaserMount;

/// Shorter ranges are error codes, or a driver's way to say that nothing came back.
const LEAST_MEASURED_M: f64 = 0.02;
/// An echo within this many times the shortest range is of something that may go on where that is too close.
const BRINK: f64 = 1.25;
/// Within the body, a post may hide a few degrees and a mast some more. What hides more, ahead, covers the laser.
const POST_RAD: f64 = 10_f64.to_radians();
const MAST_RAD: f64 = 60_f64.to_radians();
const AHEAD_RAD: f64 = 45_f64.to_radians();

/// One turn of a laser, as it gave it.
#[derive(Debug, Clone, PartialEq)]
pub struct LaserScan {
    mount: LaserMount,
    least_m: f64,
    reach_m: f64,
    /// Each angle with its range. As in ROS's REP 117, minus infinity is too close.
    rays: Vec<(f64, f64)>,
    /// The seconds from the reading's time to its first ray, and from each ray to the next.
    times_s: [f64; 2],
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Echo,
    /// An echo from within the body.
    Own,
    TooClose,
    /// Too far, too dark or too close.
    Unknown,
}

impl LaserScan {
    pub(crate) fn new(
        mount: LaserMount,
        [least_m, reach_m]: [f64; 2],
        rays: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let is_sound = |(angle_rad, _): &(f64, f64)| angle_rad.is_finite() && reach_m.is_finite();
        let rays = rays.into_iter().filter(is_sound).collect();
        Self { mount, least_m, reach_m, rays, times_s: [0.0; 2] }
    }

    /// For a laser that is known to have taken time over its turn.
    pub(crate) fn swept(self, times_s: [f64; 2]) -> Self {
        Self { times_s, ..self }
    }

    /// Whether it has any beam, with an echo or without.
    pub fn has_rays(&self) -> bool {
        !self.rays.is_empty()
    }

    /// For a robot of some radius. It has no beams that measured nothing, since those prove no free room, and none
    /// that end on the robot. What is too close is put at the robot's rim.
    pub fn beams(&self, radius_m: f64) -> Vec<Beam> {
        self.beams_outside(|at| at.length() <= radius_m, |beam| rim_m(beam, radius_m))
    }

    /// The same for a robot that is not round.
    pub fn beams_around(&self, outline: &Outline) -> Vec<Beam> {
        self.beams_outside(|at| outline.distance(at) <= 0.0, |beam| edge_m(beam, outline))
    }

    fn beams_outside(
        &self,
        is_own: impl Fn(Point) -> bool,
        rim_m: impl Fn(Pose) -> f64,
    ) -> Vec<Beam> {
        let beam = |(number, &(angle_rad, range_m)): (u32, &(f64, f64))| {
            let robot_from_beam = self.mount.beam(angle_rad);
            let after_s = self.times_s[0] + f64::from(number) * self.times_s[1];
            let beam =
                Beam { robot_from_beam, width_rad: 0.0, range_m, reach_m: self.reach_m, after_s };
            let kind = match range_m {
                f64::NEG_INFINITY => Kind::TooClose,
                _ if !(LEAST_MEASURED_M..=self.reach_m).contains(&range_m) => Kind::Unknown,
                _ if is_own(beam.end(0.0)) => Kind::Own,
                _ => Kind::Echo,
            };
            (kind, beam)
        };
        let all = Vec::from_iter((0..).zip(&self.rays).map(beam));
        let runs = Vec::from_iter(all.chunk_by(|a, b| a.0 == b.0));
        let step_rad = self.rays.first_chunk().map_or(0.0, |[a, b]| wrap_angle(b.0 - a.0).abs());
        let mut beams = Vec::new();
        for (index, run) in runs.iter().enumerate() {
            let before = runs.get(index.wrapping_sub(1)).and_then(|run| run.last());
            let after = runs.get(index + 1).and_then(|run| run.first());
            let is_hole = before.or(after).is_some()
                && before.into_iter().chain(after).all(|edge| self.is_on_the_brink(edge));
            let width_rad = step_rad * run.len() as f64;
            beams.extend(run.iter().filter_map(|&(kind, beam)| {
                let rim_m = rim_m(beam.robot_from_beam);
                let is_blind_outside = rim_m < self.least_m;
                let is_ahead = wrap_angle(beam.robot_from_beam.yaw).abs() <= AHEAD_RAD;
                let is_blocked = match kind {
                    Kind::Echo => return Some(beam),
                    Kind::Own => is_ahead && width_rad > MAST_RAD,
                    Kind::TooClose => is_blind_outside || (is_ahead && width_rad > POST_RAD),
                    Kind::Unknown => is_blind_outside && is_hole,
                };
                is_blocked.then_some(Beam { range_m: rim_m + TOO_CLOSE_M, ..beam })
            }));
        }
        beams
    }

    fn is_on_the_brink(&self, (kind, beam): &(Kind, Beam)) -> bool {
        *kind == Kind::Echo && beam.range_m <= BRINK * self.least_m
    }
}

/// The range at which a beam leaves the robot. 0 if it starts outside.
fn rim_m(robot_from_beam: Pose, radius_m: f64) -> f64 {
    let centre = robot_from_beam.inverse().position();
    match centre.length() < radius_m {
        true => centre.x + (radius_m * radius_m - centre.y * centre.y).sqrt(),
        false => 0.0,
    }
}

/// The range at which a beam leaves an outline. 0 if it starts outside.
fn edge_m(robot_from_beam: Pose, outline: &Outline) -> f64 {
    let (start, direction) = (robot_from_beam.position(), Point::from_angle(robot_from_beam.yaw));
    let hits = outline.sides().filter_map(|side| side.hit_by(start, direction));
    let furthest_m = hits.map(|(range_m, _)| range_m).fold(0.0, f64::max);
    if outline.distance(start) <= 0.0 { furthest_m } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    #[test]
    fn what_is_beside_a_long_robot_is_no_part_of_it() {
        let outline = Outline::rectangle(Pose::default(), 1.6, 0.8).unwrap();
        let rays = [(0.0, 2.0), (0.1, 0.6), (FRAC_PI_2, 0.6), (-FRAC_PI_2, f64::NEG_INFINITY)];
        let beams = LaserScan::new(LaserMount::default(), [0.5, 5.0], rays).beams_around(&outline);
        let [ahead, beside, too_close] = beams[..] else { panic!("{beams:?}") };
        assert_eq!([ahead.range_m, beside.range_m], [2.0, 0.6]);
        assert!((too_close.range_m - 0.4 - TOO_CLOSE_M).abs() < 1e-9);
    }
}
