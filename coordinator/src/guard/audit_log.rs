//! Records who did what, around the services, so that no call can forget to.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::middleware::{self, Next};
use axum::response::Response;
use prost_reflect::{DynamicMessage, MethodDescriptor};
use serde_json::Value;
use tonic::service::Routes;
use tonic::{Code, Status};

use super::policy::split;
use super::{Credential, Keeper, Rule};
use crate::json;

/// gRPC's limit for a message, and the five bytes that frame one.
const MAX_BODY_BYTES: usize = (4 << 20) + FRAME_BYTES;
const FRAME_BYTES: usize = 5;
const MAX_DETAIL_CHARS: usize = 1000;
const HIDDEN: [&str; 7] = ["picture", "grid", "open_rmf", "adapter", "code", "url", "authority"];

/// Marks an answer to a call that only repeats or keeps up what has been recorded, such as each of the
/// many orders that direct driving takes.
#[derive(Clone, Copy)]
pub(crate) struct Routine;

/// The same services, which now record each call that succeeds before they answer.
pub(crate) fn recording(routes: Routes, keeper: Arc<Keeper>) -> Routes {
    routes.into_axum_router().layer(middleware::from_fn_with_state(keeper, record)).into()
}

async fn record(State(keeper): State<Arc<Keeper>>, request: Request, next: Next) -> Response {
    let method = split(request.uri().path())
        .filter(|(service, method)| Rule::of(service, method).is_some_and(|rule| rule.is_audited))
        .and_then(|(service, method)| json::method(service, method));
    let Some((method, credential)) = method.zip(request.extensions().get::<Credential>().cloned())
    else {
        return next.run(request).await;
    };
    // A task of its own, so that hanging up cannot part a call from its audit entry.
    let task = tokio::spawn(async move {
        let (request, detail) = described(request, &method).await?;
        let response = next.run(request).await;
        let is_done = Status::from_header_map(response.headers())
            .is_none_or(|status| status.code() == Code::Ok);
        if is_done && response.extensions().get::<Routine>().is_none() {
            keeper.record(credential.caller.name, method.name(), detail).await;
        }
        Ok(response)
    });
    let outcome = task.await.unwrap_or_else(|why| Err(Status::internal(why.to_string())));
    outcome.unwrap_or_else(Status::into_http)
}

async fn described(
    request: Request,
    method: &MethodDescriptor,
) -> Result<(Request, String), Status> {
    if method.is_client_streaming() {
        return Ok((request, String::new()));
    }
    let (call, body) = request.into_parts();
    let body = axum::body::to_bytes(body, MAX_BODY_BYTES)
        .await
        .map_err(|cause| Status::out_of_range(format!("a request is at most 4 MiB: {cause}")))?;
    let message = body
        .get(FRAME_BYTES..)
        .and_then(|bytes| DynamicMessage::decode(method.input(), bytes).ok());
    Ok((
        Request::from_parts(call, Body::from(body)),
        message.as_ref().map(detail).unwrap_or_default(),
    ))
}

fn detail(request: &DynamicMessage) -> String {
    let mut fields = serde_json::to_value(json::Styled(request)).unwrap_or_default();
    hide(&mut fields);
    fields.to_string().chars().take(MAX_DETAIL_CHARS).collect()
}

/// Leaves out, at any depth, what is secret or large.
fn hide(message: &mut Value) {
    for (name, value) in message.as_object_mut().into_iter().flatten() {
        match name.contains("password") || HIDDEN.contains(&name.as_str()) {
            true => *value = "…".into(),
            false => hide(value),
        }
    }
}
