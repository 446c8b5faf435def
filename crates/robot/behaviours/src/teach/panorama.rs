//! Pictures from all round the start of a route that is about to be taught.

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use geometry::Twist;
use model::{FreeRoom, View};

use crate::manual::Step;
use crate::senses::Senses;
use crate::spin::Spin;

/// One every 30°, so that some picture is well within a camera's width of any heading.
const PICTURES: usize = 12;

#[derive(Debug)]
pub(crate) struct LookRound {
    /// With odometry poses.
    pub(crate) views: Vec<View>,
    turn: Step,
    spin: Spin,
}

impl LookRound {
    pub(crate) fn new(senses: &Senses) -> Self {
        Self { views: Vec::new(), turn: Step::new(0.0, TAU, senses), spin: Spin::new(senses) }
    }

    /// The velocity to drive at, or whether the turn was completed.
    pub(crate) fn propose(&mut self, senses: &Senses) -> ControlFlow<bool, Twist> {
        self.spin.update(senses);
        let is_due = self.views.len() < PICTURES
            && self.spin.turned_rad >= TAU * self.views.len() as f64 / PICTURES as f64;
        if let Some(working_frame) = senses.working_frame.as_ref().filter(|_| is_due) {
            self.views.push(View {
                on_map: None,
                picture: working_frame.picture.clone(),
                pose: working_frame.odometry,
                motion: senses.velocity(),
                room: FreeRoom::default(),
            });
        }
        self.turn.propose(senses)
    }
}
