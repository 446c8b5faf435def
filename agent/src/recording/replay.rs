//! A new pilot that is given a run's inputs.
//!
//! From a run's start it gives the very same commands. If earlier inputs are missing, it cannot know how the robot came
//! to be where it is. It then stands, or is driven by hand, until the robot next sets off along a route, for which
//! the recording has all that matters.

use behaviours::{Pilot, Settings};
use geometry::Twist;
use model::{Activity, Bearings, Body, Line, Order, Readings};
use proto::v1::recorded_input::{Departure, Input as Recorded};
use tonic::Status;
use wire::FromWire;

use super::record::{unpack_departure, unpack_input};
use super::routes::RecordedRoutes;
use crate::input::Input;

/// A pilot needs this many steps of readings to place pictures and to filter its sonars.
const WARMING_UP: usize = 6;

/// What a pilot that lacks earlier inputs knows so far.
#[derive(Debug, Default)]
struct CatchingUp {
    steps: usize,
    /// Whether every order that still has an effect has come since.
    knows_its_orders: bool,
    bearings: Option<Bearings>,
}

pub(super) struct Replay {
    pilot: Pilot,
    routes: RecordedRoutes,
    catching_up: Option<CatchingUp>,
    has_missed_inputs: bool,
}

impl Replay {
    pub(super) fn new(body: Body, settings: Settings) -> Self {
        let routes = RecordedRoutes::new(settings.follower);
        Self {
            pilot: Pilot::new(body, settings),
            routes,
            catching_up: None,
            has_missed_inputs: false,
        }
    }

    /// Some inputs are missing here.
    pub(super) fn miss_inputs(&mut self) {
        self.pilot.forget_work();
        (self.catching_up, self.has_missed_inputs) = (Some(CatchingUp::default()), true);
    }

    /// The pilot's command, unless it cannot be expected to be the recorded one. `activity` is the recorded pilot's.
    pub(super) fn step(
        &mut self,
        readings: &Readings,
        activity: Option<Activity>,
    ) -> Option<Twist> {
        let command = self.pilot.step(readings);
        let Some(known) = &mut self.catching_up else { return Some(command) };
        known.steps += 1;
        match activity? {
            Activity::Manual | Activity::Teaching => known.knows_its_orders.then_some(command),
            Activity::Following | Activity::Searching => {
                known.knows_its_orders = false;
                None
            }
            standing @ (Activity::Idle | Activity::Stopped) => {
                let knew =
                    std::mem::replace(&mut known.knows_its_orders, known.steps >= WARMING_UP);
                if !knew || standing != self.pilot.activity() {
                    self.pilot.forget_work();
                    _ = self.pilot.handle_order(if standing == Activity::Idle {
                        Order::Release
                    } else {
                        Order::Stop
                    });
                }
                knew.then_some(command)
            }
        }
    }

    /// Once inputs have been missed, one that needs those is no error.
    pub(super) fn give(&mut self, message: Recorded) -> Result<(), Status> {
        match self.try_to_give(message) {
            Err(_) if self.catching_up.is_some() => {}
            Err(_) if self.has_missed_inputs => self.miss_inputs(),
            given => given?,
        }
        Ok(())
    }

    fn try_to_give(&mut self, message: Recorded) -> Result<(), Status> {
        let message = match message {
            Recorded::Views(chunk) => return self.routes.take_chunk(chunk),
            Recorded::Line(line) => {
                return Line::from_wire(line).map(|it| self.routes.take_line(&it));
            }
            Recorded::Departure(departure) => return self.rejoin(departure),
            other => other,
        };
        match (
            unpack_input(message, |id, looks| self.routes.course(id, &looks))?,
            &mut self.catching_up,
        ) {
            (Some(Input::Bearings(bearings)), Some(known)) => known.bearings = Some(bearings),
            (Some(Input::Assignment(_)), Some(_)) | (None, _) => {}
            // An order that is refused now was refused then.
            (Some(input), _) => _ = input.give_to(&mut self.pilot),
        }
        Ok(())
    }

    fn rejoin(&mut self, mut departure: Departure) -> Result<(), Status> {
        if self.catching_up.as_ref().is_none_or(|known| known.steps < WARMING_UP) {
            return Ok(());
        }
        let photo = departure.photo.take();
        self.pilot.rejoin(unpack_departure(departure, |id, looks| self.routes.course(id, &looks))?);
        let bearings = self.catching_up.take().and_then(|known| known.bearings);
        bearings.into_iter().for_each(|bearings| self.pilot.handle_bearings(bearings));
        photo.map_or(Ok(()), |photo| self.try_to_give(Recorded::Photo(photo)))
    }
}
