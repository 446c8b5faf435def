//! All of a simulation's doors and lifts.

use std::time::Duration;

use model::{DoorState, LiftCall, LiftReport, Name};

use super::door::Door;
use super::lift::{Lift, Move};
use super::{DoorFault, LiftFault};
use crate::scene::{Face, Scene};

/// The doors and lifts of a running world. A request to one that does not exist goes unheard.
#[derive(Debug)]
pub struct Devices {
    now: Duration,
    doors: Vec<Door>,
    lifts: Vec<Lift>,
}

impl Devices {
    /// Every door is shut.
    pub(crate) fn new(scene: &Scene) -> Self {
        let lifts = scene.lifts.iter().cloned();
        Self {
            now: Duration::ZERO,
            doors: scene.moving_doors.iter().cloned().map(Door::new).collect(),
            lifts: lifts.map(|(lift, elevations_m)| Lift::new(lift, elevations_m)).collect(),
        }
    }

    /// What a door says that it is doing, unless it is silent.
    pub fn door(&self, name: &Name) -> Option<DoorState> {
        self.doors.iter().find(|door| door.spec.name == *name)?.report()
    }

    /// What a lift says about itself, unless it is silent.
    pub fn lift(&self, name: &Name) -> Option<LiftReport> {
        self.lifts.iter().find(|lift| lift.spec.name == *name)?.report()
    }

    /// Asks a door, or the person at a manual one, to open or shut it. A request to open lasts for 5 s.
    pub fn want_door(&mut self, name: &Name, is_wanted: bool) {
        let now = self.now;
        self.doors_called(name).for_each(|door| door.handle_request(now, is_wanted));
    }

    /// Calls a lift, or with `None` ends its session. A call lasts for 10 s.
    pub fn call_lift(&mut self, name: &Name, call: Option<&LiftCall>) {
        let now = self.now;
        self.lifts_called(name).for_each(|lift| lift.handle_call(now, call));
    }

    /// Wedges open every door of a floor, and every lift at it, at once, as for teaching. `None` shuts them all.
    pub fn wedge_open(&mut self, floor: Option<&Name>) {
        self.doors.iter_mut().for_each(|door| door.wedge(Some(&door.spec.floor) == floor));
        self.lifts.iter_mut().for_each(|lift| lift.wedge(floor));
    }

    pub(crate) fn break_door(&mut self, name: &Name, fault: DoorFault) {
        self.doors_called(name).for_each(|door| door.fault = fault);
    }

    pub(crate) fn break_lift(&mut self, name: &Name, fault: LiftFault) {
        self.lifts_called(name).for_each(|lift| lift.fault = fault);
    }

    /// Moves everything on to the end of a step.
    pub(crate) fn step(&mut self, now: Duration) -> Vec<Move> {
        self.now = now;
        let doors = self.doors.iter_mut().filter_map(|door| {
            let moved = Some(door.step(now)).filter(|leaves| !leaves.is_empty())?;
            Some(Move::Leaves(door.spec.floor.clone(), moved))
        });
        doors.chain(self.lifts.iter_mut().filter_map(|lift| lift.step(now))).collect()
    }

    /// What is to be seen of them on a floor.
    pub(crate) fn faces(&self, floor: &Name) -> impl Iterator<Item = Face> {
        let doors = self.doors.iter().filter(move |door| door.spec.floor == *floor);
        doors.flat_map(Door::faces).chain(self.lifts.iter().flat_map(|lift| lift.faces(floor)))
    }

    fn doors_called(&mut self, name: &Name) -> impl Iterator<Item = &mut Door> {
        self.doors.iter_mut().filter(move |door| door.spec.name == *name)
    }

    fn lifts_called(&mut self, name: &Name) -> impl Iterator<Item = &mut Lift> {
        self.lifts.iter_mut().filter(move |lift| lift.spec.name == *name)
    }
}
