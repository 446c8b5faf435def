//! The time by which history is aged. A clock that is ahead must not make it look old.
//!
//! This time runs no faster than the coordinator's monotonic clock. A lead of the calendar over it, which an
//! outage causes too, is believed only after it has lasted for a whole retention. By then, all that is from before
//! the lead began really is that old.

use model::{Millis, Timestamp};
use serde::{Deserialize, Serialize};

use crate::calendar::TOLERANCE;

/// The latest time that is known to have come.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct TrustedTime {
    pub(crate) at: Timestamp,
    doubt: Option<Doubt>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Doubt {
    lasted: Millis,
    least_lead: Millis,
}

impl TrustedTime {
    pub(crate) fn new(at: Timestamp) -> Self {
        Self { at, doubt: None }
    }

    /// After the coordinator has run for some more time, at the end of which the calendar reads `wall`.
    pub(crate) fn after(self, elapsed: Millis, wall: Timestamp, retention: Millis) -> Self {
        let at = wall.clamp(self.at, self.at + elapsed);
        let lead = wall.saturating_sub(at);
        let doubt = self.doubt.map_or(Doubt { lasted: 0, least_lead: lead }, |doubt| Doubt {
            lasted: doubt.lasted + elapsed,
            least_lead: doubt.least_lead.min(lead),
        });
        match doubt {
            // A clock that is behind says nothing about the lead.
            _ if wall < self.at => self,
            _ if lead <= TOLERANCE => Self::new(wall),
            Doubt { lasted, least_lead } if lasted >= retention => Self::new(at + least_lead),
            doubt => Self { at, doubt: Some(doubt) },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Millis = 3_600_000;
    const YEAR: Millis = 365 * 24 * HOUR;

    /// The trusted time after each hour, with a retention of three, when the clock is so far ahead.
    fn hours(leads: &[Millis]) -> Vec<Timestamp> {
        let mut time = TrustedTime::new(0);
        let step = |(hour, lead): (u64, &Millis)| {
            time = time.after(HOUR, hour * HOUR + lead, 3 * HOUR);
            time.at - hour * HOUR
        };
        (1..).zip(leads).map(step).collect()
    }

    #[test]
    fn a_lead_is_believed_only_after_a_whole_retention() {
        assert_eq!(hours(&[YEAR, YEAR, 0, YEAR, 0]), [0; 5]);
        assert_eq!(hours(&[YEAR; 5]), [0, 0, 0, YEAR, YEAR]);
    }

    #[test]
    fn a_jump_gains_nothing_from_the_doubt_about_an_outage() {
        assert_eq!(hours(&[HOUR, HOUR, HOUR, YEAR, HOUR]), [0, 0, 0, HOUR, HOUR]);
    }
}
