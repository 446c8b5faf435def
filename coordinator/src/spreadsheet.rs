//! Missions and reports as CSV.

use jiff::tz::{Offset, TimeZone};
use model::{MissionRequest, Step};
use proto::v1::{FleetReport, Mission, MissionTotals, RobotTotals, SiteSummary, Times};
use tonic::Status;
use wire::FromWire;

use crate::json::word;

/// The byte-order mark has spreadsheets read a file as UTF-8.
const MARK: &str = "\u{feff}";
const MISSION_COLUMNS: &str = "id,name,state,robot,by,priority,submitted,started,ended,goal,steps_done,steps,failure,unseen_arrivals,\
                               request_id,deadline,recipients,confirmed_by";
const MISSION_TOTALS: &str = "succeeded,failed,cancelled,returned,with_deadline,late,mean_lateness_s,mean_queue_s,deliveries,\
                              mean_delivery_s,median_delivery_s,p90_delivery_s";
const ROBOT_TOTALS: &str = "online_s,working_s,waiting_s,utilisation,moving_s,distance_m,charging_s,charges,calls_for_help,calls_per_km";

/// One of the tables of a report.
#[derive(Debug, Clone, Copy)]
pub enum Table {
    /// A row for each hour, day, week or month.
    Periods,
    /// A row for each robot.
    Robots,
    /// A row for each spot where robots waited or got lost.
    Spots,
}

impl std::str::FromStr for Table {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "periods" => Ok(Self::Periods),
            "robots" => Ok(Self::Robots),
            "spots" => Ok(Self::Spots),
            _ => Err("a report's tables are periods, robots and spots"),
        }
    }
}

/// A site's time zone, or its present offset if this machine does not know that.
pub fn time_zone(site: &SiteSummary) -> TimeZone {
    let named = site.time_zone.as_ref().and_then(|name| TimeZone::get(name).ok());
    named.unwrap_or_else(|| {
        Offset::from_seconds(site.utc_offset_s).unwrap_or(Offset::UTC).to_time_zone()
    })
}

/// A whole file. Its times have the offset of a zone.
pub fn report(report: &FleetReport, table: Table, zone: &TimeZone) -> Result<Vec<u8>, Status> {
    let (columns, rows): (_, Vec<Vec<String>>) = match table {
        Table::Periods => {
            let rows = report.slices.iter().map(|slice| {
                let start = moment(slice.since_ms)
                    .map(|it| it.display_with_offset(zone.to_offset(it)).to_string());
                let totals = [
                    mission_totals(&slice.missions.unwrap_or_default()),
                    robot_totals(&slice.fleet.clone().unwrap_or_default()),
                ];
                [vec![start.unwrap_or_default()], totals.concat()].concat()
            });
            (format!("start,{MISSION_TOTALS},{ROBOT_TOTALS}"), rows.collect())
        }
        Table::Robots => {
            let row = |it: &RobotTotals| {
                [
                    vec![it.name.clone(), it.succeeded.to_string(), it.failed.to_string()],
                    robot_totals(it),
                ]
                .concat()
            };
            (
                format!("robot,succeeded,failed,{ROBOT_TOTALS}"),
                report.robots.iter().map(row).collect(),
            )
        }
        Table::Spots => {
            let rows = report.spots.iter().map(|it| {
                let spot = it.spot.clone().unwrap_or_default();
                let [along_m, waiting_s] = [spot.along_m, Some(it.waiting_s)].map(number);
                vec![
                    spot.floor,
                    spot.place.unwrap_or_default(),
                    spot.route.unwrap_or_default(),
                    along_m,
                    waiting_s,
                    it.lost.to_string(),
                ]
            });
            ("floor,place,route,along_m,waiting_s,lost".to_owned(), rows.collect())
        }
    };
    Ok([header(&columns), write(rows)?].concat())
}

/// The first line of a file of missions.
pub fn mission_header() -> Vec<u8> {
    header(MISSION_COLUMNS)
}

/// Some of its other lines. Their times are in UTC.
pub fn missions(missions: &[Mission]) -> Result<Vec<u8>, Status> {
    write(missions.iter().map(cells).collect::<Result<_, _>>()?)
}

fn cells(mission: &Mission) -> Result<Vec<String>, Status> {
    let request = MissionRequest::required(mission.request.clone(), "request")?;
    let time = |at_ms: Option<u64>| {
        at_ms.and_then(moment).map(|time| time.to_string()).unwrap_or_default()
    };
    let recipients =
        Vec::from_iter(request.steps.iter().filter_map(Step::recipient).map(ToString::to_string));
    let goal = request.steps.iter().rev().find_map(|step| match step {
        Step::Go(place) => Some(place.to_string()),
        _ => None,
    });
    Ok(vec![
        mission.id.to_string(),
        request.name.map(|name| name.to_string()).unwrap_or_default(),
        word(mission.state().as_str_name(), "MISSION_STATE_"),
        mission.robot().to_owned(),
        mission.by().to_owned(),
        request.priority.to_string(),
        time(Some(mission.submitted_ms)),
        time(mission.started_ms),
        time(mission.ended_ms),
        goal.unwrap_or_default(),
        mission.steps_done.to_string(),
        Vec::from_iter(request.steps.iter().map(Step::to_string)).join(", "),
        mission.failure().to_owned(),
        Vec::from_iter(
            mission
                .unseen_arrivals
                .iter()
                .map(|it| format!("{} ±{:.2} m", it.place, it.uncertainty_m)),
        )
        .join(", "),
        request.request_id.map(|id| id.to_string()).unwrap_or_default(),
        time(mission.deadline_ms),
        recipients.join(", "),
        Vec::from_iter(mission.receipts.iter().map(|receipt| receipt.by.as_str())).join(", "),
    ])
}

fn mission_totals(totals: &MissionTotals) -> Vec<String> {
    let [lateness, queue, delivery]: [Times; 3] =
        [totals.lateness, totals.queue_time, totals.delivery_time].map(Option::unwrap_or_default);
    let counts = [
        totals.succeeded,
        totals.failed,
        totals.cancelled,
        totals.returned,
        totals.with_deadline,
        lateness.count,
    ];
    let times = [
        lateness.mean_s,
        queue.mean_s,
        Some(delivery.count as f64),
        delivery.mean_s,
        delivery.median_s,
        delivery.p90_s,
    ];
    counts.map(|count| count.to_string()).into_iter().chain(times.map(number)).collect()
}

fn robot_totals(it: &RobotTotals) -> Vec<String> {
    let [charges, calls] = [it.charges, it.calls_for_help].map(|count| Some(count as f64));
    let [online, working, waiting, moving, charging] =
        [it.online_s, it.working_s, it.waiting_s, it.moving_s, it.charging_s].map(Some);
    [
        online,
        working,
        waiting,
        it.utilisation,
        moving,
        Some(it.distance_m),
        charging,
        charges,
        calls,
        it.calls_per_km,
    ]
    .map(number)
    .into()
}

fn number(value: Option<f64>) -> String {
    value.map(|value| ((1000.0 * value).round() / 1000.0).to_string()).unwrap_or_default()
}

fn moment(at_ms: u64) -> Option<jiff::Timestamp> {
    jiff::Timestamp::from_second((at_ms / 1000) as i64).ok()
}

fn header(columns: &str) -> Vec<u8> {
    format!("{MARK}{columns}\r\n").into()
}

fn write(rows: Vec<Vec<String>>) -> Result<Vec<u8>, Status> {
    let mut csv =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    for row in rows {
        csv.write_record(row.into_iter().map(inert)).map_err(std::io::Error::from)?;
    }
    Ok(csv.into_inner().map_err(|failure| failure.into_error())?)
}

/// A leading apostrophe keeps a spreadsheet from taking text for a formula.
fn inert(text: String) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text }
}
