//! Where a sensor is on its robot, in the numbers that people measure and type.

use std::fmt;
use std::str::FromStr;

use glam::{DMat3, DQuat, DVec3, EulerRot};

use super::Isometry;

/// A place in metres from the floor below the axle's middle, and angles as a URDF file has them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Mount {
    pub forward_m: f64,
    pub left_m: f64,
    pub height_m: f64,
    pub roll_rad: f64,
    pub pitch_rad: f64,
    pub yaw_rad: f64,
}

impl Mount {
    /// Of a frame that has x forward and z up.
    pub fn of(robot_from_sensor: Isometry) -> Self {
        let [forward_m, left_m, height_m] = robot_from_sensor.translation.to_array();
        let (yaw_rad, pitch_rad, roll_rad) = robot_from_sensor.matrix3.to_euler(EulerRot::ZYX);
        Self { forward_m, left_m, height_m, roll_rad, pitch_rad, yaw_rad }
    }

    /// Of a camera's frame. That should be an optical one, with z along the lens's axis and y down, but many have x
    /// along it and z up. No camera that a robot drives by looks straight up, so the nearer to level is the axis.
    pub fn of_camera(robot_from_camera: Isometry) -> Self {
        let DMat3 { x_axis, y_axis, z_axis } = robot_from_camera.matrix3;
        let matrix3 = match z_axis.z.abs() < y_axis.z.abs() {
            true => DMat3::from_cols(z_axis, -x_axis, -y_axis),
            false => robot_from_camera.matrix3,
        };
        Self::of(Isometry { matrix3, ..robot_from_camera })
    }

    /// The robot's frame from the sensor's.
    pub fn isometry(self) -> Isometry {
        Isometry::from_rotation_translation(
            DQuat::from_euler(EulerRot::ZYX, self.yaw_rad, self.pitch_rad, self.roll_rad),
            DVec3::new(self.forward_m, self.left_m, self.height_m),
        )
    }

    /// As seen from above.
    pub fn pose(self) -> geometry::Pose {
        geometry::Pose::new(self.forward_m, self.left_m, self.yaw_rad)
    }

    /// Whether the sensor hangs upside down, which mirrors a laser's scans.
    pub fn is_upside_down(self) -> bool {
        self.roll_rad.cos() < 0.0
    }

    /// A camera on this mount.
    pub fn applied_to(self, camera: model::Camera) -> model::Camera {
        let Self { height_m, roll_rad, pitch_rad, .. } = self;
        model::Camera { robot_from_camera: self.pose(), height_m, roll_rad, pitch_rad, ..camera }
    }
}

/// `X,Y,Z,ROLL,PITCH,YAW`, in metres and degrees.
impl FromStr for Mount {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |word: &str| word.trim().parse().ok().filter(|it: &f64| it.abs() <= 360.0);
        let numbers: Option<Vec<f64>> = text.split(',').map(number).collect();
        let Some(&[forward_m, left_m, height_m, roll, pitch, yaw]) = numbers.as_deref() else {
            return Err(
                "give X,Y,Z,ROLL,PITCH,YAW in metres and degrees, such as 0.1,0,0.2,0,0,90",
            );
        };
        let [roll_rad, pitch_rad, yaw_rad] = [roll, pitch, yaw].map(f64::to_radians);
        match DVec3::new(forward_m, left_m, height_m).length() < 10.0 {
            true => Ok(Self { forward_m, left_m, height_m, roll_rad, pitch_rad, yaw_rad }),
            false => Err("X, Y and Z are in metres, and must be within 10 of the robot"),
        }
    }
}

impl fmt::Display for Mount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Adding zero turns -0 into 0.
        let [x, y, z] =
            [self.forward_m, self.left_m, self.height_m].map(|m| (m * 100.0).round() / 100.0 + 0.0);
        let [roll, pitch, yaw] =
            [self.roll_rad, self.pitch_rad, self.yaw_rad].map(|rad| rad.to_degrees().round() + 0.0);
        write!(f, "{x},{y},{z},{roll},{pitch},{yaw}")
    }
}
