//! Which robot does which mission.
//!
//! Missions are taken strictly by rank, and each goes to the free robot that would finish it soonest.
//! No free robot is held back for a mission that a busy one might do better.

use traffic::{RobotKey, Time, Traffic};

use super::Dispatcher;
use crate::{Certainty, Event, Mission, MissionId, MissionState};

/// What is to be done about one mission.
enum Choice {
    Start(RobotKey),
    /// The robot could do it, with this much charge.
    Charge(RobotKey, f64),
    /// The robot might do it, if it knew where it was.
    Locate(RobotKey),
}

impl Dispatcher {
    pub(super) fn allocate(&mut self) {
        let mut free = self.all_keys();
        free.retain(|key| self.is_free(*key));
        let mut choices: Vec<(MissionId, Choice)> = Vec::new();
        for mission in self.due_missions() {
            if free.is_empty() {
                break;
            }
            if let Some(
                choice @ (Choice::Start(key) | Choice::Charge(key, _) | Choice::Locate(key)),
            ) = self.choose(mission, &free)
            {
                free.retain(|other| *other != key);
                choices.push((mission.id, choice));
            }
        }
        for (id, choice) in choices {
            match choice {
                Choice::Start(key) => self.start(id, key),
                Choice::Charge(key, level) => {
                    (self.members[key].charge_to, self.members[key].charging_for) =
                        (Some(level), Some(id))
                }
                Choice::Locate(key) => self.look_round(key),
            }
        }
    }

    /// The queued missions that may start, best rank first.
    pub(super) fn due_missions(&self) -> impl Iterator<Item = &Mission> {
        let queued = self.state.queue.iter().map(|(_, id)| &self.state.missions[id]);
        queued.filter(move |mission| {
            mission.state == MissionState::Queued
                && mission.request.start.is_none_or(|start| start <= self.wall())
        })
    }

    pub(super) fn is_free(&self, key: RobotKey) -> bool {
        let (member, robot) = (&self.members[key], self.stored(key));
        member.is_ready(self.now)
            && self.now >= member.benched_until
            && member.charge_to.is_none()
            && robot.mission.is_none()
            && !robot.is_drained
    }

    fn choose(&self, mission: &Mission, free: &[RobotKey]) -> Option<Choice> {
        let able = || {
            free.iter()
                .copied()
                .filter(|key| self.stored(*key).suits(&self.members[*key].name, &mission.request))
        };
        if mission.request.needs_no_route() {
            let battery = |key: &RobotKey| self.members[*key].battery();
            return able().max_by(|a, b| battery(a).total_cmp(&battery(b))).map(Choice::Start);
        }
        let offer = |key: RobotKey| {
            let from = self.node(key).and(self.traffic.itinerary(key))?.grant_end().node;
            let (time, _) = self
                .estimate(
                    self.stored(key).vehicle(),
                    from,
                    &mission.request.steps,
                    Traffic::time_alone,
                )
                .ok()?;
            Some((time, key, from))
        };
        let mut offers: Vec<(Time, RobotKey, _)> = able().filter_map(offer).collect();
        offers.sort_unstable();
        let needs = || {
            offers
                .iter()
                .map(|&(_, key, from)| (key, self.charge_needed(key, from, &mission.request.steps)))
        };
        if let Some((key, _)) = needs().find(|(key, level)| self.has_charged(*key, *level)) {
            return Some(Choice::Start(key));
        }
        // Or a long mission would be passed over for short ones for ever.
        let is_provided_for =
            self.members.iter().any(|member| member.charging_for == Some(mission.id));
        let fullest = needs()
            .filter(|_| !is_provided_for)
            .max_by(|a, b| self.members[a.0].battery().total_cmp(&self.members[b.0].battery()));
        let unplaced = || {
            able()
                .find(|key| self.stored(*key).whereabouts.certainty == Certainty::Unsure)
                .map(Choice::Locate)
        };
        fullest
            .filter(|(key, _)| self.can_reach_a_charger(*key))
            .map(|(key, level)| Choice::Charge(key, level))
            .or_else(unplaced)
    }

    fn start(&mut self, id: MissionId, key: RobotKey) {
        self.record(Event::MissionStarted { id, robot: self.name(key), at: self.wall() });
        self.members[key].start_afresh(self.now);
        (self.members[key].charger, self.queue_moved) = (None, self.now);
    }
}
