//! The spots where robots can wait, and the hops between them.

mod builder;

use super::Member;
use crate::{EdgeId, Node, Roadmap, RobotKey, Time, Vehicle};

/// The index of a spot where a robot can wait.
pub(crate) type Vertex = usize;
/// The index of a [`Hop`].
pub(crate) type HopId = usize;

/// A part of a roadmap.
pub(crate) struct Area<'a> {
    /// The nodes where robots may wait.
    pub(crate) spots: Vec<Node>,
    /// Whether they may pass a node.
    pub(crate) contains: &'a dyn Fn(Node) -> bool,
}

impl Area<'_> {
    /// Every node of a roadmap, as a waiting spot.
    pub(crate) fn whole(roadmap: &Roadmap) -> Self {
        Self {
            spots: (0..roadmap.node_count()).filter(|it| roadmap.has_node(*it)).collect(),
            contains: &|_| true,
        }
    }
}

/// The quickest way from one vertex to another that passes no third.
#[derive(Debug)]
pub(crate) struct Hop {
    pub(crate) from: Vertex,
    pub(crate) to: Vertex,
    pub(crate) duration: Time,
    pub(crate) edges: Vec<EdgeId>,
    /// The vertices that it comes near, each with its least gap.
    pub(crate) passes: Vec<(Vertex, f32)>,
    /// A hop between the same two vertices, the other way.
    pub(crate) back: Option<HopId>,
}

/// The hops that robots of one build may make, by vertex.
#[derive(Debug)]
struct Build {
    vehicle: Vehicle,
    leaving: Vec<Vec<HopId>>,
    entering: Vec<Vec<(u32, u32)>>,
}

#[derive(Debug, Default)]
pub(crate) struct Graph {
    /// Of each vertex. A robot that starts at no waiting spot, or too close to another, has a vertex that no hop leads to.
    pub(crate) nodes: Vec<Node>,
    pub(crate) hops: Vec<Hop>,
    /// Each member's key, the end of its itinerary, and its build.
    pub(crate) robots: Vec<RobotKey>,
    pub(crate) starts: Vec<Vertex>,
    build_indices: Vec<usize>,
    builds: Vec<Build>,
    /// How many nodes were looked at to make it.
    pub(crate) effort: u64,
}

impl Graph {
    /// The vertices at which a trip to a node may end.
    pub(crate) fn vertices_at(&self, roadmap: &Roadmap, goal: Node) -> Vec<Vertex> {
        (0..self.nodes.len()).filter(|vertex| roadmap.is_at(self.nodes[*vertex], goal)).collect()
    }

    /// How long some hops take, one after another.
    pub(crate) fn duration(&self, hops: &[HopId]) -> Time {
        hops.iter().map(|hop| self.hops[*hop].duration).sum()
    }

    /// The same for members that can take each other's places.
    pub(crate) fn build_index(&self, member: Member) -> usize {
        self.build_indices[member]
    }

    pub(crate) fn vehicle(&self, member: Member) -> &Vehicle {
        &self.builds[self.build_indices[member]].vehicle
    }

    /// The hops that a member may make from a vertex.
    pub(crate) fn leaving(&self, member: Member, vertex: Vertex) -> &[HopId] {
        &self.builds[self.build_indices[member]].leaving[vertex]
    }

    /// For each vertex, the hops by which a member may come to it, each after the vertex that it leaves.
    pub(crate) fn entering(&self, member: Member) -> &[Vec<(u32, u32)>] {
        &self.builds[self.build_indices[member]].entering
    }
}
