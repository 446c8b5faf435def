//! Alerts, from being raised to being resolved.

mod alert;
mod concerns;
mod resolving;

use model::Name;

pub use self::alert::{Act, Alert, AlertState, Cause};
pub(crate) use self::concerns::{Concerns, reminder_after};
pub(crate) use self::resolving::{Resolver, Witnesses};
use crate::fleet::Fleet;
use crate::{Event, Refusal};

/// Notes that someone is seeing to an alert. The first to say so counts.
pub(crate) fn acknowledge(fleet: &mut Fleet, id: u64, by: Name) -> Result<(), Refusal> {
    if fleet.state().alert(id)?.acknowledged.is_none() {
        fleet.record(Event::AlertAcknowledged { id, by, at: fleet.wall() });
    }
    Ok(())
}

/// Resolves an alert on someone's word, or with nobody's because its cause has gone.
pub(crate) fn resolve(fleet: &mut Fleet, id: u64, by: Option<Name>) {
    if fleet.state().open_alerts.contains(&id) {
        fleet.record(Event::AlertResolved { id, by, at: fleet.wall() });
    }
}

/// Resolves every alert whose cause is known to have gone.
pub(crate) fn resolve_all(fleet: &mut Fleet, is_over: impl Fn(&Alert) -> bool) {
    let over = fleet.state().unresolved_alerts().filter(|(_, alert)| is_over(alert));
    Vec::from_iter(over.map(|(id, _)| id)).into_iter().for_each(|id| resolve(fleet, id, None));
}

/// Raises an alert, unless one about just the same thing is unresolved.
pub(crate) fn raise_once(fleet: &mut Fleet, alert: Alert) {
    let subject =
        |it: &Alert| (it.cause.clone(), it.mission.is_none().then(|| it.robot.clone()), it.mission);
    if fleet
        .state()
        .unresolved_alerts()
        .all(|(_, other)| other.kind != alert.kind || subject(other) != subject(&alert))
    {
        fleet.record(Event::AlertRaised { alert });
    }
}
