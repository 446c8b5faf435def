//! Noticing that the camera is not as the robot believes it to be.

use geometry::Pose;
use model::Camera;

/// A camera has been knocked if following shows its pitch or its roll to be off by this much. Less is within what a
/// route's own camera is known to, and does no harm.
const KNOCK_RAD: f64 = 1.5_f64.to_radians();
/// Its delay is taken over when that is off by this much.
const LATE_S: f64 = 0.06;
/// The difference must hold while the robot drives this far, which a bump or a bad estimate does not.
const LASTING_M: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct CameraWatch {
    lasted_m: f64,
    odometry: Option<Pose>,
}

impl CameraWatch {
    /// Takes what a picture has shown the camera to be. Returns whether the robot should believe that from now on.
    pub(super) fn update(&mut self, believed: &Camera, learnt: &Camera, odometry: Pose) -> bool {
        let differs =
            knock(believed, learnt).is_some() || (learnt.delay_s - believed.delay_s).abs() > LATE_S;
        let step_m = self.odometry.replace(odometry).map_or(0.0, |last| last.distance(odometry));
        self.lasted_m = if differs { self.lasted_m + step_m.min(LASTING_M / 4.0) } else { 0.0 };
        let has_lasted = self.lasted_m >= LASTING_M;
        if has_lasted {
            self.lasted_m = 0.0;
        }
        has_lasted
    }
}

/// What to tell an operator, if the camera's tilt has changed.
pub(super) fn knock(believed: &Camera, learnt: &Camera) -> Option<String> {
    let tilts = [
        (learnt.pitch_rad - believed.pitch_rad, "looks", ["up", "down"]),
        (learnt.roll_rad - believed.roll_rad, "leans", ["to the left", "to the right"]),
    ];
    let changes = tilts.into_iter().filter(|(change_rad, ..)| change_rad.abs() > KNOCK_RAD);
    let changes = Vec::from_iter(changes.map(|(change_rad, verb, ways)| {
        format!(
            "{verb} {:.1}° further {}",
            change_rad.abs().to_degrees(),
            ways[usize::from(change_rad > 0.0)]
        )
    }));
    (!changes.is_empty()).then(|| {
        format!(
            "its camera {} than it was set up with, and may have been knocked. The robot allows for that; check the mount, and calibrate the camera",
            changes.join(" and ")
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lasting_tilt_is_a_knock_and_a_passing_one_is_not() {
        let (level, mut watch) = (Camera::NONE, CameraWatch::default());
        let knocked = Camera { pitch_rad: -3_f64.to_radians(), ..level };
        let mut first_report = |is_tilted: fn(u32) -> bool| {
            (0..100).find(|step| {
                let learnt = if is_tilted(*step) { &knocked } else { &level };
                watch.update(&level, learnt, Pose::new(0.125 * f64::from(*step), 0.0, 0.0))
            })
        };
        assert_eq!(first_report(|step| step % 10 < 8), None);
        assert_eq!(first_report(|step| step >= 20), Some(35));
        assert!(knock(&level, &knocked).unwrap().contains("camera looks 3.0° further up"));
    }
}
