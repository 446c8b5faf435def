//! What is done when something has gone on for too long.

use layout::Rule;
use model::{AlertKind, Millis, Step};
use traffic::RobotKey;

use crate::aim::{self, ChargeNeed};
use crate::building::Resources;
use crate::charging::Charging;
use crate::fleet::Fleet;
use crate::missions::life;
use crate::motion::halting;
use crate::reasons::Reasons;
use crate::site::SiteGraph;
use crate::storage::Storage;
use crate::{Cause, Event, alerts};

/// A mission that has not begun goes to another robot when its own has been away for this long.
const HAND_OVER: Millis = 30_000;
/// A robot that cannot get past an obstacle in this long takes another way, if there is one.
const OBSTRUCTION: Millis = 20_000;
/// Operators are told of a robot that has waited this long, and of a queue that has not moved for this long.
const LONG_WAIT: Millis = 180_000;
const STUCK_QUEUE: Millis = 600_000;

#[derive(Debug)]
pub(crate) struct Watchdog {
    /// When a mission last started or the queue was empty, unless the queue has been reported as stuck since.
    queue_moved: Option<Millis>,
}

impl Watchdog {
    pub(crate) fn new(now: Millis) -> Self {
        Self { queue_moved: Some(now) }
    }

    pub(crate) fn note_queue_moved(&mut self, now: Millis) {
        self.queue_moved = Some(now);
    }

    pub(crate) fn poll(
        &mut self,
        fleet: &mut Fleet,
        graph: &mut SiteGraph,
        charging: &Charging,
        storage: &Storage,
        resources: &Resources,
    ) {
        for key in fleet.keys() {
            check_robot(fleet, graph, key, charging.need(key));
            if let Some(reason) = long_wait(Reasons { fleet, charging, storage, resources }, key) {
                fleet.roster[key].attempt.note_wait_reported();
                let message = format!("it has waited {} minutes for {reason}", LONG_WAIT / 60_000);
                fleet.raise(Some(key), AlertKind::Waiting, message);
            }
        }
        if let Some(message) = self.check_queue(Reasons { fleet, charging, storage, resources }) {
            fleet.raise_because(AlertKind::Waiting, message, Cause::Queue);
        }
        graph.expire_blockages(fleet);
        let is_over = |rule| matches!(rule, Rule::Closed(Some(until)) if until <= fleet.wall());
        let over = fleet.state().site.zones.iter().filter(|(_, zone)| is_over(zone.rule));
        for name in Vec::from_iter(over.map(|(name, _)| name.clone())) {
            fleet.record(Event::ZoneRemoved { name });
        }
    }

    /// What to tell operators, if the queue has just become stuck.
    fn check_queue(&mut self, reasons: Reasons) -> Option<String> {
        let fleet = reasons.fleet;
        let Some(first) = fleet.state().due_missions(fleet.wall()).next() else {
            self.note_queue_moved(fleet.now());
            return None;
        };
        self.queue_moved.take_if(|moved| fleet.now() >= *moved + STUCK_QUEUE)?;
        Some(format!(
            "no mission has started for {} minutes; mission {} is waiting for {}",
            STUCK_QUEUE / 60_000,
            first.id,
            reasons.of_mission(first).unwrap_or_default()
        ))
    }
}

/// Stops a robot that has fallen silent, and finds another way for one that is held up.
fn check_robot(fleet: &mut Fleet, graph: &mut SiteGraph, key: RobotKey, need: ChargeNeed) {
    let (robot, now) = (fleet.robot(key), fleet.now());
    let last_tried = robot.live.attempt.last_headway().max(robot.live.attempt.retry_at());
    if !robot.is_ready() {
        let is_long_gone =
            now >= robot.live.contact.last_ready() + HAND_OVER && robot.running_mission().is_some();
        halting::halt_trip(fleet, key);
        if is_long_gone {
            life::hand_over(fleet, key);
        }
    } else if robot.report().detour.is_some() && now >= last_tried + OBSTRUCTION {
        let as_good = aim::chosen_kind(robot, need);
        fleet.roster[key].attempt.set_retry_at(now);
        graph.block_way_ahead(fleet, key, as_good);
    }
}

/// What a robot has waited for, if that is too long and operators do not know. A robot raises its own alert when an
/// obstacle holds it up.
fn long_wait(reasons: Reasons, key: RobotKey) -> Option<String> {
    let (fleet, attempt) = (reasons.fleet, &reasons.fleet.roster[key].attempt);
    if attempt.is_wait_reported() || fleet.now() < attempt.last_headway() + LONG_WAIT {
        return None;
    }
    let robot = fleet.robot(key);
    let has_work = match robot.mission() {
        // People are reminded of a parcel in other words.
        Some(mission) => {
            !robot.is_paused()
                && mission.step().is_some_and(|it| {
                    !matches!(it, Step::Wait(_)) && alerts::reminder_after(it).is_none()
                })
        }
        None => reasons.charging.need(key).level.is_some(),
    };
    reasons
        .of_robot(robot)
        .filter(|_| has_work && !robot.is_in_alarm() && robot.report().detour.is_none())
}
