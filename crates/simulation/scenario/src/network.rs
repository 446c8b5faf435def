//! What the services do between them, without the wait.

use std::sync::Arc;

use behaviours::{Course, Pilot};
use dispatch::{Alert, Dispatcher, Refusal};
use layout::Site;
use model::{Assignment, Berth, Grant, Guidance, Line, Name, Now};

use crate::maps::Maps;

/// As wide as a grant can be.
const UNGRANTED_ASIDE_M: f64 = 1.4;

/// The coordinator's part in supplying routes.
pub(crate) fn serve_lines(pilot: &mut Pilot, site: &Site, maps: &Maps) {
    while let Some((id, Guidance::Map | Guidance::Tape)) = pilot.wanted_route()
        && let Some(route @ layout::Route { shape, .. }) = site.routes.get(&id)
    {
        let line = Line {
            squares: site.squares_of(route),
            ..atlas::line_with_room(maps.map_of(site.floor_of(route)), id, shape.speed, &shape.line)
        };
        pilot.handle_route(id, Ok(Arc::new(Course::on_map(&line))));
    }
}

/// A robot's report and alerts go up, while its link is up.
pub(crate) fn report(
    dispatcher: &mut Dispatcher,
    now: Now,
    name: &Name,
    pilot: &mut Pilot,
    is_up: bool,
) -> Result<(), Refusal> {
    match (is_up, dispatcher.report(name)) {
        (false, _) => {
            dispatcher.handle_disconnect(now, name);
            return Ok(());
        }
        (true, Some(_)) => dispatcher.handle_report(now, name, pilot.report()),
        (true, None) => dispatcher.handle_connect(now, name, pilot.profile(0), pilot.report())?,
    }
    let Some(alert) = pilot.pending_alert() else { return Ok(()) };
    pilot.handle_alert_delivered(alert.kind, alert.key);
    raise(dispatcher, now, name, alert)
}

pub(crate) fn raise(
    dispatcher: &mut Dispatcher,
    now: Now,
    name: &Name,
    alert: model::Alert,
) -> Result<(), Refusal> {
    let model::Alert { key, kind, message, position, .. } = alert;
    dispatcher.handle_alert(Alert::new(kind, message, now.wall).of_robot(
        name.clone(),
        Some(key),
        position,
    ))
}

/// The same plan, with leave to drive all of it and anywhere beside it.
pub(crate) fn without_grants(Assignment { plan, grant }: Assignment) -> Assignment {
    let until_m = plan.as_ref().map_or(0.0, model::Plan::length_m);
    let berths = (0..=until_m as u32)
        .map(|at_m| Berth { at_m: at_m.into(), aside_m: UNGRANTED_ASIDE_M })
        .collect();
    Assignment { plan, grant: Grant { until_m, berths, ..grant } }
}
