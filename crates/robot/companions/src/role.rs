//! What is special to one kind of body.

use std::sync::Arc;
use std::time::Duration;

use geometry::Grid;
use model::{Outcome, Reckoning, Sample, Task, Thrust};

/// What a role must take into account at one step.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Situation {
    pub(crate) now: Duration,
    /// Whether the emergency stop is latched.
    pub(crate) is_stopped: bool,
    /// Whether a sensor that it needs is silent.
    pub(crate) is_blind: bool,
    /// For how long the coordinator has been out of reach.
    pub(crate) cut_off: Duration,
    pub(crate) battery: Option<f64>,
}

/// What comes of a step.
#[derive(Debug, Default)]
pub(crate) struct Output {
    pub(crate) thrust: Thrust,
    /// How the task has ended, at the step at which it does.
    pub(crate) outcome: Option<Outcome>,
    /// With the outcome: the map that the task has made.
    pub(crate) map: Option<Arc<Grid>>,
    /// Something for operators to know, said once.
    pub(crate) alert: Option<(model::AlertKind, String)>,
    /// A word or two for what it is doing.
    pub(crate) behaviour: Option<&'static str>,
}

pub(crate) trait Role: Send {
    fn handle_sample(&mut self, taken: Duration, sample: &Sample);

    /// An operator has said where it is, so that its reckoning counts from here.
    fn handle_placed(&mut self) {}

    /// Replaces the task, with one for its kind of body.
    fn handle_task(&mut self, _task: Option<Task>) {}

    fn step(&mut self, _situation: Situation) -> Output {
        Output::default()
    }

    /// The companion's own estimate of where it is, with the placement left for the caller to fill in.
    fn reckoning(&self) -> Reckoning;
}
