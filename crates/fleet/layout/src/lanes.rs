//! Sorting stations into the cells of floor that robots hold.
//!
//! No drift comes between routes that lie on the map, so those that share a corridor share its cells, and are never
//! compared with each other. Any other station has a cell of its own, since its margin to each neighbour depends on
//! the way between the two. All the stations at a place are one cell.

use std::collections::BTreeMap;

use geometry::Point;
use rustc_hash::FxHashMap;
use traffic::{Cell, Cells, Traffic};

use crate::Layout;
use crate::drift::{MAP_WAY_M, margin_m};
use crate::gaps::CLEARANCE_M;

/// Stations on the map share a cell within a square of this side. It is half the way from one station to the next,
/// which is as exactly as a robot is placed anyway.
const SQUARE_M: f64 = 0.25;

/// The cells of a layout, for robots up to a size.
#[derive(Debug, Default)]
pub(crate) struct Lanes {
    pub(crate) cells: Cells,
    /// Of each station.
    pub(crate) station_cells: Vec<Cell>,
}

/// The least rectangle that holds a cell's stations on the map.
#[derive(Clone, Copy)]
struct Bounds {
    least: Point,
    most: Point,
}

impl Bounds {
    fn distance(self, other: Self) -> f64 {
        (self.least - other.most).max(other.least - self.most).max(Point::ZERO).length()
    }
}

impl Lanes {
    pub(crate) fn new(layout: &Layout, largest_radius_m: f64) -> Self {
        let (mut cells, mut at_places, mut squares) =
            (Cells::default(), FxHashMap::default(), FxHashMap::default());
        for stations in layout.places.values() {
            let cell = cells.add();
            at_places.extend(stations.iter().map(|station| (*station, cell)));
        }
        let (mut station_cells, mut on_map) = (Vec::new(), BTreeMap::<Cell, Bounds>::new());
        for (index, station) in layout.stations.iter().enumerate() {
            let at = station.on_map.map(|pose| pose.position());
            let cell = match (at_places.get(&index), at) {
                (Some(cell), _) => *cell,
                (None, Some(at)) => {
                    *squares.entry(square(at, SQUARE_M)).or_insert_with(|| cells.add())
                }
                (None, None) => cells.add(),
            };
            if let Some(at) = at {
                let bounds = on_map.entry(cell).or_insert(Bounds { least: at, most: at });
                *bounds = Bounds { least: bounds.least.min(at), most: bounds.most.max(at) };
            }
            station_cells.push(cell);
        }
        let reach_m = 2.0 * (largest_radius_m + Traffic::MAX_ASIDE_M);
        let drifting = layout
            .gaps(reach_m)
            .into_iter()
            .map(|(a, b, gap_m)| (station_cells[a], station_cells[b], gap_m as f32));
        cells.add_gaps(drifting.chain(gaps_on_map(&on_map, reach_m)));
        Self { cells, station_cells }
    }
}

/// Each pair of cells on the map whose gap is under `reach_m`, with that gap.
fn gaps_on_map(cells: &BTreeMap<Cell, Bounds>, reach_m: f64) -> Vec<(Cell, Cell, f32)> {
    let kept_m = CLEARANCE_M + margin_m(2.0 * MAP_WAY_M);
    let widest_m = cells.values().map(|it| (it.most - it.least).max_element()).fold(0.0, f64::max);
    let side_m = reach_m + kept_m + widest_m;
    // Each cell is compared with the earlier ones in the nine blocks around it.
    let (mut blocks, mut gaps) =
        (FxHashMap::<[i32; 2], Vec<(Cell, Bounds)>>::default(), Vec::new());
    for (&cell, &bounds) in cells {
        let [x, y] = square(bounds.least, side_m);
        let around =
            (-1..=1).flat_map(|i| (-1..=1).map(move |j| [x.wrapping_add(i), y.wrapping_add(j)]));
        for &(other, its) in around.filter_map(|block| blocks.get(&block)).flatten() {
            let gap_m = bounds.distance(its) - kept_m;
            gaps.extend((gap_m < reach_m).then_some((other, cell, gap_m as f32)));
        }
        blocks.entry([x, y]).or_default().push((cell, bounds));
    }
    gaps
}

fn square(at: Point, side_m: f64) -> [i32; 2] {
    (at / side_m).floor().as_ivec2().to_array()
}
