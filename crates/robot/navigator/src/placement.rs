//! Whether the map that a robot holds is that of the floor where the coordinator has last placed it.
//!
//! Floors often look the same, so a scan that fits proves nothing. Only a briefing that was asked for after the
//! placement does.

use geometry::Point;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Phase {
    /// No report has been sent since the placement.
    New,
    Asked,
    /// That report had no answer.
    Unanswered,
    /// The map is the right one, but the finder has not had the placement's spot.
    Briefed,
    #[default]
    Settled,
}

#[derive(Debug, Default)]
pub(super) struct Placement {
    number: u64,
    phase: Phase,
}

impl Placement {
    pub(super) fn handle_number(&mut self, number: u64) {
        if number != self.number {
            *self = Self { number, phase: Phase::New };
        }
    }

    pub(super) fn has_its_map(&self) -> bool {
        matches!(self.phase, Phase::Briefed | Phase::Settled)
    }

    pub(super) fn wants_a_report_now(&self) -> bool {
        self.phase == Phase::New
    }

    pub(super) fn handle_report(&mut self) {
        if !self.has_its_map() {
            self.phase = Phase::Asked;
        }
    }

    pub(super) fn handle_answer(&mut self, is_a_briefing: bool) {
        if self.phase == Phase::Asked {
            self.phase = if is_a_briefing { Phase::Briefed } else { Phase::Unanswered };
        }
    }

    /// Passes a spot on once for each placement, when it is sure to be on the map that is held.
    pub(super) fn take_spot(&mut self, spot: Option<Point>) -> Option<Point> {
        spot.filter(|_| self.phase == Phase::Briefed).inspect(|_| self.phase = Phase::Settled)
    }
}
