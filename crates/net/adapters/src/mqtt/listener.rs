//! Listening to one device, and asking it for its state.

use std::time::Duration;

use super::heard::{Heard, USUAL_MAX_AGE};
use super::settings::{Availability, Command};
use super::{Connection, Delivery, Message, Subscription, Topic};
use crate::pace::Pace;
use crate::settings::Period;

/// How often a device is asked for its state: in every other round.
const ASKING: Duration = Duration::from_millis(350);

/// The age at which any state lapses, for a device that is asked or is said to keep talking.
pub(super) fn max_age(setting: Option<Period>, ask: &Option<Command>) -> Option<Duration> {
    setting.map(|period| period.0).or(ask.as_ref().map(|_| USUAL_MAX_AGE))
}

/// Where a device's state comes from.
pub(super) struct Source<'a> {
    pub(super) state_topic: &'a Topic,
    pub(super) ask: &'a Option<Command>,
    pub(super) availability: &'a Option<Availability>,
}

pub(super) struct Listener<'a, State, Decode> {
    broker: &'a Connection,
    source: Source<'a>,
    messages: Subscription,
    /// Fails for a message that holds no state, and gives an `Err` for a state that makes no sense.
    decode: Decode,
    heard: Heard<State>,
    /// The number of the connection that `heard` is from.
    connection: Option<u64>,
    ask_at: Duration,
    has_been_away: bool,
}

impl<'a, State, Decode> Listener<'a, State, Decode>
where
    State: Clone,
    Decode: Fn(&[u8]) -> Result<Result<State, String>, String>,
{
    pub(super) async fn start(
        broker: &'a Connection,
        source: Source<'a>,
        heard: Heard<State>,
        decode: Decode,
    ) -> Self {
        let will = source.availability.as_ref().map(|it| &it.topic);
        let messages = broker.subscribe([source.state_topic].into_iter().chain(will)).await;
        let (connection, ask_at) = (None, Duration::ZERO);
        Self { broker, source, messages, decode, heard, connection, ask_at, has_been_away: false }
    }

    /// Takes in messages until the next round, and says what is then wanted.
    pub(super) async fn listen<Wanted: Clone + Default>(
        &mut self,
        pace: &mut Pace<Wanted>,
    ) -> Option<Wanted> {
        loop {
            tokio::select! {
                message = self.messages.next() => self.take(pace.time_of(message.arrived), &message),
                wanted = pace.next() => return wanted,
            }
        }
    }

    /// Waits for one message or the next round. Returns whether to go on.
    pub(super) async fn listen_for_one(&mut self, pace: &mut Pace<()>) -> bool {
        tokio::select! {
            message = self.messages.next() => self.take(pace.time_of(message.arrived), &message),
            round = pace.next() => return round.is_some(),
        }
        true
    }

    /// Asks the device if that is due, and gives its state.
    pub(super) fn poll(&mut self, now: Duration) -> Result<State, String> {
        self.note_connection(self.broker.status()?);
        if let Some(ask) = self.source.ask.as_ref().filter(|_| now >= self.ask_at) {
            self.ask_at = now + ASKING;
            self.broker.publish(&ask.topic, &ask.payload, Delivery::AtMostOnce)?;
        }
        self.heard.state(now)
    }

    /// Whether the device may have missed a command since this was last asked.
    pub(super) fn has_been_away(&mut self) -> bool {
        std::mem::take(&mut self.has_been_away)
    }

    fn note_connection(&mut self, number: u64) {
        if self.connection < Some(number) {
            self.has_been_away |= self.connection.replace(number).is_some();
            self.heard.handle_new_connection();
        }
    }

    fn take(&mut self, at: Duration, message: &Message) {
        self.note_connection(message.connection);
        if self.connection != Some(message.connection) {
            return;
        }
        let was_lost = self.heard.is_lost(at);
        // One topic may carry both the state and the last will.
        let will = self.source.availability.as_ref().filter(|it| message.is_on(&it.topic));
        let word = || String::from_utf8_lossy(message.payload());
        let is_offline = will.is_some_and(|will| will.offline.has(word().trim()));
        if will.is_some() {
            self.heard.handle_availability(is_offline);
        }
        if message.is_on(self.source.state_topic) && !is_offline {
            match (self.decode)(message.payload()) {
                Ok(state) => self.heard.handle_state(at, state, message.is_retained()),
                Err(why) => self.heard.handle_other(why),
            }
        }
        self.has_been_away |= was_lost && !self.heard.is_lost(at);
    }
}
