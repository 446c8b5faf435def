//! Simulated worlds, bodies and sensors, and the judge.
//!
//! A [`World`] file becomes a [`Scene`] of textured surfaces. A [`Simulation`] moves robots and people
//! through it in fixed steps, and hands each robot [`model::Readings`] with the faults of real sensors.
//! True poses go to the [`Judge`] and to the [`Operator`], who stands in for a person watching the
//! robot. No crate that runs on a robot depends on this one.

mod base;
mod building;
mod camera;
mod companions;
mod event;
mod fisheye;
mod judge;
mod operator;
mod overhead;
mod person;
mod ranging;
mod robot;
mod scene;
mod simulation;
mod skid;
mod spec;
mod vehicle;
mod world;

pub use building::{
    Devices, DoorFault, DoorKind, LiftFault, WorldDoor, WorldFloor, WorldLanding, WorldLift,
};
pub use companions::{BlimpSpec, CompanionEntrant, CompanionSpec, Echoes, Truth};
pub use event::Event;
pub use fisheye::{CeilingCamera, CeilingOptics};
pub use judge::{Judge, sideways_errors};
pub use operator::Operator;
pub use overhead::{Bystander, Overhead};
pub use robot::Faults;
pub use scene::{Ageing, Scene};
pub use simulation::{CompanionIndex, RobotIndex, STEP, Simulation};
pub use spec::{Entrant, RobotSpec};
pub use vehicle::Vehicle;
pub use world::{CORRIDOR, OFFICE, UPSTAIRS, World, WorldError, WorldPlace, WorldRoute};

/// Gives the same numbers on every platform.
type Random = rand::rngs::Xoshiro256PlusPlus;

/// A normally distributed error with this standard deviation.
fn noise(random: &mut Random, deviation: f64) -> f64 {
    deviation * rand::RngExt::sample::<f64, _>(random, rand_distr::StandardNormal)
}
