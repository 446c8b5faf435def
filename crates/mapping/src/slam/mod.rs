//! SLAM by a pose graph with submaps.
//!
//! Each sweep is fitted to the last few metres of the drive. Now and then one becomes a key: a node of the
//! `graph`. Those last few metres are also kept as submaps, in which `closing` looks for later keys.

mod closing;
mod graph;

use std::ops::Range;

use geometry::{Pose, Sweep};
use nalgebra::{Matrix3, Vector3};

use self::closing::Closer;
use self::graph::Graph;
use crate::cloud::{Cloud, Echo, thinned};
use crate::fit::{Estimate, Fit, WIDE, fit};
use crate::motion::{Wheels, expected};
use crate::search::{Search, Window};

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

#[derive(Debug)]
struct Key {
    sweep: Sweep,
    /// In the frame that fitting alone keeps, which drifts but never jumps.
    local: Pose,
}

#[derive(Debug)]
struct Submap {
    keys: Range<usize>,
    /// In the keys' local frame.
    cloud: Cloud,
}

/// Takes a robot's sweeps in order, and finds where each was taken. The first keeps its odometry pose.
#[derive(Debug, Default)]
pub struct Slam {
    wheels: Wheels,
    local: Pose,
    recent: Cloud,
    keys: Vec<Key>,
    submaps: Vec<Submap>,
    graph: Graph,
    closer: Closer,
    /// Each sweep's latest key, and its pose from there.
    track: Vec<(usize, Pose)>,
}

impl Slam {
    /// Takes the next sweep.
    pub fn handle_sweep(&mut self, sweep: &Sweep) {
        let motion = self.wheels.motion(sweep.odometry);
        let (last_key, prior) =
            (self.keys.last().map(|key| key.local), expected(self.local, motion));
        let found = match last_key {
            Some(_) => self.follow(&thinned(Echo::all(Pose::default(), sweep), SPACING_M), prior),
            None => Estimate { pose: sweep.odometry, ..prior },
        };
        self.local = found.pose;
        let mut moved = last_key.unwrap_or_default().to(self.local);
        if last_key.is_none() || moved.position().length() > KEY_M || moved.yaw.abs() > KEY_RAD {
            self.add_key(sweep, Estimate { pose: std::mem::take(&mut moved), ..found });
        }
        self.track.push((self.keys.len() - 1, moved));
    }

    /// The pose of every sweep.
    pub fn finish(mut self) -> Vec<Pose> {
        self.graph.relax();
        self.track.iter().map(|(key, moved)| self.graph.poses[*key] * *moved).collect()
    }

    fn follow(&self, echoes: &[Echo], prior: Estimate) -> Estimate {
        let first = fit(&self.recent, echoes, prior.pose, prior, WIDE);
        let searched = || {
            let window = Window { middle: prior.pose, metres: SLIP_M, radians: SLIP_RAD };
            let (start, _) = Search::new(&self.recent, echoes, window).best(0.3)?;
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

    fn add_key(&mut self, sweep: &Sweep, moved: Estimate) {
        self.keys.push(Key { sweep: sweep.clone(), local: self.local });
        self.graph.extend(humbled(moved));
        let keys = self.keys.len().saturating_sub(SUBMAP_KEYS)..self.keys.len();
        self.recent = Cloud::new(
            self.keys[keys.clone()].iter().flat_map(|key| Echo::all(key.local, &key.sweep)),
        );
        if keys.end.is_multiple_of(SUBMAP_KEYS / 2) {
            self.submaps.push(Submap { keys, cloud: self.recent.clone() });
        }
        self.closer.handle_key(&self.keys, &self.submaps, &mut self.graph);
    }
}

fn humbled(estimate: Estimate) -> Estimate {
    let floor = Matrix3::from_diagonal(&Vector3::from(FLOOR).map(|it| it * it));
    let covariance = estimate.information.try_inverse().unwrap_or_default() + floor;
    Estimate { information: covariance.try_inverse().unwrap_or_default(), ..estimate }
}
