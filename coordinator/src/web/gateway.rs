//! `POST /api/v1/{service}/{method}`: any call of the coordinator's, with JSON for its messages.

use std::convert::Infallible;

use axum::Json;
use axum::body::{Body, Bytes};
use axum::extract::{FromRequest, Path, Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use prost::Message;
use prost_reflect::{DynamicMessage, MessageDescriptor, MethodDescriptor};
use tonic::client::Grpc;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::metadata::MetadataMap;
use tonic::transport::server::TcpConnectInfo;
use tonic::{Status, Streaming};

use super::Web;
use super::failure::Failure;
use crate::guard::Rule;
use crate::json;

pub(super) const LINES_OF_JSON: &str = "application/x-ndjson";

/// Whether HTTP offers a call. Robots speak gRPC, and a request is one message.
pub(super) fn is_offered(method: &MethodDescriptor) -> bool {
    let service = method.parent_service().name();
    service != "RobotLink"
        && Rule::of(service, method.name()).is_some()
        && !method.is_client_streaming()
}

pub(super) async fn call(
    State(web): State<Web>,
    Path((service, method)): Path<(String, String)>,
    request: Request,
) -> Result<Response, Failure> {
    let method = offered(&service, &method)?;
    let answers = web.relay(&method, request).await?;
    if !method.is_server_streaming() {
        return Ok(Json(json::Styled(&only(answers).await?)).into_response());
    }
    let line = |answer| match answer {
        Ok(message) => format!("{{\"result\":{}}}\n", json::text(&message)),
        Err(status) => format!("{}\n", Failure(status).to_json()),
    };
    let lines = answers.map(move |answer| Ok::<_, Infallible>(line(answer)));
    Ok(([(header::CONTENT_TYPE, LINES_OF_JSON)], Body::from_stream(lines)).into_response())
}

pub(super) fn offered(service: &str, method: &str) -> Result<MethodDescriptor, Status> {
    json::method(service, method).filter(is_offered).ok_or_else(|| {
        Status::unimplemented(format!(
            "there is no call {service}/{method}\nhelp: /api/v1/openapi.json lists the calls"
        ))
    })
}

pub(super) async fn only(mut answers: Streaming<DynamicMessage>) -> Result<DynamicMessage, Status> {
    answers.message().await?.ok_or_else(|| Status::internal("the call had no answer"))
}

/// A gRPC request that is made for whoever made an HTTP one.
pub(super) fn on_behalf_of<T>(caller: &Parts, message: T) -> tonic::Request<T> {
    let passed = [header::AUTHORIZATION, header::HeaderName::from_static("traceparent")];
    let headers = passed
        .into_iter()
        .filter_map(|name| Some((name.clone(), caller.headers.get(name)?.clone())));
    let mut request = tonic::Request::new(message);
    *request.metadata_mut() = MetadataMap::from_headers(headers.collect());
    if let Some(connection) = caller.extensions.get::<TcpConnectInfo>() {
        request.extensions_mut().insert(connection.clone());
    }
    request
}

impl Web {
    /// Makes the call that a request's body has the message for.
    pub(super) async fn relay(
        &self,
        method: &MethodDescriptor,
        request: Request,
    ) -> Result<Streaming<DynamicMessage>, Status> {
        let path = format!("/{}/{}", method.parent_service().full_name(), method.name());
        // The gate will ask again, but no body is read for a caller that it would refuse.
        self.policy.check(&path, request.headers())?;
        let (caller, body) = request.into_parts();
        let message = read(method.input(), Request::from_parts(caller.clone(), body)).await?;
        let path = path.parse().map_err(|_| Status::internal("a call's name is no path"))?;
        let mut grpc = Grpc::new(self.grpc.clone());
        let answer =
            grpc.server_streaming(on_behalf_of(&caller, message), path, Dynamic(method.output()));
        Ok(answer.await?.into_inner())
    }
}

/// No form on another site can send JSON's content type, so asking for it is one more guard.
async fn read(kind: MessageDescriptor, request: Request) -> Result<DynamicMessage, Status> {
    let content = request.headers().get(header::CONTENT_TYPE);
    if !content.is_some_and(|content| content.as_bytes().starts_with(b"application/json")) {
        return Err(Status::invalid_argument(
            "send the request with Content-Type: application/json",
        ));
    }
    let body = Bytes::from_request(request, &()).await.map_err(|cause| match cause.status() {
        StatusCode::PAYLOAD_TOO_LARGE => Status::out_of_range("a request is at most 6 MiB"),
        _ => Status::invalid_argument(cause.body_text()),
    })?;
    let mut text =
        serde_json::Deserializer::from_slice(if body.is_empty() { b"{}" } else { &body });
    let message = DynamicMessage::deserialize(kind.clone(), &mut text)
        .and_then(|message| text.end().map(|()| message));
    message.map_err(|cause| {
        Status::invalid_argument(format!("the request is no {}: {cause}", kind.name()))
    })
}

/// Sends any message, and receives those of one kind.
#[derive(Clone)]
struct Dynamic(MessageDescriptor);

impl Codec for Dynamic {
    type Encode = DynamicMessage;
    type Decode = DynamicMessage;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        self.clone()
    }

    fn decoder(&mut self) -> Self {
        self.clone()
    }
}

impl Encoder for Dynamic {
    type Item = DynamicMessage;
    type Error = Status;

    fn encode(
        &mut self,
        message: DynamicMessage,
        buffer: &mut EncodeBuf<'_>,
    ) -> Result<(), Status> {
        message.encode(buffer).map_err(|cause| Status::internal(cause.to_string()))
    }
}

impl Decoder for Dynamic {
    type Item = DynamicMessage;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<DynamicMessage>, Status> {
        let message = DynamicMessage::decode(self.0.clone(), buffer);
        message.map(Some).map_err(|cause| Status::internal(cause.to_string()))
    }
}
