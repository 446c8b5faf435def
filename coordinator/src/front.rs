//! The coordinator's port, which stays open while what is behind it changes: a term of its own, the
//! way to another coordinator that leads, or the reason why none does.

use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, Version, header};
use axum::response::{IntoResponse, Response};
use tokio::sync::watch;
use tonic::Status;
use tonic::codegen::Service;
use wire::{Failover, Offer, Peer, STANDBY_HEADER, Trust};

use crate::Error;
use crate::web::Failure;

/// How long a call waits for a term that is about to begin.
const CHANGEOVER: Duration = Duration::from_secs(20);
/// A probe is answered in time for whoever chooses a coordinator by it.
const PROBE: Duration = Duration::from_millis(500);

#[derive(Clone, Default)]
enum Behind {
    #[default]
    Changing,
    Term(Router),
    Leader(String, Failover),
    Nobody(String),
}

#[derive(Clone, Default)]
pub(crate) struct Front(watch::Sender<Behind>);

impl Front {
    pub(crate) fn router(&self) -> Router {
        wire::liveness().fallback(answer).with_state(self.clone())
    }

    /// Has calls wait for what comes next.
    pub(crate) fn hold(&self) {
        self.0.send_replace(Behind::Changing);
    }

    pub(crate) fn serve(&self, offer: Offer) {
        self.0.send_replace(Behind::Term(offer.into_router()));
    }

    pub(crate) fn relay_to(&self, address: String, trust: &Trust) -> Result<(), Error> {
        if !matches!(&*self.0.borrow(), Behind::Leader(known, _) if *known == address) {
            let leader = address.parse::<Peer>()?.trusting(trust)?;
            tracing::info!("standing by, while {leader} leads");
            self.0.send_replace(Behind::Leader(address, leader.relay()));
        }
        Ok(())
    }

    pub(crate) fn close(&self) {
        self.0.send_replace(Behind::Nobody("this one is stopping".to_owned()));
    }

    pub(crate) fn refuse(&self, reason: impl ToString) {
        let reason = reason.to_string();
        let before = self.0.send_replace(Behind::Nobody(reason.clone()));
        if !matches!(before, Behind::Nobody(known) if known == reason) {
            tracing::warn!("no coordinator is known to lead: {reason}");
        }
    }
}

async fn answer(State(Front(behind)): State<Front>, request: Request) -> Response {
    let (is_grpc, is_probe) = (wire::is_grpc(request.headers()), request.uri().path() == "/readyz");
    let (mut changes, patience) = (behind.subscribe(), if is_probe { PROBE } else { CHANGEOVER });
    _ = tokio::time::timeout(patience, changes.wait_for(|it| !matches!(it, Behind::Changing)))
        .await;
    let behind = behind.borrow().clone();
    let relayed = match behind {
        Behind::Term(mut router) => return router.call(request).await.into_response(),
        Behind::Leader(address, leader) if !request.headers().contains_key(STANDBY_HEADER) => {
            let answer = tokio::time::timeout(
                if is_probe { PROBE } else { Duration::MAX },
                relay(leader, request),
            );
            answer.await.ok().flatten().ok_or(format!("{address} led last, and does not answer"))
        }
        Behind::Leader(..) | Behind::Changing => Err("one is taking over".to_owned()),
        Behind::Nobody(reason) => Err(reason),
    };
    let mut response = relayed.unwrap_or_else(|reason| {
        let refusal = Status::unavailable(format!("no coordinator leads the site: {reason}"));
        if is_grpc { refusal.into_http() } else { Failure(refusal).into_response() }
    });
    response.headers_mut().insert(STANDBY_HEADER, HeaderValue::from_static("1"));
    response
}

/// The leader checks the credential, and the name that the browser has used.
async fn relay(leader: Failover, request: Request) -> Option<Response> {
    let (mut call, body) = request.into_parts();
    if let Some(authority) = call.uri.authority() {
        call.headers.insert(header::HOST, authority.as_str().parse().ok()?);
    }
    call.headers.insert(STANDBY_HEADER, HeaderValue::from_static("1"));
    let version = std::mem::replace(&mut call.version, Version::HTTP_2);
    let mut response =
        leader.send(Request::from_parts(call, tonic::body::Body::new(body))).await.ok()?;
    *response.version_mut() = version;
    Some(response.map(Body::new))
}
