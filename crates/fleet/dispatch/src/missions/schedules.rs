//! Missions that are kept to be run again, by hand or on a schedule.

use model::{AlertKind, Millis, MissionRequest, Name, Timestamp};

use super::admission::{self, MAX_MIB};
use crate::calendar::TOLERANCE;
use crate::clock::Clock;
use crate::fleet::Fleet;
use crate::{Alarm, Cause, Event, MissionId, Refusal, Repeat, Saved, alerts, saved};

const MAX_SAVED: usize = 1000;
/// A run that the coordinator was down for is made late, but not later than this.
const MAX_LATENESS: Millis = 3_600_000;
/// A time of day comes round within this time, even when the clocks go back.
const LONGEST_DAY: Millis = 25 * 3_600_000;

pub(crate) fn next_run(clock: &Clock, saved: &Saved) -> Option<Timestamp> {
    let repeat = saved.repeat.as_ref().filter(|_| !saved.is_paused)?;
    // A clock that is set back a little does not bring a time of day round again.
    let slack = if repeat.is_period() { TOLERANCE } else { MAX_LATENESS };
    let was_clock_ahead = saved.since > clock.wall() + slack;
    let since = if was_clock_ahead { clock.steady_since() } else { saved.since };
    repeat.next_after(since, clock.time_zone())
}

pub(crate) fn save(
    fleet: &mut Fleet,
    name: Name,
    mut request: MissionRequest,
    repeat: Option<Repeat>,
    is_for_visitors: bool,
) -> Result<(), Refusal> {
    let state = fleet.state();
    admission::check_names(state, &request)?;
    if request.start.is_some()
        || saved::moments(&mut request).any(|it| it.abs_diff(fleet.wall()) > LONGEST_DAY)
    {
        let why = "a saved mission cannot start at a set moment, or end on a set date; give it a schedule, and a time of day or a time to last";
        return Err(Refusal::Invalid(why.to_owned()));
    }
    let others = state.saved.iter().filter(|(other, _)| **other != name);
    let others = others.map(|(_, saved)| saved.request.bytes());
    Refusal::unless_room(others.clone().count(), MAX_SAVED, "saved missions")?;
    Refusal::unless_room(others.sum::<usize>() >> 20, MAX_MIB, "MiB of saved missions")?;
    let saved = Saved {
        request: MissionRequest {
            name: request.name.or(Some(name.clone())),
            request_id: None,
            ..request
        },
        repeat,
        since: fleet.wall(),
        is_for_visitors,
        is_paused: state.saved.get(&name).is_some_and(|before| before.is_paused),
        last_run: state.saved.get(&name).and_then(|before| before.last_run),
    };
    fleet.record(Event::MissionSaved { name, saved });
    Ok(())
}

/// What is to change about a saved mission. What is not given stays.
#[derive(Debug, Clone, Default)]
pub struct ScheduleChange {
    /// Its schedule, or none.
    pub repeat: Option<Option<Repeat>>,
    /// Whether that makes no runs for now.
    pub is_paused: Option<bool>,
    /// Whether visitor screens offer it.
    pub is_for_visitors: Option<bool>,
}

/// A schedule that is changed or resumed counts from now, so it makes up for no run.
pub(crate) fn change(fleet: &mut Fleet, name: Name, change: ScheduleChange) -> Result<(), Refusal> {
    let old = fleet.state().saved(&name)?;
    let (repeat, is_paused) =
        (change.repeat.unwrap_or(old.repeat.clone()), change.is_paused.unwrap_or(old.is_paused));
    if repeat.is_none() && change.is_paused == Some(true) {
        return Err(Refusal::NotNow(format!("\"{name}\" has no schedule to pause")));
    }
    let since =
        if (&repeat, is_paused) == (&old.repeat, old.is_paused) { old.since } else { fleet.wall() };
    let is_for_visitors = change.is_for_visitors.unwrap_or(old.is_for_visitors);
    let saved = Saved {
        is_paused: is_paused && repeat.is_some(),
        repeat,
        since,
        is_for_visitors,
        ..old.clone()
    };
    fleet.record(Event::MissionSaved { name, saved });
    Ok(())
}

/// Runs that were missed come to one, and none is made while the last has not ended.
pub(crate) fn run_due(fleet: &mut Fleet) {
    if fleet.state().alarm.as_ref().is_some_and(Alarm::is_everywhere) {
        return;
    }
    let wall = fleet.wall();
    let is_due = |saved: &Saved| next_run(&fleet.clock, saved).is_some_and(|next| next <= wall);
    let due = fleet.state().saved.iter().filter(|(_, saved)| is_due(saved));
    for (name, saved) in Vec::from_iter(due.map(|(name, saved)| (name.clone(), saved.clone()))) {
        let outcome = run(fleet, saved);
        let mission = outcome.as_ref().ok().copied();
        fleet.record(Event::RepeatCameDue { name: name.clone(), mission, at: wall });
        let cause = Cause::Schedule(name.clone());
        let Err(reason) = outcome else {
            alerts::resolve_all(fleet, |alert| alert.cause.as_ref() == Some(&cause));
            continue;
        };
        let message = format!("a run of \"{name}\" was left out: {reason}");
        let is_news = (fleet.state().alerts.iter().rev().take(MAX_SAVED))
            .all(|alert| alert.message != message || alert.at + MAX_LATENESS < wall);
        if is_news {
            fleet.raise_because(AlertKind::Waiting, message, cause);
        }
    }
}

/// Submits a run that has come due, or says why it is left out.
fn run(fleet: &mut Fleet, saved: Saved) -> Result<MissionId, String> {
    if let Some(id) = saved.last_run.filter(|id| fleet.state().open_mission(*id).is_ok()) {
        return Err(format!("its last run, mission {id}, has not ended"));
    }
    let lately = fleet.wall().saturating_sub(MAX_LATENESS)..=fleet.wall();
    let recent = Saved { since: saved.since.max(*lately.start()), ..saved.clone() };
    let due_lately = |saved| next_run(&fleet.clock, saved).filter(|due| lately.contains(due));
    let Some(due) = due_lately(&saved).or_else(|| due_lately(&recent)) else {
        return Err(
            "the coordinator was down at the time, or there was an alarm, or its clock has been set forward".to_owned()
        );
    };
    admission::submit(fleet, saved.request_at(due, fleet.clock.time_zone()))
        .map_err(|refusal| refusal.to_string())
}
