//! A sketch's doors and lifts between the dispatcher and the fake robots, and the guarantees about them.

use std::collections::BTreeMap;

use dispatch::Dispatcher;
use geometry::Point;
use layout::Lift;
use model::{DoorState, Millis, Name, Now, RouteId};

use crate::fake_lift::{SENSOR_M, Stop};
use crate::{FakeDoor, FakeLift, Sketch, Violation};

/// A robot with a grant may find a door or lift shut for this long after a fault of that device.
const AFTERMATH: Millis = 30_000;

/// A robot or a vehicle, as doors and lifts meet it.
pub(crate) trait Passenger {
    /// Its middle, and then any ends that it has.
    fn points(&self) -> Vec<Point>;
    /// Moves it up some floors, or down, without its knowing.
    fn carry(&mut self, floors: f64);
    /// The shut spot that stands in its way.
    fn blocked_by(&self) -> Option<Point>;
    /// Whether it is on the floor that it believes.
    fn is_on_its_floor(&self) -> bool;
}

/// The doors and lifts, by name.
#[derive(Debug, Default)]
pub struct FakeBuilding {
    #[allow(missing_docs, reason = "the name says it")]
    pub doors: BTreeMap<Name, FakeDoor>,
    #[allow(missing_docs, reason = "the name says it")]
    pub lifts: BTreeMap<Name, FakeLift>,
    /// When each lift last let its session down.
    failed_at: BTreeMap<Name, Millis>,
}

impl FakeBuilding {
    pub(crate) fn new(sketch: &Sketch) -> Result<Self, Violation> {
        let door = |(name, &(at, is_manual)): (&Name, _)| {
            (name.clone(), FakeDoor::new(sketch.point(at), is_manual))
        };
        let stop = |(floor, way_in): (usize, &RouteId)| {
            let route = &sketch.routes[way_in];
            let [car, sill] =
                [0.0, Lift::USUAL_SILL_M].map(|m| sketch.point(route.at(route.shape.length_m - m)));
            Ok(Stop { label: Sketch::floor_name(floor)?.to_string(), car, sill })
        };
        let mut building =
            Self { doors: sketch.doors.iter().map(door).collect(), ..Self::default() };
        for (name, ways_in) in &sketch.lifts {
            let stops = ways_in.iter().enumerate().map(stop).collect::<Result<_, Violation>>()?;
            building.lifts.insert(name.clone(), FakeLift::new(stops));
        }
        Ok(building)
    }

    /// Whether a point is in the doorway of a door or a lift, or in a car.
    pub fn is_in_a_passage(&self, at: Point) -> bool {
        let mut stops = self.lifts.values().flat_map(|lift| &lift.stops);
        self.doors.values().any(|door| door.at.distance(at) < layout::Door::USUAL_SWING_M)
            || stops.any(|stop| stop.car.distance(at) < Lift::USUAL_SILL_M + SENSOR_M)
    }

    /// Passes the dispatcher's requests on, lets some seconds pass, and tells it what has come of that.
    pub(crate) fn step(
        &mut self,
        dispatcher: &mut Dispatcher,
        now: Now,
        seconds: f64,
        robots: &mut [&mut dyn Passenger],
    ) -> Result<(), Violation> {
        let (time, points) =
            (now.monotonic, Vec::from_iter(robots.iter().flat_map(|robot| robot.points())));
        for (name, door) in &mut self.doors {
            if dispatcher.door(name)?.is_wanted {
                door.handle_request(time);
            }
            door.step(time, seconds, &points);
            if time >= door.cut_until && !door.is_manual {
                dispatcher.handle_door(now, name, Ok(door.state()))?;
            }
        }
        for (name, lift) in &mut self.lifts {
            let (call, before) = (dispatcher.lift(name)?.call, lift.floor());
            lift.handle_call(time, call.as_ref());
            lift.step(time, seconds, &points);
            let is_inside = |at: Point| at.distance(lift.stops[before].car) < Lift::USUAL_SILL_M;
            for robot in robots.iter_mut().filter(|robot| is_inside(robot.points()[0])) {
                robot.carry(lift.floor() as f64 - before as f64);
            }
            if lift.is_full || time < lift.cut_until || (call.is_some() && !lift.has_session()) {
                self.failed_at.insert(name.clone(), time);
            }
            if time >= lift.cut_until {
                dispatcher.handle_lift(now, name, Ok(lift.report()))?;
            }
        }
        Ok(())
    }

    /// The spots that no robot can pass now.
    pub(crate) fn shut(&self) -> Vec<Point> {
        let doors = self.doors.values().filter(|door| door.state() != DoorState::Open);
        let sills = self.lifts.values().flat_map(|lift| {
            let is_shut = |floor: usize| lift.open_at() != Some(floor) || lift.is_full;
            lift.stops
                .iter()
                .enumerate()
                .filter(move |(floor, _)| is_shut(*floor))
                .map(|(_, it)| it.sill)
        });
        doors.map(|door| door.at).chain(sills).collect()
    }

    /// Checks that a robot runs into nothing shut, is in no lift that it does not hold, and comes out on the floor that
    /// it believes.
    pub(crate) fn check(
        &self,
        dispatcher: &Dispatcher,
        now: Millis,
        name: &Name,
        robot: &dyn Passenger,
    ) -> Result<(), Violation> {
        let fault =
            |device: &Name, what| Err(Violation::Passage(name.clone(), what, device.clone()));
        for (door, FakeDoor { at, cut_until, .. }) in &self.doors {
            if robot.blocked_by() == Some(*at) && (*cut_until == 0 || now > cut_until + AFTERMATH) {
                return fault(door, "was let drive at the shut door");
            }
        }
        let (middle, mut is_in_a_lift) = (robot.points()[0], false);
        for (lift, FakeLift { stops, .. }) in &self.lifts {
            let is_excused = self.failed_at.get(lift).is_some_and(|then| now <= then + AFTERMATH);
            if stops.iter().any(|stop| robot.blocked_by() == Some(stop.sill)) && !is_excused {
                return fault(lift, "was let drive at the shut lift");
            }
            let is_inside =
                stops.iter().any(|it| it.car.distance(middle) < Lift::USUAL_SILL_M + 0.1);
            if is_inside && dispatcher.state().sessions.get(lift).is_none_or(|it| it.robot != *name)
            {
                return fault(lift, "does not hold, but is in, the lift");
            }
            is_in_a_lift |= is_inside;
        }
        let is_on_its_floor = robot.is_on_its_floor() || is_in_a_lift;
        is_on_its_floor.then_some(()).ok_or_else(|| Violation::WrongFloor(name.clone()))
    }
}
