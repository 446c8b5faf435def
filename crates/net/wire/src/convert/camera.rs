//! Cameras and their lenses.

use geometry::{Point, Pose};
use model::{BadCamera, CalibrationQuality, Camera, Distortion, Lens};
use proto::v1;
use tonic::Status;

use super::{FromWire, ToWire};

fn refusal(why: BadCamera) -> Status {
    Status::invalid_argument(why.to_string())
}

impl ToWire for Camera {
    type Wire = v1::Camera;

    fn to_wire(&self) -> v1::Camera {
        v1::Camera {
            field_of_view_rad: self.lens.field_of_view_rad(),
            height_m: self.height_m,
            robot_from_camera: Some(self.robot_from_camera.to_wire()),
            lens: Some(self.lens.to_wire()),
            pitch_rad: self.pitch_rad,
            roll_rad: self.roll_rad,
            delay_s: self.delay_s,
            calibrated: self.is_calibrated,
        }
    }
}

impl FromWire for Camera {
    fn from_wire(camera: v1::Camera) -> Result<Self, Status> {
        let camera = Self {
            lens: Lens::optional(camera.lens)?.unwrap_or(Lens::ideal(camera.field_of_view_rad)),
            height_m: camera.height_m,
            robot_from_camera: Pose::optional(camera.robot_from_camera)?.unwrap_or_default(),
            pitch_rad: camera.pitch_rad,
            roll_rad: camera.roll_rad,
            delay_s: camera.delay_s,
            is_calibrated: camera.calibrated,
        };
        camera.check().map(|()| camera).map_err(refusal)
    }
}

impl ToWire for CalibrationQuality {
    type Wire = v1::CalibrationQuality;

    fn to_wire(&self) -> v1::CalibrationQuality {
        v1::CalibrationQuality {
            landmarks: self.landmarks,
            misfit_rad: self.misfit_rad,
            field_of_view_error_rad: self.field_of_view_rad,
            tilt_error_rad: self.tilt_rad,
            yaw_error_rad: self.yaw_rad,
            delay_error_s: self.delay_s,
        }
    }
}

impl ToWire for Lens {
    type Wire = v1::Lens;

    fn to_wire(&self) -> v1::Lens {
        let [calibrated_width_px, calibrated_height_px] = self.calibrated_size.unwrap_or_default();
        v1::Lens {
            focal_x: self.focal.x,
            focal_y: self.focal.y,
            centre_x: self.centre.x,
            centre_y: self.centre.y,
            distortion_model: self.distortion.name().to_owned(),
            distortion: self.distortion.coefficients().to_vec(),
            calibrated_width_px,
            calibrated_height_px,
        }
    }
}

impl FromWire for Lens {
    fn from_wire(lens: v1::Lens) -> Result<Self, Status> {
        let size = [lens.calibrated_width_px, lens.calibrated_height_px];
        Ok(Self {
            focal: Point::new(lens.focal_x, lens.focal_y),
            centre: Point::new(lens.centre_x, lens.centre_y),
            distortion: Distortion::named(&lens.distortion_model, &lens.distortion)
                .map_err(refusal)?,
            calibrated_size: Some(size).filter(|size| !size.contains(&0)),
        })
    }
}
