//! The simulated camera: a perspective picture of the scene, then the faults of a cheap mount, lens and sensor.

mod exposure;
mod head;
mod markings;
mod mast;
mod optics;
mod render;

pub(crate) use exposure::Sensor;
pub(crate) use head::Head;
pub(crate) use mast::{Mast, Tilt};
pub(crate) use optics::Optics;
pub(crate) use render::{Light, Shot, render};
