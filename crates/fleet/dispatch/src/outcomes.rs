//! What follows when a robot says that its plan has ended.

use model::{OffRouteTask, Outcome, Purpose, Step};
use traffic::RobotKey;

use crate::charging::Charging;
use crate::fleet::Fleet;
use crate::missions::life;
use crate::motion::{plans, whereabouts};
use crate::step::{self, Aim};
use crate::{Event, loads, recovery};

/// No wildcard stands for purposes here, so a new one does not compile until it has an end.
pub(crate) fn handle(fleet: &mut Fleet, charging: &mut Charging, key: RobotKey, outcome: Outcome) {
    let robot = fleet.robot(key);
    let Some(purpose) = robot.stored.plan.as_ref().map(|plan| plan.purpose.clone()) else { return };
    // In a moving car a robot can see nothing that it knows, and a trip that goes on by lift has not ended.
    let is_of_a_ride = match outcome {
        Outcome::Lost(_) => robot.ride().is_some(),
        Outcome::Done => plans::goes_on_by_lift(robot),
        Outcome::Failed(_) => false,
    };
    if is_of_a_ride {
        return;
    }
    let failure = match &outcome {
        Outcome::Lost(sightings) => return recovery::handle_sightings(fleet, key, sightings),
        Outcome::Failed(reason) => Some(reason.clone()),
        Outcome::Done => None,
    };
    let has_arrived = purpose.is_a_trip() && failure.is_none();
    let unseen_m =
        robot.report().plan.as_ref().and_then(|plan| plan.unseen_arrival_m).filter(|_| has_arrived);
    whereabouts::come_to_rest(fleet, key, has_arrived);
    if let Some(uncertainty_m) = unseen_m {
        life::note_unseen_arrival(fleet, key, uncertainty_m);
    }
    match (&purpose, failure) {
        (Purpose::Join(_), _) => recovery::handle_joined(fleet, key, &outcome),
        (Purpose::OffRoute(OffRouteTask::Return), _) => {
            recovery::handle_returned(fleet, key, &outcome)
        }
        (Purpose::OffRoute(OffRouteTask::Tape), _) => {
            recovery::handle_square_found(fleet, key, &outcome)
        }
        (Purpose::Dock, Some(reason)) => charging.handle_failed_docking(fleet, key, &reason),
        (_, Some(reason)) => life::give_up_trip(fleet, key, reason),
        (Purpose::Action(action), None) => loads::finish(fleet, key, action),
        (Purpose::Patrol, None) => count_lap(fleet, key),
        (
            Purpose::Say(_)
            | Purpose::Picture
            | Purpose::Explore
            | Purpose::Task(_)
            | Purpose::OffRoute(OffRouteTask::Photo(_)),
            None,
        ) => finish_performing(fleet, key, purpose),
        // The dispatcher sees for itself when the steps that these serve are over.
        (
            Purpose::Travel
            | Purpose::Dock
            | Purpose::Halt
            | Purpose::Locate
            | Purpose::OffRoute(OffRouteTask::Follow { .. }),
            None,
        ) => {}
    }
}

/// Keeps a picture with its mission. The step is done with that, whether or not the robot's report of it gets through.
pub(crate) fn handle_picture(
    fleet: &mut Fleet,
    charging: &mut Charging,
    key: RobotKey,
    picture: (u64, u64),
) {
    let robot = fleet.robot(key).stored;
    let is_wanted = robot
        .plan
        .as_ref()
        .is_some_and(|plan| (plan.id, &plan.purpose) == (picture.0, &Purpose::Picture));
    if let Some(id) = robot.mission.filter(|_| is_wanted) {
        fleet.record(Event::PictureTaken { id, key: picture });
        handle(fleet, charging, key, Outcome::Done);
    }
}

fn count_lap(fleet: &mut Fleet, key: RobotKey) {
    let robot = fleet.robot(key);
    if let (Some(id), Some(Step::Patrol { .. })) = (robot.stored.mission, robot.step()) {
        fleet.record(Event::LapDriven { id });
        fleet.start_afresh(key);
        fleet.roster[key].attempt.set_just_lapped(true);
    }
}

fn finish_performing(fleet: &mut Fleet, key: RobotKey, purpose: Purpose) {
    let robot = fleet.robot(key);
    if robot.step().is_some_and(|step| step::aim(step, robot) == Aim::Perform(purpose)) {
        life::finish_step(fleet, key);
    }
}
