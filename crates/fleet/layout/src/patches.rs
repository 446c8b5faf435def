//! Sorting stations into the cells of floor that robots hold, and finding the gaps between those.
//!
//! Little drift comes between routes that lie on the map, or that are tied by their views. Where such routes share a
//! corridor they share its patches of floor, and only patches are compared. All the stations at a place are one cell.
//! Each station of a lane has a patch of its own, with the spine of the vehicles there.

use std::collections::BTreeMap;

use geometry::Point;
use rustc_hash::FxHashMap;
use traffic::{Cell, Cells, Traffic};

use crate::drift::{MAP_WAY_M, Ways, margin_m};
use crate::hinges::CLEARANCE_M;
use crate::sizes::Spine;
use crate::squares::Squares;
use crate::{Layout, Site, Sizes};

/// Stations share a patch within a square of this side. It is half the way from one station to the next, which is as
/// exactly as a robot is placed anyway.
const SQUARE_M: f64 = 0.25;
/// Off the map, they must also have a shorter way than this between them: a few ties by views, and none by a pair.
const TIED_WAY_M: f64 = 1.9;
/// A longer way between two stations counts as this long, which gives a margin of 2 m. Were the margin to grow on,
/// every corridor of a large building would exclude its neighbours through the wall.
const LONGEST_WAY_M: f64 = 25.0;

/// The cells of a layout, for robots up to a size.
#[derive(Debug, Default)]
pub(crate) struct Patches {
    pub(crate) cells: Cells,
    /// The cell of each station.
    pub(crate) station_cells: Vec<Cell>,
}

/// Stations of one frame that are about one spot.
struct Patch {
    cell: Cell,
    is_at_a_place: bool,
    is_on_map: bool,
    frame: usize,
    /// Its first station, and the longest way from that to another of its own.
    station: usize,
    way_m: f64,
    /// The corners of the least rectangle that holds its stations.
    least: Point,
    most: Point,
    spine: Option<Spine>,
}

impl Patch {
    fn distance(&self, other: &Self) -> f64 {
        if self.spine.or(other.spine).is_none() {
            return (self.least - other.most)
                .max(other.least - self.most)
                .max(Point::ZERO)
                .length();
        }
        let [(own, own_m), (theirs, theirs_m)] = [self, other].map(|patch| {
            let square =
                Spine { half: Point::ZERO, spread_m: patch.least.distance(patch.most) / 2.0 };
            let spine = patch.spine.unwrap_or(square);
            (spine.at(patch.least.midpoint(patch.most)), spine.spread_m)
        });
        own.gap(theirs) - own_m - theirs_m
    }
}

impl Patches {
    pub(crate) fn new(site: &Site, layout: &Layout, sizes: &Sizes) -> Self {
        let mut sorted = Self::default();
        let spines = sizes.spines(site, layout);
        let patches = sorted.sort_into_patches(layout, &spines);
        let reach_m = 2.0 * (sizes.radius_m + Traffic::MAX_ASIDE_M);
        let cell = |station: usize| sorted.station_cells[station];
        let spine_m = |station: usize| spines.get(&station).map_or(0.0, |spine| spine.reach_m());
        let across_hinges = layout
            .gaps_across_hinges()
            .map(|(a, b, gap_m)| (cell(a), cell(b), (gap_m - spine_m(a) - spine_m(b)) as f32));
        sorted.cells.add_gaps(gaps(layout, &patches, reach_m).into_iter().chain(across_hinges));
        sorted
    }

    /// Also gives each station its cell.
    fn sort_into_patches(
        &mut self,
        layout: &Layout,
        spines: &BTreeMap<usize, Spine>,
    ) -> Vec<Patch> {
        let mut place_cells = FxHashMap::default();
        for stations in layout.places.values() {
            let cell = self.cells.add();
            place_cells.extend(stations.iter().map(|station| (*station, cell)));
        }
        let (mut patches, mut squares) = (Vec::<Patch>::new(), Squares::new(SQUARE_M));
        let mut ways = Ways::new(&layout.adjacent);
        for (index, station) in layout.stations.iter().enumerate() {
            let (at, frame) = (station.on_map.unwrap_or(station.pose).position(), station.frame);
            let (place_cell, is_on_map) = (place_cells.get(&index), station.on_map.is_some());
            let spine = spines.get(&index).copied();
            ways.start_at(index);
            let shared = squares.at(frame, at).find_map(|other| {
                let patch = &patches[other];
                let is_alike = patch.is_on_map == is_on_map
                    && spine.or(patch.spine).is_none()
                    && patch.is_at_a_place.then_some(&patch.cell) == place_cell;
                let way_m = is_alike.then(|| match is_on_map {
                    true => 0.0,
                    false => ways.metres_to(patch.station, 2.0 * TIED_WAY_M),
                })?;
                (way_m < TIED_WAY_M).then_some((other, way_m))
            });
            let (number, way_m) = shared.unwrap_or_else(|| {
                squares.add(frame, at, patches.len());
                patches.push(Patch {
                    cell: place_cell.copied().unwrap_or_else(|| self.cells.add()),
                    is_at_a_place: place_cell.is_some(),
                    is_on_map,
                    frame,
                    station: index,
                    way_m: 0.0,
                    least: at,
                    most: at,
                    spine,
                });
                (patches.len() - 1, 0.0)
            });
            let patch = &mut patches[number];
            (patch.least, patch.most) = (patch.least.min(at), patch.most.max(at));
            patch.way_m = patch.way_m.max(way_m);
            self.station_cells.push(patch.cell);
        }
        patches
    }
}

/// The cells of each pair of patches whose gap is under `reach_m`, with that gap.
fn gaps(layout: &Layout, patches: &[Patch], reach_m: f64) -> Vec<(Cell, Cell, f32)> {
    let map_way_m = 2.0 * MAP_WAY_M;
    let longest_way_m =
        if patches.iter().all(|patch| patch.is_on_map) { map_way_m } else { LONGEST_WAY_M };
    let spine_m = patches.iter().filter_map(|it| it.spine).map(Spine::reach_m).fold(0.0, f64::max);
    let side_m = reach_m + CLEARANCE_M + margin_m(longest_way_m) + SQUARE_M + 2.0 * spine_m;
    let (mut earlier, mut ways) = (Squares::new(side_m), Ways::new(&layout.adjacent));
    let mut gaps = Vec::new();
    for (number, patch) in patches.iter().enumerate() {
        ways.start_at(patch.station);
        let others = earlier.around(patch.frame, patch.least).map(|other| &patches[other]);
        for other in others.filter(|it| it.cell != patch.cell && patch.distance(it) < side_m) {
            let way_m = match patch.is_on_map && other.is_on_map {
                true => map_way_m,
                false => ways.metres_to(other.station, LONGEST_WAY_M) + patch.way_m + other.way_m,
            };
            let gap_m = patch.distance(other) - CLEARANCE_M - margin_m(way_m.min(LONGEST_WAY_M));
            gaps.extend((gap_m < reach_m).then_some((other.cell, patch.cell, gap_m as f32)));
        }
        earlier.add(patch.frame, patch.least, number);
    }
    gaps
}
