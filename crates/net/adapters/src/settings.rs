//! Reading an adapter's TOML, so that every refusal names its key.

use std::fmt::Display;
use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;

/// The most text for one adapter. A lift of 100 floors takes a third of it.
const MAX_BYTES: usize = 16 * 1024;

/// Why an adapter's settings are of no use.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("cannot use the adapter's settings: {0}")]
pub struct BadAdapter(String);

impl BadAdapter {
    pub(crate) fn at(key: impl Display, cause: impl Display) -> Self {
        Self(format!("`{key}`: {cause}"))
    }
}

pub(crate) enum Protocol {
    Modbus,
    Mqtt,
    Http,
}

/// The protocol that the text names, and its other keys.
pub(crate) fn split(text: &str) -> Result<(Protocol, toml::Table), BadAdapter> {
    if text.len() > MAX_BYTES {
        return Err(BadAdapter(format!("they are longer than {MAX_BYTES} bytes")));
    }
    // The line is not quoted, since it may hold a password.
    let mut keys = text.parse::<toml::Table>().map_err(|error| {
        let before = text.bytes().take(error.span().map_or(0, |span| span.start));
        let line = 1 + before.filter(|byte| *byte == b'\n').count();
        BadAdapter(format!("line {line} is not TOML: {}", error.message()))
    })?;
    let protocol = match keys.remove("protocol").as_ref().and_then(toml::Value::as_str) {
        Some("modbus") => Protocol::Modbus,
        Some("mqtt") => Protocol::Mqtt,
        Some("http") => Protocol::Http,
        _ => return Err(BadAdapter::at("protocol", r#"it must be "modbus", "mqtt" or "http""#)),
    };
    Ok((protocol, keys))
}

/// The keys of one kind of device in one protocol.
pub(crate) trait Settings: DeserializeOwned {
    /// Checks the keys against each other.
    fn check(&self) -> Result<(), BadAdapter> {
        Ok(())
    }

    fn read(keys: toml::Table) -> Result<Box<Self>, BadAdapter> {
        let settings: Self = serde_path_to_error::deserialize(keys).map_err(|error| {
            let cause = error.inner().message();
            match error.path().iter().next() {
                Some(_) => BadAdapter::at(error.path(), cause),
                None => BadAdapter(cause.to_owned()),
            }
        })?;
        settings.check().map(|()| settings.into())
    }
}

/// A length of time, written in milliseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "i64")]
pub(crate) struct Period(pub(crate) Duration);

impl Period {
    /// Anything shorter falls between two polls, and anything longer is a slip of the unit.
    const RANGE_MS: std::ops::RangeInclusive<i64> = 200..=3_600_000;

    /// How often a hold is repeated by default: well within the few seconds after which an output should drop.
    pub(crate) fn renewal() -> Self {
        Self(Duration::from_secs(1))
    }
}

impl TryFrom<i64> for Period {
    type Error = String;

    fn try_from(ms: i64) -> Result<Self, String> {
        let (least, most) = Self::RANGE_MS.into_inner();
        match Self::RANGE_MS.contains(&ms) {
            true => Ok(Self(Duration::from_millis(ms.unsigned_abs()))),
            false => Err(format!("it must be from {least} to {most} milliseconds")),
        }
    }
}
