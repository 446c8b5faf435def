//! A robot's shape as seen from above.

use geometry::{Point, Pose, Segment};
use serde::{Deserialize, Serialize};

const MAX_CORNERS: usize = 64;
const MAX_REACH_M: f64 = 6.0;
const LEAST_WIDTH_M: f64 = 0.02;

/// A convex polygon in a robot's frame, whose origin is the point that the robot turns about.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Point>")]
pub struct Outline(Vec<Point>);

/// Why some points are no outline.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "an outline has 3 to {MAX_CORNERS} corners that are not in line, each within {MAX_REACH_M} m of the point that the robot turns about"
)]
pub struct BadOutline;

/// Takes the least convex polygon that holds the points.
impl TryFrom<Vec<Point>> for Outline {
    type Error = BadOutline;

    fn try_from(points: Vec<Point>) -> Result<Self, BadOutline> {
        let is_sound =
            points.len() <= MAX_CORNERS && points.iter().all(|at| at.length() <= MAX_REACH_M);
        let outline = is_sound.then(|| Self(hull(points))).ok_or(BadOutline)?;
        let has_room = outline.0.len() >= 3 && outline.half_width_m() >= LEAST_WIDTH_M / 2.0;
        has_room.then_some(outline).ok_or(BadOutline)
    }
}

impl Outline {
    /// A rectangle whose middle and long side are at `pose`.
    pub fn rectangle(pose: Pose, length_m: f64, width_m: f64) -> Result<Self, BadOutline> {
        if !(length_m > 0.0 && width_m > 0.0) {
            return Err(BadOutline);
        }
        let half = Point::new(length_m, width_m) / 2.0;
        let signs = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]];
        signs.map(|signs| pose * (Point::from(signs) * half)).to_vec().try_into()
    }

    /// Counter-clockwise.
    pub fn corners(&self) -> &[Point] {
        &self.0
    }

    /// The outline of this and another together.
    pub fn with(&self, other: &Self) -> Self {
        Self(hull([&self.0[..], &other.0].concat()))
    }

    /// The radius of the disc that it sweeps as it turns on the spot.
    pub fn radius_m(&self) -> f64 {
        self.reach_m(Point::length)
    }

    /// How far it reaches to either side.
    pub fn half_width_m(&self) -> f64 {
        self.reach_m(|at| at.y.abs())
    }

    /// How far it reaches ahead or behind.
    pub fn half_length_m(&self) -> f64 {
        self.reach_m(|at| at.x.abs())
    }

    /// The metres to a point, which are negative if that is inside.
    pub fn distance(&self, at: Point) -> f64 {
        let nearest_m = self.sides().map(|side| side.distance(at)).fold(f64::INFINITY, f64::min);
        let is_inside =
            self.sides().all(|side| (side.to - side.from).perp_dot(at - side.from) > 0.0);
        if is_inside { -nearest_m } else { nearest_m }
    }

    /// The metres to another outline that is at `pose` in this one's frame. They are 0 or less if the two touch.
    pub fn gap_m(&self, other: &Self, pose: Pose) -> f64 {
        let theirs = other.sides().map(|side| Segment::new(pose * side.from, pose * side.to));
        let gaps = theirs.flat_map(|side| self.sides().map(move |own| own.gap(side)));
        let depths = [self.distance(pose * other.0[0]), other.distance(pose.inverse() * self.0[0])];
        gaps.chain(depths).fold(f64::INFINITY, f64::min)
    }

    /// Counter-clockwise.
    pub fn sides(&self) -> impl Iterator<Item = Segment> {
        self.0.iter().zip(self.0.iter().cycle().skip(1)).map(|(from, to)| Segment::new(*from, *to))
    }

    fn reach_m(&self, of: impl Fn(Point) -> f64) -> f64 {
        self.0.iter().copied().map(of).fold(0.0, f64::max)
    }
}

/// By Andrew's monotone chain.
fn hull(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let half = |points: &mut dyn Iterator<Item = Point>| {
        let mut chain = Vec::<Point>::new();
        for next in points {
            while let [.., a, b] = chain[..]
                && (b - a).perp_dot(next - b) <= 0.0
            {
                chain.pop();
            }
            chain.push(next);
        }
        chain.pop();
        chain
    };
    [half(&mut points.iter().copied()), half(&mut points.iter().rev().copied())].concat()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    #[test]
    fn a_long_body_passes_another_that_it_would_strike_in_turning() {
        let body = Outline::rectangle(Pose::default(), 1.6, 0.8).unwrap();
        assert!((body.gap_m(&body, Pose::new(0.5, 1.0, 0.0)) - 0.2).abs() < 1e-9);
        assert!(body.gap_m(&body, Pose::new(0.5, 1.0, FRAC_PI_2)) <= 0.0);
        assert_eq!((body.distance(Point::ZERO), body.distance(Point::new(0.0, 0.9))), (-0.4, 0.5));
    }

    #[test]
    fn a_load_makes_it_grow() {
        let body = Outline::rectangle(Pose::default(), 1.0, 0.6).unwrap();
        let both = body.with(&Outline::rectangle(Pose::new(-0.5, 0.0, 0.0), 2.0, 0.2).unwrap());
        assert_eq!(
            (both.half_length_m(), both.half_width_m(), both.corners().len()),
            (1.5, 0.3, 6)
        );
    }

    #[test]
    fn points_in_line_far_off_or_undefined_are_refused() {
        for last in [Point::new(2.0, 2.0), Point::new(0.0, 99.0), Point::NAN] {
            assert_eq!(Outline::try_from(vec![Point::ZERO, Point::ONE, last]), Err(BadOutline));
        }
    }
}
