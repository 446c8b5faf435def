//! A pose graph, solved by Gauss-Newton with a sparse Cholesky factorisation. A loop closure that disagrees
//! with the rest is scaled down, after Agarwal et al.'s dynamic covariance scaling (2013).

use geometry::{Point, Pose};
use nalgebra::{Matrix3, Vector3};
use pathfinding::directed::dijkstra::dijkstra_all;
use rsparse::data::Trpl;

use crate::fit::{Estimate, pose, vector};

/// The χ² up to which a closure keeps all its weight.
const TOLERANCE: f64 = 12.0;
const MAX_STEPS: usize = 8;
const SETTLED: f64 = 1e-3;
/// What a radian of turning and a loop closure each add to distances along the graph, in centimetres of driving.
const RADIAN_CM: f64 = 100.0;
const CLOSURE_CM: u64 = 100;
/// How wrong a merge of maps may be, and the drive that could make as much drift.
const TETHER_M: f64 = 0.3;
const TETHER_RAD: f64 = 0.1;
const TETHER_CM: u64 = 500;

/// Where one node is, as seen from another.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) seen: Estimate,
}

#[derive(Debug, Default)]
pub(super) struct Graph {
    pub(super) poses: Vec<Pose>,
    /// Each with whether it is beyond doubt, as a closure is not.
    edges: Vec<(Edge, bool)>,
    /// The index of the first edge that has not yet had its chance to move the graph.
    fresh: usize,
    /// For each node, its neighbours and the centimetres to them.
    ways: Vec<Vec<(usize, u64)>>,
}

impl Graph {
    /// Adds a node that follows another, and returns it. The first of all stays at its pose.
    pub(super) fn extend(&mut self, from: Option<usize>, seen: Estimate) -> usize {
        let to = self.poses.len();
        self.poses.push(from.map(|from| self.poses[from]).unwrap_or_default() * seen.pose);
        self.ways.push(Vec::new());
        if let Some(from) = from {
            let length_cm = 100.0 * seen.pose.position().length() + RADIAN_CM * seen.pose.yaw.abs();
            self.link(Edge { from, to, seen }, length_cm as u64, true);
        }
        to
    }

    pub(super) fn close(&mut self, edge: Edge) {
        self.link(edge, CLOSURE_CM, false);
    }

    /// Holds two nodes loosely as they are now, until closures know better.
    pub(super) fn tether(&mut self, from: usize, to: usize) {
        let seen = Estimate::within(self.poses[from].to(self.poses[to]), TETHER_M, TETHER_RAD);
        self.link(Edge { from, to, seen }, TETHER_CM, true);
    }

    /// Takes in another graph that lies at a pose. Its nodes come after these.
    pub(super) fn append(&mut self, other: Self, pose: Pose) {
        let first = self.poses.len();
        let moved = |(edge, is_sure): (Edge, bool)| {
            (Edge { from: first + edge.from, to: first + edge.to, ..edge }, is_sure)
        };
        self.poses.extend(other.poses.iter().map(|own| pose * *own));
        self.edges.extend(other.edges.into_iter().map(moved));
        self.ways.extend(
            other
                .ways
                .iter()
                .map(|ways| Vec::from_iter(ways.iter().map(|(to, cm)| (first + to, *cm)))),
        );
        self.fresh = self.edges.len();
    }

    fn link(&mut self, edge: Edge, length_cm: u64, is_sure: bool) {
        self.ways[edge.from].push((edge.to, length_cm));
        self.ways[edge.to].push((edge.from, length_cm));
        self.edges.push((edge, is_sure));
    }

    /// The metres along the graph from one node to each, over which they may have drifted apart.
    pub(super) fn drives_m(&self, from: usize) -> Vec<f64> {
        let found = dijkstra_all(&from, |node| self.ways[*node].iter().copied());
        (0..self.poses.len())
            .map(|node| found.get(&node).map_or(0.0, |(_, cm)| *cm as f64 / 100.0))
            .collect()
    }

    /// A new closure is believed in full for the first steps, or no long loop could ever be closed.
    pub(super) fn relax(&mut self) {
        for step in 0..MAX_STEPS {
            let believed = if step < 2 { self.fresh } else { self.edges.len() };
            if self.step(believed).is_none_or(|largest| largest < SETTLED) {
                break;
            }
        }
        self.fresh = self.edges.len();
    }

    /// Returns the largest change.
    fn step(&mut self, believed: usize) -> Option<f64> {
        let size = 3 * self.poses.len().checked_sub(1).filter(|free| *free > 0)?;
        let (mut matrix, mut change) = (Trpl::new(), vec![0.0; size]);
        let mut diagonal = vec![Matrix3::zeros(); self.poses.len()];
        let mut put = |row: usize, column: usize, block: Matrix3<f64>| {
            for (i, j) in
                (0..9).map(|index| (index / 3, index % 3)).filter(|_| row > 0 && column > 0)
            {
                matrix.append(3 * row - 3 + i, 3 * column - 3 + j, block[(i, j)]);
            }
        };
        for (index, &(Edge { from, to, seen }, is_sure)) in self.edges.iter().enumerate() {
            let (error, [at_from, at_to]) = linearised(self.poses[from], self.poses[to], seen.pose);
            let scale =
                (2.0 * TOLERANCE / (TOLERANCE + error.dot(&(seen.information * error)))).min(1.0);
            let weight =
                seen.information * if is_sure || index >= believed { 1.0 } else { scale * scale };
            for (node, slope) in
                [(from, at_from), (to, at_to)].into_iter().filter(|(node, _)| *node > 0)
            {
                diagonal[node] += slope.transpose() * weight * slope;
                let pull = slope.transpose() * weight * error;
                change[3 * node - 3..].iter_mut().zip(&pull).for_each(|(sum, pull)| *sum -= pull);
            }
            put(from, to, at_from.transpose() * weight * at_to);
            put(to, from, at_to.transpose() * weight * at_from);
        }
        diagonal.into_iter().enumerate().for_each(|(node, block)| put(node, node, block));
        rsparse::cholsol(&matrix.to_sprs(), &mut change, 0).ok()?;
        for (node, change) in self.poses[1..].iter_mut().zip(change.as_chunks().0) {
            *node = *node * pose(Vector3::from(*change));
        }
        change.into_iter().map(f64::abs).reduce(f64::max)
    }
}

/// An edge's error, and how that changes as each of its nodes moves in its own frame.
fn linearised(from: Pose, to: Pose, seen: Pose) -> (Vector3<f64>, [Matrix3<f64>; 2]) {
    let (error, back) = (seen.to(from.to(to)), to.to(from));
    let matrix = |turn: Point, lever: Point| {
        Matrix3::new(turn.x, -turn.y, lever.y, turn.y, turn.x, -lever.x, 0.0, 0.0, 1.0)
    };
    let at_to = matrix(error.direction(), Point::ZERO);
    (vector(error), [-at_to * matrix(back.direction(), back.position()), at_to])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn true_closures_undo_drift_and_a_false_one_is_outvoted() {
        let (mut graph, side) = (Graph::default(), Pose::arc(1.0, std::f64::consts::TAU / 20.0));
        for node in 0..40usize {
            graph.extend(
                node.checked_sub(1),
                Estimate::within(side * Pose::new(0.0, 0.0, 0.01), 0.02, 0.02),
            );
        }
        let closure =
            |from, to| Edge { from, to, seen: Estimate::within(Pose::default(), 0.02, 0.02) };
        (0..20).for_each(|node| graph.close(closure(node, node + 20)));
        graph.relax();
        let before = graph.poses.clone();
        assert!(before[5].distance(before[25]) < 0.01);
        graph.close(closure(3, 25));
        graph.relax();
        assert!(before.iter().zip(&graph.poses).all(|(old, new)| old.distance(*new) < 0.05));
    }
}
