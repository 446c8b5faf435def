//! The service on each robot.
//!
//! One thread runs the control loop over the [`Equipment`]. Everything that can wait (the link to the
//! coordinator, fetching routes, the navigator, the agent's own API, the disk) runs beside it on tokio, and reaches
//! the pilot only for moments, so that the loop never waits on any of them.

mod actions;
mod alerts;
mod calibration;
pub mod command;
mod companion;
mod config;
mod control;
mod devices;
mod discovery;
pub mod drivers;
mod enrol;
mod error;
mod health;
mod input;
mod lens_source;
mod link;
mod navigation;
mod outage;
mod photo;
mod photos;
mod pilot_handle;
mod program;
pub mod recording;
mod robot;
mod routes;
mod run;
mod runs;
mod search;
mod service;
mod speech;
mod storage;
mod telemetry;
mod upload;

pub use actions::Actions;
pub use config::Config;
pub use devices::{Base, BaseReadings, Camera, Clock, Devices, Equipment, Kit, RangeScanner, Rig};
pub use enrol::{enrol, enrolled};
pub use error::Error;
pub use health::Health;
pub use lens_source::LensSource;

pub use run::run;
