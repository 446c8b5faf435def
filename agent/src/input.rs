//! All that can change a pilot, besides its readings. A recording of these and those replays exactly.

use std::sync::Arc;

use behaviours::{Course, Pilot, Refusal, Resemblance};
use model::{AlertKind, Assignment, Bearings, Camera, Order, PhotoId, RouteId};

use crate::photo::Photo;

#[derive(Debug, Clone)]
pub(crate) enum Input {
    Order(Order),
    Assignment(Assignment),
    Route(RouteId, Result<Arc<Course>, String>),
    Photo(PhotoId, Result<Photo, String>),
    /// How the action of the plan with this id went.
    ActionEnd(u64, Result<(), String>),
    Answer(Vec<Resemblance>),
    AlertDelivered(AlertKind, (u64, u64)),
    Camera(Camera),
    Bearings(Bearings),
}

impl Input {
    /// Only an order can be refused.
    pub(crate) fn give_to(self, pilot: &mut Pilot) -> Result<(), Refusal> {
        match self {
            Self::Order(order) => pilot.handle_order(order)?,
            Self::Assignment(assignment) => pilot.handle_assignment(assignment),
            Self::Route(id, course) => pilot.handle_route(id, course),
            Self::Photo(id, photo) => pilot.handle_photo(id, photo.map(|photo| photo.goal)),
            Self::ActionEnd(plan_id, result) => pilot.handle_action_end(plan_id, result),
            Self::Answer(found) => pilot.handle_answer(found),
            Self::AlertDelivered(kind, key) => pilot.handle_alert_delivered(kind, key),
            Self::Camera(camera) => pilot.set_camera(camera),
            Self::Bearings(bearings) => pilot.handle_bearings(bearings),
        }
        Ok(())
    }
}
