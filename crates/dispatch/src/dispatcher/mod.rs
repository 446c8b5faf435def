//! Turns requests and reports into events.

mod missions;
mod robots;
mod site;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use model::{Name, Plan, Report};

use crate::allocation::{Allocator, Trip};
use crate::robot::Task;
use crate::{Event, State, Timestamp};

/// The coordinator's logic. After each `handle_*`, call [`poll_events`](Self::poll_events).
#[derive(Debug, Default)]
pub struct Dispatcher {
    state: State,
    /// The latest word of each connected robot. It is not journalled: robots say it again.
    reports: BTreeMap<Name, Report>,
    events: Vec<Event>,
    /// Whether something has happened that may let a mission start.
    stirred: bool,
}

impl Dispatcher {
    /// Carries on from a stored state, with no robot connected.
    pub fn new(state: State) -> Self {
        Self { state, ..Self::default() }
    }

    /// The state, including the events that have not been polled yet.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// Starts what can be started, and returns all that has changed since the last call. The events
    /// must be stored together or not at all.
    pub fn poll_events(&mut self, now: Timestamp) -> Vec<Event> {
        if std::mem::take(&mut self.stirred)
            && !self.state.queue.is_empty()
            && Allocator::driver(&self.state).is_none()
            && let Some(trip) = self.allocator().next_trip()
        {
            self.give(now, trip, 0);
        }
        std::mem::take(&mut self.events)
    }

    fn allocator(&self) -> Allocator<'_> {
        Allocator::new(&self.state, &self.reports)
    }

    fn give(&mut self, now: Timestamp, Trip { robot, goal, way, mission }: Trip, searches: u32) {
        let plan = Plan {
            id: self.state.last_plan + 1,
            routes: way.routes,
            start_m: way.start_m,
            purpose: goal.purpose(now),
        };
        self.record(Event::TaskGiven {
            robot,
            task: Task { plan, goal, mission, withdrawn: false, laps: 0, searches },
        });
    }

    fn record(&mut self, event: Event) {
        self.state.apply(event.clone());
        self.events.push(event);
        self.stirred = true;
    }
}
