//! What a base is to do by itself, on its way from the control loop to the base's driver, and how that went.

use model::Manoeuvre;

/// Each request has a number, so that the end of one that was called off is not taken for the next one's.
#[derive(Debug, Default)]
pub(super) struct Handover {
    wanted: Option<Manoeuvre>,
    number: u64,
    end: Option<Result<(), String>>,
}

impl Handover {
    pub(super) fn want(&mut self, manoeuvre: Option<Manoeuvre>) {
        if self.wanted != manoeuvre {
            *self = Self { wanted: manoeuvre, number: self.number + 1, end: None };
        }
    }

    pub(super) fn wanted(&self) -> Option<(u64, Manoeuvre)> {
        self.wanted.map(|manoeuvre| (self.number, manoeuvre))
    }

    pub(super) fn set_end(&mut self, number: u64, end: Result<(), String>) {
        if number == self.number {
            self.end = Some(end);
        }
    }

    pub(super) fn take_end(&mut self) -> Option<Result<(), String>> {
        self.end.take()
    }
}
