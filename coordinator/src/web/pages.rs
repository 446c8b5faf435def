//! The dashboard's files.

use axum::body::Body;
use axum::extract::State;
use axum::http::{Method, Uri, header};
use axum::response::IntoResponse;
use tonic::Status;

use super::Web;
use super::failure::Failure;

const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/pages.rs"));

pub(super) async fn serve(
    State(web): State<Web>,
    method: Method,
    uri: Uri,
) -> Result<impl IntoResponse, Failure> {
    let missing = || Status::not_found("there is no such page");
    let name = match uri.path() {
        "/" => "index.html",
        "/visitor" => "visitor.html",
        path => path.trim_start_matches('/'),
    };
    let kind = content_type(name)
        .filter(|_| [Method::GET, Method::HEAD].contains(&method))
        .ok_or_else(missing)?;
    let content = match web.config.pages.as_ref().map(|folder| folder.join(name)) {
        Some(file) => wire::blocking(|| Ok(std::fs::read(file).ok())).await?.map(Body::from),
        None => {
            BUILT_IN.iter().find(|(known, _)| *known == name).map(|(_, text)| Body::from(*text))
        }
    };
    Ok(([(header::CONTENT_TYPE, kind)], content.ok_or_else(missing)?))
}

/// `None` also for a name that could lead out of the folder.
fn content_type(name: &str) -> Option<&'static str> {
    let (stem, extension) = name.rsplit_once('.')?;
    let is_plain = stem.chars().all(|c| c.is_ascii_alphanumeric() || "-_/".contains(c));
    match Some(extension).filter(|_| is_plain)? {
        "html" => Some("text/html; charset=utf-8"),
        "js" => Some("text/javascript; charset=utf-8"),
        "css" => Some("text/css; charset=utf-8"),
        "svg" => Some("image/svg+xml"),
        _ => None,
    }
}
