//! Keeping batteries charged, with fewer chargers than robots.

use std::collections::BTreeMap;

use model::{Activity, AlertKind, Millis, PlaceKind, Step};
use traffic::{Node, RobotKey, Trip};

use crate::aim::{ChargeNeed, aim};
use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};
use crate::step::Aim;
use crate::{Mission, MissionId, recovery};

/// Levels of charge. No work is planned to end below the reserve, the way to a charger included.
const RESERVE: f64 = 0.12;
/// A free robot goes to charge below the first, and takes work again at the second.
const LOW: f64 = 0.25;
const ENOUGH: f64 = 0.7;
/// An idle robot uses a spare charger below this.
pub(crate) const WORTH_TOPPING_UP: f64 = 0.8;
/// A robot that has this much gives up its charger to one that is into its reserve.
const CAN_SPARE: f64 = 0.4;
/// Work is allowed to take this many times the charge that is expected, for traffic and ageing cells.
const MARGIN: f64 = 1.6;
/// A robot leaves a charger to others for this long after it could not dock, and once it has been away for this long.
const LEAVING_TO_OTHERS: Millis = 120_000;

#[derive(Debug, Clone, Copy, Default)]
struct Battery {
    need: ChargeNeed,
    /// The queued mission that the robot lacks the charge for.
    charging_for: Option<MissionId>,
    /// A charger that it could not dock at, and when it may try that again.
    failed_charger: Option<(Node, Millis)>,
    /// Whether operators have been told that it is nearly flat.
    is_reported: bool,
}

/// Who must charge, and at which charger.
#[derive(Debug, Default)]
pub(crate) struct Charging(BTreeMap<RobotKey, Battery>);

impl Charging {
    pub(crate) fn need(&self, key: RobotKey) -> ChargeNeed {
        self.battery(key).need
    }

    pub(crate) fn is_nearly_flat(&self, key: RobotKey) -> bool {
        self.battery(key).is_reported
    }

    pub(crate) fn is_charging_for(&self, mission: MissionId) -> bool {
        self.0.values().any(|battery| battery.charging_for == Some(mission))
    }

    /// Has a robot charge up to the level that a queued mission needs.
    pub(crate) fn charge_for(&mut self, key: RobotKey, mission: MissionId, level: f64) {
        let battery = self.battery_mut(key);
        (battery.need.level, battery.charging_for) = (Some(level), Some(mission));
    }

    pub(crate) fn release_charger(&mut self, key: RobotKey) {
        self.battery_mut(key).need.charger = None;
    }

    pub(crate) fn forget_robot(&mut self, key: RobotKey) {
        self.0.remove(&key);
    }

    /// Takes back the chargers that a site no longer has.
    pub(crate) fn follow_site(&mut self, fleet: &Fleet) {
        let is_gone = |node: Node| fleet.network.kind(node) != Some(PlaceKind::Charger);
        for battery in self.0.values_mut() {
            battery.need.charger.take_if(|node| is_gone(*node));
            battery.failed_charger.take_if(|(node, _)| is_gone(*node));
        }
    }

    pub(crate) fn handle_failed_docking(&mut self, fleet: &mut Fleet, key: RobotKey, reason: &str) {
        let battery = self.battery_mut(key);
        battery.failed_charger =
            battery.need.charger.take().map(|node| (node, fleet.now() + LEAVING_TO_OTHERS));
        fleet.raise(Some(key), AlertKind::Battery, format!("it cannot charge: {reason}"));
    }

    /// Decides who must charge, and gives out chargers to the neediest first.
    pub(crate) fn share_chargers(&mut self, fleet: &mut Fleet) {
        fleet.keys().into_iter().for_each(|key| self.review(fleet, key));
        let wants_one = |robot: &RobotView| {
            let need = self.need(robot.key);
            let would_top_up = robot.stored.mission.is_none()
                && (robot.battery() < WORTH_TOPPING_UP || robot.report().is_charging);
            need.charger.is_none() && robot.is_ready() && (need.level.is_some() || would_top_up)
        };
        let mut waiting = Vec::from_iter(fleet.robots().filter(wants_one));
        waiting.sort_by_key(|robot| {
            (self.need(robot.key).level.is_none(), (1000.0 * robot.battery()) as u32)
        });
        for key in Vec::from_iter(waiting.iter().map(|robot| robot.key)) {
            self.find_charger(fleet, key);
        }
    }

    /// Decides whether a robot must charge before it does anything else.
    fn review(&mut self, fleet: &mut Fleet, key: RobotKey) {
        let (robot, battery) = (fleet.robot(key), self.battery_mut(key));
        let level = battery.need.level.or_else(|| level_wanted(robot, battery.need));
        let level = level.filter(|level| !robot.has_charged(*level));
        let is_by_hand = matches!(robot.report().activity, Activity::Manual | Activity::Teaching);
        let is_away = is_by_hand
            || (!robot.is_ready()
                && fleet.now() > robot.live.contact.last_ready() + LEAVING_TO_OTHERS);
        let has_finished =
            std::mem::replace(&mut battery.need.level, level).is_some() && level.is_none();
        battery.charging_for.take_if(|_| level.is_none());
        battery.need.charger.take_if(|charger| {
            is_away
                || (level.is_none() && robot.stored.mission.is_some())
                || must_choose_again(robot, *charger)
        });

        let (charge, is_charging) = (robot.battery(), robot.report().is_charging);
        if is_charging && !robot.step().is_some_and(Step::needs_no_route) {
            fleet.note_headway(key);
        }
        if has_finished {
            fleet.ledger.note_news();
        }
        battery.is_reported &= charge < LOW;
        if charge < RESERVE && !is_charging && !std::mem::replace(&mut battery.is_reported, true) {
            let message = format!("its battery is down to {:.0}%", 100.0 * charge);
            fleet.raise(Some(key), AlertKind::Battery, message);
        }
    }

    fn find_charger(&mut self, fleet: &mut Fleet, key: RobotKey) {
        let (robot, need) = (fleet.robot(key), self.need(key));
        let Some(from) = robot.node() else {
            if need.level.is_some() {
                recovery::locate(fleet, key, need);
            }
            return;
        };
        let Some((node, holder)) = self.best_charger(robot, from) else { return };
        if let Some(holder) = holder {
            self.battery_mut(holder).need = ChargeNeed::default();
            fleet.roster[holder].course.drop_own_trip();
        }
        self.battery_mut(key).need.charger = Some(node);
        fleet.roster[key].attempt.set_retry_at(0);
    }

    /// The nearest free charger, or else the nearest whose holder needs it less, with that holder.
    fn best_charger(&self, robot: RobotView, from: Node) -> Option<(Node, Option<RobotKey>)> {
        let (fleet, own) = (robot.fleet, self.battery(robot.key));
        let has_failed_at = |node| {
            own.failed_charger
                .is_some_and(|(charger, until)| charger == node && fleet.now() < until)
        };
        let gives_way = |other: RobotKey| {
            let has_plenty = fleet.robot(other).battery() >= CAN_SPARE && robot.battery() < RESERVE;
            own.need.level.is_some() && (self.need(other).level.is_none() || has_plenty)
        };
        // A robot that is offline or lost may be standing on one.
        let can_move = |other| fleet.robot(other).is_ready() && fleet.robot(other).spot().is_some();
        let is_blocked =
            |node| fleet.traffic.goal_taken_by(robot.key, Trip::to(node), &can_move).is_some();
        let offer = |node: Node| {
            let holder =
                self.0.iter().find(|(_, it)| it.need.charger == Some(node)).map(|(key, _)| *key);
            let is_to_be_had =
                holder.is_none_or(gives_way) && !has_failed_at(node) && !is_blocked(node);
            let time = fleet.traffic.time_alone(
                robot.stored.vehicle(),
                from,
                is_to_be_had.then_some(node)?,
            )?;
            Some((holder.is_some(), time, node, holder))
        };
        let (.., node, holder) =
            fleet.network.places_of_kind(PlaceKind::Charger).filter_map(offer).min()?;
        Some((node, holder))
    }

    fn battery(&self, key: RobotKey) -> Battery {
        self.0.get(&key).copied().unwrap_or_default()
    }

    fn battery_mut(&mut self, key: RobotKey) -> &mut Battery {
        self.0.entry(key).or_default()
    }
}

/// The charge that a robot needs for some steps, up to any that charges, and to reach a charger then.
pub(crate) fn level_needed(robot: RobotView, from: Node, steps: &[Step]) -> f64 {
    let steps = &steps[..steps.iter().take_while(|step| !matches!(step, Step::Charge(_))).count()];
    let estimator = Estimator::on_all_routes(robot.fleet, Some(robot.stored));
    let Ok((time, end)) = estimator.steps(from, steps) else { return 0.0 };
    let home = estimator.nearest(end, PlaceKind::Charger).map_or(0, |(time, _)| time);
    let standing = |step: &Step| if let Step::Wait(seconds) = step { *seconds } else { 0.0 };
    let driving_s = (time + home) as f64 / 1000.0 - steps.iter().map(standing).sum::<f64>();
    if steps.is_empty() {
        0.0
    } else {
        RESERVE + MARGIN * driving_s / robot.stored.profile.endurance_s
    }
}

pub(crate) fn can_reach_a_charger(robot: RobotView) -> bool {
    let estimator = Estimator::on_all_routes(robot.fleet, Some(robot.stored));
    match robot.node() {
        _ if robot.stored.is_companion() => false,
        Some(node) => estimator.nearest(node, PlaceKind::Charger).is_some(),
        None => robot.fleet.network.places_of_kind(PlaceKind::Charger).next().is_some(),
    }
}

/// Whether the way to a robot's charger is closed, and that to another is not.
fn must_choose_again(robot: RobotView, charger: Node) -> bool {
    let (fleet, vehicle) = (robot.fleet, robot.stored.vehicle());
    let Some(from) =
        robot.node().filter(|_| robot.trip().is_none() && robot.resting_at() != Some(charger))
    else {
        return false;
    };
    let has_way = |to| fleet.traffic.time_alone(vehicle, from, to).is_some();
    !has_way(charger) && fleet.network.places_of_kind(PlaceKind::Charger).any(has_way)
}

/// A robot on a mission breaks off only when it is about to set off on a trip that it cannot afford.
fn level_wanted(robot: RobotView, need: ChargeNeed) -> Option<f64> {
    let level = match robot.mission().map(Mission::steps_left) {
        Some([Step::Charge(level), ..]) => return Some(*level),
        None => Some(ENOUGH).filter(|_| robot.battery() < LOW),
        Some(steps) => {
            let from = robot.resting_at().and(robot.node());
            let from = from.filter(|_| matches!(aim(robot, need), Aim::Drive(..)))?;
            let needed = level_needed(robot, from, &steps[..1]);
            Some(needed.max(ENOUGH)).filter(|_| !robot.has_charged(needed))
        }
    };
    level.filter(|_| can_reach_a_charger(robot))
}
