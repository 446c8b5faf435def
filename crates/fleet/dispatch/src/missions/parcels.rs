//! Knowing which robot has a parcel, and getting one off a robot whose mission will not deliver it.

use model::{AlertKind, Delivery, Handling, MissionRequest, Name, Step};
use traffic::RobotKey;

use super::{admission, fallbacks, life};
use crate::fleet::Fleet;
use crate::{
    Cause, Ending, Event, Mission, MissionId, MissionState, Parcel, Refusal, Robot, State, loads,
};

/// Notes what the step that has just been confirmed has done with a parcel.
pub(super) fn note_handling(fleet: &mut Fleet, key: RobotKey) {
    let robot = fleet.robot(key);
    let Some((mission, handling)) = robot.mission().zip(robot.step().and_then(Step::handling))
    else {
        return;
    };
    let parcel = (*handling == Handling::Load).then(|| Parcel {
        mission: mission.id,
        from: mission.last_goal().cloned(),
        has_recipient: mission.takers().next().is_some(),
    });
    fleet.record(Event::ParcelSet { robot: fleet.name(key), parcel });
}

/// Tells operators of a robot that a mission has left with something on it. One may well be meant to end with a pick.
pub(super) fn report_if_left_loaded(fleet: &mut Fleet, id: MissionId) {
    let mission = &fleet.state().missions[&id];
    let Some(robot) = mission.robot.as_ref().and_then(|name| fleet.state().robots.get(name)) else {
        return;
    };
    if robot.parcel.is_some() || (robot.load.is_some() && mission.state != MissionState::Succeeded)
    {
        let message = format!(
            "it is still loaded after mission {id}, and takes no other work until it is not"
        );
        let alert =
            fleet.alert_for_mission(id, AlertKind::Delivery, message).because(Cause::Loaded);
        fleet.record(Event::AlertRaised { alert });
    }
}

/// Has a mission's parcel taken back to where it was loaded. Returns the mission that does so, which is a new one if that has ended.
pub(crate) fn send_back(fleet: &mut Fleet, id: MissionId) -> Result<MissionId, Refusal> {
    let state = fleet.state();
    let mission = state.mission(id)?;
    let is_taking_one_back = |robot: &&Robot| {
        !mission.state.has_ended() && mission.request.unloads_first() && robot.parcel.is_some()
    };
    if state.parcel_of(mission).is_none()
        && mission
            .robot_or_pinned()
            .and_then(|it| state.robots.get(it))
            .filter(is_taking_one_back)
            .is_some()
    {
        return Ok(id);
    }
    let parcel = state
        .parcel_of(mission)
        .ok_or_else(|| Refusal::NotNow(format!("no robot has a parcel of mission {id}")))?;
    let from = parcel
        .from
        .clone()
        .ok_or_else(|| Refusal::NotNow("it is not known where the parcel was loaded".to_owned()))?;
    let steps = Delivery::way_back(from, parcel.has_recipient);
    if let Some(other) =
        state.mission_to_unload(mission.robot_or_pinned()).filter(|other| *other != id)
    {
        return Ok(other);
    }
    let request = MissionRequest {
        name: format!("Return of mission {id}").parse().ok(),
        pinned: mission.robot_or_pinned().cloned(),
        by: mission.request.by.clone(),
        ..MissionRequest::of(steps)
    };
    if mission.state.has_ended() || mission.robot.is_none() {
        let new = admission::submit(fleet, request)?;
        return if fleet.state().open_mission(id).is_ok() {
            life::cancel(fleet, id).map(|()| new)
        } else {
            Ok(new)
        };
    }
    if mission.notes().ending.is_none() {
        admission::check_doable(fleet, &request)?;
        let ending = Ending { state: MissionState::Cancelled, failure: None };
        fallbacks::give_up(
            fleet,
            id,
            ending,
            request.steps,
            "the delivery was called back".to_owned(),
        );
    }
    Ok(id)
}

/// Takes an operator's word that a robot carries nothing.
pub(crate) fn unload(fleet: &mut Fleet, name: &Name) -> Result<(), Refusal> {
    let key = fleet.roster.key(name)?;
    let robot = fleet.robot(key).stored;
    if let Some(id) = robot.mission.filter(|_| robot.is_loaded()) {
        return Err(Refusal::NotNow(format!(
            "\"{name}\" is on mission {id}\nhelp: confirm or cancel that first"
        )));
    }
    if robot.parcel.is_some() {
        fleet.record(Event::ParcelSet { robot: name.clone(), parcel: None });
    }
    loads::set(fleet, key, None);
    Ok(())
}

impl State {
    /// The parcel of a mission, while its robot has that.
    pub fn parcel_of(&self, mission: &Mission) -> Option<&Parcel> {
        self.robots
            .get(mission.robot_or_pinned()?)?
            .parcel
            .as_ref()
            .filter(|parcel| parcel.mission == mission.id)
    }

    /// An open mission that has been sent to take a parcel off a robot.
    pub(super) fn mission_to_unload(&self, robot: Option<&Name>) -> Option<MissionId> {
        let is_it =
            |it: &&Mission| it.request.pinned.as_ref() == robot && it.request.unloads_first();
        self.open_missions().find(is_it).map(|mission| mission.id)
    }
}
