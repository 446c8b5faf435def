//! Takes each receiver its messages, for the length of a term. Each has a task of its own, so one that is down holds up no other.

mod wording;

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use dispatch::{Channel, Dispatcher, News};
use model::{Name, Timestamp};
use notify::{Message, Sender, Settings};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{Instant, sleep};
use tonic::Status;

use crate::clock;
use crate::fleet::Fleet;

/// The pause after a failed attempt doubles from the first to the second.
const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// Operators are told of a receiver that has been failing for this long.
const PATIENCE: Duration = Duration::from_secs(60);
/// A server's own words for a refusal may be of any length.
const MAX_REASON_CHARS: usize = 300;

pub(crate) struct Couriers {
    site: Name,
    troubles: Mutex<BTreeMap<Name, Trouble>>,
}

/// Why a receiver does not take its messages.
#[derive(Clone)]
pub(crate) struct Trouble {
    pub(crate) why: String,
    pub(crate) since: Timestamp,
}

impl Couriers {
    pub(crate) fn new(site: Name) -> Self {
        Self { site, troubles: Mutex::default() }
    }

    pub(crate) fn trouble(&self, receiver: &Name) -> Option<Trouble> {
        self.troubles().get(receiver).cloned()
    }

    /// Sends a message that is in no queue.
    pub(crate) async fn test(&self, receiver: &Name, settings: Settings) -> Result<(), String> {
        send(&sender(Ok(settings)).await, &wording::test(&self.site, receiver, clock::wall())).await
    }

    /// Follows the site's receivers. Dropping this ends every courier.
    pub(crate) async fn keep_running(self: &Arc<Self>, fleet: &Arc<Fleet>) -> Infallible {
        let (mut mailbags, mut tasks) = (fleet.board.mailbags(), JoinSet::new());
        let mut running = BTreeMap::<Name, (Channel, AbortHandle)>::new();
        loop {
            let wanted = mailbags.borrow_and_update().clone();
            let is_outdated = |name: &Name, (channel, _): &mut (Channel, _)| {
                wanted.get(name).is_none_or(|it| it.channel != *channel)
            };
            for (name, (_, task)) in running.extract_if(.., is_outdated) {
                task.abort();
                self.troubles().remove(&name);
            }
            for (name, mailbag) in wanted {
                running.entry(name.clone()).or_insert_with(|| {
                    (
                        mailbag.channel.clone(),
                        tasks.spawn(self.clone().deliver(fleet.clone(), name, mailbag.channel)),
                    )
                });
            }
            while tasks.try_join_next().is_some() {}
            _ = mailbags.changed().await;
        }
    }

    /// One receiver's courier. It ends only with the term.
    async fn deliver(
        self: Arc<Self>,
        fleet: Arc<Fleet>,
        name: Name,
        channel: Channel,
    ) -> Result<Infallible, Status> {
        let (sender, mut mailbags) = (sender(settings_of(&channel)).await, fleet.board.mailbags());
        loop {
            _ = mailbags.wait_for(|all| all.get(&name).is_some_and(|it| it.has_mail)).await;
            let (site, receiver) = (self.site.clone(), name.clone());
            let next = fleet.read(move |dispatcher| {
                let next = first_waiting(dispatcher, &receiver);
                Ok(next.map(|(number, news)| {
                    (
                        number,
                        news.at(),
                        wording::message(dispatcher, &site, &receiver, number, news),
                    )
                }))
            });
            let Some((number, at, message)) = next.await? else { continue };
            if let Some(message) = message {
                self.insist(&fleet, &name, &sender, &message).await?;
            }
            // The receiver may have been deleted and added again meanwhile, with a queue of its own.
            let receiver = name.clone();
            let note = fleet.tell(move |dispatcher| {
                if first_waiting(dispatcher, &receiver)
                    .is_some_and(|(first, news)| (first, news.at()) == (number, at))
                {
                    dispatcher.handle_delivered(receiver, number);
                }
            });
            note.await?;
        }
    }

    /// Tries until a message has been taken.
    async fn insist(
        &self,
        fleet: &Arc<Fleet>,
        name: &Name,
        sender: &Result<Sender, String>,
        message: &Message,
    ) -> Result<(), Status> {
        let (since, mut pause, mut alert_at) =
            (clock::wall(), SHORTEST_PAUSE, Some(Instant::now() + PATIENCE));
        while let Err(why) = send(sender, message).await {
            let before = self.troubles().insert(name.clone(), Trouble { why: why.clone(), since });
            if before.is_none_or(|before| before.why != why) {
                tracing::warn!(
                    "cannot send to the receiver \"{name}\", and will keep trying: {why}"
                );
            }
            if alert_at.take_if(|due| Instant::now() >= *due).is_some() {
                let name = name.clone();
                fleet.tell(move |dispatcher| dispatcher.handle_undelivered(name, &why)).await?;
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
        self.troubles().remove(name);
        Ok(())
    }

    fn troubles(&self) -> MutexGuard<'_, BTreeMap<Name, Trouble>> {
        self.troubles.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What the journal keeps of some settings.
pub(crate) fn stored(settings: &Settings) -> Channel {
    Channel(serde_json::to_string(settings).unwrap_or_default())
}

/// The failure does not quote them, as they hold secrets.
pub(crate) fn settings_of(channel: &Channel) -> Result<Settings, String> {
    serde_json::from_str(&channel.0)
        .map_err(|_| "its settings cannot be read; set it up again".to_owned())
}

fn first_waiting<'a>(dispatcher: &'a Dispatcher, receiver: &Name) -> Option<(u64, &'a News)> {
    dispatcher.state().receivers.get(receiver)?.waiting.after(0).next()
}

async fn sender(settings: Result<Settings, String>) -> Result<Sender, String> {
    let make =
        tokio::task::spawn_blocking(|| Sender::new(&settings?).map_err(|why| why.to_string()));
    make.await.map_err(|why| why.to_string())?
}

async fn send(sender: &Result<Sender, String>, message: &Message) -> Result<(), String> {
    let sent = sender.as_ref().map_err(String::clone)?.send(message, clock::wall() / 1000).await;
    sent.map_err(|why| why.replace(char::is_control, " ").chars().take(MAX_REASON_CHARS).collect())
}
