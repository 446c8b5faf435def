//! Devices that answer HTTP requests.

mod settings;

pub use settings::{Alarm, Door, Lift};
