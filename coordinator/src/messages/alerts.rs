//! Alerts, and what can be done about each.

use dispatch::{Act, Alert, AlertState, Cause, Dispatcher};
use model::{AlertKind, BodyKind, Name, Step};
use proto::v1::{self, Remedy};
use wire::ToWire;

pub(crate) fn alert(dispatcher: &Dispatcher, id: u64, alert: &Alert) -> v1::Alert {
    let route =
        alert.position.and_then(|position| dispatcher.state().site.routes.get(&position.route));
    let who = |act: &Option<Act>| act.as_ref()?.by.as_ref().map(Name::to_string);
    v1::Alert {
        id,
        robot: alert.robot.as_ref().map(Name::to_string),
        kind: alert.kind.to_wire().into(),
        message: alert.message.clone(),
        route: route.map(|route| route.name.to_string()),
        along_m: alert.position.map(|position| position.along_m),
        at_ms: alert.at,
        severity: alert.kind.severity().to_wire().into(),
        state: alert_state(alert.state()).into(),
        mission_id: alert.mission,
        spot: alert.spot().and_then(|spot| super::spot(dispatcher, &spot)),
        // Release 0.1.0 did not note which pictures it had stored.
        has_pictures: alert.pictures.contains(&true)
            || (alert.cause.is_none() && alert.key.is_some()),
        acknowledged_by: who(&alert.acknowledged),
        acknowledged_ms: alert.acknowledged.as_ref().map(|act| act.at),
        resolved_by: who(&alert.resolved),
        resolved_ms: alert.resolved.as_ref().map(|act| act.at),
        remedies: remedies(dispatcher, alert)
            .into_iter()
            .filter(|(_, helps)| *helps)
            .map(|(it, _)| it.into())
            .collect(),
    }
}

pub(crate) fn alert_state(state: AlertState) -> v1::AlertState {
    match state {
        AlertState::Open => v1::AlertState::Open,
        AlertState::Acknowledged => v1::AlertState::Acknowledged,
        AlertState::Resolved => v1::AlertState::Resolved,
    }
}

/// The remedies for an alert's cause, likeliest first, each with whether it can be applied now.
fn remedies(dispatcher: &Dispatcher, alert: &Alert) -> Vec<(Remedy, bool)> {
    let state = dispatcher.state();
    let robot = alert.robot.as_ref().and_then(|name| state.robots.get(name));
    let mission = alert.mission.and_then(|id| state.mission(id).ok());
    let open = mission.filter(|mission| !mission.state.has_ended());
    let parcel = robot.and_then(|robot| robot.parcel.as_ref());
    let has_an_agent =
        robot.is_some_and(|it| it.adapter.is_none() && it.profile.body == BodyKind::Ground);
    let (drive, cancel) = ((Remedy::Drive, has_an_agent), (Remedy::Cancel, open.is_some()));
    let confirm =
        (Remedy::Confirm, open.is_some_and(|it| matches!(it.step(), Some(Step::Confirm { .. }))));
    match alert.cause.as_ref().unwrap_or(&Cause::Other) {
        _ if alert.kind == AlertKind::Changed => vec![(Remedy::Accept, alert.resolved.is_none())],
        _ if alert.state() == AlertState::Resolved => Vec::new(),
        Cause::HeldUp => {
            let has_door =
                alert.robot.as_ref().is_some_and(|name| dispatcher.door_to_open(name).is_some());
            vec![(Remedy::OpenDoor, has_door), confirm, drive, cancel]
        }
        Cause::Lost => vec![(Remedy::Put, has_an_agent), drive],
        Cause::Battery | Cause::Fault => vec![drive, cancel],
        Cause::Stopped => vec![(Remedy::Release, robot.is_some())],
        Cause::Offline | Cause::Deadline => vec![cancel],
        Cause::Loaded => vec![
            (Remedy::Return, parcel.is_some_and(|it| it.from.is_some())),
            (Remedy::Rerun, mission.is_some_and(|it| it.step().is_some())),
            (Remedy::Unload, robot.is_some()),
        ],
        Cause::Failure => vec![(Remedy::Rerun, mission.is_some())],
        Cause::Uncollected(_) | Cause::Locked(_) => {
            vec![
                confirm,
                (
                    Remedy::Return,
                    parcel.is_some() && open.is_some_and(|it| it.notes().ending.is_none()),
                ),
            ]
        }
        Cause::Alarm => vec![(Remedy::ClearAlarm, true)],
        Cause::RouteHealth => vec![(Remedy::Teach, true)],
        Cause::Receiver(_) => vec![(Remedy::TestReceiver, true)],
        Cause::Queue
        | Cause::Schedule(_)
        | Cause::AlarmInput(_)
        | Cause::Disk
        | Cause::File(_)
        | Cause::Other => Vec::new(),
    }
}
