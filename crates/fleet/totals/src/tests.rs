use jiff::tz::TimeZone;
use model::{Name, Timestamp};

use super::*;

const HOUR: u64 = 3_600_000;

fn name(text: &str) -> Name {
    text.parse().expect("a name")
}

fn at(text: &str) -> Timestamp {
    text.parse::<jiff::Timestamp>().expect("a time").as_millisecond() as u64
}

fn berlin() -> TimeZone {
    TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").expect("a zone")
}

/// One delivery and 10 m every 20 minutes, from the 1st of March, folded as they age.
fn forty_days(zone: &TimeZone) -> Totals {
    let mut totals = Totals::default();
    for number in 0..40 * 72 {
        let now = at("2027-03-01T00:00+01") + number * HOUR / 3;
        let delivery_time = Durations::of(1000 * (1 + number % 100));
        totals
            .add_missions(now, &MissionSums { succeeded: 1, delivery_time, ..Default::default() });
        totals.add_usage(now, &name("r1"), Usage { driven_mm: 10_000, ..Default::default() });
        totals.due_folds(now, zone).into_iter().for_each(|range| totals.fold(range));
    }
    totals
}

#[test]
fn folding_loses_nothing_and_keeps_to_the_sites_days() {
    let totals = forty_days(&berlin());
    assert!(totals.periods.len() < 400, "{}", totals.periods.len());
    let report = totals.report(0..at("2027-05-01T00:00Z"), &berlin());
    assert_eq!((report.missions.succeeded, report.fleet.driven_mm), (2880, 28_800_000));
    assert_eq!((report.unit, report.range.start), (Unit::Day, at("2027-03-01T00:00+01")));

    // The clocks go forward on the 28th.
    let per_day = Vec::from_iter(report.slices.iter().map(|it| it.missions.succeeded));
    assert_eq!(per_day[26..29], [72, 69, 72]);
}

#[test]
fn a_report_says_how_far_it_had_to_reach_out() {
    let totals = forty_days(&berlin());
    let old = totals.report(at("2027-03-05T10:00+01")..at("2027-03-05T11:00+01"), &berlin());
    assert_eq!(old.range, at("2027-03-05T00:00+01")..at("2027-03-06T00:00+01"));
    assert_eq!((old.missions.succeeded, old.slices.len()), (72, 1));

    let recent = totals.report(at("2027-04-05T10:00+02")..at("2027-04-05T12:00+02"), &berlin());
    assert_eq!((recent.missions.succeeded, recent.unit, recent.slices.len()), (6, Unit::Hour, 2));
}

#[test]
fn hours_follow_a_zone_that_is_half_an_hour_off() {
    let india = TimeZone::posix("IST-5:30").unwrap();
    let day = at("2027-04-05T00:00+05:30")..at("2027-04-06T00:00+05:30");
    let report = forty_days(&india).report(day.clone(), &india);
    assert_eq!((report.range, report.missions.succeeded), (day, 72));
}

#[test]
fn quantiles_are_within_a_hundredth() {
    let mut times = Durations::default();
    (1..=1000).for_each(|seconds| times.add(&Durations::of(1000 * seconds)));
    assert_eq!(times.mean_s(), Some(500.5));
    for (share, exact) in [(0.5, 500.0), (0.9, 900.0), (1.0, 1000.0)] {
        assert!((times.quantile_s(share).unwrap() / exact - 1.0).abs() < 0.01);
    }
    assert_eq!(Durations::default().quantile_s(0.5), None);
}

#[test]
fn a_copy_stays_as_it_was_and_a_renamed_robot_keeps_its_past() {
    let mut totals = Totals::default();
    for (robot, driven_mm) in [("a", 1), ("b", 20), ("c", 300)] {
        totals.add_usage(HOUR, &name(robot), Usage { driven_mm, ..Default::default() });
    }
    let copy = totals.clone();
    totals.rename_robot(&name("a"), &name("c"));
    totals.add_usage(HOUR, &name("a"), Usage { driven_mm: 4000, ..Default::default() });
    let driven = |totals: &Totals| {
        let robots = totals.report(0..2 * HOUR, &TimeZone::UTC).robots;
        Vec::from_iter(robots.into_iter().map(|(_, usage)| usage.driven_mm))
    };
    assert_eq!((driven(&copy), driven(&totals)), (vec![1, 20, 300], vec![4000, 20, 301]));
    let stored = serde_json::to_string(&totals).unwrap();
    assert_eq!(serde_json::from_str::<Totals>(&stored).unwrap(), totals);
}
