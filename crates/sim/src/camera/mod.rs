//! The simulated camera: a perspective picture of the scene, then the faults of a cheap sensor.

mod exposure;
mod head;
mod markings;
mod render;

pub(crate) use exposure::Sensor;
pub(crate) use head::Head;
pub(crate) use render::{Light, Shot, render};
