//! Trying another service again and again, without filling the log.

use std::time::Duration;

use tonic::{Code, Status};
use wire::Peer;

use crate::Error;

const RETRY: Duration = Duration::from_millis(250);

/// Remembers whether a service is away.
pub(crate) struct Outage {
    service: &'static str,
    address: String,
    last_reason: Option<String>,
}

impl Outage {
    pub(crate) fn new(service: &'static str, peer: &Peer) -> Self {
        Self { service, address: peer.to_string(), last_reason: None }
    }

    /// Logs a failure if it is a new one, and waits until it is time to try again. An error if trying
    /// again cannot help.
    pub(crate) async fn endure(&mut self, failure: &Status) -> Result<(), Error> {
        if is_final(failure.code()) {
            return Err(self.refusal(failure));
        }
        self.log(failure);
        tokio::time::sleep(RETRY).await;
        Ok(())
    }

    /// Logs a new failure as [`Self::endure`] does, but without the wait, for a caller that will try again in any case.
    pub(crate) fn note<T>(&mut self, answer: Result<T, Status>) -> Option<T> {
        answer.inspect(|_| self.end()).inspect_err(|failure| self.log(failure)).ok()
    }

    fn log(&mut self, failure: &Status) {
        let (Self { service, address, .. }, reason) = (&*self, wire::explain(failure));
        if self.last_reason.as_ref() != Some(&reason) {
            tracing::warn!("cannot use the {service} at {address}, and will keep trying: {reason}");
            self.last_reason = Some(reason);
        }
    }

    pub(crate) fn refusal(&self, failure: &Status) -> Error {
        let (service, address) = (self.service, self.address.clone());
        Error::Refused { service, address, reason: wire::explain(failure) }
    }

    pub(crate) fn end(&mut self) {
        if self.last_reason.take().is_some() {
            tracing::info!("reached the {} at {}", self.service, self.address);
        }
    }
}

fn is_final(code: Code) -> bool {
    use Code::*;
    matches!(
        code,
        Unauthenticated
            | PermissionDenied
            | Unimplemented
            | NotFound
            | InvalidArgument
            | DataLoss
            | FailedPrecondition
    )
}
