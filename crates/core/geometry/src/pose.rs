//! Rigid motion in the plane.

use std::f64::consts::{PI, TAU};
use std::ops::Mul;

use crate::Point;

/// The same direction as `angle_rad`, between -π and π.
pub fn wrap_angle(angle_rad: f64) -> f64 {
    (angle_rad + PI).rem_euclid(TAU) - PI
}

/// A position in metres and a heading in radians.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Pose {
    /// Metres forward in the parent frame.
    pub x: f64,
    /// Metres to the left in the parent frame.
    pub y: f64,
    /// Radians counter-clockwise from the parent's x axis.
    pub yaw: f64,
}

impl Pose {
    /// A pose from its coordinates.
    pub const fn new(x: f64, y: f64, yaw: f64) -> Self {
        Self { x, y, yaw }
    }

    /// Where the pose is.
    pub fn position(self) -> Point {
        Point::new(self.x, self.y)
    }

    /// The unit vector that the pose faces.
    pub fn direction(self) -> Point {
        Point::from_angle(self.yaw)
    }

    /// Turns `a_from_b` into `b_from_a`.
    pub fn inverse(self) -> Self {
        let position = Point::from_angle(-self.yaw).rotate(-self.position());
        Self::new(position.x, position.y, -self.yaw)
    }

    /// `other` as seen from this pose.
    pub fn to(self, other: Self) -> Self {
        self.inverse() * other
    }

    /// Metres between the two positions.
    pub fn distance(self, other: Self) -> f64 {
        self.position().distance(other.position())
    }

    /// The pose a `share` of the way to `other`, turning the short way round.
    pub fn lerp(self, other: Self, share: f64) -> Self {
        let position = self.position().lerp(other.position(), share);
        let yaw = self.yaw + share * wrap_angle(other.yaw - self.yaw);
        Self::new(position.x, position.y, wrap_angle(yaw))
    }

    /// The motion of driving `length_m` along a circle while turning by `turn_rad`.
    pub fn arc(length_m: f64, turn_rad: f64) -> Self {
        let half = turn_rad / 2.0;
        let chord_m = if half.abs() < 1e-9 { length_m } else { length_m * half.sin() / half };
        Self::new(chord_m * half.cos(), chord_m * half.sin(), turn_rad)
    }

    /// Whether no coordinate is NaN or infinite.
    pub fn is_finite(self) -> bool {
        self.position().is_finite() && self.yaw.is_finite()
    }
}

impl Mul for Pose {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let position = self * other.position();
        Self::new(position.x, position.y, wrap_angle(self.yaw + other.yaw))
    }
}

impl Mul<Point> for Pose {
    type Output = Point;

    #[allow(clippy::suspicious_arithmetic_impl, reason = "a transform rotates, then translates")]
    fn mul(self, point: Point) -> Point {
        self.position() + self.direction().rotate(point)
    }
}

/// The velocity of a base.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Twist {
    /// Metres a second, forward.
    pub speed: f64,
    /// Radians a second, to the left.
    pub turn: f64,
    /// Metres a second, to the left. Only an omnidirectional base has any.
    pub side: f64,
}

impl Twist {
    /// Standing still.
    pub const STOP: Self = Self::new(0.0, 0.0);

    /// A twist from metres and radians a second.
    pub const fn new(speed: f64, turn: f64) -> Self {
        Self { speed, turn, side: 0.0 }
    }

    /// Metres a second over the floor, whichever way.
    pub fn pace(self) -> f64 {
        self.speed.hypot(self.side)
    }

    /// The motion of holding this velocity for some seconds.
    pub fn over(self, seconds: f64) -> Pose {
        let arc = |speed: f64| Pose::arc(speed * seconds, self.turn * seconds);
        let (ahead, aside) = (arc(self.speed), arc(self.side).position().perp());
        Pose::new(ahead.x + aside.x, ahead.y + aside.y, ahead.yaw)
    }

    /// Whether no part is NaN or infinite.
    pub fn is_finite(self) -> bool {
        self.speed.is_finite() && self.turn.is_finite() && self.side.is_finite()
    }
}

/// The same arc at another pace.
impl Mul<f64> for Twist {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { speed: self.speed * factor, turn: self.turn * factor, side: self.side * factor }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    fn assert_near(a: Pose, b: Pose) {
        assert!(a.distance(b) < 1e-9 && wrap_angle(a.yaw - b.yaw).abs() < 1e-9, "{a:?} {b:?}");
    }

    #[test]
    fn a_relative_pose_leads_to_the_other() {
        let (a, b) = (Pose::new(1.0, -2.0, 2.5), Pose::new(-0.5, 4.0, -3.0));
        assert_near(a * a.to(b), b);
    }

    #[test]
    fn a_quarter_circle_ends_ahead_and_to_the_left() {
        assert_near(Pose::arc(FRAC_PI_2, FRAC_PI_2), Pose::new(1.0, 1.0, FRAC_PI_2));
    }

    #[test]
    fn a_base_that_slides_left_and_turns_right_circles_what_it_faces() {
        let orbit = Twist { speed: 0.0, turn: -1.0, side: 1.0 };
        assert_near(orbit.over(FRAC_PI_2), Pose::new(1.0, 1.0, -FRAC_PI_2));
    }

    #[test]
    fn interpolation_turns_the_short_way_round() {
        let between = Pose::new(0.0, 0.0, 3.0).lerp(Pose::new(2.0, 0.0, -3.0), 0.5);
        assert_near(between, Pose::new(1.0, 0.0, PI));
    }
}
