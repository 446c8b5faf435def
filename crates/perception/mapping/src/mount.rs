//! Whether a laser's scans move as odometry says, and if not, how the laser must be mounted for them to.
//!
//! Each possible mount turns the robot's motion between two scans into the laser's own, which should lay one scan on the
//! other. Every turn of the laser is tried, upright and upside down, and the best are refined. That is hand-eye
//! calibration by search, which needs no match between the scans, and so is not misled by a corridor.

use std::f64::consts::TAU;

use geometry::{Point, Pose, Sweep, wrap_angle};

use crate::cloud::{Cloud, Echo, Shape, thinned};
use crate::fit::{Estimate, WIDE, fit};
use crate::search::{PoseSearch, Window};

/// The two scans of a pair are this many metres or radians apart: enough to show the mount, and too little for
/// odometry to drift. If they are over three times that, too many scans are missing between them.
const APART: [f64; 2] = [0.4, 0.5];
/// At most so many pairs are used from turns, and as many from straights.
const PAIRS: usize = 20;
const LEAST_ECHOES: usize = 20;
const SPACING_M: f64 = 0.15;
const REACH_M: f64 = 0.35;
/// How far an echo may miss: this many metres, and this share of its range for the error in odometry's heading.
const BLUR_M: f64 = 0.04;
const BLUR_SHARE: f64 = 0.012;
const TURNS: u32 = 24;
/// A mount that is turned by this much more is another one, and no refinement.
const OTHER_MOUNT_RAD: f64 = 0.5;
/// The score is from 0 to 1. Another mount is believed if it scores this well, and this much better than the given one.
const GOOD: f64 = 0.5;
const CLEARLY: f64 = 0.08;
/// The given mount is confirmed if every other scores this much worse.
const CONFIRMING: f64 = 0.03;
/// What a mirror, and a metre of shift, must gain. A straight drive shows neither.
const COST: f64 = 0.02;
/// Scans contradict odometry if no mount scores this well, although they fit each other with `SOUND`.
const POOR: f64 = 0.4;
const SOUND: f64 = 0.7;

/// A change to a laser's mount, about the laser's own middle.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Remount {
    /// Whether left and right are swapped first, as by turning the laser upside down about the robot's x axis.
    pub is_mirrored: bool,
    /// How far it is then turned to the left.
    pub turn_rad: f64,
    /// How far it is moved on the robot.
    pub shift: Point,
}

impl Remount {
    /// A sweep, as the laser has seen it from there.
    pub fn applied_to(self, sweep: &Sweep) -> Sweep {
        let (pose, flip) =
            (self.pose(sweep.origin), Point::new(1.0, if self.is_mirrored { -1.0 } else { 1.0 }));
        let moved = |points: &[Point]| {
            points.iter().map(|at| pose * ((*at - sweep.origin) * flip)).collect()
        };
        Sweep {
            origin: pose.position(),
            points: moved(&sweep.points),
            misses: moved(&sweep.misses),
            ..*sweep
        }
    }

    /// Whether the laser faces another way, and is not merely a little off.
    pub fn is_another_mount(self) -> bool {
        self.is_mirrored || self.turn_rad.abs() >= OTHER_MOUNT_RAD
    }

    fn pose(self, origin: Point) -> Pose {
        Pose::new(origin.x + self.shift.x, origin.y + self.shift.y, self.turn_rad)
    }
}

/// What scans say of their laser's mount.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum MountVerdict {
    /// It is as given.
    Agrees,
    /// They cannot tell.
    Unknown,
    /// They fit odometry only after this change. Wheels that are swapped or run backwards look the same.
    Wrong(Remount),
    /// They fit each other, but no mount makes them fit odometry.
    Contradiction,
}

/// From the odometry of each scan: the indices of pairs that show the mount, spread over the drive.
pub fn telling_pairs(odometry: &[Pose]) -> Vec<[usize; 2]> {
    let (mut kinds, mut start) = ([Vec::new(), Vec::new()], 0);
    for (end, pose) in odometry.iter().enumerate() {
        let motion = odometry[start].to(*pose);
        let shares = [motion.position().length() / APART[0], motion.yaw.abs() / APART[1]];
        if shares[0].max(shares[1]) >= 1.0 {
            kinds[usize::from(shares[1] > 0.5)]
                .extend((shares[0].max(shares[1]) < 3.0).then_some([start, end]));
            start = end;
        }
    }
    kinds
        .iter()
        .flat_map(|pairs| pairs.iter().step_by(pairs.len().div_ceil(PAIRS).max(1)))
        .copied()
        .collect()
}

/// Two scans, each from its laser's middle.
struct Pair {
    first: Cloud,
    second: Vec<Echo>,
    origin: Point,
    motion: Pose,
}

impl Pair {
    fn of([first, second]: &[Sweep; 2]) -> Option<Self> {
        let echoes = |sweep: &Sweep| {
            Vec::from_iter(Echo::all(Pose::new(-sweep.origin.x, -sweep.origin.y, 0.0), sweep))
        };
        let (origin, motion) = (first.origin, first.odometry.to(second.odometry));
        let pair = Self {
            first: Cloud::new(echoes(first)),
            second: thinned(echoes(second), SPACING_M),
            origin,
            motion,
        };
        (pair.first.patches.len().min(pair.second.len()) >= LEAST_ECHOES).then_some(pair)
    }

    /// The laser's motion, in the frame that its echoes are given in.
    fn laser_motion(&self, remount: Remount) -> Pose {
        let mount = remount.pose(self.origin);
        let Pose { x, y, yaw } = mount.to(self.motion * mount);
        if remount.is_mirrored { Pose::new(x, -y, -yaw) } else { Pose::new(x, y, yaw) }
    }

    fn score(&self, motion: Pose, blur_m: impl Fn(f64) -> f64) -> f64 {
        let (shift, turn) = (motion.position(), motion.direction());
        let worth = |echo: &Echo| {
            let seen = Echo { at: shift + turn.rotate(echo.at), facing: turn.rotate(echo.facing) };
            let patch = self.first.nearest(seen, REACH_M)?;
            let miss_m = match patch.shape {
                Shape::Wall(normal) => normal.dot(seen.at - patch.at),
                Shape::Lump | Shape::Lone => seen.at.distance(patch.at),
            };
            Some((-(miss_m / blur_m(echo.at.length())).powi(2) / 2.0).exp())
        };
        self.second.iter().filter_map(worth).sum::<f64>() / self.second.len() as f64
    }

    /// How well the scans fit each other, whatever odometry says.
    fn free_score(&self) -> f64 {
        let window =
            Window { middle: Pose::default(), metres: 2.0 * APART[0], radians: 2.0 * APART[1] };
        let found = PoseSearch::new(&self.first, &self.second, window).best(0.0);
        found.map_or(0.0, |(motion, _)| self.score(motion, odometry_blur_m))
    }
}

fn odometry_blur_m(range_m: f64) -> f64 {
    BLUR_M + BLUR_SHARE * range_m
}

fn mean(pairs: &[Pair], score: impl Fn(&Pair) -> f64) -> f64 {
    pairs.iter().map(score).sum::<f64>() / pairs.len().max(1) as f64
}

fn score(pairs: &[Pair], remount: Remount) -> f64 {
    let cost = COST * (f64::from(remount.is_mirrored) + remount.shift.length());
    mean(pairs, |pair| pair.score(pair.laser_motion(remount), odometry_blur_m)) - cost
}

fn best(pairs: &[Pair], remounts: impl IntoIterator<Item = Remount>) -> (f64, Remount) {
    let scored = remounts.into_iter().map(|remount| (score(pairs, remount), remount));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}

/// By steps in each direction, which halve.
fn refined(pairs: &[Pair], mut found: (f64, Remount)) -> (f64, Remount) {
    for step in [0.16, 0.08, 0.04, 0.02, 0.01, 0.005] {
        for _ in 0..4 {
            let (_, from) = found;
            let shifted = [Point::X, Point::Y, Point::NEG_X, Point::NEG_Y]
                .map(|way| Remount { shift: from.shift + step * way, ..from });
            let turned = [step, -step]
                .map(|turn| Remount { turn_rad: wrap_angle(from.turn_rad + turn), ..from });
            match best(pairs, shifted.into_iter().chain(turned)) {
                next if next.0 > found.0 => found = next,
                _ => break,
            }
        }
    }
    found
}

/// Takes pairs of sweeps with some motion between the two of each.
pub fn check_mount(pairs: &[[Sweep; 2]]) -> MountVerdict {
    let pairs = Vec::from_iter(pairs.iter().filter_map(Pair::of));
    if pairs.len() < 2 {
        return MountVerdict::Unknown;
    }
    let turns = |is_mirrored| {
        let turn_rad = |step| wrap_angle(TAU * f64::from(step) / f64::from(TURNS));
        (0..TURNS).map(move |step| Remount {
            is_mirrored,
            turn_rad: turn_rad(step),
            shift: Point::ZERO,
        })
    };
    let given = score(&pairs, Remount::default());
    let [upright, mirrored] =
        [false, true].map(|is_mirrored| refined(&pairs, best(&pairs, turns(is_mirrored))));
    let (most, remount) = if mirrored.0 > upright.0 { mirrored } else { upright };
    let (rival, _) =
        best(&pairs, turns(false).chain(turns(true)).filter(|it| it.is_another_mount()));
    match () {
        () if most >= GOOD && most >= given + CLEARLY => MountVerdict::Wrong(remount),
        () if most < POOR && mean(&pairs, Pair::free_score) >= SOUND => MountVerdict::Contradiction,
        () if given >= GOOD && given >= rival + CONFIRMING => MountVerdict::Agrees,
        () => MountVerdict::Unknown,
    }
}

/// From 0 to 1: how exactly the two sweeps of each pair lie on each other once they are fitted. Sweeps that the robot's
/// motion has bent do not.
pub fn sharpness(pairs: &[[Sweep; 2]]) -> f64 {
    mean(&Vec::from_iter(pairs.iter().filter_map(Pair::of)), |pair| {
        let start = pair.laser_motion(Remount::default());
        let found = fit(&pair.first, &pair.second, start, Estimate::within(start, 0.3, 0.3), WIDE);
        pair.score(found.estimate.pose, |_| BLUR_M)
    })
}
