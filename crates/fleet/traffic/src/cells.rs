//! The patches of floor that robots hold, and which of them are too close together.
//!
//! Every node lies in a cell. Nodes of many routes that run along one lane can share theirs, so that the number of
//! gaps follows the floor that is used and not the number of routes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;

/// The index of a patch of floor.
pub type Cell = usize;

/// A cell that is close to another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Neighbour {
    /// The cell.
    pub cell: Cell,
    /// Robots in the two cells clash if their radii add up to more than this.
    pub gap_m: f32,
    /// How far apart the two cells really are, ignoring any one-robot zone.
    pub(crate) apart_m: f32,
}

/// The gap between cells that no two robots may hold at once, however small they are.
const NO_GAP: f32 = -100.0;

/// Each cell's neighbours. A copy shares those that it does not change.
#[derive(Debug, Clone, Default)]
pub struct Cells {
    /// Each neighbour with its gap: nearest first, beginning with the cell itself. A large site has millions.
    gaps: Vec<Arc<[(u32, f32)]>>,
    /// How far apart each of those really is, for the few cells where that is not always the gap.
    aparts: FxHashMap<Cell, Arc<[f32]>>,
}

impl Cells {
    /// Adds a cell that is near no other.
    pub fn add(&mut self) -> Cell {
        let cell = self.count();
        self.gaps.push([(cell as u32, NO_GAP)].into());
        cell
    }

    /// Says how close pairs of cells are. Of several gaps between one pair, the least counts.
    pub fn add_gaps(&mut self, gaps: impl IntoIterator<Item = (Cell, Cell, f32)>) {
        // They are sorted as small pairs, and widened one cell at a time.
        let mut pairs =
            Vec::from_iter(gaps.into_iter().map(|(a, b, gap_m)| (a as u32, b as u32, gap_m)));
        pairs.shrink_to_fit();
        let mut mirrored = pairs.iter().map(|&(a, b, gap_m)| (b, a, gap_m)).collect::<Vec<_>>();
        for list in [&mut pairs, &mut mirrored] {
            list.sort_unstable_by_key(|pair| std::cmp::Reverse(pair.0));
        }
        for cell in 0..self.count() {
            let mut more = Vec::new();
            for list in [&mut pairs, &mut mirrored] {
                while let Some((_, near, gap_m)) = list.pop_if(|pair| pair.0 as Cell == cell) {
                    more.push(Neighbour { cell: near as Cell, gap_m, apart_m: gap_m });
                }
            }
            self.extend(cell, more);
        }
    }

    /// Says that one robot at a time may be among some cells.
    pub fn add_zone(&mut self, cells: &BTreeSet<Cell>) {
        let shut = |&cell: &Cell| Neighbour { cell, gap_m: NO_GAP, apart_m: f32::INFINITY };
        cells.iter().for_each(|cell| self.extend(*cell, cells.iter().map(shut).collect()));
    }

    /// Has each of the `inner` cells clash with all that any cell of their passage does. A robot whose turn it is at
    /// one of them therefore has its turn all the way through, and onto the `rim`.
    pub fn add_passage(&mut self, inner: &BTreeSet<Cell>, rim: &BTreeSet<Cell>) {
        let all = inner.union(rim).flat_map(|cell| self.neighbours(*cell));
        let shared = once_each(all.map(|near| Neighbour { apart_m: f32::INFINITY, ..near }));
        let mut mirrored = BTreeMap::<Cell, Vec<Neighbour>>::new();
        for near in &shared {
            let back = inner.iter().map(|&cell| Neighbour { cell, ..*near });
            mirrored.entry(near.cell).or_default().extend(back);
        }
        inner.iter().for_each(|cell| self.extend(*cell, shared.clone()));
        mirrored.into_iter().for_each(|(cell, more)| self.extend(cell, more));
    }

    pub(crate) fn count(&self) -> usize {
        self.gaps.len()
    }

    /// The cells whose gap to this one is under `reach_m`, itself included, nearest first.
    pub(crate) fn near(&self, cell: Cell, reach_m: f64) -> impl Iterator<Item = Neighbour> {
        self.neighbours(cell).take_while(move |near| f64::from(near.gap_m) < reach_m)
    }

    fn neighbours(&self, cell: Cell) -> impl Iterator<Item = Neighbour> {
        let aparts = self.aparts.get(&cell);
        self.gaps[cell].iter().enumerate().map(move |(index, &(near, gap_m))| Neighbour {
            cell: near as Cell,
            gap_m,
            apart_m: aparts.map_or(gap_m, |it| it[index]),
        })
    }

    fn extend(&mut self, cell: Cell, more: Vec<Neighbour>) {
        // The old ones are in order and come first, which leaves the sort little to do.
        let mut neighbours = once_each(self.neighbours(cell).chain(more));
        neighbours.sort_by(|a, b| a.gap_m.total_cmp(&b.gap_m).then(a.cell.cmp(&b.cell)));
        self.gaps[cell] = neighbours.iter().map(|it| (it.cell as u32, it.gap_m)).collect();
        if neighbours.iter().any(|it| it.apart_m != it.gap_m) {
            self.aparts.insert(cell, neighbours.iter().map(|it| it.apart_m).collect());
        } else {
            self.aparts.remove(&cell);
        }
    }
}

/// Each neighbour where it first comes, with its least gaps.
fn once_each(neighbours: impl Iterator<Item = Neighbour>) -> Vec<Neighbour> {
    let most = neighbours.size_hint().0;
    let mut indices = FxHashMap::with_capacity_and_hasher(most, Default::default());
    let mut kept = Vec::with_capacity(most);
    for next in neighbours {
        let index = *indices.entry(next.cell).or_insert_with(|| {
            kept.push(next);
            kept.len() - 1
        });
        let Neighbour { gap_m, apart_m, .. } = &mut kept[index];
        (*gap_m, *apart_m) = (gap_m.min(next.gap_m), apart_m.min(next.apart_m));
    }
    kept
}
