//! González et al.'s comparison: a blimp takes off, holds 1 m for a minute, cruises to a wall and lands.

use std::sync::Arc;

pub use companions::Controller;
use companions::{BlimpSettings, Companion, Settings};
use geometry::Pose;
use model::{Outcome, Plan, Purpose, Task};
use sim::{BlimpSpec, CompanionSpec, Scene, Simulation, WorldError};

/// The world. The blimp starts in the middle, since it has no sensor for what a draught may carry it back into.
pub const HALL: &str = "rooms = [{ from = [-20, -2], to = [20, 2], walls = 'plain' }]";
/// The height that it is to hold.
pub const HEIGHT_M: f64 = 1.0;
const HOLDING_S: f64 = 60.0;

/// What really happened in one flight.
#[derive(Debug)]
pub struct Flight {
    /// The height at each step.
    pub heights_m: Vec<f64>,
    /// The root mean square of its error, over the minute after the take-off.
    pub rms_m: Option<f64>,
    /// The least air between it and a wall.
    pub least_gap_m: f64,
    /// Why a task failed. It then lands.
    pub failure: Option<String>,
}

/// Flies once in the [`HALL`].
pub fn fly(
    hall: &Arc<Scene>,
    controller: Controller,
    draught: bool,
    seed: u64,
) -> Result<Flight, WorldError> {
    let mut simulation = Simulation::new(hall.clone(), seed);
    let blimp = simulation
        .add_companion(&CompanionSpec::Blimp(BlimpSpec::in_draught(draught)), Pose::default())?;
    let mut pilot = Companion::new(Settings::Blimp(BlimpSettings { controller }));
    let mut flight = Flight { heights_m: Vec::new(), rms_m: None, least_gap_m: 0.0, failure: None };
    let mut step = |pilot: &mut Companion, flight: &mut Flight| {
        let thrust = pilot.step(simulation.now(), simulation.samples(blimp), true);
        simulation.push(blimp, thrust);
        simulation.step();
        let truth = simulation.truth(blimp);
        flight.heights_m.push(truth.height_m);
        flight.least_gap_m = truth.least_gap_m.unwrap_or_default();
        pilot.report().outcome().cloned()
    };
    (0..10).for_each(|_| _ = step(&mut pilot, &mut flight));

    let hover = Task::Hover { height_m: HEIGHT_M, seconds: HOLDING_S };
    for (id, task) in (1..).zip([
        Task::TakeOff(HEIGHT_M),
        hover.clone(),
        Task::Cruise(Task::USUAL_STAND_OFF_M),
        Task::Land,
    ]) {
        if flight.failure.is_some() && task != Task::Land {
            continue;
        }
        let (first, is_measured) = (flight.heights_m.len(), task == hover);
        pilot.handle_plan(Some(&Plan { id, ..Plan::new(Purpose::Task(task)) }));
        if let Some(Outcome::Failed(why)) =
            std::iter::repeat_with(|| step(&mut pilot, &mut flight)).flatten().next()
        {
            flight.failure.get_or_insert(why);
        }
        if is_measured {
            flight.rms_m = crate::company::root_mean_square(
                flight.heights_m[first..].iter().map(|it| it - HEIGHT_M),
            );
        }
    }
    Ok(flight)
}
