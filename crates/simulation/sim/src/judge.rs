//! The one observer who knows where every robot really is.

use std::time::Duration;

use geometry::{Point, Pose, Segment};
use model::{Name, main_floor};

use crate::RobotIndex;

/// What really happened to each robot.
#[derive(Debug, Default)]
pub struct Judge {
    records: Vec<Record>,
}

#[derive(Debug, Default)]
struct Record {
    pose: Pose,
    /// `None` is the main floor.
    floor: Option<Name>,
    driven_m: f64,
    moving: Duration,
    docked: Duration,
    contacts: u32,
    touching: bool,
    is_struck: bool,
}

impl Judge {
    /// Where the robot is.
    pub fn pose(&self, robot: RobotIndex) -> Pose {
        self.records[robot.0].pose
    }

    /// The floor that the robot is on. During a ride, it is the one that the car left.
    pub fn floor(&self, robot: RobotIndex) -> &Name {
        self.records[robot.0].floor.as_ref().unwrap_or(main_floor())
    }

    /// How far the robot has driven.
    pub fn driven_m(&self, robot: RobotIndex) -> f64 {
        self.records[robot.0].driven_m
    }

    /// For how long its wheels have turned.
    pub fn moving(&self, robot: RobotIndex) -> Duration {
        self.records[robot.0].moving
    }

    /// For how long it has stood on a charger's contacts.
    pub fn docked(&self, robot: RobotIndex) -> Duration {
        self.records[robot.0].docked
    }

    /// How often the robot has touched something while its wheels were turning, been struck by a door, or stood in a
    /// lift's doorway as the car left.
    pub fn contacts(&self, robot: RobotIndex) -> u32 {
        self.records[robot.0].contacts
    }

    /// Notes that a robot was set down, for the first time or not.
    pub(crate) fn handle_placed(&mut self, robot: RobotIndex, pose: Pose) {
        self.records.resize_with(self.records.len().max(robot.0 + 1), Record::default);
        self.records[robot.0].pose = pose;
    }

    /// Notes that a robot has come to a floor.
    pub(crate) fn handle_floor(&mut self, robot: RobotIndex, floor: Name) {
        self.records[robot.0].floor = Some(floor);
    }

    /// Notes whether a door or a lift has moved against a robot in this step.
    pub(crate) fn handle_struck(&mut self, robot: RobotIndex, is_struck: bool) {
        let record = &mut self.records[robot.0];
        record.contacts += u32::from(is_struck && !record.is_struck);
        record.is_struck = is_struck;
    }

    /// Notes that a robot has stood on a charger's contacts for some time.
    pub(crate) fn handle_docked(&mut self, robot: RobotIndex, time: Duration) {
        self.records[robot.0].docked += time;
    }

    /// Notes that a robot's wheels turned for some time.
    pub(crate) fn handle_driven(
        &mut self,
        robot: RobotIndex,
        pose: Pose,
        touching: bool,
        time: Duration,
    ) {
        let record = &mut self.records[robot.0];
        record.moving += time;
        record.driven_m += record.pose.distance(pose);
        record.contacts += u32::from(touching && !record.touching);
        (record.pose, record.touching) = (pose, touching);
    }
}

/// For each point of a driven track, the metres to the nearest of the taught tracks, if there are any.
pub fn sideways_errors(taught: &[Vec<Point>], driven: &[Point]) -> Vec<f64> {
    let pieces: Vec<Segment> = taught
        .iter()
        .flat_map(|track| track.array_windows().map(|[a, b]| Segment::new(*a, *b)))
        .collect();
    let error =
        |&at: &Point| pieces.iter().map(|piece| piece.distance(at)).reduce(f64::min).unwrap_or(0.0);
    driven.iter().map(error).collect()
}
