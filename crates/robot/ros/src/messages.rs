//! The messages, as ROS 2 Jazzy defines them.

use serde_json::Value;

use crate::bytes::{Reader, Writer};
use crate::field::{Bytes, Definitions, Field, Matrix, Message, Ros1Only, member, messages};

messages! {
    Time "builtin_interfaces/Time" { sec: i32, nanosec: u32 }
    Header "std_msgs/Header" { seq: Ros1Only, stamp: Time, frame_id: String }

    Point "geometry_msgs/Point" { x: f64, y: f64, z: f64 }
    Vector3 "geometry_msgs/Vector3" { x: f64, y: f64, z: f64 }
    Quaternion "geometry_msgs/Quaternion" { x: f64, y: f64, z: f64, w: f64 }
    Pose "geometry_msgs/Pose" { position: Point, orientation: Quaternion }
    PoseStamped "geometry_msgs/PoseStamped" { header: Header, pose: Pose }
    PoseWithCovariance "geometry_msgs/PoseWithCovariance" { pose: Pose, covariance: Matrix<36> }
    Twist "geometry_msgs/Twist" { linear: Vector3, angular: Vector3 }
    TwistStamped "geometry_msgs/TwistStamped" { header: Header, twist: Twist }
    TwistWithCovariance "geometry_msgs/TwistWithCovariance" { twist: Twist, covariance: Matrix<36> }
    Transform "geometry_msgs/Transform" { translation: Vector3, rotation: Quaternion }
    TransformStamped "geometry_msgs/TransformStamped" {
        header: Header, child_frame_id: String, transform: Transform,
    }
    Transforms "tf2_msgs/TFMessage" { transforms: Vec<TransformStamped> }

    Odometry "nav_msgs/Odometry" {
        header: Header, child_frame_id: String, pose: PoseWithCovariance, twist: TwistWithCovariance,
    }

    Image "sensor_msgs/Image" {
        header: Header, height: u32, width: u32, encoding: String, is_bigendian: u8, step: u32,
        data: Bytes,
    }
    CompressedImage "sensor_msgs/CompressedImage" { header: Header, format: String, data: Bytes }
    RegionOfInterest "sensor_msgs/RegionOfInterest" {
        x_offset: u32, y_offset: u32, height: u32, width: u32, do_rectify: bool,
    }
    CameraInfo "sensor_msgs/CameraInfo" {
        header: Header, height: u32, width: u32, distortion_model: String, d: Vec<f64>, k: Matrix<9>,
        r: Matrix<9>, p: Matrix<12>, binning_x: u32, binning_y: u32, roi: RegionOfInterest,
    }
    LaserScan "sensor_msgs/LaserScan" {
        header: Header, angle_min: f32, angle_max: f32, angle_increment: f32, time_increment: f32,
        scan_time: f32, range_min: f32, range_max: f32, ranges: Vec<f32>, intensities: Vec<f32>,
    }
    /// Before ROS 2 Iron it had no `variance`, so older bytes do not decode.
    Range "sensor_msgs/Range" {
        header: Header, radiation_type: u8, field_of_view: f32, min_range: f32, max_range: f32,
        range: f32, variance: f32,
    }
    BatteryState "sensor_msgs/BatteryState" {
        header: Header, voltage: f32, temperature: f32, current: f32, charge: f32, capacity: f32,
        design_capacity: f32, percentage: f32, power_supply_status: u8, power_supply_health: u8,
        power_supply_technology: u8, present: bool, cell_voltage: Vec<f32>, cell_temperature: Vec<f32>,
        location: String, serial_number: String,
    }

    /// Cicerone's own: `data` is a `cicerone.v1.RecordedInput`.
    Input "cicerone_msgs/Input" { data: Bytes }
}
