//! A simulated robot's build and faults, as written in scenario files.

use geometry::{Point, Pose};
use model::{Body, Camera, Fisheye, Gaze, Marker, Name, View};
use serde::Deserialize;

use crate::camera::Tilt;
use crate::scene::{Face, marker_faces, upright_faces};
use crate::world::{WorldError, within};

/// A robot that is to be set down in a world.
#[derive(Debug, Clone)]
pub struct Entrant {
    /// What it is called.
    pub name: Name,
    /// How it is built.
    pub spec: RobotSpec,
    /// The place where it is believed to start.
    pub place: Name,
    /// The floor that it starts on.
    pub floor: Name,
    /// Where it really starts.
    pub pose: Pose,
}

/// How a simulated robot is built, and what is wrong with it.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RobotSpec {
    pub(crate) radius_m: f64,
    pub(crate) wheelbase_m: f64,
    max_speed: f64,
    field_of_view_deg: f64,
    camera_height_m: f64,
    pub(crate) camera_width_px: u32,
    pub(crate) camera_latency_s: f64,
    /// How much older a picture is than its stamp says, and the standard deviation of that.
    pub(crate) camera_delay_s: f64,
    pub(crate) camera_jitter_s: f64,
    /// How far the camera is built to look down, and how far it is off that. The robot believes it level.
    camera_pitch_deg: f64,
    camera_pitch_error_deg: f64,
    /// How far it leans to the right.
    camera_roll_deg: f64,
    /// How far its mast leans under a metre a second squared.
    pub(crate) camera_sway_deg: f64,
    /// The share by which the lens draws the picture's left and right edges in. Below 0 it pushes them out.
    pub(crate) camera_distortion: f64,
    /// How far the camera is turned to the left of where the robot believes that it looks.
    camera_askew_deg: f64,
    /// How much wider the robot believes its camera to be than it is.
    field_of_view_error_deg: f64,
    /// The share by which odometry overstates distance.
    pub(crate) odometry_scale_error: f64,
    /// The share by which odometry overstates turns.
    pub(crate) odometry_turn_error: f64,
    pub(crate) heading_drift_deg_per_m: f64,
    /// The mean distance between skids, if there are any, and the mean that a wheel rolls in vain in one.
    pub(crate) skid_every_m: Option<f64>,
    pub(crate) skid_m: f64,
    pub(crate) camera: bool,
    /// Whether that gives colour. A laser robot's always does.
    pub(crate) colour: bool,
    /// How far it can pan to either side, and how many times it can magnify.
    pan_deg: f64,
    zoom: f64,
    omnidirectional: bool,
    /// Whether it has a second camera that looks up at the lights.
    fisheye: bool,
    pub(crate) marker: Option<Marker>,
    pub(crate) sonar: bool,
    pub(crate) laser: bool,
    /// How long the laser takes to turn once.
    pub(crate) laser_turn_s: f64,
    /// The charge that it starts with, from 0 to 1.
    pub(crate) battery: f64,
    /// How far it drives on a full battery, and how long that takes to fill.
    pub(crate) battery_range_m: f64,
    pub(crate) charging_s: f64,
}

impl Default for RobotSpec {
    fn default() -> Self {
        Self {
            radius_m: 0.2,
            wheelbase_m: 0.33,
            max_speed: 0.6,
            field_of_view_deg: 70.0,
            camera_height_m: 0.6,
            camera_width_px: 192,
            camera_latency_s: 0.04,
            camera_delay_s: 0.0,
            camera_jitter_s: 0.0,
            camera_pitch_deg: 0.0,
            camera_pitch_error_deg: 0.0,
            camera_roll_deg: 0.0,
            camera_sway_deg: 0.0,
            camera_distortion: 0.0,
            camera_askew_deg: 0.0,
            field_of_view_error_deg: 0.0,
            odometry_scale_error: 0.02,
            odometry_turn_error: 0.01,
            heading_drift_deg_per_m: 0.3,
            skid_every_m: None,
            skid_m: 0.03,
            camera: true,
            colour: false,
            pan_deg: 0.0,
            zoom: 1.0,
            omnidirectional: false,
            fisheye: false,
            marker: None,
            sonar: true,
            laser: false,
            laser_turn_s: 0.1,
            battery: 1.0,
            battery_range_m: 10_000.0,
            charging_s: 3600.0,
        }
    }
}

impl RobotSpec {
    /// An ordinary robot, with a camera and odometry whose figures are drawn from their usual ranges.
    pub fn any(mut draw: impl FnMut(std::ops::Range<f64>) -> f64) -> Self {
        Self {
            field_of_view_deg: draw(55.0..75.0),
            camera_height_m: draw(0.45..0.65),
            odometry_scale_error: draw(0.0..0.05),
            heading_drift_deg_per_m: draw(0.0..1.0),
            ..Self::default()
        }
    }

    /// The usual robot, with a laser too.
    pub fn with_laser() -> Self {
        Self { laser: true, ..Self::default() }
    }

    /// The same robot with another marker, or none.
    pub fn wearing(self, marker: Option<Marker>) -> Self {
        Self { marker, ..self }
    }

    /// What the robot's own software is told about its build, which leaves out every fault.
    pub fn body(&self) -> Body {
        Body {
            radius_m: self.radius_m,
            run_on_s: crate::robot::WATCHDOG.as_secs_f64(),
            max_speed: self.max_speed,
            max_turn: 1.2,
            acceleration: 0.8,
            camera: Camera::ideal(
                (self.field_of_view_deg + self.field_of_view_error_deg).to_radians(),
                self.camera_height_m,
                Pose::new(self.radius_m / 2.0, 0.0, 0.0),
            ),
            has_sonar: self.sonar,
            has_laser: self.laser,
            has_camera: self.camera,
            reach: Gaze { pan_rad: self.pan_deg.to_radians(), zoom: self.zoom },
            fisheye: self.fisheye.then(Fisheye::default),
            is_omnidirectional: self.omnidirectional,
            marker: self.marker,
        }
    }

    /// The camera as it really is, except that its lens has only the right field of view.
    pub fn true_camera(&self) -> Camera {
        let said = self.body().camera;
        let robot_from_camera =
            Pose { yaw: self.camera_askew_deg.to_radians(), ..said.robot_from_camera };
        let Tilt { pitch_rad, roll_rad } = self.tilt();
        Camera {
            pitch_rad,
            roll_rad,
            delay_s: self.camera_delay_s,
            ..Camera::ideal(self.field_of_view_deg.to_radians(), said.height_m, robot_from_camera)
        }
    }

    /// Of the camera, on a mast that is at rest.
    pub(crate) fn tilt(&self) -> Tilt {
        Tilt {
            pitch_rad: (self.camera_pitch_deg + self.camera_pitch_error_deg).to_radians(),
            roll_rad: self.camera_roll_deg.to_radians(),
        }
    }

    /// The focal length in the middle of the picture, in widths of that.
    pub(crate) fn focal(&self) -> f64 {
        0.5 / ((self.field_of_view_deg.to_radians() / 2.0).tan() * (1.0 - self.camera_distortion))
    }

    /// The same robot with each fault in one direction or the other, as `flip` chooses. That is not asked about a
    /// tilt of 0, so that a level robot runs alike for a seed whichever tilts can be simulated.
    pub fn with_fault_signs(&self, mut flip: impl FnMut() -> bool) -> Self {
        let mut either = |fault: f64| if flip() { -fault } else { fault };
        Self {
            camera_askew_deg: either(self.camera_askew_deg),
            odometry_scale_error: either(self.odometry_scale_error),
            odometry_turn_error: either(self.odometry_turn_error),
            heading_drift_deg_per_m: either(self.heading_drift_deg_per_m),
            field_of_view_error_deg: either(self.field_of_view_error_deg),
            camera_pitch_error_deg: if self.camera_pitch_error_deg == 0.0 {
                0.0
            } else {
                either(self.camera_pitch_error_deg)
            },
            camera_roll_deg: if self.camera_roll_deg == 0.0 {
                0.0
            } else {
                either(self.camera_roll_deg)
            },
            ..*self
        }
    }

    /// Such a robot as others see it.
    pub(crate) fn faces(&self, at: Point) -> Vec<Face> {
        let height_m = self.camera_height_m + 0.1;
        let marker = self.marker.into_iter().flat_map(|marker| marker_faces(at, height_m, marker));
        upright_faces(at, self.radius_m, height_m).into_iter().chain(marker).collect()
    }

    /// Checks that such a robot can be simulated.
    pub(crate) fn check(&self) -> Result<(), WorldError> {
        within("radius_m", self.radius_m, 0.05, 1.0)?;
        within("battery", self.battery, 0.0, 1.0)?;
        within("battery_range_m", self.battery_range_m, 1.0, 1e9)?;
        within("charging_s", self.charging_s, 1.0, 1e6)?;
        within("wheelbase_m", self.wheelbase_m, 0.05, 2.0)?;
        within("max_speed", self.max_speed, 0.05, 2.0)?;
        within("field_of_view_deg", self.field_of_view_deg, 10.0, 150.0)?;
        within("camera_height_m", self.camera_height_m, 0.05, 2.0)?;
        within("camera_width_px", self.camera_width_px.into(), 32.0, View::MAX_SIDE_PX.into())?;
        within("camera_latency_s", self.camera_latency_s, 0.0, 1.0)?;
        within("camera_delay_s", self.camera_delay_s, 0.0, 0.5)?;
        within("camera_jitter_s", self.camera_jitter_s, 0.0, 0.1)?;
        within("camera_pitch_deg", self.camera_pitch_deg, -35.0, 35.0)?;
        within("camera_pitch_error_deg", self.camera_pitch_error_deg, -10.0, 10.0)?;
        within("camera_roll_deg", self.camera_roll_deg, -45.0, 45.0)?;
        within("camera_sway_deg", self.camera_sway_deg, 0.0, 5.0)?;
        within("camera_distortion", self.camera_distortion, -0.2, 0.3)?;
        self.skid_every_m.map_or(Ok(()), |every_m| within("skid_every_m", every_m, 0.1, 1e6))?;
        within("skid_m", self.skid_m, 0.0, 1.0)?;
        within("pan_deg", self.pan_deg, 0.0, 180.0)?;
        within("zoom", self.zoom, 1.0, 30.0)?;
        within("camera_askew_deg", self.camera_askew_deg, -45.0, 45.0)?;
        let most_deg = (self.field_of_view_deg - 10.0).min(150.0 - self.field_of_view_deg);
        within("field_of_view_error_deg", self.field_of_view_error_deg, -most_deg, most_deg)?;
        within("odometry_scale_error", self.odometry_scale_error, -0.5, 0.5)?;
        within("odometry_turn_error", self.odometry_turn_error, -0.5, 0.5)?;
        within("heading_drift_deg_per_m", self.heading_drift_deg_per_m, -20.0, 20.0)
    }
}
