//! Which robots want which doors and lifts, by their itineraries and where they stand.

use std::collections::BTreeMap;

use layout::Barrier;
use model::{Millis, Name};
use traffic::{Itinerary, Node, RobotKey, Time};

use super::ahead;
use super::door::Demand;
use crate::fleet::{Fleet, RobotView};
use crate::robot::Motion;

/// A robot asks for a door this far before it. At 0.5 m/s that gives the door 7 s to open before the robot slows.
const ASKING_M: f64 = 6.0;
/// It calls a lift this far before it.
const CALLING_M: f64 = 10.0;
/// A robot that has waited this long for its turn stops asking for a door, until its turn comes.
const QUEUEING: Millis = 10_000;
/// A door is held this long for a robot that has fallen silent near it, which by then has come to its grant's end.
const SILENCE: Millis = 120_000;

/// What one robot wants of a lift.
#[derive(Debug, Clone)]
pub(super) struct Request {
    pub(super) robot: RobotKey,
    pub(super) from: Name,
    pub(super) to: Name,
    /// Whether it has been granted the car or its doorway.
    pub(super) is_inside: bool,
    /// Whether it is near enough for the car to be called.
    pub(super) is_near: bool,
    due: Time,
}

pub(super) fn doors(fleet: &Fleet) -> BTreeMap<Name, Demand> {
    let mut demands = BTreeMap::<Name, Demand>::new();
    for robot in fleet.robots() {
        let is_queueing = fleet.now() >= robot.live.attempt.last_headway() + QUEUEING
            && fleet.traffic.ahead_of(robot.key).is_some();
        let Some(own) = robot.itinerary() else { continue };
        let near = ahead::barriers(robot).take_while(|it| {
            it.is_granted || ahead::metres_to_wait(robot, own, it.visits_before - 1) <= ASKING_M
        });
        let asked = near.filter_map(|ahead| match ahead.barrier {
            Barrier::Door(door) if ahead.is_granted || !is_queueing => {
                Some((door, ahead.is_granted))
            }
            _ => None,
        });
        let occupied = occupied_nodes(robot).flat_map(|node| fleet.network.doors_at(node));
        for (door, is_holding) in asked.chain(occupied.map(|door| (door, true))) {
            let Demand { holders, waiting } = demands.entry(door.clone()).or_default();
            if !holders.contains(&robot.key) && !waiting.contains(&robot.key) {
                if is_holding { holders } else { waiting }.push(robot.key);
            }
        }
    }
    demands
}

/// The robots that are to use each lift, in their order of passage.
pub(super) fn lifts(fleet: &Fleet) -> BTreeMap<Name, Vec<Request>> {
    let mut queues = BTreeMap::<Name, Vec<Request>>::new();
    for robot in fleet.robots() {
        let is_placed = robot.spot().is_some() && robot.motion() != Motion::Halting;
        for (lift, request) in
            robot.itinerary().filter(|_| is_placed).into_iter().flat_map(|own| requests(robot, own))
        {
            queues.entry(lift.clone()).or_default().push(request);
        }
    }
    queues.values_mut().for_each(|queue| queue.sort_by_key(|it| (!it.is_inside, it.due, it.robot)));
    queues
}

/// Each lift on an itinerary, when the robot first comes to it.
fn requests<'a>(robot: RobotView<'a>, own: &Itinerary) -> Vec<(&'a Name, Request)> {
    let (fleet, granted) = (robot.fleet, own.grant().count());
    let mut requests = Vec::<(&Name, Request)>::new();
    let mut is_in_first_use = false;
    for (index, visit) in own.visits().enumerate() {
        let Some((lift, floor)) =
            fleet.network.lift_at(visit.node).zip(fleet.floor_of_node(visit.node))
        else {
            is_in_first_use = false;
            continue;
        };
        let is_near = requests.is_empty() && ahead::metres_to_wait(robot, own, index) <= CALLING_M;
        match requests.iter_mut().find(|(known, _)| *known == lift) {
            Some((_, request)) if is_in_first_use => request.to = floor.clone(),
            Some(_) => {}
            None => {
                let (from, to, is_inside) = (floor.clone(), floor.clone(), index < granted);
                let request =
                    Request { robot: robot.key, from, to, is_inside, is_near, due: visit.arrive };
                requests.push((lift, request));
                is_in_first_use = true;
            }
        }
    }
    requests
}

/// Where a robot stands, may have stopped on a way that it was granted, or follows in another's wake.
fn occupied_nodes(robot: RobotView<'_>) -> impl Iterator<Item = Node> {
    let is_recent = robot.fleet.now() < robot.live.contact.heard() + SILENCE;
    let count = match robot.motion() {
        Motion::Halting if is_recent => usize::MAX,
        Motion::InZone(_) if !robot.live.wake.is_empty() => usize::MAX,
        _ => usize::from(robot.spot().is_some()),
    };
    robot.itinerary().into_iter().flat_map(Itinerary::grant).take(count).map(|visit| visit.node)
}
