//! Who may call. The coordinator has this server's own token, and tells it of all others.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use access::{Fingerprint, Role};
use proto::v1;
use tokio::sync::watch;
use tonic::Status;
use tonic::codegen::http::request::Parts;
use wire::{FromWire, Gate, Token};

/// The server's gate.
#[derive(Clone)]
pub(crate) struct Callers {
    own: Fingerprint,
    latest_term: Arc<Mutex<u64>>,
    /// `None` until the coordinator has spoken.
    others: Arc<watch::Sender<Option<BTreeMap<Fingerprint, Role>>>>,
}

impl Callers {
    pub(crate) fn new(own: &Token) -> Self {
        Self { own: own.fingerprint(), latest_term: Arc::default(), others: Arc::default() }
    }

    pub(crate) fn are_known(&self) -> bool {
        self.others.borrow().is_some()
    }

    /// Takes a new list. A key that this version does not understand admits nobody.
    pub(crate) fn replace(&self, callers: v1::Callers) -> Result<(), Status> {
        let mut latest_term = self.latest_term.lock().unwrap_or_else(PoisonError::into_inner);
        if !wire::admits_term(&mut latest_term, callers.term) {
            return Err(Status::failed_precondition("another coordinator has taken over"));
        }
        let entry = |key: &v1::callers::Key| {
            Some((Fingerprint(key.sha256[..].try_into().ok()?), Role::from_wire(key.role()).ok()?))
        };
        self.others.send_replace(Some(callers.keys.iter().filter_map(entry).collect()));
        Ok(())
    }
}

impl Gate for Callers {
    fn admit(&self, call: &mut Parts) -> Result<(), Status> {
        let presented = wire::presented(&call.headers)?;
        if presented == self.own {
            return Ok(());
        }
        let others = self.others.borrow();
        let others = others.as_ref().ok_or_else(|| {
            Status::unavailable(
                "the token is not this server's own, and no coordinator has said which others to admit",
            )
        })?;
        let role =
            *others.get(&presented).ok_or_else(|| Status::unauthenticated("the token is wrong"))?;
        let path = call.uri.path();
        let is_allowed = match path.strip_prefix("/cicerone.v1.Memory/") {
            Some("PutRoute" | "GetRoute" | "Localise") => role == Role::Robot,
            Some(_) => false,
            None => {
                path != "/metrics"
                    || matches!(role, Role::Viewer | Role::Operator | Role::Administrator)
            }
        };
        is_allowed.then_some(()).ok_or_else(|| {
            Status::permission_denied(format!("the role {role} does not allow this"))
        })
    }
}
