//! What a robot does with its wheels.
//!
//! The [`Pilot`] is a robot's whole behaviour as a state machine: it is handed readings and orders, and
//! answers with a velocity. The agent runs it on devices, and scenarios run it in lock-step.

mod follow;
mod journey;
mod manual;
mod pilot;
mod proposal;
mod safety;
mod senses;
mod surroundings;
mod teach;

pub use follow::Course;
pub use pilot::{Pilot, Refusal};
pub use teach::Recording;
