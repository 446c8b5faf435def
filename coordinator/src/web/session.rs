//! `/api/v1/session`: signing in and out, with the secret in a cookie that scripts cannot read.

use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use proto::v1::access_client::AccessClient;
use proto::v1::{GetCallerRequest, Session, SignOutRequest};
use serde_json::{Value, json};
use tonic::{Code, Status};

use super::Web;
use super::browser::Cookie;
use super::failure::Failure;
use super::gateway::{offered, on_behalf_of, only};
use crate::clock;
use crate::json;

/// Having no session is no failure here, since every page begins by asking.
pub(super) async fn show(State(web): State<Web>, caller: Parts) -> Json<Value> {
    let found =
        AccessClient::new(web.grpc).get_caller(on_behalf_of(&caller, GetCallerRequest {})).await;
    Json(json!({ "caller": found.ok().and_then(|found| value(found.get_ref())) }))
}

pub(super) async fn open(
    State(web): State<Web>,
    Extension(cookie): Extension<Cookie>,
    request: Request,
) -> Result<impl IntoResponse, Failure> {
    let answer = only(web.relay(&offered("Access", "SignIn")?, request).await?).await?;
    let session: Session =
        answer.transcode_to().map_err(|cause| Status::internal(cause.to_string()))?;
    let set = cookie.set(&session.secret, session.expires_ms.saturating_sub(clock::wall()) / 1000);
    Ok((set, Json(json!({ "caller": session.caller.as_ref().and_then(value) }))))
}

pub(super) async fn close(
    State(web): State<Web>,
    Extension(cookie): Extension<Cookie>,
    caller: Parts,
) -> Result<impl IntoResponse, Failure> {
    match AccessClient::new(web.grpc).sign_out(on_behalf_of(&caller, SignOutRequest {})).await {
        Err(failure) if failure.code() != Code::Unauthenticated => Err(failure.into()),
        _ => Ok((cookie.set("", 0), Json(json!({ "caller": null })))),
    }
}

fn value(caller: &proto::v1::Caller) -> Option<serde_json::Value> {
    json::of(caller).parse().ok()
}
