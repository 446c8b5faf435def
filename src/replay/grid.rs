//! A MovingAI grid as a roadmap.

use std::collections::BTreeMap;

use formats::moving_ai::{Cell, Grid};
use traffic::{Edge, Node, Roadmap};

/// The free cells of a grid, each of which is a node.
pub(super) struct Nodes {
    cells: Vec<Cell>,
    nodes: BTreeMap<Cell, Node>,
}

impl Nodes {
    pub(super) fn new(grid: &Grid) -> Self {
        let rows = grid.free.iter().enumerate();
        let cells = rows.flat_map(|(y, row)| (0..row.len()).map(move |x| [x, y]));
        let cells: Vec<Cell> = cells.filter(|cell| grid.is_free(*cell)).collect();
        Self { nodes: cells.iter().copied().zip(0..).collect(), cells }
    }

    /// Of a free cell.
    pub(super) fn node(&self, cell: Cell) -> Node {
        self.nodes[&cell]
    }

    pub(super) fn cell(&self, node: Node) -> Cell {
        self.cells[node]
    }

    /// A robot takes one step to each of the four neighbours, and may enter a cell as another leaves it.
    pub(super) fn roadmap(&self) -> Roadmap {
        let mut roadmap = Roadmap::new(0);
        self.cells.iter().for_each(|_| _ = roadmap.add_node(0));
        for (from, &[x, y]) in self.cells.iter().enumerate() {
            let around = [[x + 1, y], [x, y + 1], [x.wrapping_sub(1), y], [x, y.wrapping_sub(1)]];
            for &to in around.iter().filter_map(|cell| self.nodes.get(cell)) {
                roadmap.add_edge(Edge {
                    from,
                    to,
                    duration: 1,
                    length_m: 1.0,
                    room_m: 0.5,
                    ..Edge::default()
                });
            }
        }
        roadmap
    }
}
