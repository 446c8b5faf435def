//! Which robot does which mission.
//!
//! Missions whose deadlines press go first, and the rest strictly by rank. Each goes to the free robot that would finish it soonest.
//! It waits instead for a busy robot that will soon be free and would finish it well before, and moves to a much nearer robot that
//! comes free before it has begun.

use std::cell::LazyCell;

use traffic::{RobotKey, Time};

use super::deadlines;
use super::demand::Demand;
use super::soon_free::SoonFree;
use super::takeovers::{self, Takeover, Takeovers};
use crate::charging::{self, Charging};
use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};
use crate::{Alarm, Certainty, Event, Mission, MissionId, recovery};

/// What a robot is to do about a mission.
enum Choice {
    /// It is expected to take so long.
    Start(Time),
    /// It takes the mission from this robot.
    TakeOver(RobotKey),
    /// It is busy, and gets the mission next.
    Next,
    /// It could do it, with this much charge.
    Charge(f64),
    /// It might do it, if it knew where it was.
    Locate,
}

#[derive(Debug, Default)]
pub(crate) struct Allocator {
    demand: Demand,
    takeovers: Takeovers,
}

impl Allocator {
    pub(crate) fn demand(&self) -> &Demand {
        &self.demand
    }

    /// Starts the missions that can be started. True if any has left the queue.
    pub(crate) fn allocate(&mut self, fleet: &mut Fleet, charging: &mut Charging) -> bool {
        let mut has_started = false;
        fleet.awaited.clear();
        for (id, key, choice) in self.choose_all(fleet, charging) {
            match choice {
                Choice::Start(_) => {
                    self.demand.note(&fleet.state().missions[&id].request);
                    start(fleet, charging, id, key);
                    has_started = true;
                }
                Choice::TakeOver(other) => {
                    takeovers::relieve(fleet, other, id);
                    start(fleet, charging, id, key)
                }
                Choice::Next => _ = fleet.awaited.insert(id, key),
                Choice::Charge(level) => charging.charge_for(key, id, level),
                Choice::Locate => recovery::locate(fleet, key, charging.need(key)),
            }
        }
        has_started
    }

    fn choose_all(
        &mut self,
        fleet: &Fleet,
        charging: &Charging,
    ) -> Vec<(MissionId, RobotKey, Choice)> {
        let mut free = Vec::from_iter(fleet.robots().filter(|robot| is_free(*robot, charging)));
        if free.is_empty() {
            return Vec::new();
        }
        let (mut choices, mut soon_free) =
            (Vec::new(), LazyCell::new(|| SoonFree::new(fleet, charging)));
        let mut takeovers = self.takeovers.find(fleet, &free).into_iter().peekable();
        for next in in_turn(fleet).map(Some).chain([None]) {
            let goes_first = |it: &Takeover| {
                next.is_none_or(|next| {
                    it.mission.rank() < next.rank() && !deadlines::is_pressing(next, fleet.wall())
                })
            };
            while let Some(Takeover { mission, from, to }) = takeovers.next_if(goes_first) {
                let index = free.iter().position(|robot| robot.key == to);
                choices.extend(
                    index.map(|it| (mission.id, free.remove(it).key, Choice::TakeOver(from))),
                );
            }
            let Some(mission) = next.filter(|_| !free.is_empty()) else { break };
            let Some((key, choice)) = choose(mission, &free, charging) else {
                soon_free.take_pinned(mission);
                continue;
            };
            if let Choice::Start(time) = choice
                && let Some(busy) = soon_free.take_for(mission, time)
            {
                choices.push((mission.id, busy, Choice::Next));
            } else {
                free.retain(|other| other.key != key);
                choices.push((mission.id, key, choice));
            }
        }
        choices
    }
}

/// Whether a robot could be given a mission now.
pub(crate) fn is_free(robot: RobotView, charging: &Charging) -> bool {
    robot.stored.mission.is_none() && is_fit(robot, charging)
}

/// Whether it could, if it had none.
pub(super) fn is_fit(robot: RobotView, charging: &Charging) -> bool {
    !robot.stored.is_drained
        && robot.is_ready()
        && !robot.live.contact.awaits_battery(robot.fleet.now())
        && !robot.is_in_alarm()
        && !robot.fleet.state().alarm.as_ref().is_some_and(Alarm::is_everywhere)
        && !robot.live.attempt.is_resting(robot.fleet.now())
        && charging.need(robot.key).level.is_none()
}

fn start(fleet: &mut Fleet, charging: &mut Charging, id: MissionId, key: RobotKey) {
    fleet.record(Event::MissionStarted { id, robot: fleet.name(key), at: fleet.wall() });
    fleet.start_afresh(key);
    charging.release_charger(key);
}

/// The queued missions that are due, in the order in which they get robots.
fn in_turn(fleet: &Fleet) -> impl Iterator<Item = &Mission> {
    let (wall, queue) = (fleet.wall(), || fleet.state().due_missions(fleet.wall()));
    let urgent = queue().take_while(move |it| it.is_urgent(wall));
    let others = queue().filter(move |it| !deadlines::is_pressing(it, wall));
    let rest = deadlines::pressing(fleet).into_iter().chain(others);
    urgent.chain(rest.filter(move |it| !it.is_urgent(wall)))
}

fn choose<'a>(
    mission: &Mission,
    free: &[RobotView<'a>],
    charging: &Charging,
) -> Option<(RobotKey, Choice)> {
    let (request, steps) = (&mission.request, &mission.request.steps);
    let able = || {
        free.iter()
            .copied()
            .filter(|robot| robot.suits(request) && robot.stored.has_room_for(request))
    };
    let by_battery = |a: &RobotView, b: &RobotView| a.battery().total_cmp(&b.battery());
    if request.needs_no_route() {
        return able().max_by(by_battery).map(|robot| (robot.key, Choice::Start(0)));
    }
    let offer = |robot: RobotView<'a>| {
        let from = robot.spot().and(robot.itinerary())?.grant_end().node;
        let (time, _) = Estimator::on_open_routes(robot).steps(from, steps).ok()?;
        Some((time, robot, from))
    };
    let mut offers = Vec::from_iter(able().filter_map(offer));
    offers.sort_unstable_by_key(|(time, robot, _)| (*time, robot.key));
    let needs = || {
        offers
            .iter()
            .map(|&(time, robot, from)| (robot, charging::level_needed(robot, from, steps), time))
    };
    if let Some((robot, _, time)) = needs().find(|(robot, level, _)| robot.has_charged(*level)) {
        return Some((robot.key, Choice::Start(time)));
    }
    // One robot charges for it, or a long mission would be passed over for short ones for ever.
    let is_provided_for = charging.is_charging_for(mission.id);
    let fullest = needs().filter(|_| !is_provided_for).max_by(|a, b| by_battery(&a.0, &b.0));
    let unplaced = || able().find(|robot| robot.stored.whereabouts.certainty == Certainty::Unsure);
    fullest
        .filter(|(robot, ..)| charging::can_reach_a_charger(*robot))
        .map(|(robot, level, _)| (robot.key, Choice::Charge(level)))
        .or_else(|| unplaced().map(|robot| (robot.key, Choice::Locate)))
}
