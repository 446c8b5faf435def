//! The ceiling's lights, and the camera that looks up at them.

use geometry::Pose;
use model::{Fisheye, Lamp, Lights};
use proto::v1;
use tonic::Status;

use super::{FromWire, ToWire};

impl ToWire for Lamp {
    type Wire = v1::Light;

    fn to_wire(&self) -> v1::Light {
        v1::Light { x: self.position.x, y: self.position.y, height_m: self.height_m }
    }
}

impl FromWire for Lamp {
    fn from_wire(v1::Light { x, y, height_m }: v1::Light) -> Result<Self, Status> {
        Some(Self::new(x, y, height_m)).filter(Self::is_plausible).ok_or_else(|| {
            Status::invalid_argument(format!(
                "a light is 0.5 to 50 m high and within 100 km of the origin, unlike the one at [{x}, {y}, {height_m}]"
            ))
        })
    }
}

impl ToWire for Lights {
    type Wire = v1::Lights;

    fn to_wire(&self) -> v1::Lights {
        v1::Lights { lights: self.lamps.to_wire(), revision: self.revision, floor: String::new() }
    }
}

impl FromWire for Lights {
    fn from_wire(v1::Lights { lights, revision, .. }: v1::Lights) -> Result<Self, Status> {
        Ok(Self { revision, lamps: Vec::from_wire(lights)? })
    }
}

impl ToWire for Fisheye {
    type Wire = v1::Fisheye;

    fn to_wire(&self) -> v1::Fisheye {
        let Self { field_of_view_rad, distortion, height_m, robot_from_camera } = *self;
        v1::Fisheye {
            field_of_view_rad,
            distortion,
            height_m,
            robot_from_camera: Some(robot_from_camera.to_wire()),
        }
    }
}

impl FromWire for Fisheye {
    fn from_wire(fisheye: v1::Fisheye) -> Result<Self, Status> {
        let v1::Fisheye { field_of_view_rad, distortion, height_m, robot_from_camera } = fisheye;
        let robot_from_camera = Pose::optional(robot_from_camera)?.unwrap_or_default();
        Some(Self { field_of_view_rad, distortion, height_m, robot_from_camera })
            .filter(Self::is_plausible)
            .ok_or_else(|| Status::invalid_argument("no real fisheye is like that"))
    }
}
