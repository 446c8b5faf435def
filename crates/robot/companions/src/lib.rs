//! The members of a fleet that do not drive on its routes: a person, a blimp and an underwater vehicle.
//!
//! The [`Companion`] does what all three have in common: plans, the emergency stop, silent sensors and
//! reports. What is special to one body is its `Role`. Like a ground robot's pilot, it is handed time.

mod blimp;
mod companion;
mod person;
mod role;
mod settings;
#[cfg(test)]
mod tests;
mod underwater;

pub use blimp::Controller;
pub use companion::{Companion, Refusal};
pub use settings::{BlimpSettings, PersonSettings, Settings, UnderwaterSettings};
