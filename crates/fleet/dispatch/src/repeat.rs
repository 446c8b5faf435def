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
const HOUR: SignedDuration = SignedDuration::from_hours(1);
const DAY: SignedDuration = SignedDuration::from_hours(24);
/// The shortest period between set hours, and so how many times a change of the clocks can put out of order.
const SHORTEST_PERIOD: SignedDuration = SignedDuration::from_mins(5);
const MOST_DISPLACED: usize = 12;

/// A schedule such as `every 30m`, `daily 06:30`, `mon-fri,sun 08:00 17:30` or `hourly from 08 to 17 on weekdays`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Repeat {
    text: String,
    rule: Rule,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Rule {
    Every(SignedDuration),
    /// The days count from Monday. The times are in order, and count from such a day's midnight, perhaps into the next.
    Weekly([bool; 7], Vec<SignedDuration>),
}

/// Text that is not a [`Repeat`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{word:?} is not {wanted}; a schedule is like \"every 30m\", \"daily 06:30\", \"mon-fri 08:00 17:30\" or \"hourly from 08 to 17 on weekdays\""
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
                let local = zone.to_datetime(after);
                let dates = local
                    .date()
                    .yesterday()
                    .ok()?
                    .series(jiff::Span::new().days(1))
                    .take(DAYS.len() + 2);
                let dates =
                    dates.filter(|date| days[date.weekday().since(Weekday::Monday) as usize]);
                let due = dates.flat_map(|date| {
                    times.iter().filter_map(move |time| date.at(0, 0, 0, 0).checked_add(*time).ok())
                });
                let moments = due
                    .filter(|due| due.duration_since(local) > -2 * HOUR)
                    .filter_map(|due| zone.to_timestamp(due).ok());
                moments.filter(|moment| *moment > after).take(MOST_DISPLACED + 1).min()?
            }
        };
        next.as_millisecond().try_into().ok()
    }
}

impl FromStr for Repeat {
    type Err = BadRepeat;

    fn from_str(text: &str) -> Result<Self, BadRepeat> {
        let text = text.trim().to_lowercase();
        let words = Vec::from_iter(text.split_whitespace());
        let rule = match words[..] {
            ["hourly", ref rest @ ..] => periodic(HOUR, rest)?,
            ["every", ref rest @ ..] => {
                let (period, rest) = rest.split_at(
                    rest.iter().position(|it| ["from", "on"].contains(it)).unwrap_or(rest.len()),
                );
                let period = period.join(" ");
                let length =
                    period.parse().ok().filter(|length: &SignedDuration| length.as_secs() >= 1);
                periodic(length.ok_or(bad(&period, "a time in hours, minutes or seconds"))?, rest)?
            }
            [list, ref rest @ ..] if !rest.is_empty() => {
                let words =
                    rest.iter().flat_map(|word| word.split(',')).filter(|word| !word.is_empty());
                let with_minutes = |word: &str| {
                    time_of_day(word)
                        .ok()
                        .filter(|_| word.contains(':'))
                        .ok_or(bad(word, "a time of day"))
                };
                let mut times = words.map(with_minutes).collect::<Result<Vec<_>, _>>()?;
                times.sort();
                if !(1..=MAX_WORDS).contains(&times.len()) {
                    return Err(bad(&rest.join(" "), "from 1 to 100 times of day"));
                }
                Rule::Weekly(days(list)?, times)
            }
            _ => return Err(bad(&text, "a whole schedule")),
        };
        Ok(Self { text, rule })
    }
}

fn bad(word: &str, wanted: &'static str) -> BadRepeat {
    BadRepeat { word: word.chars().take(MAX_WORDS).collect(), wanted }
}

/// A period, and the words that may follow it. Hours that end before they begin run on into the next day.
fn periodic(period: SignedDuration, words: &[&str]) -> Result<Rule, BadRepeat> {
    let (hours, list) = match *words {
        [] => return Ok(Rule::Every(period)),
        ["from", first, "to", last] => (Some((first, last)), "daily"),
        ["from", first, "to", last, "on", list] | ["on", list, "from", first, "to", last] => {
            (Some((first, last)), list)
        }
        ["on", list] => (None, list),
        _ => return Err(bad(&words.join(" "), "some hours and days")),
    };
    if !(SHORTEST_PERIOD..=DAY).contains(&period) {
        return Err(bad(
            &format!("{period:#}"),
            "from 5 minutes to a day, as a period within set hours or days must be",
        ));
    }
    let (first, last) = match hours {
        Some((first, last)) => (
            time_of_day(first)?,
            if last.starts_with("24") {
                time_of_day(&last.replacen("24", "00", 1))?
            } else {
                time_of_day(last)?
            },
        ),
        None => (SignedDuration::ZERO, SignedDuration::ZERO),
    };
    let last = if last > first { last } else { last + DAY };
    let times = std::iter::successors(Some(first), |time| Some(*time + period));
    Ok(Rule::Weekly(
        days(list)?,
        times.take_while(|time| *time <= last && *time < first + DAY).collect(),
    ))
}

/// Such as `8`, `08` or `8:30`, as the time since midnight.
fn time_of_day(word: &str) -> Result<SignedDuration, BadRepeat> {
    let is_plain = word.contains(':') || word.len() <= 2;
    let time = word.parse().or_else(|_| format!("0{word}").parse()).ok().filter(|_| is_plain);
    time.map(|time: Time| time.duration_since(Time::midnight())).ok_or(bad(word, "a time of day"))
}

fn days(list: &str) -> Result<[bool; 7], BadRepeat> {
    let day = |name: &str| {
        DAYS.iter()
            .position(|day| name.len() >= 3 && day.starts_with(name))
            .ok_or(bad(list, "a list of days"))
    };
    let mut days = [false; 7];
    for range in list.split(',') {
        let (first, last) = match range {
            "daily" => ("mon", "sun"),
            "weekdays" => ("mon", "fri"),
            "weekends" => ("sat", "sun"),
            _ => range.split_once('-').unwrap_or((range, range)),
        };
        let (first, last) = (day(first)?, day(last)?);
        (first..=first + (last + 7 - first) % 7).for_each(|day| days[day % 7] = true);
    }
    Ok(days)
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
    fn a_period_keeps_to_its_hours_and_days() {
        assert_eq!(
            runs("hourly from 08 to 17 on weekdays", "2026-01-09T14:30Z"),
            ["Fri 15:00", "Fri 16:00", "Mon 07:00", "Mon 08:00"]
        );
        assert_eq!(
            runs("every 3h on fri from 22:00 to 4", "2026-01-10T00:30Z"),
            ["Sat 03:00", "Fri 21:00", "Sat 00:00"]
        );
        assert_eq!(runs("every 12h on weekends", "2026-01-11T00:00Z"), ["Sun 11:00", "Fri 23:00"]);
        assert_eq!(
            runs("hourly from 23 to 24", "2026-01-11T21:00Z"),
            ["Sun 22:00", "Sun 23:00", "Mon 22:00"]
        );
        assert_eq!(runs("hourly", "2026-01-10T12:10Z"), ["Sat 13:10"]);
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
        let firsts = ["every", "hourly", "daily", "mon-fri", "SUN-sat,tue", "mon-", "mo", "é", ""];
        let others = [
            " from 8 to 17",
            " on weekends",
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
            ("hourly from 8 to 25", "25"),
            ("hourly from 8", "from 8"),
            ("every 1m on weekdays", "1m"),
        ] {
            assert_eq!(text.parse::<Repeat>().unwrap_err().word, word);
        }
    }
}
