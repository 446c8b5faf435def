//! The nodes that a leader has just passed, which the robot that follows it holds.

use std::collections::{BTreeSet, VecDeque};

use layout::Network;
use traffic::{Node, RobotKey};

/// Nodes are about this far apart, and a wake is this much longer than the gap between the two robots.
const NODE_M: f64 = 0.5;
const SLACK_M: f64 = 2.5;

/// A robot's part in a convoy.
#[derive(Debug, Default)]
pub(crate) struct Wake {
    /// While it has its leader in sight: the last nodes that the leader has reached, newest first.
    nodes: VecDeque<Node>,
    /// How far it had followed when that last grew.
    grown_at_m: f64,
    /// The last robot that followed it, which may have stopped since.
    last_follower: Option<RobotKey>,
}

impl Wake {
    /// A follower is within this of the spot that is the gap behind its leader.
    pub(crate) const UNCERTAINTY_M: f64 = 1.5;

    pub(crate) fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    pub(crate) fn begins_at(&self, node: Node) -> bool {
        self.nodes.front() == Some(&node)
    }

    /// Clears it unless every node is still there.
    pub(crate) fn keep_if_all(&mut self, is_there: impl Fn(Node) -> bool) {
        if !self.nodes.iter().copied().all(is_there) {
            self.clear();
        }
    }

    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
    }

    /// Adds the node that the leader has reached. Returns the node that is `gap_m` behind that, or else the last,
    /// and how much further back the follower is.
    pub(crate) fn extend(&mut self, node: Node, gap_m: f64, followed_m: f64) -> (Node, f64) {
        self.grown_at_m = followed_m;
        self.nodes.push_front(node);
        self.nodes.truncate(((gap_m + SLACK_M) / NODE_M) as usize + 1);
        let behind = self.nodes[((gap_m / NODE_M) as usize).min(self.nodes.len() - 1)];
        (behind, (gap_m - self.length_m()).max(0.0))
    }

    /// What the follower holds, unless the wake is empty.
    pub(crate) fn held_nodes(&self, network: &Network, gap_m: f64) -> Option<BTreeSet<Node>> {
        let (end, mut nodes) =
            (*self.nodes.back()?, BTreeSet::from_iter(self.nodes.iter().copied()));
        // Until the leader has gone far enough, its follower is somewhere beyond the wake's end.
        let beyond_m = gap_m + Self::UNCERTAINTY_M - self.length_m();
        if beyond_m > 0.0 {
            nodes.extend(network.nodes_around(end, beyond_m));
        }
        Some(nodes)
    }

    /// Notes that the robot has a new plan, along which it counts from 0.
    pub(crate) fn restart_count(&mut self) {
        self.grown_at_m = 0.0;
    }

    /// How far the follower has driven since the wake last grew.
    pub(crate) fn driven_since_m(&self, followed_m: f64) -> f64 {
        followed_m - self.grown_at_m
    }

    pub(crate) fn last_follower(&self) -> Option<RobotKey> {
        self.last_follower
    }

    pub(crate) fn set_follower(&mut self, follower: RobotKey) {
        self.last_follower = Some(follower);
    }

    fn length_m(&self) -> f64 {
        NODE_M * (self.nodes.len() - 1) as f64
    }
}
