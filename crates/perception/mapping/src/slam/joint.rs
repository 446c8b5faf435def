//! One map from the drives of several robots.
//!
//! Each robot's map has drift of its own, so laying whole maps on each other doubles their walls. Here their keys
//! share one graph, and closures between the drives bend each to agree with the others.

use std::sync::Arc;

use geometry::{Closure, Grid, Key, Point, Pose};

use super::closing::Closer;
use super::graph::Edge;
use super::web::{Node, Submap, Web};
use crate::cloud::{Cloud, Echo};
use crate::evidence::{Evidence, TooLarge, draw};
use crate::fit::Estimate;
use crate::overlay::{Layer, overlay};
use crate::traces;

const CELL_M: f64 = 0.05;
/// The map is redrawn once closures have moved a key, or a point `LEVER_M` ahead of it, by `REDRAW_M`.
const LEVER_M: f64 = 3.0;
const REDRAW_M: f64 = 0.05;
/// The keys in one part of a drive: about 15 m of driving.
const PART_KEYS: usize = 80;

/// Drives are counted from 0, in the order in which they begin.
#[derive(Debug)]
pub struct Joint {
    /// The map that the drives add to, if any. The graph's first node stands for it.
    base: Option<Arc<Grid>>,
    web: Web,
    closers: Vec<Closer>,
    evidence: Evidence,
    /// The pose at which each node was added to the evidence.
    drawn: Vec<Pose>,
}

impl Joint {
    /// The drives will add to a map, which they cannot bend, or else start from nothing.
    pub fn new(base: Option<Arc<Grid>>) -> Self {
        Self {
            base,
            web: Web::default(),
            closers: Vec::new(),
            evidence: Evidence::new(CELL_M),
            drawn: Vec::new(),
        }
    }

    /// Begins a drive whose local frame lies at a pose. Unless it is the first on no map, that must be nearly right.
    pub fn begin(&mut self, key: &Key, placement: Pose) -> usize {
        self.anchor();
        let (drive, earlier) = (self.web.drives.len(), self.web.nodes.len());
        self.closers.push(Closer::default());
        self.web.add(drive, key, placement * key.local);
        self.tether(earlier);
        drive
    }

    /// Takes a drive's next key.
    pub fn handle_key(&mut self, drive: usize, key: &Key) {
        self.web.add(drive, key, Pose::default());
        let nodes = &self.web.drives[drive];
        let edge = |&Closure { keys_back, pose, information }: &Closure| {
            let [from, to] = keys_back.map(|back| nodes.iter().nth_back(back as usize).copied());
            Some(Edge {
                from: from?,
                to: to?,
                seen: Estimate { pose, information: information.into() },
            })
        };
        let (own, index) = (Vec::from_iter(key.closures.iter().filter_map(edge)), nodes.len() - 1);
        self.closers[drive].close(&mut self.web.graph, &own);
        self.closers[drive]
            .handle_key(&mut self.web, (drive, index), |submap| submap.drive != Some(drive));
    }

    /// Lets every closure have its effect. While drives go on, those that would change little are saved up.
    pub fn settle(&mut self) {
        self.web.graph.relax();
    }

    /// How many keys a drive has.
    pub fn key_count(&self, drive: usize) -> usize {
        self.web.drives[drive].len()
    }

    /// Where a drive's local frame lies, as that holds near its latest key.
    pub fn placement(&self, drive: usize) -> Pose {
        let latest = self.web.drives[drive].last();
        latest.map_or_else(Pose::default, |node| {
            self.web.graph.poses[*node] * self.web.nodes[*node].local.inverse()
        })
    }

    /// Takes in drives that had no map to add to, and lie at a pose. They are numbered after these.
    pub fn absorb(&mut self, other: Self, pose: Pose) {
        self.anchor();
        let (first_drive, first_node) = (self.web.drives.len(), self.web.nodes.len());
        let moved =
            |nodes: Vec<usize>| Vec::from_iter(nodes.into_iter().map(|node| first_node + node));
        let Web { nodes, drives, submaps, graph } = other.web;
        self.web.nodes.extend(nodes);
        self.web.drives.extend(drives.into_iter().map(moved));
        self.web.submaps.extend(submaps.into_iter().map(|Submap { drive, nodes, cloud }| Submap {
            drive: drive.map(|drive| first_drive + drive),
            nodes: moved(nodes),
            cloud,
        }));
        self.web.graph.append(graph, pose);
        self.tether(first_node);
        for drive in first_drive..self.web.drives.len() {
            let mut closer = Closer::default();
            for index in 0..self.key_count(drive) {
                closer.handle_key(&mut self.web, (drive, index), |submap| {
                    submap.drive < Some(first_drive)
                });
            }
            self.closers.push(closer);
        }
        self.settle();
    }

    /// The map so far.
    pub fn grid(&mut self) -> Result<Grid, TooLarge> {
        let (poses, lever) = (&self.web.graph.poses, Point::X * LEVER_M);
        let has_moved = |(now, then): (&Pose, &Pose)| {
            now.distance(*then).max((*now * lever).distance(*then * lever)) > REDRAW_M
        };
        if poses.iter().zip(&self.drawn).any(has_moved) {
            (self.evidence, self.drawn) = (Evidence::new(CELL_M), Vec::new());
        }
        for (pose, node) in poses.iter().zip(&self.web.nodes).skip(self.drawn.len()) {
            self.evidence.add(*pose, &node.sweep);
            self.drawn.push(*pose);
        }
        let (driven, origin) = (self.evidence.to_grid()?, Pose::default());
        let mut map = match &self.base {
            Some(base) => overlay(
                &[Layer::firm(origin, base), Layer::fresh(origin, &driven)],
                base.resolution_m,
            )?,
            None => driven,
        };
        let keys = self.web.drives.iter().flatten();
        traces::wipe(&mut map, keys.map(|node| poses[*node].position()));
        Ok(map)
    }

    /// Maps of overlapping parts of a drive, the latest first. Each has less drift in it than the whole.
    pub fn parts(&self, drive: usize) -> impl Iterator<Item = Grid> {
        let (nodes, web) = (&self.web.drives[drive], &self.web);
        (PART_KEYS..=nodes.len()).rev().step_by(PART_KEYS / 2).filter_map(move |end| {
            let part = nodes[end - PART_KEYS..end].iter();
            draw(part.map(|node| (web.graph.poses[*node], &web.nodes[*node].sweep)), CELL_M).ok()
        })
    }

    /// Gives the map its node, when that is first needed.
    fn anchor(&mut self) {
        if let Some(base) = self.base.as_ref().filter(|_| self.web.nodes.is_empty()) {
            let node = self.web.graph.extend(None, Estimate::within(Pose::default(), 1.0, 1.0));
            self.web.nodes.push(Node::default());
            self.web.submaps.push(Submap {
                drive: None,
                nodes: vec![node],
                cloud: Cloud::new(Echo::of_walls(base)),
            });
        }
    }

    /// Ties the nodes from one on to those before it, where the two come closest. The map is wherever it has floor.
    fn tether(&mut self, first: usize) {
        let poses = &self.web.graph.poses;
        let apart_m = |&(old, new): &(usize, usize)| match &self.base {
            Some(base) if old == 0 => {
                if base.is_free(poses[new].position()) {
                    0.0
                } else {
                    f64::MAX
                }
            }
            _ => poses[old].distance(poses[new]),
        };
        let pairs = (0..first).flat_map(|old| (first..poses.len()).map(move |new| (old, new)));
        if let Some((old, new)) = pairs.min_by(|a, b| apart_m(a).total_cmp(&apart_m(b))) {
            self.web.graph.tether(old, new);
        }
    }
}
