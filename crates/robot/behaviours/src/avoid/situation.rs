//! What every avoider goes by, and the grant that it must keep to.

use geometry::{Point, Twist};
use model::Body;

use crate::Settings;
use crate::follow::{Course, Lane};
use crate::guide::Belief;
use crate::senses::Senses;

/// The robot stops when it could drive no further than this along its route. With its own radius, that
/// is the metre at which ASSIS takes something for an obstacle.
pub(super) const HALT_M: f64 = 0.8;
/// Every grant lets a robot be this far beside its route.
pub(super) const LANE_M: f64 = 0.15;
/// Longer than a robot on a detour takes to stop.
const FORESIGHT_S: f64 = 0.5;

/// The inputs of an avoider for one control step.
pub(crate) struct Situation<'a> {
    pub(crate) senses: &'a Senses,
    pub(crate) body: &'a Body,
    pub(crate) settings: &'a Settings,
    pub(crate) course: &'a Course,
    pub(crate) belief: Belief,
    pub(crate) along_m: f64,
    pub(crate) lane: &'a Lane,
}

impl Situation<'_> {
    /// How far a point of the route's frame lies outside the robot's grant.
    pub(super) fn trespass_m(&self, at: Point) -> f64 {
        let path = &self.course.path;
        let off_lane_m =
            path.position_at(path.nearest_m(at, self.along_m).min(self.lane.end_m)).distance(at)
                - LANE_M;
        let off_berths_m =
            self.lane.berths.iter().map(|(middle, aside_m)| middle.distance(at) - aside_m);
        off_berths_m.fold(off_lane_m, f64::min).max(0.0)
    }

    /// Whether a move would take the robot out of its grant, or further out.
    pub(super) fn trespasses(&self, twist: Twist) -> bool {
        let pose = self.belief.pose;
        self.trespass_m((pose * twist.over(FORESIGHT_S)).position())
            > self.trespass_m(pose.position()) + 1e-6
    }
}
