//! Relays and contacts on a Modbus TCP module.

mod settings;

pub use settings::{Alarm, Door, Lift};
