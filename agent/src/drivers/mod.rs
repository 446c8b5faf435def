//! From devices to what the control loop reads.
//!
//! A real device is a [`protocols::Protocol`] and a `port`, which a `worker` joins on a thread of its
//! own. Workers meet the control loop in the `hub`. [`Hardware`] says which there are.

mod base_state;
mod body;
mod calls;
mod camera;
mod crew;
mod handover;
mod hardware;
mod hub;
mod kit;
pub(crate) mod port;
pub mod simulated;
mod worker;

pub(crate) use calls::Calls;
pub use hardware::Hardware;
