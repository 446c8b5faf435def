//! Puppets, their links and their dispatcher, moved on together.

use dispatch::{Dispatcher, Event, MissionId, SiteStop, State};
use jiff::tz::TimeZone;
use model::{Activity, Millis, MissionRequest, Name, Now, Report, Timestamp};
use rand::SeedableRng;

use crate::link::{Downlink, Pipe};
use crate::referee::Referee;
use crate::{Puppet, Random, Sketch, Violation, Weather};

/// Robots report at every step.
const STEP: Millis = 200;
/// As in the services: how often an unchanged assignment is repeated, and how soon a cut link is noticed.
const REPEAT: Millis = 1000;
const NOTICING: Millis = 8000;

#[derive(Debug)]
struct Member {
    name: Name,
    puppet: Puppet,
    up: Pipe<Report>,
    down: Pipe<Downlink>,
    /// The last message that was sent, and when.
    sent: Option<(Millis, Downlink)>,
    /// When its link was cut, and when it comes back.
    cut: Option<(Millis, Millis)>,
}

/// A fleet of puppets. Each step fails if it breaks a guarantee.
#[derive(Debug)]
pub struct Drill {
    /// Whatever an operator asks of it takes effect in the next step.
    pub dispatcher: Dispatcher,
    /// The coordinator's clocks, which begin at 0. The calendar may be set at will.
    pub now: Now,
    /// How bad the links are.
    pub weather: Weather,
    /// Every event that has been stored since the snapshot.
    pub journal: Vec<Event>,
    /// How many assignments have been sent.
    pub assignments_sent: u64,
    snapshot: State,
    sketch: Sketch,
    members: Vec<Member>,
    referee: Referee,
    random: Random,
}

impl Drill {
    /// A site with a robot at each of some places, called `r0`, `r1` and so on. `build` may change each.
    pub fn new(
        sketch: Sketch,
        starts: &[Name],
        seed: u64,
        build: impl Fn(usize, &mut Puppet),
    ) -> Result<Self, Violation> {
        let (mut dispatcher, mut members) = (Dispatcher::default(), Vec::new());
        sketch.teach(&mut dispatcher)?;
        for (index, place) in starts.iter().enumerate() {
            let (name, mut puppet): (Name, _) =
                (format!("r{index}").parse()?, Puppet::new(&sketch, place)?);
            build(index, &mut puppet);
            dispatcher.handle_connect(
                Now::default(),
                &name,
                puppet.profile.clone(),
                puppet.report(),
            )?;
            dispatcher.handle_put(Now::default(), &name, place.clone())?;
            members.push(Member {
                name,
                puppet,
                up: Pipe::default(),
                down: Pipe::default(),
                sent: None,
                cut: None,
            });
        }
        let (referee, random) = (Referee::default(), Random::seed_from_u64(seed));
        let mut drill = Self {
            dispatcher,
            now: Now::default(),
            weather: Weather::default(),
            journal: Vec::new(),
            assignments_sent: 0,
            snapshot: State::default(),
            sketch,
            members,
            referee,
            random,
        };
        drill.commit()?;
        Ok(drill)
    }

    /// The robot with this index.
    pub fn puppet(&mut self, robot: usize) -> &mut Puppet {
        &mut self.members[robot].puppet
    }

    /// Its name.
    pub fn name(&self, robot: usize) -> Name {
        self.members[robot].name.clone()
    }

    /// Submits a mission, and stores it.
    pub fn submit(&mut self, request: MissionRequest) -> Result<MissionId, Violation> {
        let id = self.dispatcher.handle_submit(self.now, request)?;
        self.commit().map(|()| id)
    }

    /// Cuts a robot's link for some milliseconds. Neither side is told.
    pub fn cut_link(&mut self, robot: usize, lasting: Millis) {
        let (member, now) = (&mut self.members[robot], self.now.monotonic);
        member.cut = Some((member.cut.map_or(now, |(since, _)| since), now + lasting));
        (member.up, member.down) = Default::default();
    }

    /// Kills a robot's agent, and starts it again.
    pub fn restart_agent(&mut self, robot: usize) {
        let member = &mut self.members[robot];
        member.puppet.restart();
        (member.up, member.down) = Default::default();
        self.dispatcher.handle_disconnect(self.now, &member.name);
    }

    /// Stops the site or releases it. As in the coordinator, that is stored at once. Whoever releases it also
    /// releases each robot, and keeps trying.
    pub fn set_site_stop(&mut self, stop: Option<SiteStop>) {
        self.dispatcher.handle_site_stop(self.now, stop.as_ref());
        self.referee.note_stop(stop.clone());
        self.journal.push(Event::SiteStopSet { stop });
    }

    /// Kills the coordinator, with whatever it had not stored, and starts it again from its journal. What
    /// it had sent still arrives.
    pub fn crash(&mut self) {
        let mut state = self.snapshot.clone();
        self.journal.iter().cloned().for_each(|event| state.apply(event));
        self.dispatcher = Dispatcher::new(state, TimeZone::UTC, self.now);
        self.referee.note_crash();
        self.members.iter_mut().for_each(|member| member.up = Pipe::default());
    }

    /// Has the dispatcher forget what is from before some time, and puts a snapshot in the journal's place.
    pub(crate) fn expire(&mut self, before: Timestamp) -> Result<(), Violation> {
        self.dispatcher.handle_expiry(before);
        self.commit()?;
        self.check_journal()?;
        self.journal.drain(..).for_each(|event| self.snapshot.apply(event));
        Ok(())
    }

    /// Checks that the journal, and a snapshot, give the dispatcher's state after being stored as text.
    pub fn check_journal(&self) -> Result<(), Violation> {
        fn stored<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) -> Option<T> {
            serde_json::from_str(&serde_json::to_string(value).ok()?).ok()
        }
        let mut state = self.snapshot.clone();
        stored(&self.journal).into_iter().flatten().for_each(|event| state.apply(event));
        (stored(&state).as_ref() == Some(self.dispatcher.state()))
            .then_some(())
            .ok_or(Violation::Journal)
    }

    /// Moves on by a fifth of a second.
    pub fn step(&mut self) -> Result<(), Violation> {
        self.now = self.now.after(STEP);
        let (now, weather) = (self.now.monotonic, self.weather);
        for member in &mut self.members {
            member.puppet.step(&self.sketch, STEP as f64 / 1000.0);
            member.cut.take_if(|(_, until)| now >= *until);
            match (member.cut, self.dispatcher.report(&member.name)) {
                (Some((since, _)), _) if now >= since + NOTICING => {
                    self.dispatcher.handle_disconnect(self.now, &member.name)
                }
                (Some(_), _) => {}
                (None, Some(_)) => {
                    member.up.send(now, member.puppet.report(), weather, &mut self.random)
                }
                (None, None) => {
                    member.sent = None;
                    self.dispatcher.handle_connect(
                        self.now,
                        &member.name,
                        member.puppet.profile.clone(),
                        member.puppet.report(),
                    )?;
                }
            }
            while let Some(report) = member.up.receive(now) {
                self.dispatcher.handle_report(self.now, &member.name, report);
            }
        }
        self.commit()?;
        for member in self.members.iter_mut().filter(|member| member.cut.is_none()) {
            let (name, assignment) = (&member.name, self.dispatcher.assignment(&member.name));
            self.referee.check_held(name, &assignment)?;
            let is_held =
                self.dispatcher.state().stop.as_ref().is_some_and(|stop| stop.holds(name));
            let message = match self
                .dispatcher
                .report(name)
                .map(|report| report.activity == Activity::Stopped)
            {
                Some(is_latched) if is_latched != is_held => Downlink::Latch(is_held),
                _ => Downlink::Assignment(assignment),
            };
            if member
                .sent
                .as_ref()
                .is_none_or(|(then, sent)| *sent != message || now >= then + REPEAT)
            {
                member.down.send(now, message.clone(), weather, &mut self.random);
                (member.sent, self.assignments_sent) =
                    (Some((now, message)), self.assignments_sent + 1);
            }
            while let Some(message) = member.down.receive(now) {
                match message {
                    Downlink::Assignment(assignment) => member.puppet.handle_assignment(assignment),
                    Downlink::Latch(is_latched) => member.puppet.is_stopped = is_latched,
                }
            }
        }
        Referee::check_claims(
            &self.sketch,
            self.members.iter().map(|member| (&member.name, &member.puppet)),
        )
    }

    /// Lets some seconds pass.
    pub fn run_for(&mut self, seconds: u64) -> Result<(), Violation> {
        (0..seconds * 1000 / STEP).try_for_each(|_| self.step())
    }

    /// Steps until something is so, which must be within some seconds.
    pub fn run_until(
        &mut self,
        seconds: u64,
        mut is_so: impl FnMut(&mut Self) -> bool,
    ) -> Result<(), Violation> {
        let deadline = self.now.monotonic + 1000 * seconds;
        while !is_so(self) {
            if self.now.monotonic >= deadline {
                return Err(Violation::Standstill(seconds, self.waits()));
            }
            self.step()?;
        }
        Ok(())
    }

    /// Steps until every mission has ended. One must do so at least every so many seconds.
    pub fn finish(&mut self, seconds: u64) -> Result<(), Violation> {
        while let open @ 1.. = self.open_missions() {
            self.run_until(seconds, |drill| drill.open_missions() < open)?;
        }
        Ok(())
    }

    /// How many missions have not ended.
    pub fn open_missions(&self) -> usize {
        self.dispatcher.state().open_missions().count()
    }

    pub(crate) fn waits(&self) -> String {
        let wait = |member: &Member| {
            let (reason, at) = (self.dispatcher.robot_waiting_for(&member.name), member.puppet.at);
            format!(
                "{} at [{:.1}, {:.1}] waits for {}",
                member.name,
                at.x,
                at.y,
                reason.as_deref().unwrap_or("nothing")
            )
        };
        self.members.iter().take(20).map(wait).collect::<Vec<_>>().join("; ")
    }

    fn commit(&mut self) -> Result<(), Violation> {
        for event in self.dispatcher.poll_events(self.now) {
            let position = |name: &Name| {
                self.members
                    .iter()
                    .find(|member| member.name == *name)
                    .map(|member| member.puppet.at)
            };
            self.referee.check_event(self.now.monotonic, &event, &self.sketch, position)?;
            self.journal.push(event);
        }
        Ok(())
    }
}
