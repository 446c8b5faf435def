//! Noticing that a drive's headings contradict its motion, as they do in the wrong unit.

use std::f64::consts::FRAC_PI_2;

use anyhow::bail;
use geometry::{Point, Pose};

/// Steps shorter than this have no direction to speak of.
const STEP_M: f64 = 0.15;
/// Less driving than this many steps proves nothing.
const MIN_STEPS: usize = 5;
/// A step is along a heading if the cosine between them is at least this, forwards or backwards: 25°.
const ALONG: f64 = 0.9;
/// Headings are doubted if under the first share of the steps are along them. Another reading explains them if it
/// has the second share.
const DOUBTED_SHARE: f64 = 0.7;
const EXPLAINED_SHARE: f64 = 0.85;

type Correction = fn(f64) -> f64;

/// Each way to misread a heading that has been taken for radians to the left of x, and how to put it right.
const CAUSES: [(Correction, &str); 6] = [
    (f64::to_radians, "degrees, given as radians"),
    (f64::to_degrees, "radians, given as degrees"),
    (|yaw| FRAC_PI_2 - yaw, "compass bearings, which run clockwise from y"),
    (
        |yaw| FRAC_PI_2 - yaw.to_radians(),
        "compass bearings in degrees, which run clockwise from y, given as radians",
    ),
    (|yaw| -yaw, "clockwise"),
    (|yaw| -yaw.to_radians(), "clockwise degrees, given as radians"),
];

/// Takes the odometry of each picture, with its heading not wrapped.
pub(super) fn check(poses: &[Pose]) -> anyhow::Result<()> {
    let mut spaced = poses.to_vec();
    spaced.dedup_by(|next, last| next.distance(*last) < STEP_M);
    let steps = Vec::from_iter(spaced.array_windows::<2>());
    // Going forwards counts for a little more, since a reading that is out by half a turn fits as well otherwise.
    let share = |read: fn(f64) -> f64| {
        let worth = |[from, to]: &&[Pose; 2]| {
            let direction = (to.position() - from.position()).normalize();
            let cosines = [from, to].map(|pose| Point::from_angle(read(pose.yaw)).dot(direction));
            match cosines.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs())) {
                Some(cosine) if cosine >= ALONG => 1.0,
                Some(cosine) if cosine <= -ALONG => 0.95,
                _ => 0.0,
            }
        };
        steps.iter().map(worth).sum::<f64>() / steps.len() as f64
    };
    let as_given = share(|yaw| yaw);
    if steps.len() < MIN_STEPS || as_given >= DOUBTED_SHARE {
        return Ok(());
    }
    let best = CAUSES
        .iter()
        .rev()
        .map(|(read, cause)| (share(*read), cause))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let cause = match best.filter(|(share, _)| *share >= EXPLAINED_SHARE) {
        Some((_, cause)) => format!("they seem to be {cause}"),
        None => {
            "they may be in another frame than the positions, or x and y may be swapped".to_owned()
        }
    };
    bail!(
        "the headings contradict the motion on {:.0}% of the way: {cause}\n\
         help: yaw_rad is in radians and yaw_deg in degrees, both counter-clockwise from x. If the robot did drive sideways, pass --insist",
        100.0 * (1.0 - as_given)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// East, round a bend, and north-west, with each heading written by a function.
    fn drive(write: impl Fn(f64) -> f64) -> Vec<Pose> {
        let step = |pose: &Pose| {
            Some(*pose * Pose::arc(0.2, if pose.x > 2.0 && pose.yaw < 2.0 { 0.1 } else { 0.0 }))
        };
        let poses = std::iter::successors(Some(Pose::new(0.0, 0.0, 0.3)), step).take(60);
        poses.map(|pose| Pose { yaw: write(pose.yaw), ..pose }).collect()
    }

    fn cause(write: impl Fn(f64) -> f64) -> String {
        check(&drive(write)).unwrap_err().to_string()
    }

    #[test]
    fn each_wrong_unit_is_named() {
        assert!(cause(f64::to_degrees).contains("seem to be degrees, given as radians"));
        assert!(cause(f64::to_radians).contains("seem to be radians, given as degrees"));
        assert!(cause(|yaw| FRAC_PI_2 - yaw).contains("compass bearings, which"));
        assert!(cause(|yaw| 90.0 - yaw.to_degrees()).contains("compass bearings in degrees"));
        assert!(cause(|yaw| -yaw).contains("seem to be clockwise"));
        assert!(cause(|yaw| yaw + 1.0).contains("another frame"));
    }

    #[test]
    fn a_sound_drive_passes_forwards_and_backwards() {
        check(&drive(|yaw| yaw)).unwrap();
        check(&drive(|yaw| yaw + std::f64::consts::PI)).unwrap();
    }
}
