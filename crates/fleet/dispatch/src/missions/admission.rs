//! Accepting a mission, or refusing one that no robot could carry out however long it waited.

use model::{MissionRequest, PlaceKind, Step};
use traffic::Node;

use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};
use crate::motion::whereabouts;
use crate::robot::Motion;
use crate::step::{self, Destination};
use crate::{Event, Mission, MissionId, Refusal, State};

/// The most missions that may wait at once.
const MAX_QUEUED: usize = 10_000;
/// The count alone would let a flood of the longest missions take gigabytes.
pub(super) const MAX_MIB: usize = 16;

/// Accepts a mission, or finds the one that this request was accepted as before.
pub(crate) fn submit(fleet: &mut Fleet, request: MissionRequest) -> Result<MissionId, Refusal> {
    let state = fleet.state();
    if let Some(&id) = request.request_id.as_ref().and_then(|known| state.requests.get(known)) {
        return is_same_work(&state.mission(id)?.request, &request)
            .then_some(id)
            .ok_or(Refusal::RequestIdReused(id));
    }
    Refusal::unless_room(state.queue.len(), MAX_QUEUED, "queued missions")?;
    Refusal::unless_room(state.queued_bytes >> 20, MAX_MIB, "MiB of queued missions")?;
    check_doable(fleet, &request)?;
    for key in fleet.keys() {
        let robot = fleet.robot(key);
        if robot.spot().is_none()
            && robot.suits(&request)
            && !robot.stored.profile.build.locates_itself
        {
            whereabouts::allow_another_search(fleet, key);
        }
    }
    let id = fleet.state().last_mission + 1;
    fleet.record(Event::MissionSubmitted { id, request, at: fleet.wall() });
    Ok(id)
}

/// Checks a request against the site's places, routes and robots.
pub(super) fn check_names(state: &State, request: &MissionRequest) -> Result<(), Refusal> {
    request.check()?;
    request.pinned.as_ref().map(|name| state.robot(name)).transpose()?;
    request.steps.iter().enumerate().try_for_each(|(index, step)| {
        step::check(step, request, state)
            .map_err(|refusal| Refusal::InStep(index, Box::new(refusal)))
    })
}

fn check_doable(fleet: &Fleet, request: &MissionRequest) -> Result<(), Refusal> {
    check_names(fleet.state(), request)?;
    let who = request.pinned.as_ref().map(|name| format!("\"{name}\""));
    let able = Vec::from_iter(fleet.robots().filter(|robot| robot.suits(request)));
    if able.is_empty() && !fleet.state().robots.is_empty() {
        check_body(fleet.state(), request)?;
        let needs = Vec::from_iter(request.all_needs()).join(", ");
        return Err(Refusal::Incapable { robots: who.unwrap_or("every robot".to_owned()), needs });
    }
    // Nobody knows where such a step will end.
    if request.needs_no_route() {
        return Ok(());
    }
    let mut stuck = 0;
    let nobody = able.is_empty().then_some((None, None));
    let candidates = able.iter().map(|robot| (Some(robot.stored), next_start(*robot)));
    for (robot, start) in candidates.chain(nobody) {
        for start in
            start.map_or_else(|| before_first_goal(fleet, &request.steps), |start| vec![start])
        {
            match Estimator::on_all_routes(fleet, robot).steps(start, &request.steps) {
                Ok(_) => return Ok(()),
                Err(step) => stuck = stuck.max(step),
            }
        }
    }
    Err(Refusal::InStep(stuck, Box::new(unreachable(&request.steps, stuck, who))))
}

fn check_body(state: &State, request: &MissionRequest) -> Result<(), Refusal> {
    let body = request.body();
    let robots = match &request.pinned {
        Some(name) => match state.robot(name)?.profile.body {
            own if own == body => return Ok(()),
            own => format!("\"{name}\" is {own}"),
        },
        None if state.robots.values().any(|robot| robot.profile.body == body) => return Ok(()),
        None => "the fleet has none".to_owned(),
    };
    Err(Refusal::WrongBody { body, robots })
}

/// Where a robot will be when the work that it has, and all that is pinned to it, is done.
fn next_start(robot: RobotView) -> Option<Node> {
    let fleet = robot.fleet;
    let standing_at =
        fleet.network.node(robot.spot()?).filter(|_| robot.motion() != Motion::Travelling);
    let here = standing_at.or(robot.node())?;
    let is_its = |mission: &&Mission| {
        mission.robot.as_ref().or(mission.request.pinned.as_ref()) == Some(robot.name())
    };
    let last = fleet.state().open_missions().filter(is_its).last();
    let goal = last.and_then(|mission| {
        mission.request.steps.iter().rev().find_map(|step| goal_of(fleet, step))
    });
    goal.or(Some(here))
}

/// A robot whose whereabouts are not known may be just short of the first goal.
fn before_first_goal(fleet: &Fleet, steps: &[Step]) -> Vec<Node> {
    let roadmap = fleet.traffic.roadmap();
    match steps.iter().find_map(|step| goal_of(fleet, step)) {
        Some(goal) => {
            let edges = roadmap.with_twins(goal).flat_map(|node| roadmap.entering(node));
            edges.map(|edge| roadmap.edges()[*edge].from).collect()
        }
        None => fleet
            .state()
            .site
            .places
            .keys()
            .filter_map(|place| fleet.network.place(place))
            .collect(),
    }
}

fn goal_of(fleet: &Fleet, step: &Step) -> Option<Node> {
    match step::terms(step).destination {
        Destination::Place(place) => fleet.network.place(place),
        Destination::Loop(route) => fleet.network.place(&fleet.state().site.route(route)?.to),
        Destination::Nowhere | Destination::Nearest(_) => None,
    }
}

fn unreachable(steps: &[Step], stuck: usize, who: Option<String>) -> Refusal {
    let goal = |step: &Step| match step::terms(step).destination {
        Destination::Nowhere => None,
        Destination::Place(place) => Some(format!("\"{place}\"")),
        Destination::Loop(route) => Some(format!("the loop \"{route}\"")),
        Destination::Nearest(PlaceKind::Charger) => Some("a charger".to_owned()),
        Destination::Nearest(PlaceKind::Parking) => Some("a parking place".to_owned()),
        Destination::Nearest(PlaceKind::Stop | PlaceKind::Waypoint) => Some("a stop".to_owned()),
    };
    let robot = || format!("where {} is", who.as_deref().unwrap_or("any robot"));
    Refusal::Unreachable {
        goal: goal(&steps[stuck]).unwrap_or("a place".to_owned()),
        from: steps[..stuck].iter().rev().find_map(goal).unwrap_or_else(robot),
    }
}

/// A command that is repeated works its times out afresh from "in ten minutes", so they do not count.
fn is_same_work(first: &MissionRequest, again: &MissionRequest) -> bool {
    let timeless = |request: &MissionRequest| {
        let mut request = MissionRequest { start: None, ..request.clone() };
        for step in &mut request.steps {
            if let Step::Patrol { until, .. } = step {
                *until = None;
            }
        }
        request
    };
    timeless(first) == timeless(again)
}
