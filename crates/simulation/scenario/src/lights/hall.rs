//! The halls of the trials, and a robot that wanders in them.

use std::f64::consts::PI;

use ceiling::{Locator, Unusable};
use geometry::{Point, Pose, Segment, wrap_angle};
use model::{Fisheye, Lamp, Picture};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::Serialize;
use sim::{Bystander, CeilingCamera, CeilingOptics, Overhead};

/// The lamps of the Domus museum in A Coruña, from table I of Gamallo et al. (2009).
#[allow(clippy::approx_constant, reason = "some lamps are 3.14 m high")]
const MUSEUM: [Lamp; 30] = [
    Lamp::new(-3.45, -2.26, 11.39),
    Lamp::new(1.34, -2.15, 11.24),
    Lamp::new(5.90, -2.04, 11.29),
    Lamp::new(10.56, -2.25, 11.43),
    Lamp::new(15.80, -2.50, 11.48),
    Lamp::new(21.10, -2.80, 11.60),
    Lamp::new(-6.45, -10.00, 11.39),
    Lamp::new(0.34, -9.15, 10.50),
    Lamp::new(5.90, -10.24, 10.50),
    Lamp::new(10.56, -11.25, 10.50),
    Lamp::new(15.80, -10.50, 10.50),
    Lamp::new(21.10, -5.70, 10.50),
    Lamp::new(14.98, 2.86, 3.25),
    Lamp::new(14.98, 2.00, 3.25),
    Lamp::new(14.99, 1.69, 3.29),
    Lamp::new(17.71, 3.51, 3.24),
    Lamp::new(17.50, 2.28, 3.24),
    Lamp::new(20.16, 3.21, 3.16),
    Lamp::new(22.13, 3.08, 3.16),
    Lamp::new(22.13, 2.08, 3.16),
    Lamp::new(22.13, 0.30, 3.16),
    Lamp::new(24.34, 2.47, 3.14),
    Lamp::new(24.34, 2.07, 3.14),
    Lamp::new(24.54, 1.77, 3.14),
    Lamp::new(24.34, -0.97, 3.24),
    Lamp::new(27.50, 1.97, 3.24),
    Lamp::new(27.50, 1.67, 3.24),
    Lamp::new(27.50, 1.37, 3.24),
    Lamp::new(27.50, 0.17, 3.24),
    Lamp::new(27.50, -1.27, 3.24),
];

/// The most by which a listed lamp is off along each axis, and the lens's field of view.
const LISTING_ERROR_M: f64 = 0.05;
const LENS_ERROR_DEG: f64 = 1.0;
/// The most by which a laser's pose is off.
const LASER_M: f64 = 0.05;
const LASER_RAD: f64 = 0.015;
/// People stand so far from the lens, and are so tall.
const CROWD_M: std::ops::Range<f64> = 0.5..3.0;
const STATURE_M: std::ops::Range<f64> = 1.55..2.0;
/// Between two pictures: the paper's 0.4 m/s at 4 Hz, and the sharpest turn.
const STEP_M: f64 = 0.1;
const STEP_RAD: f64 = 0.25;
/// Odometry's bias, one way or the other: of lengths, of turns, and in radians a metre. Then the most that it slips.
const SCALE_ERROR: f64 = 0.03;
const TURN_ERROR: f64 = 0.03;
const DRIFT_RAD_PER_M: f64 = 0.02;
const SLIP: f64 = 0.004;

/// How hard a trial is.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Conditions {
    /// The standard deviation of the mast's tilt about each level axis.
    pub sway_deg: f64,
    /// The chance that a lamp is off.
    pub off_share: f64,
    /// How many people stand within 3 m.
    pub people: usize,
    /// People hide more from a lower lens.
    pub lens_height_m: f64,
}

impl Default for Conditions {
    fn default() -> Self {
        Self { sway_deg: 2.0, off_share: 0.2, people: 12, lens_height_m: 1.8 }
    }
}

/// What is the same for every seed.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub(super) lamps: Vec<Lamp>,
    pub(super) walls: Vec<Segment>,
    /// Opposite corners of where the robot goes, which is over 8 m long.
    pub(super) floor: (Point, Point),
}

impl Layout {
    /// The floor is a guess at the paper's path of 24 m. The two screens beside it are invented.
    pub(super) fn museum() -> Self {
        let screen = |x| Segment::new(Point::new(x, -4.0), Point::new(x + 3.0, -4.0));
        let floor = (Point::new(0.0, -3.0), Point::new(27.0, 3.0));
        Self { lamps: MUSEUM.to_vec(), walls: vec![screen(4.0), screen(16.0)], floor }
    }

    /// Six lamps by four, 3 m apart.
    pub(super) fn grid() -> Self {
        let lamp = |i: i32| Lamp::new(3.0 * f64::from(i % 6), 3.0 * f64::from(i / 6), 3.5);
        let floor = (Point::ZERO, Point::new(15.0, 9.0));
        Self { lamps: (0..24).map(lamp).collect(), walls: Vec::new(), floor }
    }
}

/// A layout as it truly is, and the camera in it.
#[derive(Debug)]
pub(super) struct Hall {
    /// What the robot takes its lens to be.
    pub(super) fisheye: Fisheye,
    layout: Layout,
    true_lamps: Vec<Lamp>,
    conditions: Conditions,
    camera: CeilingCamera,
    random: Xoshiro256PlusPlus,
    seed: u64,
}

impl Hall {
    pub(super) fn new(layout: Layout, conditions: Conditions, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(!seed);
        let fisheye = Fisheye {
            height_m: conditions.lens_height_m,
            robot_from_camera: Pose::new(-0.1, 0.0, 0.0),
            ..Fisheye::default()
        };
        let mut error_m = || up_to(LISTING_ERROR_M, &mut random);
        let true_lamps = Vec::from_iter(layout.lamps.iter().map(|lamp| Lamp {
            position: lamp.position + Point::new(error_m(), error_m()),
            height_m: lamp.height_m + error_m(),
        }));
        let mut optics = CeilingOptics { fisheye, ..CeilingOptics::default() };
        optics.sway_rad = conditions.sway_deg.to_radians();
        optics.fisheye.field_of_view_rad += up_to(LENS_ERROR_DEG, &mut random).to_radians();
        let camera = CeilingCamera::new(optics, random.random());
        Self { fisheye, layout, true_lamps, conditions, camera, random, seed }
    }

    pub(super) fn locator(&self) -> Result<Locator, Unusable> {
        Locator::new(&self.layout.lamps, self.fisheye, self.seed)
    }

    pub(super) fn lit(&self) -> Vec<Lamp> {
        let overhead = Overhead {
            off_share: self.conditions.off_share,
            seed: self.seed,
            ..Overhead::default()
        };
        let lamps = self.true_lamps.iter().enumerate();
        lamps.filter(|(index, _)| overhead.is_lit(*index)).map(|(_, lamp)| *lamp).collect()
    }

    /// A picture from amid a fresh crowd.
    pub(super) fn picture(&mut self, truth: Pose) -> Picture {
        let lens = (truth * self.fisheye.robot_from_camera).position();
        let people = Vec::from_iter((0..self.conditions.people).map(|_| {
            let towards = Point::from_angle(up_to(PI, &mut self.random));
            let position = lens + towards * self.random.random_range(CROWD_M);
            Bystander { position, radius_m: 0.22, height_m: self.random.random_range(STATURE_M) }
        }));
        let overhead = Overhead {
            lamps: &self.true_lamps,
            walls: &self.layout.walls,
            people: &people,
            off_share: self.conditions.off_share,
            seed: self.seed,
        };
        self.camera.picture(truth, &overhead)
    }

    pub(super) fn anywhere(&mut self) -> Pose {
        let (low, high) = self.layout.floor;
        let position = low + (high - low) * Point::new(self.random.random(), self.random.random());
        Pose::new(position.x, position.y, up_to(PI, &mut self.random))
    }

    /// A pose on the floor that is so far from another.
    pub(super) fn carried(&mut self, from: Pose, distance_m: f64, is_turned: bool) -> Pose {
        let to = loop {
            let towards = self.anywhere();
            if towards.distance(from) > distance_m {
                break towards;
            }
        };
        let position = from.position().move_towards(to.position(), distance_m);
        Pose::new(position.x, position.y, if is_turned { to.yaw } else { from.yaw })
    }

    /// Along the floor and back, 1 m inside its edges.
    pub(super) fn round(&self) -> Vec<Pose> {
        let (low, high) = self.layout.floor;
        let steps = ((high.x - low.x) / STEP_M) as usize;
        let along = (0..=steps).map(|step| low.x + STEP_M * step as f64);
        let out = along.clone().map(|x| Pose::new(x, low.y + 1.0, 0.0));
        out.chain(along.rev().map(|x| Pose::new(x, high.y - 1.0, PI))).collect()
    }

    pub(super) fn by_laser(&mut self, truth: Pose) -> Pose {
        let [x, y, yaw] = [LASER_M, LASER_M, LASER_RAD].map(|most| up_to(most, &mut self.random));
        truth * Pose::new(x, y, yaw)
    }
}

/// A robot that drives from one spot to another.
#[derive(Debug)]
pub(super) struct Drive {
    pub(super) truth: Pose,
    pub(super) odometry: Pose,
    goal: Point,
    biases: [f64; 3],
}

impl Drive {
    pub(super) fn new(hall: &mut Hall) -> Self {
        let either = |bias: f64| if hall.random.random() { bias } else { -bias };
        let biases = [SCALE_ERROR, TURN_ERROR, DRIFT_RAD_PER_M].map(either);
        let (truth, goal) = (hall.anywhere(), hall.anywhere().position());
        Self { truth, odometry: Pose::default(), goal, biases }
    }

    /// Moves on, and takes a picture.
    pub(super) fn advance(&mut self, hall: &mut Hall) -> Picture {
        if self.truth.position().distance(self.goal) < 1.0 {
            self.goal = hall.anywhere().position();
        }
        let bearing = (self.goal - self.truth.position()).to_angle();
        let turn_rad = wrap_angle(bearing - self.truth.yaw).clamp(-STEP_RAD, STEP_RAD);
        self.truth = self.truth * Pose::arc(STEP_M, turn_rad);
        let [scale, turn, drift] = self.biases;
        let length_m = STEP_M * (1.0 + scale) + up_to(SLIP, &mut hall.random);
        let counted_rad = turn_rad * (1.0 + turn) + drift * STEP_M + up_to(SLIP, &mut hall.random);
        self.odometry = self.odometry * Pose::arc(length_m, counted_rad);
        hall.picture(self.truth)
    }
}

fn up_to(most: f64, random: &mut Xoshiro256PlusPlus) -> f64 {
    random.random_range(-most..most)
}
