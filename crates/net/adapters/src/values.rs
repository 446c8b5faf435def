//! Finding a door's or an input's state in a message, which is plain text or JSON.

use model::DoorState;
use serde::Deserialize;
use serde_json::Value;

use crate::BadAdapter;

/// A problem quotes at most this many characters of what a device has said.
const MAX_QUOTED: usize = 40;

/// Where in a JSON message the state is (RFC 6901).
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Pointer(String);

impl TryFrom<String> for Pointer {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_pointer = text.is_empty() || text.starts_with('/');
        is_pointer.then_some(Self(text)).ok_or(r#"it must start with a slash, as "/state" does"#)
    }
}

/// The state in a message, as text. Without a pointer that is the whole message.
pub fn pick(message: &[u8], pointer: Option<&Pointer>) -> Result<String, String> {
    let Some(Pointer(pointer)) = pointer else {
        return Ok(String::from_utf8_lossy(message).trim().to_owned());
    };
    let json: Value = serde_json::from_slice(message)
        .map_err(|cause| format!("what it says is not JSON: {cause}"))?;
    match json.pointer(pointer) {
        Some(Value::String(text)) => Ok(text.clone()),
        Some(other) => Ok(other.to_string()),
        None => Err(format!("what it says has nothing at {pointer:?}")),
    }
}

/// The ways in which a device writes one state.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct Words(Vec<String>);

impl Words {
    pub(crate) fn of(words: &[&str]) -> Self {
        Self(words.iter().map(|word| (*word).to_owned()).collect())
    }

    pub(crate) fn has(&self, word: &str) -> bool {
        self.0.iter().any(|own| own.eq_ignore_ascii_case(word))
    }
}

impl TryFrom<toml::Value> for Words {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        let word = |value| match value {
            toml::Value::String(text) => Ok(text),
            toml::Value::Boolean(flag) => Ok(flag.to_string()),
            toml::Value::Integer(number) => Ok(number.to_string()),
            _ => Err("it must be text, a whole number, true or false, or a list of those"),
        };
        let values = if let toml::Value::Array(values) = value { values } else { vec![value] };
        values.into_iter().map(word).collect::<Result<_, _>>().map(Self)
    }
}

/// What a device's words stand for.
pub trait Values {
    /// The state of such a device.
    type State: Copy;

    /// The state that a word stands for.
    fn state(&self, word: &str) -> Result<Self::State, String>;
}

/// What a door says in each state.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DoorValues {
    open: Words,
    closed: Words,
    moving: Words,
    fault: Words,
}

impl Default for DoorValues {
    fn default() -> Self {
        Self {
            open: Words::of(&["open"]),
            closed: Words::of(&["closed"]),
            moving: Words::of(&["moving", "opening", "closing"]),
            fault: Words::of(&["fault"]),
        }
    }
}

impl DoorValues {
    pub(crate) fn check(&self) -> Result<(), BadAdapter> {
        check_apart("open", &self.open, &[&self.closed, &self.moving, &self.fault])
    }
}

impl Values for DoorValues {
    type State = DoorState;

    fn state(&self, word: &str) -> Result<DoorState, String> {
        let states = [
            (&self.fault, DoorState::Fault),
            (&self.closed, DoorState::Closed),
            (&self.moving, DoorState::Moving),
            (&self.open, DoorState::Open),
        ];
        look_up(word, &states)
    }
}

/// What an alarm input says in each state.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AlarmValues {
    on: Words,
    off: Words,
}

impl Default for AlarmValues {
    fn default() -> Self {
        Self { on: Words::of(&["on"]), off: Words::of(&["off"]) }
    }
}

impl AlarmValues {
    pub(crate) fn check(&self) -> Result<(), BadAdapter> {
        check_apart("on", &self.on, &[&self.off])
    }
}

impl Values for AlarmValues {
    type State = bool;

    fn state(&self, word: &str) -> Result<bool, String> {
        look_up(word, &[(&self.on, true), (&self.off, false)])
    }
}

fn look_up<State: Copy>(word: &str, states: &[(&Words, State)]) -> Result<State, String> {
    let found = states.iter().find_map(|(words, state)| words.has(word).then_some(*state));
    found.ok_or_else(|| {
        let start = String::from_iter(word.chars().take(MAX_QUOTED));
        format!("it says {start:?}, which is none of its adapter's `values`")
    })
}

fn check_apart(key: &str, words: &Words, others: &[&Words]) -> Result<(), BadAdapter> {
    let cause = match words.0.iter().find(|word| others.iter().any(|other| other.has(word))) {
        Some(word) => format!("{word:?} stands for another state too"),
        None if words.0.is_empty() => "it must not be empty".to_owned(),
        None => return Ok(()),
    };
    Err(BadAdapter::at(format_args!("values.{key}"), cause))
}
