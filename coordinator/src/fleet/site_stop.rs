//! Stopping the whole site. Robots' links act on it at once, the journal has it next, and the dispatcher last.

use std::sync::Arc;

use dispatch::{Event, SiteStop};
use tokio::sync::watch;
use tonic::Status;

use super::{Fleet, lock, stopping};

impl Fleet {
    /// The stop that is on the site, if one is.
    pub(crate) fn site_stop(&self) -> watch::Receiver<Option<SiteStop>> {
        self.site_stop.subscribe()
    }

    /// Changes that at once. What it returns is ready once the change is on disk, which comes about even if it is dropped.
    pub(crate) fn change_site_stop(
        self: &Arc<Self>,
        change: impl FnOnce(Option<SiteStop>) -> Option<SiteStop>,
    ) -> impl Future<Output = Result<(), Status>> + 'static {
        self.site_stop.send_modify(|stop| *stop = change(stop.take()));
        self.hurry();
        let fleet = self.clone();
        let storing = tokio::task::spawn_blocking(move || {
            let mut journal = lock(&fleet.journal);
            if fleet.stop.is_cancelled() {
                return Err(stopping());
            }
            // Whichever of two changes is stored last, it is as the later has left it.
            let event = Event::SiteStopSet { stop: fleet.site_stop.borrow().clone() };
            journal.write(|journal| journal.append(&[event])).inspect_err(|_| fleet.stop.cancel())
        });
        async { storing.await.map_err(|_| stopping())? }
    }
}
