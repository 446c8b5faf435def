//! The types of `simulator.proto`.

use std::sync::Arc;
use std::time::Duration;

use geometry::{Pose, Twist};
use model::{Beam, Body, Camera, Colours, Fisheye, Frame, Gaze, Odometry, Picture, Readings, Scan};
use proto::v1;
use tonic::Status;

use super::{FromWire, ToWire, finite};

impl ToWire for Body {
    type Wire = v1::Body;

    fn to_wire(&self) -> v1::Body {
        v1::Body {
            radius_m: self.radius_m,
            run_on_s: self.run_on_s,
            limit: Some(Twist::new(self.max_speed, self.max_turn).to_wire()),
            acceleration: self.acceleration,
            camera: Some(self.camera.to_wire()),
            has_sonar: self.has_sonar,
            has_laser: self.has_laser,
            lacks_camera: !self.has_camera,
            marker: self.marker.to_wire(),
            reach: Some(self.reach.to_wire()),
            fisheye: self.fisheye.as_ref().map(ToWire::to_wire),
            omnidirectional: self.is_omnidirectional,
        }
    }
}

impl FromWire for Body {
    fn from_wire(body: v1::Body) -> Result<Self, Status> {
        let limit = Twist::required(body.limit, "limit")?;
        Ok(Self {
            radius_m: finite(body.radius_m, "radius_m")?,
            run_on_s: body.run_on_s.max(0.0),
            max_speed: limit.speed,
            max_turn: limit.turn,
            acceleration: finite(body.acceleration, "acceleration")?,
            camera: Camera::required(body.camera, "camera")?,
            has_sonar: body.has_sonar,
            has_laser: body.has_laser,
            has_camera: !body.lacks_camera,
            marker: Option::from_wire(body.marker)?,
            reach: Gaze::optional(body.reach)?.unwrap_or_default(),
            fisheye: Fisheye::optional(body.fisheye)?,
            is_omnidirectional: body.omnidirectional,
        })
    }
}

impl ToWire for Gaze {
    type Wire = v1::Gaze;

    fn to_wire(&self) -> v1::Gaze {
        v1::Gaze { pan_rad: self.pan_rad, zoom: self.zoom }
    }
}

impl FromWire for Gaze {
    fn from_wire(v1::Gaze { pan_rad, zoom }: v1::Gaze) -> Result<Self, Status> {
        Ok(Self { pan_rad: finite(pan_rad, "pan_rad")?, zoom: finite(zoom, "zoom")?.max(1.0) })
    }
}

impl ToWire for Frame {
    type Wire = v1::Frame;

    fn to_wire(&self) -> v1::Frame {
        let (width, height) = self.picture.dimensions();
        v1::Frame {
            taken_us: self.taken.as_micros() as u64,
            width,
            height,
            pixels: self.picture.to_vec(),
            colours: self.colours.as_ref().map(|colours| colours.to_vec()).unwrap_or_default(),
            colours_width: self.colours.as_ref().map_or(0, |colours| colours.width()),
            gaze: self.gaze.as_ref().map(ToWire::to_wire),
            head_moving: self.gaze.is_none(),
        }
    }
}

impl FromWire for Frame {
    fn from_wire(frame: v1::Frame) -> Result<Self, Status> {
        let picture = Picture::from_raw(frame.width, frame.height, frame.pixels)
            .ok_or_else(|| Status::invalid_argument("the frame has too few pixels"))?;
        let height = (frame.colours.len() as u32 / 3).checked_div(frame.colours_width);
        let colours =
            height.and_then(|height| Colours::from_raw(frame.colours_width, height, frame.colours));
        Ok(Self {
            taken: Duration::from_micros(frame.taken_us),
            picture: picture.into(),
            colours: colours.map(Arc::new),
            gaze: Some(Gaze::optional(frame.gaze)?.unwrap_or_default())
                .filter(|_| !frame.head_moving),
        })
    }
}

impl ToWire for Beam {
    type Wire = v1::Beam;

    fn to_wire(&self) -> v1::Beam {
        let Self { robot_from_beam, width_rad, range_m, reach_m, after_s } = *self;
        v1::Beam {
            robot_from_beam: Some(robot_from_beam.to_wire()),
            width_rad,
            range_m,
            reach_m,
            after_s,
        }
    }
}

impl FromWire for Beam {
    fn from_wire(beam: v1::Beam) -> Result<Self, Status> {
        Ok(Self {
            robot_from_beam: Pose::required(beam.robot_from_beam, "robot_from_beam")?,
            width_rad: finite(beam.width_rad, "width_rad")?,
            range_m: finite(beam.range_m, "range_m")?,
            reach_m: finite(beam.reach_m, "reach_m")?,
            after_s: finite(beam.after_s, "after_s")?.clamp(-1.0, 1.0),
        })
    }
}

impl ToWire for Readings {
    type Wire = v1::Readings;

    fn to_wire(&self) -> v1::Readings {
        let scan =
            |scan: &Scan| v1::Scan { beams: scan.beams.iter().map(ToWire::to_wire).collect() };
        v1::Readings {
            now_us: self.now.as_micros() as u64,
            odometry: self.odometry.map(|odometry| odometry.pose.to_wire()),
            frame: self.frame.as_ref().map(ToWire::to_wire),
            ceiling: self.ceiling.as_ref().map(ToWire::to_wire),
            sonar: self.sonar.as_ref().map(scan),
            laser: self.laser.as_ref().map(scan),
            bumper: self.bumper,
            cliff: self.cliff,
            battery: self.battery,
            charging: self.is_charging,
            battery_stale: self.is_battery_stale,
            manoeuvre_end: self.manoeuvre_end.clone().map(|end| end.err().unwrap_or_default()),
            ..v1::Readings::default()
        }
    }
}

impl FromWire for Readings {
    fn from_wire(readings: v1::Readings) -> Result<Self, Status> {
        let now = Duration::from_micros(readings.now_us);
        let scan = |scan: v1::Scan| -> Result<Scan, Status> {
            Ok(Scan {
                taken: now,
                beams: scan.beams.into_iter().map(Beam::from_wire).collect::<Result<_, _>>()?,
            })
        };
        Ok(Self {
            now,
            odometry: Pose::optional(readings.odometry)?.map(|pose| Odometry { taken: now, pose }),
            frame: Frame::optional(readings.frame)?,
            ceiling: Frame::optional(readings.ceiling)?,
            sonar: readings.sonar.map(scan).transpose()?,
            laser: readings.laser.map(scan).transpose()?,
            bumper: readings.bumper,
            cliff: readings.cliff,
            battery: readings.battery,
            is_charging: readings.charging,
            is_battery_stale: readings.battery_stale,
            manoeuvre_end: readings
                .manoeuvre_end
                .map(|failure| if failure.is_empty() { Ok(()) } else { Err(failure) }),
        })
    }
}
