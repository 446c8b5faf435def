//! The belief in one view, divided by the robot's gait.
//!
//! Without odometry the pace is unknown, and one guess at it would drag the belief ahead of a slow
//! robot and behind a fast one. So the filter follows several gaits, and the pictures choose.

use std::array;
use std::ops::{Add, Mul};

/// A moving robot advances by fewer views than this between pictures.
const PACES: usize = 5;

/// One way of driving.
struct Gait {
    /// Its chance, before any picture is seen.
    prior: f64,
    /// The chance of advancing by 0, 1, 2… views.
    paces: [f64; PACES],
}

/// Uneven, as taught, and hurried. A slower robot shows itself by how little its picture changes.
const GAITS: [Gait; 3] = [
    Gait { prior: 0.7, paces: [0.07, 0.5, 0.27, 0.12, 0.04] },
    Gait { prior: 0.2, paces: [0.08, 0.84, 0.08, 0.0, 0.0] },
    Gait { prior: 0.1, paces: [0.0, 0.1, 0.4, 0.35, 0.15] },
];
/// The chance, at each picture, that the robot chooses its gait anew.
const RECHOOSING: f64 = 0.02;

/// The chance that the robot is at a view, in each gait.
#[derive(Debug, Clone, Copy)]
pub(super) struct Belief([f64; GAITS.len()]);

impl Belief {
    pub(super) const NONE: Self = Self([0.0; GAITS.len()]);

    /// A chance that says nothing of the gait.
    pub(super) fn new(chance: f64) -> Self {
        Self(GAITS.map(|gait| gait.prior * chance))
    }

    pub(super) fn total(self) -> f64 {
        self.0.iter().sum()
    }

    /// The parts that advance by 0, 1, 2… views, given the chance that the robot is moving.
    pub(super) fn spread(self, moving: f64) -> [Self; PACES] {
        let chosen = self * (1.0 - RECHOOSING) + Self::new(self.total() * RECHOOSING);
        let at = |pace: usize| Self(array::from_fn(|n| chosen.0[n] * GAITS[n].paces[pace]));
        let mut parts = array::from_fn(|pace| at(pace) * moving);
        parts[0] = parts[0] + chosen * (1.0 - moving);
        parts
    }
}

impl Add for Belief {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(array::from_fn(|n| self.0[n] + other.0[n]))
    }
}

impl Mul<f64> for Belief {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|chance| chance * factor))
    }
}
