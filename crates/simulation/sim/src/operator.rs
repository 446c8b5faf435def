//! Stands in for the person who drives a robot while teaching, and who can see where it really is.

use geometry::{Point, Pose, Segment, Twist};
use model::{Name, PlaceKind};

use crate::world::{World, WorldError, WorldRoute};
use crate::{RobotIndex, STEP, Simulation};

/// Metres a second on a straight.
const SPEED: f64 = 0.5;
/// Radians a second at most.
const TURN: f64 = 0.7;
/// The operator steers for a point this far ahead, which rounds the corners.
const LOOK_AHEAD_M: f64 = 0.7;
const ARRIVED_M: f64 = 0.02;
/// The operator creeps over the last of the way to a charger.
const DOCKING_M: f64 = 0.8;
const DOCKING_SPEED: f64 = 0.1;
/// A turn on the spot ends this close to the next leg's direction.
const FACING_RAD: f64 = 0.03;

/// Drives one route.
#[derive(Debug)]
pub struct Operator {
    /// The legs that are left, the present one last.
    legs: Vec<Segment>,
    pivots: bool,
    /// Whether the route ends at a charger.
    docks: bool,
    pivoting: bool,
    start: Pose,
    floor: Name,
    /// Steps that are left before the operator gives up on a robot that will not move.
    patience: u32,
}

impl Operator {
    /// Steps to wait before and after a route, for the robot to rest and its camera to catch up.
    pub const SETTLING_STEPS: usize = 8;

    /// An operator who is about to drive a route of a world.
    pub fn new(world: &World, route: &WorldRoute) -> Result<Self, WorldError> {
        let waypoints = world.waypoints(route)?;
        let legs = waypoints.array_windows().rev().map(|[from, to]| Segment::new(*from, *to));
        let legs: Vec<Segment> = legs.filter(|leg| leg.length() > ARRIVED_M).collect();
        let yaw = legs.last().map_or(0.0, |first| (first.to - first.from).to_angle());
        let start = Pose::new(waypoints[0].x, waypoints[0].y, yaw);
        let seconds: f64 = legs.iter().map(|leg| 20.0 + 3.0 * leg.length() / SPEED).sum();
        let patience = (seconds / STEP.as_secs_f64()) as u32;
        let docks = world.place(&route.to)?.kind == PlaceKind::Charger;
        let floor = world.place(&route.from)?.floor.clone();
        Ok(Self { legs, docks, pivots: route.pivots, pivoting: false, start, floor, patience })
    }

    /// Has the operator set the robot down a little off the start.
    pub fn misplace(&mut self, by: Point) {
        self.start = Pose::new(by.x, by.y, 0.0) * self.start;
    }

    /// How the robot should stand when teaching begins.
    pub fn start(&self) -> Pose {
        self.start
    }

    /// The floor that the route is on.
    pub fn floor(&self) -> &Name {
        &self.floor
    }

    /// Carries a robot to the start.
    pub fn fetch(&self, simulation: &mut Simulation, robot: RobotIndex) -> Result<(), WorldError> {
        simulation.carry(robot, self.start);
        simulation.carry_to_floor(robot, &self.floor)
    }

    /// The command for this step, for a robot at this true pose, or `None` once it has arrived.
    pub fn steer(&mut self, robot: Pose) -> Result<Option<Twist>, WorldError> {
        self.patience = self.patience.checked_sub(1).ok_or(WorldError::Stuck(robot.position()))?;
        Ok(self.pursue(robot))
    }

    fn pursue(&mut self, robot: Pose) -> Option<Twist> {
        let leg = *self.legs.last()?;
        let next = self.legs.iter().rev().nth(1).copied().filter(|_| !self.pivots);
        let at = robot.position();
        let left_m = (leg.to - at).dot((leg.to - leg.from).normalize());
        let is_on_next =
            |next: Segment| left_m < LOOK_AHEAD_M && next.distance(at) < leg.distance(at);
        if left_m < ARRIVED_M || next.is_some_and(is_on_next) {
            self.legs.pop();
            self.pivoting = self.pivots;
            return self.pursue(robot);
        }

        let beyond = |leg: Segment, from: Point, m: f64| from + (leg.to - leg.from).normalize() * m;
        let aim = match next {
            Some(next) if left_m < LOOK_AHEAD_M => beyond(next, next.from, LOOK_AHEAD_M - left_m),
            _ => beyond(leg, leg.to, LOOK_AHEAD_M - left_m),
        };
        let aim = robot.inverse() * aim;
        self.pivoting &= aim.to_angle().abs() > FACING_RAD;
        if self.pivoting {
            return Some(Twist::new(0.0, (2.0 * aim.to_angle()).clamp(-TURN, TURN)));
        }
        let curvature = 2.0 * aim.y / aim.length_squared();
        let braking = if next.is_some() { SPEED } else { 0.05 + left_m };
        let is_docking = self.docks && self.legs.len() == 1 && left_m < DOCKING_M;
        let speed = (if is_docking { DOCKING_SPEED } else { SPEED })
            .min(braking)
            .min(TURN / curvature.abs());
        Some(Twist::new(speed, speed * curvature))
    }
}
