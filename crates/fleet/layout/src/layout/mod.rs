//! Where every station of every route lies, and what follows from that.

mod anchoring;
mod solving;

use std::collections::BTreeMap;
use std::ops::Range;

use geometry::Pose;
use model::{Name, RouteId, RoutePosition};

use crate::drift::{Ways, margin_m};
use crate::{Spot, Tie};

/// A tie may disagree with the layout by this much more than drift explains.
const TOLERANCE_M: f64 = 1.0;
const TOLERANCE_RAD: f64 = 0.5;
/// Over a longer way, drift could explain anything.
const LONGEST_WAY_M: f64 = 200.0;

/// A spot of a route, one every half metre.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Station {
    pub(crate) position: RoutePosition,
    /// In its route's odometry frame.
    taught: Pose,
    /// In its frame of the layout.
    pub(crate) pose: Pose,
    pub(crate) frame: usize,
    pub(crate) on_map: Option<Pose>,
}

/// Where the routes of a site lie.
#[derive(Debug, Default)]
pub struct Layout {
    pub(crate) stations: Vec<Station>,
    pub(crate) routes: BTreeMap<RouteId, Range<usize>>,
    /// The floor of each route. No frame has routes of two floors.
    floors: BTreeMap<RouteId, Name>,
    /// The frame of each floor's map, where a route lies on that.
    map_frames: BTreeMap<Name, usize>,
    /// The stations at each place that a route touches.
    pub(crate) places: BTreeMap<Name, Vec<usize>>,
    /// Groups of stations that are one spot: those of each place, and of each operator's junction.
    pub(crate) hinges: Vec<Vec<usize>>,
    /// The stations that each is linked to, and the millimetres of odometry that the link is worth.
    pub(crate) adjacent: Vec<Vec<(usize, u32)>>,
}

impl Layout {
    /// A route's frame, counted from 0, and its stations' poses in it.
    pub fn line(&self, route: RouteId) -> Option<(usize, Vec<Pose>)> {
        let stations = &self.stations[self.routes.get(&route)?.clone()];
        Some((stations[0].frame, stations.iter().map(|station| station.pose).collect()))
    }

    /// A spot's frame, and its pose in that. At a place, the heading is that of some route there.
    pub fn locate(&self, spot: &Spot) -> Option<(usize, Pose)> {
        let (first, second, share) = match spot {
            Spot::At(place) => self.places.get(place)?.first().map(|&end| (end, end, 0.0))?,
            Spot::On(position) => {
                let range = self.routes.get(&position.route)?;
                let steps = position.along_m / self.stations[range.start + 1].position.along_m;
                let before = (steps as usize).min(range.len() - 2);
                (range.start + before, range.start + before + 1, steps - before as f64)
            }
        };
        let [first, second] = [first, second].map(|station| self.stations[station]);
        Some((first.frame, first.pose.lerp(second.pose, share.clamp(0.0, 1.0))))
    }

    /// The same for a pose in the frame of a route's odometry, by how that lies at one of its spots.
    pub fn locate_taught(&self, near: RoutePosition, pose: Pose) -> Option<(usize, Pose)> {
        let station = self.stations[self.station(near)?];
        Some((station.frame, station.pose * station.taught.to(pose)))
    }

    /// How far the distance between two stations may be wrong.
    pub(crate) fn tolerance_m(&self, [from, to]: [usize; 2]) -> f64 {
        let mut ways = Ways::new(&self.adjacent);
        ways.start_at(from);
        TOLERANCE_M + margin_m(ways.metres_to(to, LONGEST_WAY_M))
    }

    /// The frame that is a floor's map, if any route lies on that.
    pub fn map_frame(&self, floor: &Name) -> Option<usize> {
        self.map_frames.get(floor).copied()
    }

    /// The floor that a route is on.
    pub fn floor(&self, route: RouteId) -> Option<&Name> {
        self.floors.get(&route)
    }

    /// The routes that begin or end at a place.
    pub(crate) fn routes_at(&self, place: &Name) -> impl Iterator<Item = RouteId> {
        self.places.get(place).into_iter().flatten().map(|end| self.stations[*end].position.route)
    }

    /// The places at which routes of one floor meet at an unknown angle.
    pub fn loose_places(&self) -> impl Iterator<Item = &Name> {
        let is_loose = |ends: &[usize]| {
            let frame = |end: usize| self.stations[end].frame;
            let is_apart = |a: usize, b: usize| frame(a) != frame(b) && self.share_a_floor([a, b]);
            ends.iter().any(|a| ends.iter().any(|b| is_apart(*a, *b)))
        };
        self.places.iter().filter(move |(_, ends)| is_loose(ends)).map(|(name, _)| name)
    }

    /// The distance between two spots, if they are in one frame.
    pub fn apart_m(&self, spots: [RoutePosition; 2]) -> Option<f64> {
        let [a, b] = [self.station(spots[0])?, self.station(spots[1])?].map(|at| self.stations[at]);
        (a.frame == b.frame).then(|| a.pose.distance(b.pose))
    }

    /// The station that is nearest to a spot of a route.
    pub(crate) fn station(&self, position: RoutePosition) -> Option<usize> {
        let range = self.routes.get(&position.route)?;
        let step_m = self.stations[range.start + 1].position.along_m;
        Some(range.start + ((position.along_m / step_m).round() as usize).min(range.len() - 1))
    }

    /// Whether a tie could be true, given all the others.
    pub(crate) fn allows(&self, tie: &Tie) -> bool {
        let ([Some(a), Some(b)], Some(frame)) =
            (tie.ends.map(|end| self.station(end)), tie.first_from_second)
        else {
            return false;
        };
        let (first, second) = (self.stations[a], self.stations[b]);
        // How the second station's frame would have to move.
        let shift = first.pose * first.taught.to(frame * second.taught) * second.pose.inverse();
        let tolerance_m = self.tolerance_m([a, b]);
        let meet =
            |here: &Station, there: &Station| here.pose.distance(shift * there.pose) < tolerance_m;
        if first.frame == second.frame {
            return meet(&second, &second) && shift.yaw.abs() < TOLERANCE_RAD;
        }
        self.hinges.iter().all(|hinge| {
            let end =
                |frame| hinge.iter().map(|end| &self.stations[*end]).find(|end| end.frame == frame);
            end(first.frame).zip(end(second.frame)).is_none_or(|(here, there)| meet(here, there))
        })
    }

    fn share_a_floor(&self, stations: [usize; 2]) -> bool {
        let [a, b] = stations.map(|station| self.floor(self.stations[station].position.route));
        a == b
    }

    /// For each floor, the stations that lie on its map, with the map's frame from the odometry frame of each.
    fn pinned(&self) -> BTreeMap<Name, Vec<(usize, Pose)>> {
        let mut pinned = BTreeMap::<Name, Vec<_>>::new();
        for (route, range) in &self.routes {
            let on_map = range.clone().filter_map(|index| {
                let station = self.stations[index];
                Some((index, station.on_map? * station.taught.inverse()))
            });
            pinned.entry(self.floors[route].clone()).or_default().extend(on_map);
        }
        pinned
    }
}
