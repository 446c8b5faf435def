//! What a robot's mission is spending its time on just now.

use model::{Activity, Step};

use super::Doing;
use crate::fleet::RobotView;
use crate::reasons::Reasons;
use crate::robot::Motion;
use crate::step;

/// A robot's own words for a wait may be of any length.
const MAX_REASON_CHARS: usize = 300;

/// What is going on, and the reason unless the step itself gives that.
pub(super) type Finding = (Doing, Option<String>);

/// Nothing, if the robot has no mission, or is just between two things.
pub(super) fn find(reasons: Reasons, robot: RobotView) -> Option<Finding> {
    let (step, need) = (robot.step()?, reasons.charging.need(robot.key));
    let reason = reasons.of_robot(robot);
    let wait =
        |reason: &str| (Doing::Waiting, Some(reason.chars().take(MAX_REASON_CHARS).collect()));
    Some(match (reason, robot.motion()) {
        _ if robot.is_paused() => (Doing::Paused, None),
        _ if robot.is_heard() && robot.report().is_charging && need.level.is_some() => {
            (Doing::Charging, None)
        }
        (Some(reason), _) if Some(&reason) != step::waiting_for(step).as_ref() => wait(&reason),
        (Some(_), _) if matches!(step, Step::Confirm { .. }) => (Doing::Confirming, None),
        (Some(_), _) => (Doing::Waiting, None),
        _ if robot.report().activity == Activity::Searching => {
            wait("its robot to find out where it is")
        }
        (None, Motion::Travelling) if robot.is_in_alarm() => {
            (Doing::Driving, Some("to a refuge".to_owned()))
        }
        (None, Motion::Travelling) => {
            (Doing::Driving, need.charger.map(|_| "to a charger".to_owned()))
        }
        (None, Motion::Performing | Motion::InZone(_) | Motion::Roaming) => (Doing::Working, None),
        (None, Motion::Standing | Motion::Halting | Motion::Locating) => return None,
    })
}

/// Whether a robot waits for something other than what its step asks it to.
pub(super) fn is_held_up(finding: &Finding) -> bool {
    matches!(finding, (Doing::Waiting, Some(_)))
}
