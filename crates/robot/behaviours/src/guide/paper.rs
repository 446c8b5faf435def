//! The follower of Mendes, Coimbra and Crisóstomo's ASSIS (section IV), kept for comparison.
//!
//! Each picture recalls a view from the papers' memory, and the robot repeats that view's velocity. On
//! straights, block matching against the view corrects the heading. Views store (v, ω) and not wheel
//! speeds, which spares a robot with another wheelbase an error that the original would make.

use geometry::Twist;
use localisation::papers::Localiser;
use model::Body;

use vision::papers::Equalised;

use super::{Belief, Guide, Progress};
use crate::follow::{Course, PaperRoute};
use crate::senses::Senses;

/// Radians a second for each picture's width of shift. The paper gives no gain.
const SHIFT_GAIN: f64 = 1.5;
/// A view taken at fewer radians a second than this is on a straight.
const STRAIGHT_TURN: f64 = 0.1;
/// A view at which the teacher stood still would hold the robot there for ever.
const MIN_MOTION: f64 = 0.1;

#[derive(Debug)]
pub(crate) struct PaperGuide {
    localiser: Localiser,
    view: usize,
    command: Option<Twist>,
}

impl PaperGuide {
    pub(crate) fn new(route: &PaperRoute) -> Self {
        Self { localiser: route.localiser(), view: 0, command: Some(Twist::STOP) }
    }

    fn recall(&mut self, route: &PaperRoute, picture: &Equalised) {
        self.view = self.localiser.update(picture).map_or(self.view, |fix| fix.view);
        let mut onward =
            route.views[self.view..route.views.len() - 1].iter().map(|(_, motion)| *motion);
        self.command = onward
            .find(|motion| motion.speed.abs().max(motion.turn.abs()) >= MIN_MOTION)
            .map(|motion| {
                let is_straight = motion.turn.abs() < STRAIGHT_TURN;
                let shift =
                    if is_straight { route.views[self.view].0.shift_to(picture) } else { 0.0 };
                Twist::new(motion.speed, motion.turn - SHIFT_GAIN * shift)
            });
    }
}

impl Guide for PaperGuide {
    fn update(&mut self, course: &Course, senses: &Senses, _: &Body, _: Progress) -> Belief {
        let before = self.view;
        if let (Some(route), Some(working_frame)) = (&course.paper, &senses.working_frame) {
            self.recall(route, &Equalised::of(&working_frame.picture));
        }
        Belief {
            has_jumped: self.view != before,
            ..Belief::unchecked(course.path.pose(self.view), self.view)
        }
    }

    fn steer(&self, _: Option<Twist>) -> Option<Twist> {
        self.command
    }
}
