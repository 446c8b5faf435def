//! The dispatcher's state and refusals, as the protocol shows them.

mod alerts;
mod audit;
mod building;
mod missions;
mod receivers;
mod reports;
mod routes;

use dispatch::{Dispatcher, Refusal, SiteStop};
use layout::{Area, Junction, Lane, Rotation, Rule, Site, Spot, Zone};
use model::{Name, RouteId};
use proto::v1::{self, zone};
use tonic::{Code, Status};
use wire::ToWire;

pub(crate) use self::alerts::{alert, alert_state};
pub(crate) use self::audit::sentence;
pub(crate) use self::building::{alarm, alarm_input, door, floor, floors, lift};
pub(crate) use self::missions::{
    bare_mission_event, change, mission, mission_as_stored, mission_event, mission_state, saved,
    timeline,
};
pub(crate) use self::receivers::{filter, receiver};
pub(crate) use self::reports::{report, trouble_spots};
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
        UnknownFloor(_) | UnknownDoor(_) | UnknownLift(_) | UnknownAlarmInput(_)
        | UnknownAlert(_) | UnknownReceiver(_) => Code::NotFound,
        NeedsProof(_) | Forbidden(_) => Code::PermissionDenied,
        BadMission(_) | Invalid(_) | WrongCode(_) => Code::InvalidArgument,
        RouteExists(_) | PhotoExists(_) | RobotConnected(_) | RequestIdReused(_)
        | AlreadyInSite(_) | NameTaken(..) => Code::AlreadyExists,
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
        | NotNow(_)
        | Locked(_)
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
        hidden: Some(site.hidden.contains(name)),
    }
}

/// Nothing, if its place or its route has gone.
fn spot(dispatcher: &Dispatcher, spot: &Spot) -> Option<v1::Spot> {
    let site = &dispatcher.state().site;
    let (place, route, along_m) = match spot {
        Spot::At(place) => (Some(site.places.get_key_value(place)?.0.to_string()), None, None),
        Spot::On(position) => {
            (None, Some(site.routes.get(&position.route)?.name.to_string()), Some(position.along_m))
        }
    };
    let located = dispatcher.network().layout().locate(spot);
    let (pose, frame) =
        (located.map(|(_, pose)| pose.to_wire()), located.map_or(0, |(frame, _)| frame as u32));
    Some(v1::Spot { place, route, along_m, floor: site.floor_at(spot)?.to_string(), pose, frame })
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
