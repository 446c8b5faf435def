//! A pose from the lights on the ceiling, after Gamallo, Quintía, Regueiro and Mucientes, "Localization
//! through omnivision for a tour-guide robot" (2009).
//!
//! A fisheye camera looks up, over the heads of a crowd. A [`Locator`] finds the lights in its pictures,
//! matches them with the site's [`model::Lamp`]s, and fuses the result with odometry. A [`Survey`] finds
//! the lamps in the first place, on a robot that knows where it is by other means.

mod detect;
mod estimate;
mod fit;
mod lamps;
mod locator;
mod paper;
mod proof;
mod search;
mod survey;
mod triangulate;

pub use lamps::{Unusable, merge};
pub use locator::{Fix, Locator, Method};
pub use survey::Survey;

/// Gives the same numbers on every platform.
type Random = rand::rngs::Xoshiro256PlusPlus;

/// A point or a direction in space, with z up.
type Vector = nalgebra::Vector3<f64>;

/// The part of a vector that lies along the floor.
fn level(vector: &Vector) -> geometry::Point {
    geometry::Point::new(vector.x, vector.y)
}

fn raised(point: geometry::Point, z: f64) -> Vector {
    Vector::new(point.x, point.y, z)
}
