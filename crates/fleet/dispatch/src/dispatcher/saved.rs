//! Missions that are kept to be run again, by hand or on a schedule.

use model::{AlertKind, Millis, MissionRequest, Name, Now, Step, Timestamp};

use super::Dispatcher;
use super::missions::MAX_MIB;
use crate::calendar::TOLERANCE;
use crate::{Event, Refusal, Repeat, Saved};

const MAX_SAVED: usize = 1000;
/// A run that the coordinator was down for is made late, but not later than this.
const MAX_LATENESS: Millis = 3_600_000;

impl Dispatcher {
    /// The saved mission with this name.
    pub fn saved(&self, name: &Name) -> Result<&Saved, Refusal> {
        self.state.saved.get(name).ok_or_else(|| Refusal::UnknownSaved(name.clone()))
    }

    /// When a saved mission next runs by itself.
    pub fn next_run(&self, saved: &Saved) -> Option<Timestamp> {
        let repeat = saved.repeat.as_ref()?;
        // A clock that is set back a little does not bring a time of day round again.
        let slack = if repeat.is_period() { TOLERANCE } else { MAX_LATENESS };
        let was_clock_ahead = saved.since > self.wall() + slack;
        let since = if was_clock_ahead { self.calendar.began() } else { saved.since };
        repeat.next_after(since, &self.time_zone)
    }

    /// Keeps a mission under a name, in place of any that has it.
    pub fn handle_save_mission(
        &mut self,
        now: Now,
        name: Name,
        request: MissionRequest,
        repeat: Option<Repeat>,
        is_for_visitors: bool,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        self.check_names(&request)?;
        if request.start.is_some()
            || request.steps.iter().any(|step| matches!(step, Step::Patrol { until: Some(_), .. }))
        {
            return Err(Refusal::Invalid("a saved mission cannot start or end at a set moment; give it a schedule, or a time to last".to_owned()));
        }
        let before = self.saved(&name).ok();
        let others = self.state.saved.iter().filter(|(other, _)| **other != name);
        let others = others.map(|(_, saved)| saved.request.bytes());
        Refusal::unless_room(others.clone().count(), MAX_SAVED, "saved missions")?;
        Refusal::unless_room(others.sum::<usize>() >> 20, MAX_MIB, "MiB of saved missions")?;
        let request = MissionRequest {
            name: request.name.or(Some(name.clone())),
            request_id: None,
            ..request
        };
        let saved = Saved {
            request,
            repeat,
            since: self.wall(),
            is_for_visitors,
            last_run: before.and_then(|saved| saved.last_run),
        };
        self.record(Event::MissionSaved { name, saved });
        Ok(())
    }

    /// Drops a saved mission. Its runs go on.
    pub fn handle_delete_saved(&mut self, name: Name) -> Result<(), Refusal> {
        self.saved(&name)?;
        self.record(Event::MissionForgotten { name });
        Ok(())
    }

    /// Runs that were missed come to one, and none is made while the last has not ended.
    pub(super) fn run_repeats(&mut self) {
        let wall = self.wall();
        let is_due =
            |(_, saved): &(&Name, &Saved)| self.next_run(saved).is_some_and(|next| next <= wall);
        let due: Vec<(Name, Saved)> = self
            .state
            .saved
            .iter()
            .filter(is_due)
            .map(|(name, saved)| (name.clone(), saved.clone()))
            .collect();
        for (name, saved) in due {
            let recent = Saved {
                since: saved.since.max(wall.saturating_sub(MAX_LATENESS)),
                ..saved.clone()
            };
            let is_recent = self
                .next_run(&saved)
                .into_iter()
                .chain(self.next_run(&recent))
                .any(|due| (wall.saturating_sub(MAX_LATENESS)..=wall).contains(&due));
            let outcome =
                match saved.last_run.filter(|id| !self.state.missions[id].state.has_ended()) {
                    Some(id) => Err(format!("its last run, mission {id}, has not ended")),
                    None if !is_recent => Err(
                        "the coordinator was down at the time, or its clock has been set forward"
                            .to_owned(),
                    ),
                    None => self.submit(saved.request).map_err(|refusal| refusal.to_string()),
                };
            self.record(Event::RepeatCameDue {
                name: name.clone(),
                mission: outcome.as_ref().ok().copied(),
                at: wall,
            });
            let Err(reason) = outcome else { continue };
            let message = format!("a run of \"{name}\" was left out: {reason}");
            if self
                .state
                .alerts
                .iter()
                .rev()
                .take(MAX_SAVED)
                .all(|alert| alert.message != message || alert.at + MAX_LATENESS < wall)
            {
                self.raise(None, AlertKind::Waiting, message);
            }
        }
    }
}
