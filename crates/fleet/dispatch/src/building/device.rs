//! What the dispatcher has heard from one door, lift or alarm input.

use model::Millis;

/// A report is believed for this long. Adapters report at least once a second.
const FRESH: Millis = 3000;

#[derive(Debug)]
pub(super) struct Device<Report> {
    /// With its time of arrival.
    report: Option<(Report, Millis)>,
    /// Why its adapter cannot reach it.
    problem: Option<String>,
}

impl<Report> Default for Device<Report> {
    fn default() -> Self {
        Self { report: None, problem: None }
    }
}

impl<Report> Device<Report> {
    pub(super) fn handle(&mut self, now: Millis, news: Result<Report, String>) {
        (self.report, self.problem) = match news {
            Ok(report) => (Some((report, now)), None),
            Err(problem) => (None, Some(problem)),
        };
    }

    /// The latest, if that is fresh.
    pub(super) fn report(&self, now: Millis) -> Option<&Report> {
        self.report.as_ref().filter(|(_, heard)| now < heard + FRESH).map(|(report, _)| report)
    }

    /// Why there is no fresh report.
    pub(super) fn problem(&self, now: Millis) -> Option<&str> {
        self.report(now)
            .is_none()
            .then(|| self.problem.as_deref().unwrap_or("nothing has been heard from it"))
    }
}
