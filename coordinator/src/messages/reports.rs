//! Reports.

use dispatch::Dispatcher;
use layout::Spot;
use model::{Millis, Timestamp};
use proto::v1::{self, SliceUnit};
use totals::{Durations, Location, MissionSums, Report, Slice, Trouble, Unit, Usage};
use wire::ToWire;

/// All but its spots.
pub(crate) fn report(report: &Report, now: Timestamp) -> v1::FleetReport {
    let unit = match report.unit {
        Unit::Hour => SliceUnit::Hour,
        Unit::Day => SliceUnit::Day,
        Unit::Week => SliceUnit::Week,
        Unit::Month => SliceUnit::Month,
    };
    let slice = |slice: &Slice| v1::ReportSlice {
        since_ms: slice.from,
        missions: Some(missions(&slice.missions)),
        fleet: Some(robot("", slice.fleet)),
    };
    let alerts = report
        .alerts
        .iter()
        .map(|(kind, count)| v1::AlertCount { kind: kind.to_wire().into(), count: *count });
    v1::FleetReport {
        since_ms: report.range.start.min(now),
        until_ms: report.range.end.min(now),
        missions: Some(missions(&report.missions)),
        robots: report.robots.iter().map(|(name, usage)| robot(name.as_str(), *usage)).collect(),
        fleet: Some(robot("", report.fleet)),
        spots: Vec::new(),
        alerts: alerts.collect(),
        unit: unit.into(),
        slices: report.slices.iter().map(slice).collect(),
    }
}

/// Those that the site still has.
pub(crate) fn trouble_spots(
    dispatcher: &Dispatcher,
    spots: &[(Location, Trouble)],
) -> Vec<v1::TroubleSpot> {
    let show = |(location, Trouble { lost, waited }): &(Location, Trouble)| {
        let spot = match location {
            Location::At(place) => Spot::At(place.clone()),
            Location::On(route, piece) => {
                let route = dispatcher.state().site.routes.get(route)?;
                Spot::On(route.at(Location::middle_m(*piece).min(route.shape.length_m)))
            }
        };
        Some(v1::TroubleSpot {
            spot: Some(super::spot(dispatcher, &spot)?),
            waiting_s: seconds(*waited),
            lost: *lost,
        })
    };
    spots.iter().filter_map(show).collect()
}

fn missions(sums: &MissionSums) -> v1::MissionTotals {
    let times = |times: &Durations| {
        let [median_s, p90_s, max_s] = [0.5, 0.9, 1.0].map(|share| times.quantile_s(share));
        Some(v1::Times { count: times.count(), mean_s: times.mean_s(), median_s, p90_s, max_s })
    };
    v1::MissionTotals {
        succeeded: sums.succeeded,
        failed: sums.failed,
        cancelled: sums.cancelled,
        returned: sums.returned,
        with_deadline: sums.with_deadline,
        queue_time: times(&sums.queue_time),
        mission_time: times(&sums.mission_time),
        delivery_time: times(&sums.delivery_time),
        lateness: times(&sums.lateness),
    }
}

fn robot(name: &str, usage: Usage) -> v1::RobotTotals {
    let ratio = |part: f64, whole: u64| (whole > 0).then(|| part / whole as f64);
    v1::RobotTotals {
        name: name.to_owned(),
        succeeded: usage.succeeded,
        failed: usage.failed,
        online_s: seconds(usage.online),
        working_s: seconds(usage.working),
        waiting_s: seconds(usage.waiting),
        utilisation: ratio(usage.working as f64, usage.online),
        moving_s: seconds(usage.moving),
        distance_m: usage.driven_mm as f64 / 1000.0,
        charging_s: seconds(usage.charging),
        charges: usage.charges,
        calls_for_help: usage.calls_for_help,
        calls_per_km: ratio(1e6 * usage.calls_for_help as f64, usage.driven_mm),
    }
}

fn seconds(time: Millis) -> f64 {
    time as f64 / 1000.0
}
