//! Devices on the site's MQTT broker.

mod settings;

pub use settings::{Alarm, Door, Lift};
