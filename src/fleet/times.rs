//! Moments, as people write them.

use anyhow::{Context, ensure};
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp, Zoned};
use model::Deadline;
use proto::v1::GetSiteRequest;

use crate::client::Client;

/// The flags that choose a stretch of the past.
#[derive(clap::Args)]
pub(crate) struct Period {
    /// From this on: a time ago such as 7d, a date, a date and time, or a time of day at the site
    #[arg(long, value_name = "TIME")]
    since: Option<String>,
    /// Before this: a time as for --since
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
}

impl Period {
    /// Its two ends, in milliseconds since 1970 began.
    pub(super) async fn ends(&self, client: &mut Client) -> anyhow::Result<[Option<u64>; 2]> {
        if self.since.is_none() && self.until.is_none() {
            return Ok([None; 2]);
        }
        let now = site_now(client).await?;
        let [since, until] = [&self.since, &self.until]
            .map(|text| text.as_ref().map(|text| past_moment(text, &now)).transpose());
        let (since, until) = (since.context("--since")?, until.context("--until")?);
        ensure!(
            since.zip(until).is_none_or(|(since, until)| since < until),
            "--since must come before --until"
        );
        Ok([since, until])
    }
}

pub(crate) async fn site_zone(client: &mut Client) -> anyhow::Result<TimeZone> {
    Ok(coordinator::spreadsheet::time_zone(
        client.site.get_site(GetSiteRequest {}).await?.get_ref(),
    ))
}

/// The time now, in the site's zone.
pub(crate) async fn site_now(client: &mut Client) -> anyhow::Result<Zoned> {
    Ok(Timestamp::now().to_zoned(site_zone(client).await?))
}

/// Whether a time is written as a wait, such as `2h`.
pub(super) fn is_wait(text: &str) -> bool {
    !text.contains(':')
}

/// A wait counts from when the mission could first start.
pub(super) fn deadline(text: &str, now: &Zoned) -> anyhow::Result<Deadline> {
    let at = moment(text, now)?;
    let wait_s = (at as i64 - now.timestamp().as_millisecond()) as f64 / 1000.0;
    Ok(if is_wait(text) { Deadline::Within(wait_s) } else { Deadline::At(at) })
}

/// A length of time counts back from `now`, and a time of day is the latest such.
fn past_moment(text: &str, now: &Zoned) -> anyhow::Result<u64> {
    let moment = match (text.parse::<Timestamp>(), text.parse::<DateTime>(), is_wait(text)) {
        (Ok(moment), ..) => moment,
        (_, Ok(local), _) => local.to_zoned(now.time_zone().clone())?.timestamp(),
        (_, Err(error), _) if text.contains('-') => return Err(error.into()),
        (.., true) => now.checked_sub(text.parse::<Span>()?.abs())?.timestamp(),
        (.., false) => {
            let today = now.with().time(text.parse()?).build()?;
            if today <= *now { today } else { today.yesterday()? }.timestamp()
        }
    };
    Ok(moment.as_millisecond().try_into().unwrap_or(0))
}

/// A moment after `now`, in milliseconds since 1970 began.
pub(crate) fn moment(text: &str, now: &Zoned) -> anyhow::Result<u64> {
    let moment = match (text.parse::<Timestamp>(), !is_wait(text)) {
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

    fn now() -> Zoned {
        "2026-03-30T09:00+02:00[Europe/Berlin]".parse().unwrap()
    }

    #[test]
    fn the_past_is_read_in_the_zone_of_the_site() {
        for (text, wanted) in [
            ("7d", "2026-03-23T08:00Z"),
            ("90m", "2026-03-30T05:30Z"),
            ("2026-03-01", "2026-02-28T23:00Z"),
            ("2026-03-29 12:00", "2026-03-29T10:00Z"),
            ("2026-03-29T12:00Z", "2026-03-29T12:00Z"),
            ("08:00", "2026-03-30T06:00Z"),
            ("17:00", "2026-03-29T15:00Z"),
            ("100y", "1970-01-01T00:00Z"),
        ] {
            assert_eq!(
                past_moment(text, &now()).unwrap() as i64,
                wanted.parse::<Timestamp>().unwrap().as_millisecond(),
                "{text}"
            );
        }
        assert!(
            ["", "soon", "2026-02-30", "25:00"]
                .iter()
                .all(|text| past_moment(text, &now()).is_err())
        );
    }

    #[test]
    fn a_deadline_is_a_wait_or_a_moment() {
        assert_eq!(deadline("20m", &now()).unwrap(), Deadline::Within(1200.0));
        assert_eq!(
            deadline("09:20", &now()).unwrap(),
            Deadline::At(moment("20m", &now()).unwrap())
        );
    }
}
