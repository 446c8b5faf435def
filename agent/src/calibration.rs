//! What `robot calibrate` has found, as the agent's file keeps it, and when that still holds.
//!
//! A calibration refines one description of a camera. Once the agent's file, flags or topics give another lens or
//! other angles, the camera is taken to have been changed or measured anew, and the calibration is set aside.

use geometry::{Point, Pose};
use model::{CalibrationQuality, Camera, Distortion, Lens};
use serde::{Deserialize, Serialize};

/// Descriptions whose numbers all agree this well are one. That allows for a calibration that has been scaled to
/// another size of picture, and is under a pixel.
const SAME: f64 = 1e-3;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Calibration {
    /// Format 1 has only the field of view and the yaw. Releases that read format 1 need both fields to get as far as
    /// refusing a later format.
    field_of_view_deg: f64,
    mounting_yaw_deg: f64,
    whole: Option<Whole>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Whole {
    described: Numbers,
    found: Numbers,
    #[serde(with = "Quality")]
    quality: CalibrationQuality,
}

/// All that a calibration can change in a camera.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Numbers {
    focal: Point,
    centre: Point,
    distortion_model: String,
    distortion: Vec<f64>,
    pitch_rad: f64,
    roll_rad: f64,
    yaw_rad: f64,
    delay_s: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "CalibrationQuality")]
struct Quality {
    landmarks: u32,
    misfit_rad: f64,
    field_of_view_rad: f64,
    tilt_rad: f64,
    yaw_rad: f64,
    delay_s: f64,
}

impl Calibration {
    pub(crate) fn new(described: &Camera, found: &Camera, quality: CalibrationQuality) -> Self {
        Self {
            field_of_view_deg: found.lens.field_of_view_rad().to_degrees(),
            mounting_yaw_deg: found.robot_from_camera.yaw.to_degrees(),
            whole: Some(Whole {
                described: Numbers::of(described),
                found: Numbers::of(found),
                quality,
            }),
        }
    }

    /// The calibrated camera, or why the calibration does not hold for one that is described so.
    pub(crate) fn applied_to(&self, described: Camera) -> Result<Camera, String> {
        let camera = match &self.whole {
            Some(whole) if whole.described.agrees_with(&Numbers::of(&described)) => {
                whole.found.applied_to(described)?
            }
            // It has measured neither distortion nor tilt, so the camera still wants calibrating.
            None if !described.is_calibrated => Camera {
                lens: Lens::ideal(self.field_of_view_deg.to_radians()),
                robot_from_camera: Pose {
                    yaw: self.mounting_yaw_deg.to_radians(),
                    ..described.robot_from_camera
                },
                ..described
            },
            _ => return Err("the camera is described differently now".to_owned()),
        };
        camera.check().map(|()| camera).map_err(|cause| cause.to_string())
    }

    pub(crate) fn quality(&self) -> Option<CalibrationQuality> {
        self.whole.as_ref().map(|whole| whole.quality)
    }
}

impl Numbers {
    fn of(&Camera { lens, robot_from_camera, pitch_rad, roll_rad, delay_s, .. }: &Camera) -> Self {
        Self {
            focal: lens.focal,
            centre: lens.centre,
            distortion_model: lens.distortion.name().to_owned(),
            distortion: lens.distortion.coefficients().to_vec(),
            pitch_rad,
            roll_rad,
            yaw_rad: robot_from_camera.yaw,
            delay_s,
        }
    }

    fn applied_to(&self, described: Camera) -> Result<Camera, String> {
        let Self { focal, centre, pitch_rad, roll_rad, yaw_rad, delay_s, .. } = *self;
        let distortion = Distortion::named(&self.distortion_model, &self.distortion)
            .map_err(|cause| cause.to_string())?;
        Ok(Camera {
            lens: Lens { focal, centre, distortion, ..described.lens },
            robot_from_camera: Pose { yaw: yaw_rad, ..described.robot_from_camera },
            pitch_rad,
            roll_rad,
            delay_s,
            is_calibrated: true,
            ..described
        })
    }

    fn agrees_with(&self, other: &Self) -> bool {
        let all = |it: &Self| {
            let mount = [it.pitch_rad, it.roll_rad, it.yaw_rad, it.delay_s];
            [&it.focal.to_array()[..], &it.centre.to_array(), &mount, &it.distortion].concat()
        };
        self.distortion_model == other.distortion_model
            && all(self).into_iter().zip(all(other)).all(|(a, b)| (a - b).abs() < SAME)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described() -> Camera {
        Camera::ideal(1.2, 0.5, Pose::new(0.1, 0.0, 0.0))
    }

    fn from_a_file() -> Camera {
        let matrix = [400.0, 0.0, 310.0, 0.0, 400.0, 250.0, 0.0, 0.0, 1.0];
        let lens = Lens::from_matrix([640, 480], matrix, Distortion::NONE).unwrap();
        Camera { lens, is_calibrated: true, ..described() }
    }

    #[test]
    fn all_that_was_found_is_kept_until_the_camera_is_described_differently() {
        let distortion = Distortion::PlumbBob([-0.11, 0.013, 0.0, 0.0, 0.0]);
        let found = Camera {
            lens: Lens { distortion, ..Lens::ideal(1.1) },
            pitch_rad: 0.1,
            roll_rad: -0.02,
            delay_s: 0.06,
            is_calibrated: true,
            ..Camera::ideal(1.0, 0.5, Pose::new(0.1, 0.0, 0.03))
        };
        let quality = CalibrationQuality { landmarks: 300, tilt_rad: 0.002, ..Default::default() };
        let text = toml::to_string(&Calibration::new(&described(), &found, quality)).unwrap();
        let kept: Calibration = toml::from_str(&text).unwrap();
        assert_eq!((kept.applied_to(described()), kept.quality()), (Ok(found), Some(quality)));
        assert_eq!(
            kept.applied_to(Camera { height_m: 0.6, ..described() }),
            Ok(Camera { height_m: 0.6, ..found })
        );
        for other in [from_a_file(), Camera { pitch_rad: 0.2, ..described() }] {
            assert!(kept.applied_to(other).unwrap_err().contains("described differently"));
        }
    }

    #[test]
    fn format_1_gives_its_two_angles_and_yields_to_a_camera_info() {
        let old: Calibration =
            toml::from_str("field_of_view_deg = 60.0\nmounting_yaw_deg = 2.0").unwrap();
        let due = Camera::ideal(60_f64.to_radians(), 0.5, Pose::new(0.1, 0.0, 2_f64.to_radians()));
        assert_eq!(old.applied_to(described()), Ok(due));
        assert!(old.applied_to(from_a_file()).is_err());
    }
}
