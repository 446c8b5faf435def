//! Starting and clearing the alarm, and having robots break off their work for it.

use std::collections::{BTreeMap, BTreeSet};

use model::{AlertKind, Millis, Name};
use traffic::RobotKey;

use super::device::Device;
use crate::fleet::Fleet;
use crate::motion::halting;
use crate::robot::Motion;
use crate::{Alarm, Cause, Event, Refusal};

/// Operators are told of an alarm input that has been silent for this long.
const SILENCE: Millis = 60_000;

#[derive(Debug, Default)]
struct Input {
    device: Device<bool>,
    silent_since: Option<Millis>,
    is_reported: bool,
}

#[derive(Debug, Default)]
pub(crate) struct AlarmWatch {
    inputs: BTreeMap<Name, Input>,
    /// The robots that have broken off.
    sheltering: BTreeSet<RobotKey>,
}

impl AlarmWatch {
    /// Starts the alarm on some floors, or with none on the whole site.
    pub(crate) fn start(
        fleet: &mut Fleet,
        by: Name,
        floors: BTreeSet<Name>,
    ) -> Result<(), Refusal> {
        floors.iter().try_for_each(|floor| fleet.state().check_floor(floor))?;
        let names = Vec::from_iter(floors.iter().map(|floor| format!("\"{floor}\"")));
        let scope = if floors.is_empty() { "the whole site".to_owned() } else { names.join(", ") };
        let message = format!("\"{by}\" has started the alarm on {scope}");
        let old = fleet.state().alarm.as_ref();
        let alarm =
            old.map(|old| old.widened(&floors)).or(Some(Alarm { by, at: fleet.wall(), floors }));
        if alarm.as_ref() != old {
            fleet.record(Event::AlarmSet { alarm });
            fleet.raise(None, AlertKind::Alarm, message);
        }
        Ok(())
    }

    /// Clears it on some floors, or with none on all.
    pub(crate) fn clear(&self, fleet: &mut Fleet, floors: &BTreeSet<Name>) -> Result<(), Refusal> {
        let state = fleet.state();
        floors.iter().try_for_each(|floor| state.check_floor(floor))?;
        let Some(old) = state.alarm.clone() else { return Ok(()) };
        for (name, input) in &state.site.building.alarm_inputs {
            let is_cleared =
                floors.is_empty() || input.floors.is_empty() || !input.floors.is_disjoint(floors);
            if is_cleared && self.input(name, fleet.now()) == Ok(true) {
                return Err(Refusal::AlarmInputOn(name.clone()));
            }
        }
        let is_left =
            |floor: &&Name| old.covers(floor) && !floors.is_empty() && !floors.contains(floor);
        let floors = BTreeSet::from_iter(state.site.floors().into_iter().filter(is_left).cloned());
        let alarm = (!floors.is_empty()).then_some(Alarm { floors, ..old });
        fleet.record(Event::AlarmSet { alarm });
        Ok(())
    }

    /// Whether an input is on, or why that is not known.
    pub(crate) fn input(&self, name: &Name, now: Millis) -> Result<bool, String> {
        let unheard = Device::default();
        let device = self.inputs.get(name).map_or(&unheard, |input| &input.device);
        device
            .report(now)
            .copied()
            .ok_or_else(|| device.problem(now).unwrap_or_default().to_owned())
    }

    /// An input only ever starts the alarm. A person must clear it.
    pub(crate) fn handle_input(
        &mut self,
        fleet: &mut Fleet,
        name: &Name,
        news: Result<bool, String>,
    ) -> Result<(), Refusal> {
        let input = fleet.state().site.building.alarm_inputs.get(name);
        let floors = input.ok_or_else(|| Refusal::UnknownAlarmInput(name.clone()))?.floors.clone();
        let is_on = news == Ok(true);
        self.inputs.entry(name.clone()).or_default().device.handle(fleet.now(), news);
        if is_on { Self::start(fleet, name.clone(), floors) } else { Ok(()) }
    }

    pub(crate) fn poll(&mut self, fleet: &mut Fleet) {
        self.watch_inputs(fleet);
        let now_in_alarm =
            fleet.robots().filter(|robot| robot.is_in_alarm()).map(|robot| robot.key);
        let before = std::mem::replace(&mut self.sheltering, now_in_alarm.collect());
        for &key in before.symmetric_difference(&self.sheltering) {
            if !fleet.roster.contains(key) {
                continue;
            }
            // A robot on a trip drives on within its grant, and is given its new way on the move.
            match fleet.robot(key).motion() {
                Motion::Travelling => fleet.traffic.cut(fleet.now(), key),
                _ => halting::halt(fleet, key),
            }
            fleet.start_afresh(key);
        }
    }

    fn watch_inputs(&mut self, fleet: &mut Fleet) {
        let (now, inputs) = (fleet.now(), &fleet.state().site.building.alarm_inputs);
        self.inputs.retain(|name, _| inputs.contains_key(name));
        // An outside program need only speak when something changes.
        let adapted = inputs.iter().filter(|(_, input)| input.adapter.is_some());
        for name in Vec::from_iter(adapted.map(|(name, _)| name.clone())) {
            let input = self.inputs.entry(name.clone()).or_default();
            let Some(problem) = input.device.problem(now) else {
                (input.silent_since, input.is_reported) = (None, false);
                continue;
            };
            let is_overdue = now >= *input.silent_since.get_or_insert(now) + SILENCE;
            if is_overdue && !std::mem::replace(&mut input.is_reported, true) {
                let message = format!("the alarm input \"{name}\" cannot be read: {problem}");
                fleet.raise_because(AlertKind::Device, message, Cause::AlarmInput(name));
            }
        }
    }
}
