//! What a service offers on its one port: gRPC behind a gate, and over plain HTTP its probes, its
//! metrics and any pages.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use opentelemetry::KeyValue;
use opentelemetry::metrics::Histogram;
use opentelemetry::trace::{self as otel, SpanKind, TraceContextExt};
use prometheus::TextEncoder;
use tonic::codegen::Service;
use tonic::service::Routes;
use tonic::{Code, Status};
use tonic_reflection::server::Builder as Reflection;

use crate::trace;

/// Decides which calls a service takes. Its metrics count as a call to the path `/metrics`.
pub trait Gate: Send + Sync + 'static {
    /// Refuses a call, or lets it through, maybe with an extension that says whose it is.
    fn admit(&self, call: &mut Parts) -> Result<(), Status>;
}

/// What keeps a service from being ready, if anything does.
type Lack = Arc<dyn Fn() -> Option<&'static str> + Send + Sync>;

/// All that one port serves.
pub struct Offer {
    grpc: Router,
    pages: Router,
    gate: Arc<dyn Gate>,
    lack: Lack,
}

impl Offer {
    /// Some gRPC services, with health and reflection, for the callers that `gate` admits.
    pub fn new(routes: Routes, gate: impl Gate) -> Self {
        let reflection = || {
            Reflection::configure()
                .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let routes = routes
            .add_service(tonic_health::server::health_reporter().1)
            .add_service(reflection().build_v1().expect("the build has checked the protocol"))
            .add_service(reflection().build_v1alpha().expect("the build has checked the protocol"));
        let durations = trace::meter()
            .f64_histogram("rpc.server.call.duration")
            .with_unit("s")
            .with_description("From a call's arrival to the start of its answer")
            .with_boundaries(trace::QUICK_BOUNDS_S.into())
            .build();
        let gate: Arc<dyn Gate> = Arc::new(gate);
        let grpc = routes
            .into_axum_router()
            .layer(middleware::from_fn_with_state(durations, observe))
            .layer(middleware::from_fn_with_state(gate.clone(), guard));
        Self { grpc, pages: Router::new(), gate, lack: Arc::new(|| None) }
    }

    /// Has `/readyz` fail for as long as `lack` names something.
    pub fn ready_unless(
        self,
        lack: impl Fn() -> Option<&'static str> + Send + Sync + 'static,
    ) -> Self {
        Self { lack: Arc::new(lack), ..self }
    }

    /// Adds HTTP routes. They are given the gRPC services, behind their gate, to call.
    pub fn with_pages(self, pages: impl FnOnce(Router) -> Router) -> Self {
        Self { pages: pages(self.grpc.clone()), ..self }
    }

    /// All of it, for [`Listener::serve_router`](crate::Listener::serve_router).
    pub fn into_router(self) -> Router {
        let Self { grpc, pages, gate, lack } = self;
        let readiness = move || async move {
            lack().map_or((StatusCode::OK, "ready\n".to_owned()), |lack| {
                (StatusCode::SERVICE_UNAVAILABLE, format!("waiting for {lack}\n"))
            })
        };
        let http = liveness()
            .route("/readyz", get(readiness))
            .route("/metrics", get(metrics).with_state(gate))
            .fallback_service(pages);
        let by_content = move |request: Request| {
            if is_grpc(request.headers()) { grpc.clone() } else { http.clone() }.call(request)
        };
        Router::new().fallback(by_content)
    }
}

/// Answers `/healthz` for as long as the process serves at all.
pub fn liveness<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/healthz", get(async || "alive\n"))
}

/// Whether a request is a gRPC call, and not plain HTTP.
pub fn is_grpc(headers: &HeaderMap) -> bool {
    headers
        .get(header::CONTENT_TYPE)
        .is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"))
}

async fn guard(State(gate): State<Arc<dyn Gate>>, request: Request, next: Next) -> Response {
    let (mut call, body) = request.into_parts();
    match gate.admit(&mut call) {
        Ok(()) => next.run(Request::from_parts(call, body)).await,
        Err(refusal) => refusal.into_http(),
    }
}

/// Times every call. Only one that is part of a trace gets a span, or polling would drown the rest.
async fn observe(
    State(durations): State<Histogram<f64>>,
    request: Request,
    next: Next,
) -> Response {
    let name = request.uri().path().trim_start_matches('/').to_owned();
    let attributes =
        [KeyValue::new("rpc.system.name", "grpc"), KeyValue::new("rpc.method", name.clone())];
    let parent = request.headers().get(trace::HEADER).and_then(|value| value.to_str().ok());
    let context = parent.map(|parent| {
        trace::begin(name, SpanKind::Server, &trace::context(parent), attributes.clone())
    });
    let began = Instant::now();
    let response = next.run(request).await;
    let failure = Status::from_header_map(response.headers());
    let code = failure.as_ref().map_or(Code::Ok, Status::code);
    // A caller could otherwise make up any number of series.
    if code != Code::Unimplemented {
        let [system, method] = attributes;
        let status = KeyValue::new("rpc.response.status_code", format!("{code:?}"));
        durations.record(began.elapsed().as_secs_f64(), &[system, method, status]);
    }
    if let Some((context, failure)) = context.zip(failure.filter(|_| code != Code::Ok)) {
        context.span().set_status(otel::Status::error(failure.message().to_owned()));
    }
    response
}

async fn metrics(State(gate): State<Arc<dyn Gate>>, mut call: Parts) -> Response {
    if let Err(refusal) = gate.admit(&mut call) {
        let status = match refusal.code() {
            Code::Unauthenticated => StatusCode::UNAUTHORIZED,
            Code::PermissionDenied => StatusCode::FORBIDDEN,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        };
        return (status, format!("{}\n", refusal.message())).into_response();
    }
    match TextEncoder::new().encode_to_string(&prometheus::gather()) {
        Ok(text) => ([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}
