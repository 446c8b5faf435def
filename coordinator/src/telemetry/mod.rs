//! What the coordinator tells the outside: robots' states, events, traces and metrics.

mod board;
mod building_metrics;
mod events;
mod listing;
mod metrics;
mod nats;
mod standing;
mod subjects;
mod traces;

use dispatch::{Dispatcher, Event, Notice};
use model::Millis;
use tokio_util::sync::CancellationToken;

pub(crate) use self::board::{Board, Reader};
pub(crate) use self::events::{events_after, missions_of_events_after};
use self::metrics::Metrics;
pub(crate) use self::nats::publish;
pub(crate) use self::standing::robot;
pub use self::subjects::{Publication, Subjects};
pub(crate) use self::traces::Traces;

/// What the dispatcher knows of robots goes to the board no more often than this. Copying it holds up
/// dispatch, so a large fleet's goes less often still.
const STANDINGS_PERIOD: Millis = 50;
const ROBOTS_PER_MS: Millis = 2;
/// A door has far less to copy.
const DOORS_PER_ROBOT: usize = 4;

/// Follows the dispatcher from under its lock.
pub(crate) struct Observer {
    pub(crate) traces: Traces,
    metrics: Metrics,
    last_notice: u64,
    last_standings: Millis,
}

impl Observer {
    pub(crate) fn new(dispatcher: &Dispatcher, board: &Board, over: CancellationToken) -> Self {
        board.set_standings(dispatcher);
        board.set_last_event(dispatcher.state().notices.last_id());
        board.revise_alerts(dispatcher);
        board.set_mailbags(dispatcher);
        building_metrics::register(board, &over);
        Self {
            traces: Traces::default(),
            metrics: Metrics::new(board, over),
            last_notice: dispatcher.state().notices.last_id(),
            last_standings: 0,
        }
    }

    /// Takes events that are on disk. Returns whether that has given the dispatcher more to journal.
    pub(crate) fn observe(
        &mut self,
        now: Millis,
        dispatcher: &mut Dispatcher,
        events: &[Event],
        board: &Board,
    ) -> bool {
        let notices = dispatcher.state().notices.after(self.last_notice);
        let notices: Vec<Notice> = notices.map(|(_, notice)| notice.clone()).collect();
        let mut has_traced = false;
        for notice in &notices {
            self.metrics.count(dispatcher, notice);
            if let Notice::Mission(notice) = notice {
                has_traced |= self.traces.follow(dispatcher, notice);
            }
        }
        let (robots, doors) = (&dispatcher.state().robots, &dispatcher.state().site.building.doors);
        let rows = (robots.len() + doors.len() / DOORS_PER_ROBOT) as Millis;
        // A stop of the site goes by the board's names, so a removed robot must leave it before the removal is answered.
        let has_lost_one = events
            .iter()
            .any(|event| matches!(event, Event::RobotRemoved { .. } | Event::RobotRenamed { .. }));
        if has_lost_one
            || events.iter().any(|event| matches!(event, Event::AlarmSet { .. }))
            || now.abs_diff(self.last_standings) >= STANDINGS_PERIOD.max(rows / ROBOTS_PER_MS)
        {
            self.last_standings = now;
            self.metrics.gauge(dispatcher);
            board.set_standings(dispatcher);
        }
        if events.iter().any(Event::revises_the_alerts) {
            board.revise_alerts(dispatcher);
        }
        if !events.is_empty() {
            board.set_mailbags(dispatcher);
        }
        if events.iter().any(Event::revises_the_site) {
            board.revise_site();
        }
        self.last_notice = dispatcher.state().notices.last_id();
        board.set_last_event(self.last_notice);
        has_traced
    }
}
