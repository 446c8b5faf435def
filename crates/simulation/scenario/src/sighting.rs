//! León et al.'s experiment: how far a robot that may be anywhere must drive to be sure, alone and when seen.

use std::f64::consts::PI;
use std::sync::Arc;

use behaviours::{Pilot, Settings};
use geometry::{Pose, Twist};
use model::{MapFix, Marker, Name, Order};
use navigator::Navigator;
use rand::{RngExt, SeedableRng};
use sim::{RobotSpec, Scene, Simulation};

use crate::file::MapSource;
use crate::maps::Maps;
use crate::{Random, ScenarioError};

/// The observer drives from the first of these to the second, keeping to one side, and stays there.
const OBSERVER: Pose = Pose::new(38.5, 1.75, PI);
const POST_M: f64 = 22.0;
/// The other robot is then switched on somewhere here, and drives up the other side to the end.
const STARTS_M: std::ops::Range<f64> = 12.0..16.0;
const LANE_M: f64 = 0.85;
const END_M: f64 = 37.0;
const SPEED: f64 = 0.4;
/// A robot is found once it is sure, and this near to the truth, from there on.
const FOUND_M: f64 = 0.3;

struct Driver {
    name: Name,
    index: sim::RobotIndex,
    pilot: Pilot,
    navigator: Navigator,
}

/// The metres that a robot drives before it is found, in a corridor that runs 40 m along the x axis and is 2.6 m wide.
pub fn way_to_being_sure(
    scene: &Arc<Scene>,
    seed: u64,
    wears_a_marker: bool,
) -> Result<f64, ScenarioError> {
    let mut random = Random::seed_from_u64(seed);
    let mut simulation = Simulation::new(scene.clone(), random.random());
    let mut maps = Maps::new(Some(MapSource::Survey), scene, OBSERVER.position());
    let start = Pose::new(random.random_range(STARTS_M), LANE_M, 0.0);
    let (mut drivers, mut way_m) = (Vec::new(), 0.0);
    for (name, pose, stop_m) in [("observer", OBSERVER, POST_M), ("other", start, END_M)] {
        let spec = RobotSpec::with_laser()
            .wearing(Some(Marker::Green).filter(|_| pose == start && wears_a_marker));
        let spec = spec.with_fault_signs(|| random.random());
        let (index, pilot) =
            (simulation.add_robot(&spec, pose)?, Pilot::new(spec.body(), Settings::default()));
        drivers.push(Driver {
            name: name.parse()?,
            index,
            pilot,
            navigator: Navigator::new(spec.body(), random.random()),
        });
        way_m = 0.0;
        while pose.to(simulation.judge().pose(index)).x < (stop_m - pose.x).abs() {
            let (astray, truth) =
                (pose.to(simulation.judge().pose(index)), simulation.judge().pose(index));
            for driver in &mut drivers {
                if driver.index == index {
                    driver.pilot.handle_order(Order::Drive(Twist::new(
                        SPEED,
                        -2.0 * (astray.y + astray.yaw),
                    )))?;
                    let fix = driver.pilot.report().on_map.and_then(MapFix::tracked);
                    way_m = if fix.is_some_and(|fix| fix.distance(truth) < FOUND_M) {
                        way_m
                    } else {
                        astray.x
                    };
                }
                let readings = simulation.sense(driver.index);
                simulation.command(driver.index, driver.pilot.step(&readings));
                maps.navigate(
                    (&driver.name, None),
                    (&mut driver.pilot, &mut driver.navigator),
                    &readings,
                    true,
                )?;
            }
            simulation.step();
            if simulation.now().as_secs() > 600 {
                return Err(ScenarioError::Invalid("something blocks the corridor"));
            }
        }
    }
    Ok(way_m)
}
