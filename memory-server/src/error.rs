//! Why a server cannot run.

use std::io;
use std::path::PathBuf;

/// Why a memory server cannot start, or had to stop.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Another server holds the data folder's lock.
    #[error(
        "another memory server is using {}\n\
         help: stop it, or choose another folder with --data", .0.display()
    )]
    InUse(PathBuf),
    /// The data folder cannot be made, locked or listed.
    #[error("cannot keep views in {}: {cause}", path.display())]
    Folder {
        /// The data folder.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// A GPU was demanded, and none works.
    #[error("{0}\nhelp: pass --search cpu to search without one")]
    Gpu(shaders::Error),
    /// The system refused more threads.
    #[error("cannot start the search threads: {0}")]
    Threads(std::io::Error),
    /// The link to NATS has ended for good.
    #[error(transparent)]
    Cluster(#[from] cluster::Error),
    /// The service cannot be offered.
    #[error(transparent)]
    Listen(#[from] wire::ListenError),
}
