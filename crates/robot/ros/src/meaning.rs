//! Between the messages and Cicerone's own types.

use std::time::Duration;

use model::{BadCamera, Camera, Distortion, Lens};

use crate::messages::{
    BatteryState, CameraInfo, Header, Point, Pose, Quaternion, Time, Transform, Vector3,
};

impl Header {
    /// For a moment since 1970.
    pub fn new(time: Duration, frame_id: &str) -> Self {
        let stamp = Time { sec: time.as_secs() as i32, nanosec: time.subsec_nanos() };
        Self { stamp, frame_id: frame_id.to_owned(), ..Self::default() }
    }

    /// Its stamp, unless that was left at zero.
    pub fn time(&self) -> Option<Duration> {
        let time = Duration::new(self.stamp.sec.try_into().ok()?, self.stamp.nanosec);
        (!time.is_zero()).then_some(time)
    }
}

impl From<geometry::Pose> for Pose {
    fn from(geometry::Pose { x, y, yaw }: geometry::Pose) -> Self {
        let (z, w) = (yaw / 2.0).sin_cos();
        Self { position: Point { x, y, z: 0.0 }, orientation: Quaternion { x: 0.0, y: 0.0, z, w } }
    }
}

impl From<geometry::Pose> for Transform {
    fn from(pose: geometry::Pose) -> Self {
        Self {
            translation: Vector3 { x: pose.x, y: pose.y, z: 0.0 },
            rotation: Pose::from(pose).orientation,
        }
    }
}

impl Transform {
    /// From a robot's base to its camera, whose frame has x along the lens's axis and z up.
    pub fn of_mount(camera: &Camera) -> Self {
        let geometry::Pose { x, y, yaw } = camera.robot_from_camera;
        let [(sr, cr), (sp, cp), (sy, cy)] =
            [camera.roll_rad, camera.pitch_rad, yaw].map(|angle| (angle / 2.0).sin_cos());
        let rotation = Quaternion {
            x: sr * cp * cy - cr * sp * sy,
            y: cr * sp * cy + sr * cp * sy,
            z: cr * cp * sy - sr * sp * cy,
            w: cr * cp * cy + sr * sp * sy,
        };
        Self { translation: Vector3 { x, y, z: camera.height_m }, rotation }
    }
}

impl Pose {
    /// As seen from above, if it is a pose at all.
    pub fn planar(&self) -> Option<geometry::Pose> {
        let Quaternion { x, y, z, w } = self.orientation;
        let yaw = (2.0 * (w * z + x * y)).atan2(w * w + x * x - y * y - z * z);
        let pose = geometry::Pose::new(self.position.x, self.position.y, yaw);
        (pose.is_finite() && x * x + y * y + z * z + w * w > 0.5).then_some(pose)
    }
}

impl CameraInfo {
    /// For pictures of some size from a lens, which are not rectified.
    pub fn of(header: Header, lens: &Lens, [width, height]: [u32; 2]) -> Self {
        let matrix @ [fx, _, cx, _, fy, cy, ..] = lens.matrix([width, height]);
        let mut info = Self { header, width, height, ..Self::default() };
        info.distortion_model = lens.distortion.name().to_owned();
        info.d = lens.distortion.coefficients().to_vec();
        info.k.0 = matrix;
        info.r.0 = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
        info.p.0 = [fx, 0.0, cx, 0.0, 0.0, fy, cy, 0.0, 0.0, 0.0, 1.0, 0.0];
        info
    }

    /// The lens that the pictures on a topic have. `None` if the camera has not been calibrated.
    ///
    /// By ROS's custom, those on an `image_rect` topic have had their distortion taken out, and have the
    /// projection matrix. A region of interest crops them.
    pub fn lens(&self, picture_topic: &str) -> Option<Result<Lens, BadCamera>> {
        let (mut matrix, mut distortion) =
            (self.k.0, Distortion::named(&self.distortion_model, &self.d));
        if picture_topic.contains("image_rect") {
            matrix = std::array::from_fn(|index| self.p.0[index / 3 * 4 + index % 3]);
            distortion = Ok(Distortion::NONE);
        }
        let mut size = [self.width, self.height];
        if self.roi.width > 0 && self.roi.height > 0 {
            size = [self.roi.width, self.roi.height];
            matrix[2] -= f64::from(self.roi.x_offset);
            matrix[5] -= f64::from(self.roi.y_offset);
        }
        (matrix[0] != 0.0).then(|| Lens::from_matrix(size, matrix, distortion?))
    }
}

impl BatteryState {
    /// The `power_supply_status` of a battery that is charging.
    pub const CHARGING: u8 = 1;
    /// The `power_supply_status` of a battery that is not on a charger.
    pub const DISCHARGING: u8 = 2;
    const FULL: u8 = 4;
    /// A smaller current may be the error of its sensor.
    const LEAST_CHARGING_A: f32 = 0.05;

    /// From 0 to 1, as the message should have it. Some robots give percent.
    pub fn level(&self) -> Option<f64> {
        let level = f64::from(self.percentage) / if self.percentage > 1.5 { 100.0 } else { 1.0 };
        (level >= 0.0).then_some(level.min(1.0))
    }

    /// Whether its status says that it is on a charger.
    pub fn is_charging(&self) -> bool {
        matches!(self.power_supply_status, Self::CHARGING | Self::FULL)
    }

    /// Whether current flows into it, and its status does not deny that. Some bases leave the status unknown.
    pub fn takes_current(&self) -> bool {
        self.current > Self::LEAST_CHARGING_A && self.power_supply_status != Self::DISCHARGING
    }
}
