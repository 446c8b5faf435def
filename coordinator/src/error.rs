//! Why a coordinator cannot run.

use crate::journal::JournalError;

/// Why a coordinator cannot run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A journal cannot be read, or can no longer be written.
    #[error(transparent)]
    Journal(#[from] JournalError),
    /// A file of a stopped site cannot be read or moved.
    #[error("cannot use {}: {cause}", path.display())]
    File {
        /// Which.
        path: std::path::PathBuf,
        /// What went wrong.
        cause: std::io::Error,
    },
    /// The port cannot be served.
    #[error(transparent)]
    Listen(#[from] wire::ListenError),
    /// The administrator's token cannot be taken on.
    #[error(transparent)]
    Access(#[from] access::Refusal),
    /// Its file has been cut short or changed, so it would be easy to guess.
    #[error(
        "the file of the administrator's token, admin.token, is damaged\n\
         help: remove it to get a new token, or write a long random word into it"
    )]
    DamagedToken,
    /// The lease cannot be had, or kept.
    #[error(transparent)]
    Lease(#[from] cluster::Error),
    /// The leader cannot be dialled.
    #[error(transparent)]
    Address(#[from] wire::BadAddress),
    /// The system gives no random numbers.
    #[error("the system gives no random numbers: {0}")]
    Randomness(getrandom::Error),
    /// A task has panicked.
    #[error(transparent)]
    Task(#[from] tokio::task::JoinError),
}

impl Error {
    /// Whether the fault is with NATS or another coordinator, and so worth waiting out.
    pub(crate) fn may_pass(&self) -> bool {
        match self {
            Self::Journal(error) => error.may_pass(),
            other => matches!(other, Self::Lease(_) | Self::Address(_)),
        }
    }
}
