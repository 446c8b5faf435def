//! A trial of reading coded squares from single pictures, without the tracker's help.
//!
//! All the squares lie in one room, in patches of shade and joined by worn tape. Some are close to walls and
//! furniture, which hide them or pass for floor. Each frame has a camera, a pose, a light and a turn of its own.

use std::f64::consts::{FRAC_PI_4, PI};
use std::ops::Range;
use std::sync::Arc;

use geometry::{Point, Pose, Twist};
use model::{Picture, Pinhole, Square};
use rand::{RngExt, SeedableRng};
use serde::Serialize;
use serde_json::json;
use sim::{Event, RobotSpec, Scene, Simulation, World};
use tape::Reach;

use crate::{Random, ScenarioError};

/// The squares lie in rows of this many, this far apart and this far from the walls.
const ROW: u32 = 5;
const SPACING_M: f64 = 1.5;
const MARGIN_M: f64 = 0.7;
const WIDTHS_PX: [u32; 5] = [176, 240, 352, 480, 640];
const HEIGHTS_M: Range<f64> = 0.15..0.5;
const FIELDS_OF_VIEW_DEG: Range<f64> = 55.0..90.0;
const LIGHTS: Range<f64> = 0.5..1.3;
/// Half of the frames are taken while turning, at up to this many radians a second.
const FASTEST_TURN: f64 = 1.2;
/// A square is between these multiples of the camera's nearest floor and of its reach for squares.
const DISTANCES: [f64; 2] = [0.9, 1.2];
/// A reading that is further than this from its square is of something else.
const ELSEWHERE_M: f64 = Square::SIDE_M / 2.0;

/// How the trial went.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Report {
    /// Pictures taken.
    pub frames: u32,
    /// Those with the whole of a square within the picture and the camera's reach, though it may be hidden.
    pub frames_in_range: u32,
    /// Those of them in which such a square was read.
    pub frames_read: u32,
    /// Right readings, in all frames.
    pub squares_read: u32,
    /// Readings with the wrong number or orientation, or of a square where there is none.
    pub misidentified: u32,
    /// Of the positions of right readings.
    pub mean_error_m: f64,
    /// The worst of those.
    pub max_error_m: f64,
    /// Of their directions.
    pub mean_error_rad: f64,
    /// The worst of those.
    pub max_error_rad: f64,
}

/// Takes and reads some frames. The same seed gives the same report.
pub fn evaluate(frames: u32, seed: u64) -> Result<Report, ScenarioError> {
    let world = world()?;
    let scene = Arc::new(Scene::new(&world)?);
    let squares =
        Vec::from_iter(world.places.iter().filter_map(|it| Some((it.square?, it.pose()))));
    let (mut random, mut report) = (Random::seed_from_u64(seed), Report::default());
    for (_, target) in squares.iter().cycle().take(frames as usize) {
        let (picture, camera, robot) = shoot(&scene, target.position(), &mut random)?;
        let truth = Vec::from_iter(squares.iter().map(|(square, pose)| (*square, robot.to(*pose))));
        report.judge(&picture, camera, &truth);
    }
    report.mean_error_m /= f64::from(report.squares_read.max(1));
    report.mean_error_rad /= f64::from(report.squares_read.max(1));
    Ok(report)
}

impl Report {
    /// The truth is in the robot's frame. Means are left as sums.
    fn judge(&mut self, picture: &Picture, camera: Pinhole, truth: &[(Square, Pose)]) {
        let mut has_read = false;
        for (square, seen) in tape::extract(picture, camera).squares {
            let errors =
                truth.iter().filter(|it| it.0 == square).map(|(_, pose)| (pose, pose.to(seen)));
            let mut errors = errors.map(|(pose, it)| (pose, it.position().length(), it.yaw.abs()));
            let Some((pose, error_m, error_rad)) =
                errors.find(|(_, m, rad)| *m < ELSEWHERE_M && *rad < FRAC_PI_4)
            else {
                self.misidentified += 1;
                continue;
            };
            has_read |= is_in_range(*pose, picture, camera);
            self.squares_read += 1;
            self.mean_error_m += error_m;
            self.mean_error_rad += error_rad;
            self.max_error_m = self.max_error_m.max(error_m);
            self.max_error_rad = self.max_error_rad.max(error_rad);
        }
        self.frames += 1;
        self.frames_in_range +=
            u32::from(truth.iter().any(|(_, pose)| is_in_range(*pose, picture, camera)));
        self.frames_read += u32::from(has_read);
    }
}

fn is_in_range(square: Pose, picture: &Picture, camera: Pinhole) -> bool {
    let Some(reach) = Reach::of(picture, camera) else { return false };
    let square = camera.robot_from_camera.to(square);
    let is_in_picture = |corner: [f64; 2]| {
        let at = square * (Point::from(corner) * Square::SIDE_M / 2.0);
        at.x > reach.nearest_m && at.to_angle().abs() < camera.field_of_view_rad / 2.0
    };
    square.x < reach.squares_m
        && [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].into_iter().all(is_in_picture)
}

/// A picture from near a spot, its camera, and where the robot stood.
fn shoot(
    scene: &Arc<Scene>,
    target: Point,
    random: &mut Random,
) -> Result<(Arc<Picture>, Pinhole, Pose), ScenarioError> {
    let width_px = WIDTHS_PX[random.random_range(0..WIDTHS_PX.len())];
    let spec: RobotSpec = described(json!({
        "camera_width_px": width_px,
        "camera_height_m": random.random_range(HEIGHTS_M),
        "field_of_view_deg": random.random_range(FIELDS_OF_VIEW_DEG),
        "sonar": false,
    }))?;
    let (_, camera) = vision::rectify(&Picture::default(), &spec.body().camera);
    let mut simulation = Simulation::new(scene.clone(), random.random());
    let robot = simulation.add_robot(&spec, Pose::new(target.x, target.y, 0.0))?;
    simulation.apply(&Event::Light(random.random_range(LIGHTS)), robot);
    let turn = if random.random() { random.random_range(-FASTEST_TURN..FASTEST_TURN) } else { 0.0 };
    simulation.command(robot, Twist::new(0.0, turn));
    // The wheels take two steps to gain that speed, and keep it when the robot is carried.
    (0..2).for_each(|_| simulation.step());
    let reach = Reach::of(&Picture::new(width_px, width_px * 3 / 4), camera).unwrap_or_default();
    let pose = loop {
        let pose = viewpoint(target, camera, reach, random);
        if pose.position().cmpgt(Point::ZERO).all() && pose.position().cmplt(room_m()).all() {
            break pose * camera.robot_from_camera.inverse();
        }
    };
    simulation.carry(robot, pose);
    let frame =
        simulation.sense(robot).frame.ok_or(ScenarioError::Invalid("the robot has no camera"))?;
    Ok((frame.picture, camera, pose))
}

/// A pose for a camera that has a spot in or near the part of its picture where squares are read.
fn viewpoint(target: Point, camera: Pinhole, reach: Reach, random: &mut Random) -> Pose {
    let (nearest_m, furthest_m) = (DISTANCES[0] * reach.nearest_m, DISTANCES[1] * reach.squares_m);
    let depth_m = nearest_m + random.random::<f64>() * (furthest_m - nearest_m);
    let left_m = depth_m * (camera.field_of_view_rad / 2.0).tan() * random.random_range(-1.0..1.0);
    Pose::new(target.x, target.y, random.random_range(-PI..PI)) * Pose::new(-depth_m, -left_m, 0.0)
}

fn room_m() -> Point {
    spot(u32::from(Square::COUNT) - 1) + MARGIN_M
}

fn spot(index: u32) -> Point {
    Point::new((index % ROW).into(), (index / ROW).into()) * SPACING_M + MARGIN_M
}

fn world() -> Result<World, ScenarioError> {
    let count = u32::from(Square::COUNT);
    let name = |index: u32| format!("square-{}", index + 1);
    let place = |index: u32| json!({ "name": name(index), "at": spot(index), "square": index + 1, "facing_deg": 23 * index });
    // Along rows and columns, and diagonally from every third square.
    let is_street = |&(from, to): &(u32, u32)| {
        let steps = spot(from).distance(spot(to)) / SPACING_M;
        steps < 1.1 || (steps < 1.5 && from % 3 == 0)
    };
    let pairs = (0..count).flat_map(|from| (from + 1..count).map(move |to| (from, to)));
    let furniture = [1, 8].map(
        |index| json!({ "from": spot(index) + 0.35, "to": spot(index) + 0.7, "height_m": 0.5 }),
    );
    described(json!({
        "rooms": [{ "from": [0, 0], "to": room_m() }],
        "furniture": furniture,
        "shadows": 0.8,
        "tape_wear": 0.15,
        "places": Vec::from_iter((0..count).map(place)),
        "tapes": Vec::from_iter(pairs.filter(is_street).map(|(from, to)| [name(from), name(to)])),
    }))
}

/// The simulator takes its worlds and robots only as files describe them.
fn described<T: serde::de::DeserializeOwned>(
    description: serde_json::Value,
) -> Result<T, ScenarioError> {
    serde_json::from_value(description)
        .map_err(|_| ScenarioError::Invalid("the simulator refuses the trial of squares"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn most_squares_in_range_are_read_and_none_wrongly() {
        let report = evaluate(60, 1000).unwrap();
        assert!(report.frames_in_range >= 15 && report.misidentified == 0, "{report:?}");
        assert!(4 * report.frames_read >= 3 * report.frames_in_range, "{report:?}");
        assert!(report.mean_error_m < 0.005 && report.mean_error_rad < 0.03, "{report:?}");
    }
}
