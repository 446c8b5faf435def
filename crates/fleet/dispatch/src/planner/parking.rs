//! Where a robot waits: for work, or for its goal to come free.

use model::{Millis, PlaceKind};
use traffic::{Node, RobotKey, Time, Vehicle};

use crate::fleet::{Fleet, RobotView};
use crate::missions::demand::Demand;

/// A robot passes the nearest parking place by if another is expected to bring it to work this much sooner.
const WORTH_GOING_ON: f64 = 10_000.0;
/// What the time of a place's nearest idle robot counts for, and those of the next, which it needs less often.
const WEIGHTS: [f64; 3] = [1.0, 0.5, 0.25];
/// What it counts for if a robot has no way to a place.
const OUT_OF_REACH: Time = 3_600_000;

/// The free parking place that an idle robot is to go to.
pub(super) fn choose(fleet: &mut Fleet, demand: &Demand, key: RobotKey) -> Option<Node> {
    let nearest =
        fleet.traffic.nearest_free(key, fleet.network.places_of_kind(PlaceKind::Parking))?;
    Some(nearer_to_work(fleet.robot(key), demand, nearest).unwrap_or(nearest))
}

/// A free place at which a robot would be nearer to its goal by some time at least.
pub(super) fn near_goal(robot: RobotView, goal: Node, gain: Millis) -> Option<Node> {
    let (traffic, network) = (&robot.fleet.traffic, &robot.fleet.network);
    let left = traffic.time_alone(robot.stored.vehicle(), robot.itinerary()?.last().node, goal)?;
    let is_for_waiting = |node| {
        matches!(network.kind(node), Some(PlaceKind::Parking | PlaceKind::Stop))
            && !network.is_way_out(node)
    };
    traffic.free_before(robot.key, goal, left.checked_sub(gain)?, is_for_waiting)
}

/// The free parking place from which a robot would best serve the busy places, with the other idle robots where they are.
fn nearer_to_work(robot: RobotView, demand: &Demand, nearest: Node) -> Option<Node> {
    let (fleet, vehicle) = (robot.fleet, robot.stored.vehicle());
    let time = |vehicle: Vehicle, from, to| {
        fleet.traffic.time_alone(vehicle, from, to).unwrap_or(OUT_OF_REACH)
    };
    let is_idle =
        |it: &RobotView| it.key != robot.key && it.stored.mission.is_none() && it.is_ready();
    let idle = Vec::from_iter(
        fleet.robots().filter(is_idle).filter_map(|it| Some(it.itinerary()?.last().node)),
    );
    let busy = Vec::from_iter(demand.shares().into_iter().filter_map(|(place, share)| {
        let goal = fleet.network.goal(place, vehicle)?;
        let mut times = Vec::from_iter(idle.iter().map(|from| time(vehicle, *from, goal)));
        times.sort_unstable();
        times.truncate(WEIGHTS.len());
        Some((goal, share, times))
    }));
    let expected = |bay: Node| -> f64 {
        let of_place = |(goal, share, others): &(Node, f64, Vec<Time>)| {
            let mut times = [&others[..], &[time(vehicle, bay, *goal)]].concat();
            times.sort_unstable();
            share
                * times.iter().zip(WEIGHTS).map(|(time, weight)| *time as f64 * weight).sum::<f64>()
        };
        busy.iter().map(of_place).sum()
    };
    busy.first()?;
    let (from, limit) = (robot.itinerary()?.grant_end().node, expected(nearest) - WORTH_GOING_ON);
    let free = fleet
        .network
        .places_of_kind(PlaceKind::Parking)
        .filter(|bay| fleet.traffic.is_free_for(robot.key, *bay));
    let mut better =
        Vec::from_iter(free.map(|bay| (expected(bay), bay)).filter(|(it, _)| *it < limit));
    better.sort_by(|a, b| a.0.total_cmp(&b.0));
    better.into_iter().map(|(_, bay)| bay).find(|bay| time(vehicle, from, *bay) < OUT_OF_REACH)
}
