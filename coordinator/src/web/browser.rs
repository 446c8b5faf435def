//! Keeping other sites from using a signed-in browser against the coordinator.
//!
//! The Host check defeats DNS rebinding, and the Origin check forged requests. Only after both does a
//! session's cookie count, as the bearer token that it is.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tonic::Status;

use super::WebConfig;
use super::failure::Failure;

const POLICY: &str = "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; \
                      frame-ancestors 'none'; form-action 'self'; require-trusted-types-for 'script'";

const HEADERS: [(HeaderName, &str); 4] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

/// The cookie that holds a session.
#[derive(Clone)]
pub(super) struct Cookie {
    /// It has the port, since browsers share cookies between the ports of a host.
    name: String,
    is_secure: bool,
}

impl Cookie {
    /// The header that sets it. One with no time to live is removed.
    pub(super) fn set(&self, secret: &str, seconds: u64) -> [(HeaderName, String); 1] {
        let (name, secure) = (&self.name, if self.is_secure { "; Secure" } else { "" });
        [(
            header::SET_COOKIE,
            format!(
                "{name}={secret}; Path=/api; Max-Age={seconds}; HttpOnly; SameSite=Strict{secure}"
            ),
        )]
    }

    fn as_bearer(&self, headers: &HeaderMap) -> Option<HeaderValue> {
        let lines =
            headers.get_all(header::COOKIE).into_iter().filter_map(|line| line.to_str().ok());
        let mut pairs =
            lines.flat_map(|line| line.split(';')).filter_map(|pair| pair.trim().split_once('='));
        format!("Bearer {}", pairs.find(|(name, _)| *name == self.name)?.1).parse().ok()
    }
}

pub(super) async fn protect(
    State(config): State<Arc<WebConfig>>,
    mut request: Request,
    next: Next,
) -> Response {
    let mut response = match admit(&config, &mut request) {
        Ok(()) => next.run(request).await,
        Err(refusal) => Failure(refusal).into_response(),
    };
    response
        .headers_mut()
        .extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn admit(config: &WebConfig, request: &mut Request) -> Result<(), Status> {
    let host = own_host(config, request)?;
    let origin = request.headers().get(header::ORIGIN);
    let text = origin.map(|origin| String::from_utf8_lossy(origin.as_bytes()));
    let parts = text.as_deref().map(|text| text.split_once("://").unwrap_or_default());
    let is_own = parts.is_none_or(|(_, authority)| authority.eq_ignore_ascii_case(host.as_str()));
    if !is_own && !origin.is_some_and(|origin| config.origins.contains(origin)) {
        return Err(Status::permission_denied(format!(
            "pages from {} may not call this coordinator\nhelp: to let them, start it with --allow-origin",
            text.unwrap_or_default()
        )));
    }
    let cookie = Cookie {
        name: format!("cicerone-{}", host.port_u16().unwrap_or_default()),
        is_secure: parts.is_some_and(|(scheme, _)| scheme == "https"),
    };
    if let Some(bearer) = cookie.as_bearer(request.headers()).filter(|_| is_own) {
        request.headers_mut().entry(header::AUTHORIZATION).or_insert(bearer);
    }
    request.extensions_mut().insert(cookie);
    Ok(())
}

fn own_host(config: &WebConfig, request: &Request) -> Result<Authority, Status> {
    // A standby that passes a request on leaves the browser's host in the header.
    let in_header = || request.headers().get(header::HOST)?.as_bytes().try_into().ok();
    let host = in_header().or_else(|| request.uri().authority().cloned());
    let host = host.ok_or_else(|| Status::invalid_argument("the request names no host"))?;
    let name = host.host();
    let mut names = config.hosts.iter().map(String::as_str).chain(["localhost"]);
    if name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || names.any(|own| own.eq_ignore_ascii_case(name))
    {
        return Ok(host);
    }
    Err(Status::permission_denied(format!(
        "this coordinator does not answer to the name {name}\nhelp: if it should, start it with --host {name}"
    )))
}
