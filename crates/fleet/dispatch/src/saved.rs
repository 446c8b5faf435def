//! Missions that are kept to be run again.

use jiff::tz::TimeZone;
use model::{Deadline, MissionRequest, Step, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{MissionId, Repeat};

/// A mission that is kept to be run again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Saved {
    /// What each run asks for.
    pub request: MissionRequest,
    /// When it runs by itself.
    pub repeat: Option<Repeat>,
    /// When it was saved, or last came due.
    pub since: Timestamp,
    /// The last run that it made by itself.
    pub(crate) last_run: Option<MissionId>,
    /// Whether visitor screens offer it.
    #[serde(default)]
    pub is_for_visitors: bool,
    /// Whether its schedule makes no runs for now.
    #[serde(default)]
    pub is_paused: bool,
}

impl Saved {
    /// What a run that is due at some time asks for. Of a moment in a saved request, only the time of day counts.
    pub fn request_at(&self, due: Timestamp, zone: &TimeZone) -> MissionRequest {
        let mut request = self.request.clone();
        moments(&mut request).for_each(|it| *it = same_time_after(*it, due, zone).unwrap_or(*it));
        request
    }
}

/// A request's deadline, and when its patrols end.
pub(crate) fn moments(request: &mut MissionRequest) -> impl Iterator<Item = &mut Timestamp> {
    let ends = request.steps.iter_mut().filter_map(|step| match step {
        Step::Patrol { until, .. } => until.as_mut(),
        _ => None,
    });
    ends.chain(if let Some(Deadline::At(moment)) = &mut request.deadline {
        Some(moment)
    } else {
        None
    })
}

/// When the site's clocks next show what they show at a moment.
fn same_time_after(moment: Timestamp, after: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
    let [moment, after] =
        [moment, after].map(|it| jiff::Timestamp::from_millisecond(it.try_into().ok()?).ok());
    let (time, after) = (zone.to_datetime(moment?).time(), after?);
    let dates = zone.to_datetime(after).date().series(jiff::Span::new().days(1)).take(2);
    let mut moments = dates.filter_map(|date| zone.to_timestamp(date.to_datetime(time)).ok());
    moments.find(|it| *it > after)?.as_millisecond().try_into().ok()
}
