//! What a robot does with its wheels.
//!
//! The [`Pilot`] is a robot's whole behaviour as a state machine: it is handed readings and orders, and
//! answers with a velocity. The agent runs it on devices, and scenarios run it in lock-step.

mod avoid;
mod by_hand;
mod calibrate;
mod follow;
mod freshness;
mod guide;
mod handover;
mod journey;
mod lookout;
mod manual;
mod off_route;
mod pilot;
mod proposal;
mod refusal;
mod run_log;
mod safety;
mod search;
mod senses;
mod settings;
mod shuffle;
mod spin;
mod spotting;
mod surroundings;
mod teach;
mod undocking;

pub use avoid::network::{Example, Network};
pub use calibrate::Survey;
pub use follow::{Course, CourseLook, OpenLoop, ViewFix};
pub use freshness::Sensor;
pub use localisation::landmarks::CalibrationError;
pub use pilot::{Departure, Memory, Pilot};
pub use refusal::Refusal;
pub use run_log::FinishedRun;
pub use search::Resemblance;
pub use settings::{Avoider, FollowerKind, Settings};
pub use teach::Recording;
