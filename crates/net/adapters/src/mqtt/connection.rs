//! The one connection to the broker. It knows nothing of doors or lifts: anyone may publish on it, and subscribe.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, Packet, Publish, QoS, StateError,
    SubscribeFilter, SubscribeReasonCode,
};
use tokio::sync::broadcast::{self, error::RecvError};
use tokio::task::JoinHandle;

use super::{Broker, Topic};

/// The most messages that wait to be sent. More are refused.
const MAX_OUTGOING: usize = 4096;
/// The most that wait for one subscriber. Beyond that, the oldest are dropped.
const MAX_INCOMING: usize = 64;
/// A subscriber with wildcards gets the retained messages of a whole fleet at once.
const MAX_WILD: usize = 1024;
/// So many of the longest topics fit in one packet.
const BATCH: usize = 1000;
const RETRY: Duration = Duration::from_millis(500);
/// How long what is queued may take to go out at the end.
const LEAVING: Duration = Duration::from_secs(1);

/// A message from the broker.
#[derive(Debug, Clone)]
pub struct Message {
    packet: Publish,
    /// When it came.
    pub arrived: Instant,
    /// The number of the connection that it came on. Messages may have been missed between two connections.
    pub connection: u64,
}

impl Message {
    /// Whether it came on this topic.
    pub fn is_on(&self, topic: &Topic) -> bool {
        self.packet.topic == topic.0
    }

    /// The topic that it came on.
    pub fn topic(&self) -> &str {
        &self.packet.topic
    }

    /// What it says.
    pub fn payload(&self) -> &[u8] {
        &self.packet.payload
    }

    /// Whether the broker had it in store, in which case it may be of any age.
    pub fn is_retained(&self) -> bool {
        self.packet.retain
    }
}

/// How hard to try to deliver a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    /// QoS 0, for what is repeated. A broker does not normally keep it for a device that is away.
    AtMostOnce,
    /// QoS 1.
    AtLeastOnce,
    /// QoS 1, and kept for those who subscribe later.
    Retained,
}

/// A connection that is made again whenever it breaks. Nothing that was queued is carried over to the next.
pub struct Connection {
    shared: Arc<Shared>,
    task: Mutex<Option<JoinHandle<()>>>,
}

struct Shared(Mutex<State>);

struct State {
    /// The present connection's number and client, or why there is none.
    link: Result<(u64, AsyncClient), String>,
    subscribers: BTreeMap<String, Vec<broadcast::Sender<Message>>>,
    is_closing: bool,
    /// Whether a connection has ended over a message that was too large.
    was_overrun: bool,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Connection {
    /// Begins to connect.
    pub fn open(broker: &Broker) -> Self {
        let link = Err(format!("the MQTT broker at {} has not answered yet", broker.address()));
        let state =
            State { link, subscribers: BTreeMap::new(), is_closing: false, was_overrun: false };
        let shared = Arc::new(Shared(Mutex::new(state)));
        let task = tokio::spawn(keep_connected(broker.clone(), shared.clone()));
        Self { shared, task: Mutex::new(Some(task)) }
    }

    /// The number of the present connection, or why there is none.
    pub fn status(&self) -> Result<u64, String> {
        self.shared.lock().link.as_ref().map(|(number, _)| *number).map_err(String::clone)
    }

    /// Whether a message that was too large has broken the connection since this was last asked.
    pub fn take_overrun(&self) -> bool {
        std::mem::take(&mut self.shared.lock().was_overrun)
    }

    /// Queues a message.
    pub fn publish(
        &self,
        topic: impl AsRef<str>,
        payload: &str,
        delivery: Delivery,
    ) -> Result<(), String> {
        let (_, client) = self.shared.lock().link.clone()?;
        let qos = if delivery == Delivery::AtMostOnce { QoS::AtMostOnce } else { QoS::AtLeastOnce };
        let queued =
            client.try_publish(topic.as_ref(), qos, delivery == Delivery::Retained, payload);
        queued.map_err(|_| "the MQTT broker does not take messages fast enough".to_owned())
    }

    /// The messages on some topics from now on, through every later connection too. A topic may begin with wildcards `+`.
    pub async fn subscribe(&self, topics: impl IntoIterator<Item: AsRef<str>>) -> Subscription {
        let topics = BTreeSet::from_iter(topics.into_iter().map(|topic| topic.as_ref().to_owned()));
        let (sender, messages) =
            broadcast::channel(if topics.iter().any(|it| it.starts_with('+')) {
                MAX_WILD
            } else {
                MAX_INCOMING
            });
        let link = {
            let mut state = self.shared.lock();
            for topic in &topics {
                state.subscribers.entry(topic.clone()).or_default().push(sender.clone());
            }
            state.link.clone()
        };
        let filters = filters(&topics);
        let subscription = Subscription { shared: self.shared.clone(), topics, sender, messages };
        if let Ok((_, client)) = link {
            // This fails only if the connection has broken, and the next one subscribes to everything.
            _ = client.subscribe_many(filters).await;
        }
        subscription
    }

    /// Sends what is queued, and leaves the broker.
    pub async fn close(&self) {
        let task = self.task.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Some(mut task) = task else { return };
        let is_leaving = {
            let mut state = self.shared.lock();
            state.is_closing = true;
            state.link.as_ref().is_ok_and(|(_, client)| client.try_disconnect().is_ok())
        };
        if is_leaving {
            _ = tokio::time::timeout(LEAVING, &mut task).await;
        }
        task.abort();
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.task
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
            .for_each(JoinHandle::abort);
    }
}

/// Messages on some topics, in their order of arrival.
pub struct Subscription {
    shared: Arc<Shared>,
    topics: BTreeSet<String>,
    sender: broadcast::Sender<Message>,
    messages: broadcast::Receiver<Message>,
}

impl Subscription {
    /// Waits for the next. Cancelling the wait loses nothing.
    pub async fn next(&mut self) -> Message {
        loop {
            match self.messages.recv().await {
                Ok(message) => return message,
                // It is never closed, since this holds a sender.
                Err(RecvError::Lagged(_) | RecvError::Closed) => {}
            }
        }
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let mut state = self.shared.lock();
        for topic in &self.topics {
            let Some(senders) = state.subscribers.get_mut(topic) else { continue };
            senders.retain(|sender| !sender.same_channel(&self.sender));
            if senders.is_empty() {
                state.subscribers.remove(topic);
                _ = state.link.as_ref().map(|(_, client)| client.try_unsubscribe(topic).is_ok());
            }
        }
    }
}

fn filters<'a>(topics: impl IntoIterator<Item = &'a String>) -> Vec<SubscribeFilter> {
    topics.into_iter().map(|topic| SubscribeFilter::new(topic.clone(), QoS::AtLeastOnce)).collect()
}

async fn keep_connected(broker: Broker, shared: Arc<Shared>) {
    // A broker drops a client when another takes its name. Every broker allows 23 characters.
    let chance = getrandom::u32().unwrap_or_else(|_| std::process::id());
    let (name, address) = (format!("cicerone{chance:08x}"), broker.address());
    for number in 0.. {
        let problem = match converse(&broker, &name, number, &shared).await {
            ConnectionError::ConnectionRefused(
                ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
            ) => format!("the MQTT broker at {address} refuses the user or the password"),
            ConnectionError::MqttState(StateError::Deserialization(
                cause @ rumqttc::Error::PayloadSizeLimitExceeded(_),
            )) => {
                shared.lock().was_overrun = true;
                format!("the MQTT broker at {address} has sent too large a message: {cause}")
            }
            cause => format!("cannot reach the MQTT broker at {address}: {cause}"),
        };
        {
            let mut state = shared.lock();
            let before = std::mem::replace(&mut state.link, Err(problem.clone()));
            if state.is_closing {
                return;
            } else if before.err().as_ref() != Some(&problem) {
                tracing::warn!("{problem}");
            }
        }
        tokio::time::sleep(RETRY).await;
    }
}

/// Connects, and hands out messages until the connection ends.
async fn converse(broker: &Broker, name: &str, number: u64, shared: &Shared) -> ConnectionError {
    let (client, mut events) = AsyncClient::new(broker.options(name), MAX_OUTGOING);
    events.network_options.set_tcp_nodelay(true);
    loop {
        match events.poll().await {
            Ok(Event::Incoming(Packet::ConnAck(_))) => {
                tracing::debug!("connected to the MQTT broker at {}", broker.address());
                let mut state = shared.lock();
                for batch in filters(state.subscribers.keys()).chunks(BATCH) {
                    _ = client.try_subscribe_many(batch.to_vec());
                }
                state.link = Ok((number, client.clone()));
            }
            Ok(Event::Incoming(Packet::Publish(packet))) => {
                let message = Message { packet, arrived: Instant::now(), connection: number };
                let state = shared.lock();
                // Filters that begin with a wildcard sort together.
                let wild = state.subscribers.range("+".to_owned()..",".to_owned());
                let wild = wild
                    .filter(|(filter, _)| rumqttc::matches(message.topic(), filter))
                    .map(|(_, it)| it);
                for sender in
                    state.subscribers.get(message.topic()).into_iter().chain(wild).flatten()
                {
                    _ = sender.send(message.clone());
                }
            }
            Ok(Event::Incoming(Packet::SubAck(answer))) => {
                if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                    tracing::warn!("the MQTT broker refuses a subscription: check its access list");
                }
            }
            Ok(_) => {}
            Err(cause) => return cause,
        }
    }
}
