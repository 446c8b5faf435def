//! A lift that people use too, and the faults of one.

use geometry::Point;
use model::{DoorState, LiftCall, LiftMode, LiftReport, Millis};

/// A session ends this long after it was last asked for.
const LEASE: Millis = 15_000;
const DOORS_S: f64 = 2.0;
/// Its doors do not close while a robot is this near to them.
pub(crate) const SENSOR_M: f64 = 0.4;
/// Outside a session, its doors stay open this long, and it then goes on to the next floor.
const DWELL: Millis = 8000;

/// One floor of a lift.
#[derive(Debug, Clone)]
pub(crate) struct Stop {
    pub(crate) label: String,
    pub(crate) car: Point,
    pub(crate) sill: Point,
}

/// A lift that the coordinator calls and hears of, and nothing more. Outside a session it keeps going from floor to floor.
#[derive(Debug, Clone)]
pub struct FakeLift {
    /// How long it takes from one floor to the next.
    pub storey_s: f64,
    /// Whether it says that it has some other session, and drops every call.
    pub is_busy: bool,
    /// Whether people fill the car, and whether it can tell.
    pub is_full: bool,
    #[allow(missing_docs, reason = "as above")]
    pub has_load_sensor: bool,
    /// Whether it drops its calls, and goes to the main floor and stays open there.
    pub is_recalled: bool,
    /// Whether it has no doors, and so says that they are open wherever it stands.
    pub has_no_doors: bool,
    /// Whether it stays where it is outside a session.
    pub is_idle: bool,
    /// Until when nothing passes between it and the coordinator.
    pub cut_until: Millis,
    /// The session that it has taken, and when that lapses.
    pub(crate) session: Option<(String, Millis)>,
    pub(crate) stops: Vec<Stop>,
    /// In floors.
    height: f64,
    goal: usize,
    opening: f64,
    dwells_until: Millis,
}

impl FakeLift {
    pub(crate) fn new(stops: Vec<Stop>) -> Self {
        Self {
            storey_s: 4.0,
            is_busy: false,
            is_full: false,
            has_load_sensor: true,
            is_recalled: false,
            has_no_doors: false,
            is_idle: false,
            cut_until: 0,
            session: None,
            stops,
            height: 0.0,
            goal: 0,
            opening: 0.0,
            dwells_until: 0,
        }
    }

    /// The floor that it is at or nearest to.
    pub fn floor(&self) -> usize {
        self.height.round() as usize
    }

    /// The floor at which its doors stand open.
    pub fn open_at(&self) -> Option<usize> {
        (self.opening >= 1.0).then(|| self.floor())
    }

    /// Whether it is between two floors.
    pub fn is_moving(&self) -> bool {
        self.height.fract() != 0.0
    }

    /// Whether it has a robot's session.
    pub fn has_session(&self) -> bool {
        self.session.is_some()
    }

    /// Drops its session, as when its controller restarts.
    pub fn forget_session(&mut self) {
        self.session = None;
    }

    pub(crate) fn handle_call(&mut self, now: Millis, call: Option<&LiftCall>) {
        if now < self.cut_until {
            return;
        }
        let call = call.filter(|_| !self.is_busy && !self.is_recalled);
        self.session = call.map(|call| (call.session.clone(), now + LEASE));
        let wanted =
            call.and_then(|call| self.stops.iter().position(|it| it.label == call.floor()));
        self.goal = wanted.unwrap_or(self.goal);
    }

    pub(crate) fn report(&self) -> LiftReport {
        let busy = self.is_busy.then(|| "someone else".to_owned());
        LiftReport {
            floor: (!self.is_moving()).then(|| self.stops[self.floor()].label.clone()),
            doors: match self.opening {
                _ if self.has_no_doors => DoorState::Open,
                ..=0.0 => DoorState::Closed,
                1.0.. => DoorState::Open,
                _ => DoorState::Moving,
            },
            session: busy.or(self.session.clone().map(|(session, _)| session)),
            mode: if self.is_recalled { LiftMode::Fire } else { LiftMode::InService },
            is_full: self.is_full && self.has_load_sensor,
        }
    }

    pub(crate) fn step(&mut self, now: Millis, seconds: f64, robots: &[Point]) {
        self.session.take_if(|(_, until)| now >= *until || self.is_recalled);
        if self.is_recalled {
            self.goal = 0;
        } else if self.session.is_some() || self.opening < 1.0 {
            self.dwells_until = now + DWELL;
        } else if now >= self.dwells_until && !self.is_idle {
            self.goal = (self.floor() + 1) % self.stops.len();
        }
        let sill = self.stops[self.floor()].sill;
        let is_obstructed =
            self.opening > 0.0 && robots.iter().any(|it| it.distance(sill) < SENSOR_M);
        let change = if self.has_no_doors { 1.0 } else { seconds / DOORS_S };
        if self.height == self.goal as f64 || is_obstructed {
            self.opening = (self.opening + change).min(1.0);
        } else if self.opening > 0.0 {
            self.opening = (self.opening - change).max(0.0);
        } else {
            let (left, reach) = (self.goal as f64 - self.height, seconds / self.storey_s);
            self.height = if left.abs() <= reach {
                self.goal as f64
            } else {
                self.height + reach.copysign(left)
            };
        }
    }
}
