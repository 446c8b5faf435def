//! A fake vehicle in a building, its way through the broker, and the session that the coordinator has for it.

use std::collections::BTreeSet;
use std::sync::Arc;

use dispatch::{Alert, Dispatcher};
use geometry::{Point, Pose};
use model::{AlertKind, Millis, Name, Now, Outline, Profile};
use serde_json::{Value, json};
use vda5050::{Chart, Session, Settings, Topic};

use crate::broker::Post;
use crate::fake_building::Passenger;
use crate::supplier::{map_id, site_from_map};
use crate::{FakeVehicle, Random, Sketch, Violation, Weather};

const STATE_EVERY_S: f64 = 0.6;
/// The broker sends the will of a vehicle that has been silent for this long.
const KEEP_ALIVE: Millis = 15_000;
/// Its sensors stop it this far from something shut.
const KEEPING_OFF_M: f64 = 0.05;
/// Doors sense a robot by its middle, which is 0.2 m inside it. These points are as far inside a vehicle's ends.
const END_M: f64 = FakeVehicle::LENGTH_M / 2.0 - 0.2;
/// Its base is looked at in steps of this length.
const SAMPLE_M: f64 = 0.25;

/// One of a drill's vehicles.
#[derive(Debug)]
pub struct LinkedVehicle {
    /// Its name as a robot.
    pub name: Name,
    /// The vehicle itself.
    pub fake: FakeVehicle,
    /// The last level of the topic of each message that has been sent to it, and the message. Kept only if this is set.
    pub sent: Option<Vec<(String, Value)>>,
    pub(crate) floor: usize,
    /// How often it has forgotten its actions.
    pub(crate) lapses: u32,
    blocked_by: Option<Point>,
    settings: Settings,
    session: Session,
    /// What the dispatcher was told on connecting.
    profile: Option<Profile>,
    unsent: Vec<vda5050::Message>,
    up: Post,
    down: Post,
    /// When the broker will notice that it has gone, unless it has; and when it comes back.
    cut: Option<(Option<Millis>, Millis)>,
}

impl LinkedVehicle {
    /// Adds one that stands at a pose of a sketch.
    pub(crate) fn in_sketch(
        dispatcher: &mut Dispatcher,
        name: Name,
        pose: Pose,
        build: impl FnOnce(&mut FakeVehicle, &mut Settings),
        chart: Arc<Chart>,
    ) -> Result<Self, Violation> {
        let floor = Sketch::floor_at(pose.position());
        let on_map = (map_id(floor), site_from_map(floor).to(pose));
        Ok(Self { floor, ..Self::new(dispatcher, name, on_map, build, chart)? })
    }

    /// Adds one that stands at a pose of one of its own maps.
    pub fn new(
        dispatcher: &mut Dispatcher,
        name: Name,
        (map, pose): (String, Pose),
        build: impl FnOnce(&mut FakeVehicle, &mut Settings),
        chart: Arc<Chart>,
    ) -> Result<Self, Violation> {
        let mut fake = FakeVehicle::new(name.as_str(), &map, pose, STATE_EVERY_S);
        let (manufacturer, serial) = (FakeVehicle::MANUFACTURER.to_owned(), name.to_string());
        let mut settings = Settings { manufacturer, serial, ..Settings::default() };
        build(&mut fake, &mut settings);
        dispatcher.handle_adapter(
            &name,
            settings.profile(None, &chart),
            json!(settings).to_string(),
        )?;
        Ok(Self {
            fake,
            session: Session::new(Now::default(), settings.clone(), Default::default(), chart),
            sent: None,
            lapses: 0,
            blocked_by: None,
            profile: None,
            unsent: Vec::new(),
            up: Post::default(),
            down: Post::default(),
            cut: None,
            name,
            floor: 0,
            settings,
        })
    }

    /// Where it really is.
    pub fn pose(&self) -> Pose {
        site_from_map(self.floor) * self.fake.pose()
    }

    /// Cuts it off from the broker until some time. It drives on to the end of its base.
    pub fn cut_off(&mut self, now: Millis, until: Millis) {
        self.cut = Some((self.cut.map_or(Some(now + KEEP_ALIVE), |(noticed, _)| noticed), until));
        self.down = Post::default();
    }

    /// Switches it off until some time.
    pub fn reboot(&mut self, now: Millis, until: Millis) {
        self.fake.reboot();
        self.cut_off(now, until);
        self.lapses += 1;
    }

    /// Gives it to a person, or takes it back.
    pub fn set_manual(&mut self, is_manual: bool) {
        self.fake.set_manual(is_manual);
        self.lapses += 1;
    }

    /// Drops what is on its way, and has both sides connect again.
    pub fn restart_broker(&mut self) {
        (self.up, self.down) = Default::default();
        self.session.handle_broken_link();
        self.fake.greet();
    }

    /// Begins a session from what a restarted coordinator has stored. The broker has retained the vehicle's last word on its
    /// connection.
    pub(crate) fn restart_session(&mut self, now: Now, dispatcher: &Dispatcher, chart: Arc<Chart>) {
        let adapter = dispatcher.robot(&self.name).ok().and_then(|robot| robot.adapter.as_ref());
        let note = adapter.and_then(|it| serde_json::from_str(&it.note).ok()).unwrap_or_default();
        self.session = Session::new(now, self.settings.clone(), note, chart);
        (self.up, self.unsent, self.profile) = Default::default();
        let retained = match self.cut {
            Some((None, _)) => self.fake.will(),
            _ => json!({ "connectionState": "ONLINE" }).to_string(),
        };
        self.hear(now, "connection", &retained);
    }

    /// Lets some seconds pass for the vehicle. Its sensors keep it from the points of a sketch that are `shut`.
    pub fn step(
        &mut self,
        now: Millis,
        seconds: f64,
        shut: &[Point],
        weather: Weather,
        random: &mut Random,
    ) {
        if self.cut.take_if(|(_, until)| now >= *until).is_some() {
            self.fake.greet();
        }
        for (topic, payload) in self.down.receive(now) {
            self.fake.handle(&topic, payload.as_bytes());
        }
        let (outline, frame, before) = (self.outline(), site_from_map(self.floor), self.pose());
        let gap_m = |pose: Pose, at: Point| {
            outline.as_ref().map_or(0.0, |it| it.distance(pose.inverse() * at))
        };
        let blocked_by = std::cell::Cell::new(None);
        self.fake.step(seconds, |next| {
            let is_nearing =
                |at: &Point| gap_m(frame * next, *at) < gap_m(before, *at).min(KEEPING_OFF_M);
            blocked_by.set(
                shut.iter()
                    .copied()
                    .filter(|at| at.distance(before.position()) < 3.0)
                    .find(is_nearing),
            );
            blocked_by.get().is_some()
        });
        self.blocked_by = blocked_by.get();
        let said = match &mut self.cut {
            Some((noticed, _)) => Vec::from_iter(
                noticed.take_if(|it| now >= *it).map(|_| ("connection", self.fake.will())),
            ),
            None => self.fake.take_messages(),
        };
        said.iter()
            .for_each(|(topic, payload)| self.up.send(now, (topic, payload), weather, random));
    }

    /// Does what the coordinator's adapter does, short of sending.
    pub fn converse(&mut self, now: Now, dispatcher: &mut Dispatcher) -> Result<(), Violation> {
        for (topic, payload) in self.up.receive(now.monotonic) {
            self.hear(now, &topic, &payload);
        }
        let is_held = dispatcher.state().stop.as_ref().is_some_and(|stop| stop.holds(&self.name));
        if is_held != self.session.is_stopped() {
            self.session.handle_stop(is_held);
        }
        let output = self.session.poll(now);
        self.unsent.extend(output.messages);
        let profile = self.session.is_online().then(|| self.session.profile());
        if self.profile.take_if(|old| Some(&*old) != profile).is_some() {
            dispatcher.handle_disconnect(now, &self.name);
        }
        match (&self.profile, profile) {
            (Some(_), _) => dispatcher.handle_report(now, &self.name, self.session.report()),
            (None, Some(new)) => dispatcher.handle_connect(
                now,
                &self.name,
                self.profile.insert(new.clone()).clone(),
                self.session.report(),
            )?,
            (None, None) => {}
        }
        for message in output.alerts {
            let alert = Alert::new(AlertKind::Vehicle, message, now.wall);
            dispatcher.handle_alert(alert.of_robot(self.name.clone(), None, None))?;
        }
        if output.has_a_new_note {
            dispatcher.handle_adapter_note(&self.name, json!(self.session.note()).to_string())?;
        }
        Ok(())
    }

    /// Sends what was waiting for the journal, and passes the session its assignment.
    pub fn publish(
        &mut self,
        now: Millis,
        dispatcher: &Dispatcher,
        weather: Weather,
        random: &mut Random,
    ) -> Result<(), Violation> {
        for vda5050::Message { topic, payload, .. } in std::mem::take(&mut self.unsent) {
            let last = topic.rsplit('/').next().unwrap_or_default();
            self.sent.iter_mut().for_each(|sent| {
                sent.push((last.to_owned(), serde_json::from_str(&payload).unwrap_or_default()))
            });
            if self.cut.is_none() && topic == self.fake.topic(last) {
                self.down.send(now, (last, &payload), weather, random);
            }
        }
        if self.profile.is_some() {
            let spot = dispatcher.robot(&self.name)?.spot().cloned();
            self.session.handle_assignment(&dispatcher.assignment(&self.name), spot);
        }
        Ok(())
    }

    /// No load may be picked twice, or dropped twice.
    pub fn check_deeds(&self) -> Result<(), Violation> {
        let mut done = BTreeSet::new();
        match self.fake.deeds.iter().find(|deed| !deed.1.is_empty() && !done.insert(*deed)) {
            Some((action, load)) => {
                Err(Violation::Repeated(self.name.clone(), action.clone(), load.clone()))
            }
            None => Ok(()),
        }
    }

    /// Its true shape, with its load.
    pub(crate) fn outline(&self) -> Option<Outline> {
        let length_m = FakeVehicle::LENGTH_M.max(self.fake.load_m.unwrap_or(0.0));
        Outline::rectangle(Pose::default(), length_m, FakeVehicle::WIDTH_M).ok()
    }

    /// Where it is, and points all along its base.
    pub(crate) fn claim(&self) -> Vec<Point> {
        let corners =
            Vec::from_iter(self.fake.base().into_iter().map(|at| site_from_map(self.floor) * at));
        let side = |&[from, to]: &[Point; 2]| {
            let count = (from.distance(to) / SAMPLE_M).ceil() as u32;
            (1..=count).map(move |step| from.lerp(to, f64::from(step) / f64::from(count)))
        };
        corners.first().copied().into_iter().chain(corners.array_windows().flat_map(side)).collect()
    }

    fn hear(&mut self, now: Now, last: &str, payload: &str) {
        let own = self.fake.topic(last);
        let prefix = self.settings.prefixes().iter().position(|prefix| own.starts_with(prefix));
        if let Some(((topic, _), prefix)) =
            Topic::ALL.into_iter().find(|(_, name)| *name == last).zip(prefix)
        {
            self.session.handle_message(now, prefix, topic, payload.as_bytes());
        }
    }
}

impl Passenger for LinkedVehicle {
    fn points(&self) -> Vec<Point> {
        [0.0, -END_M, END_M].map(|ahead_m| self.pose() * Point::new(ahead_m, 0.0)).to_vec()
    }

    fn carry(&mut self, floors: f64) {
        self.floor = (self.floor as f64 + floors) as usize;
    }

    fn blocked_by(&self) -> Option<Point> {
        self.blocked_by
    }

    fn is_on_its_floor(&self) -> bool {
        self.fake.map == map_id(self.floor)
    }
}
