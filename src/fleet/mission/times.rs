//! Moments, as people write them.

use anyhow::ensure;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{Span, Timestamp, Zoned};
use proto::v1::GetSiteRequest;

use crate::client::Client;

/// The time now, in the site's zone.
pub(crate) async fn site_now(client: &mut Client) -> anyhow::Result<Zoned> {
    let site = client.site.get_site(GetSiteRequest {}).await?.into_inner();
    let named = site.time_zone.and_then(|name| TimeZone::get(&name).ok());
    Ok(Timestamp::now()
        .to_zoned(named.unwrap_or(Offset::from_seconds(site.utc_offset_s)?.to_time_zone())))
}

/// A moment after `now`, in milliseconds since 1970 began.
pub(crate) fn moment(text: &str, now: &Zoned) -> anyhow::Result<u64> {
    let moment = match (text.parse::<Timestamp>(), text.contains(':')) {
        (Ok(moment), _) => moment,
        (Err(_), false) => now.checked_add(text.parse::<Span>()?)?.timestamp(),
        (Err(error), true) if text.contains('-') => text
            .parse::<DateTime>()
            .map_err(|_| error)?
            .to_zoned(now.time_zone().clone())?
            .timestamp(),
        (Err(_), true) => {
            let today = now.with().time(text.parse()?).build()?;
            if today > *now { today } else { today.tomorrow()? }.timestamp()
        }
    };
    ensure!(moment > now.timestamp(), "that time has passed");
    Ok(moment.as_millisecond().try_into()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_of_day_is_the_next_one_and_a_wait_counts_from_now() {
        let now: Zoned = "2026-03-01T22:00+01:00[+01:00]".parse().unwrap();
        let hours = |text| {
            Ok::<_, anyhow::Error>(
                (moment(text, &now)? as i64 - now.timestamp().as_millisecond()) as f64 / 3.6e6,
            )
        };
        assert_eq!(
            ["23:30", "06:00", "90m", "2026-03-02T00:00Z", "2026-03-02 06:00"]
                .map(|text| hours(text).unwrap()),
            [1.5, 8.0, 1.5, 3.0, 8.0]
        );
        assert!(
            ["soon", "2020-01-01T00:00Z", "2026-13-09T06:00"]
                .iter()
                .all(|text| hours(text).is_err())
        );
    }
}
