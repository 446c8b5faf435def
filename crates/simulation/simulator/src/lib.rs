//! The service that paces a simulated world for agents on the network.
//!
//! The [`Stage`] holds the simulation and the truth in it, which only its owner can read. Agents reach
//! it through the `Simulator` service, which offers sensors and wheels and nothing else.

mod service;
mod stage;

pub use stage::Stage;
