//! Floors, and the doors and lifts that move.

mod devices;
mod door;
mod file;
mod floors;
mod leaves;
mod lift;

pub use self::devices::Devices;
pub use self::door::DoorFault;
pub(crate) use self::file::main_name;
pub use self::file::{DoorKind, WorldDoor, WorldFloor, WorldLanding, WorldLift};
pub use self::lift::LiftFault;
pub(crate) use self::lift::Move;
