//! A simulated building of many decorated rooms, with one route in each.

use std::f64::consts::TAU;
use std::sync::Arc;

use anyhow::{Context, Result};
use geometry::{Point, Pose};
use model::Picture;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};
use sim::{Event, RobotSpec, Scene, Simulation};

pub const ROUTES: usize = 500;
pub const VIEWS_PER_ROUTE: usize = 200;

/// As far apart as a robot takes its views when it is taught.
const VIEW_SPACING_M: f64 = 0.2;
/// Rooms stand on a square grid of this pitch, which exceeds their longest side.
const PITCH_M: f64 = 30.0;
/// A route keeps this far from the walls, and so clear of the furniture in the corners.
const CLEARANCE_M: f64 = 1.5;
/// How far a repeating robot is at most to the side of the route, and turned from it.
const MAX_SIDEWAYS_M: f64 = 0.2;
const MAX_TURN_DEG: f64 = 6.0;
/// The dimmest and the brightest light of a repeat, where teaching had 1.
const LIGHT: std::ops::Range<f64> = 0.5..1.3;

pub struct Building {
    scene: Arc<Scene>,
    routes: Vec<Vec<Pose>>,
}

/// What a robot sees near a taught view.
pub struct Sighting {
    pub route: usize,
    pub view: usize,
    pub picture: Picture,
}

impl Sighting {
    /// Whether a view is within two of the one that the robot stands beside.
    pub fn is_at(&self, route: u64, view: usize) -> bool {
        route == self.route as u64 && view.abs_diff(self.view) <= 2
    }
}

struct Room {
    centre: Point,
    half: Point,
}

impl Building {
    pub fn new() -> Result<Self> {
        let mut random = Random::seed_from_u64(1);
        let rooms: Vec<_> = (0..ROUTES).map(|n| Room::new(n, &mut random)).collect();
        let world: String = rooms.iter().map(|room| room.toml(&mut random)).collect();
        let scene = Arc::new(Scene::new(&toml::from_str(&world)?)?);
        Ok(Self { scene, routes: rooms.iter().map(|room| room.lap(&mut random)).collect() })
    }

    pub fn field_of_view_rad() -> f64 {
        RobotSpec::default().body().camera.lens.field_of_view_rad()
    }

    /// The pictures that teaching a route takes.
    pub fn teach(&self, route: usize) -> Result<Vec<Picture>> {
        self.photograph(&self.routes[route], 1.0, route as u64)
    }

    /// A fresh picture from beside a random spot of a random route, in other light.
    pub fn sighting(&self, seed: u64) -> Result<Sighting> {
        let mut random = Random::seed_from_u64(seed);
        let (route, view) =
            (random.random_range(0..ROUTES), random.random_range(0..VIEWS_PER_ROUTE));
        let [ahead_m, left_m, turn_deg] = [VIEW_SPACING_M / 2.0, MAX_SIDEWAYS_M, MAX_TURN_DEG]
            .map(|most| random.random_range(-most..most));
        let pose = self.routes[route][view] * Pose::new(ahead_m, left_m, turn_deg.to_radians());
        let mut pictures = self.photograph(&[pose], random.random_range(LIGHT), random.random())?;
        Ok(Sighting { route, view, picture: pictures.remove(0) })
    }

    fn photograph(&self, poses: &[Pose], light: f64, seed: u64) -> Result<Vec<Picture>> {
        let mut simulation = Simulation::new(Arc::clone(&self.scene), seed);
        let robot = simulation.add_robot(&RobotSpec::default(), Pose::default())?;
        simulation.apply(&Event::Light(light), robot);
        let picture_from = |pose: &Pose| {
            simulation.carry(robot, *pose);
            let frame = simulation.sense(robot).frame.context("the camera gave no picture")?;
            Ok(Picture::clone(&frame.picture))
        };
        poses.iter().map(picture_from).collect()
    }
}

impl Room {
    fn new(number: usize, random: &mut Random) -> Self {
        let columns = ROUTES.isqrt();
        let centre = Point::new((number % columns) as f64, (number / columns) as f64) * PITCH_M;
        let half = Point::new(random.random_range(10.5..13.0), random.random_range(3.5..5.5));
        Self { centre, half }
    }

    /// The room, with a cupboard in each corner.
    fn toml(&self, random: &mut Random) -> String {
        let table = |name, from: Point, to: Point| {
            format!("[[{name}]]\nfrom = {:?}\nto = {:?}\n", from.to_array(), to.to_array())
        };
        let cupboards = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(|side| {
            let size = Point::new(random.random_range(0.8..3.0), random.random_range(0.5..1.2));
            let corner = |inset| self.centre + (self.half - inset) * Point::from(side);
            let base = table("furniture", corner(Point::splat(0.1)), corner(size));
            format!("{base}height_m = {:?}\n", random.random_range(0.7..2.0))
        });
        let walls = table("rooms", self.centre - self.half, self.centre + self.half);
        // One lamp a room, since every lamp in the building costs time in every picture.
        format!("{walls}lights_every_m = {PITCH_M:?}\n{}", cupboards.concat())
    }

    /// Most of one lap of an ellipse, from anywhere on it and either way round.
    fn lap(&self, random: &mut Random) -> Vec<Pose> {
        let radii = self.half - CLEARANCE_M;
        let way = if random.random() { 1.0 } else { -1.0 };
        let mut angle_rad = random.random_range(0.0..TAU);
        let next_pose = |_| {
            let bearing = Point::from_angle(angle_rad);
            let (at, velocity) = (self.centre + bearing * radii, bearing.perp() * radii * way);
            angle_rad += way * VIEW_SPACING_M / velocity.length();
            Pose::new(at.x, at.y, velocity.to_angle())
        };
        (0..VIEWS_PER_ROUTE).map(next_pose).collect()
    }
}
