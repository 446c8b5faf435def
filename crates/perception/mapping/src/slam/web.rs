//! The keys of one or more drives, in one graph.

use geometry::{Key, Pose, Sweep};

use super::SUBMAP_KEYS;
use super::graph::Graph;
use crate::cloud::{Cloud, Echo};
use crate::fit::Estimate;

#[derive(Debug, Default)]
pub(super) struct Node {
    pub(super) sweep: Sweep,
    /// In its drive's own frame.
    pub(super) local: Pose,
}

#[derive(Debug)]
pub(super) struct Submap {
    /// `None` for a map that was there before any drive.
    pub(super) drive: Option<usize>,
    pub(super) nodes: Vec<usize>,
    /// In the frame of those nodes' local poses.
    pub(super) cloud: Cloud,
}

#[derive(Debug, Default)]
pub(super) struct Web {
    pub(super) nodes: Vec<Node>,
    /// The nodes of each drive, in order.
    pub(super) drives: Vec<Vec<usize>>,
    pub(super) submaps: Vec<Submap>,
    pub(super) graph: Graph,
}

impl Web {
    /// Adds a key to a drive, or as the first of the next one, which then starts from a pose.
    pub(super) fn add(&mut self, drive: usize, key: &Key, start: Pose) -> usize {
        self.drives.resize(self.drives.len().max(drive + 1), Vec::new());
        let last = self.drives[drive].last().copied();
        let pose = last.map_or(start, |last| self.nodes[last].local.to(key.local));
        let node = self.graph.extend(last, Estimate { pose, information: key.information.into() });
        self.nodes.push(Node { sweep: key.sweep.clone(), local: key.local });
        self.drives[drive].push(node);
        if self.drives[drive].len().is_multiple_of(SUBMAP_KEYS / 2) {
            let nodes = self.recent(drive).to_vec();
            self.submaps.push(Submap { drive: Some(drive), cloud: self.cloud(&nodes), nodes });
        }
        node
    }

    /// A drive's last submap's worth of nodes.
    pub(super) fn recent(&self, drive: usize) -> &[usize] {
        let nodes = &self.drives[drive];
        &nodes[nodes.len().saturating_sub(SUBMAP_KEYS)..]
    }

    pub(super) fn cloud(&self, nodes: &[usize]) -> Cloud {
        Cloud::new(
            nodes
                .iter()
                .flat_map(|node| Echo::all(self.nodes[*node].local, &self.nodes[*node].sweep)),
        )
    }
}
