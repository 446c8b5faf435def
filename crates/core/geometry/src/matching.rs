//! The rigid motion that lays some points on others.

use crate::{Point, Pose};

/// The frame in which each pair's first point is given, in that of the second points, by least squares. `None` unless
/// there are two distinct points.
pub fn best_fit(pairs: &[(Point, Point)]) -> Option<Pose> {
    let count = pairs.len() as f64;
    let from = pairs.iter().map(|pair| pair.0).sum::<Point>() / count;
    let to = pairs.iter().map(|pair| pair.1).sum::<Point>() / count;
    let turns = pairs.iter().map(|(a, b)| (*a - from, *b - to));
    let turn =
        turns.map(|(a, b)| Point::new(a.dot(b), a.perp_dot(b))).sum::<Point>().try_normalize()?;
    let origin = to - turn.rotate(from);
    Some(Pose::new(origin.x, origin.y, turn.to_angle()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_points_fix_a_frame_and_one_does_not() {
        let frame = Pose::new(3.0, -1.0, 2.0);
        let pairs = [Point::X, Point::new(4.0, 2.0)].map(|at| (at, frame * at));
        let error = best_fit(&pairs).unwrap().to(frame);
        assert!(error.position().length() < 1e-9 && error.yaw.abs() < 1e-9);
        assert_eq!((best_fit(&pairs[..1]), best_fit(&[])), (None, None));
    }
}
