//! The live stream.

use std::sync::Arc;
use std::time::Duration;

use futures_util::stream;
use proto::v1::telemetry_server::Telemetry;
use proto::v1::{Update, WatchRequest};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until, timeout};
use tonic::codegen::BoxStream;
use tonic::{Request, Status};

use super::{Answer, Service};
use crate::fleet::Fleet;
use crate::guard::Credential;
use crate::messages;
use crate::telemetry::Reader;

/// The least time between updates, and how long after that one goes out with no news, so that a watcher
/// can tell a dead link from a quiet site.
const GAP: Duration = Duration::from_millis(100);
const HEARTBEAT: Duration = Duration::from_millis(900);
/// A watcher of a large fleet is told of it less often.
const GAP_PER_ROBOT: Duration = Duration::from_millis(2);

#[tonic::async_trait]
impl Telemetry for Service {
    type WatchStream = BoxStream<Update>;

    async fn watch(&self, request: Request<WatchRequest>) -> Answer<Self::WatchStream> {
        let newest_event = self.fleet.board.last_event();
        let newest = *newest_event.borrow();
        let watcher = Watcher {
            fleet: self.fleet.clone(),
            reader: self.fleet.board.reader(),
            sent_event: request.get_ref().after_event_id.map_or(newest, |id| id.min(newest)),
            newest_event,
            due: None,
        };
        let updates =
            stream::unfold(watcher, async |mut watcher| Some((watcher.next().await, watcher)));
        Ok(self.live(&Credential::of(&request)?, updates))
    }
}

/// Makes an update only when the connection has room for one.
struct Watcher {
    fleet: Arc<Fleet>,
    reader: Reader,
    newest_event: watch::Receiver<u64>,
    sent_event: u64,
    /// When the next update may be made. The first does not wait.
    due: Option<Instant>,
}

impl Watcher {
    async fn next(&mut self) -> Result<Update, Status> {
        let sent_event = self.sent_event;
        if let Some(due) = self.due {
            sleep_until(due).await;
            tokio::select! {
                _ = timeout(HEARTBEAT, self.reader.changed()) => {}
                _ = self.newest_event.wait_for(|newest| *newest > sent_event) => {}
            }
        }
        let newest = *self.newest_event.borrow();
        let events = if newest > sent_event {
            self.fleet.events_after(sent_event).await?
        } else {
            Vec::new()
        };
        self.sent_event = events.last().map_or(newest.max(sent_event), |last| last.id);
        let update = self.reader.read_in_turn().await;
        let gap = GAP_PER_ROBOT * update.robots.len() as u32;
        self.due = Some(Instant::now() + gap.clamp(GAP, HEARTBEAT));
        let stop = self.fleet.site_stop().borrow().as_ref().map(messages::site_stop);
        Ok(Update { events, stop, last_event_id: self.sent_event, ..update })
    }
}
