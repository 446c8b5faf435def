//! `/api/v1/missions.csv`: every mission, for a spreadsheet.

use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::http::request::Parts;
use axum::response::IntoResponse;
use futures_util::{StreamExt, stream};
use model::{MissionRequest, Step};
use proto::v1::missions_client::MissionsClient;
use proto::v1::{ListMissionsRequest, Mission};
use tonic::Status;
use wire::FromWire;

use super::Web;
use super::failure::Failure;
use super::gateway::on_behalf_of;
use crate::json::word;

/// The byte-order mark has spreadsheets read the file as UTF-8.
const HEADER: &str = "\u{feff}id,name,state,robot,by,priority,submitted,started,ended,goal,steps_done,steps,failure,unseen_arrivals\r\n";

pub(super) async fn export(
    State(web): State<Web>,
    caller: Parts,
) -> Result<impl IntoResponse, Failure> {
    let page_after = move |after_id| {
        let request = on_behalf_of(&caller, ListMissionsRequest { after_id, ..Default::default() });
        let mut client = MissionsClient::new(web.grpc.clone());
        async move { client.list_missions(request).await.map(|page| page.into_inner().missions) }
    };
    let first = page_after(0).await?;
    let pages = stream::try_unfold(first, move |page: Vec<Mission>| {
        let next = page.last().map(|last| page_after(last.id));
        async move {
            let Some(next) = next else { return Ok::<_, Status>(None) };
            Ok(Some((rows(&page)?, next.await?)))
        }
    });
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"missions.csv\""),
    ];
    Ok((headers, Body::from_stream(stream::iter([Ok(HEADER.into())]).chain(pages))))
}

fn rows(missions: &[Mission]) -> Result<Vec<u8>, Status> {
    let mut csv =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    for mission in missions {
        csv.write_record(cells(mission)?.map(inert)).map_err(std::io::Error::from)?;
    }
    Ok(csv.into_inner().map_err(|failure| failure.into_error())?)
}

fn cells(mission: &Mission) -> Result<[String; 14], Status> {
    let request = MissionRequest::required(mission.request.clone(), "request")?;
    let time = |at_ms: Option<u64>| {
        let time = at_ms.and_then(|at_ms| jiff::Timestamp::from_second((at_ms / 1000) as i64).ok());
        time.map(|time| time.to_string()).unwrap_or_default()
    };
    let goal = request.steps.iter().rev().find_map(|step| match step {
        Step::Go(place) => Some(place.to_string()),
        _ => None,
    });
    Ok([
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
    ])
}

/// A leading apostrophe keeps a spreadsheet from taking text for a formula.
fn inert(text: String) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text }
}
