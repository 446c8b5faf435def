//! Telling the memory server which tokens the site has, so that robots reach it without the coordinator.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::stream;
use proto::v1::memory_client::MemoryClient;
use proto::v1::{Callers, callers};
use tonic::Status;
use wire::{Connection, ToWire};

use super::Keeper;

const RETRY: Duration = Duration::from_millis(250);

#[derive(Default)]
pub(crate) struct Vouching {
    is_heard: AtomicBool,
}

impl Vouching {
    /// Whether the memory server is there, and has a list.
    pub(crate) fn is_heard(&self) -> bool {
        self.is_heard.load(Ordering::Relaxed)
    }

    pub(crate) async fn keep_up(
        &self,
        keeper: &Keeper,
        mut memory: MemoryClient<Connection>,
    ) -> Infallible {
        let mut last_reason = String::new();
        loop {
            let Err(failure) = self.vouch(keeper, &mut memory).await;
            let reason = wire::explain(&failure);
            if self.is_heard.swap(false, Ordering::Relaxed) || reason != last_reason {
                tracing::warn!("cannot use the memory server, and will keep trying: {reason}");
            }
            last_reason = reason;
            tokio::time::sleep(RETRY).await;
        }
    }

    async fn vouch(
        &self,
        keeper: &Keeper,
        memory: &mut MemoryClient<Connection>,
    ) -> Result<Infallible, Status> {
        let mut changes = keeper.changes();
        changes.mark_changed();
        let lists = stream::unfold(changes, async |mut changes| {
            changes.changed().await.ok()?;
            let key = |token: &access::Token| callers::Key {
                sha256: token.fingerprint.0.into(),
                role: token.role.to_wire().into(),
            };
            let keys = changes.borrow_and_update().tokens.values().map(key).collect();
            Some((Callers { keys }, changes))
        });
        let mut answers = memory.admit_callers(lists).await?.into_inner();
        while answers.message().await?.is_some() {
            self.is_heard.store(true, Ordering::Relaxed);
        }
        Err(Status::unavailable("it closed the link"))
    }
}
