//! One vehicle, as a robot of the fleet.

use std::sync::Arc;

use layout::Spot;
use model::{Assignment, Now, Profile, Report};
use serde::{Deserialize, Serialize};

use crate::chart::OwnChart;
use crate::complaints::Complaints;
use crate::contact::Contact;
use crate::dialect::Dialect;
use crate::driver::{Driver, Sent};
use crate::outbox::{Outbox, Turn};
use crate::pause::{Hold, Pause};
use crate::state::{Position, State};
use crate::{Chart, Factsheet, LATE, Message, Settings, Topic, Version};

/// An order's updates, and the instant actions beside it, use fewer ids than this.
const IDS_PER_ORDER: u64 = 1_000_000;

/// What a session must know after a restart.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Note {
    /// The latest that the vehicle has sent.
    pub factsheet: Option<Factsheet>,
    hold: Hold,
    sent: Sent,
}

/// What a session wants done.
#[derive(Debug, Default)]
pub struct Output {
    /// Whether its note has changed, and must be stored before the messages that await it are sent.
    pub has_a_new_note: bool,
    /// In order.
    pub messages: Vec<Message>,
    /// What operators should hear.
    pub alerts: Vec<String>,
}

/// The master control's half of the conversation with one vehicle.
#[derive(Debug)]
pub struct Session {
    settings: Settings,
    chart: Arc<Chart>,
    profile: Profile,
    note: Note,
    stored: Note,
    contact: Contact,
    outbox: Outbox,
    complaints: Complaints,
    pause: Pause,
    driver: Driver,
}

impl Session {
    /// Carries on from a note.
    pub fn new(now: Now, settings: Settings, stored: Note, chart: Arc<Chart>) -> Self {
        let mut note = stored.clone();
        let mut outbox = Outbox::default();
        outbox.skip_ids(note.sent.last_id + IDS_PER_ORDER);
        let unsure_until = if note.sent.last_id > 0 { now.monotonic + LATE } else { 0 };
        // The next session must not begin with the same ids.
        if stored != Note::default() {
            note.sent.last_id = outbox.last_id().max(now.wall);
        }
        Self {
            profile: settings.profile(note.factsheet.as_ref(), &chart),
            stored,
            driver: Driver::new(unsure_until),
            contact: Contact::default(),
            complaints: Complaints::default(),
            pause: Pause::new(now.monotonic + LATE),
            settings,
            chart,
            note,
            outbox,
        }
    }

    /// What the dispatcher is to know of the vehicle. It changes with the factsheet and the chart.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// What is to be stored.
    pub fn note(&self) -> &Note {
        &self.note
    }

    /// The version that is spoken to it, once it has been heard.
    pub fn version(&self) -> Option<Version> {
        self.contact.prefix().map(|_| self.contact.version(&self.settings))
    }

    /// Whether the vehicle is there, and has said how it is.
    pub fn is_online(&self) -> bool {
        self.contact.state().is_some()
    }

    /// Whether an operator's stop holds it.
    pub fn is_stopped(&self) -> bool {
        self.note.hold == Hold::Stopped
    }

    /// Takes the site as it now is.
    pub fn handle_chart(&mut self, chart: Arc<Chart>) {
        if !Arc::ptr_eq(&chart, &self.chart) {
            self.profile = self.settings.profile(self.note.factsheet.as_ref(), &chart);
            self.chart = chart;
            self.driver.handle_new_chart();
        }
    }

    /// Takes a message from under the prefix with this index.
    pub fn handle_message(&mut self, now: Now, prefix: usize, topic: Topic, payload: &[u8]) {
        match self.contact.handle(now.monotonic, &self.settings, (prefix, topic), payload) {
            Ok(Some(factsheet)) => {
                self.profile = self.settings.profile(Some(&factsheet), &self.chart);
                self.note.factsheet = Some(factsheet);
            }
            Ok(None) => self
                .contact
                .state()
                .into_iter()
                .for_each(|(state, _)| self.complaints.note_state(now.monotonic, state)),
            Err(why) => self.handle_unreadable(now, topic, why),
        }
        if !self.is_online() {
            self.driver.handle_absence();
        }
    }

    /// Notes that a message could not even be received.
    pub fn handle_unreadable(&mut self, now: Now, topic: Topic, why: impl std::fmt::Display) {
        let name = Topic::ALL.iter().find(|(it, _)| *it == topic).map_or("", |(_, name)| name);
        self.complaints.note_unreadable(now.monotonic, name, why);
    }

    /// Notes that the connection to the broker has broken, so that messages may have been missed.
    pub fn handle_broken_link(&mut self) {
        self.contact.forget_state();
        self.driver.handle_absence();
    }

    /// Pauses the vehicle until it is released, or releases it.
    pub fn handle_stop(&mut self, is_stopped: bool) {
        self.note.hold = if is_stopped { Hold::Stopped } else { Hold::Released };
        self.pause.handle_new_word();
    }

    /// Whether an assignment has a plan that it does not hold yet.
    pub fn is_new(&self, assignment: &Assignment) -> bool {
        assignment.plan.as_ref().is_some_and(|new| self.driver.plan_id() != Some(new.id))
    }

    /// Takes the plan and the grant. For a new plan, `spot` is where the dispatcher has the vehicle.
    pub fn handle_assignment(&mut self, assignment: &Assignment, spot: Option<Spot>) {
        let (state, _) = self.contact.state().unzip();
        let chart = own_chart(&self.chart, &self.settings, &self.profile, state);
        match &assignment.plan {
            Some(plan) if self.is_new(assignment) => {
                let dialect = dialect(&self.contact, &self.settings, self.note.factsheet.as_ref());
                self.driver.handle_plan(plan.clone(), spot, chart, dialect);
            }
            Some(_) => {}
            None => self.driver.handle_no_plan(),
        }
        self.driver.handle_grant(assignment.grant.until_m);
    }

    /// Call it after handlers, and several times a second.
    pub fn poll(&mut self, now: Now) -> Output {
        self.outbox.skip_ids(now.wall);
        let factsheet = self.note.factsheet.take();
        let dialect = dialect(&self.contact, &self.settings, factsheet.as_ref());
        self.contact.poll(now.monotonic, dialect, &mut self.outbox, self.driver.is_at_work());
        if let Some((state, heard)) = self.contact.state() {
            let mut turn =
                Turn { now: now.monotonic, state, heard, dialect, outbox: &mut self.outbox };
            let chart = own_chart(&self.chart, &self.settings, &self.profile, Some(state));
            self.pause.poll(&mut turn, &mut self.note.hold);
            self.driver.poll(&mut turn, chart, self.profile.max_speed, &mut self.note.sent);
        } else {
            self.driver.handle_absence();
        }
        let (prefixes, version) = (self.settings.prefixes(), dialect.version);
        let prefix = prefixes[self.contact.prefix().unwrap_or(0)];
        self.note.factsheet = factsheet;
        let has_a_new_note = self.note != self.stored;
        if has_a_new_note {
            self.stored = self.note.clone();
        }
        Output {
            has_a_new_note,
            messages: self.outbox.take(&self.settings, prefix, version, now.wall),
            alerts: self.complaints.take(),
        }
    }

    /// What the dispatcher is to hear, as of the last poll.
    pub fn report(&self) -> Report {
        let Some((state, _)) = self.contact.state() else { return Report::default() };
        self.driver.report(state, self.is_stopped())
    }
}

fn dialect<'a>(
    contact: &Contact,
    settings: &Settings,
    factsheet: Option<&'a Factsheet>,
) -> Dialect<'a> {
    Dialect { version: contact.version(settings), factsheet, has_horizon: !settings.no_horizon }
}

fn own_chart<'a>(
    chart: &'a Chart,
    settings: &'a Settings,
    profile: &'a Profile,
    state: Option<&'a State>,
) -> OwnChart<'a> {
    let present_map = state
        .and_then(|it| if let Position::On(map, _) = &it.position { Some(&map[..]) } else { None });
    OwnChart { chart, settings, vehicle_type: profile.build.vehicle_type.as_deref(), present_map }
}
