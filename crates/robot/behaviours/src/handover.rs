//! Letting a base dock or undock by itself, within limits of time and room.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use geometry::Pose;
use model::Manoeuvre;

use crate::proposal::Proposal;
use crate::senses::Senses;

/// A Create 3 takes up to a minute to find its dock and creep onto it.
const TIME_LIMIT: Duration = Duration::from_secs(120);
/// The robot's grant reaches about this far from where it is handed over.
const REACH_M: f64 = 1.2;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Handover {
    manoeuvre: Manoeuvre,
    from: Pose,
    /// In driving time.
    deadline: Duration,
}

impl Handover {
    /// `None` if the base cannot do that.
    pub(crate) fn new(manoeuvre: Manoeuvre, senses: &Senses) -> Option<Self> {
        let (from, deadline) = (senses.odometry(), senses.driving_time + TIME_LIMIT);
        senses.manoeuvres.contains(&manoeuvre).then_some(Self { manoeuvre, from, deadline })
    }

    pub(crate) fn step(self, senses: &Senses) -> ControlFlow<Result<(), String>, Proposal> {
        match &senses.manoeuvre_end {
            Some(end) => Break(end.clone()),
            None if senses.driving_time >= self.deadline => {
                Break(Err(format!("it took over {} s", TIME_LIMIT.as_secs())))
            }
            None if self.from.distance(senses.odometry()) > REACH_M => {
                Break(Err(format!("it drove over {REACH_M} m away")))
            }
            None => Continue(Proposal::HandOver(self.manoeuvre)),
        }
    }
}
