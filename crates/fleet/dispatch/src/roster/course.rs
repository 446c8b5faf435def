//! How a robot's plan lies in the itinerary that traffic has for it.

use model::{Plan, Purpose};
use traffic::{EdgeId, Itinerary, Trip};

#[derive(Debug, Default)]
pub(crate) struct Course {
    /// The trip that it was sent on, and what for. Any other that traffic gives it is to make way.
    own_trip: Option<(Trip, Purpose)>,
    /// The edges of its plan.
    edges: Option<Vec<EdgeId>>,
    /// Its itinerary's odometer where those begin.
    origin_m: f64,
}

impl Course {
    pub(crate) fn set_own_trip(&mut self, trip: Trip, purpose: Purpose) {
        self.own_trip = Some((trip, purpose));
    }

    pub(crate) fn drop_own_trip(&mut self) {
        self.own_trip = None;
    }

    pub(crate) fn has_own_trip(&self) -> bool {
        self.own_trip.is_some()
    }

    /// What an itinerary is for, if it is for the robot's own trip.
    pub(crate) fn purpose_of(&self, itinerary: &Itinerary) -> Option<&Purpose> {
        let (trip, purpose) = self.own_trip.as_ref()?;
        (itinerary.trip == Some(*trip)).then_some(purpose)
    }

    /// Notes that the robot has been given the rest of an itinerary as its plan.
    pub(crate) fn handle_plan(&mut self, edges: Vec<EdgeId>, origin_m: f64) {
        (self.edges, self.origin_m) = (Some(edges), origin_m);
    }

    /// Has the robot be given its way again, although that is the same.
    pub(crate) fn forget_plan(&mut self) {
        self.edges = None;
    }

    /// Whether a plan ends with just these edges, at this reading of the itinerary's odometer.
    pub(crate) fn ends_as(&self, plan: &Plan, end_m: f64, edges: &[EdgeId]) -> bool {
        (self.odometer_m(plan.length_m()) - end_m).abs() < 1e-6
            && self.edges.as_ref().is_some_and(|own| own.ends_with(edges))
    }

    /// The itinerary's odometer at some metres along the plan.
    pub(crate) fn odometer_m(&self, along_plan_m: f64) -> f64 {
        self.origin_m + along_plan_m
    }

    /// The metres along the plan at a reading of the itinerary's odometer.
    pub(crate) fn along_plan_m(&self, odometer_m: f64) -> f64 {
        odometer_m - self.origin_m
    }
}
