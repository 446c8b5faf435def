//! The poses by which a robot drives through some corners: straight along each lane, and round on the spot between them.

use geometry::{Point, Pose, Segment};

use crate::graph::RUN_UP_M;

/// Each pose is told how far the walls are, and that holds for about this far.
const SPACING_M: f64 = 0.2;

/// For at least two corners. A robot that starts in a dock backs out of it first.
pub(crate) fn through(corners: &[Point], starts_in_a_dock: bool) -> Vec<Pose> {
    let mut poses = Vec::new();
    for (index, &[from, to]) in corners.array_windows().enumerate() {
        let mut from = from;
        if index == 0 && starts_in_a_dock {
            // What is left of the lane must be worth turning round for.
            let clear =
                Some(from.move_towards(to, RUN_UP_M)).filter(|it| it.distance(to) > SPACING_M);
            poses.extend(straight(Segment::new(from, clear.unwrap_or(to)), (from - to).to_angle()));
            let Some(clear) = clear else { continue };
            from = clear;
        }
        poses.extend(straight(Segment::new(from, to), (to - from).to_angle()));
    }
    poses
}

fn straight(way: Segment, yaw: f64) -> impl Iterator<Item = Pose> {
    let steps = (way.length() / SPACING_M).ceil().max(1.0);
    (0..=steps as u32).map(move |step| {
        let at = way.at(f64::from(step) / steps);
        Pose::new(at.x, at.y, yaw)
    })
}
