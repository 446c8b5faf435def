//! SLAM by a pose graph with submaps.
//!
//! Each sweep is fitted to the last few metres of the drive. Now and then one becomes a key: a node of the
//! `graph`. Those last few metres are also kept as submaps, in which `closing` looks for later keys. A
//! [`Joint`] does the same between the drives of several robots.

mod closing;
mod graph;
mod joint;
mod web;

use geometry::{Closure, Key, Pose, Sweep};
use nalgebra::{Matrix3, Vector3};

use self::closing::Closer;
use self::graph::Edge;
pub use self::joint::Joint;
use self::web::{Submap, Web};
use crate::cloud::{Cloud, Echo, thinned};
use crate::fit::{Estimate, Fit, WIDE, fit};
use crate::motion::{Wheels, expected};
use crate::search::{PoseSearch, Window};

/// A sweep becomes a key once the robot has moved or turned this much.
const KEY_M: f64 = 0.25;
const KEY_RAD: f64 = 0.25;
/// The keys in a submap. Each overlaps the next by half.
const SUBMAP_KEYS: usize = 40;
/// Near echoes would otherwise outvote the far ones, which say most about the heading.
const SPACING_M: f64 = 0.06;
/// If a fit explains less than this share, the wheels may have slipped, and a wider window is searched.
const WELL_EXPLAINED: f64 = 0.6;
const SLIP_M: f64 = 0.5;
const SLIP_RAD: f64 = 0.5;
/// What no number of echoes can measure better than, in metres and radians.
const FLOOR: [f64; 3] = [0.005, 0.005, 0.0015];

/// Takes a robot's sweeps in order, and finds where each was taken. The first keeps its odometry pose.
#[derive(Debug, Default)]
pub struct Slam {
    wheels: Wheels,
    local: Pose,
    recent: Cloud,
    web: Web,
    closer: Closer,
    /// Each sweep's latest key, and its pose from there.
    track: Vec<(usize, Pose)>,
}

impl Slam {
    /// Takes the next sweep, and returns it if it has become a key.
    pub fn handle_sweep(&mut self, sweep: &Sweep) -> Option<Key> {
        let motion = self.wheels.motion(sweep.odometry);
        let (last_key, prior) =
            (self.web.nodes.last().map(|key| key.local), expected(self.local, motion));
        let found = match last_key {
            Some(_) => self.follow(&thinned(Echo::all(Pose::default(), sweep), SPACING_M), prior),
            None => Estimate { pose: sweep.odometry, ..prior },
        };
        self.local = found.pose;
        let moved = last_key.unwrap_or_default().to(self.local);
        let is_key =
            last_key.is_none() || moved.position().length() > KEY_M || moved.yaw.abs() > KEY_RAD;
        let key = is_key.then(|| self.add_key(sweep, found));
        self.track.push((self.web.nodes.len() - 1, if is_key { Pose::default() } else { moved }));
        key
    }

    /// The pose of the latest sweep, in the frame of the keys' local poses.
    pub fn local(&self) -> Pose {
        self.local
    }

    /// The pose of every sweep.
    pub fn finish(mut self) -> Vec<Pose> {
        self.web.graph.relax();
        self.track.iter().map(|(key, moved)| self.web.graph.poses[*key] * *moved).collect()
    }

    fn follow(&self, echoes: &[Echo], prior: Estimate) -> Estimate {
        let first = fit(&self.recent, echoes, prior.pose, prior, WIDE);
        let searched = || {
            let window = Window { middle: prior.pose, metres: SLIP_M, radians: SLIP_RAD };
            let (start, _) = PoseSearch::new(&self.recent, echoes, window).best(0.3)?;
            let second = fit(
                &self.recent,
                echoes,
                start,
                Estimate::within(prior.pose, SLIP_M / 2.0, SLIP_RAD),
                WIDE,
            );
            (second.explained > first.explained + 0.15).then_some(second)
        };
        let Fit { estimate, .. } =
            (first.explained < WELL_EXPLAINED).then(searched).flatten().unwrap_or(first);
        estimate
    }

    fn add_key(&mut self, sweep: &Sweep, found: Estimate) -> Key {
        let information = humbled(found).information.into();
        let key =
            Key { sweep: sweep.clone(), local: self.local, information, closures: Vec::new() };
        let latest = self.web.add(0, &key, self.local);
        self.recent = self.web.cloud(self.web.recent(0));
        let is_old = |submap: &Submap| {
            submap.nodes.last().is_some_and(|last| last + SUBMAP_KEYS / 2 < latest)
        };
        let closure = |Edge { from, to, seen }| Closure {
            keys_back: [from, to].map(|node| (latest - node) as u32),
            pose: seen.pose,
            information: seen.information.into(),
        };
        let closed = self.closer.handle_key(&mut self.web, (0, latest), is_old);
        Key { closures: closed.into_iter().map(closure).collect(), ..key }
    }
}

fn humbled(estimate: Estimate) -> Estimate {
    let floor = Matrix3::from_diagonal(&Vector3::from(FLOOR).map(|it| it * it));
    let covariance = estimate.information.try_inverse().unwrap_or_default() + floor;
    Estimate { information: covariance.try_inverse().unwrap_or_default(), ..estimate }
}
