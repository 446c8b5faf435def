//! Placeholder.

use std::ops::ControlFlow;

use model::Outcome;

use super::{Field, Quest, Rover, Status};
use crate::proposal::Proposal;

#[derive(Debug, Default)]
pub(super) struct Chase;

impl Chase {
    pub(super) fn new(_: model::Marker, _: f64) -> Self {
        Self
    }
}

impl Quest for Chase {
    fn step(&mut self, _: &Field, _: &mut Rover) -> ControlFlow<Outcome, Proposal> {
        ControlFlow::Break(Outcome::Failed("not built".to_owned()))
    }

    fn status(&self) -> Status {
        Status::default()
    }
}
