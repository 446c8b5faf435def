//! Finding a camera's lens, mount and delay from pictures that its robot took as it moved.
//!
//! This is the bundle adjustment that maps a route, with the lens among its unknowns. A whole turn fixes the focal
//! length whatever odometry says, since it ends on the scene that it began with. How landmarks cross the picture
//! on the way gives the distortion, the pitch and the roll. A turn back shows the delay, and the point that the
//! picture expands about on a straight run gives the yaw.

use std::f64::consts::PI;

use geometry::{Pose, wrap_angle};
use model::{CalibrationQuality, Camera, Picture};

use super::RecentOdometry;
use super::bundle::{Bundle, Slack, Unknowns};

/// Between pictures of one scene that are a whole turn apart, on which odometry can be off by 20°.
const WHOLE_TURN: Slack = Slack { heading_rad: 0.15, tilt_rad: 0.015, ..Slack::ROUGH_LENS };
/// Two pictures count as taken from one spot within this distance.
const SAME_SPOT_M: f64 = 0.15;
/// Pictures whose headings differ by less than this have much in common. One in so many of such pairs is enough.
const OVERLAP_RAD: f64 = 0.45;
const PAIR_STRIDE: usize = 5;
/// The errors of a fit's matches are far from independent, so the errors of angles that it estimates are multiplied by this.
const OPTIMISM: f64 = 3.0;
/// What is left however much there is to see, as measured on rendered rooms with known cameras: a share of the
/// field of view, and an angle of tilt.
const LEAST_WIDTH_ERROR: f64 = 0.007;
const LEAST_TILT_ERROR_RAD: f64 = 0.003;
/// A calibration needs this many landmarks, and errors within these bounds, to be better than a data sheet. The yaw
/// has no bound: a bare corridor shows little of it, and a follower soon learns it.
const MIN_LANDMARKS: usize = 300;
const MAX_FIELD_OF_VIEW_ERROR_RAD: f64 = 0.035;
const MAX_TILT_ERROR_RAD: f64 = 0.025;
/// Matches that typically misfit by more than this are not explained by any camera.
const MAX_MISFIT_PX: f64 = 1.0;

/// Why pictures give no calibration.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum CalibrationError {
    /// The room is bare or dark.
    #[error(
        "the camera saw too little to find its {0}\nhelp: calibrate in a well-lit room, facing furniture or pictures 2 to 5 m away"
    )]
    TooLittle(&'static str),
    /// The scene or the camera did not keep still.
    #[error(
        "no camera fits the pictures\nhelp: check that the camera is fixed firmly and its stated field of view is roughly right, and keep people out of its sight"
    )]
    NoFit,
}

/// The camera that took some pictures, which are given in order. Its height and position are kept as stated, and
/// so is a lens that comes from a checkerboard calibration.
pub fn calibrate(
    pictures: &[(Picture, RecentOdometry)],
    stated: Camera,
) -> Result<(Camera, CalibrationQuality), CalibrationError> {
    let is_lens_known = stated.lens.calibrated_size.is_some();
    let unknowns = if is_lens_known { Unknowns::Mount } else { Unknowns::MountAndLens };
    let mut bundle = Bundle::new(pictures.iter().cloned(), stated, unknowns);
    bundle.settle_lens();
    for pair in revisits(&bundle, pictures.len()) {
        bundle.match_pair(pair, WHOLE_TURN);
    }
    bundle.adjust();
    bundle.match_neighbours(&[3, 5], Slack::ADJUSTED);
    bundle.adjust();
    for pair in long_baselines(&bundle, pictures.len()) {
        bundle.match_pair(pair, Slack::ADJUSTED);
    }
    let errors = bundle.adjust().ok_or(CalibrationError::NoFit)?;

    let found = bundle.camera();
    let robot_from_camera = Pose { yaw: found.robot_from_camera.yaw, ..stated.robot_from_camera };
    let camera = Camera { robot_from_camera, is_calibrated: true, ..found };
    let (landmarks, misfit_px) = (bundle.tracked_landmarks(), bundle.misfit_px());
    if landmarks < MIN_LANDMARKS {
        return Err(CalibrationError::TooLittle("lens"));
    }
    let least_width_error_rad =
        if is_lens_known { 0.0 } else { LEAST_WIDTH_ERROR * camera.lens.field_of_view_rad() };
    let quality = CalibrationQuality {
        landmarks: landmarks as u32,
        misfit_rad: misfit_px / camera.lens.at(pictures[0].0.dimensions()).focal_px(),
        field_of_view_rad: (OPTIMISM * errors.field_of_view_rad).hypot(least_width_error_rad),
        tilt_rad: (OPTIMISM * errors.pitch_rad.max(errors.roll_rad)).hypot(LEAST_TILT_ERROR_RAD),
        yaw_rad: OPTIMISM * errors.yaw_rad,
        delay_s: errors.delay_s,
    };
    let unsure = [
        ("field of view", quality.field_of_view_rad <= MAX_FIELD_OF_VIEW_ERROR_RAD),
        ("pitch and roll", quality.tilt_rad <= MAX_TILT_ERROR_RAD),
    ];
    match unsure.into_iter().find(|(_, is_sure)| !is_sure) {
        Some((what, _)) => Err(CalibrationError::TooLittle(what)),
        None if misfit_px > MAX_MISFIT_PX || camera.check().is_err() => {
            Err(CalibrationError::NoFit)
        }
        None => Ok((camera, quality)),
    }
}

/// Each picture, with an earlier one of the same scene if the robot has since turned right round, or there and back.
fn revisits(bundle: &Bundle, count: usize) -> Vec<[usize; 2]> {
    let turn_rad =
        |from: usize, to: usize| wrap_angle(bundle.ground(to).yaw - bundle.ground(from).yaw).abs();
    let revisit = |later: usize| {
        let faced_away = (0..later).rfind(|view| turn_rad(*view, later) > PI / 2.0)?;
        let nearby = (0..faced_away)
            .filter(|view| bundle.ground(*view).distance(bundle.ground(later)) < SAME_SPOT_M);
        let earlier = nearby.min_by(|a, b| turn_rad(*a, later).total_cmp(&turn_rad(*b, later)))?;
        (turn_rad(earlier, later) < OVERLAP_RAD).then_some([earlier, later])
    };
    (0..count).filter_map(revisit).collect()
}

/// Pictures that face about the same way from different spots. They give depths to what was seen in the turns,
/// without which near things, passing faster, would look like a longer lens.
fn long_baselines(bundle: &Bundle, count: usize) -> Vec<[usize; 2]> {
    let pairs = (0..count).flat_map(|later| (0..later).map(move |earlier| [earlier, later]));
    let is_useful = |&[earlier, later]: &[usize; 2]| {
        let motion = bundle.ground(earlier).to(bundle.ground(later));
        motion.position().length() > 2.0 * SAME_SPOT_M && motion.yaw.abs() < OVERLAP_RAD
    };
    pairs.filter(is_useful).step_by(PAIR_STRIDE).collect()
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn a_bare_room_is_refused_with_advice() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let picture = |step: u32| {
            let noise = Picture::from_fn(160, 120, |_, _| [random.random_range(112..128)].into());
            (noise, RecentOdometry::new(|_| Pose::new(0.0, 0.0, 0.12 * f64::from(step))))
        };
        let pictures = Vec::from_iter((0..56).map(picture));
        for count in [0, 1, pictures.len()] {
            let refusal = calibrate(&pictures[..count], Camera::ideal(1.2, 0.5, Pose::default()));
            assert!(
                refusal.unwrap_err().to_string().contains("\nhelp: calibrate in a well-lit room")
            );
        }
    }
}
