//! Times, as messages give them.

use jiff::tz::TimeZone;
use model::{Millis, Timestamp};

/// Such as `45 s`, `12 min` or `2 h 5 min`.
pub fn length_of_time(length: Millis) -> String {
    let (seconds, minutes) =
        (length.saturating_add(500) / 1000, length.saturating_add(30_000) / 60_000);
    match (seconds, minutes) {
        (..120, _) => format!("{seconds} s"),
        (_, ..60) => format!("{minutes} min"),
        _ => format!("{} h {} min", minutes / 60, minutes % 60),
    }
}

/// Such as `2027-01-04 14:30:00 CET`.
pub fn local_time(moment: Timestamp, zone: &TimeZone) -> String {
    let moment =
        i64::try_from(moment).ok().and_then(|it| jiff::Timestamp::from_millisecond(it).ok());
    moment.map_or("the end of time".to_owned(), |it| {
        it.to_zoned(zone.clone()).strftime("%F %T %Z").to_string()
    })
}
