//! How much room there is sure to be between robots at any two stations.

use std::collections::HashMap;

use crate::Layout;
use crate::drift::{Ways, margin_m};

/// What is kept between two shells besides the margin for drift: each robot may stand a quarter of a
/// metre from its station, and a few centimetres off its line.
pub(crate) const CLEARANCE_M: f64 = 0.55;
/// Stations with a longer way between them count as this far apart, which gives a margin of 2 m. Were
/// it to grow on, every corridor of a large building would exclude its neighbours through the wall.
const LONGEST_WAY_M: f64 = 25.0;
/// Routes that leave a hinge at an unknown angle may be together for this far.
const HINGE_REACH_M: f64 = 4.0;

impl Layout {
    /// Each pair of stations whose gap is under `reach_m`, with that gap, unless both lie on the map.
    pub(crate) fn gaps(&self, reach_m: f64) -> Vec<(usize, usize, f64)> {
        let drifts = |station: usize| self.stations[station].on_map.is_none();
        let (mut gaps, mut ways, mut index) = (Vec::new(), Ways::new(&self.adjacent), None);
        for a in (0..self.stations.len()).filter(|station| drifts(*station)) {
            let index = index.get_or_insert_with(|| {
                StationIndex::new(self, reach_m + CLEARANCE_M + margin_m(LONGEST_WAY_M))
            });
            ways.start_at(a);
            for (b, distance_m) in index.around(a).filter(|(b, _)| *b > a || !drifts(*b)) {
                let gap_m = distance_m - CLEARANCE_M - margin_m(ways.metres_to(b, LONGEST_WAY_M));
                gaps.extend((gap_m < reach_m).then_some((a, b, gap_m)));
            }
        }
        self.hinges.iter().for_each(|hinge| gaps.extend(self.gaps_across(hinge)));
        gaps
    }

    /// Across a hinge, stations that are equally far from it may be the same spot. Other places are
    /// taken to be clear, or a robot that stood at one would block all that leave the hinge.
    fn gaps_across(&self, hinge: &[usize]) -> Vec<(usize, usize, f64)> {
        let spoke = |&end: &usize| {
            let (hub, range) =
                (self.stations[end], self.routes[&self.stations[end].position.route].clone());
            let is_near = move |at: &usize| {
                (self.stations[*at].position.along_m - hub.position.along_m).abs() < HINGE_REACH_M
            };
            let stations = (range.start + 1..range.end - 1).filter(is_near).chain([end]);
            stations.map(move |at| (at, self.stations[at].pose.distance(hub.pose)))
        };
        let frame = |station: usize| self.stations[station].frame;
        let pairs = hinge
            .iter()
            .flat_map(|a| hinge.iter().map(move |b| (a, b)))
            .filter(|(a, b)| frame(**a) < frame(**b));
        let gap = |(a, a_m): (usize, f64), (b, b_m): (usize, f64)| {
            (a, b, (a_m - b_m).abs() - CLEARANCE_M)
        };
        pairs
            .flat_map(|(a, b)| spoke(a).flat_map(move |a| spoke(b).map(move |b| gap(a, b))))
            .collect()
    }

    /// The stations that may be within `radius_m` of one, across hinges too.
    pub(crate) fn within(&self, station: usize, radius_m: f64) -> Vec<usize> {
        let centre = self.stations[station];
        // Each disc is in one frame, and no frame is entered twice.
        let mut discs = vec![(centre, radius_m)];
        let mut found = Vec::new();
        for next in 0.. {
            let Some(&(centre, radius_m)) = discs.get(next) else { break };
            let left_m = |at: usize| {
                Some(radius_m - self.stations[at].pose.distance(centre.pose))
                    .filter(|left_m| *left_m >= 0.0 && self.stations[at].frame == centre.frame)
            };
            found.extend((0..self.stations.len()).filter(|at| left_m(*at).is_some()));
            for hinge in &self.hinges {
                let Some(left_m) = hinge.iter().find_map(|end| left_m(*end)) else { continue };
                for end in hinge.iter().map(|end| self.stations[*end]) {
                    if discs.iter().all(|(known, _)| known.frame != end.frame) {
                        discs.push((end, left_m));
                    }
                }
            }
        }
        found
    }
}

/// Stations by frame and square, to find those within one square's side of each other.
pub(crate) struct StationIndex<'a> {
    layout: &'a Layout,
    side_m: f64,
    squares: HashMap<(usize, [i32; 2]), Vec<usize>>,
}

impl<'a> StationIndex<'a> {
    pub(crate) fn new(layout: &'a Layout, side_m: f64) -> Self {
        let mut index = Self { layout, side_m, squares: HashMap::new() };
        for station in 0..layout.stations.len() {
            let square = index.square(station);
            index.squares.entry(square).or_default().push(station);
        }
        index
    }

    fn square(&self, station: usize) -> (usize, [i32; 2]) {
        let station = self.layout.stations[station];
        (station.frame, (station.pose.position() / self.side_m).floor().as_ivec2().to_array())
    }

    /// With the distance to each.
    pub(crate) fn around(&self, station: usize) -> impl Iterator<Item = (usize, f64)> {
        let ((frame, [x, y]), stations) = (self.square(station), &self.layout.stations);
        let squares = (-1..=1).flat_map(move |i| {
            (-1..=1).map(move |j| (frame, [x.wrapping_add(i), y.wrapping_add(j)]))
        });
        let others = squares.filter_map(|square| self.squares.get(&square)).flatten();
        others
            .map(move |&other| (other, stations[other].pose.distance(stations[station].pose)))
            .filter(|(_, distance_m)| *distance_m <= self.side_m)
    }
}
