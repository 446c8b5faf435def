//! What can be believed of a lift's car, from the lift's own reports.

use layout::Lift;
use model::{DoorState, LiftMode, LiftReport, Millis, Name};

use super::device::Device;
use crate::Session;

/// A lift that takes no calls is believed to stay once its doors have stood open this long.
const SETTLED: Millis = 5000;

#[derive(Debug, Default)]
pub(super) struct Car {
    device: Device<LiftReport>,
    /// Since when its doors have stood open at one floor.
    open_since: Millis,
}

impl Car {
    pub(super) fn handle_report(&mut self, now: Millis, news: Result<LiftReport, String>) {
        let before = self.open_at(now).map(str::to_owned);
        self.device.handle(now, news);
        if before.is_none() || before.as_deref() != self.open_at(now) {
            self.open_since = now;
        }
    }

    /// The latest report, if that is fresh.
    pub(super) fn report(&self, now: Millis) -> Option<&LiftReport> {
        self.device.report(now)
    }

    /// Why there is no fresh report.
    pub(super) fn problem(&self, now: Millis) -> Option<&str> {
        self.device.problem(now)
    }

    pub(super) fn is_full(&self, now: Millis) -> bool {
        self.report(now).is_some_and(|report| report.is_full)
    }

    pub(super) fn takes_no_calls(&self, now: Millis) -> bool {
        self.report(now).is_some_and(|report| report.mode != LiftMode::InService)
    }

    pub(super) fn has_taken(&self, now: Millis, session: &Session) -> bool {
        self.report(now).is_some_and(|report| report.session == Some(Session::name(session.id)))
    }

    /// The floor at which the car is sure to stay with its doors open: the one that the session wants, or wherever a
    /// lift that takes no calls has settled.
    pub(super) fn held_at<'a>(
        &self,
        now: Millis,
        lift: &'a Lift,
        session: &Session,
    ) -> Option<&'a Name> {
        let floor = lift.floor_labelled(self.open_at(now)?)?;
        let is_held = match self.takes_no_calls(now) {
            true => now >= self.open_since + SETTLED,
            false => self.has_taken(now, session) && floor == session.floor(),
        };
        is_held.then_some(floor)
    }

    /// What a session is waiting for the lift to do.
    pub(super) fn awaited(&self, now: Millis, session: &Session) -> String {
        match self.report(now) {
            None => "to report".to_owned(),
            Some(_) if !self.has_taken(now, session) => "to take its call".to_owned(),
            Some(_) => format!("to open at \"{}\"", session.floor()),
        }
    }

    /// The lift's name for the floor at which its doors stand open.
    fn open_at(&self, now: Millis) -> Option<&str> {
        self.report(now).filter(|report| report.doors == DoorState::Open)?.floor.as_deref()
    }
}
