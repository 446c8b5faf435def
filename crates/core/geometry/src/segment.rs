//! Straight pieces of line.

use crate::Point;

/// The straight line between two points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Segment {
    /// One end.
    pub from: Point,
    /// The other end.
    pub to: Point,
}

impl Segment {
    /// The segment between two points.
    pub const fn new(from: Point, to: Point) -> Self {
        Self { from, to }
    }

    /// Metres from end to end.
    pub fn length(self) -> f64 {
        self.from.distance(self.to)
    }

    /// The point a `share` of the way along.
    pub fn at(self, share: f64) -> Point {
        self.from.lerp(self.to, share)
    }

    /// How far along, from 0 to 1, the segment comes closest to `point`.
    pub fn nearest_share(self, point: Point) -> f64 {
        let along = self.to - self.from;
        ((point - self.from).dot(along) / along.length_squared().max(1e-18)).clamp(0.0, 1.0)
    }

    /// The point of the segment that is closest to `point`.
    pub fn nearest(self, point: Point) -> Point {
        self.at(self.nearest_share(point))
    }

    /// Metres from `point` to the closest point of the segment.
    pub fn distance(self, point: Point) -> f64 {
        self.nearest(point).distance(point)
    }

    /// The least metres between two segments, which is 0 if they cross.
    pub fn gap(self, other: Self) -> f64 {
        if self.hit_by(other.from, other.to - other.from).is_some_and(|(reach, _)| reach <= 1.0) {
            return 0.0;
        }
        let ends = [(self, other.from), (self, other.to), (other, self.from), (other, self.to)];
        ends.into_iter().map(|(line, at)| line.distance(at)).fold(f64::INFINITY, f64::min)
    }

    /// Where a ray meets the segment: in multiples of `direction`, and as a share of the segment.
    pub fn hit_by(self, origin: Point, direction: Point) -> Option<(f64, f64)> {
        let along = self.to - self.from;
        let crossing = direction.perp_dot(along);
        let reach = (self.from - origin).perp_dot(along) / crossing;
        let share = (self.from - origin).perp_dot(direction) / crossing;
        (reach > 0.0 && (0.0..=1.0).contains(&share)).then_some((reach, share))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WALL: Segment = Segment::new(Point::new(2.0, -1.0), Point::new(2.0, 3.0));

    #[test]
    fn a_ray_hits_only_what_is_ahead_of_it() {
        assert_eq!(WALL.hit_by(Point::ZERO, Point::X), Some((2.0, 0.25)));
        assert_eq!(WALL.hit_by(Point::ZERO, -Point::X), None);
        assert_eq!(WALL.hit_by(Point::ZERO, Point::Y), None);
    }

    #[test]
    fn distance_beyond_an_end_is_to_that_end() {
        assert_eq!(WALL.distance(Point::new(5.0, 7.0)), 5.0);
    }
}
