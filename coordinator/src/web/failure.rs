//! A failed call, as HTTP tells of it.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use tonic::{Code, Status};

pub(crate) struct Failure(pub(crate) Status);

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        Self(status)
    }
}

impl Failure {
    pub(super) fn to_json(&self) -> Value {
        let (text, code) = (self.0.message(), self.kind().1);
        let mut error = match text.split_once("\nhelp: ") {
            Some((message, help)) => json!({ "code": code, "message": message, "help": help }),
            None => json!({ "code": code, "message": text }),
        };
        let step = self.0.metadata().get(wire::STEP_METADATA);
        if let Some(step) = step.and_then(|index| index.to_str().ok()?.parse::<u32>().ok()) {
            error["step"] = step.into();
        }
        json!({ "error": error })
    }

    fn kind(&self) -> (StatusCode, &'static str) {
        match self.0.code() {
            Code::InvalidArgument => (StatusCode::BAD_REQUEST, "invalid_argument"),
            Code::OutOfRange => (StatusCode::PAYLOAD_TOO_LARGE, "out_of_range"),
            Code::Unauthenticated => (StatusCode::UNAUTHORIZED, "unauthenticated"),
            Code::PermissionDenied => (StatusCode::FORBIDDEN, "permission_denied"),
            Code::NotFound => (StatusCode::NOT_FOUND, "not_found"),
            Code::Unimplemented => (StatusCode::NOT_FOUND, "unimplemented"),
            Code::AlreadyExists => (StatusCode::CONFLICT, "already_exists"),
            Code::FailedPrecondition => (StatusCode::CONFLICT, "failed_precondition"),
            Code::ResourceExhausted => (StatusCode::TOO_MANY_REQUESTS, "resource_exhausted"),
            Code::Unavailable => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
            Code::DataLoss => (StatusCode::INTERNAL_SERVER_ERROR, "data_loss"),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
        }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (self.kind().0, Json(self.to_json())).into_response()
    }
}
