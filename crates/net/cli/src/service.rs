//! What all services share: their usual addresses, their common flags, and how they say that they are ready.

use std::path::PathBuf;

use crate::credentials::IdentityFlags;
use crate::output;

/// Where a coordinator listens unless it is told otherwise.
pub const COORDINATOR: &str = "127.0.0.1:7700";
/// The same for a memory server.
pub const MEMORY_SERVER: &str = "127.0.0.1:7701";
/// The same for an agent.
pub const AGENT: &str = "127.0.0.1:7702";
/// The same for a simulator.
pub const SIMULATOR: &str = "127.0.0.1:7703";
/// Where services keep their data unless they are told otherwise.
pub const DATA: &str = "cicerone-data";

/// What every service is told.
#[derive(clap::Args)]
pub struct Common {
    /// A TOML file whose keys are these flags, with _ for -. Flags and the environment override it
    #[arg(long, env = "CICERONE_CONFIG", value_name = "FILE", global = true)]
    pub config: Option<PathBuf>,
    /// The folder that the service keeps its state in
    #[arg(long, env = "CICERONE_DATA_DIR", value_name = "DIR", default_value = DATA)]
    pub data: PathBuf,
    #[command(flatten)]
    #[allow(missing_docs, reason = "clap would show them as the command's own")]
    pub identity: IdentityFlags,
}

/// Tells scripts that a service takes calls, and where.
pub fn announce(url: &str) -> std::io::Result<()> {
    output::line(format_args!("ready {url}"))
}
