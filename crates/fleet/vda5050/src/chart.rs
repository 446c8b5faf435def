//! The routes that vehicles can drive, and where on those one stands.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::PI;

use geometry::{Point, Pose, Segment, wrap_angle};
use layout::{Route, Site, Spot, VehicleMap};
use model::{Name, RouteId, RoutePosition};

use crate::Settings;
use crate::state::{Position, State};

/// A vehicle is on a route within this of it.
pub(crate) const ON_ROUTE_M: f64 = 0.75;
/// It is at a node within this along its lane, or further if it says that it has reached the node.
pub(crate) const AT_NODE_M: f64 = 0.12;
/// In a lift's car it must be this near, or its end may be in the doors.
const IN_A_CAR_M: f64 = 0.04;
/// What counts against a spot, as metres of distance: facing a radian off it, not being on the route last driven, and
/// being the start of a lane, which says less of a heading than the end of one.
const A_RADIAN_M: f64 = 0.2;
const OTHER_ROUTE_M: f64 = 0.15;
const START_M: f64 = 0.03;

/// The part of a site that lies on its floors' maps. All vehicles share one.
#[derive(Debug, Default, PartialEq)]
pub struct Chart {
    routes: BTreeMap<RouteId, Route>,
    floors: BTreeMap<Name, Name>,
    all_floors: Vec<Name>,
    cars: BTreeSet<Name>,
    /// By type and id.
    maps: BTreeMap<(String, String), (Name, Pose)>,
    /// Each type, and whether all its lanes say which way it faces.
    types: BTreeMap<String, bool>,
}

/// A chart as one vehicle has it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OwnChart<'a> {
    pub(crate) chart: &'a Chart,
    pub(crate) settings: &'a Settings,
    pub(crate) vehicle_type: Option<&'a str>,
    /// The map that the vehicle says that it is on.
    pub(crate) present_map: Option<&'a str>,
}

/// Where a vehicle is in the site.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Fix {
    pub(crate) floor: Name,
    pub(crate) pose: Pose,
    /// Whether that is only its last node.
    pub(crate) is_by_node: bool,
}

impl Chart {
    /// Copies what it needs.
    pub fn new(site: &Site) -> Self {
        let mut chart =
            Self { all_floors: site.floors().into_iter().cloned().collect(), ..Self::default() };
        for route in
            site.routes.values().filter(|it| !it.shape.line.is_empty() && !it.shape.is_tape)
        {
            chart.routes.insert(route.id, route.clone());
            for (end, place) in [&route.from, &route.to].into_iter().enumerate() {
                let floor = site.building.floor_of(place);
                chart.floors.insert(place.clone(), floor.clone());
                chart.cars.extend(site.building.lift_with_car(place).map(|_| place.clone()));
                for (lane, rules) in
                    route.lane.iter().flat_map(|lane| lane.rules.iter().map(move |it| (lane, it)))
                {
                    let (kind, map) = (rules.vehicle_type_id.clone(), &lane.ends[end].map);
                    chart
                        .maps
                        .entry((kind.clone(), map.id.clone()))
                        .or_insert((floor.clone(), map.site_from_map));
                    *chart.types.entry(kind).or_insert(true) &= rules.vehicle_orientation.is_some();
                }
            }
        }
        chart
    }

    /// A vehicle's own type if the site has lanes for that, or else the site's only type.
    pub(crate) fn usual_type(&self, own: Option<&str>) -> Option<String> {
        let only = self.types.keys().next().filter(|_| self.types.len() == 1);
        own.filter(|own| self.types.contains_key(*own))
            .or(only.map(String::as_str))
            .map(str::to_owned)
    }

    pub(crate) fn orients(&self, vehicle_type: Option<&str>) -> bool {
        vehicle_type.and_then(|it| self.types.get(it)).is_some_and(|orients| *orients)
    }

    pub(crate) fn route(&self, id: RouteId) -> Option<&Route> {
        self.routes.get(&id)
    }

    pub(crate) fn floor_of(&self, place: &Name) -> &Name {
        &self.floors[place]
    }

    pub(crate) fn is_a_car(&self, place: &Name) -> bool {
        self.cars.contains(place)
    }
}

impl<'a> OwnChart<'a> {
    /// A map that nobody has placed is taken to be that of the floor with its name, or of the only floor, unless a
    /// supplier's layout has given the vehicle maps of its own.
    pub(crate) fn frame(self, map: &str) -> Option<(Name, Pose)> {
        let placed = self.settings.maps.get(map).map(|it| (it.floor.clone(), it.site_from_map));
        let by_layout =
            || self.chart.maps.get(&(self.vehicle_type?.to_owned(), map.to_owned())).cloned();
        let floors = &self.chart.all_floors;
        let named = floors.iter().find(|floor| floor.as_str() == map);
        let guess = named.or(floors.first().filter(|_| floors.len() == 1)).filter(|floor| {
            let mut own =
                self.chart.maps.keys().filter(|(kind, _)| Some(&kind[..]) == self.vehicle_type);
            self.settings.maps.is_empty()
                && own.all(|(_, id)| id == floor.as_str() || named.is_some())
        });
        placed.or_else(by_layout).or(guess.map(|floor| (floor.clone(), Pose::default())))
    }

    /// The map to give a spot of a floor on, where a lane would have it on `usual`.
    pub(crate) fn map_for(self, floor: &Name, usual: Option<&VehicleMap>) -> VehicleMap {
        let on_it = |id: &str| {
            let (_, site_from_map) = self.frame(id).filter(|(its, _)| its == floor)?;
            Some(VehicleMap { id: id.to_owned(), site_from_map })
        };
        let placed = self.settings.maps.keys().find_map(|id| on_it(id));
        let is_a_suppliers = usual.is_some_and(|map| map.id != floor.as_str());
        let present = self.present_map.filter(|_| !is_a_suppliers).and_then(on_it);
        let own = VehicleMap { id: floor.to_string(), site_from_map: Pose::default() };
        placed.or(present).or(usual.cloned()).unwrap_or(own)
    }

    pub(crate) fn fix(self, state: &State) -> Option<Fix> {
        match &state.position {
            Position::On(map, pose) => {
                let (floor, site_from_map) = self.frame(map)?;
                Some(Fix { floor, pose: site_from_map * *pose, is_by_node: false })
            }
            Position::Uninitialised => None,
            Position::NotGiven => self.routes().find_map(|route| {
                let ends = route.lane.as_ref()?.ends.iter().zip([&route.from, &route.to]);
                let (node, place) =
                    ends.into_iter().find(|(node, _)| node.id == state.last_node)?;
                let pose = Pose::new(node.on_site().x, node.on_site().y, 0.0);
                Some(Fix { floor: self.chart.floor_of(place).clone(), pose, is_by_node: true })
            }),
        }
    }

    /// The spot of a route that a vehicle stands at, and how far beside that it is.
    pub(crate) fn locate(
        self,
        fix: &Fix,
        last_node: &str,
        last_route: Option<RouteId>,
    ) -> Option<(RoutePosition, f64)> {
        let is_on_floor = |route: &&Route| {
            [&route.from, &route.to].into_iter().any(|it| *self.chart.floor_of(it) == fix.floor)
        };
        let spots = self.routes().filter(is_on_floor).filter_map(|route| {
            let is_last = last_route == Some(route.id);
            let (along_m, aside_m) =
                self.spot_on(route, fix.pose.position(), last_node, is_last)?;
            let extras = [(!is_last, OTHER_ROUTE_M), (along_m == 0.0, START_M)]
                .map(|(is, metres)| f64::from(is) * metres);
            let off_rad =
                if fix.is_by_node { 0.0 } else { self.heading_error(route, along_m, fix.pose.yaw) };
            Some((
                aside_m + A_RADIAN_M * off_rad + extras[0] + extras[1],
                route.at(along_m),
                aside_m,
            ))
        });
        spots.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, position, aside_m)| (position, aside_m))
    }

    /// A spot of the site as one of a route that the vehicle may take.
    pub(crate) fn position_of(self, spot: &Spot) -> Option<RoutePosition> {
        self.routes().find_map(|route| match spot {
            Spot::On(position) => (position.route == route.id).then_some(*position),
            Spot::At(place) if route.from == *place => Some(route.at(0.0)),
            Spot::At(place) => (route.to == *place).then(|| route.at(route.shape.length_m)),
        })
    }

    fn routes(self) -> impl Iterator<Item = &'a Route> {
        self.chart.routes.values().filter(move |route| match (&route.lane, self.vehicle_type) {
            (Some(lane), Some(kind)) => lane.rules_for(kind).is_some(),
            (lane, kind) => lane.is_none() && kind.is_none(),
        })
    }

    /// Between a lane's ends, the spot is one that no end is the nearest station to. A vehicle that has stopped short
    /// of a node must not be taken to be at it.
    fn spot_on(
        self,
        route: &Route,
        at: Point,
        last_node: &str,
        is_last: bool,
    ) -> Option<(f64, f64)> {
        let (length_m, line) = (route.shape.length_m, &route.shape.line);
        let start = line
            .first()
            .filter(|(_, start)| start.position().distance(at) <= length_m + ON_ROUTE_M)?;
        let (along_m, aside_m) =
            nearest(line, at, [0.0, length_m]).filter(|(_, aside_m)| *aside_m <= ON_ROUTE_M)?;
        let Some(lane) = &route.lane else { return Some((along_m, aside_m)) };
        let ends = [(0.0, start.1.position()), (length_m, lane.ends[1].on_site())]
            .into_iter()
            .zip(lane.ends.iter().zip([&route.from, &route.to]));
        let at_ends = ends.rev().filter_map(|((end_m, end), (node, place))| {
            let has_reached = node.id == last_node
                && end.distance(at) <= ON_ROUTE_M
                && end_m > 0.0
                && is_last
                && !self.chart.is_a_car(place);
            (has_reached || (along_m - end_m).abs() <= node_reach_m(self.chart.is_a_car(place)))
                .then_some((end_m, end.distance(at)))
        });
        let inner_m = 0.6 * route.shape.step_m();
        let may_join =
            is_last || lane.rules_for(self.vehicle_type?)?.reentry_allowed != Some(false);
        let between = may_join.then_some((along_m.max(inner_m).min(length_m - inner_m), aside_m));
        at_ends.min_by(|a, b| a.1.total_cmp(&b.1)).or(between)
    }

    fn heading_error(self, route: &Route, along_m: f64, yaw: f64) -> f64 {
        let direction_rad = route.shape.pose(along_m).yaw;
        let rules = route
            .lane
            .as_deref()
            .and_then(|lane| Some((lane, lane.rules_for(self.vehicle_type?)?)));
        let off_rad = wrap_angle(
            yaw - rules.map_or(direction_rad, |(lane, it)| it.heading_rad(lane, direction_rad)),
        )
        .abs();
        let may_reverse = rules.is_some_and(|(_, it)| it.vehicle_orientation.is_none());
        if may_reverse { off_rad.min(PI - off_rad + 0.5) } else { off_rad }
    }
}

/// How near a vehicle must be to a node that it does not say it has reached.
pub(crate) fn node_reach_m(is_a_car: bool) -> f64 {
    if is_a_car { IN_A_CAR_M } else { AT_NODE_M }
}

/// The metres along a line, between two bounds, at which it comes nearest to a point; and how near that is.
pub(crate) fn nearest(
    line: &[(f64, Pose)],
    at: Point,
    [least_m, most_m]: [f64; 2],
) -> Option<(f64, f64)> {
    let pieces = line.array_windows().filter(|[from, to]| to.0 >= least_m && from.0 <= most_m);
    let spots = pieces.map(|&[(from_m, from), (to_m, to)]| {
        let piece = Segment::new(from.position(), to.position());
        let along_m = (from_m + piece.nearest_share(at) * (to_m - from_m)).min(most_m).max(least_m);
        (along_m, piece.at((along_m - from_m) / (to_m - from_m).max(1e-9)).distance(at))
    });
    spots.min_by(|a, b| a.1.total_cmp(&b.1))
}
