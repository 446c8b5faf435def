//! A door with a motor or a person to open it, and the faults of one.

use geometry::Point;
use model::{DoorState, Millis};

/// A door closes by itself this long after it was last asked for, and does not while a robot is this near.
const LEASE: Millis = 3000;
const SENSOR_M: f64 = 0.7;

/// A door that the coordinator asks and hears of, and nothing more.
#[derive(Debug, Clone)]
pub struct FakeDoor {
    /// How long it takes to open.
    pub opening_s: f64,
    /// Whether it stays shut once it is.
    pub is_stuck: bool,
    /// Until when nothing passes between it and the coordinator.
    pub cut_until: Millis,
    pub(crate) at: Point,
    pub(crate) is_manual: bool,
    /// From 0 for shut to 1 for open.
    opening: f64,
    held_until: Millis,
}

impl FakeDoor {
    pub(crate) fn new(at: Point, is_manual: bool) -> Self {
        Self {
            opening_s: 2.0,
            is_stuck: false,
            cut_until: 0,
            at,
            is_manual,
            opening: 0.0,
            held_until: 0,
        }
    }

    /// What it is doing.
    pub fn state(&self) -> DoorState {
        match self.opening {
            ..=0.0 => DoorState::Closed,
            1.0.. => DoorState::Open,
            _ => DoorState::Moving,
        }
    }

    /// Has a person open it, and hold it for some time.
    pub fn open_by_hand(&mut self, until: Millis) {
        (self.opening, self.held_until) = (1.0, until);
    }

    pub(crate) fn handle_request(&mut self, now: Millis) {
        if now >= self.cut_until && (!self.is_manual || self.opening > 0.0) {
            self.held_until = self.held_until.max(now + LEASE);
        }
    }

    pub(crate) fn step(&mut self, now: Millis, seconds: f64, robots: &[Point]) {
        let is_occupied =
            self.opening > 0.0 && robots.iter().any(|it| it.distance(self.at) < SENSOR_M);
        let opens =
            (now < self.held_until || is_occupied) && !(self.is_stuck && self.opening == 0.0);
        let change = seconds / self.opening_s;
        self.opening = (self.opening + if opens { change } else { -change }).clamp(0.0, 1.0);
    }
}
