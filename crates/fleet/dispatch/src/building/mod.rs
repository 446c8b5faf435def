//! Doors and lifts as resources on the site's graph. A grant reaches past one only while it is open for that robot.

mod ahead;
mod alarm_watch;
mod car;
mod demand;
mod device;
mod door;
mod lift;
mod lift_wait;
mod ride;

use std::collections::{BTreeMap, BTreeSet};

use layout::Barrier;
use model::{DoorState, LiftReport, Name};
use traffic::{EdgeId, Stay};

use self::ahead::Ahead;
pub(crate) use self::alarm_watch::AlarmWatch;
use self::door::DoorKeeper;
pub use self::door::DoorStatus;
pub use self::lift::LiftStatus;
use self::lift::{LiftKeeper, Named};
use crate::Refusal;
use crate::fleet::{Fleet, RobotView};
use crate::motion::halting;

/// A robot is stopped for a door that has shut again if that is this far ahead. Further off, it may yet open, and nearer,
/// the robot is in the doorway.
const STOPPING_M: std::ops::RangeInclusive<f64> = 0.4..=2.5;

/// The keeper of each door and lift.
#[derive(Debug, Default)]
pub(crate) struct Resources {
    doors: BTreeMap<Name, DoorKeeper>,
    lifts: BTreeMap<Name, LiftKeeper>,
}

impl Resources {
    /// Gives each door and lift of the site a keeper, and drops the others.
    pub(crate) fn follow_site(&mut self, fleet: &Fleet) {
        fn follow<T, K: Default>(keepers: &mut BTreeMap<Name, K>, things: &BTreeMap<Name, T>) {
            keepers.retain(|name, _| things.contains_key(name));
            things.keys().for_each(|name| _ = keepers.entry(name.clone()).or_default());
        }
        follow(&mut self.doors, &fleet.state().site.building.doors);
        follow(&mut self.lifts, &fleet.state().site.building.lifts);
    }

    pub(crate) fn door(&self, fleet: &Fleet, name: &Name) -> Result<DoorStatus, Refusal> {
        let door = fleet.state().door(name)?;
        Ok(self.doors.get(name).map(|keeper| keeper.status(fleet, door)).unwrap_or_default())
    }

    pub(crate) fn lift(&self, fleet: &Fleet, name: &Name) -> Result<LiftStatus, Refusal> {
        let named = Named { name, lift: fleet.state().lift(name)? };
        Ok(self.lifts.get(name).map(|keeper| keeper.status(fleet, named)).unwrap_or_default())
    }

    pub(crate) fn handle_door(
        &mut self,
        fleet: &Fleet,
        name: &Name,
        news: Result<DoorState, String>,
    ) -> Result<(), Refusal> {
        self.door_keeper(name).map(|keeper| keeper.handle_report(fleet.now(), news))
    }

    pub(crate) fn handle_door_trial(&mut self, fleet: &Fleet, name: &Name) -> Result<(), Refusal> {
        self.door_keeper(name).map(|keeper| keeper.handle_trial(fleet.now()))
    }

    pub(crate) fn handle_confirmation(
        &mut self,
        fleet: &Fleet,
        name: &Name,
    ) -> Result<(), Refusal> {
        self.door_keeper(name).map(|keeper| keeper.handle_confirmation(fleet.now()))
    }

    pub(crate) fn handle_lift(
        &mut self,
        fleet: &Fleet,
        name: &Name,
        news: Result<LiftReport, String>,
    ) -> Result<(), Refusal> {
        self.lift_keeper(name).map(|keeper| keeper.handle_report(fleet.now(), news))
    }

    pub(crate) fn handle_lift_trial(
        &mut self,
        fleet: &mut Fleet,
        name: &Name,
        floor: Option<Name>,
    ) -> Result<(), Refusal> {
        let (lift, alarm) = (fleet.state().lift(name)?.clone(), &fleet.state().alarm);
        if floor.is_some()
            && alarm.as_ref().is_some_and(|it| lift.landings.keys().any(|at| it.covers(at)))
        {
            return Err(Refusal::InAlarm);
        }
        self.lift_keeper(name)?.handle_trial(fleet, Named { name, lift: &lift }, floor)
    }

    /// Asks for what robots are about to need, and stops those whose door or lift has closed before them.
    pub(crate) fn poll(&mut self, fleet: &mut Fleet) {
        if self.is_empty() {
            return;
        }
        let (mut demands, mut queues) = (demand::doors(fleet), demand::lifts(fleet));
        for (name, keeper) in &mut self.doors {
            let is_manual = fleet.state().site.building.doors[name].is_manual;
            keeper.poll(fleet, name, is_manual, demands.remove(name).unwrap_or_default());
        }
        for (name, keeper) in &mut self.lifts {
            let lift = &fleet.state().site.building.lifts[name].clone();
            keeper.poll(fleet, Named { name, lift }, queues.remove(name).unwrap_or_default());
        }
        for key in fleet.keys_where(|robot| self.must_stop(robot)) {
            halting::halt_trip(fleet, key);
        }
    }

    /// The edges that no robot is to be planned onto. The way out of a car is never one of them.
    pub(crate) fn closed_edges(&self, fleet: &Fleet) -> BTreeSet<EdgeId> {
        let (site, alarm) = (&fleet.state().site, fleet.state().alarm.as_ref());
        let (doors, lifts) = self.avoided(fleet);
        let is_closed = |(edge, barrier): &(EdgeId, &Barrier)| match barrier {
            // Nobody is asked to come and open a door in an alarm.
            Barrier::Door(door)
                if site.building.doors[door].is_manual && !doors.contains(&door) =>
            {
                let floor = fleet.floor_of_node(fleet.traffic.roadmap().edges()[*edge].from);
                alarm.zip(floor).is_some_and(|(alarm, floor)| alarm.covers(floor))
            }
            Barrier::Door(door) => doors.contains(&door),
            Barrier::Boarding(lift) | Barrier::Ride(lift) => lifts.contains(&lift),
            Barrier::Leaving(_) => false,
        };
        let barred = fleet.network.all_barriers().filter(is_closed).map(|(edge, _)| edge);
        let ramps = alarm.into_iter().flat_map(|alarm| {
            let routes = site.routes.values().filter(|route| site.is_ramp(route));
            routes.filter(|ramp| alarm.covers(site.building.floor_of(&ramp.to)))
        });
        barred.chain(ramps.flat_map(|ramp| fleet.network.entrances(ramp.id)).copied()).collect()
    }

    /// How many visits a robot's grant may have, so that it waits clear of what is not open for it.
    pub(crate) fn most_visits(&self, robot: RobotView) -> usize {
        let Some((closed, own)) = self.first_closed(robot).zip(robot.trip()) else {
            return usize::MAX;
        };
        let Barrier::Door(door) = closed.barrier else { return closed.visits_before };
        let swing_m = robot.fleet.state().site.building.doors[door].swing_m;
        let clear_m = own.first().odometer_m + closed.distance_m
            - swing_m
            - robot.stored.vehicle().turning_radius_m;
        own.visits().take_while(|visit| visit.odometer_m <= clear_m).count()
    }

    /// The door or lift that a robot at the end of its grant is waiting for.
    pub(crate) fn reason(&self, robot: RobotView) -> Option<String> {
        let building = &robot.fleet.state().site.building;
        let lift = match (robot.ride(), self.first_closed(robot).map(|it| it.barrier)) {
            (Some((lift, _)), _) => lift,
            (None, Some(Barrier::Door(door))) if building.doors.get(door)?.is_manual => {
                return Some(format!("someone to open the door \"{door}\""));
            }
            (None, Some(Barrier::Door(door))) => {
                return Some(format!("the door \"{door}\" to open"));
            }
            (
                None,
                Some(Barrier::Boarding(lift) | Barrier::Leaving(lift) | Barrier::Ride(lift)),
            ) => lift,
            (None, None) => return None,
        };
        Some(self.lifts.get(lift)?.reason(robot, lift))
    }

    /// Whether robots keep off a door or a lift.
    pub(crate) fn is_avoided(&self, fleet: &Fleet, barrier: &Barrier) -> bool {
        let (doors, lifts) = self.avoided(fleet);
        match barrier {
            Barrier::Door(door) => doors.contains(&door),
            Barrier::Boarding(lift) | Barrier::Leaving(lift) | Barrier::Ride(lift) => {
                lifts.contains(&lift)
            }
        }
    }

    /// The door that a robot needs a person to open.
    pub(crate) fn door_to_open(&self, robot: RobotView) -> Option<&Name> {
        let doors = &robot.fleet.state().site.building.doors;
        let needs_a_hand = |(name, keeper): &(&Name, &DoorKeeper)| {
            doors.get(*name).is_some_and(|door| door.is_manual)
                && keeper.is_awaited_by(robot.key, robot.fleet.now())
        };
        self.doors.iter().find(needs_a_hand).map(|(name, _)| name)
    }

    fn is_empty(&self) -> bool {
        self.doors.is_empty() && self.lifts.is_empty()
    }

    fn door_keeper(&mut self, name: &Name) -> Result<&mut DoorKeeper, Refusal> {
        self.doors.get_mut(name).ok_or_else(|| Refusal::UnknownDoor(name.clone()))
    }

    fn lift_keeper(&mut self, name: &Name) -> Result<&mut LiftKeeper, Refusal> {
        self.lifts.get_mut(name).ok_or_else(|| Refusal::UnknownLift(name.clone()))
    }

    /// The doors, and the lifts, that robots keep off.
    fn avoided<'a>(&self, fleet: &'a Fleet) -> (Vec<&'a Name>, Vec<&'a Name>) {
        let building = &fleet.state().site.building;
        let doors = building.doors.iter().filter(|(name, door)| {
            self.doors.get(*name).is_some_and(|keeper| keeper.is_avoided(door, fleet.now()))
        });
        let lifts = building.lifts.iter().filter(|(name, lift)| {
            self.lifts.get(*name).is_some_and(|keeper| keeper.is_avoided(fleet, lift))
        });
        (doors.map(|(name, _)| name).collect(), lifts.map(|(name, _)| name).collect())
    }

    /// The first barrier beyond a robot's grant that it may not pass.
    fn first_closed<'a>(&self, robot: RobotView<'a>) -> Option<Ahead<'a>> {
        let mut ahead = Some(robot).filter(|_| !self.is_empty()).map(ahead::barriers)?;
        ahead.find(|ahead| !ahead.is_granted && !self.is_open(robot, ahead))
    }

    fn is_open(&self, robot: RobotView, ahead: &Ahead) -> bool {
        let fleet = robot.fleet;
        let lift = |name| {
            let named = Named { name, lift: fleet.state().site.building.lifts.get(name)? };
            Some((self.lifts.get(name)?, named, fleet.floor_of_node(ahead.from)?))
        };
        match ahead.barrier {
            Barrier::Door(door) => self.doors.get(door).is_some_and(|it| it.is_open(fleet.now())),
            Barrier::Boarding(name) => lift(name)
                .is_some_and(|(keeper, named, floor)| keeper.may_board(robot, named, floor)),
            Barrier::Leaving(name) => lift(name)
                .is_some_and(|(keeper, named, floor)| keeper.may_leave(robot, named, floor)),
            Barrier::Ride(_) => false,
        }
    }

    /// Whether a robot has been granted a barrier that is no longer open, and can still stop short of it.
    fn must_stop(&self, robot: RobotView) -> bool {
        let Some(here) = robot.trip().map(|own| own.first().node) else { return false };
        let is_in_doorway = robot.fleet.network.lift_at(here).is_some()
            && robot.fleet.traffic.roadmap().stay(here) == Stay::Never;
        let vehicle = robot.stored.vehicle();
        let overhang_m = vehicle.turning_radius_m - vehicle.half_width_m;
        let can_stop = |ahead: &Ahead| match ahead.barrier {
            Barrier::Door(_) => (STOPPING_M.start() + overhang_m
                ..=STOPPING_M.end() + robot.report().lookahead_m)
                .contains(&ahead.distance_m),
            Barrier::Boarding(_) | Barrier::Leaving(_) | Barrier::Ride(_) => !is_in_doorway,
        };
        let mut granted = ahead::barriers(robot).take_while(|ahead| ahead.is_granted);
        granted.any(|ahead| can_stop(&ahead) && !self.is_open(robot, &ahead))
    }
}
