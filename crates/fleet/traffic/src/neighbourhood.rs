//! The part of a roadmap in which a jam is untangled, the robots in it, and where they can wait.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::{Node, Roadmap, RobotKey, Stay, Traffic, Trip};

/// It takes in this many nodes beside the robots' ways, which is 2 km of two-way corridor.
const MAX_NODES: usize = 8000;

/// Where robots may wait for each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Waiting {
    AtPlaces,
    /// Also between them, wherever that leaves room at the next waiting spots.
    OnRoutes,
}

#[derive(Debug)]
pub(crate) struct Neighbourhood {
    /// Both are in order of nearness to the ways. The robots that have trips come first, and the others may be moved.
    nodes: IndexSet<Node, FxBuildHasher>,
    pub(crate) robots: Vec<RobotKey>,
    goals: BTreeSet<Node>,
    /// Whether it has every node that a robot could reach.
    pub(crate) is_whole: bool,
}

impl Neighbourhood {
    /// Around the shortest ways of some trips.
    pub(crate) fn new(
        traffic: &Traffic,
        trips: &[(RobotKey, Trip)],
        may_move: &dyn Fn(RobotKey) -> bool,
    ) -> Option<Self> {
        let (timetable, roadmap) = (&traffic.timetable, traffic.roadmap());
        let mut robots =
            IndexSet::<_, FxBuildHasher>::from_iter(trips.iter().map(|(robot, _)| *robot));
        let mut nodes = IndexSet::default();
        for &(robot, trip) in trips {
            let own = timetable.get(robot)?;
            nodes.extend(traffic.shortest_way(own.vehicle, own.last().node, trip.goal));
        }
        let (first, most, mut done) = (*robots.first()?, nodes.len() + MAX_NODES, 0);
        while let Some(&node) = nodes.get_index(done).filter(|_| done < most) {
            for other in timetable.encounters(first, timetable.get(first)?, node, 0.0) {
                if other.is_for_good()
                    && !other.itinerary.is_pinned
                    && may_move(other.robot)
                    && robots.insert(other.robot)
                {
                    nodes.insert(other.itinerary.last().node);
                }
            }
            nodes.extend(roadmap.adjacent(node));
            done += 1;
        }
        let goals = trips.iter().map(|(_, trip)| trip.goal).collect();
        Some(Self {
            is_whole: done == nodes.len(),
            nodes,
            robots: robots.into_iter().collect(),
            goals,
        })
    }

    pub(crate) fn contains(&self, node: Node) -> bool {
        self.nodes.contains(&node)
    }

    /// Its waiting spots, for robots up to a size. Goals are always among them.
    pub(crate) fn spots(&self, roadmap: &Roadmap, waiting: Waiting, radius_m: f64) -> Vec<Node> {
        let may_stay = |node: &Node| roadmap.stay(*node) == Stay::Unlimited;
        let is_goal = |node: &Node| self.goals.contains(&roadmap.original(*node));
        let is_named = |node: &Node| is_goal(node) || (roadmap.is_place(*node) && may_stay(node));
        let mut spots = Vec::from_iter(self.nodes.iter().copied().filter(is_named));
        if waiting == Waiting::OnRoutes {
            let mut taken = FxHashSet::from_iter(spots.iter().map(|node| roadmap.cell(*node)));
            for node in self.nodes.iter().copied().filter(may_stay) {
                if roadmap.near(node, 2.0 * radius_m).all(|near| !taken.contains(&near.cell)) {
                    taken.insert(roadmap.cell(node));
                    spots.push(node);
                }
            }
        }
        spots
    }
}
