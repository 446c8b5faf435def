//! Floors, doors, lifts and the alarm, as the protocol shows them. None of these has an adapter's settings.

use dispatch::{Alarm, Dispatcher, DoorStatus, LiftStatus, Refusal};
use layout::{AlarmInput, Doorway, Landing, Spot};
use model::{LiftMode, Name};
use proto::v1::{self, LiftState};
use wire::ToWire;

use crate::inventory::Item;

/// From the lowest up.
pub(crate) fn floors(dispatcher: &Dispatcher) -> Vec<v1::Floor> {
    dispatcher.state().site.floors().into_iter().map(|name| floor(dispatcher, name)).collect()
}

pub(crate) fn floor(dispatcher: &Dispatcher, name: &Name) -> v1::Floor {
    let state = dispatcher.state();
    v1::Floor {
        name: name.to_string(),
        elevation_m: state.site.building.elevation_m(name),
        map_frame: dispatcher.network().layout().map_frame(name).map(|frame| frame as u32),
        has_map: Item::map(state, name).is_expected,
        has_floor_plan: Item::floor_plan(state, name).is_expected,
        alarm: state.alarm.as_ref().is_some_and(|alarm| alarm.covers(name)),
    }
}

pub(crate) fn door(dispatcher: &Dispatcher, name: &Name) -> Result<v1::Door, Refusal> {
    let door = dispatcher.state().door(name)?;
    let DoorStatus { state, problem, is_wanted, is_avoided, holders, waiting, .. } =
        dispatcher.door(name)?;
    Ok(v1::Door {
        name: name.to_string(),
        manual: door.is_manual,
        swing_m: door.swing_m,
        out_of_order: door.is_out_of_order,
        has_adapter: door.adapter.is_some(),
        adapter: None,
        doorways: door.doorways.iter().map(|it| doorway(dispatcher, it)).collect(),
        state: state.map(|state| state.to_wire()).unwrap_or_default().into(),
        problem,
        wanted: is_wanted,
        avoided: is_avoided,
        holders: texts(&holders),
        waiting: texts(&waiting),
    })
}

fn doorway(dispatcher: &Dispatcher, doorway: &Doorway) -> v1::Doorway {
    let (site, laid) = (&dispatcher.state().site, dispatcher.network().layout().doorway(doorway));
    let shown = v1::Doorway {
        frame: laid.map(|(frame, _)| frame as u32),
        line: laid.iter().flat_map(|(_, line)| [line.from.to_wire(), line.to.to_wire()]).collect(),
        ..v1::Doorway::default()
    };
    match doorway {
        Doorway::Across(at) => {
            let route = site.routes.get(&at.route);
            v1::Doorway {
                floor: route.map(|route| site.floor_of(route).to_string()).unwrap_or_default(),
                route: route.map(|route| route.name.to_string()),
                along_m: at.along_m,
                ..shown
            }
        }
        Doorway::Between { floor, posts } => {
            v1::Doorway { floor: floor.to_string(), posts: posts.to_vec().to_wire(), ..shown }
        }
    }
}

pub(crate) fn lift(dispatcher: &Dispatcher, name: &Name) -> Result<v1::Lift, Refusal> {
    let (lift, building) = (dispatcher.state().lift(name)?, &dispatcher.state().site.building);
    let LiftStatus { report, problem, call, is_avoided, holder, waiting, .. } =
        dispatcher.lift(name)?;
    let state = match report.as_ref().map(|report| report.mode) {
        Some(LiftMode::Fire) => LiftState::Fire,
        _ if lift.is_out_of_order => LiftState::OutOfService,
        Some(LiftMode::OutOfService) => LiftState::OutOfService,
        Some(LiftMode::InService) if call.is_some() => LiftState::Called,
        Some(LiftMode::InService) => LiftState::Free,
        None => LiftState::Unspecified,
    };
    let mut landings = Vec::from_iter(&lift.landings);
    landings.sort_by(|a, b| building.elevation_m(a.0).total_cmp(&building.elevation_m(b.0)));
    let floor = report.as_ref().and_then(|report| lift.floor_labelled(report.floor.as_ref()?));
    Ok(v1::Lift {
        name: name.to_string(),
        sill_m: lift.sill_m,
        out_of_order: lift.is_out_of_order,
        has_adapter: lift.adapter.is_some(),
        adapter: None,
        landings: landings.into_iter().map(|(floor, it)| landing(dispatcher, floor, it)).collect(),
        state: state.into(),
        problem,
        floor: floor.map(Name::to_string),
        report: report.as_ref().map(ToWire::to_wire),
        call: call.as_ref().map(ToWire::to_wire),
        avoided: is_avoided,
        holder: holder.as_ref().map(Name::to_string),
        waiting: texts(&waiting),
    })
}

fn landing(dispatcher: &Dispatcher, floor: &Name, landing: &Landing) -> v1::Landing {
    let laid = dispatcher.network().layout().locate(&Spot::At(landing.car.clone()));
    v1::Landing {
        floor: floor.to_string(),
        label: landing.label.clone(),
        car: landing.car.to_string(),
        frame: laid.map(|(frame, _)| frame as u32),
        pose: laid.map(|(_, pose)| pose.to_wire()),
    }
}

pub(crate) fn alarm_input(
    dispatcher: &Dispatcher,
    name: &Name,
    input: &AlarmInput,
) -> v1::AlarmInput {
    let heard = dispatcher.alarm_input(name);
    v1::AlarmInput {
        name: name.to_string(),
        floors: texts(&input.floors),
        has_adapter: input.adapter.is_some(),
        adapter: None,
        on: heard.as_ref().ok().copied(),
        problem: heard.err(),
    }
}

pub(crate) fn alarm(dispatcher: &Dispatcher) -> Option<v1::Alarm> {
    let Alarm { by, at, floors } = dispatcher.state().alarm.as_ref()?;
    Some(v1::Alarm { by: by.to_string(), at_ms: *at, floors: texts(floors) })
}

fn texts<'a>(names: impl IntoIterator<Item = &'a Name>) -> Vec<String> {
    names.into_iter().map(Name::to_string).collect()
}
