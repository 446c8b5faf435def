//! The work that attention saves: it and a reference that reads whole frames, on the same rendered pictures.
//!
//! A leader weaves down a corridor between decoys, with one stop. The robot behind is steered by the truth, so that
//! the pictures depend on neither of the two.

use std::sync::Arc;

use attention::{Attention, ColourFrame, Stimuli};
use geometry::{Point, Pose, Twist};
use model::Marker;
use rand::{RngExt, SeedableRng};
use serde::Serialize;
use serde_json::json;
use sim::{Event, RobotSpec, STEP, Scene, Simulation};

use crate::{Random, ScenarioError, Stopwatch};

const MARKER: Marker = Marker::Red;
/// Where the robot behind starts, on the corridor's middle line, and the distance that it keeps.
const START: Pose = Pose::new(2.0, 1.3, 0.0);
const DISTANCE_M: f64 = 1.5;
/// The leader's metres a second, how far it weaves to each side, and the seconds for which it stands.
const SPEED: f64 = 0.4;
const WEAVE_M: f64 = 0.35;
const STOP_S: std::ops::Range<f64> = 12.0..15.0;
/// Decoys stand about this far apart, and this far from the middle line on alternate sides.
const DECOYS: u32 = 8;
const DECOYS_APART_M: f64 = 4.0;
const DECOYS_ASIDE_M: f64 = 1.0;
/// The leader reaches the corridor's end after more frames than this.
pub const MOST_FRAMES: u32 = 800;
/// Two answers agree if they are this near to each other, and one is right if it is this near to the truth.
const AGREED_M: f64 = 0.1;
const HELD_M: f64 = 0.5;

/// What a trial found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Comparison {
    /// The pictures that each was given.
    pub frames: u32,
    /// Those after which both had no leader, or both had it at the same spot.
    pub agreed_frames: u32,
    /// With a periphery and a fovea.
    pub attention: Work,
    /// With every pixel read.
    pub whole_frames: Work,
}

/// What one way of looking cost, and what it gave.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Work {
    /// Tests of a pixel's colour. One that the periphery and the fovea both read counts twice.
    pub examined_px: u64,
    /// The frames after which it was right about where the leader was. It takes the first few to see any motion.
    pub held_frames: u32,
}

/// Runs a trial of some frames, up to [`MOST_FRAMES`], in the scene of [`sim::CORRIDOR`]. The stopwatches are handed
/// each step of attention, and each of the reference.
pub fn compare(
    scene: &Arc<Scene>,
    seed: u64,
    frames: u32,
    camera_width_px: u32,
    attention_stopwatch: &mut Stopwatch,
    whole_frames_stopwatch: &mut Stopwatch,
) -> Result<Comparison, ScenarioError> {
    let mut random = Random::seed_from_u64(seed);
    let mut simulation = Simulation::new(scene.clone(), random.random());
    let spec = build(json!({ "colour": true, "camera_width_px": camera_width_px }))?
        .with_fault_signs(|| random.random());
    let robot = simulation.add_robot(&spec, START)?;
    let leader = simulation.add_robot(
        &RobotSpec::default().wearing(Some(MARKER)),
        START * Pose::new(DISTANCE_M, 0.0, 0.0),
    )?;
    simulation.apply(&Event::Light(random.random_range(0.6..1.3)), robot);
    for (number, side) in (1..=DECOYS).zip([1.0, -1.0].into_iter().cycle()) {
        let along_m = DECOYS_APART_M * (f64::from(number) + random.random_range(-0.25..0.25));
        let at = START * Point::new(along_m, side * DECOYS_ASIDE_M);
        simulation.apply(&Event::Decoy { at, marker: MARKER }, robot);
    }

    let body = spec.body();
    let mut attention = Attention::new(MARKER, body.radius_m);
    let mut reference = Attention::of_whole_frames(MARKER, body.radius_m);
    let mut found = Comparison { frames: frames.min(MOST_FRAMES), ..Comparison::default() };
    let mut last_odometry = None;
    for _ in 0..found.frames {
        let readings = simulation.sense(robot);
        let odometry = readings.odometry.map(|odometry| odometry.pose).unwrap_or_default();
        let before: Pose = last_odometry.replace(odometry).unwrap_or(odometry);
        let level = readings.frame.as_ref().and_then(|frame| {
            Some((frame.taken, vision::rectify(frame.colours.as_deref()?, &body.camera)))
        });
        let look = level.as_ref().map(|(taken, (colours, camera))| {
            let lateness = readings.now.saturating_sub(*taken).div_duration_f64(STEP);
            ColourFrame {
                taken: *taken,
                colours,
                camera: *camera,
                odometry: odometry.lerp(before, lateness),
            }
        });
        let beams = readings.sonar.as_ref().map_or(&[][..], |scan| &scan.beams);
        let stimuli = Stimuli { now: readings.now, odometry, look, beams, bumper: readings.bumper };
        attention_stopwatch(&mut || attention.handle_stimuli(&stimuli));
        whole_frames_stopwatch(&mut || reference.handle_stimuli(&stimuli));

        let [own, leaders] = [robot, leader].map(|index| simulation.judge().pose(index));
        let truth = own.to(leaders).position();
        found.attention.note(&attention, odometry * truth);
        found.whole_frames.note(&reference, odometry * truth);
        found.agreed_frames += u32::from(match (attention.leader(), reference.leader()) {
            (Some(one), Some(other)) => one.at.distance(other.at) < AGREED_M,
            (one, other) => one == other,
        });

        let speed = (2.0 * (truth.length() - DISTANCE_M)).max(0.0);
        simulation.command(robot, Twist::new(speed, 1.5 * truth.to_angle()));
        simulation.command(leader, weave(leaders, readings.now.as_secs_f64()));
        simulation.step();
    }
    Ok(found)
}

impl Work {
    fn note(&mut self, attention: &Attention, truth: Point) {
        self.examined_px = attention.examined_px();
        self.held_frames +=
            u32::from(attention.leader().is_some_and(|leader| leader.at.distance(truth) < HELD_M));
    }
}

fn build(keys: serde_json::Value) -> Result<RobotSpec, ScenarioError> {
    serde_json::from_value(keys).map_err(|_| ScenarioError::Invalid("no robot is built like that"))
}

fn weave(pose: Pose, now_s: f64) -> Twist {
    let aim = Point::new(pose.x + 0.5, START.y + WEAVE_M * pose.x.sin());
    let twist = Twist::new(SPEED, 2.0 * (pose.inverse() * aim).to_angle());
    if STOP_S.contains(&now_s) { Twist::STOP } else { twist }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn attention_agrees_with_whole_frames_for_a_fraction_of_the_pixels() {
        let scene = Arc::new(Scene::new(&toml::from_str(sim::CORRIDOR).unwrap()).unwrap());
        let found = compare(&scene, 0, 80, 192, &mut |step| step(), &mut |step| step()).unwrap();
        assert_eq!(found.whole_frames.examined_px, 80 * 192 * 144);
        assert!(6 * found.attention.examined_px < found.whole_frames.examined_px, "{found:?}");
        assert!(found.agreed_frames >= 76 && found.attention.held_frames >= 50, "{found:?}");
    }
}
