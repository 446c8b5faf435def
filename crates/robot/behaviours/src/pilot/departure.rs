//! Taking up a run in its middle, for a replay whose first files have been deleted.

use std::sync::Arc;

use model::{Activity, Assignment, Camera};
use serde::{Deserialize, Serialize};

use super::Pilot;
use super::camera_watch::CameraWatch;
use crate::follow::Course;
use crate::journey::{Journey, Outset};

/// All that decides a pilot's commands from when it sets off along a route, besides its recent readings.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "the types say it")]
pub struct Departure {
    pub assignment: Assignment,
    pub courses: Vec<Arc<Course>>,
    pub camera: Camera,
    pub memory: Memory,
}

/// What a pilot remembers of the way so far.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Memory {
    outset: Outset,
    camera_watch: CameraWatch,
}

impl Pilot {
    /// If the robot has set off along a route in the last step.
    pub fn departure(&self) -> Option<Departure> {
        let (outset, courses) = self.journey.travel().outset(self.senses.now)?;
        let (memory, camera) =
            (Memory { outset, camera_watch: self.camera_watch }, self.body.camera);
        (self.activity() == Activity::Following).then(|| Departure {
            assignment: self.journey.assignment(),
            courses,
            camera,
            memory,
        })
    }

    /// Drops its plan and the operator's orders.
    pub fn forget_work(&mut self) {
        (self.journey, self.stopped, self.manual, self.recorder) = Default::default();
    }

    /// Drops whatever it was doing, and sets off in the next step as another pilot did.
    pub fn rejoin(&mut self, Departure { assignment, courses, camera, memory }: Departure) {
        self.forget_work();
        self.journey = Journey::at_outset(assignment, memory.outset, courses, self.senses.now);
        (self.body.camera, self.camera_watch) = (camera, memory.camera_watch);
    }
}
