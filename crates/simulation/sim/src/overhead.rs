//! The lamps that a ceiling camera could see: which are on, where they aim, and what hides them.

use std::f64::consts::TAU;

use geometry::{Point, Segment};
use model::Lamp;
use rand::{RngExt, SeedableRng};

use crate::Random;

/// A beam is aimed up to this far from straight down.
const AIM_RAD: f64 = 0.8;

/// A person, as an upright cylinder.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bystander {
    /// Where they stand.
    pub position: Point,
    /// Half their width.
    pub radius_m: f64,
    /// To the top of the head.
    pub height_m: f64,
}

/// The lamps of a site, and what hides them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Overhead<'a> {
    /// Where they truly are.
    pub lamps: &'a [Lamp],
    /// These reach the ceiling.
    pub walls: &'a [Segment],
    /// These hide lamps only from a lens that is lower than they are.
    pub people: &'a [Bystander],
    /// The chance that a lamp is off.
    pub off_share: f64,
    /// Settles which lamps are off, how bright each is and where it is aimed. Cameras of one site share it.
    pub seed: u64,
}

impl Overhead<'_> {
    /// Whether the lamp with this index is on.
    pub fn is_lit(&self, index: usize) -> bool {
        self.fitting(index).is_some()
    }

    /// The strength of a lamp that is on, and its aim as an angle from straight down.
    pub(crate) fn fitting(&self, index: usize) -> Option<(f64, Point)> {
        let mut random = Random::seed_from_u64(self.seed.rotate_left(32) ^ index as u64);
        let is_off = random.random::<f64>() < self.off_share;
        (!is_off).then(|| (random.random_range(0.5..1.5), within(AIM_RAD, &mut random)))
    }

    pub(crate) fn hides(&self, lamp: &Lamp, lens: Point, lens_height_m: f64) -> bool {
        let sight = lamp.position - lens;
        let is_behind = |wall: &Segment| wall.hit_by(lens, sight).is_some_and(|hit| hit.0 < 1.0);
        self.walls.iter().any(is_behind)
            || self.people.iter().any(|person| {
                let below_head =
                    (person.height_m - lens_height_m) / (lamp.height_m - lens_height_m);
                let low_part = Segment::new(lens, lens + sight * below_head.min(1.0));
                below_head > 0.0 && low_part.distance(person.position) < person.radius_m
            })
    }
}

/// Any point of a disc.
pub(crate) fn within(radius: f64, random: &mut Random) -> Point {
    Point::from_angle(random.random_range(0.0..TAU)) * radius * random.random::<f64>().sqrt()
}
