//! Finding that the robot is where it has been, or another has.
//!
//! The window to search grows with the drive that separates two keys in the graph. A match that would move
//! the robot far must have no rival in that window, and must be found a second time, further on.

use std::cell::LazyCell;

use geometry::Pose;
use rayon::prelude::*;

use super::graph::{Edge, Graph};
use super::humbled;
use super::web::{Node, Submap, Web};
use crate::cloud::{Echo, thinned};
use crate::fit::{Estimate, NARROW, WIDE, fit};
use crate::search::{PoseSearch, Window};

/// Every so many keys, the echoes of the last few are sought in some submaps.
const PERIOD_KEYS: usize = 3;
const SOUGHT_KEYS: usize = 6;
const SUBMAPS_AT_ONCE: usize = 4;
/// A submap is worth trying if one of its keys may be this near.
const NEAR_M: f64 = 4.0;
/// Drift for each metre of the graph, well above what fitting has, and the most that is searched.
const DRIFT_M: (f64, f64) = (0.04, 20.0);
const DRIFT_RAD: (f64, f64) = (0.002, 0.6);
/// Within this, fitting finds the match without a search, and it needs no second opinion.
const CLOSE_M: f64 = 0.4;
const CLOSE_RAD: f64 = 0.04;
const LEAST_SCORE: f64 = 0.5;
/// A rival scores at least this share of the best.
const RIVALRY: f64 = 0.9;
const LEAST_EXPLAINED: f64 = 0.55;
/// A match waits for this many keys to be confirmed.
const PATIENCE_KEYS: usize = 60;
/// The graph is relaxed when a closure would move the robot this far, or when this many have been added.
const STRAIN_M: f64 = 0.15;
const UNRELAXED: usize = 60;

#[derive(Debug, Default)]
pub(super) struct Closer {
    /// The closures that await confirmation, each with the index of its key.
    unconfirmed: Vec<(usize, Edge)>,
    unrelaxed: usize,
}

struct Candidate<'a> {
    submap: &'a Submap,
    nearest_key: usize,
    apart_m: f64,
    drive_m: f64,
}

impl Closer {
    /// Looks for a drive's key with an index in the submaps that are wanted, and returns the closures that it adds.
    pub(super) fn handle_key(
        &mut self,
        web: &mut Web,
        (drive, index): (usize, usize),
        is_wanted: impl Fn(&Submap) -> bool,
    ) -> Vec<Edge> {
        if !index.is_multiple_of(PERIOD_KEYS) {
            return Vec::new();
        }
        let Web { nodes, drives, submaps, graph } = web;
        let latest = drives[drive][index];
        let (candidates, here) = (
            candidates(submaps.iter().filter(|it| is_wanted(it)), graph, latest),
            nodes[latest].local,
        );
        let sought =
            drives[drive][..=index].iter().rev().take(SOUGHT_KEYS).map(|node| &nodes[*node]);
        let echoes =
            thinned(sought.flat_map(|node| Echo::all(here.to(node.local), &node.sweep)), 0.12);
        let edges: Vec<Edge> = candidates
            .par_iter()
            .filter_map(|candidate| candidate.try_match(nodes, latest, &echoes, graph))
            .collect();

        self.unconfirmed.retain(|(then, _)| then + PATIENCE_KEYS > index);
        let mut closed = Vec::new();
        for edge in edges {
            let implied = |edge: &Edge| {
                graph.poses[edge.from] * edge.seen.pose * nodes[edge.to].local.to(here)
            };
            let (said, believed) = (implied(&edge), graph.poses[latest]);
            let agrees = |(then, earlier): &mut (usize, Edge)| {
                *then + SOUGHT_KEYS <= index && are_close(implied(earlier), said)
            };
            let confirmed =
                Vec::from_iter(self.unconfirmed.extract_if(.., agrees).map(|(_, edge)| edge));
            match confirmed.is_empty() && !are_close(said, believed) {
                true => self.unconfirmed.push((index, edge)),
                false => closed.extend(confirmed.into_iter().chain([edge])),
            }
        }
        self.close(graph, &closed);
        closed
    }

    /// Adds closures, and relaxes the graph if it is time to.
    pub(super) fn close(&mut self, graph: &mut Graph, edges: &[Edge]) {
        let strains = |edge: &Edge| {
            (graph.poses[edge.from] * edge.seen.pose).distance(graph.poses[edge.to]) > STRAIN_M
        };
        let is_strained = edges.iter().any(strains);
        edges.iter().for_each(|edge| graph.close(*edge));
        self.unrelaxed += edges.len();
        if is_strained || self.unrelaxed >= UNRELAXED {
            self.unrelaxed = 0;
            graph.relax();
        }
    }
}

fn are_close(a: Pose, b: Pose) -> bool {
    a.distance(b) < CLOSE_M && a.to(b).yaw.abs() < CLOSE_RAD
}

/// Half are those that the graph knows least of, since a match there mends most. The rest are the nearest.
fn candidates<'a>(
    submaps: impl Iterator<Item = &'a Submap>,
    graph: &Graph,
    latest: usize,
) -> Vec<Candidate<'a>> {
    let drives_m = LazyCell::new(|| graph.drives_m(latest));
    let apart_m = |key: usize| graph.poses[key].distance(graph.poses[latest]);
    let mut all = Vec::from_iter(submaps.filter_map(|submap| {
        let nearest_key =
            submap.nodes.iter().copied().min_by(|a, b| apart_m(*a).total_cmp(&apart_m(*b)))?;
        // A map that no drive made is as near everywhere.
        let apart_m = submap.drive.map_or(0.0, |_| apart_m(nearest_key));
        let candidate = Candidate { submap, nearest_key, apart_m, drive_m: drives_m[nearest_key] };
        (apart_m < NEAR_M + candidate.drift().0).then_some(candidate)
    }));
    all.sort_by(|a, b| a.apart_m.total_cmp(&b.apart_m));
    let nearest = all.len().min(SUBMAPS_AT_ONCE / 2);
    let promise = |it: &Candidate| it.drive_m / (NEAR_M + it.apart_m);
    all[nearest..].sort_by(|a, b| promise(b).total_cmp(&promise(a)));
    all.truncate(SUBMAPS_AT_ONCE);
    all
}

impl Candidate<'_> {
    fn drift(&self) -> (f64, f64) {
        ((self.drive_m * DRIFT_M.0).min(DRIFT_M.1), (self.drive_m * DRIFT_RAD.0).min(DRIFT_RAD.1))
    }

    fn try_match(
        &self,
        keys: &[Node],
        latest: usize,
        echoes: &[Echo],
        graph: &Graph,
    ) -> Option<Edge> {
        let (cloud, (metres, radians)) = (&self.submap.cloud, self.drift());
        let mut start =
            keys[self.nearest_key].local * graph.poses[self.nearest_key].to(graph.poses[latest]);
        let mut radii_m = WIDE;
        if metres > CLOSE_M {
            let search = PoseSearch::new(
                cloud,
                &thinned(echoes.iter().copied(), 0.25),
                Window { middle: start, metres, radians },
            );
            let (best, _) = search
                .best(LEAST_SCORE)
                .filter(|(best, score)| !search.has_rival(*best, RIVALRY * score))?;
            (start, radii_m) = (best, NARROW);
        }
        let found = fit(cloud, echoes, start, Estimate::within(start, 1.0, 1.0), radii_m);
        let apart_m = |key: &usize| keys[*key].local.distance(found.estimate.pose);
        let from =
            self.submap.nodes.iter().copied().min_by(|a, b| apart_m(a).total_cmp(&apart_m(b)))?;
        let seen =
            humbled(Estimate { pose: keys[from].local.to(found.estimate.pose), ..found.estimate });
        (found.explained >= LEAST_EXPLAINED).then_some(Edge { from, to: latest, seen })
    }
}
