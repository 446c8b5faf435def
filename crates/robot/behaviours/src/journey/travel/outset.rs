//! What a robot brings to the start of a leg. Each leg gets a new follower, so this is all that the way so far decides.

use std::sync::Arc;
use std::time::Duration;

use model::RoutePosition;
use serde::{Deserialize, Serialize};

use super::Travel;
use crate::follow::Course;
use crate::guide::Credit;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Outset {
    leg: usize,
    position: Option<RoutePosition>,
    heading_rad: Option<f64>,
    allowance_m: Option<f64>,
    is_in_dock: bool,
    beyond_m: Option<f64>,
    unsettled: Option<Duration>,
}

impl Travel {
    pub(super) fn note_outset(&mut self, now: Duration) {
        let Self { leg, position, heading_rad, is_in_dock, beyond_m, unsettled, .. } = *self;
        let allowance_m = self.credit.as_ref().map(Credit::allowance_m);
        self.outset = Some((
            now,
            Outset { leg, position, heading_rad, allowance_m, is_in_dock, beyond_m, unsettled },
        ));
    }

    /// With the routes that the robot holds, if it has set off in the step at this time.
    pub(crate) fn outset(&self, now: Duration) -> Option<(Outset, Vec<Arc<Course>>)> {
        let (_, outset) = self.outset.filter(|(then, _)| *then == now)?;
        Some((outset, self.courses.values().cloned().collect()))
    }

    /// That of a robot which is about to set off.
    pub(in crate::journey) fn at_outset(outset: Outset, courses: Vec<Arc<Course>>) -> Self {
        let Outset { leg, position, heading_rad, allowance_m, is_in_dock, beyond_m, unsettled } =
            outset;
        let courses = courses.into_iter().map(|course| (course.id, course)).collect();
        let credit = allowance_m.map(Credit::on_trust);
        Self {
            leg,
            position,
            heading_rad,
            credit,
            is_in_dock,
            beyond_m,
            unsettled,
            courses,
            ..Self::default()
        }
    }
}
