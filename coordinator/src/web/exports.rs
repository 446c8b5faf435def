//! `/api/v1/missions.csv` and `/api/v1/report.csv`. Their queries have the fields of the calls that they make.

use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::http::request::Parts;
use axum::response::IntoResponse;
use futures_util::{StreamExt, stream};

use prost_reflect::DynamicMessage;
use proto::v1::missions_client::MissionsClient;
use proto::v1::reports_client::ReportsClient;
use proto::v1::site_client::SiteClient;
use proto::v1::{GetReportRequest, GetSiteRequest, ListMissionsRequest, Mission};
use serde_json::{Map, Value};
use tonic::Status;
use wire::convert::parse;

use super::Web;
use super::failure::Failure;
use super::gateway::{offered, on_behalf_of};
use crate::spreadsheet;

pub(super) async fn missions(
    State(web): State<Web>,
    caller: Parts,
) -> Result<impl IntoResponse, Failure> {
    let filter: ListMissionsRequest = request_for("Missions", "ListMissions", query(&caller))?;
    let first_id = filter.after_id;
    let page_after = move |after_id| {
        let request = on_behalf_of(
            &caller,
            ListMissionsRequest { after_id, newest_first: false, ..filter.clone() },
        );
        let mut client = MissionsClient::new(web.grpc.clone());
        async move { client.list_missions(request).await.map(|page| page.into_inner().missions) }
    };
    let first = page_after(first_id).await?;
    let pages = stream::try_unfold(first, move |page: Vec<Mission>| {
        let next = page.last().map(|last| page_after(last.id));
        async move {
            let Some(next) = next else { return Ok::<_, Status>(None) };
            Ok(Some((spreadsheet::missions(&page)?, next.await?)))
        }
    });
    Ok(download(
        "missions",
        Body::from_stream(stream::iter([Ok(spreadsheet::mission_header())]).chain(pages)),
    ))
}

pub(super) async fn report(
    State(web): State<Web>,
    caller: Parts,
) -> Result<impl IntoResponse, Failure> {
    let mut query = query(&caller);
    let name = query
        .extract_if(.., |(key, _)| key == "table")
        .last()
        .map_or("periods".to_owned(), |(_, name)| name);
    let (table, request): (_, GetReportRequest) =
        (parse(&name, "table")?, request_for("Reports", "GetReport", query)?);
    let report =
        ReportsClient::new(web.grpc.clone()).get_report(on_behalf_of(&caller, request)).await?;
    let site = SiteClient::new(web.grpc).get_site(on_behalf_of(&caller, GetSiteRequest {})).await?;
    Ok(download(
        &name,
        spreadsheet::report(report.get_ref(), table, &spreadsheet::time_zone(site.get_ref()))?
            .into(),
    ))
}

fn query(caller: &Parts) -> Vec<(String, String)> {
    form_urlencoded::parse(caller.uri.query().unwrap_or_default().as_bytes()).into_owned().collect()
}

/// A field that is a list may come several times.
fn request_for<R: prost::Message + Default>(
    service: &str,
    method: &str,
    query: Vec<(String, String)>,
) -> Result<R, Status> {
    let (kind, mut fields) = (offered(service, method)?.input(), Map::new());
    for (key, value) in query {
        match kind.get_field_by_name(&key) {
            Some(field) if field.is_list() => fields
                .entry(key)
                .or_insert(Value::Array(Vec::new()))
                .as_array_mut()
                .into_iter()
                .for_each(|list| list.push(value.clone().into())),
            _ => _ = fields.insert(key, value.into()),
        }
    }
    let unusable = |cause: &dyn std::fmt::Display| {
        Status::invalid_argument(format!("the query is no {}: {cause}", kind.name()))
    };
    let message = DynamicMessage::deserialize(kind.clone(), Value::Object(fields))
        .map_err(|cause| unusable(&cause))?;
    message.transcode_to().map_err(|cause| unusable(&cause))
}

fn download(name: &str, body: Body) -> impl IntoResponse + use<> {
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.csv\"")),
    ];
    (headers, body)
}
