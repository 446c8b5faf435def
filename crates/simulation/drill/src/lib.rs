//! Exercises the dispatcher with robots that have no bodies.
//!
//! A [`FakeRobot`] speaks a robot's half of the protocol and slides along its routes, a thousand times
//! more cheaply than a simulated robot with a camera. A [`Drill`] joins fake robots to a dispatcher by links
//! that can be slow, lossy or cut, can crash either side, and checks the guarantees at every step. A
//! [`FakeVehicle`] speaks VDA 5050 instead, and has an outline.

mod broker;
mod building_chaos;
mod chaos;
mod drill;
mod edits;
mod endurance;
mod evacuation;
mod fake_building;
mod fake_door;
mod fake_lift;
mod fake_robot;
mod fake_vehicle;
mod full_maze;
mod link;
mod linked_vehicle;
mod mixed_fleet;
mod referee;
mod sketch;
mod supplied_layout;
mod supplier;
mod upsets;
mod warehouse;

pub use building_chaos::building_chaos;
pub use chaos::{Tally, chaos};
pub use drill::Drill;
pub use endurance::{Endurance, Hour};
pub use evacuation::check_alarm;
pub use fake_building::FakeBuilding;
pub use fake_door::FakeDoor;
pub use fake_lift::FakeLift;
pub use fake_robot::FakeRobot;
pub use fake_vehicle::{FakeVehicle, Quirks};
pub use full_maze::{MazeTally, full_maze};
pub use link::Weather;
pub use linked_vehicle::LinkedVehicle;
pub use mixed_fleet::{Shift, mixed_shift, vehicle_chaos};
pub use referee::Violation;
pub use sketch::Sketch;
pub use supplied_layout::{SuppliedNode, import_layout};
pub use warehouse::{Warehouse, Workload};

/// Gives the same numbers on every platform.
pub type Random = rand::rngs::Xoshiro256PlusPlus;
