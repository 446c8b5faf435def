//! Recording the examples that the neural avoider learns from, and training it on them.
//!
//! Güzel and Bicker recorded left and right turns away from obstacles. Here a scripted demonstrator
//! stands in for the driver: it turns as little as it can while leaving a lane of free floor ahead.

use std::sync::Arc;

use behaviours::{Example, Network};
use geometry::{Point, Pose};
use model::Scan;
use rand::{RngExt, SeedableRng};
use sim::{Event, RobotSpec, Scene, Simulation, World};

use crate::{Random, ScenarioError};

const EPOCHS: u32 = 1500;
/// The lane that the demonstrator wants: its length, and half its width.
const LANE_M: Point = Point::new(0.9, 0.36);
const HEADING_STEP_RAD: f64 = 0.05;

/// A network, and how far off it is for the examples that it learnt and for as many fresh ones.
#[derive(Debug)]
pub struct Training {
    /// The weights.
    pub network: Network,
    /// The mean error in heading on the examples that it learnt.
    pub learnt_error_rad: f64,
    /// The same on examples that it has not seen.
    pub fresh_error_rad: f64,
}

/// Sets a robot with a laser down before boxes, along a world's routes, and learns how to turn away.
pub fn train_avoider(
    world: &World,
    scene: &Arc<Scene>,
    count: usize,
    seed: u64,
) -> Result<Training, ScenarioError> {
    let mut random = Random::seed_from_u64(seed);
    let (learnt, fresh) =
        (record(world, scene, count, &mut random)?, record(world, scene, count, &mut random)?);
    let network = Network::train(&learnt, EPOCHS, || random.random_range(-1.0..1.0));
    let error = |examples: &[Example]| {
        examples
            .iter()
            .map(|example| (network.heading_rad(&example.inputs) - example.heading_rad).abs())
            .sum::<f64>()
            / count as f64
    };
    Ok(Training { learnt_error_rad: error(&learnt), fresh_error_rad: error(&fresh), network })
}

fn record(
    world: &World,
    scene: &Arc<Scene>,
    count: usize,
    random: &mut Random,
) -> Result<Vec<Example>, ScenarioError> {
    let legs = world.legs()?;
    if legs.is_empty() {
        return Err(ScenarioError::Invalid("the world needs a route to record examples along"));
    }
    let mut simulation = Simulation::new(scene.clone(), random.random());
    let robot = simulation.add_robot(&RobotSpec::with_laser(), Pose::default())?;
    let mut example = || {
        let leg = legs[random.random_range(0..legs.len())];
        let at = leg.at(random.random());
        let pose = Pose::new(at.x, at.y, (leg.to - leg.from).to_angle())
            * Pose::new(0.0, random.random_range(-0.5..0.5), random.random_range(-0.2..0.2));
        let at = pose
            * (Point::from_angle(random.random_range(-1.0..1.0)) * random.random_range(0.55..1.3));
        simulation.carry(robot, pose);
        simulation.apply(&Event::ClearObstacles, robot);
        simulation.apply(&Event::Obstacle { at, size_m: random.random_range(0.3..0.6) }, robot);
        let scan = simulation.sense(robot).laser?;
        Some(Example { inputs: Example::inputs_of(&scan, 0.0), heading_rad: demonstrate(&scan)? })
    };
    let examples: Vec<Example> = (0..100 * count).filter_map(|_| example()).take(count).collect();
    (examples.len() == count)
        .then_some(examples)
        .ok_or(ScenarioError::Invalid("the world has too little room to record examples"))
}

/// `None` where no lane is free.
fn demonstrate(scan: &Scan) -> Option<f64> {
    let is_free = |heading_rad: &f64| {
        let mut echoes = scan
            .beams
            .iter()
            .filter(|beam| beam.has_echo())
            .map(|beam| Point::from_angle(-heading_rad).rotate(beam.end(0.0)));
        echoes.all(|at| !(0.0..LANE_M.x).contains(&at.x) || at.y.abs() > LANE_M.y)
    };
    (0..=28)
        .flat_map(|step| [1.0, -1.0].map(|side| side * HEADING_STEP_RAD * f64::from(step)))
        .find(is_free)
}
