//! Keeping batteries charged, with fewer chargers than robots.

use model::{AlertKind, Millis, PlaceKind, Step};
use traffic::{Node, RobotKey, Traffic, Trip};

use super::Dispatcher;
use super::driving::Aim;
use crate::Mission;

/// Levels of charge. No work is planned to end below the reserve, the way to a charger included.
const RESERVE: f64 = 0.12;
/// A free robot goes to charge below the first, and takes work again at the second.
const LOW: f64 = 0.25;
const ENOUGH: f64 = 0.7;
/// An idle robot uses a spare charger below this.
const WORTH_TOPPING_UP: f64 = 0.8;
/// A robot that has this much gives up its charger to one that is into its reserve.
const CAN_SPARE: f64 = 0.4;
/// Batteries fill ever more slowly, so this counts as any higher level.
const FULL: f64 = 0.97;
/// Work is allowed to take this many times the charge that is expected, for traffic and ageing cells.
const MARGIN: f64 = 1.6;
/// A robot that could not dock leaves that charger to others for this long.
const SHUNNING: Millis = 120_000;

impl Dispatcher {
    pub(super) fn has_charged(&self, key: RobotKey, level: f64) -> bool {
        self.members[key].battery() >= level.min(FULL)
    }

    /// The charge that a robot needs for some steps, up to any that charges, and to reach a charger then.
    pub(super) fn charge_needed(&self, key: RobotKey, from: Node, steps: &[Step]) -> f64 {
        let (robot, count) = (
            self.stored(key),
            steps.iter().take_while(|step| !matches!(step, Step::Charge(_))).count(),
        );
        let Ok((time, end)) =
            self.estimate(robot.vehicle(), from, &steps[..count], Traffic::time_if_open)
        else {
            return 0.0;
        };
        let home = self
            .nearest_of_kind(robot.vehicle(), end, PlaceKind::Charger, Traffic::time_if_open)
            .map_or(0, |(time, _)| time);
        let standing = |step: &Step| if let Step::Wait(seconds) = step { *seconds } else { 0.0 };
        let driving_s =
            (time + home) as f64 / 1000.0 - steps[..count].iter().map(standing).sum::<f64>();
        if count == 0 { 0.0 } else { RESERVE + MARGIN * driving_s / robot.profile.endurance_s }
    }

    pub(super) fn can_reach_a_charger(&self, key: RobotKey) -> bool {
        let vehicle = self.stored(key).vehicle();
        match self.node(key) {
            _ if self.stored(key).is_companion() => false,
            Some(node) => self
                .nearest_of_kind(vehicle, node, PlaceKind::Charger, Traffic::time_if_open)
                .is_some(),
            None => self.network.places_of_kind(PlaceKind::Charger).next().is_some(),
        }
    }

    pub(super) fn share_chargers(&mut self) {
        let mut keys = self.all_keys();
        keys.iter().for_each(|key| self.review_charge(*key));
        let wants_one = |key: &RobotKey| {
            let member = &self.members[*key];
            let is_idle = self.stored(*key).mission.is_none()
                && (member.battery() < WORTH_TOPPING_UP || member.report.is_charging);
            member.charger.is_none()
                && member.is_ready(self.now)
                && (member.charge_to.is_some() || is_idle)
        };
        keys.retain(wants_one);
        let urgency = |key: &RobotKey| {
            (self.members[*key].charge_to.is_none(), (1000.0 * self.members[*key].battery()) as u32)
        };
        keys.sort_by_key(urgency);
        for key in keys {
            self.find_charger(key);
        }
    }

    pub(super) fn handle_failed_docking(&mut self, key: RobotKey, reason: &str) {
        let (member, now) = (&mut self.members[key], self.now);
        member.shunned = member.charger.take().map(|charger| (charger, now + SHUNNING));
        self.raise(Some(key), AlertKind::Battery, format!("it cannot charge: {reason}"));
    }

    /// Decides whether a robot must charge before it does anything else.
    fn review_charge(&mut self, key: RobotKey) {
        let wanted = self.members[key]
            .charge_to
            .or_else(|| self.level_wanted(key))
            .filter(|level| !self.has_charged(key, *level));
        let (has_mission, is_away) = (
            self.stored(key).mission.is_some(),
            !self.members[key].is_ready(self.now)
                && self.now > self.members[key].last_ready + SHUNNING,
        );
        let wants_a_zone =
            self.mission_of(key).and_then(Mission::step).is_some_and(Step::needs_no_route);
        let member = &mut self.members[key];
        self.is_stirred |= member.charge_to.is_some() && wanted.is_none();
        member.charge_to = wanted;
        member.charging_for.take_if(|_| wanted.is_none());
        member.charger.take_if(|_| is_away || (wanted.is_none() && has_mission));
        if member.report.is_charging && !wants_a_zone {
            member.note_headway(self.now);
        }
        let is_nearly_flat = member.battery() < RESERVE && !member.report.is_charging;
        member.is_battery_reported &= member.battery() < LOW;
        if is_nearly_flat && !std::mem::replace(&mut member.is_battery_reported, true) {
            let message = format!("its battery is down to {:.0}%", 100.0 * member.battery());
            self.raise(Some(key), AlertKind::Battery, message);
        }
    }

    /// A robot on a mission breaks off only when it is about to set off on a trip that it cannot afford.
    fn level_wanted(&self, key: RobotKey) -> Option<f64> {
        let level = match self
            .mission_of(key)
            .map(|mission| &mission.request.steps[mission.steps_done..])
        {
            Some([Step::Charge(level), ..]) => return Some(*level),
            None => Some(ENOUGH).filter(|_| self.members[key].battery() < LOW),
            Some(steps) => {
                let from =
                    self.resting_at(key).filter(|_| matches!(self.aim(key), Aim::Drive(..)))?;
                let needed = self.charge_needed(key, from, &steps[..1]);
                Some(needed.max(ENOUGH)).filter(|_| !self.has_charged(key, needed))
            }
        };
        level.filter(|_| self.can_reach_a_charger(key))
    }

    fn find_charger(&mut self, key: RobotKey) {
        let member = &self.members[key];
        let Some(from) = self.node(key) else { return self.locate_to_charge(key) };
        let is_shunned = |node| {
            member.shunned.is_some_and(|(charger, until)| charger == node && self.now < until)
        };
        let holder = |node| self.members.iter().position(|other| other.charger == Some(node));
        let gives_way = |other: RobotKey| {
            let other = &self.members[other];
            let has_plenty = other.battery() >= CAN_SPARE && member.battery() < RESERVE;
            member.charge_to.is_some() && (other.charge_to.is_none() || has_plenty)
        };
        // A robot that is offline or lost may be standing on one.
        let is_blocked = |node| {
            self.traffic
                .goal_taken_by(key, Trip::to(node), &|other| {
                    self.members[other].is_ready(self.now) && self.stored(other).spot().is_some()
                })
                .is_some()
        };
        let offer = |node: Node| {
            let holder = holder(node);
            let is_to_be_had =
                holder.is_none_or(gives_way) && !is_shunned(node) && !is_blocked(node);
            Some((
                holder.is_some(),
                self.traffic.time_alone(
                    self.stored(key).vehicle(),
                    from,
                    is_to_be_had.then_some(node)?,
                )?,
                node,
                holder,
            ))
        };
        let Some((.., node, holder)) =
            self.network.places_of_kind(PlaceKind::Charger).filter_map(offer).min()
        else {
            return;
        };
        if let Some(holder) = holder {
            (
                self.members[holder].charger,
                self.members[holder].charge_to,
                self.members[holder].errand,
            ) = (None, None, None);
        }
        (self.members[key].charger, self.members[key].retry) = (Some(node), 0);
    }

    fn locate_to_charge(&mut self, key: RobotKey) {
        if self.members[key].charge_to.is_some() {
            self.look_round(key);
        }
    }
}
