//! What a robot should be doing now: an alarm comes first, and charging before its mission's step.

use model::{PlaceKind, Purpose};
use traffic::{Node, Trip};

use crate::fleet::RobotView;
use crate::step::{self, Aim};

/// What its battery asks of a robot.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ChargeNeed {
    /// The charger that it has been given.
    pub(crate) charger: Option<Node>,
    /// It does nothing else until its battery has reached this.
    pub(crate) level: Option<f64>,
}

pub(crate) fn aim(robot: RobotView, need: ChargeNeed) -> Aim {
    if robot.is_in_alarm() {
        return Aim::Shelter;
    }
    if robot.is_paused() {
        return Aim::Stay;
    }
    let is_docked_at = |charger| robot.resting_at() == Some(charger) && robot.report().is_charging;
    match (need.charger, need.level) {
        (Some(goal), _) if !is_docked_at(goal) => {
            Aim::Drive(Trip { goal, track: None, is_round: true }, Purpose::Dock)
        }
        (Some(_), Some(_)) => Aim::Stay,
        (Some(_), None) | (None, Some(_)) => Aim::Idle,
        (None, None) => robot.step().map_or(Aim::Idle, |step| step::aim(step, robot)),
    }
}

/// The kind of a robot's goal, if the dispatcher has chosen that among all such places.
pub(crate) fn chosen_kind(robot: RobotView, need: ChargeNeed) -> Option<PlaceKind> {
    match aim(robot, need) {
        Aim::Drive(..) if need.charger.is_some() => Some(PlaceKind::Charger),
        Aim::Idle | Aim::Park => Some(PlaceKind::Parking),
        Aim::Drive(..) | Aim::Stay | Aim::Perform(_) | Aim::Shelter => None,
    }
}
