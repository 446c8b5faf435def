//! The dispatcher's calls about alerts, and about who is told of them.

use model::{AlertKind, Name, Now};

use super::Dispatcher;
use crate::{Alert, Cause, Event, ReceiverSettings, Refusal, alerts, outcomes, receivers};

/// A repeated alert is looked for among this many of the latest.
const RECENT_ALERTS: usize = 1000;

impl Dispatcher {
    /// Keeps an alert or a mission's picture, unless it is a repeat.
    pub fn handle_alert(&mut self, alert: Alert) -> Result<(), Refusal> {
        let key = alert.robot.as_ref().map(|name| self.fleet.roster.key(name)).transpose()?;
        let is_same = |other: &Alert| (&other.robot, other.key) == (&alert.robot, alert.key);
        let is_repeat = alert.key.is_some()
            && self.state().alerts.iter().rev().take(RECENT_ALERTS).any(is_same);
        match (alert.kind, key.zip(alert.key)) {
            (AlertKind::Picture, Some((robot, picture))) => {
                outcomes::handle_picture(&mut self.fleet, &mut self.charging, robot, picture)
            }
            (AlertKind::Picture, None) => {}
            _ if is_repeat => {}
            _ => {
                let alert = key.map_or(alert.clone(), |key| self.fleet.robot(key).complete(alert));
                self.fleet.record(Event::AlertRaised { alert });
            }
        }
        Ok(())
    }

    /// Notes that a picture has been stored for an alert that came without one, under a key and a robot's name.
    pub fn handle_alert_picture(&mut self, id: u64, key: (u64, u64), owner: Name) {
        self.fleet.record(Event::AlertPictured { id, key, owner });
    }

    /// Notes that someone is seeing to an alert, so that it is not repeated. Doing so twice is harmless.
    pub fn handle_acknowledge(&mut self, now: Now, id: u64, by: Name) -> Result<(), Refusal> {
        self.catch_up(now);
        alerts::acknowledge(&mut self.fleet, id, by)
    }

    /// Takes someone's word that an alert is over. Doing so twice is harmless.
    pub fn handle_resolve(&mut self, now: Now, id: u64, by: Name) -> Result<(), Refusal> {
        self.state().alert(id)?;
        self.catch_up(now);
        alerts::resolve(&mut self.fleet, id, Some(by));
        Ok(())
    }

    /// Adds a receiver, which is told of all that happens from now on, or changes one.
    pub fn handle_receiver(
        &mut self,
        name: Name,
        settings: ReceiverSettings,
    ) -> Result<(), Refusal> {
        receivers::set(&mut self.fleet, name, settings)
    }

    /// Removes a receiver, with the messages that wait for it.
    pub fn handle_delete_receiver(&mut self, name: Name) -> Result<(), Refusal> {
        self.state().receiver(&name)?;
        self.fleet.record(Event::ReceiverRemoved { name });
        Ok(())
    }

    /// Notes that a receiver has taken its message with some number.
    pub fn handle_delivered(&mut self, receiver: Name, number: u64) {
        let cause = Some(Cause::Receiver(receiver.clone()));
        self.fleet.record(Event::MessageDelivered { receiver, number, at: self.wall() });
        alerts::resolve_all(&mut self.fleet, |alert| alert.cause == cause);
    }

    /// Tells operators that a receiver has not been taking its messages.
    pub fn handle_undelivered(&mut self, receiver: Name, why: &str) {
        let message = format!(
            "messages for \"{receiver}\" are not getting through, and are kept until they do: {why}"
        );
        let alert =
            self.fleet.alert(None, AlertKind::Receiver, message).because(Cause::Receiver(receiver));
        alerts::raise_once(&mut self.fleet, alert);
    }
}
