//! Knowing where on a street the robot is from its tape and its squares.

use model::Body;

use super::{Belief, Guide, Progress};
use crate::follow::Course;
use crate::senses::Senses;

#[derive(Debug, Default)]
pub(crate) struct TapeGuide;

impl Guide for TapeGuide {
    fn update(&mut self, course: &Course, _: &Senses, _: &Body, _: Progress) -> Belief {
        Belief::unchecked(course.path.pose(0), 0)
    }
}
