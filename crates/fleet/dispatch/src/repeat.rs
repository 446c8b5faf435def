//! When a saved mission runs by itself.

use std::fmt;
use std::str::FromStr;

use jiff::civil::{Time, Weekday};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

const DAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MAX_WORDS: usize = 100;

/// A schedule such as `every 30m`, `daily 06:30` or `mon-fri,sun 08:00 17:30`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Repeat {
    text: String,
    rule: Rule,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Rule {
    Every(SignedDuration),
    /// The days count from Monday, and the times are in order.
    Weekly([bool; 7], Vec<Time>),
}

/// Text that is not a [`Repeat`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{word:?} is not {wanted}; a schedule is like \"every 30m\", \"daily 06:30\" or \"mon-fri 08:00 17:30\""
)]
pub struct BadRepeat {
    word: String,
    wanted: &'static str,
}

impl Repeat {
    /// Whether it is a length of time, and so has nothing to do with the calendar.
    pub(crate) fn is_period(&self) -> bool {
        matches!(self.rule, Rule::Every(_))
    }

    /// The first time that it is due after a moment. A time of day that a change of the clocks skips
    /// comes an hour later, and one that it repeats comes once.
    pub(crate) fn next_after(
        &self,
        after: model::Timestamp,
        zone: &TimeZone,
    ) -> Option<model::Timestamp> {
        let after = Timestamp::from_millisecond(after.try_into().ok()?).ok()?;
        let next = match &self.rule {
            Rule::Every(period) => after.checked_add(*period).ok()?,
            Rule::Weekly(days, times) => {
                let dates = after
                    .to_zoned(zone.clone())
                    .date()
                    .series(jiff::Span::new().days(1))
                    .take(DAYS.len() + 1);
                let dates =
                    dates.filter(|date| days[date.weekday().since(Weekday::Monday) as usize]);
                let moments = dates.flat_map(|date| {
                    times
                        .iter()
                        .filter_map(move |time| zone.to_timestamp(date.to_datetime(*time)).ok())
                });
                moments.filter(|moment| *moment > after).min()?
            }
        };
        next.as_millisecond().try_into().ok()
    }
}

impl FromStr for Repeat {
    type Err = BadRepeat;

    fn from_str(text: &str) -> Result<Self, BadRepeat> {
        let text = text.trim().to_lowercase();
        let bad =
            |word: &str, wanted| BadRepeat { word: word.chars().take(MAX_WORDS).collect(), wanted };
        let (first, rest) =
            text.split_once(char::is_whitespace).ok_or(bad(&text, "a whole schedule"))?;
        let rule = if first == "every" {
            let period =
                rest.trim().parse().ok().filter(|period: &SignedDuration| period.as_secs() >= 1);
            Rule::Every(period.ok_or(bad(rest, "a time in hours, minutes or seconds"))?)
        } else {
            let time = |word: &str| {
                word.parse()
                    .or_else(|_| format!("0{word}").parse())
                    .ok()
                    .filter(|_| word.contains(':'))
                    .ok_or(bad(word, "a time of day"))
            };
            let mut times = rest
                .split([' ', ','])
                .filter(|word| !word.is_empty())
                .map(time)
                .collect::<Result<Vec<Time>, _>>()?;
            times.sort();
            if !(1..=MAX_WORDS).contains(&times.len()) {
                return Err(bad(rest, "from 1 to 100 times of day"));
            }
            Rule::Weekly(days(first).ok_or(bad(first, "a list of days"))?, times)
        };
        Ok(Self { text, rule })
    }
}

fn days(list: &str) -> Option<[bool; 7]> {
    let day = |name: &str| DAYS.iter().position(|day| name.len() >= 3 && day.starts_with(name));
    let mut days = [list == "daily"; 7];
    for range in list.split(',').filter(|_| list != "daily") {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let (first, last) = (day(first)?, day(last)?);
        (first..=first + (last + 7 - first) % 7).for_each(|day| days[day % 7] = true);
    }
    Some(days)
}

impl TryFrom<String> for Repeat {
    type Error = BadRepeat;

    fn try_from(text: String) -> Result<Self, BadRepeat> {
        text.parse()
    }
}

impl From<Repeat> for String {
    fn from(repeat: Repeat) -> Self {
        repeat.text
    }
}

impl fmt::Display for Repeat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus as Random;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The next runs after a moment in Berlin, in UTC.
    fn runs<const N: usize>(repeat: &str, after: &str) -> [String; N] {
        let (repeat, zone): (Repeat, _) =
            (repeat.parse().unwrap(), TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap());
        let mut last = after.parse::<Timestamp>().unwrap().as_millisecond() as u64;
        std::array::from_fn(|_| {
            last = repeat.next_after(last, &zone).unwrap();
            Timestamp::from_millisecond(last as i64).unwrap().strftime("%a %H:%M").to_string()
        })
    }

    #[test]
    fn times_of_day_are_the_sites_and_skip_other_days() {
        assert_eq!(
            runs("Fri-Sat,mon 17:30, 8:00", "2026-01-10T12:00Z"),
            ["Sat 16:30", "Mon 07:00", "Mon 16:30", "Fri 07:00"]
        );
        assert_eq!(runs("every 1h 30m", "2026-01-10T12:00Z"), ["Sat 13:30", "Sat 15:00"]);
    }

    #[test]
    fn a_change_of_the_clocks_neither_drops_nor_doubles_a_run() {
        assert_eq!(
            runs("daily 02:30", "2026-03-28T00:00Z"),
            ["Sat 01:30", "Sun 01:30", "Mon 00:30"]
        );
        assert_eq!(
            runs("daily 02:30", "2026-10-24T00:00Z"),
            ["Sat 00:30", "Sun 00:30", "Mon 01:30"]
        );
    }

    #[test]
    fn any_text_is_refused_or_reads_back_and_comes_due() {
        let firsts = ["every", "daily", "mon-fri", "SUN-sat,tue", "mon-", "mo", "é", ""];
        let others = [
            " 06:30",
            " 0:00",
            " 23:59:60",
            " 24:00",
            ",",
            " 1s",
            " 9h",
            " -1h",
            " 9e99",
            "9",
            "-",
            " İ",
        ];
        let (zone, mut accepted) = (TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap(), 0);
        for mut random in (0..5000).map(Random::seed_from_u64) {
            let (first, count) = (firsts.choose(&mut random).unwrap(), random.random_range(0..4));
            let text = String::from_iter(
                [first].into_iter().chain(others.sample(&mut random, count)).copied(),
            );
            let Ok(repeat) = text.parse::<Repeat>() else { continue };
            let after = random.random_range(0..1 << 42);
            assert!(repeat.next_after(after, &zone).unwrap() > after, "{text}");
            assert_eq!(repeat.to_string().parse(), Ok(repeat));
            accepted += 1;
        }
        assert!(accepted > 100);
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, word) in [
            ("daily 25:00", "25:00"),
            ("mo-fr 08:00", "mo-fr"),
            ("every 0s", "0s"),
            ("daily", "daily"),
        ] {
            assert_eq!(text.parse::<Repeat>().unwrap_err().word, word);
        }
    }
}
