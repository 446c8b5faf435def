//! One step of the control loop as standard ROS 2 messages.

use std::time::Duration;

use geometry::{Pose, Twist};
use mcap::McapResult;
use model::{Beam, Camera, Frame, Odometry, Readings, Scan};
use ros::Bytes;
use ros::messages::{self as msg, BatteryState, Header, TransformStamped, Vector3};

use super::folder::Part;
use super::{Detail, PICTURES};

const BASE: &str = "base_link";
/// Finer than any laser's step, and a bound on a scan's length.
const FINEST_STEP_RAD: f64 = 0.001;

/// What turns steps into messages.
pub(super) struct Topics {
    /// The moment since 1970 at which the robot's clock read zero.
    pub(super) epoch: Duration,
    pub(super) camera: Camera,
    pub(super) last_odometry: Option<Odometry>,
}

impl Topics {
    pub(super) fn publish(
        &mut self,
        part: &mut Part,
        readings: &Readings,
        command: Twist,
        detail: Detail,
    ) -> McapResult<()> {
        let now = self.epoch + readings.now;
        let camera = self.pointed(readings.frame.as_ref());
        let mut frames = Vec::new();
        if let Some(odometry) = readings.odometry {
            part.publish("/odom", now, &self.odometry(odometry))?;
            frames.push(("odom", BASE.to_owned(), odometry.pose));
        }
        if let Some(frame) = &readings.frame {
            let (picture, info) = self.picture(frame, detail)?;
            part.publish(PICTURES, now, &picture)?;
            part.publish("/camera/camera_info", now, &info)?;
        }
        if let Some(scan @ Scan { beams, .. }) = &readings.laser
            && let Some(first) = beams.first()
        {
            part.publish("/scan", now, &self.laser(scan))?;
            frames.push((BASE, "laser".to_owned(), Pose { yaw: 0.0, ..first.robot_from_beam }));
        }
        if let Some(Scan { taken, beams }) = &readings.sonar {
            for (index, beam) in beams.iter().enumerate() {
                let name = format!("sonar_{index}");
                part.publish(&format!("/{name}"), now, &range(self.header(*taken, &name), beam))?;
                frames.push((BASE, name, beam.robot_from_beam));
            }
        }
        if let Some(level) = readings.battery {
            part.publish(
                "/battery_state",
                now,
                &battery(Header::new(now, BASE), level, readings.is_charging),
            )?;
        }
        let stamped = |parent, child_frame_id, transform| TransformStamped {
            header: Header::new(now, parent),
            child_frame_id,
            transform,
        };
        let mount = stamped(BASE, "camera".to_owned(), msg::Transform::of_mount(&camera));
        let transforms =
            frames.into_iter().map(|(parent, child, pose)| stamped(parent, child, pose.into()));
        part.publish(
            "/tf",
            now,
            &msg::Transforms { transforms: [mount].into_iter().chain(transforms).collect() },
        )?;
        part.publish(
            "/cmd_vel",
            now,
            &msg::TwistStamped { header: Header::new(now, BASE), twist: twist(command) },
        )
    }

    fn pointed(&self, frame: Option<&Frame>) -> Camera {
        frame.and_then(|frame| frame.gaze).unwrap_or_default().of(self.camera)
    }

    fn header(&self, taken: Duration, frame: &str) -> Header {
        Header::new(self.epoch + taken, frame)
    }

    fn odometry(&mut self, odometry: Odometry) -> msg::Odometry {
        let velocity =
            self.last_odometry.replace(odometry).filter(|last| last.taken < odometry.taken).map(
                |last| {
                    let motion = last.pose.to(odometry.pose);
                    Twist { speed: motion.x, turn: motion.yaw, side: motion.y }
                        * (odometry.taken - last.taken).as_secs_f64().recip()
                },
            );
        msg::Odometry {
            header: self.header(odometry.taken, "odom"),
            child_frame_id: BASE.to_owned(),
            pose: msg::PoseWithCovariance { pose: odometry.pose.into(), ..Default::default() },
            twist: msg::TwistWithCovariance {
                twist: twist(velocity.unwrap_or_default()),
                ..Default::default()
            },
        }
    }

    /// At the size that the pilot works with, and without loss.
    fn picture(
        &self,
        frame: &Frame,
        detail: Detail,
    ) -> std::io::Result<(msg::CompressedImage, msg::CameraInfo)> {
        let picture = if detail == Detail::Small {
            vision::shrink(&frame.picture).into()
        } else {
            frame.picture.clone()
        };
        let camera = self.pointed(Some(frame));
        let (stamp, delay) =
            (self.epoch + frame.taken, Duration::from_secs_f64(camera.delay_s.abs()));
        let exposed =
            if camera.delay_s < 0.0 { stamp + delay } else { stamp.saturating_sub(delay) };
        let header = Header::new(exposed, "camera");
        let info = msg::CameraInfo::of(header.clone(), &camera.lens, picture.dimensions().into());
        let data = Bytes(formats::picture::to_png(&picture).map_err(std::io::Error::other)?);
        Ok((msg::CompressedImage { header, format: "png".to_owned(), data }, info))
    }

    /// Beams that measured nothing are missing from a scan, and become NaN.
    fn laser(&self, Scan { taken, beams }: &Scan) -> msg::LaserScan {
        let mut angles = Vec::from_iter(beams.iter().map(|beam| beam.robot_from_beam.yaw));
        angles.sort_by(f64::total_cmp);
        let step =
            angles.array_windows().map(|[a, b]| b - a).fold(1.0, f64::min).max(FINEST_STEP_RAD);
        let slot = |angle: f64| ((angle - angles[0]) / step).round() as usize;
        let mut ranges = vec![f32::NAN; slot(angles[angles.len() - 1]) + 1];
        for beam in beams {
            ranges[slot(beam.robot_from_beam.yaw)] = range_m(beam);
        }
        let [first_s, step_s] = beam_times_s(beams, |beam| slot(beam.robot_from_beam.yaw));
        let stamp = Duration::try_from_secs_f64(taken.as_secs_f64() + first_s).unwrap_or(*taken);
        msg::LaserScan {
            header: self.header(stamp, "laser"),
            time_increment: step_s as f32,
            angle_min: angles[0] as f32,
            angle_max: (angles[0] + step * (ranges.len() - 1) as f64) as f32,
            angle_increment: step as f32,
            range_max: beams[0].reach_m as f32,
            ranges,
            ..Default::default()
        }
    }
}

/// When the first slot was measured, and the seconds from each to the next. Both are 0 unless they fit every beam, which
/// they do not for a laser whose turn begins in the middle of the list.
fn beam_times_s(beams: &[Beam], slot: impl Fn(&Beam) -> usize) -> [f64; 2] {
    let (first, last) = (&beams[0], &beams[beams.len() - 1]);
    let step_s = (last.after_s - first.after_s) / (slot(last) as f64 - slot(first) as f64);
    let first_s = first.after_s - step_s * slot(first) as f64;
    let fits = |beam: &Beam| (first_s + step_s * slot(beam) as f64 - beam.after_s).abs() < 0.005;
    if beams.iter().all(fits) { [first_s, step_s] } else { [0.0; 2] }
}

/// As ROS has it, with infinity for no echo.
fn range_m(beam: &Beam) -> f32 {
    if beam.has_echo() { beam.range_m as f32 } else { f32::INFINITY }
}

fn range(header: Header, beam: &Beam) -> msg::Range {
    let (field_of_view, max_range) = (beam.width_rad as f32, beam.reach_m as f32);
    msg::Range { header, field_of_view, max_range, range: range_m(beam), ..Default::default() }
}

fn battery(header: Header, level: f64, is_charging: bool) -> BatteryState {
    let [voltage, temperature, current, charge, capacity, design_capacity] = [f32::NAN; 6];
    BatteryState {
        header,
        voltage,
        temperature,
        current,
        charge,
        capacity,
        design_capacity,
        percentage: level as f32,
        power_supply_status: if is_charging {
            BatteryState::CHARGING
        } else {
            BatteryState::DISCHARGING
        },
        present: true,
        ..Default::default()
    }
}

fn twist(Twist { speed, turn, side }: Twist) -> msg::Twist {
    msg::Twist {
        linear: Vector3 { x: speed, y: side, z: 0.0 },
        angular: Vector3 { z: turn, ..Vector3::default() },
    }
}
