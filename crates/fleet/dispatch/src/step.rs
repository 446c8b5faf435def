//! All that the dispatcher knows of each kind of step. No match here has a wildcard over steps, so a new kind does
//! not compile until it has been given its terms, its check, its action and its end.

use layout::Spot;
use model::{Handling, Millis, MissionRequest, Name, OffRouteTask, PlaceKind, Purpose, Step};
use traffic::{Trip, Visit};

use crate::fleet::RobotView;
use crate::history::Doing;
use crate::motion::plans;
use crate::robot::Motion;
use crate::words::length_of_time;
use crate::{Mission, Refusal, State};

/// What estimates allow for someone to confirm, for a step that the robot does on the spot, for an action, for one with no end in
/// sight, and for a search.
const CONFIRMING: Millis = 60_000;
const PERFORMING: Millis = 5000;
const ACTING: Millis = 30_000;
const EXPLORING: Millis = 600_000;
const SEARCHING: Millis = 120_000;

/// What can be said of a step before a robot has it.
pub(crate) struct Terms<'a> {
    pub(crate) destination: Destination<'a>,
    /// What it is expected to take, besides driving on routes.
    pub(crate) duration: Millis,
    /// Whether it has a time limit or a reminder, so that a stopwatch must run.
    pub(crate) is_timed: bool,
    /// What a timeline calls it.
    pub(crate) doing: Doing,
}

/// Where on the routes a step takes its robot.
#[derive(Clone, Copy)]
pub(crate) enum Destination<'a> {
    Nowhere,
    Place(&'a Name),
    /// Round the route with this name.
    Loop(&'a Name),
    Nearest(PlaceKind),
}

/// What a robot should be doing now.
#[derive(Debug, PartialEq)]
pub(crate) enum Aim {
    /// Anything that traffic asks, and otherwise parking.
    Idle,
    /// Getting to a parking place, for a mission.
    Park,
    /// Getting to a refuge, and staying there.
    Shelter,
    /// Staying just where it is.
    Stay,
    Drive(Trip, Purpose),
    /// Something that the robot does by itself.
    Perform(Purpose),
}

/// What the dispatcher's parts have measured of a running step.
pub(crate) struct Progress<'a> {
    pub(crate) mission: &'a Mission,
    /// How long it has run, if it is timed.
    pub(crate) elapsed: Millis,
    pub(crate) is_battery_nearly_flat: bool,
}

/// How a step ends.
pub(crate) enum End {
    Done,
    /// It is done, and its robot must be told to stop.
    TimeUp,
    Failed(String),
}

pub(crate) fn terms(step: &Step) -> Terms<'_> {
    let drive =
        |destination| Terms { destination, duration: 0, is_timed: false, doing: Doing::Driving };
    let work = |duration, is_timed| Terms {
        destination: Destination::Nowhere,
        duration,
        is_timed,
        doing: Doing::Working,
    };
    match step {
        Step::Go(place) => drive(Destination::Place(place)),
        Step::Patrol { route, seconds, .. } => {
            Terms { is_timed: seconds.is_some(), ..drive(Destination::Loop(route)) }
        }
        Step::Charge(_) => drive(Destination::Nearest(PlaceKind::Charger)),
        Step::Park => drive(Destination::Nearest(PlaceKind::Parking)),
        Step::Wait(seconds) => Terms { doing: Doing::Waiting, ..work(millis(*seconds), true) },
        Step::Follow { seconds: Some(seconds), .. } => work(millis(*seconds), true),
        Step::Confirm { timeout_s, handling, .. } => Terms {
            doing: Doing::Confirming,
            ..work(CONFIRMING, timeout_s.is_some() || handling.is_some())
        },
        Step::Signal { timeout_s, .. } => {
            Terms { doing: Doing::Waiting, ..work(CONFIRMING, timeout_s.is_some()) }
        }
        Step::Action(_) => work(ACTING, false),
        Step::Say(_) | Step::Picture => work(PERFORMING, false),
        Step::Explore | Step::Task(_) | Step::Follow { seconds: None, .. } => {
            work(EXPLORING, false)
        }
        Step::Photo { .. } => work(SEARCHING, false),
    }
}

/// Checks a step of a request against the site's places, routes, photos and robots.
pub(crate) fn check(step: &Step, request: &MissionRequest, state: &State) -> Result<(), Refusal> {
    match step {
        Step::Go(place) => match state.place(place)? {
            PlaceKind::Waypoint => Err(Refusal::Invalid(format!(
                "\"{place}\" is a waypoint, where no robot stays\nhelp: `cicerone place list` shows the places"
            ))),
            PlaceKind::Stop | PlaceKind::Charger | PlaceKind::Parking => Ok(()),
        },
        Step::Patrol { route: name, .. } => {
            let route = state.route(name)?;
            (route.from == route.to).then_some(()).ok_or(Refusal::NotALoop(name.clone()))
        }
        Step::Photo { name, .. } => state.photo(name).map(drop),
        Step::Follow { robot, .. } if request.pinned.as_ref() == Some(robot) => {
            Err(Refusal::Invalid(format!("\"{robot}\" cannot follow itself")))
        }
        Step::Follow { robot, .. } => {
            state.robot(robot)?.profile.marker.map(drop).ok_or(Refusal::NoMarker(robot.clone()))
        }
        Step::Wait(_)
        | Step::Confirm { .. }
        | Step::Say(_)
        | Step::Picture
        | Step::Charge(_)
        | Step::Park
        | Step::Explore
        | Step::Action(_)
        | Step::Signal { .. }
        | Step::Task(_) => Ok(()),
    }
}

/// What a robot does while a step lasts. A step whose aim is to perform ends when the robot says that it has.
pub(crate) fn aim(step: &Step, robot: RobotView) -> Aim {
    let state = robot.fleet.state();
    let off_route = |task: Option<OffRouteTask>| {
        task.map_or(Aim::Stay, |task| Aim::Perform(Purpose::OffRoute(task)))
    };
    match step {
        Step::Go(place) => go(place, robot),
        Step::Patrol { route, .. } => patrol(route, robot),
        // It is sent once it has been given a charger.
        Step::Charge(_) => Aim::Idle,
        Step::Park => Aim::Park,
        Step::Wait(_) | Step::Confirm { .. } | Step::Signal { .. } => Aim::Stay,
        Step::Action(action) => Aim::Perform(Purpose::Action(action.clone())),
        Step::Say(text) => Aim::Perform(Purpose::Say(text.clone())),
        Step::Picture => Aim::Perform(Purpose::Picture),
        Step::Explore => Aim::Perform(Purpose::Explore),
        Step::Task(task) => Aim::Perform(Purpose::Task(task.clone())),
        Step::Photo { name, .. } => {
            off_route(state.photos.get(name).map(|it| OffRouteTask::Photo(it.id)))
        }
        Step::Follow { robot: leader, distance_m, .. } => {
            let distance_m = distance_m.unwrap_or(Step::USUAL_DISTANCE_M);
            let marker = state.robots.get(leader).and_then(|leader| leader.profile.marker);
            off_route(marker.map(|marker| OffRouteTask::Follow { marker, distance_m }))
        }
    }
}

/// The end of a step, if the dispatcher can see for itself that it has come.
pub(crate) fn end(step: &Step, robot: RobotView, progress: &Progress) -> Option<End> {
    let network = &robot.fleet.network;
    let has_lasted =
        |seconds: Option<f64>| seconds.is_some_and(|it| progress.elapsed >= millis(it));
    let resting_at_kind = || network.kind(robot.resting_at()?);
    let done_if = |is_done: bool| is_done.then_some(End::Done);
    match step {
        Step::Go(place) => done_if(
            robot.resting_at() == Some(network.goal(place, robot.stored.vehicle())?)
                && robot.is_ready(),
        ),
        Step::Patrol { laps, until, seconds, .. } => {
            let driven = progress.mission.laps;
            let is_time_up =
                until.is_some_and(|until| robot.fleet.wall() >= until) || has_lasted(*seconds);
            let is_between_laps = driven > 0 && resting_at_kind().is_some();
            done_if(laps.is_some_and(|laps| driven >= laps) || (is_time_up && is_between_laps))
        }
        Step::Charge(level) => {
            done_if(robot.motion() == Motion::Standing && robot.has_charged(*level))
        }
        Step::Park => done_if(resting_at_kind() == Some(PlaceKind::Parking)),
        Step::Wait(seconds) => done_if(has_lasted(Some(*seconds))),
        Step::Confirm { prompt, timeout_s, .. } => {
            let seconds = timeout_s.filter(|_| has_lasted(*timeout_s))?;
            Some(End::Failed(match step.recipient() {
                Some(name) => format!(
                    "\"{name}\" did not take the delivery within {}",
                    length_of_time(millis(seconds))
                ),
                None => format!("nobody confirmed \"{prompt}\" within {seconds} s"),
            }))
        }
        Step::Signal { name, timeout_s } => {
            let seconds = timeout_s.filter(|_| has_lasted(*timeout_s))?;
            Some(End::Failed(format!("the signal \"{name}\" did not come within {seconds} s")))
        }
        Step::Follow { robot: leader, .. } if aim(step, robot) == Aim::Stay => {
            Some(End::Failed(format!("\"{leader}\" is gone, or no longer wears a marker")))
        }
        Step::Follow { robot: leader, .. }
            if robot.fleet.named(leader).is_some_and(plans::goes_on_by_lift) =>
        {
            Some(End::Failed(format!(
                "\"{leader}\" is to take a lift, where no robot can follow it"
            )))
        }
        Step::Follow { .. } if progress.is_battery_nearly_flat => {
            Some(End::Failed("the follower's battery is nearly flat".to_owned()))
        }
        Step::Follow { seconds, .. } => has_lasted(*seconds).then_some(End::TimeUp),
        Step::Say(_)
        | Step::Picture
        | Step::Explore
        | Step::Task(_)
        | Step::Photo { .. }
        | Step::Action(_) => None,
    }
}

/// What a robot with no plan waits for at a step, in words that complete "It is waiting for …".
pub(crate) fn waiting_for(step: &Step) -> Option<String> {
    match step {
        Step::Confirm { handling: Some(Handling::HandOver(name)), .. } => {
            Some(format!("\"{name}\" to take the delivery"))
        }
        Step::Confirm { handling: Some(Handling::Return), .. } => {
            Some("its sender to take the delivery back".to_owned())
        }
        Step::Confirm { prompt, .. } => Some(format!("someone to confirm \"{prompt}\"")),
        Step::Wait(seconds) => Some(format!("{seconds} s to pass")),
        Step::Signal { name, .. } => Some(format!("the signal \"{name}\"")),
        Step::Park => Some("a free parking place".to_owned()),
        Step::Go(_)
        | Step::Patrol { .. }
        | Step::Charge(_)
        | Step::Say(_)
        | Step::Picture
        | Step::Explore
        | Step::Task(_)
        | Step::Action(_)
        | Step::Photo { .. }
        | Step::Follow { .. } => None,
    }
}

fn go(place: &Name, robot: RobotView) -> Aim {
    let goal = robot.fleet.network.goal(place, robot.stored.vehicle());
    goal.map_or(Aim::Stay, |goal| Aim::Drive(Trip::to(goal), Purpose::Travel))
}

/// A robot that is not on the loop goes to its place first.
fn patrol(route: &Name, robot: RobotView) -> Aim {
    let network = &robot.fleet.network;
    let Some(route) = robot.fleet.state().site.route(route) else { return Aim::Stay };
    let is_of_loop = |visit: &Visit| match network.spot(visit.node) {
        Spot::On(on) => on.route == route.id,
        Spot::At(place) => *place == route.to,
    };
    let is_on_loop = robot.itinerary().is_some_and(|own| own.grant().all(is_of_loop));
    match go(&route.to, robot) {
        Aim::Drive(trip, _) if is_on_loop => Aim::Drive(
            Trip { track: network.track(route.id), is_round: true, ..trip },
            Purpose::Patrol,
        ),
        aim => aim,
    }
}

fn millis(seconds: f64) -> Millis {
    (1000.0 * seconds) as Millis
}
