//! Which module a device is on, and how it is wired to it.

use std::collections::{BTreeMap, BTreeSet};

use reqwest::Url;
use serde::Deserialize;

use super::Located;
use crate::BadAdapter;
use crate::settings::{Period, Settings};

/// Modbus TCP's registered port.
const PORT: u16 = 502;

/// A module's host and port.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Address(pub(super) String);

impl TryFrom<String> for Address {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let url = Url::parse(&format!("modbus://{text}")).ok();
        let url = url.filter(|url| !text.contains(['/', '@', '?', '#']) && url.port() != Some(0));
        url.and_then(|url| Some(format!("{}:{}", url.host_str()?, url.port().unwrap_or(PORT))))
            .map(Self)
            .ok_or(r#"it must be a host, with or without a port, such as "192.168.1.20:502""#)
    }
}

/// A discrete input, written as its address. `"not 3"` is input 3 with its sense turned round.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(super) struct Input {
    pub(super) address: u16,
    pub(super) is_inverted: bool,
}

impl TryFrom<toml::Value> for Input {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        let address = match &value {
            toml::Value::Integer(number) => u16::try_from(*number).ok(),
            toml::Value::String(text) => text.strip_prefix("not ").and_then(|it| it.parse().ok()),
            _ => None,
        };
        address.map(|address| Self { address, is_inverted: value.is_str() }).ok_or(
            r#"it must be an address from 0 to 65535, or one that is inverted, such as "not 3""#,
        )
    }
}

fn first_unit() -> u8 {
    1
}

/// A door with a relay that opens it, and a contact that says when it is wide open.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Door {
    pub(super) address: Address,
    #[serde(default = "first_unit")]
    pub(super) unit: u8,
    pub(super) open_coil: u16,
    pub(super) open_input: Input,
    pub(super) closed_input: Option<Input>,
    pub(super) fault_input: Option<Input>,
    pub(super) heartbeat_coil: Option<u16>,
    pub(super) pulse_ms: Option<Period>,
    #[serde(default = "Period::renewal")]
    pub(super) renew_ms: Period,
}

impl Settings for Door {
    fn check(&self) -> Result<(), BadAdapter> {
        check_pulse(self.pulse_ms, self.renew_ms)?;
        check_coils([("open_coil", Some(self.open_coil)), ("heartbeat_coil", self.heartbeat_coil)])
    }
}

/// A lift with relays across its buttons, and contacts for its floors and doors.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lift {
    pub(super) address: Address,
    #[serde(default = "first_unit")]
    pub(super) unit: u8,
    /// By the lift's own name for each.
    pub(super) floors: BTreeMap<String, Floor>,
    pub(super) hold_coil: u16,
    pub(super) open_input: Input,
    pub(super) closed_input: Option<Input>,
    pub(super) request_coil: Option<u16>,
    pub(super) granted_input: Option<Input>,
    pub(super) full_input: Option<Input>,
    pub(super) fire_input: Option<Input>,
    pub(super) out_of_service_input: Option<Input>,
    pub(super) heartbeat_coil: Option<u16>,
    pub(super) pulse_ms: Option<Period>,
    #[serde(default = "Period::renewal")]
    pub(super) renew_ms: Period,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Floor {
    pub(super) call_coil: u16,
    pub(super) at_input: Input,
}

impl Settings for Lift {
    fn check(&self) -> Result<(), BadAdapter> {
        if self.floors.len() < 2 {
            return Err(BadAdapter::at("floors", "a lift needs at least two"));
        }
        if self.granted_input.is_some() != self.request_coil.is_some() {
            return Err(BadAdapter::at("granted_input", "it and `request_coil` need each other"));
        }
        let mut inputs = BTreeSet::new();
        for (name, Floor { at_input, .. }) in &self.floors {
            if !inputs.insert((at_input.address, at_input.is_inverted)) {
                let key = format!("floors.{name}.at_input");
                return Err(BadAdapter::at(key, "another floor has that input"));
            }
        }
        check_pulse(self.pulse_ms, self.renew_ms)?;
        let others = [
            ("hold_coil".to_owned(), Some(self.hold_coil)),
            ("request_coil".to_owned(), self.request_coil),
            ("heartbeat_coil".to_owned(), self.heartbeat_coil),
        ];
        let calls = self.floors.iter();
        let calls =
            calls.map(|(name, it)| (format!("floors.{name}.call_coil"), Some(it.call_coil)));
        check_coils(calls.chain(others))
    }
}

/// A contact of the fire alarm panel.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Alarm {
    pub(super) address: Address,
    #[serde(default = "first_unit")]
    pub(super) unit: u8,
    pub(super) input: Input,
}

impl Settings for Alarm {}

fn check_pulse(pulse: Option<Period>, renewal: Period) -> Result<(), BadAdapter> {
    match pulse.is_some_and(|pulse| pulse.0 * 2 > renewal.0) {
        true => Err(BadAdapter::at("pulse_ms", "it must be at most half of `renew_ms`")),
        false => Ok(()),
    }
}

fn check_coils<Key: std::fmt::Display>(
    coils: impl IntoIterator<Item = (Key, Option<u16>)>,
) -> Result<(), BadAdapter> {
    let mut keys = BTreeMap::new();
    for (key, coil) in coils {
        if let Some(other) = coil.and_then(|coil| keys.insert(coil, key.to_string())) {
            return Err(BadAdapter::at(key, format_args!("`{other}` has that coil")));
        }
    }
    Ok(())
}

impl Located for Door {
    fn location(&self) -> (&Address, u8) {
        (&self.address, self.unit)
    }
}

impl Located for Lift {
    fn location(&self) -> (&Address, u8) {
        (&self.address, self.unit)
    }
}

impl Located for Alarm {
    fn location(&self) -> (&Address, u8) {
        (&self.address, self.unit)
    }
}
