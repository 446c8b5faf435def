//! Accepting a mission, or refusing one that no robot could carry out however long it waited.

use model::{Deadline, Millis, MissionRequest, PlaceKind, Step};
use traffic::Node;

use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};
use crate::motion::whereabouts;
use crate::robot::Motion;
use crate::step::{self, Destination};
use crate::{Event, Mission, MissionId, Refusal, State, saved};

/// The most missions that may wait at once.
const MAX_QUEUED: usize = 10_000;
/// The count alone would let a flood of the longest missions take gigabytes.
pub(super) const MAX_MIB: usize = 16;

/// Accepts a mission, or finds the one that this request was accepted as before.
pub(crate) fn submit(fleet: &mut Fleet, request: MissionRequest) -> Result<MissionId, Refusal> {
    let state = fleet.state();
    if let Some(known) = request.request_id.as_ref().and_then(|it| state.mission_requested_as(it)) {
        return is_same_work(known.original(), &request)
            .then_some(known.id)
            .ok_or(Refusal::RequestIdReused(known.id));
    }
    Refusal::unless_room(state.queue.len(), MAX_QUEUED, "queued missions")?;
    Refusal::unless_room(state.queued_bytes >> 20, MAX_MIB, "MiB of queued missions")?;
    let expected = check_doable(fleet, &request)?;
    if matches!(request.deadline, Some(Deadline::At(moment)) if moment <= fleet.wall().max(request.start.unwrap_or(0)))
    {
        return Err(Refusal::Invalid("the deadline is before the mission can start".to_owned()));
    }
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
    let estimate = request.deadline.map(|_| Event::MissionEstimated { id, expected });
    fleet.record(Event::MissionSubmitted { id, request, at: fleet.wall() });
    estimate.into_iter().for_each(|event| fleet.record(event));
    Ok(id)
}

/// Checks a request against the site's places, routes and robots.
pub(super) fn check_names(state: &State, request: &MissionRequest) -> Result<(), Refusal> {
    request.check()?;
    request.pinned.as_ref().map(|name| state.robot(name)).transpose()?;
    let check = |step| step::check(step, request, state);
    for (index, step) in request.steps.iter().enumerate() {
        let of_fallback = request.fallbacks.get(&index).into_iter().flat_map(|it| it.steps());
        let checked = [step].into_iter().chain(of_fallback).try_for_each(check);
        checked.map_err(|refusal| Refusal::InStep(index, Box::new(refusal)))?;
    }
    request.fallback.iter().flat_map(|it| it.steps()).try_for_each(check)
}

/// Returns how long it would take. With a deadline, that is for the best robot.
pub(super) fn check_doable(fleet: &Fleet, request: &MissionRequest) -> Result<Millis, Refusal> {
    check_names(fleet.state(), request)?;
    let able = Vec::from_iter(fleet.robots().filter(|robot| robot.suits(request)));
    if able.is_empty() && !fleet.state().robots.is_empty() {
        return Err(incapable(fleet.state(), request));
    }
    // Nobody knows where such a step will end.
    if request.needs_no_route() {
        return Ok(request.steps.iter().map(|step| step::terms(step).duration).sum());
    }
    let (mut stuck, mut best) = (0, None);
    let nobody = able.is_empty().then_some((None, None));
    let candidates = able.iter().map(|robot| (Some(robot.stored), next_start(*robot)));
    for (robot, start) in candidates.chain(nobody) {
        let estimator = Estimator::on_all_routes(fleet, robot);
        for start in
            start.map_or_else(|| before_first_goal(fleet, &request.steps), |start| vec![start])
        {
            match estimator.steps(start, &request.steps) {
                Ok((time, _)) if best.is_none_or(|(least, _)| time < least) => {
                    best = Some((time, estimator))
                }
                Ok(_) => {}
                Err(step) => stuck = stuck.max(step),
            }
        }
        if best.is_some() && request.deadline.is_none() {
            break;
        }
    }
    let (time, estimator) = best.ok_or_else(|| unreachable(request, stuck))?;
    check_fallbacks(fleet, estimator, request).map(|()| time)
}

/// Refuses a fallback whose steps cannot be reached from where its step is done, such as a delivery with no way back.
fn check_fallbacks(
    fleet: &Fleet,
    estimator: Estimator,
    request: &MissionRequest,
) -> Result<(), Refusal> {
    for (index, fallback) in &request.fallbacks {
        let Some(arrival) =
            request.steps.iter().take(index + 1).rfind(|step| goal_of(fleet, step).is_some())
        else {
            continue;
        };
        let way = MissionRequest::of([std::slice::from_ref(arrival), fallback.steps()].concat());
        if let Some(Err(stuck @ 1..)) =
            goal_of(fleet, arrival).map(|start| estimator.steps(start, &way.steps))
        {
            return Err(Refusal::InStep(*index, Box::new(no_way(&way, stuck))));
        }
    }
    Ok(())
}

/// Why no robot suits a request.
pub(super) fn incapable(state: &State, request: &MissionRequest) -> Refusal {
    let robots =
        request.pinned.as_ref().map_or("every robot".to_owned(), |name| format!("\"{name}\""));
    let needs = Vec::from_iter(request.all_needs()).join(", ");
    check_body(state, request).err().unwrap_or(Refusal::Incapable { robots, needs })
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

pub(super) fn unreachable(request: &MissionRequest, stuck: usize) -> Refusal {
    Refusal::InStep(stuck, Box::new(no_way(request, stuck)))
}

fn no_way(request: &MissionRequest, stuck: usize) -> Refusal {
    let (steps, who) = (&request.steps, request.pinned.as_ref().map(|name| format!("\"{name}\"")));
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
        saved::moments(&mut request).for_each(|moment| *moment = 0);
        request
    };
    timeless(first) == timeless(again)
}
