//! Turns requests and reports into events and grants.
//!
//! Handlers only note what has happened. Each poll then brings the fleet a step nearer to what the
//! state asks for, so it does not matter in which order things happened, or whether a crash came between.

mod allocation;
mod charging;
mod companions;
mod control;
mod convoys;
mod driving;
mod estimate;
mod files;
mod member;
mod missions;
mod plans;
mod reasons;
mod retention;
mod roaming;
mod robots;
mod saved;
mod signs;
mod site;
mod steps;
mod stopwatch;
mod ventures;
mod visits;
mod watching;
mod whereabouts;

use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;
use layout::Network;
use model::{AlertKind, Millis, Name, Now, Timestamp};
use traffic::{EdgeId, RobotKey, Traffic};

pub use self::control::Claim;
use self::member::Member;
pub use self::visits::{Choices, Wish};
use crate::calendar::Calendar;
use crate::{Alert, Event, Mission, Robot, State};

/// Timers, batteries and delays are looked at this often.
const TICK: Millis = 200;

/// The coordinator's logic. Call [`poll_events`](Self::poll_events) after handlers, and several times a second.
#[derive(Debug)]
pub struct Dispatcher {
    state: State,
    events: Vec<Event>,
    time_zone: TimeZone,
    /// The monotonic clock, as of the latest call that was given the time.
    now: Millis,
    calendar: Calendar,
    /// When history was last aged.
    last_aged: Millis,
    /// Whether new files can be stored.
    has_room: bool,
    last_tick: Millis,
    /// When the timetable was last brought up to date, and for how long that will do.
    retimed: (Millis, Millis),
    /// When a mission last started, or the queue was empty or reported as stuck.
    queue_moved: Millis,

    /// The id of the last plan in the state that this dispatcher began with, and of the last that any robot has had.
    inherited_plan: u64,
    known_plan: u64,

    network: Network,
    traffic: Traffic,
    /// The radius that the network was laid out for, unless the site has changed since.
    laid_out_for_m: Option<f64>,
    /// The edges into each spot where a robot gave up on an obstacle, and when they open again.
    blockages: Vec<(BTreeSet<EdgeId>, Millis)>,

    keys: BTreeMap<Name, RobotKey>,
    /// By key, removed robots too.
    members: Vec<Member>,
    /// Whether something has happened that may let a mission start.
    is_stirred: bool,
}

impl Default for Dispatcher {
    fn default() -> Self {
        Self::new(State::default(), TimeZone::UTC, Now::default())
    }
}

impl Dispatcher {
    /// Carries on from a stored state, with no robot connected.
    pub fn new(state: State, time_zone: TimeZone, now: Now) -> Self {
        let (calendar, now) = (Calendar::new(now), now.monotonic);
        let member = |name: &Name| Member::new(name.clone(), now, state.stop.as_ref());
        Self {
            keys: state.robots.keys().cloned().zip(0..).collect(),
            members: state.robots.keys().map(member).collect(),
            inherited_plan: state.last_plan,
            known_plan: 0,
            state,
            events: Vec::new(),
            time_zone,
            now,
            calendar,
            last_aged: now,
            has_room: true,
            last_tick: 0,
            retimed: (0, 0),
            queue_moved: now,
            network: Network::default(),
            traffic: Traffic::default(),
            laid_out_for_m: None,
            blockages: Vec::new(),
            is_stirred: true,
        }
    }

    /// The state, including the events that have not been polled yet.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The site as one network, as of the last poll.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The date and time that it goes by. A step of the machine's clock is followed only once it has lasted.
    pub fn wall(&self) -> Timestamp {
        self.calendar.wall()
    }

    /// The zone that schedules are in.
    pub fn time_zone(&self) -> &TimeZone {
        &self.time_zone
    }

    /// Starts what can be started, and returns all that has changed since the last call. The events
    /// must be stored together or not at all, before any robot is given its assignment.
    pub fn poll_events(&mut self, now: Now) -> Vec<Event> {
        self.catch_up(now);
        let now = self.now;
        let is_tick = now.abs_diff(self.last_tick) >= TICK;
        if is_tick {
            self.is_stirred |= now / 1000 != self.last_tick / 1000;
            self.last_tick = now;
            self.run_repeats();
            self.watch();
        }
        self.run_stopwatches();
        self.advance_steps();
        if is_tick || self.is_stirred {
            self.share_chargers();
        }
        if std::mem::take(&mut self.is_stirred) {
            self.allocate();
            self.advance_steps();
        }
        self.run_stopwatches();
        self.keep_convoys();
        self.drive(is_tick);
        std::mem::take(&mut self.events)
    }

    /// Takes the time, and lays the site out anew if it has changed.
    fn catch_up(&mut self, now: Now) {
        self.now = now.monotonic;
        if let Some(by_ms) = self.calendar.handle_time(now) {
            self.record(Event::ClockStepped { by_ms });
            let way = if by_ms > 0 { "forward" } else { "back" };
            let step = jiff::SignedDuration::from_secs((by_ms.abs() + 500) / 1000);
            self.raise(
                None,
                AlertKind::Clock,
                format!("the coordinator's clock was set {way} by {step:#}"),
            );
        }
        if self.laid_out_for_m.is_none() {
            self.lay_out();
        }
    }

    fn record(&mut self, event: Event) {
        self.state.apply(event.clone());
        self.events.push(event);
        self.is_stirred = true;
    }

    fn raise(&mut self, robot: Option<RobotKey>, kind: AlertKind, message: String) {
        let member = robot.map(|key| &self.members[key]);
        let (robot, position) = (
            member.map(|member| member.name.clone()),
            member.and_then(|member| member.report.position),
        );
        self.record(Event::AlertRaised {
            alert: Alert {
                robot,
                key: None,
                pictures: [false; 2],
                kind,
                message,
                position,
                at: self.wall(),
            },
        });
    }

    fn all_keys(&self) -> Vec<RobotKey> {
        self.keys.values().copied().collect()
    }

    fn name(&self, key: RobotKey) -> Name {
        self.members[key].name.clone()
    }

    fn stored(&self, key: RobotKey) -> &Robot {
        &self.state.robots[&self.members[key].name]
    }

    fn mission_of(&self, key: RobotKey) -> Option<&Mission> {
        self.stored(key).mission.map(|id| &self.state.missions[&id])
    }
}
