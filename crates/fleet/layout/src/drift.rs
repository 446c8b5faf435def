//! How far odometry may have erred between two stations: it depends on the way between them by routes
//! and ties, and not on how far either is from an origin.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The metres of odometry that the error of a pose on the map is worth.
pub(crate) const MAP_WAY_M: f64 = 1.0;

/// The error after some metres of odometry, for a teacher with 2% of scale error and 0.3° of drift a
/// metre, tied to others within 2°.
pub(crate) fn margin_m(way_m: f64) -> f64 {
    0.03 * way_m + 0.002 * way_m * way_m
}

/// Dijkstra's search over stations, in millimetres, with room that is reused from search to search.
pub(crate) struct Ways<'a> {
    adjacent: &'a [Vec<(usize, u32)>],
    way_mm: Vec<u32>,
    touched: Vec<usize>,
    open: BinaryHeap<Reverse<(u32, usize)>>,
}

impl<'a> Ways<'a> {
    pub(crate) fn new(adjacent: &'a [Vec<(usize, u32)>]) -> Self {
        Self {
            adjacent,
            way_mm: vec![u32::MAX; adjacent.len()],
            touched: Vec::new(),
            open: BinaryHeap::new(),
        }
    }

    pub(crate) fn start_at(&mut self, station: usize) {
        self.touched.drain(..).for_each(|touched| self.way_mm[touched] = u32::MAX);
        self.open.clear();
        self.reach(station, 0);
    }

    /// The metres from the start to a station, or `most_m` if it is at least that far.
    pub(crate) fn metres_to(&mut self, station: usize, most_m: f64) -> f64 {
        while let Some(&Reverse((way_mm, next))) = self.open.peek()
            && way_mm < self.way_mm[station].min((most_m * 1000.0) as u32)
        {
            self.open.pop();
            if way_mm == self.way_mm[next] {
                self.adjacent[next]
                    .iter()
                    .for_each(|&(to, step_mm)| self.reach(to, way_mm.saturating_add(step_mm)));
            }
        }
        (f64::from(self.way_mm[station]) / 1000.0).min(most_m)
    }

    fn reach(&mut self, station: usize, way_mm: u32) {
        if way_mm < self.way_mm[station] {
            self.way_mm[station] = way_mm;
            self.touched.push(station);
            self.open.push(Reverse((way_mm, station)));
        }
    }
}
