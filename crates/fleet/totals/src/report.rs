//! The sums of any stretch of time.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::tz::TimeZone;
use model::{AlertKind, Millis, Name, Timestamp};

use crate::period::Period;
use crate::{Location, MissionSums, Totals, Trouble, Unit, Usage};

const DAY: Millis = 86_400_000;
/// Each unit serves for reports up to this long. Beyond the last, slices are months.
const UNITS: [(Unit, Millis); 3] =
    [(Unit::Hour, 2 * DAY + DAY / 8), (Unit::Day, 100 * DAY), (Unit::Week, 400 * DAY)];

/// What a fleet has done in some time.
#[derive(Debug, Clone, PartialEq)]
pub struct Report {
    /// That time. It is wider than was asked for, if an end of that fell within a period.
    pub range: Range<Timestamp>,
    /// The missions that ended in it.
    pub missions: MissionSums,
    /// What each robot did, in the order of their names.
    pub robots: Vec<(Name, Usage)>,
    /// What all did together.
    pub fleet: Usage,
    /// The worst spots, worst first.
    pub spots: Vec<(Location, Trouble)>,
    /// How many alerts of each kind were raised.
    pub alerts: BTreeMap<AlertKind, u64>,
    /// How long each slice is.
    pub unit: Unit,
    /// The same time, cut up for a chart.
    pub slices: Vec<Slice>,
}

/// One hour, day, week or month of a report.
#[derive(Debug, Clone, PartialEq)]
pub struct Slice {
    /// When it begins. The first may begin before the report does, but counts nothing from before.
    pub from: Timestamp,
    /// The missions that ended in it.
    pub missions: MissionSums,
    /// What all robots did together.
    pub fleet: Usage,
}

impl Totals {
    /// The sum of every period that has a part in a range, which must not end before it begins.
    pub fn report(&self, asked: Range<Timestamp>, zone: &TimeZone) -> Report {
        let periods = self.periods.range(..asked.end).map(|(from, period)| (*from, &*period.0));
        let periods = Vec::from_iter(periods.filter(|(_, period)| period.until > asked.start));
        let Period { until, missions, robots, spots, alerts } =
            Period::sum(periods.iter().map(|(_, it)| *it));

        // A report since 1970 has no use for the decades before the site's first day.
        let first = periods.first().map_or(asked.end, |(from, _)| *from);
        let is_open_ended = asked.end - asked.start > UNITS[2].1;
        let range =
            if is_open_ended { first } else { first.min(asked.start) }..asked.end.max(until);
        let has_days = periods.iter().any(|(from, period)| period.until - from > DAY / 2);
        let length = (range.end - range.start).max(if has_days { 3 * DAY } else { 0 });
        let unit = UNITS
            .into_iter()
            .find(|(_, most)| length <= *most)
            .map_or(Unit::Month, |(unit, _)| unit);

        let named = self
            .robots
            .iter()
            .filter_map(|(name, index)| Some((name.clone(), *robots.get(index)?)));
        let slices = slices(&periods, &range, unit, zone);
        Report {
            range,
            missions,
            robots: named.collect(),
            fleet: together(&robots),
            spots,
            alerts,
            unit,
            slices,
        }
    }
}

fn slices(
    mut periods: &[(Timestamp, &Period)],
    range: &Range<Timestamp>,
    unit: Unit,
    zone: &TimeZone,
) -> Vec<Slice> {
    let next = |last: &Range<Timestamp>| unit.around(last.end, zone).filter(|it| it.end > last.end);
    let bounds = std::iter::successors(unit.around(range.start, zone), next);
    let slice = |bounds: Range<Timestamp>| {
        let own;
        (own, periods) = periods.split_at(periods.partition_point(|(from, _)| *from < bounds.end));
        let mut slice =
            Slice { from: bounds.start, missions: MissionSums::default(), fleet: Usage::default() };
        for (_, period) in own {
            slice.missions.add(&period.missions);
            slice.fleet.add(together(&period.robots));
        }
        slice
    };
    bounds.take_while(|bounds| bounds.start < range.end).map(slice).collect()
}

fn together(robots: &BTreeMap<usize, Usage>) -> Usage {
    let mut sum = Usage::default();
    robots.values().for_each(|usage| sum.add(*usage));
    sum
}
