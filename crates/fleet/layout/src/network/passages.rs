//! Where a roadmap leads through doors and into lifts.

use std::collections::{BTreeMap, BTreeSet};

use model::{Name, PlaceKind, RouteId, Stretch};
use rustc_hash::FxHashMap;
use traffic::{EdgeId, Node, Roadmap, Stay, Time};

use super::Network;
use crate::{Lift, Site};

/// A robot is in a doorway while its shell is within this of the line between the posts: half a wall's thickness, and
/// what it may stand off its node.
const DOORWAY_M: f64 = 0.35;
/// Any robot whose middle is this near to a door's line keeps the door from shutting.
const BETWEEN_POSTS_M: f64 = 0.07;
/// Two routes may disagree by this much on where a door is, so a change between them must not be taken to miss it.
const JUNCTION_SLACK_M: f64 = 0.6;
/// What planning allows for a door to open, for someone to come and open one, and for a lift's car to come.
const OPENING: Time = 3000;
const OPENING_BY_HAND: Time = 60_000;
const CALLING: Time = 20_000;

/// What must be so before a robot is granted an edge.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Barrier {
    /// The door with this name must be open.
    Door(Name),
    /// The edge leads into this lift's car. The robot must have that, with its doors open at the edge's floor.
    Boarding(Name),
    /// The edge leads out of this lift's car, whose doors must be open at the edge's floor.
    Leaving(Name),
    /// The edge is not driven: this lift carries the robot along it.
    Ride(Name),
}

/// The doors and lifts of one revision of a site.
#[derive(Debug, Default)]
pub(super) struct Passages {
    /// The spots of each route that a robot passes only if it may, in metres from the route's start.
    crossings: BTreeMap<RouteId, Vec<Crossing>>,
    barriers: FxHashMap<EdgeId, Vec<Barrier>>,
    /// The doors in whose doorways a node is, and the lift in whose car or doorway.
    doors_at: FxHashMap<Node, Vec<Name>>,
    lift_at: FxHashMap<Node, Name>,
}

#[derive(Debug)]
struct Crossing {
    barrier: Barrier,
    /// Every edge that reaches into this range has the barrier.
    from_m: f64,
    to_m: f64,
    /// What planning adds to the edge that passes `from_m`.
    wait: Time,
}

impl Crossing {
    fn is_on(&self, stretch: Stretch) -> bool {
        stretch.from_m <= self.to_m && stretch.to_m >= self.from_m
    }
}

impl Passages {
    /// Finds them on a network that has its nodes, and tells the roadmap where robots may not stand.
    pub(super) fn new(site: &Site, network: &Network, roadmap: &mut Roadmap) -> Self {
        let mut passages = Self::default();
        passages.add_doors(site, network);
        for (name, lift) in &site.building.lifts {
            passages.add_lift(name, lift, site, network);
            let own = passages.lift_at.iter().filter(|(_, its)| *its == name);
            let cells = own.map(|(node, _)| roadmap.cell(*node)).collect();
            roadmap.cells_mut().add_zone(&cells);
        }
        passages.doors_at.keys().for_each(|node| roadmap.set_stay(*node, Stay::Never));
        for node in passages.lift_at.keys().copied() {
            let is_car = network.kind(node).is_some();
            roadmap.set_stay(node, if is_car { Stay::Passing } else { Stay::Never });
        }
        passages
    }

    /// Notes what a new edge along a stretch passes, and returns the wait that is to be expected for that.
    pub(super) fn add_edge(
        &mut self,
        edge: EdgeId,
        mut stretch: Stretch,
        is_junction: bool,
    ) -> Time {
        stretch.from_m -= if is_junction { JUNCTION_SLACK_M } else { 0.0 };
        let all = self.crossings.get(&stretch.route).into_iter().flatten();
        let mut wait = 0;
        for crossing in all.filter(|crossing| crossing.is_on(stretch)) {
            self.barriers.entry(edge).or_default().push(crossing.barrier.clone());
            wait += if stretch.from_m <= crossing.from_m { crossing.wait } else { 0 };
        }
        wait
    }

    pub(super) fn add_ride(&mut self, edge: EdgeId, lift: &Name) {
        self.barriers.insert(edge, vec![Barrier::Ride(lift.clone())]);
    }

    fn add_doors(&mut self, site: &Site, network: &Network) {
        let reach_m = network.sizes.radius_m + DOORWAY_M;
        for (name, door) in &site.building.doors {
            let wait = if door.is_manual { OPENING_BY_HAND } else { OPENING };
            for at in network.layout.crossings(door) {
                let (barrier, from_m, to_m) = (Barrier::Door(name.clone()), at.along_m, at.along_m);
                // A robot that stands between the posts must be free to leave, so only the way there is barred.
                let line_m =
                    if from_m > 2.0 * BETWEEN_POSTS_M { from_m - BETWEEN_POSTS_M } else { from_m };
                let crossing = Crossing { barrier, from_m: line_m, to_m: line_m, wait };
                self.crossings.entry(at.route).or_default().push(crossing);
                let within = |reach_m: f64, kind: Option<PlaceKind>| {
                    let nodes = network.nodes_between(at.route, from_m - reach_m, to_m + reach_m);
                    nodes.filter(move |node| network.kind(*node) == kind)
                };
                // Other routes meet at a waypoint, and missions end at the other places, however near a door those are.
                let swing_m = network.sizes.radius_m + door.swing_m.max(DOORWAY_M);
                for node in within(swing_m, None).chain(within(reach_m, Some(PlaceKind::Waypoint)))
                {
                    let doors = self.doors_at.entry(node).or_default();
                    doors.extend((!doors.contains(name)).then(|| name.clone()));
                }
            }
        }
    }

    fn add_lift(&mut self, name: &Name, lift: &Lift, site: &Site, network: &Network) {
        let cars = BTreeSet::from_iter(lift.landings.values().map(|landing| &landing.car));
        let reach_m = lift.sill_m + network.sizes.radius_m + DOORWAY_M;
        let mut nodes = Vec::from_iter(cars.iter().filter_map(|car| network.place(car)));
        for route in site.routes.values() {
            let length_m = route.shape.length_m;
            // A robot that has come past the sill may drive on, whatever the car does.
            let barrier = Barrier::Leaving(name.clone());
            let out = (Crossing { barrier, from_m: 0.0, to_m: lift.sill_m, wait: 0 }, reach_m);
            let (barrier, from_m) =
                (Barrier::Boarding(name.clone()), (length_m - reach_m).max(0.0));
            let into = (Crossing { barrier, from_m, to_m: length_m, wait: CALLING }, length_m);
            let ends = [(&route.from, out), (&route.to, into)].into_iter();
            for (_, (crossing, doorway_to_m)) in ends.filter(|(place, _)| cars.contains(place)) {
                let doorway = network.nodes_between(route.id, crossing.from_m, doorway_to_m);
                self.crossings.entry(route.id).or_default().push(crossing);
                nodes.extend(doorway.filter(|node| network.kind(*node).is_none()));
            }
        }
        self.lift_at.extend(nodes.into_iter().map(|node| (node, name.clone())));
    }
}

impl Network {
    /// What must be so before a robot is granted an edge.
    pub fn barriers(&self, edge: EdgeId) -> &[Barrier] {
        self.passages.barriers.get(&edge).map_or(&[], Vec::as_slice)
    }

    /// Every edge that has a barrier, with each of those.
    pub fn all_barriers(&self) -> impl Iterator<Item = (EdgeId, &Barrier)> {
        let all = self.passages.barriers.iter();
        all.flat_map(|(edge, barriers)| barriers.iter().map(|barrier| (*edge, barrier)))
    }

    /// Where each barrier on some edges begins, in metres from the start of the first.
    pub fn doors_m(&self, edges: &[EdgeId]) -> Vec<f64> {
        let (mut doors_m, mut along_m, mut before) = (Vec::new(), 0.0, &[][..]);
        for &edge in edges {
            let is_new = self.barriers(edge).iter().any(|barrier| !before.contains(barrier));
            doors_m.extend(is_new.then_some(along_m));
            along_m += self.edges.stretch(edge).map_or(0.0, Stretch::length_m);
            before = self.barriers(edge);
        }
        doors_m
    }

    /// Whether an edge is a ride in a lift.
    pub fn is_ride(&self, edge: EdgeId) -> bool {
        matches!(self.barriers(edge), [Barrier::Ride(_)])
    }

    /// The doors in whose doorway or swing a robot at a node stands.
    pub fn doors_at(&self, node: Node) -> &[Name] {
        self.passages.doors_at.get(&node).map_or(&[], Vec::as_slice)
    }

    /// The lift in whose car or doorway a robot at a node stands.
    pub fn lift_at(&self, node: Node) -> Option<&Name> {
        self.passages.lift_at.get(&node)
    }

    fn nodes_between(&self, route: RouteId, from_m: f64, to_m: f64) -> impl Iterator<Item = Node> {
        let is_between = move |station: &usize| {
            (from_m..=to_m).contains(&self.layout.stations[*station].position.along_m)
        };
        self.layout.routes[&route].clone().filter(is_between).map(|station| self.nodes[station])
    }
}
