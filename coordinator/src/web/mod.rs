//! The dashboard's pages, and the HTTP API.
//!
//! The API holds no logic and no rights of its own: each request becomes a gRPC call that passes the
//! same gate as any other.

mod browser;
mod exports;
mod failure;
mod gateway;

mod openapi;
mod pages;
mod session;

use std::path::PathBuf;
use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::{HeaderValue, Method, header};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use tower_http::cors::CorsLayer;

pub(crate) use self::failure::Failure;
use crate::guard::Policy;

/// Room for gRPC's largest message, with its bytes in base64.
const MAX_BODY_BYTES: usize = 6 << 20;

/// How browsers reach a coordinator.
#[derive(Debug, Clone, Default)]
pub struct WebConfig {
    /// The names that it answers to, besides `localhost` and any IP address.
    pub hosts: Vec<String>,
    /// Other sites whose pages may call the API with a token, such as `https://wall.example.org`.
    pub origins: Vec<HeaderValue>,
    /// A folder to serve the pages from, in place of those that are built in.
    pub pages: Option<PathBuf>,
}

#[derive(Clone)]
struct Web {
    grpc: Router,
    policy: Policy,
    config: Arc<WebConfig>,
}

pub(crate) fn router(grpc: Router, policy: Policy, config: WebConfig) -> Router {
    let sharing = CorsLayer::new()
        .allow_origin(config.origins.clone())
        .allow_methods([Method::GET, Method::POST])
        .allow_headers([header::AUTHORIZATION, header::CONTENT_TYPE]);
    let web = Web { grpc, policy, config: config.into() };
    Router::new()
        .route("/api/v1/session", get(session::show).post(session::open).delete(session::close))
        .route("/api/v1/missions.csv", get(exports::missions))
        .route("/api/v1/report.csv", get(exports::report))
        .route("/api/v1/openapi.json", get(async || Json(openapi::description())))
        .route("/api/v1/{service}/{method}", post(gateway::call))
        .fallback(pages::serve)
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(sharing)
        .layer(middleware::from_fn_with_state(web.config.clone(), browser::protect))
        .with_state(web)
}
