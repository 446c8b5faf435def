//! One simulated robot: its true state, and what its sensors make of that.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use geometry::{Point, Pose, Segment, Twist};
use model::{Frame, Odometry, Readings, Scan};
use rand::{RngExt, SeedableRng};

use crate::base::Base;
use crate::camera::{Head, Light, Mast, Optics, Sensor, Shot, Tilt, render};
use crate::scene::{Face, Scene};
use crate::spec::RobotSpec;
use crate::{CeilingCamera, CeilingOptics, Random, noise, ranging};

/// Like most real bases, it stops by itself when commands cease.
pub(crate) const WATCHDOG: Duration = Duration::from_millis(500);
/// No camera is slower than this.
const POSE_MEMORY: Duration = Duration::from_secs(2);
/// Standing for a second drains the battery as much as driving this far.
const STANDING_M: f64 = 0.115;
/// The bumper is pressed while something is this close to the shell.
pub(crate) const TOUCH_M: f64 = 0.005;

/// What events have broken for one robot.
#[derive(Debug, Clone, Copy, Default)]
pub struct Faults {
    pub(crate) camera_frozen: bool,
    pub(crate) ranging_silent: bool,
    /// It can reach no server.
    pub link_down: bool,
    /// It cannot reach the memory server.
    pub memory_down: bool,
}

#[derive(Debug)]
pub(crate) struct Robot {
    pub(crate) spec: RobotSpec,
    pub(crate) pose: Pose,
    pub(crate) faults: Faults,
    base: Base,
    command: (Duration, Twist),
    recent_poses: VecDeque<(Duration, Pose, Tilt)>,
    /// That of the mount, with every knock that it has had.
    tilt: Tilt,
    mast: Option<Mast>,
    pub(crate) head: Head,
    sensor: Sensor,
    pub(crate) fisheye: Option<CeilingCamera>,
    last_frame: Option<Frame>,
    battery: f64,
    /// Whether it is on a charger's contacts.
    pub(crate) is_docked: bool,
    random: Random,
}

/// How a robot stood at a moment that is just past. `None` if it has been set down since.
fn recalled(poses: &VecDeque<(Duration, Pose, Tilt)>, then_s: f64) -> Option<(Pose, Tilt)> {
    let next = poses.partition_point(|(then, ..)| then.as_secs_f64() < then_s);
    let (start, from, from_tilt) = *poses.get(next.checked_sub(1)?)?;
    let Some(&(end, to, to_tilt)) = poses.get(next) else {
        return Some((from, from_tilt));
    };
    let share = (then_s - start.as_secs_f64()) / (end - start).as_secs_f64();
    Some((from.lerp(to, share), from_tilt.lerp(to_tilt, share)))
}

impl Robot {
    pub(crate) fn new(spec: RobotSpec, pose: Pose, seeds: &mut Random) -> Self {
        let (fisheye, sway_rad) = (spec.body().fisheye, spec.camera_sway_deg.to_radians());
        Self {
            base: Base::new(&spec, Random::from_rng(seeds)),
            battery: spec.battery,
            is_docked: false,
            tilt: spec.tilt(),
            spec,
            pose,
            faults: Faults::default(),
            command: (Duration::ZERO, Twist::STOP),
            recent_poses: VecDeque::new(),
            head: Head::default(),
            sensor: Sensor::new(Random::from_rng(seeds)),
            last_frame: None,
            random: Random::from_rng(seeds),
            fisheye: fisheye.map(|fisheye| {
                CeilingCamera::new(
                    CeilingOptics { fisheye, ..CeilingOptics::default() },
                    seeds.random(),
                )
            }),
            mast: (sway_rad > 0.0).then(|| Mast::new(sway_rad, Random::from_rng(seeds))),
        }
    }

    pub(crate) fn command(&mut self, now: Duration, twist: Twist) {
        self.command = (now, twist);
    }

    pub(crate) fn is_moving(&self) -> bool {
        self.base.velocity() != Twist::STOP
    }

    /// The robot as others see it.
    pub(crate) fn faces(&self) -> Vec<Face> {
        self.spec.faces(self.pose.position())
    }

    /// The points of the floor that the cliff sensors, on the front of the rim, look at.
    pub(crate) fn cliff_sensors(&self) -> [Point; 5] {
        [-1.2, -0.6, 0.0, 0.6, 1.2]
            .map(|bearing| self.pose * (Point::from_angle(bearing) * self.spec.radius_m))
    }

    /// Metres between the shell and the nearest solid, were the robot at `pose`.
    pub(crate) fn gap_m(&self, pose: Pose, solids: &[Segment]) -> f64 {
        let distances = solids.iter().map(|solid| solid.distance(pose.position()));
        distances.fold(f64::INFINITY, f64::min) - self.spec.radius_m
    }

    /// Moves for the `period` that ends `now`. Against something solid, the wheels spin in vain.
    pub(crate) fn advance(&mut self, now: Duration, period: Duration, solids: &[Segment]) {
        self.head.advance(now, period);
        let (commanded, twist) = self.command;
        let powered = now - commanded <= WATCHDOG && self.battery > 0.0;
        let motion =
            self.base.roll(if powered { twist } else { Twist::STOP }, period.as_secs_f64());
        let next = self.pose * motion;
        let gap_m = self.gap_m(next, solids);
        let is_free = gap_m > 0.0 || gap_m > self.gap_m(self.pose, solids);
        self.pose = if is_free { next } else { Pose { yaw: next.yaw, ..self.pose } };

        let drain = (period.as_secs_f64() * STANDING_M + motion.position().length())
            / self.spec.battery_range_m;
        let gain =
            if self.is_docked { period.as_secs_f64() / self.spec.charging_s } else { -drain };
        self.battery = (self.battery + gain).clamp(0.0, 1.0);
        if let Some(mast) = &mut self.mast {
            mast.advance(self.base.velocity(), period.as_secs_f64());
        }
        let tilt = self.tilt + self.mast.as_ref().map(Mast::tilt).unwrap_or_default();
        self.recent_poses.retain(|(then, ..)| now - *then <= POSE_MEMORY);
        self.recent_poses.push_back((now, self.pose, tilt));
    }

    /// Every reading but the camera's.
    pub(crate) fn feel(&mut self, now: Duration, solids: &[Segment]) -> Readings {
        let (pose, spec, random) = (self.pose, &self.spec, &mut self.random);
        let heard = !self.faults.ranging_silent;
        let scan = |beams| Scan { taken: now, beams };
        let robot_after = |after_s: f64| {
            recalled(&self.recent_poses, now.as_secs_f64() + after_s).map_or(pose, |(pose, _)| pose)
        };
        Readings {
            now,
            odometry: Some(Odometry { taken: now, pose: self.base.odometry }),
            frame: None,
            ceiling: None,
            sonar: (spec.sonar && heard)
                .then(|| scan(ranging::sonar(solids, pose, spec.radius_m, random))),
            laser: (spec.laser && heard)
                .then(|| scan(ranging::laser(solids, robot_after, spec.laser_turn_s, random))),
            bumper: self.gap_m(pose, solids) < 4.0 * TOUCH_M,
            cliff: false,
            battery: Some(self.battery),
            is_charging: self.is_docked,
            ..Readings::default()
        }
    }

    /// The picture that reaches the robot `now`. A frozen camera stamps its old picture as new.
    pub(crate) fn look(
        &mut self,
        now: Duration,
        scene: &Scene,
        movers: &[Face],
        light: Light,
    ) -> Frame {
        let wanted = now.saturating_sub(Duration::from_secs_f64(self.spec.camera_latency_s));
        let past = self.recent_poses.iter().rfind(|(then, ..)| *then <= wanted);
        let (taken, pose, tilt) = past.copied().unwrap_or((wanted, self.pose, self.tilt));
        let (pose, tilt) = self.delayed(taken).unwrap_or((pose, tilt));
        let frame = match self.last_frame.take() {
            Some(frame) if self.faults.camera_frozen => Frame { taken, ..frame },
            _ => {
                let shot = self.shot(pose);
                let draw = |level: &Shot| render(scene, movers, level, light);
                let rays = match Optics::new(&shot, tilt, self.spec.camera_distortion) {
                    Some(optics) => optics.gather(draw),
                    None => draw(&shot),
                };
                let picture =
                    self.sensor.expose(&rays, &shot, light.level, self.base.velocity().turn);
                let has_colour = self.spec.colour || self.spec.laser;
                let colours = has_colour.then(|| Arc::new(self.sensor.colour(&picture, &rays)));
                Frame {
                    colours,
                    gaze: self.head.steady_since(taken),
                    ..Frame::grey(taken, picture)
                }
            }
        };
        self.last_frame.insert(frame).clone()
    }

    /// How the robot really stood for the picture that has this stamp. `None` if the stamp is true, or if the
    /// robot has only just been set down.
    fn delayed(&mut self, stamp: Duration) -> Option<(Pose, Tilt)> {
        let RobotSpec { camera_delay_s: delay_s, camera_jitter_s: jitter_s, .. } = self.spec;
        if delay_s == 0.0 && jitter_s == 0.0 {
            return None;
        }
        let exposed_s = stamp.as_secs_f64() - delay_s - noise(&mut self.random, jitter_s);
        recalled(&self.recent_poses, exposed_s)
    }

    fn shot(&self, pose: Pose) -> Shot {
        let (mount, gaze) = (self.spec.true_camera(), self.head.gaze);
        let width_px = self.spec.camera_width_px as usize;
        let height_px = width_px * 3 / 4;
        Shot {
            world_from_camera: pose * (mount.robot_from_camera * Pose::new(0.0, 0.0, gaze.pan_rad)),
            height_m: mount.height_m,
            focal_px: self.spec.focal() * gaze.zoom * width_px as f64,
            width_px,
            height_px,
            horizon_px: height_px as f64 / 2.0,
        }
    }

    /// Tilts the camera further, for good.
    pub(crate) fn knock(&mut self, by: Tilt) {
        self.tilt = self.tilt + by;
    }

    /// Picks the robot up and sets it down elsewhere, unknown to its odometry.
    pub(crate) fn carry_to(&mut self, pose: Pose) {
        self.pose = pose;
        self.recent_poses.clear();
    }
}
