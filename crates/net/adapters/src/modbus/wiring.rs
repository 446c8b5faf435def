//! What a device's inputs mean, and what its coils are to do.

use std::collections::BTreeSet;

use model::{DoorState, LiftCall, LiftMode, LiftReport};

use super::coils::{Level, Timing};
use super::settings::Input;
use super::{Alarm, Door, Lift};

/// The addresses of the inputs that are on.
#[derive(Debug, Clone, Default)]
pub struct Inputs(pub BTreeSet<u16>);

impl Inputs {
    fn says(&self, input: Input) -> bool {
        self.0.contains(&input.address) != input.is_inverted
    }

    fn says_if_wired(&self, input: Option<Input>) -> bool {
        input.is_some_and(|input| self.says(input))
    }

    /// Only the contact for it makes a door open. Two contacts that disagree are a fault.
    fn door(&self, open: Input, closed: Option<Input>) -> DoorState {
        match (self.says(open), closed.map(|input| self.says(input))) {
            (true, Some(true)) => DoorState::Fault,
            (true, _) => DoorState::Open,
            (false, Some(false)) => DoorState::Moving,
            (false, _) => DoorState::Closed,
        }
    }
}

/// One kind of device on a module.
pub trait Wiring {
    /// What can be asked of it. The default is nothing.
    type Wanted: Clone + Default;
    /// What it says.
    type Report;

    /// The addresses of the inputs to read.
    fn inputs(&self) -> BTreeSet<u16>;

    /// How its coils are timed.
    fn timing(&self) -> Timing;

    /// What each of its coils is to do, in the order of writing, given the inputs as last read.
    fn levels(&self, wanted: &Self::Wanted, inputs: Option<&Inputs>) -> Vec<(u16, Level)>;

    /// What the inputs say, once those coils have been written.
    fn report(&self, wanted: &Self::Wanted, inputs: &Inputs) -> Result<Self::Report, String>;
}

fn addresses(inputs: impl IntoIterator<Item = Option<Input>>) -> BTreeSet<u16> {
    inputs.into_iter().flatten().map(|input| input.address).collect()
}

fn level_if(is_wanted: bool, level: Level) -> Level {
    if is_wanted { level } else { Level::Off }
}

impl Wiring for Door {
    type Wanted = bool;
    type Report = DoorState;

    fn inputs(&self) -> BTreeSet<u16> {
        addresses([Some(self.open_input), self.closed_input, self.fault_input])
    }

    fn timing(&self) -> Timing {
        Timing { renewal: self.renew_ms.0, pulse: self.pulse_ms.map(|pulse| pulse.0) }
    }

    fn levels(&self, wanted: &bool, _: Option<&Inputs>) -> Vec<(u16, Level)> {
        let mut levels = vec![(self.open_coil, level_if(*wanted, Level::Pressed))];
        levels.extend(self.heartbeat_coil.map(|coil| (coil, Level::Beating)));
        levels
    }

    fn report(&self, _: &bool, inputs: &Inputs) -> Result<DoorState, String> {
        Ok(match inputs.says_if_wired(self.fault_input) {
            true => DoorState::Fault,
            false => inputs.door(self.open_input, self.closed_input),
        })
    }
}

impl Lift {
    /// What the contacts say. They know nothing of sessions, so a call counts as taken while the lift is in service
    /// and, if it has an input for that, grants sole use.
    fn read(&self, call: Option<&LiftCall>, inputs: &Inputs) -> LiftReport {
        let mode = if inputs.says_if_wired(self.fire_input) {
            LiftMode::Fire
        } else if inputs.says_if_wired(self.out_of_service_input) {
            LiftMode::OutOfService
        } else {
            LiftMode::InService
        };
        let is_taken =
            mode == LiftMode::InService && self.granted_input.is_none_or(|it| inputs.says(it));
        let mut floors = self.floors.iter().filter(|(_, floor)| inputs.says(floor.at_input));
        LiftReport {
            // A contact that is stuck on must not pass for the car's floor.
            floor: floors.next().filter(|_| floors.next().is_none()).map(|(name, _)| name.clone()),
            doors: inputs.door(self.open_input, self.closed_input),
            session: call.filter(|_| is_taken).map(|call| call.session.clone()),
            mode,
            is_full: inputs.says_if_wired(self.full_input),
        }
    }

    /// A floor of a call that has no wiring.
    fn unwired<'a>(&self, call: &'a LiftCall) -> Option<&'a String> {
        [&call.from, &call.to].into_iter().find(|floor| !self.floors.contains_key(*floor))
    }
}

impl Wiring for Lift {
    type Wanted = Option<LiftCall>;
    type Report = LiftReport;

    fn inputs(&self) -> BTreeSet<u16> {
        let doors = [Some(self.open_input), self.closed_input];
        let others =
            [self.granted_input, self.full_input, self.fire_input, self.out_of_service_input];
        let floors = self.floors.values().map(|floor| Some(floor.at_input));
        addresses(floors.chain(doors).chain(others))
    }

    fn timing(&self) -> Timing {
        Timing { renewal: self.renew_ms.0, pulse: self.pulse_ms.map(|pulse| pulse.0) }
    }

    /// A lift that is recalled or out of service is left alone.
    fn levels(&self, call: &Option<LiftCall>, inputs: Option<&Inputs>) -> Vec<(u16, Level)> {
        let call = call.as_ref().filter(|call| inputs.is_some() && self.unwired(call).is_none());
        let car = inputs.map(|inputs| self.read(call, inputs)).unwrap_or_default();
        let is_asking = call.is_some() && car.mode == LiftMode::InService;
        let goal = call.filter(|_| car.session.is_some()).map(LiftCall::floor);
        let is_there = goal.is_some() && goal == car.floor.as_deref();
        let called = goal.filter(|_| !is_there || car.doors != DoorState::Open);
        // The doors are held before the call is let go.
        let mut levels = vec![(self.hold_coil, level_if(is_there, Level::Held))];
        levels.extend(self.request_coil.map(|coil| (coil, level_if(is_asking, Level::Held))));
        levels.extend(self.floors.iter().map(|(name, floor)| {
            (floor.call_coil, level_if(called == Some(name), Level::Pressed))
        }));
        levels.extend(self.heartbeat_coil.map(|coil| (coil, Level::Beating)));
        levels
    }

    fn report(&self, call: &Option<LiftCall>, inputs: &Inputs) -> Result<LiftReport, String> {
        match call.as_ref().and_then(|call| self.unwired(call)) {
            Some(floor) => Err(format!("its adapter's `floors` have no {floor:?}")),
            None => Ok(self.read(call.as_ref(), inputs)),
        }
    }
}

impl Wiring for Alarm {
    type Wanted = ();
    type Report = bool;

    fn inputs(&self) -> BTreeSet<u16> {
        addresses([Some(self.input)])
    }

    fn timing(&self) -> Timing {
        Timing::default()
    }

    fn levels(&self, (): &(), _: Option<&Inputs>) -> Vec<(u16, Level)> {
        Vec::new()
    }

    fn report(&self, (): &(), inputs: &Inputs) -> Result<bool, String> {
        Ok(inputs.says(self.input))
    }
}
