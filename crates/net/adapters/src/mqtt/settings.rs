//! Which topics a device listens and speaks on.

use serde::Deserialize;

use crate::BadAdapter;
use crate::settings::{Period, Settings};
use crate::values::{AlarmValues, DoorValues, Pointer, Words};

/// The longest topic, in bytes.
const MAX_TOPIC: usize = 512;
/// The most levels in a topic. Brokers have limits of their own, and drop a client that passes them.
const MAX_LEVELS: usize = 32;

/// A topic with no wildcard, and nothing for which a broker would drop the connection that all devices share.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Topic(pub(super) String);

impl TryFrom<String> for Topic {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let is_noncharacter = |it: u32| (0xFDD0..=0xFDEF).contains(&it) || it & 0xFFFE == 0xFFFE;
        if text.is_empty() || text.len() > MAX_TOPIC {
            Err(format!("a topic must have from 1 to {MAX_TOPIC} bytes"))
        } else if text.contains(['+', '#']) {
            Err("a topic must not have the wildcards + and #".to_owned())
        } else if text.starts_with('$') {
            Err("topics that start with $ are the broker's own".to_owned())
        } else if text.chars().any(|it| it.is_control() || is_noncharacter(it.into())) {
            Err("a topic must not have control characters".to_owned())
        } else if text.matches('/').count() >= MAX_LEVELS {
            Err(format!("a topic must have at most {MAX_LEVELS} levels"))
        } else {
            Ok(Self(text))
        }
    }
}

/// A message to a device.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Command {
    pub(super) topic: Topic,
    #[serde(default)]
    pub(super) payload: String,
}

/// A device's last will.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Availability {
    pub(super) topic: Topic,
    #[serde(default = "offline")]
    pub(super) offline: Words,
}

fn offline() -> Words {
    Words::of(&["offline", "false"])
}

/// A door that takes two commands, and publishes what its contact says.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Door {
    pub(super) open: Command,
    pub(super) close: Option<Command>,
    #[serde(default = "Period::renewal")]
    pub(super) renew_ms: Period,
    pub(super) state_topic: Topic,
    pub(super) pointer: Option<Pointer>,
    #[serde(default)]
    pub(super) values: DoorValues,
    pub(super) ask: Option<Command>,
    pub(super) availability: Option<Availability>,
    pub(super) max_age_ms: Option<Period>,
}

impl Settings for Door {
    fn check(&self) -> Result<(), BadAdapter> {
        let commands = [Some(&self.open), self.close.as_ref(), self.ask.as_ref()];
        check_no_echo(&self.state_topic, commands.into_iter().flatten().map(|it| &it.topic))?;
        self.values.check()
    }
}

/// A lift that takes requests and publishes its state, both as JSON.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lift {
    pub(super) lift_name: String,
    pub(super) request_topic: Topic,
    #[serde(default = "Period::renewal")]
    pub(super) renew_ms: Period,
    pub(super) state_topic: Topic,
    pub(super) ask: Option<Command>,
    pub(super) availability: Option<Availability>,
    pub(super) max_age_ms: Option<Period>,
}

impl Settings for Lift {
    fn check(&self) -> Result<(), BadAdapter> {
        let asked = self.ask.iter().map(|it| &it.topic);
        check_no_echo(&self.state_topic, asked.chain([&self.request_topic]))
    }
}

/// An input that publishes whether it is on.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Alarm {
    pub(super) state_topic: Topic,
    pub(super) pointer: Option<Pointer>,
    #[serde(default)]
    pub(super) values: AlarmValues,
    pub(super) ask: Option<Command>,
    pub(super) availability: Option<Availability>,
    pub(super) max_age_ms: Option<Period>,
}

impl Settings for Alarm {
    fn check(&self) -> Result<(), BadAdapter> {
        check_no_echo(&self.state_topic, self.ask.iter().map(|it| &it.topic))?;
        self.values.check()
    }
}

/// The broker would send a command "open" straight back, and it would pass for the door's own word.
fn check_no_echo<'a>(
    state: &Topic,
    mut published: impl Iterator<Item = &'a Topic>,
) -> Result<(), BadAdapter> {
    match published.any(|topic| topic == state) {
        true => Err(BadAdapter::at("state_topic", "it must not be a topic that commands go to")),
        false => Ok(()),
    }
}

impl AsRef<str> for Topic {
    fn as_ref(&self) -> &str {
        &self.0
    }
}
