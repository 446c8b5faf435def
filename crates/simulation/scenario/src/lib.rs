//! A whole fleet in seeded lock-step.
//!
//! A run teaches a world's routes with one simulated robot, then lets others carry out missions on
//! them. It joins the same pilot and dispatcher that the services run, without the network, and is the
//! only code that holds both them and the simulator's truth.

pub mod attention;
mod building;
mod cast;
mod company;
mod days;
mod examples;
mod expect;
mod figures;
mod file;
mod fleet;
mod fleet_watch;
pub mod flight;
mod floor_maps;
mod floor_watch;
mod headway;
pub mod imported;
pub mod lights;
mod maps;
mod memory;
pub mod mistakes;
mod network;
mod observer;
mod off_route_watch;
mod photos;
mod report_watch;
mod routes;
mod script;
mod sighting;
mod spot;
pub mod squares;
mod streets;
mod teaching;
mod tutor;
mod vehicles;
pub mod voyage;

use std::sync::Arc;

pub use cast::Cast;
pub use days::Days;
pub use examples::{Training, train_avoider};
pub use expect::Expectations;
pub use figures::{Figures, Run};
pub use file::Scenario;
use rand::{RngExt, SeedableRng};
pub use sighting::way_to_being_sure;
use sim::{Scene, World};

/// Gives the same numbers on every platform.
type Random = rand::rngs::Xoshiro256PlusPlus;

/// Is handed each control step to run, and may time it.
pub type Stopwatch<'a> = dyn FnMut(&mut dyn FnMut()) + 'a;

/// Why a scenario cannot be run.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum ScenarioError {
    #[error(transparent)]
    World(#[from] sim::WorldError),
    #[error(transparent)]
    Refused(#[from] dispatch::Refusal),
    #[error("the world has no route from \"{0}\" to \"{1}\"")]
    NoSuchRoute(model::Name, model::Name),
    #[error("the route from \"{0}\" to \"{1}\" could not be taught: {2}")]
    Teaching(model::Name, model::Name, String),
    #[error(transparent)]
    Name(#[from] model::BadName),
    #[error(transparent)]
    Order(#[from] behaviours::Refusal),
    #[error(transparent)]
    Calibration(#[from] behaviours::CalibrationError),
    #[error(transparent)]
    Memory(#[from] sdm::Error),
    #[error(transparent)]
    Map(#[from] atlas::TooLarge),
    #[error(transparent)]
    Lights(#[from] ceiling::Unusable),
    #[error("the route from \"{0}\" to \"{1}\" could not be drawn: {2}")]
    Drawing(model::Name, model::Name, atlas::BadLine),
    #[error("the photo \"{0}\" is refused: {1}")]
    Photo(model::Name, String),
    #[error(transparent)]
    Vehicle(#[from] drill::Violation),
    #[error("{0}")]
    Invalid(&'static str),
}

/// Runs a scenario in its world. The same seed gives the same run.
pub fn run(
    scenario: &Scenario,
    world: &World,
    scene: &Arc<Scene>,
    seed: u64,
    stopwatch: &mut Stopwatch,
) -> Result<Run, ScenarioError> {
    let Cast { teacher, robots, .. } = Cast::new(scenario, world, seed)?;
    // Another stream of numbers than the cast's.
    let mut random = Random::seed_from_u64(!seed);
    let others =
        scenario.other_teachers.iter().map(|other| other.with_fault_signs(|| random.random()));
    let teachers: Vec<_> = teacher.map(|teacher| teacher.spec).into_iter().chain(others).collect();
    let inside = robots.first().map(|robot| robot.pose.position()).unwrap_or_default();
    let mut maps = maps::Maps::new(scenario.map, scene, inside);
    if let Some(building) = &scenario.imported {
        let delay = std::time::Duration::from_secs_f64(scenario.map_delay_s);
        maps.floors = floor_maps::FloorMaps::new(&building.levels, delay);
    }
    let lessons = teaching::teach(scenario, &teachers, world, scene, &mut maps, random.random())?;
    fleet::Fleet::new(scenario, world, scene, lessons, maps, robots, &mut random)?
        .run(stopwatch, random.random())
}
