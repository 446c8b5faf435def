//! Telling each memory server which tokens the site has, so that robots reach them without the coordinator.

use std::convert::Infallible;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::future::select_all;
use futures_util::stream;
use proto::v1::memory_client::MemoryClient;
use proto::v1::{Callers, callers};
use tonic::Status;
use wire::{Connection, Peer, ToWire, Token};

use super::Keeper;

const RETRY: Duration = Duration::from_millis(250);

pub(crate) struct Vouching {
    term: u64,
    hearers: AtomicUsize,
}

impl Vouching {
    pub(crate) fn new(term: u64) -> Self {
        Self { term, hearers: AtomicUsize::new(0) }
    }

    /// Whether some memory server is there, and has a list.
    pub(crate) fn is_heard(&self) -> bool {
        self.hearers.load(Ordering::Relaxed) > 0
    }

    pub(crate) async fn keep_up(
        &self,
        keeper: &Keeper,
        servers: &Peer,
        token: &Token,
    ) -> Infallible {
        select_all(servers.each().map(|server| Box::pin(self.keep_up_with(keeper, server, token))))
            .await
            .0
    }

    async fn keep_up_with(&self, keeper: &Keeper, server: Peer, token: &Token) -> Infallible {
        let (mut memory, mut last_reason) =
            (MemoryClient::new(server.connection(token)), String::new());
        loop {
            let mut was_heard = false;
            let Err(failure) = self.vouch(keeper, &mut memory, &mut was_heard).await;
            self.hearers.fetch_sub(was_heard.into(), Ordering::Relaxed);
            let reason = wire::explain(&failure);
            if was_heard || reason != last_reason {
                tracing::warn!(
                    "cannot use the memory server at {server}, and will keep trying: {reason}"
                );
            }
            last_reason = reason;
            tokio::time::sleep(RETRY).await;
        }
    }

    async fn vouch(
        &self,
        keeper: &Keeper,
        memory: &mut MemoryClient<Connection>,
        is_heard: &mut bool,
    ) -> Result<Infallible, Status> {
        let (mut changes, term) = (keeper.changes(), self.term);
        changes.mark_changed();
        let lists = stream::unfold(changes, move |mut changes| async move {
            changes.changed().await.ok()?;
            let key = |token: &access::Token| callers::Key {
                sha256: token.fingerprint.0.into(),
                role: token.role.to_wire().into(),
            };
            let keys = changes.borrow_and_update().tokens.values().map(key).collect();
            Some((Callers { keys, term }, changes))
        });
        let mut answers = memory.admit_callers(lists).await?.into_inner();
        while answers.message().await?.is_some() {
            self.hearers.fetch_add((!std::mem::replace(is_heard, true)).into(), Ordering::Relaxed);
        }
        Err(Status::unavailable("it closed the link"))
    }
}
