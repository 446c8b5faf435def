//! Looking up one frame from another, among the links that hold for one robot.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use glam::DVec3;

use super::{Isometry, Link};
use crate::names::{base_name, frame};

/// A sensor that is further from a base is not on it.
const LARGEST_ROBOT_M: f64 = 10.0;
/// Longer ways between two frames of a robot are not followed.
const MAX_DEPTH: usize = 64;
/// A link that moves its child this far is a robot's motion, and no joint's.
const DRIVEN_M: f64 = 1.0;
/// What REP 105 and REP 120 call a base, and the point of the floor below it.
const BASE: &str = "base_link";
const FOOTPRINT: &str = "base_footprint";

/// A link, and whether it is followed from its parent to its child.
type Step<'a> = (&'a Link, bool);

/// Links that can be followed in both directions.
#[derive(Debug)]
pub struct Tree<'a> {
    links: Vec<&'a Link>,
}

/// Whether a frame stands still while robots drive.
fn is_fixed(name: &str) -> bool {
    is_odometry(name) || matches!(base_name(name), "map" | "world" | "earth")
}

fn is_odometry(name: &str) -> bool {
    base_name(name).contains("odom")
}

impl<'a> Tree<'a> {
    pub(super) fn new(links: Vec<&'a Link>) -> Self {
        Self { links }
    }

    /// The frames that are on one robot with a frame, nearest first, each with the links that lead to it. No way
    /// leads through a fixed frame, since the next robot hangs on that too.
    fn around(&self, start: &str) -> Vec<(&'a str, Vec<Step<'a>>)> {
        let mut steps: BTreeMap<&str, Vec<Step>> = BTreeMap::new();
        for link in self.links.iter().filter(|link| !is_fixed(&link.parent)) {
            steps.entry(&link.parent).or_default().push((link, true));
            steps.entry(&link.child).or_default().push((link, false));
        }
        let Some((&start, _)) = steps.get_key_value(frame(start)) else { return Vec::new() };
        let (mut found, mut open) = (Vec::new(), VecDeque::from([(start, Vec::new())]));
        while let Some((name, way)) = open.pop_front() {
            let Entry::Occupied(next) = steps.entry(name) else { continue };
            for step @ (link, is_down) in
                next.remove().into_iter().filter(|_| way.len() < MAX_DEPTH)
            {
                let end = if is_down { &link.child } else { &link.parent };
                open.push_back((end.as_str(), [&way[..], &[step]].concat()));
            }
            found.push((name, way));
        }
        found
    }

    /// The way from one frame of a robot to another, to be looked up at any time.
    fn chain(&self, from: &str, to: &str) -> Option<Chain<'a>> {
        let way = || self.around(from).into_iter().find(|(name, _)| *name == frame(to));
        if frame(from) == frame(to) { Some(Chain(Vec::new())) } else { Some(Chain(way()?.1)) }
    }

    /// The base of the robot that a frame is on: what odometry moves, or else what has a base's usual name.
    pub fn base_of(&self, sensor: &str) -> Option<&'a str> {
        let named = |wanted: &str| {
            self.around(sensor).into_iter().map(|it| it.0).find(|name| base_name(name) == wanted)
        };
        let moved = self.odometry_of(sensor).map(|link| link.child.as_str());
        moved.or_else(|| named(BASE)).or_else(|| named(FOOTPRINT))
    }

    /// The link that is the odometry of the robot that a frame is on. If the frame is not placed on any robot, it is
    /// that of the only robot, or of the one with the frame's prefix.
    pub fn odometry_of(&self, sensor: &str) -> Option<&'a Link> {
        let moving = || {
            self.links.iter().copied().filter(|link| !link.is_static && !is_odometry(&link.child))
        };
        let mut found = Vec::from_iter(moving().filter(|link| is_odometry(&link.parent)));
        if found.is_empty() {
            found.extend(moving().filter(|link| drives(link)));
        }
        let mut own = Vec::from_iter(self.around(sensor).into_iter().map(|it| it.0));
        own.push(frame(sensor));
        let prefix = |name: &str| name.rsplit_once('/').map(|(prefix, _)| prefix.to_owned());
        let on_robot = own.iter().find_map(|name| found.iter().find(|link| link.child == *name));
        let by_prefix = || found.iter().filter(|link| prefix(&link.child) == prefix(frame(sensor)));
        let is_unprefixed = prefix(frame(sensor)).is_none();
        match (on_robot, &Vec::from_iter(by_prefix())[..], &found[..]) {
            (Some(link), ..) | (None, &[link], _) => Some(link),
            (None, _, [only]) if is_unprefixed || prefix(&only.child).is_none() => Some(only),
            _ => None,
        }
    }

    /// The way to a sensor from the base of whichever robot it is on.
    pub fn mount_of(&self, sensor: &str) -> Option<Mounting<'a>> {
        self.mount(self.base_of(sensor)?, sensor)
    }

    /// The way from the floor below a base to a sensor on it.
    pub fn mount(&self, base: &str, sensor: &str) -> Option<Mounting<'a>> {
        let footprint =
            self.around(base).into_iter().find(|(name, _)| base_name(name) == FOOTPRINT);
        let base_height_m = match footprint {
            Some((_, way)) => -Chain(way).at(Duration::ZERO)?.translation.z,
            None => {
                let odometry = self.odometry_of(base).filter(|link| link.child == frame(base));
                let height_m = odometry.and_then(|link| link.history.at(Duration::ZERO));
                // Odometry that starts higher gives an altitude.
                height_m
                    .map(|it| it.translation.z)
                    .filter(|z| (0.0..0.5).contains(z))
                    .unwrap_or(0.0)
            }
        };
        let mounting = Mounting { chain: self.chain(base, sensor)?, base_height_m };
        (mounting.at(Duration::ZERO).translation.length() < LARGEST_ROBOT_M).then_some(mounting)
    }
}

fn drives(link: &Link) -> bool {
    let mut places = link.history.samples().map(|(_, pose)| pose.translation.truncate());
    places.next().is_some_and(|start| places.any(|at| at.distance(start) > DRIVEN_M))
}

/// The links between two frames.
#[derive(Debug, Clone)]
struct Chain<'a>(Vec<Step<'a>>);

impl Chain<'_> {
    /// The first frame from the last.
    fn at(&self, time: Duration) -> Option<Isometry> {
        self.0.iter().try_fold(Isometry::IDENTITY, |so_far, (link, is_down)| {
            let pose = link.history.at(time)?;
            Some(so_far * if *is_down { pose } else { pose.inverse() })
        })
    }
}

/// How a sensor is fixed to its robot, which may be by a joint that moves.
#[derive(Debug, Clone)]
pub struct Mounting<'a> {
    chain: Chain<'a>,
    base_height_m: f64,
}

impl Mounting<'_> {
    /// The robot's frame from the sensor's, with heights from the floor.
    pub fn at(&self, time: Duration) -> Isometry {
        Isometry::from_translation(DVec3::Z * self.base_height_m)
            * self.chain.at(time).unwrap_or_default()
    }
}
