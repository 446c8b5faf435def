//! One robot's part of the timetable.

use std::collections::VecDeque;

use crate::{EdgeId, Node, Roadmap, Time, Track, Vehicle};

pub(crate) const FOREVER: Time = Time::MAX;

/// A small number that stands for a robot.
pub type RobotKey = usize;

/// Where a robot is to go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Trip {
    /// Where it ends, and the robot stays.
    pub goal: Node,
    /// The track to keep to.
    pub track: Option<Track>,
    /// Whether a robot that is at the goal already must leave it and come back.
    pub is_round: bool,
}

impl Trip {
    /// A trip to a goal by any way.
    pub fn to(goal: Node) -> Self {
        Self { goal, track: None, is_round: false }
    }
}

/// A robot's stay at a node. It lasts until the robot has reached the next.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Visit {
    /// Where.
    pub node: Node,
    /// How the robot gets there, unless it was there to begin with.
    pub via: Option<EdgeId>,
    /// The metres along its itineraries since it last stood.
    pub odometer_m: f64,
    /// How far from the node it may stray.
    pub aside_m: f64,
    /// When it is due.
    pub arrive: Time,
}

/// Permission to be too close to one visit of another robot, because the two were already that close when found.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Excuse {
    pub(crate) robot: RobotKey,
    pub(crate) serial: usize,
    pub(crate) apart_m: f32,
}

/// The nodes that a robot holds, and those that it is to pass.
#[derive(Debug, Clone, PartialEq)]
pub struct Itinerary {
    /// What it was planned for, unless it has been cut short.
    pub trip: Option<Trip>,
    /// Never empty.
    pub(crate) visits: VecDeque<Visit>,
    /// How many of the first visits are granted: at least one.
    pub(crate) granted: usize,
    /// The serial number of the first visit. No two visits of a robot have the same.
    pub(crate) first_serial: usize,
    pub(crate) vehicle: Vehicle,
    /// The robot may stay at any of the nodes, not just the last.
    pub(crate) is_pinned: bool,
    /// The robot that it keeps behind by sight. The two do not clash.
    pub(crate) leader: Option<RobotKey>,
    /// When the last visit ends, which is never except while a group is being planned.
    pub(crate) stays_until: Time,
    pub(crate) excuses: Vec<Excuse>,
    /// When it last reached a node, or had no grant to use.
    pub(crate) moved: Time,
    /// A repair may delay its arrival for the sake of others, but not beyond this.
    pub(crate) deadline: Time,
}

impl Itinerary {
    pub(crate) fn standing(before: Option<&Self>, vehicle: Vehicle, nodes: &[Node]) -> Self {
        let visit = |&node| Visit { node, via: None, odometer_m: 0.0, aside_m: 0.0, arrive: 0 };
        Self {
            trip: None,
            visits: nodes.iter().map(visit).collect(),
            granted: nodes.len(),
            first_serial: before.map_or(0, |before| before.first_serial + before.visits.len()),
            vehicle,
            is_pinned: false,
            leader: None,
            stays_until: FOREVER,
            excuses: Vec::new(),
            moved: FOREVER,
            deadline: FOREVER,
        }
    }

    /// Every visit that the robot has not yet left behind.
    pub fn visits(&self) -> impl DoubleEndedIterator<Item = &Visit> + Clone {
        self.visits.iter()
    }

    /// The visits that it may make now.
    pub fn grant(&self) -> impl Iterator<Item = &Visit> {
        self.visits.range(..self.granted)
    }

    /// The last visit that it has reached.
    pub fn first(&self) -> &Visit {
        &self.visits[0]
    }

    /// The last visit that it may make now.
    pub fn grant_end(&self) -> &Visit {
        &self.visits[self.granted - 1]
    }

    /// Where it stays in the end.
    pub fn last(&self) -> &Visit {
        &self.visits[self.visits.len() - 1]
    }

    /// The visits that it may not make yet.
    pub fn ungranted(&self) -> impl Iterator<Item = &Visit> {
        self.visits.range(self.granted..)
    }

    pub(crate) fn granted_part(&self) -> Self {
        Self {
            visits: self.grant().copied().collect(),
            stays_until: FOREVER,
            excuses: self.excuses.clone(),
            ..*self
        }
    }

    pub(crate) fn extend(&mut self, roadmap: &Roadmap, via: EdgeId, arrive: Time) {
        let edge = roadmap.edges()[via];
        let odometer_m = self.last().odometer_m + edge.length_m;
        self.visits.push_back(Visit {
            node: edge.to,
            via: Some(via),
            odometer_m,
            aside_m: 0.0,
            arrive,
        });
    }

    /// When the visit with this index ends.
    pub(crate) fn until(&self, index: usize) -> Time {
        self.visits
            .get(index + 1)
            .filter(|_| !self.is_pinned)
            .map_or(self.stays_until, |next| next.arrive)
    }

    pub(crate) fn excuses(&self, robot: RobotKey, serial: usize, apart_m: f32) -> bool {
        self.excuses.iter().any(|excuse| {
            (excuse.robot, excuse.serial) == (robot, serial) && apart_m >= excuse.apart_m
        })
    }
}
