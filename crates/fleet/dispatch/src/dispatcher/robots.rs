//! Robots coming and going, and what they report.

use model::{
    AlertKind, BodyKind, Millis, Name, Now, Outcome, Profile, Purpose, Report, Step, Timestamp,
    Venture,
};
use traffic::RobotKey;

use super::{Dispatcher, Member};
use crate::{Alert, Event, Refusal, Robot, SiteStop};

const MAX_ROBOTS: usize = 10_000;
/// A robot that claims a later plan than this is not believed, or ids could run out.
const MAX_PLAN: u64 = 1 << 48;
/// A repeated alert is looked for among this many of the latest.
const RECENT_ALERTS: usize = 1000;
/// A robot that failed at a trip of no mission's is left alone for this long.
const BENCH: Millis = 60_000;

impl Dispatcher {
    /// The robot with this name.
    pub fn robot(&self, name: &Name) -> Result<&Robot, Refusal> {
        Ok(self.stored(self.key(name)?))
    }

    /// What a robot last said, if it is connected.
    pub fn report(&self, name: &Name) -> Option<&Report> {
        Some(&self.members[self.key(name).ok()?])
            .filter(|member| member.is_connected)
            .map(|member| &member.report)
    }

    /// When a robot last reported.
    pub fn heard(&self, name: &Name) -> Option<Timestamp> {
        let key = self.report(name).and(self.key(name).ok())?;
        Some(self.wall().saturating_sub(self.now - self.members[key].heard))
    }

    /// Whether a connected robot's camera is calibrated, if it has said.
    pub fn is_camera_calibrated(&self, name: &Name) -> Option<bool> {
        self.members[self.key(name).ok()?].is_camera_calibrated
    }

    /// Takes a connected robot's word on that.
    pub fn handle_camera(&mut self, name: &Name, is_calibrated: bool) -> Result<(), Refusal> {
        let key = self.key(name)?;
        self.members[key].is_camera_calibrated =
            self.members[key].is_connected.then_some(is_calibrated);
        Ok(())
    }

    /// Lets a robot in, with its first report.
    pub fn handle_connect(
        &mut self,
        now: Now,
        name: &Name,
        profile: Profile,
        report: Report,
    ) -> Result<(), Refusal> {
        if self.report(name).is_some() {
            return Err(Refusal::RobotConnected(name.clone()));
        }
        let known = self.robot(name).ok().map(|robot| robot.profile.clone());
        if let Some(body) =
            known.as_ref().map(|known| known.body).filter(|body| *body != profile.body)
        {
            return Err(Refusal::Invalid(format!(
                "\"{name}\" is known as {body}\nhelp: choose another name, or forget that with `cicerone robot remove`"
            )));
        }
        if known.is_none() {
            Refusal::unless_room(self.keys.len(), MAX_ROBOTS, "robots")?;
        }
        self.catch_up(now);
        let key = *self.keys.entry(name.clone()).or_insert_with(|| {
            self.members.push(Member::new(name.clone(), self.now, self.state.stop.as_ref()));
            self.members.len() - 1
        });
        // Only after a restore can a robot have had a plan that the journal knows nothing of.
        let is_first = !std::mem::replace(&mut self.members[key].has_connected, true);
        let later_plan =
            report.plan.filter(|id| is_first && (self.inherited_plan + 1..MAX_PLAN).contains(id));
        self.known_plan = self.known_plan.max(later_plan.unwrap_or_default());
        if known.as_ref() != Some(&profile) {
            let (body, radius_m) = (profile.body, profile.radius_m);
            self.record(Event::RobotStarted { robot: name.clone(), profile });
            if body == BodyKind::Ground {
                self.laid_out_for_m.take_if(|laid_out_m| *laid_out_m < radius_m);
                self.handle_restart(key, known.is_none());
            } else {
                self.handle_companion_restart(key);
            }
        }
        if later_plan.is_some() && known.is_some() {
            self.lose_track_of(key);
        }
        (self.members[key].is_connected, self.is_stirred) = (true, true);
        self.handle_report(now, name, report);
        Ok(())
    }

    /// Notes that a robot's link is down. It may well drive on to the end of its grant.
    pub fn handle_disconnect(&mut self, now: Now, name: &Name) {
        self.catch_up(now);
        if let Ok(key) = self.key(name) {
            self.members[key].is_connected = false;
            self.members[key].is_camera_calibrated = None;
            self.halt_trip(key);
        }
    }

    /// Takes a connected robot's word on itself.
    pub fn handle_report(&mut self, now: Now, name: &Name, report: Report) {
        let Some(key) = self.keys.get(name).copied().filter(|key| self.members[*key].is_connected)
        else {
            return;
        };
        self.catch_up(now);
        let (now, member) = (self.now, &mut self.members[key]);
        let was_ready = member.is_ready(now);
        let previous = std::mem::replace(&mut member.report, report);
        member.heard = now;
        self.is_stirred |= was_ready != member.is_ready(now);
        if previous.detour != member.report.detour {
            self.traffic.narrow(key);
        }
        self.note_progress(key);
        match self.members[key].is_ready(now) {
            true => self.members[key].last_ready = now,
            false => self.halt_trip(key),
        }
        self.note_driving_by_hand(key);
        self.note_straying(key);
        self.note_roaming(key);
        let (report, plan) = (&self.members[key].report, self.stored(key).plan.as_ref());
        if let Some((plan, outcome)) =
            plan.filter(|plan| Some(plan.id) == report.plan).zip(report.outcome.as_ref())
        {
            self.handle_outcome(key, plan.purpose.clone(), outcome.clone());
        }
    }

    /// Takes the site's stop as it now is. Its owner has journalled that already, so that it waited for nothing.
    pub fn handle_site_stop(&mut self, now: Now, stop: Option<&SiteStop>) {
        if self.state.stop.as_ref() == stop {
            return;
        }
        self.catch_up(now);
        self.state.apply(Event::SiteStopSet { stop: stop.cloned() });
        self.is_stirred = true;
        for key in self.all_keys() {
            let member = &mut self.members[key];
            member.is_stopped = stop.is_some_and(|stop| stop.holds(&member.name));
            if member.is_stopped {
                self.halt_trip(key);
            }
        }
    }

    /// Tells operators that a robot was stopped on its visitor screen.
    pub fn handle_visitor_stop(&mut self, name: &Name) -> Result<(), Refusal> {
        let message = "someone has pressed stop on its visitor screen".to_owned();
        self.key(name).map(|key| self.raise(Some(key), AlertKind::Stopped, message))
    }

    /// Whether a robot could be removed.
    pub fn check_removable(&self, name: &Name) -> Result<(), Refusal> {
        let is_offline = !self.members[self.key(name)?].is_connected;
        is_offline.then_some(()).ok_or_else(|| Refusal::RobotInService(name.clone()))
    }

    /// Keeps a robot from being given new missions, or lets it have them again.
    pub fn handle_drain(&mut self, name: &Name, is_drained: bool) -> Result<(), Refusal> {
        if self.robot(name)?.is_drained != is_drained {
            self.record(Event::RobotDrained { robot: name.clone(), is_drained });
        }
        Ok(())
    }

    /// Forgets a robot that is offline, and frees the space that it held. Its work goes to others where it can.
    pub fn handle_remove(&mut self, now: Now, name: &Name) -> Result<(), Refusal> {
        self.check_removable(name)?;
        let key = self.key(name)?;
        self.catch_up(now);
        let failure = format!("\"{name}\" was removed");
        self.abandon_mission(key, failure.clone());
        let pinned = self
            .state
            .open_missions()
            .filter(|mission| mission.request.pinned.as_ref() == Some(name));
        for id in pinned.map(|mission| mission.id).collect::<Vec<_>>() {
            self.fail(id, failure.clone());
        }
        self.traffic.remove(key);
        self.keys.remove(name);
        self.members[key] = Member::new(name.clone(), self.now, None);
        self.record(Event::RobotRemoved { robot: name.clone() });
        Ok(())
    }

    /// Keeps an alert or a mission's picture, unless it is a repeat.
    pub fn handle_alert(&mut self, alert: Alert) -> Result<(), Refusal> {
        let key = alert.robot.as_ref().map(|name| self.key(name)).transpose()?;
        let is_same = |other: &Alert| (&other.robot, other.key) == (&alert.robot, alert.key);
        let is_repeat =
            alert.key.is_some() && self.state.alerts.iter().rev().take(RECENT_ALERTS).any(is_same);
        match (alert.kind, key.zip(alert.key)) {
            (AlertKind::Picture, Some((robot, picture))) => self.keep_picture(robot, picture),
            (AlertKind::Picture, None) => {}
            _ if is_repeat => {}
            _ => self.record(Event::AlertRaised { alert }),
        }
        Ok(())
    }

    pub(super) fn key(&self, name: &Name) -> Result<RobotKey, Refusal> {
        self.keys.get(name).copied().ok_or_else(|| Refusal::UnknownRobot(name.clone()))
    }

    /// The step is done with that, whether or not the robot's report of it gets through.
    fn keep_picture(&mut self, robot: RobotKey, key: (u64, u64)) {
        let is_wanted = self
            .stored(robot)
            .plan
            .as_ref()
            .is_some_and(|plan| (plan.id, &plan.purpose) == (key.0, &Purpose::Picture));
        if let Some(id) = self.stored(robot).mission.filter(|_| is_wanted) {
            self.record(Event::PictureTaken { id, key });
            self.handle_outcome(robot, Purpose::Picture, Outcome::Done);
        }
    }

    fn handle_outcome(&mut self, key: RobotKey, purpose: Purpose, outcome: Outcome) {
        if let Outcome::Lost(sightings) = &outcome {
            return self.handle_lost(key, &purpose, sightings);
        }
        let has_arrived = purpose.is_a_trip() && outcome == Outcome::Done;
        self.come_to_rest(key, has_arrived);
        if let Some(uncertainty_m) =
            self.members[key].report.unseen_arrival_m.filter(|_| has_arrived)
        {
            self.note_unseen_arrival(key, uncertainty_m);
        }
        let mission = self.mission_of(key).map(|mission| (mission.id, mission.step()));
        match (outcome, purpose, mission) {
            (Outcome::Failed(reason), Purpose::Join(_), _) => {
                self.handle_joined(key, Some(&reason))
            }
            (_, Purpose::Join(_), _) => self.handle_joined(key, None),
            (outcome, Purpose::Venture(venture @ (Venture::Return | Venture::Tape)), _) => {
                self.handle_homecoming(key, venture, &outcome)
            }
            (Outcome::Failed(reason), Purpose::Dock, _) => self.handle_failed_docking(key, &reason),
            (Outcome::Failed(reason), _, Some((id, _))) => self.fail(id, reason),
            (Outcome::Failed(_), _, None) => self.members[key].benched_until = self.now + BENCH,
            (_, Purpose::Patrol, Some((id, Some(Step::Patrol { .. })))) => {
                self.record(Event::LapDriven { id });
                self.members[key].start_afresh(self.now);
                self.members[key].has_just_lapped = true;
            }
            (_, Purpose::Say(_), Some((_, Some(Step::Say(_)))))
            | (_, Purpose::Task(_), Some((_, Some(Step::Task(_)))))
            | (_, Purpose::Explore, Some((_, Some(Step::Explore))))
            | (_, Purpose::Venture(Venture::Photo(_)), Some((_, Some(Step::Photo { .. }))))
            | (_, Purpose::Picture, Some((_, Some(Step::Picture)))) => self.finish_step(key),
            _ => {}
        }
    }
}
