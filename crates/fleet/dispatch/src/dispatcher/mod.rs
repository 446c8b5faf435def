//! Turns requests and reports into events and grants, by handing each to the part whose job it is.
//!
//! Handlers only note what has happened. Each poll then brings the fleet a step nearer to what the
//! state asks for, so it does not matter in which order things happened, or whether a crash came between.

mod alerts;
mod archive;
mod building;
mod history;
mod missions;
mod robots;
mod storage;
mod teaching;

use std::sync::Arc;

use jiff::tz::TimeZone;
use layout::Network;
use model::{AlertKind, Name, Now, Profile, RouteId, Timestamp};

use crate::alerts::{Concerns, Resolver, Witnesses, resolve_all};
use crate::building::{AlarmWatch, Resources};
use crate::charging::Charging;
use crate::fleet::{Fleet, RobotView};
use crate::history::{Meters, Recorder};
use crate::missions::allocation::Allocator;
use crate::missions::stopwatches::Stopwatches;
use crate::missions::{fallbacks, life, schedules};
use crate::motion::{convoys, halting};
use crate::planner::{self, Planner};
use crate::reasons::Reasons;
use crate::receivers::Repeats;
use crate::site::{Revision, SignEditor, SiteDraft, SiteEditor, SiteGraph};
use crate::step::{self, End, Progress};
use crate::storage::Storage;
use crate::watchdog::Watchdog;
use crate::{Cause, Event, MissionId, Refusal, State};

/// The coordinator's logic. Call [`poll_events`](Self::poll_events) after handlers, and several times a second.
#[derive(Debug)]
pub struct Dispatcher {
    fleet: Fleet,
    graph: SiteGraph,
    stopwatches: Stopwatches,
    charging: Charging,
    resources: Resources,
    alarm: AlarmWatch,
    allocator: Allocator,
    planner: Planner,
    watchdog: Watchdog,
    storage: Storage,
    concerns: Concerns,
    resolver: Resolver,
    repeats: Repeats,
    recorder: Recorder,
    meters: Meters,
}

impl Default for Dispatcher {
    fn default() -> Self {
        Self::new(State::default(), TimeZone::UTC, Now::default())
    }
}

impl Dispatcher {
    /// Carries on from a stored state, with no robot connected.
    pub fn new(state: State, time_zone: TimeZone, now: Now) -> Self {
        Self {
            graph: SiteGraph::new(),
            fleet: Fleet::new(state, time_zone, now),
            stopwatches: Stopwatches::default(),
            charging: Charging::default(),
            resources: Resources::default(),
            alarm: AlarmWatch::default(),
            allocator: Allocator::default(),
            planner: Planner::default(),
            watchdog: Watchdog::new(now.monotonic),
            storage: Storage::new(now.monotonic),
            concerns: Concerns::default(),
            resolver: Resolver::default(),
            repeats: Repeats::default(),
            recorder: Recorder::default(),
            meters: Meters::default(),
        }
    }

    /// The state, including the events that have not been polled yet.
    pub fn state(&self) -> &State {
        self.fleet.state()
    }

    /// The site as one network, as of the last poll.
    pub fn network(&self) -> &Arc<Network> {
        &self.fleet.network
    }

    /// The date and time that it goes by. A step of the machine's clock is followed only once it has lasted.
    pub fn wall(&self) -> Timestamp {
        self.fleet.wall()
    }

    /// The zone that schedules are in.
    pub fn time_zone(&self) -> &TimeZone {
        self.fleet.clock.time_zone()
    }

    /// For changing places, routes, junctions and zones.
    pub fn edit_site(&mut self) -> SiteEditor<'_> {
        SiteEditor::new(&mut self.fleet.ledger)
    }

    /// A copy of the site, on which a change can be laid out before it is made.
    pub fn draft_site(&self) -> SiteDraft {
        self.graph.draft(&self.fleet)
    }

    /// The same for a robot that is about to connect, if it is larger than the site is laid out for.
    pub fn draft_site_for(&self, profile: &Profile) -> Option<SiteDraft> {
        self.graph.draft_for(&self.fleet, profile)
    }

    /// Takes what has been laid out for a change that is made before the next poll.
    pub fn handle_revision(&mut self, revision: Revision) {
        self.graph.set_prepared(Some(revision));
    }

    /// For changing photos and ceiling lights.
    pub fn edit_signs(&mut self) -> SignEditor<'_> {
        SignEditor::new(&mut self.fleet.ledger)
    }

    /// Keeps robots from getting onto a route, or lets them again.
    pub fn handle_close_route(
        &mut self,
        now: Now,
        name: &Name,
        is_closed: bool,
    ) -> Result<RouteId, Refusal> {
        let id = self.state().route(name)?.id;
        self.catch_up(now);
        self.fleet.record(Event::RouteClosed { id, is_closed });
        self.graph.close_edges(&mut self.fleet);
        Ok(id)
    }

    /// Starts what can be started, and returns all that has changed since the last call. The events
    /// must be stored together or not at all, before any robot is given its assignment.
    pub fn poll_events(&mut self, now: Now) -> Vec<Event> {
        self.catch_up(now);
        self.graph.set_prepared(None);
        let tick = self.fleet.clock.poll_tick();
        self.alarm.poll(&mut self.fleet);
        self.resources.poll(&mut self.fleet);
        let barred = self.resources.closed_edges(&self.fleet);
        self.graph.set_barred(&mut self.fleet, barred);
        if let Some(tick) = &tick {
            // A queued mission's start time may have come.
            if tick.is_new_second {
                self.fleet.ledger.note_news();
            }
            schedules::run_due(&mut self.fleet);
            self.watchdog.poll(
                &mut self.fleet,
                &mut self.graph,
                &self.charging,
                &self.storage,
                &self.resources,
            );
        }
        // The watchdog may have deleted a zone.
        self.catch_up(now);
        self.stopwatches.run(&mut self.fleet);
        self.end_steps();
        if tick.is_some() || self.fleet.ledger.has_news() {
            self.charging.share_chargers(&mut self.fleet);
        }
        let mut has_started = false;
        if self.fleet.ledger.take_news() {
            has_started = self.allocator.allocate(&mut self.fleet, &mut self.charging);
            if has_started {
                self.watchdog.note_queue_moved(self.fleet.now());
                resolve_all(&mut self.fleet, |alert| alert.cause == Some(Cause::Queue));
            }
            self.end_steps();
        }
        self.stopwatches.run(&mut self.fleet);
        convoys::advance(&mut self.fleet);
        // Whoever has submitted a mission is waiting for this poll, and its way can as well be found in the next.
        if !(has_started && self.planner.is_crowded()) {
            let demand = self.allocator.demand();
            self.planner.send_robots(&mut self.fleet, &self.charging, demand, tick.is_some());
        }
        planner::extend_grants(&mut self.fleet, &self.resources);
        if tick.is_some_and(|tick| tick.is_new_second) {
            self.take_stock();
        }
        self.fleet.ledger.take_events()
    }

    /// Keeps the history and the alerts up to date. Nothing that robots do depends on this.
    fn take_stock(&mut self) {
        let Self { fleet, charging, storage, resources, alarm, concerns, meters, .. } = self;
        let events = self.recorder.look(Reasons { fleet, charging, storage, resources }, meters);
        events.into_iter().for_each(|event| fleet.record(event));
        meters.poll(fleet);
        concerns.poll(fleet, &self.stopwatches);
        self.resolver.poll(fleet, Witnesses { concerns, meters, charging, storage, alarm });
        self.repeats.poll(fleet);
    }

    /// Takes the time, and any change to the site.
    fn catch_up(&mut self, now: Now) {
        if let Some(by_ms) = self.fleet.clock.handle_time(now) {
            self.fleet.record(Event::ClockStepped { by_ms });
            let way = if by_ms > 0 { "forward" } else { "back" };
            let step = jiff::SignedDuration::from_secs((by_ms.abs() + 500) / 1000);
            let message = format!("the coordinator's clock was set {way} by {step:#}");
            self.fleet.raise(None, AlertKind::Clock, message);
        }
        if self.graph.follow_site(&mut self.fleet) {
            self.charging.follow_site(&self.fleet);
            self.resources.follow_site(&self.fleet);
        }
    }

    /// Ends each step whose end the coordinator can see for itself.
    fn end_steps(&mut self) {
        for key in self.fleet.keys_where(|robot| self.end_of_step(robot).is_some()) {
            while let Some((id, end)) = self.end_of_step(self.fleet.robot(key)) {
                let fleet = &mut self.fleet;
                match end {
                    End::Done => life::finish_step(fleet, key),
                    End::TimeUp => {
                        halting::halt(fleet, key);
                        life::finish_step(fleet, key);
                    }
                    End::Failed(failure) => fallbacks::fail_step(fleet, id, failure),
                }
            }
        }
    }

    fn end_of_step(&self, robot: RobotView) -> Option<(MissionId, End)> {
        let mission = robot.running_mission().filter(|_| !robot.is_in_alarm())?;
        let progress = Progress {
            mission,
            elapsed: self.stopwatches.elapsed(robot.key, mission),
            is_battery_nearly_flat: self.charging.is_nearly_flat(robot.key),
        };
        Some((mission.id, step::end(mission.step()?, robot, &progress)?))
    }

    fn reasons(&self) -> Reasons<'_> {
        Reasons {
            fleet: &self.fleet,
            charging: &self.charging,
            storage: &self.storage,
            resources: &self.resources,
        }
    }
}
