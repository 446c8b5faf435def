//! The dispatcher's state and refusals, as the protocol shows them.

use dispatch::{Alert, Dispatcher, Mission, MissionState, Refusal, Route, Step, Whereabouts};
use model::{Activity, Name};
use proto::v1::{self, step};
use tonic::{Code, Status};
use wire::ToWire;

pub(crate) fn refused(refusal: Refusal) -> Status {
    use Refusal::*;
    let code = match refusal {
        UnknownPlace(_) | UnknownRoute(_) | UnknownRobot(_) | UnknownMission(_) => Code::NotFound,
        RouteExists(_) | RobotConnected(_) | RequestIdReused(_) => Code::AlreadyExists,
        Unreachable { .. }
        | RouteInUse { .. }
        | PlaceInUse { .. }
        | NotALoop(_)
        | MissionEnded(..) => Code::FailedPrecondition,
        QueueFull(_) => Code::ResourceExhausted,
    };
    Status::new(code, refusal.to_string())
}

pub(crate) fn route(route: &Route) -> v1::Route {
    v1::Route {
        route_id: route.id.to_string(),
        name: route.name.to_string(),
        from: route.from.to_string(),
        to: route.to.to_string(),
        length_m: route.length_m,
        view_count: route.view_count,
    }
}

pub(crate) fn robot(dispatcher: &Dispatcher, name: &Name) -> Result<v1::Robot, Refusal> {
    let (robot, report) = (dispatcher.robot(name)?, dispatcher.report(name));
    let state = match report.map(|report| report.activity) {
        None => v1::RobotState::Offline,
        Some(Activity::Idle) if robot.whereabouts == Whereabouts::Lost => v1::RobotState::Lost,
        Some(activity) => activity.to_wire(),
    };
    let under_way = report.filter(|report| report.activity != Activity::Idle);
    let (place, position) = match (under_way.and_then(|report| report.position), &robot.whereabouts)
    {
        (Some(position), _) | (None, &Whereabouts::On(position)) => {
            (None, Some(position.to_wire()))
        }
        (None, Whereabouts::At(place)) => (Some(place.to_string()), None),
        (None, Whereabouts::Unknown | Whereabouts::Lost) => (None, None),
    };
    Ok(v1::Robot {
        name: name.to_string(),
        state: state.into(),
        battery: report.and_then(|report| report.battery),
        place,
        position,
        fix: under_way.and_then(|report| report.fix).map(|fix| fix.to_wire()),
        mission_id: robot.mission(),
        waiting_for: report.and_then(|report| report.waiting_for.clone()),
        loop_closed: report.is_some_and(|report| report.loop_closed),
    })
}

pub(crate) fn mission(dispatcher: &Dispatcher, mission: &Mission) -> v1::Mission {
    let state = match mission.state {
        MissionState::Queued => v1::MissionState::Queued,
        MissionState::Running => v1::MissionState::Running,
        MissionState::Succeeded => v1::MissionState::Succeeded,
        MissionState::Failed => v1::MissionState::Failed,
        MissionState::Cancelled => v1::MissionState::Cancelled,
    };
    let step = match &mission.request.step {
        Step::Go(place) => step::Step::Go(place.to_string()),
        Step::Patrol { route, laps, until } => step::Step::Patrol(step::Patrol {
            route: route.to_string(),
            laps: *laps,
            until_ms: *until,
        }),
    };
    v1::Mission {
        id: mission.id,
        steps: vec![v1::Step { step: Some(step) }],
        state: state.into(),
        robot: mission.robot.as_ref().or(mission.request.pinned.as_ref()).map(Name::to_string),
        waiting_for: dispatcher.waiting_for(mission),
        failure: mission.failure.clone(),
        progress: dispatcher.progress(mission),
        submitted_ms: mission.submitted,
        ended_ms: mission.ended,
        laps: mission.laps,
    }
}

pub(crate) fn alert(dispatcher: &Dispatcher, id: u64, alert: &Alert) -> v1::Alert {
    let route =
        alert.position.and_then(|position| dispatcher.state().site.routes.get(&position.route));
    v1::Alert {
        id,
        robot: alert.robot.to_string(),
        kind: alert.kind.to_wire().into(),
        message: alert.message.clone(),
        route: route.map(|route| route.name.to_string()),
        along_m: alert.position.map(|position| position.along_m),
        at_ms: alert.at,
    }
}
