//! A lift that serves one session at a time. It has no queue: the first caller has the car, and others are not heard.
//! Its doors have no safety edge, so that a robot in their way is struck and counted.

use std::time::Duration;

use geometry::{Point, Segment};
use model::{DoorState, LiftCall, LiftMode, LiftReport, Name, RideStage};
use serde::Deserialize;

use super::WorldLift;
use super::leaves::{self, Opening};
use crate::STEP;
use crate::person::Person;
use crate::scene::Face;

/// Metres a second, as in a low building.
const SPEED: f64 = 1.0;
/// What starting and levelling add to each trip.
const STOPPING_S: f64 = 3.0;
/// Seconds from shut to open.
const DOORS_S: f64 = 2.0;
/// A session ends when its call is not repeated for this long.
const LEASE: Duration = Duration::from_secs(10);
/// The doors stay open for this long after a session.
const DWELL: Duration = Duration::from_secs(2);
/// A lift that has forgotten its session hears no call for this long.
const FORGETTING: Duration = Duration::from_secs(8);
/// The landing's doors are this far outside the car's.
const SILL_M: f64 = 0.04;
const CAR_DOOR_SHADE: f32 = 0.6;
const LANDING_DOOR_SHADE: f32 = 0.4;
/// The session that a busy lift reports.
const STRANGER: &str = "another-user";

/// What is wrong with a lift.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LiftFault {
    /// Nothing.
    #[default]
    None,
    /// Once it is free, it reports somebody else's session and drops every call.
    Busy,
    /// It forgets its session when its doors are next open where it is wanted, once.
    Forgetful,
    /// It next comes to be boarded with people in it, who stay until its doors have shut again.
    Full,
    /// It drops its calls, goes to its first landing, and opens.
    Fire,
    /// It neither hears nor answers.
    Silent,
}

/// What a lift has done in a step that matters to robots.
pub(crate) enum Move {
    /// These leaves have moved, on a floor.
    Leaves(Name, Vec<Segment>),
    /// The car has left this doorway of a floor.
    Left(Name, Segment),
    /// The car has come from one floor to another.
    Arrived { car: WorldLift, from: Name, to: Name },
}

#[derive(Debug)]
pub(crate) struct Lift {
    pub(crate) spec: WorldLift,
    pub(crate) fault: LiftFault,
    /// Of each landing.
    elevations_m: Vec<f64>,
    /// The landing at which the car stands, or last stood.
    landing: usize,
    /// The landing that it is bound for, and when it will be there.
    trip: Option<(usize, Duration)>,
    opening: Opening,
    open_until: Duration,
    /// The call that has the car, and when that runs out.
    session: Option<(LiftCall, Duration)>,
    deaf_until: Duration,
    is_full: bool,
    is_wedged: bool,
}

impl Lift {
    pub(crate) fn new(spec: WorldLift, elevations_m: Vec<f64>) -> Self {
        Self {
            spec,
            fault: LiftFault::None,
            elevations_m,
            landing: 0,
            trip: None,
            opening: Opening::default(),
            open_until: Duration::ZERO,
            session: None,
            deaf_until: Duration::ZERO,
            is_full: false,
            is_wedged: false,
        }
    }

    /// Takes a call, or with `None` ends the session.
    pub(crate) fn handle_call(&mut self, now: Duration, call: Option<&LiftCall>) {
        if matches!(self.fault, LiftFault::Silent | LiftFault::Fire) || now < self.deaf_until {
            return;
        }
        let Some(call) = call else { return self.session = None };
        let is_heard = match &self.session {
            Some((held, _)) => held.session == call.session,
            None => self.fault != LiftFault::Busy,
        };
        if is_heard && [&call.from, &call.to].iter().all(|floor| self.landing_at(floor).is_some()) {
            self.session = Some((call.clone(), now + LEASE));
        }
    }

    /// Has the car stand open at a floor, or with `None` shut where it is, at once.
    pub(crate) fn wedge(&mut self, floor: Option<&Name>) {
        let landing = floor.and_then(|floor| self.landing_at(floor.as_str()));
        (self.is_wedged, self.trip) = (landing.is_some(), None);
        self.landing = landing.unwrap_or(self.landing);
        self.opening = if self.is_wedged { Opening::WIDE } else { Opening::default() };
    }

    pub(crate) fn report(&self) -> Option<LiftReport> {
        let stranger = (self.fault == LiftFault::Busy).then(|| STRANGER.to_owned());
        (self.fault != LiftFault::Silent).then(|| LiftReport {
            floor: self.trip.is_none().then(|| self.floor().to_string()),
            doors: self.opening.state(),
            session: self.session.as_ref().map(|(call, _)| call.session.clone()).or(stranger),
            mode: if self.fault == LiftFault::Fire { LiftMode::Fire } else { LiftMode::InService },
            is_full: self.is_full,
        })
    }

    /// Moves on by one step.
    pub(crate) fn step(&mut self, now: Duration) -> Option<Move> {
        self.session.take_if(|(_, until)| now >= *until || self.fault == LiftFault::Fire);
        if let Some((landing, due)) = self.trip {
            return (now >= due).then(|| self.arrive(landing));
        }
        let wanted = self.wanted();
        if wanted == Some(self.landing) {
            self.open_until = now + DWELL;
            self.misbehave(now);
        }
        let before = self.opening;
        self.opening.advance(now < self.open_until, STEP.as_secs_f64() / DOORS_S);
        if self.opening != before {
            return Some(Move::Leaves(self.floor().clone(), self.opening.sliding(self.doorway()?)));
        }
        if self.opening.state() != DoorState::Closed {
            return None;
        }
        self.is_full = false;
        let landing = wanted?;
        let height_m = (self.elevations_m[landing] - self.elevations_m[self.landing]).abs();
        self.trip = Some((landing, now + Duration::from_secs_f64(STOPPING_S + height_m / SPEED)));
        Some(Move::Left(self.floor().clone(), self.doorway()?))
    }

    /// Its doors, and the people in it, as seen on a floor.
    pub(crate) fn faces(&self, floor: &Name) -> Vec<Face> {
        let Some(inner) = self.spec.doorway(floor) else { return Vec::new() };
        let is_here = self.floor() == floor;
        let opening = if is_here { self.opening } else { Opening::default() };
        let outwards = -(inner.to - inner.from).normalize().perp() * SILL_M;
        let outer = Segment::new(inner.from + outwards, inner.to + outwards);
        let doors = [(inner, CAR_DOOR_SHADE), (outer, LANDING_DOOR_SHADE)].into_iter().flat_map(
            |(line, shade)| {
                opening.sliding(line).into_iter().map(move |it| leaves::face(it, shade))
            },
        );
        let people = [[0.5, 0.4], [0.5, -0.4], [-0.5, 0.4], [-0.5, -0.4]]
            .into_iter()
            .filter(|_| is_here && self.is_full)
            .map(|spot| self.spec.pose() * (Point::from(spot) * self.spec.half_size()))
            .filter_map(|at| Person::new(vec![at], 0.0));
        doors.chain(people.flat_map(|person| person.faces())).collect()
    }

    /// The landing at which the car should stand open.
    fn wanted(&self) -> Option<usize> {
        match self.fault {
            _ if self.is_wedged => Some(self.landing),
            LiftFault::Fire => Some(0),
            _ => self.landing_at(self.session.as_ref()?.0.floor()),
        }
    }

    /// Plays out the faults that wait for the car to be where it is wanted.
    fn misbehave(&mut self, now: Duration) {
        let stage = self.session.as_ref().map(|(call, _)| call.stage);
        match (self.fault, self.opening.state()) {
            (LiftFault::Full, DoorState::Closed) if stage == Some(RideStage::Boarding) => {
                (self.is_full, self.fault) = (true, LiftFault::None);
            }
            (LiftFault::Forgetful, DoorState::Open) => {
                (self.session, self.fault) = (None, LiftFault::None);
                self.deaf_until = now + FORGETTING;
            }
            _ => {}
        }
    }

    fn arrive(&mut self, landing: usize) -> Move {
        let from = self.floor().clone();
        (self.landing, self.trip) = (landing, None);
        Move::Arrived { car: self.spec.clone(), from, to: self.floor().clone() }
    }

    fn floor(&self) -> &Name {
        &self.spec.landings[self.landing].floor
    }

    fn doorway(&self) -> Option<Segment> {
        self.spec.doorway(self.floor())
    }

    fn landing_at(&self, floor: &str) -> Option<usize> {
        self.spec.landings.iter().position(|landing| landing.floor.as_str() == floor)
    }
}
