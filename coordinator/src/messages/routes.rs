//! Routes, with their doubts and their upkeep, as the protocol has them.

use std::collections::BTreeMap;

use dispatch::{Dispatcher, RouteEdit, RouteVersion, SectionHealth, State, Upkeep};
use layout::{Doubt, Route};
use model::{Name, RouteId};
use proto::v1::route_version::Edit;
use proto::v1::stretch_health::Condition;
use proto::v1::{self, route};
use wire::ToWire;

use super::{lane, stretch};
use crate::inventory;

pub(crate) fn route(state: &State, route: &Route) -> v1::Route {
    let (State { site, files, .. }, health) = (state, &state.upkeep_of(route.id).health);
    let waysides = site.waysides.iter().flat_map(|(place, spots)| {
        let own = spots.iter().filter(|spot| spot.route == route.id);
        own.map(|spot| route::Wayside { place: place.to_string(), along_m: spot.along_m })
    });
    let failing =
        |it: &SectionHealth| stretch(site, route.id, Some(it.span_m[0]), Some(it.span_m[1]));
    v1::Route {
        damage: files.damaged.get(&inventory::views_file(route.id)).cloned(),
        route_id: route.id.to_string(),
        name: route.name.to_string(),
        from: route.from.to_string(),
        to: route.to.to_string(),
        length_m: route.shape.length_m,
        view_count: route.shape.view_count,
        pair: site.pair_of(route).map(|pair| pair.name.to_string()),
        closed: route.is_closed,
        floor: site.floor_of(route).to_string(),
        ramp: site.is_ramp(route),
        room_m: route.shape.room_m,
        lane: route.lane.as_deref().map(lane),
        guidance: route.guidance().iter().map(|kind| kind.to_wire().into()).collect(),
        doubts: Vec::new(),
        waysides: waysides.collect(),
        health: health.sections().filter_map(|(_, section)| section.share()).reduce(f64::min),
        failing: health.failing().map(failing).collect(),
        renewed: route.shape.has_views() && state.is_renewed(route.id),
    }
}

/// Every route, with its doubts.
pub(crate) fn routes(dispatcher: &Dispatcher) -> BTreeMap<RouteId, v1::Route> {
    let state = dispatcher.state();
    let mut doubts = dispatcher.network().layout().doubts(&state.site);
    let doubt = |Doubt { place, message, remedy }| route::Doubt {
        place: place.as_ref().map(Name::to_string),
        message,
        remedy,
    };
    let with_doubts = |own: &Route| {
        let doubts = doubts.remove(&own.id).into_iter().flatten().map(doubt).collect();
        (own.id, v1::Route { doubts, ..route(state, own) })
    };
    state.site.routes.values().map(with_doubts).collect()
}

pub(crate) fn upkeep(Upkeep { health, looks, versions, .. }: &Upkeep) -> v1::Upkeep {
    let stretch = |(number, section): (usize, &SectionHealth)| {
        let condition = match (section.is_failing, section.is_poor()) {
            (true, _) => Condition::Failing,
            (false, true) => Condition::Poor,
            (false, false) => Condition::Good,
        };
        v1::StretchHealth {
            from_m: section.span_m[0],
            to_m: section.span_m[1],
            share: section.share(),
            condition: condition.into(),
            look_count: looks.iter().filter(|look| look.section == number).count() as u32,
        }
    };
    let version = |RouteVersion { number, until, edit, route, .. }: &RouteVersion| {
        let edit = match edit {
            RouteEdit::TaughtAgain => Edit::TaughtAgain,
            RouteEdit::Spliced => Edit::Spliced,
            RouteEdit::ChangeAccepted => Edit::ChangeAccepted,
            RouteEdit::Restored => Edit::Restored,
        };
        v1::RouteVersion {
            number: *number,
            until_ms: *until,
            edit: edit.into(),
            length_m: route.shape.length_m,
        }
    };
    v1::Upkeep {
        stretches: health.sections().map(stretch).collect(),
        versions: versions.iter().map(version).collect(),
        look_bytes: looks.iter().map(|look| look.bytes).sum(),
    }
}
