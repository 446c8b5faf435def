//! Doors, lifts and alarm inputs over Modbus TCP, MQTT and HTTP.
//!
//! An adapter is read from a few lines of TOML. While it runs, it watches what is wanted of its device, and reports what
//! the device says, or why that is not known, five times a second. When the watch's sender is dropped, it lets the
//! device go and ends.
//!
//! What to send and what to believe is decided with no socket or clock, in [`lease`], [`values`], [`lift_json`],
//! [`modbus::wiring`] and [`mqtt::heard`].

pub mod http;
pub mod lease;
pub mod lift_json;
pub mod modbus;
pub mod mqtt;
mod pace;
mod run;
mod settings;
mod tls;
pub mod values;

use std::str::FromStr;

pub use run::Connections;
pub use settings::BadAdapter;
use settings::{Protocol, Settings};

macro_rules! adapter {
    ($(#[$doc:meta])* $name:ident, $settings:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub enum $name {
            /// Relays and contacts on an I/O module.
            Modbus(Box<modbus::$settings>),
            /// Topics on the site's broker.
            Mqtt(Box<mqtt::$settings>),
            /// Requests to a web server.
            Http(Box<http::$settings>),
        }

        impl $name {
            /// Its protocol: `modbus`, `mqtt` or `http`.
            pub fn kind(&self) -> &'static str {
                match self {
                    Self::Modbus(_) => "modbus",
                    Self::Mqtt(_) => "mqtt",
                    Self::Http(_) => "http",
                }
            }
        }

        impl FromStr for $name {
            type Err = BadAdapter;

            fn from_str(text: &str) -> Result<Self, BadAdapter> {
                Ok(match settings::split(text)? {
                    (Protocol::Modbus, keys) => Self::Modbus(Settings::read(keys)?),
                    (Protocol::Mqtt, keys) => Self::Mqtt(Settings::read(keys)?),
                    (Protocol::Http, keys) => Self::Http(Settings::read(keys)?),
                })
            }
        }
    };
}

adapter!(
    /// How a door is opened and watched.
    DoorAdapter, Door
);
adapter!(
    /// How a lift is called and watched.
    LiftAdapter, Lift
);
adapter!(
    /// How an alarm input is watched.
    AlarmAdapter, Alarm
);
