//! The troubles that no one event brings about, and that must be looked for: a robot that has gone offline at work, a
//! deadline that is at risk, and a parcel that nobody comes for.

use std::collections::BTreeSet;

use model::{AlertKind, Handling, Millis, Step};
use traffic::RobotKey;

use super::{Alert, Cause, raise_once};
use crate::MissionId;
use crate::fleet::{Fleet, RobotView};
use crate::missions::deadlines;
use crate::missions::stopwatches::Stopwatches;
use crate::words::length_of_time;

/// A robot with a mission is reported when it has not been heard for this long, which a failover does not take.
const OFFLINE: Millis = 10_000;
/// People are reminded of a parcel when half of its wait is over, or after this long.
const LATEST_REMINDER: Millis = 180_000;
/// No more alerts than this are raised in one look. The rest follow.
const MAX_AT_ONCE: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Concern {
    Offline(RobotKey),
    Deadline(MissionId),
    /// With the index of the step.
    Uncollected(MissionId, usize),
}

/// Those that operators have been told of, and that still hold. One that somebody resolves is not raised again meanwhile.
#[derive(Debug, Default)]
pub(crate) struct Concerns(BTreeSet<Concern>);

impl Concerns {
    pub(crate) fn poll(&mut self, fleet: &mut Fleet, stopwatches: &Stopwatches) {
        let is_gone = |robot: &RobotView| {
            robot.stored.mission.is_some() && fleet.now() >= robot.live.contact.heard() + OFFLINE
        };
        let offline = fleet.robots().filter(is_gone).map(|robot| Concern::Offline(robot.key));
        let uncollected = fleet.robots().filter_map(|robot| {
            let mission = robot.running_mission()?;
            let is_due =
                stopwatches.elapsed(robot.key, mission) >= reminder_after(mission.step()?)?;
            is_due.then_some(Concern::Uncollected(mission.id, mission.steps_done))
        });
        let at_risk =
            deadlines::at_risk(fleet, |id| self.is_at_risk(id)).into_iter().map(Concern::Deadline);
        let present = BTreeSet::from_iter(offline.chain(uncollected).chain(at_risk));

        self.0.retain(|concern| present.contains(concern));
        for concern in Vec::from_iter(present.difference(&self.0).copied().take(MAX_AT_ONCE)) {
            self.0.insert(concern);
            raise_once(fleet, alert_for(fleet, concern));
        }
    }

    pub(super) fn is_at_risk(&self, mission: MissionId) -> bool {
        self.0.contains(&Concern::Deadline(mission))
    }
}

/// How long a robot waits at a step before people are reminded, if it is to give a parcel out there.
pub(crate) fn reminder_after(step: &Step) -> Option<Millis> {
    let Step::Confirm { timeout_s, handling: Some(handling), .. } = step else { return None };
    let half = timeout_s.map_or(Millis::MAX, |seconds| (500.0 * seconds) as Millis);
    (*handling != Handling::Load).then_some(half.min(LATEST_REMINDER))
}

fn alert_for(fleet: &Fleet, concern: Concern) -> Alert {
    match concern {
        Concern::Offline(key) => {
            let mission = fleet.robot(key).stored.mission.unwrap_or_default();
            let message = format!("it has gone offline during mission {mission}");
            fleet.alert(Some(key), AlertKind::Offline, message)
        }
        Concern::Deadline(id) => {
            let message = deadlines::warning(fleet, &fleet.state().missions[&id]);
            fleet.alert_for_mission(id, AlertKind::Deadline, message)
        }
        Concern::Uncollected(id, step) => {
            let mission = &fleet.state().missions[&id];
            let who = mission
                .taker()
                .map_or("nobody has".to_owned(), |name| format!("\"{name}\" has not"));
            let place =
                mission.last_goal().map(|place| format!(" at \"{place}\"")).unwrap_or_default();
            let limit = match mission.step() {
                Some(step @ Step::Confirm { timeout_s: Some(seconds), .. }) => {
                    let left = (1000.0 * seconds) as Millis - reminder_after(step).unwrap_or(0);
                    format!("; the robot waits for {} more", length_of_time(left))
                }
                _ => String::new(),
            };
            let message = format!("{who} come for the delivery of mission {id}{place}{limit}");
            fleet
                .alert_for_mission(id, AlertKind::Delivery, message)
                .because(Cause::Uncollected(step))
        }
    }
}
