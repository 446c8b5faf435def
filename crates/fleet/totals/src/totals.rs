//! All of a site's periods.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use jiff::tz::TimeZone;
use model::{AlertKind, Millis, Name, Timestamp};
use serde::{Deserialize, Serialize};

use crate::period::{Period, Shared};
use crate::{Location, MissionSums, Trouble, Unit, Usage};

const MINUTE: Millis = 60_000;
/// How long after its end an hour is folded, and a day.
const FOLDING: [(Unit, Millis); 2] =
    [(Unit::Day, 14 * 24 * 60 * MINUTE), (Unit::Hour, 120 * MINUTE)];

/// What a fleet has done. A copy is cheap, so a report can be made of one while the fleet goes on.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    /// The index of every robot that there has been.
    pub(crate) robots: BTreeMap<Name, usize>,
    /// By their beginnings.
    pub(crate) periods: BTreeMap<Timestamp, Shared>,
}

impl Totals {
    /// Whether nothing has been counted.
    pub fn is_empty(&self) -> bool {
        self.periods.is_empty()
    }

    /// Counts missions that have ended at some time.
    pub fn add_missions(&mut self, at: Timestamp, missions: &MissionSums) {
        self.period(at).missions.add(missions);
    }

    /// Counts what a robot has done.
    pub fn add_usage(&mut self, at: Timestamp, robot: &Name, usage: Usage) {
        let index = self.robots.get(robot).copied().unwrap_or_else(|| {
            let next = self.robots.values().max().map_or(0, |last| last + 1);
            *self.robots.entry(robot.clone()).or_insert(next)
        });
        self.period(at).robots.entry(index).or_default().add(usage);
    }

    /// Counts what has gone wrong somewhere.
    pub fn add_trouble(&mut self, at: Timestamp, location: Location, trouble: Trouble) {
        let spots = &mut self.period(at).spots;
        match spots.iter_mut().find(|(known, _)| *known == location) {
            Some((_, sum)) => sum.add(trouble),
            None => spots.push((location, trouble)),
        }
    }

    /// Counts an alert.
    pub fn add_alert(&mut self, at: Timestamp, kind: AlertKind) {
        *self.period(at).alerts.entry(kind).or_default() += 1;
    }

    /// The hours and days that are due to be folded.
    pub fn due_folds(&self, now: Timestamp, zone: &TimeZone) -> Vec<Range<Timestamp>> {
        let target = |(&from, period): (&Timestamp, &Shared)| {
            let is_due = |(unit, delay): (Unit, Millis)| {
                unit.around(from, zone).filter(|it| it.end + delay <= now)
            };
            FOLDING
                .into_iter()
                .find_map(is_due)
                .filter(|it| it.end - it.start > period.0.until - from)
        };
        let mut folds = Vec::from_iter(self.periods.iter().filter_map(target));
        folds.dedup();
        folds
    }

    /// Makes one period of all that begin within a range.
    pub fn fold(&mut self, range: Range<Timestamp>) {
        let parts = Vec::from_iter(self.periods.extract_if(range.clone(), |_, _| true));
        let sum = Period::sum(parts.iter().map(|(_, period)| &*period.0));
        self.periods.insert(range.start, Period { until: sum.until.max(range.end), ..sum }.into());
    }

    /// Has a robot's past go by its new name, together with that of any removed robot which had this.
    pub fn rename_robot(&mut self, old: &Name, new: &Name) {
        let Some(index) = self.robots.remove(old) else { return };
        let Some(namesake) = self.robots.insert(new.clone(), index) else { return };
        for period in self.periods.values_mut().filter(|it| it.0.robots.contains_key(&namesake)) {
            let robots = &mut Arc::make_mut(&mut period.0).robots;
            let usage = robots.remove(&namesake).unwrap_or_default();
            robots.entry(index).or_default().add(usage);
        }
    }

    /// The same for a place.
    pub fn rename_place(&mut self, old: &Name, new: &Name) {
        let old = Location::At(old.clone());
        for period in
            self.periods.values_mut().filter(|it| it.0.spots.iter().any(|(at, _)| *at == old))
        {
            for (location, _) in
                Arc::make_mut(&mut period.0).spots.iter_mut().filter(|(at, _)| *at == old)
            {
                *location = Location::At(new.clone());
            }
        }
    }

    fn period(&mut self, at: Timestamp) -> &mut Period {
        let covering =
            self.periods.range(..=at).next_back().filter(|(_, period)| at < period.0.until);
        let from = covering.map_or(at - at % MINUTE, |(from, _)| *from);
        let minute = || Period { until: from.saturating_add(MINUTE), ..Period::default() }.into();
        Arc::make_mut(&mut self.periods.entry(from).or_insert_with(minute).0)
    }
}
