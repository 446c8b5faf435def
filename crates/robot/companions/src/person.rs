//! Someone on foot. They take no tasks, and only say where they are.

use std::time::Duration;

use geometry::{Point, Pose};
use model::{Reckoning, Sample};
use walking::Tracker;

use crate::PersonSettings;
use crate::role::Role;

/// A shorter move says nothing of the way that someone faces.
const STEP_M: f64 = 0.4;

/// Points are in the tracker's frame, which lies however the sensor sat on the foot.
pub(crate) struct Person {
    tracker: Tracker,
    at: Point,
    floor: Option<i32>,
    /// Where they last were a step from the spot before, and the direction of that step.
    stepped: (Point, f64),
    /// Where they were put, and on which floor.
    start: (Point, i32),
    /// The direction in which they then set off.
    set_off_rad: Option<f64>,
}

impl Person {
    pub(crate) fn new(settings: PersonSettings) -> Self {
        let (at, floor, stepped, start, set_off_rad) = Default::default();
        Self { tracker: Tracker::new(settings.storey_m), at, floor, stepped, start, set_off_rad }
    }
}

impl Role for Person {
    fn handle_sample(&mut self, _: Duration, sample: &Sample) {
        let Sample::Inertial(sample) = sample else { return };
        for pose in self.tracker.handle_sample(sample) {
            (self.at, self.floor) = (pose.position.truncate(), pose.floor);
            let (step, way) = (self.at - self.stepped.0, self.at - self.start.0);
            if step.length() >= STEP_M {
                self.stepped = (self.at, step.to_angle());
            }
            if way.length() >= Reckoning::SETTING_OFF_M {
                self.set_off_rad.get_or_insert(way.to_angle());
            }
        }
    }

    fn handle_placed(&mut self) {
        (self.start, self.set_off_rad) = ((self.at, self.floor.unwrap_or(0)), None);
    }

    fn reckoning(&self) -> Reckoning {
        let (start, first_floor) = self.start;
        let pose = match self.set_off_rad {
            Some(yaw) => {
                Pose::new(start.x, start.y, yaw).to(Pose::new(self.at.x, self.at.y, self.stepped.1))
            }
            None => Pose::new(self.at.distance(start), 0.0, 0.0),
        };
        let floor = self.floor.map(|floor| floor - first_floor);
        Reckoning { pose: Some(pose), floor, ..Reckoning::default() }
    }
}
