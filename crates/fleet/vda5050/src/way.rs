//! A plan as the nodes and edges of an order.
//!
//! A lane is one edge, under its supplier's id. Any other route is cut at its corners, and wherever a grant ends.

use geometry::{Point, Pose, Segment};
use layout::{LaneAction, LaneNode, LaneRules, Route, Trajectory, VehicleMap};
use model::{Name, Plan, RoutePosition, SpeedLimit, Stretch};

use crate::chart::{self, OwnChart};
use crate::dialect::Dialect;

/// Straight edges keep within this of a route's line.
const CUTTING_M: f64 = 0.06;
/// Spots that are nearer than this along a way are the same.
pub(crate) const SAME_M: f64 = 1e-3;
/// Where a way passes a spot twice, the first time counts unless the second is nearer by this much.
const CLEARLY_NEARER_M: f64 = 0.1;

#[derive(Debug, Default)]
pub(crate) struct Way {
    pub(crate) waypoints: Vec<Waypoint>,
    /// Each with the metres along the plan at which it begins, and its route.
    legs: Vec<(f64, Stretch, Route)>,
    limits: Vec<SpeedLimit>,
}

/// A node, and the edge that leads to it.
#[derive(Debug, Clone)]
pub(crate) struct Waypoint {
    pub(crate) at_m: f64,
    pub(crate) position: RoutePosition,
    pub(crate) floor: Name,
    pub(crate) on_site: Pose,
    pub(crate) map: VehicleMap,
    /// Without one, a node is made up.
    pub(crate) node: Option<LaneNode>,
    pub(crate) is_a_car: bool,
    /// The id of its edge, if that is a whole lane or the rest of one.
    pub(crate) edge_id: Option<String>,
    /// Those of its lane.
    pub(crate) rules: Option<LaneRules>,
}

impl Way {
    /// `None` if a route of the plan is not on the chart.
    pub(crate) fn new(plan: &Plan, chart: OwnChart, dialect: Dialect) -> Option<Self> {
        let mut way = Self { limits: plan.speed_limits.clone(), ..Self::default() };
        let mut begins_m = 0.0;
        for stretch in plan.legs.iter().map(|leg| leg.stretch) {
            let route = chart.chart.route(stretch.route)?;
            let at =
                |along_m| Waypoint::new(begins_m + along_m - stretch.from_m, route, along_m, chart);
            let mut end = at(stretch.to_m)?;
            let curve = end.rules.as_ref().and_then(|rules| rules.trajectory.as_ref());
            let has_corners = curve.is_some_and(|it| it.degree == 1.0)
                && !dialect.says_that_it_supports("edges.trajectory");
            if way.waypoints.is_empty() {
                way.waypoints.push(at(stretch.from_m)?);
            }
            if route.lane.is_none() || has_corners {
                let corners =
                    corners(&route.shape.line, [stretch.from_m, stretch.to_m]).into_iter().map(at);
                let first = way.waypoints.len();
                way.waypoints.extend(corners.collect::<Option<Vec<_>>>()?);
                for piece in way.waypoints[first..].iter_mut().chain([&mut end]) {
                    piece.edge_id = None;
                    piece.rules.iter_mut().for_each(|rules| rules.trajectory = None);
                }
            }
            way.waypoints.push(end);
            way.legs.push((begins_m, stretch, route.clone()));
            begins_m += stretch.length_m();
        }
        Some(way)
    }

    pub(crate) fn length_m(&self) -> f64 {
        self.waypoints.last().map_or(0.0, |end| end.at_m)
    }

    /// A made-up node, for a vehicle that stands or must stop between two waypoints.
    pub(crate) fn cut(&self, at_m: f64, chart: OwnChart) -> Option<Waypoint> {
        let (begins_m, stretch, route) = self.leg(at_m)?;
        let cut = Waypoint::new(at_m, route, stretch.from_m + at_m - begins_m, chart)?;
        Some(Waypoint { node: None, edge_id: None, ..cut })
    }

    pub(crate) fn position(&self, at_m: f64) -> Option<RoutePosition> {
        self.leg(at_m)
            .map(|(begins_m, stretch, route)| route.at(stretch.from_m + (at_m - begins_m).max(0.0)))
    }

    /// The metres along it of a waypoint of an earlier way, if that is within the first `most_m`.
    pub(crate) fn find(&self, old: &Waypoint, most_m: f64) -> Option<f64> {
        let RoutePosition { route, along_m } = old.position;
        let on_leg = self.legs.iter().filter(|(_, it, _)| {
            it.route == route && (it.from_m - SAME_M..it.to_m + SAME_M).contains(&along_m)
        });
        let start = self
            .waypoints
            .first()
            .filter(|it| it.floor == old.floor && it.on_site.distance(old.on_site) < CUTTING_M);
        let mut spots_m = on_leg
            .map(|(begins_m, it, _)| begins_m + along_m - it.from_m)
            .chain(start.map(|_| 0.0));
        spots_m.find(|at_m| *at_m <= most_m + SAME_M)
    }

    /// The metres along it, between two bounds, at which it comes nearest to a point; and how near that is.
    pub(crate) fn nearest(&self, at: Point, [least_m, most_m]: [f64; 2]) -> Option<(f64, f64)> {
        let spots = self.legs.iter().filter_map(|(begins_m, stretch, route)| {
            let shift_m = stretch.from_m - begins_m;
            let bounds =
                [stretch.from_m.max(least_m + shift_m), stretch.to_m.min(most_m + shift_m)];
            let (along_m, aside_m) = chart::nearest(&route.shape.line, at, bounds)
                .filter(|_| bounds[0] <= bounds[1] + SAME_M)?;
            Some((along_m - shift_m, aside_m))
        });
        spots.reduce(|first, next| if next.1 + CLEARLY_NEARER_M < first.1 { next } else { first })
    }

    /// The rules for the edge from some metres along to a waypoint. The rest of a curve is given as straight pieces.
    pub(crate) fn rules(&self, from: &Waypoint, to: &Waypoint) -> LaneRules {
        let mut rules = to.rules.clone().unwrap_or_default();
        let limits = self.limits.iter().filter(|it| it.from_m < to.at_m && it.to_m > from.at_m);
        rules.max_speed = limits.map(|it| it.speed).chain(rules.max_speed).reduce(f64::min);
        if let Some((_, _, route)) =
            self.leg(to.at_m - SAME_M).filter(|_| rules.trajectory.is_some() && !to.continues(from))
        {
            let bounds = [to.position.along_m - (to.at_m - from.at_m), to.position.along_m];
            let inner = corners(&route.shape.line, bounds)
                .into_iter()
                .filter_map(|it| route.shape.on_map(it));
            let poses = [from.on_site].into_iter().chain(inner).chain([to.on_site]);
            let map_from_site = to.map.site_from_map.inverse();
            rules.trajectory = Some(Trajectory::through(&Vec::from_iter(
                poses.map(|it| map_from_site * it.position()),
            )));
        }
        rules
    }

    fn leg(&self, at_m: f64) -> Option<&(f64, Stretch, Route)> {
        self.legs
            .iter()
            .find(|(begins_m, it, _)| at_m <= begins_m + it.length_m() + SAME_M / 2.0)
            .or(self.legs.last())
    }
}

impl Waypoint {
    pub(crate) fn new(at_m: f64, route: &Route, along_m: f64, chart: OwnChart) -> Option<Self> {
        let is_at_the_end = along_m >= route.shape.length_m - SAME_M;
        let end = usize::from(along_m > route.shape.length_m / 2.0);
        let (place, lane) = ([&route.from, &route.to][end], route.lane.as_deref());
        let (floor, is_at_a_place) =
            (chart.chart.floor_of(place).clone(), is_at_the_end || along_m <= SAME_M);
        let rules = lane.zip(chart.vehicle_type).and_then(|(lane, kind)| lane.rules_for(kind));
        let (map, pose) =
            (chart.map_for(&floor, lane.map(|it| &it.ends[end].map)), route.shape.on_map(along_m)?);
        let yaw =
            lane.zip(rules).map_or(pose.yaw, |(lane, rules)| rules.heading_rad(lane, pose.yaw));
        let mut rules = rules.cloned();
        if let Some((curve, lane)) = rules
            .as_mut()
            .and_then(|it| it.trajectory.as_mut())
            .zip(lane)
            .filter(|(_, it)| it.ends[0].map != map)
        {
            for point in &mut curve.control_points {
                let at = map.site_from_map.to(lane.ends[0].map.site_from_map)
                    * Point::new(point.x, point.y);
                (point.x, point.y) = (at.x, at.y);
            }
        }
        Some(Self {
            at_m,
            position: route.at(along_m),
            on_site: Pose { yaw, ..pose },
            node: lane.filter(|_| is_at_a_place).map(|it| it.ends[end].clone()),
            is_a_car: is_at_a_place && chart.chart.is_a_car(place),
            edge_id: lane.map(|it| it.id.clone()),
            floor,
            map,
            rules,
        })
    }

    /// Where it is on the vehicle's map. A supplier's node keeps its very numbers.
    pub(crate) fn on_map(&self) -> Point {
        let own = self.node.as_ref().filter(|node| node.map == self.map);
        own.map_or_else(
            || self.map.site_from_map.inverse() * self.on_site.position(),
            |node| node.at,
        )
    }

    /// What a type of vehicle can do here.
    pub(crate) fn actions(&self) -> &[LaneAction] {
        self.node_rules().map_or(&[], |rules| &rules.actions)
    }

    pub(crate) fn theta(&self) -> Option<f64> {
        self.node_rules()?.theta
    }

    fn node_rules(&self) -> Option<&layout::NodeRules> {
        self.node.as_ref()?.rules_for(&self.rules.as_ref()?.vehicle_type_id)
    }

    /// Whether the edge from another waypoint to this is a whole lane.
    fn continues(&self, from: &Self) -> bool {
        (self.at_m - from.at_m - self.position.along_m).abs() < SAME_M
    }
}

/// The metres along a line of its corners between two bounds, by Douglas and Peucker's method.
fn corners(line: &[(f64, Pose)], [from_m, to_m]: [f64; 2]) -> Vec<f64> {
    let (first, last) = (
        line.partition_point(|it| it.0 <= from_m + SAME_M),
        line.partition_point(|it| it.0 < to_m - SAME_M),
    );
    let Some(inner) = line.get(first..last).filter(|_| first > 0 && last < line.len()) else {
        return Vec::new();
    };
    let point = |index: usize, at_m: f64| {
        let [(before_m, before), (after_m, after)] = [line[index - 1], line[index]];
        before.position().lerp(after.position(), (at_m - before_m) / (after_m - before_m).max(1e-9))
    };
    let chord = Segment::new(point(first, from_m), point(last, to_m));
    let furthest = inner
        .iter()
        .map(|(at_m, pose)| (*at_m, chord.distance(pose.position())))
        .max_by(|a, b| a.1.total_cmp(&b.1));
    match furthest.filter(|(_, off_m)| *off_m > CUTTING_M) {
        Some((at_m, _)) => {
            [corners(line, [from_m, at_m]), vec![at_m], corners(line, [at_m, to_m])].concat()
        }
        None => Vec::new(),
    }
}
