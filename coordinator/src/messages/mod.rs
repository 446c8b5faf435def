//! The dispatcher's state and refusals, as the protocol shows them.

mod building;
mod routes;

use dispatch::{Alert, Dispatcher, Mission, MissionState, Refusal, Saved, SiteStop};
use layout::{Area, Junction, Lane, Rotation, Rule, Site, Zone};
use model::{Name, RouteId};
use proto::v1::{self, zone};
use tonic::{Code, Status};
use wire::ToWire;

pub(crate) use self::building::{alarm, alarm_input, door, floor, floors, lift};
pub(crate) use self::routes::{route, routes, upkeep};

pub(crate) fn refused(refusal: Refusal) -> Status {
    use Refusal::*;
    let code = match refusal {
        InStep(index, cause) => {
            let mut status = refused(*cause);
            status.metadata_mut().insert(wire::STEP_METADATA, index.into());
            return status;
        }
        UnknownPlace(_) | UnknownRoute(_) | UnknownRobot(_) | UnknownMission(_)
        | UnknownSaved(_) | UnknownJunction(_) | UnknownZone(_) | UnknownPhoto(_) => Code::NotFound,
        UnknownFloor(_) | UnknownDoor(_) | UnknownLift(_) | UnknownAlarmInput(_) => Code::NotFound,
        BadMission(_) | Invalid(_) => Code::InvalidArgument,
        RouteExists(_) | PhotoExists(_) | RobotConnected(_) | RequestIdReused(_)
        | AlreadyInSite(_) => Code::AlreadyExists,
        Unreachable { .. }
        | Incapable { .. }
        | WrongBody { .. }
        | Nowhere(_)
        | RouteInUse { .. }
        | PlaceInUse { .. }
        | LiftInUse { .. }
        | FloorInUse { .. }
        | InAlarm
        | AlarmInputOn(_)
        | MapInUse(_)
        | Unpinned(_)
        | NoSquare(_)
        | NoMarker(_)
        | PhotoInUse { .. }
        | NotALoop(_)
        | RobotInService(_)
        | MissionEnded(..)
        | Controlled { .. }
        | OnMission { .. }
        | Engaged(_)
        | NotOffered(_)
        | NothingToConfirm(_) => Code::FailedPrecondition,
        TooMany(..) => Code::ResourceExhausted,
    };
    Status::new(code, refusal.to_string())
}

pub(crate) fn place(site: &Site, name: &Name) -> v1::Place {
    v1::Place {
        name: name.to_string(),
        kind: site.places[name].to_wire().into(),
        on_map: site.pins.get(name).map(ToWire::to_wire),
        square: site.squares.get(name).map(ToWire::to_wire),
        floor: site.building.floor_of(name).to_string(),
        refuge: Some(site.building.refuges.contains(name)),
    }
}

pub(crate) fn site_stop(SiteStop { by, at, released }: &SiteStop) -> v1::SiteStop {
    v1::SiteStop {
        by: by.to_string(),
        at_ms: *at,
        released: released.iter().map(Name::to_string).collect(),
    }
}

fn lane(Lane { id, ends, rules }: &Lane) -> v1::Lane {
    let first = rules.first().cloned().unwrap_or_default();
    v1::Lane {
        edge_id: id.clone(),
        layout: ends[0].layout.clone(),
        vehicle_types: rules.iter().map(|it| it.vehicle_type_id.clone()).collect(),
        max_speed: first.max_speed,
        backwards: first.vehicle_orientation.is_some_and(|it| it.cos() < -0.5),
        loaded: first.load_restriction.as_ref().is_none_or(|it| it.loaded),
        unloaded: first.load_restriction.is_none_or(|it| it.unloaded),
        turn_at_start: first.rotation_at_start_node_allowed != Some(Rotation::None),
        turn_at_end: first.rotation_at_end_node_allowed != Some(Rotation::None),
    }
}

fn stretch(site: &Site, route: RouteId, from_m: Option<f64>, to_m: Option<f64>) -> v1::Stretch {
    v1::Stretch {
        route: site.routes.get(&route).map(|route| route.name.to_string()).unwrap_or_default(),
        from_m,
        to_m,
    }
}

pub(crate) fn junction(site: &Site, id: u64, Junction { ties }: &Junction) -> v1::Junction {
    let [first, second] = [0, 1].map(|side| {
        let (start, end) = (ties.first()?.ends[side], ties.last()?.ends[side]);
        Some(stretch(site, start.route, Some(start.along_m), Some(end.along_m)))
    });
    v1::Junction {
        id,
        first,
        second,
        declared: ties.iter().all(|tie| tie.first_from_second.is_none()),
    }
}

pub(crate) fn zone(site: &Site, name: &Name, Zone { rule, area }: &Zone) -> v1::Zone {
    let rule = match *rule {
        Rule::OneRobot => zone::Rule::OneRobot(zone::OneRobot {}),
        Rule::Slow(speed) => zone::Rule::MaxSpeed(speed),
        Rule::WayOut => zone::Rule::WayOut(zone::WayOut {}),
        Rule::Closed(until_ms) => zone::Rule::Closed(zone::Closed { until_ms }),
    };
    let area = match area {
        Area::Along(along) => {
            zone::Area::Along(stretch(site, along.route, Some(along.from_m), Some(along.to_m)))
        }
        Area::Around(place, radius_m) => {
            zone::Area::Around(zone::Disc { place: place.to_string(), radius_m: *radius_m })
        }
        Area::Group { routes, places } => zone::Area::Group(zone::Group {
            routes: routes
                .iter()
                .filter_map(|id| Some(site.routes.get(id)?.name.to_string()))
                .collect(),
            places: places.iter().map(Name::to_string).collect(),
        }),
    };
    v1::Zone { name: name.to_string(), rule: Some(rule), area: Some(area) }
}

pub(crate) fn mission_state(state: MissionState) -> v1::MissionState {
    match state {
        MissionState::Queued => v1::MissionState::Queued,
        MissionState::Running => v1::MissionState::Running,
        MissionState::Paused => v1::MissionState::Paused,
        MissionState::Succeeded => v1::MissionState::Succeeded,
        MissionState::Failed => v1::MissionState::Failed,
        MissionState::Cancelled => v1::MissionState::Cancelled,
    }
}

pub(crate) fn mission(dispatcher: &Dispatcher, mission: &Mission) -> v1::Mission {
    v1::Mission {
        id: mission.id,
        request: Some(mission.request.to_wire()),
        state: mission_state(mission.state).into(),
        robot: mission.robot.as_ref().or(mission.request.pinned.as_ref()).map(Name::to_string),
        waiting_for: dispatcher.waiting_for(mission),
        failure: mission.failure.clone(),
        progress: dispatcher.progress(mission),
        submitted_ms: mission.submitted,
        started_ms: mission.started,
        ended_ms: mission.ended,
        steps_done: mission.steps_done as u32,
        laps: mission.laps,
        picture_count: mission.pictures.len() as u32,
        map_count: mission.surveys.len() as u32,
        unseen_arrivals: Vec::from_iter(mission.unseen_arrivals.iter().map(|arrival| {
            v1::UnseenArrival {
                step: arrival.step as u32,
                place: arrival.place.to_string(),
                uncertainty_m: arrival.uncertainty_m,
            }
        })),
        by: mission.request.by.as_ref().map(Name::to_string),
        trace_id: mission
            .traceparent
            .as_ref()
            .and_then(|text| text.split('-').nth(1))
            .map(str::to_owned),
    }
}

pub(crate) fn saved(dispatcher: &Dispatcher, name: &Name, saved: &Saved) -> v1::SavedMission {
    v1::SavedMission {
        name: name.to_string(),
        request: Some(saved.request.to_wire()),
        repeat: saved.repeat.as_ref().map(ToString::to_string),
        next_run_ms: dispatcher.next_run(saved),
        for_visitors: saved.is_for_visitors,
        replaced: None,
    }
}

pub(crate) fn alert(dispatcher: &Dispatcher, id: u64, alert: &Alert) -> v1::Alert {
    let route =
        alert.position.and_then(|position| dispatcher.state().site.routes.get(&position.route));
    v1::Alert {
        id,
        robot: alert.robot.as_ref().map(Name::to_string),
        kind: alert.kind.to_wire().into(),
        message: alert.message.clone(),
        route: route.map(|route| route.name.to_string()),
        along_m: alert.position.map(|position| position.along_m),
        at_ms: alert.at,
    }
}
