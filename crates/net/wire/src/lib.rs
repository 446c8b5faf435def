//! What the services share: tokens, TLS, listening, dialling, traces and message conversions.

pub mod convert;
mod dial;
mod failover;
mod listen;
mod offer;
pub mod route;
mod tls;
mod token;
pub mod trace;

pub use convert::{FromWire, ToWire};
pub use dial::{BadAddress, Connection, Peer, explain};
pub use failover::{Failover, STANDBY_HEADER};
pub use listen::{ListenError, Listener};
pub use offer::{Gate, Offer, is_grpc, liveness};
pub use tls::{Identity, TlsError, Trust, cryptography};
pub use token::{Token, TokenError, presented};

/// The metadata of a refusal that has the index of the mission's step to blame.
pub const STEP_METADATA: &str = "cicerone-step";

/// Whether to heed a coordinator in some term, given the latest one seen. Term 0 has no rivals.
pub fn admits_term(latest: &mut u64, term: u64) -> bool {
    *latest = term.max(*latest);
    term == 0 || term == *latest
}

/// Does a call's disk or CPU work off the async threads.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, tonic::Status> + Send + 'static,
) -> Result<T, tonic::Status> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(|why| tonic::Status::internal(why.to_string()))?
}
