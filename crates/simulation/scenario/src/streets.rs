//! An operator who measures a world's squares out and enters its streets of tape.

use dispatch::Dispatcher;
use geometry::Pose;
use layout::Route;
use model::RouteId;
use rand::RngExt;
use sim::World;

use crate::teaching::{Track, evenly};
use crate::{Random, ScenarioError};

/// Streets are numbered from here, apart from taught and drawn routes.
const FIRST_STREET: u64 = 1 << 33;
/// The most by which a tape measure and an eye misplace a square.
const ERROR_M: f64 = 0.03;
const ERROR_RAD: f64 = 0.03;

pub(crate) fn enter(
    world: &World,
    dispatcher: &mut Dispatcher,
    random: &mut Random,
) -> Result<Vec<Track>, ScenarioError> {
    for place in world.places.iter().filter(|place| place.square.is_some()) {
        let [x, y, yaw] =
            [ERROR_M, ERROR_M, ERROR_RAD].map(|most| random.random_range(-most..most));
        dispatcher.edit_site().pin_place(
            place.name.clone(),
            place.kind,
            place.pose() * Pose::new(x, y, yaw),
        )?;
        dispatcher.edit_site().set_square(place.name.clone(), place.square)?;
    }
    let streets = world.tapes.iter().flat_map(|[a, b]| [[a, b], [b, a]]);
    let enter = |(id, [from, to]): (u64, [&model::Name; 2])| {
        let shape = dispatcher.state().street(from, to)?;
        let route = Route::new(
            RouteId(id),
            Route::usual_name(from, to)?,
            [from.clone(), to.clone()],
            shape,
        );
        dispatcher.edit_site().draw_route(route.clone(), false)?;
        let ends = [world.place(from)?, world.place(to)?].map(|place| place.pose().position());
        Ok(Track { route, points: evenly(&ends) })
    };
    (FIRST_STREET..).zip(streets).map(enter).collect()
}
