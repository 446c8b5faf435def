//! Between the messages and Cicerone's own types.

use std::time::Duration;

use model::Picture;

use crate::messages::{
    BatteryState, CameraInfo, CompressedImage, Header, Image, LaserScan, Point, Pose, Quaternion,
    Time,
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

impl Pose {
    /// As seen from above, if it is a pose at all.
    pub fn planar(&self) -> Option<geometry::Pose> {
        let Quaternion { x, y, z, w } = self.orientation;
        let yaw = (2.0 * (w * z + x * y)).atan2(w * w + x * x - y * y - z * z);
        let pose = geometry::Pose::new(self.position.x, self.position.y, yaw);
        (pose.is_finite() && x * x + y * y + z * z + w * w > 0.5).then_some(pose)
    }
}

impl Image {
    /// The picture, or why there is none.
    pub fn grey(&self) -> Result<Picture, String> {
        // Each byte's share of the brightness, in 256ths.
        let weights: &[u32] = match self.encoding.as_str() {
            "mono8" | "8UC1" => &[256],
            "mono16" if self.is_bigendian == 0 => &[0, 256],
            "mono16" | "yuv422_yuy2" | "yuyv" => &[256, 0],
            "yuv422" | "uyvy" => &[0, 256],
            "rgb8" => &[54, 183, 19],
            "bgr8" | "8UC3" => &[19, 183, 54],
            "rgba8" => &[54, 183, 19, 0],
            "bgra8" => &[19, 183, 54, 0],
            other => {
                return Err(format!(
                    "its encoding is {other:?}, which is no grey, RGB or YUV picture"
                ));
            }
        };
        let (row_len, step) = (self.width as usize * weights.len(), self.step as usize);
        let brightness = |pixel: &[u8]| {
            (pixel.iter().zip(weights).map(|(byte, weight)| u32::from(*byte) * weight).sum::<u32>()
                >> 8) as u8
        };
        let rows = self
            .data
            .0
            .chunks(step.max(1))
            .take(self.height as usize)
            .filter_map(|row| row.get(..row_len));
        let pixels = rows.flat_map(|row| row.chunks(weights.len()).map(brightness)).collect();
        let picture = Picture::from_raw(self.width, self.height, pixels)
            .filter(|picture| !picture.is_empty());
        picture.ok_or_else(|| {
            format!("its data are too few for {}×{} pixels", self.width, self.height)
        })
    }
}

impl CompressedImage {
    /// The picture, or why there is none.
    pub fn grey(&self) -> Result<Picture, String> {
        if self.format.contains("compressedDepth") {
            return Err("it holds depths".to_owned());
        }
        formats::picture::from_camera(&self.data.0)
    }
}

impl CameraInfo {
    /// The angle across the picture, if the camera has been calibrated.
    pub fn field_of_view_rad(&self) -> Option<f64> {
        let focal_px = self.k.0[0];
        (focal_px > 0.0).then(|| 2.0 * (f64::from(self.width) / 2.0 / focal_px).atan())
    }
}

impl LaserScan {
    /// The angle and the range of each beam.
    pub fn rays(&self) -> impl Iterator<Item = (f64, f64)> {
        let angle_rad = |index: u32| {
            f64::from(self.angle_min) + f64::from(index) * f64::from(self.angle_increment)
        };
        (0..).map(angle_rad).zip(self.ranges.iter().map(|range| f64::from(*range)))
    }
}

impl BatteryState {
    /// The `power_supply_status` of a battery that is charging.
    pub const CHARGING: u8 = 1;
    /// Of one that is not on a charger.
    pub const DISCHARGING: u8 = 2;
    const FULL: u8 = 4;

    /// From 0 to 1, as the message should have it. Some robots give percent.
    pub fn level(&self) -> Option<f64> {
        let level = f64::from(self.percentage) / if self.percentage > 1.5 { 100.0 } else { 1.0 };
        (level >= 0.0).then_some(level.min(1.0))
    }

    /// Whether it is on a charger.
    pub fn is_charging(&self) -> bool {
        matches!(self.power_supply_status, Self::CHARGING | Self::FULL)
    }
}
