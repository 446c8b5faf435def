//! One module for each kind of device.

pub mod simulated;
