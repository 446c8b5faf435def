//! A door that opens while it is asked to. It has no safety edge, so that a robot in its way is struck and counted.

use std::time::Duration;

use geometry::Segment;
use model::DoorState;
use serde::Deserialize;

use super::leaves::{self, Opening};
use super::{DoorKind, WorldDoor};
use crate::STEP;
use crate::scene::Face;

/// Seconds from shut to open.
const SLIDING_S: f64 = 2.0;
const SWINGING_S: f64 = 3.0;
/// A slow door takes this many times as long.
const SLOWNESS: f64 = 5.0;
/// Its relay drops by itself when the request is not repeated for this long.
const HOLD: Duration = Duration::from_secs(5);
const SHADE: f32 = 0.5;

/// What is wrong with a door.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DoorFault {
    /// Nothing.
    #[default]
    None,
    /// Its leaves stay where they are.
    Stuck,
    /// Its leaves creep.
    Slow,
    /// It neither hears nor answers.
    Silent,
}

#[derive(Debug)]
pub(crate) struct Door {
    pub(crate) spec: WorldDoor,
    pub(crate) fault: DoorFault,
    opening: Opening,
    wanted_until: Duration,
    is_wedged: bool,
}

impl Door {
    pub(crate) fn new(spec: WorldDoor) -> Self {
        let (fault, opening) = Default::default();
        Self { spec, fault, opening, wanted_until: Duration::ZERO, is_wedged: false }
    }

    pub(crate) fn handle_request(&mut self, now: Duration, is_wanted: bool) {
        if self.fault != DoorFault::Silent {
            self.wanted_until = if is_wanted { now + HOLD } else { now };
        }
    }

    pub(crate) fn wedge(&mut self, is_wedged: bool) {
        self.is_wedged = is_wedged;
        self.opening = if is_wedged { Opening::WIDE } else { Opening::default() };
    }

    pub(crate) fn report(&self) -> Option<DoorState> {
        (self.fault != DoorFault::Silent).then(|| self.opening.state())
    }

    /// Moves on by one step, and returns the leaves that moved.
    pub(crate) fn step(&mut self, now: Duration) -> Vec<Segment> {
        let usual_s = if self.spec.kind == DoorKind::Sliding { SLIDING_S } else { SWINGING_S };
        let share = match self.fault {
            DoorFault::Stuck => 0.0,
            DoorFault::Slow => STEP.as_secs_f64() / (usual_s * SLOWNESS),
            DoorFault::None | DoorFault::Silent => STEP.as_secs_f64() / usual_s,
        };
        let before = self.opening;
        self.opening.advance(self.is_wedged || now < self.wanted_until, share);
        if self.opening == before { Vec::new() } else { self.leaves() }
    }

    pub(crate) fn faces(&self) -> impl Iterator<Item = Face> {
        self.leaves().into_iter().map(|leaf| leaves::face(leaf, SHADE))
    }

    fn leaves(&self) -> Vec<Segment> {
        match self.spec.kind {
            DoorKind::Sliding => self.opening.sliding(self.spec.doorway()),
            DoorKind::Swinging | DoorKind::Manual => self.opening.swinging(self.spec.doorway()),
        }
    }
}
