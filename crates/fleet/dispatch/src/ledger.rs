//! The stored state, and the events by which it has changed since they were last handed out.

use model::Name;

use crate::{Event, Mission, State};

/// Nothing changes the state but an event, so the journal always replays to it.
#[derive(Debug)]
pub(crate) struct Ledger {
    state: State,
    events: Vec<Event>,
    /// Whether something has happened that may let a mission start.
    has_news: bool,
    /// The events that the site's graph has yet to follow.
    graph_edits: Vec<Event>,
    /// The robots whose sizes it has yet to allow for.
    resized: Vec<Name>,
}

impl Ledger {
    pub(crate) fn new(state: State) -> Self {
        let resized = state.robots.keys().cloned().collect();
        Self { state, events: Vec::new(), has_news: true, graph_edits: Vec::new(), resized }
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn record(&mut self, event: Event) {
        self.apply_stored(event.clone());
        self.events.push(event);
    }

    /// Applies an event that is in the journal already.
    pub(crate) fn apply_stored(&mut self, event: Event) {
        self.graph_edits.extend(event.graph_edit().map(|_| event.clone()));
        if let Event::RobotStarted { robot, .. } | Event::RobotLoaded { robot, .. } = &event {
            self.resized.push(robot.clone());
        }
        self.has_news |= !event.is_only_a_record();
        self.state.apply(event);
    }

    /// Lends the state some archived missions. They are no part of what is stored.
    pub(crate) fn recall(&mut self, missions: Vec<Mission>) {
        self.state.recalled = missions;
    }

    pub(crate) fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// Notes that a mission may be able to start, although no event says so.
    pub(crate) fn note_news(&mut self) {
        self.has_news = true;
    }

    pub(crate) fn has_news(&self) -> bool {
        self.has_news
    }

    pub(crate) fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    pub(crate) fn take_resized(&mut self) -> Vec<Name> {
        std::mem::take(&mut self.resized)
    }

    pub(crate) fn take_graph_edits(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.graph_edits)
    }
}
