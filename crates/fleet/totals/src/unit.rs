//! The calendar's periods, in a site's time zone.

use std::ops::Range;

use jiff::civil::Weekday;
use jiff::tz::TimeZone;
use jiff::{ToSpan, Zoned};
use model::Timestamp;

/// A kind of period. Weeks begin on Monday.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Unit {
    Hour,
    Day,
    Week,
    Month,
}

impl Unit {
    /// The period that has a moment, unless that is beyond the calendar.
    pub(crate) fn around(self, moment: Timestamp, zone: &TimeZone) -> Option<Range<Timestamp>> {
        let at =
            jiff::Timestamp::from_millisecond(moment.try_into().ok()?).ok()?.to_zoned(zone.clone());
        let (date, days_since_monday) = (at.date(), at.weekday().since(Weekday::Monday));
        let (first, length) = match self {
            Self::Hour => {
                let into =
                    (60 * at.minute() as u64 + at.second() as u64) * 1000 + at.millisecond() as u64;
                return Some(moment.saturating_sub(into)..moment + 3_600_000 - into);
            }
            Self::Day => (date, 1.day()),
            Self::Week => (date.checked_sub(days_since_monday.days()).ok()?, 1.week()),
            Self::Month => (date.first_of_month(), 1.month()),
        };
        let millis = |start: Zoned| start.timestamp().as_millisecond().max(0) as Timestamp;
        let [from, to] =
            [first, first.checked_add(length).ok()?].map(|day| day.to_zoned(zone.clone()));
        Some(millis(from.ok()?)..millis(to.ok()?))
    }
}
