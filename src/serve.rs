//! The three services, one to a process.

use std::net::SocketAddr;
use std::path::PathBuf;

use jiff::tz::TimeZone;
use memory_server::Search;
use model::Name;
use tokio_util::sync::CancellationToken;
use wire::{Listener, Peer, Token};

use crate::behaviour::BehaviourFlags;
use crate::client::{COORDINATOR, Credential, DATA};
use crate::output;

const MEMORY_SERVER: &str = "127.0.0.1:7701";
const AGENT: &str = "127.0.0.1:7702";
pub(crate) const SIMULATOR: &str = "127.0.0.1:7703";

/// What every service is told.
#[derive(clap::Args)]
struct Common {
    /// A TOML file whose keys are these flags, with _ for -. Flags and the environment override it
    #[arg(long, env = "CICERONE_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// The folder that the service keeps its state in
    #[arg(long, env = "CICERONE_STATE", value_name = "DIR", default_value = DATA)]
    data: PathBuf,
    #[command(flatten)]
    credential: Credential,
}

impl Common {
    async fn open(self, address: SocketAddr) -> anyhow::Result<(Listener, Token, PathBuf)> {
        let listener = Listener::bind(address).await?;
        Ok((listener, self.credential.or_create(&self.data)?, self.data))
    }
}

/// Tells scripts that a service takes calls, and where.
pub(crate) fn announce(address: SocketAddr) -> std::io::Result<()> {
    output::line(format_args!("ready http://{address}"))
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone coordinator --data /var/lib/cicerone")]
pub(crate) struct Coordinator {
    /// The address to serve on
    #[arg(long, env = "CICERONE_LISTEN", value_name = "IP:PORT", default_value = COORDINATOR)]
    listen: SocketAddr,
    /// Where the memory server is
    #[arg(long, env = "CICERONE_MEMORY", value_name = "HOST:PORT", default_value = MEMORY_SERVER)]
    memory: Peer,
    /// The zone that schedules are in, such as Europe/Lisbon [default: this machine's]
    #[arg(long, env = "CICERONE_TIME_ZONE", value_name = "NAME", value_parser = TimeZone::get)]
    time_zone: Option<TimeZone>,
    #[command(flatten)]
    common: Common,
}

impl Coordinator {
    pub(crate) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let (listener, token, data) = self.common.open(self.listen).await?;
        let coordinator =
            coordinator::Coordinator::open(&data, self.time_zone.unwrap_or_else(TimeZone::system))?;
        announce(listener.address())?;
        Ok(coordinator.serve(listener, token, self.memory, stop).await?)
    }
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone memory-server --data /var/lib/cicerone --search cpu")]
pub(crate) struct MemoryServer {
    /// The address to serve on
    #[arg(long, env = "CICERONE_LISTEN", value_name = "IP:PORT", default_value = MEMORY_SERVER)]
    listen: SocketAddr,
    /// What searches the memory: cpu, gpu, or auto for a real GPU if there is one
    #[arg(long, env = "CICERONE_SEARCH", default_value = "auto")]
    search: Search,
    #[command(flatten)]
    common: Common,
}

impl MemoryServer {
    pub(crate) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let (listener, token, data) = self.common.open(self.listen).await?;
        let server =
            memory_server::MemoryServer::open(memory_server::Config { data, search: self.search })?;
        announce(listener.address())?;
        Ok(server.serve(listener, token, stop).await?)
    }
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone agent --name robot-1 --simulator 127.0.0.1:7703")]
pub(crate) struct Agent {
    /// What the fleet calls this robot
    #[arg(long, env = "CICERONE_NAME")]
    name: Name,
    /// Where the simulator is that has a robot of this name
    #[arg(long, env = "CICERONE_SIMULATOR", value_name = "HOST:PORT")]
    simulator: Peer,
    /// Where the coordinator is
    #[arg(long, env = "CICERONE_SERVER", value_name = "HOST:PORT", default_value = COORDINATOR)]
    server: Peer,
    /// Where the memory server is
    #[arg(long, env = "CICERONE_MEMORY", value_name = "HOST:PORT", default_value = MEMORY_SERVER)]
    memory: Peer,
    /// The address to serve the agent's own API on
    #[arg(long, env = "CICERONE_LISTEN", value_name = "IP:PORT", default_value = AGENT)]
    listen: SocketAddr,
    /// Something that this robot can do, for missions to ask for; may be repeated
    #[arg(long, value_name = "NAME")]
    capability: Vec<Name>,
    /// How long it is expected to drive on a full battery [default: 4]
    #[arg(long, value_name = "HOURS")]
    endurance: Option<f64>,
    /// A program, such as espeak-ng, that is given each text to say on its standard input
    #[arg(long, value_name = "PROGRAM")]
    speaker: Option<PathBuf>,
    #[command(flatten)]
    behaviour: BehaviourFlags,
    #[command(flatten)]
    common: Common,
}

impl Agent {
    pub(crate) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let (capabilities, endurance_h) = (self.capability.into_iter().collect(), self.endurance);
        let mut settings = behaviours::Settings { capabilities, endurance_h, ..Default::default() };
        self.behaviour.apply(&mut settings)?;
        let (listener, token, data) = self.common.open(self.listen).await?;
        let attach = agent::drivers::simulated::attach(&self.simulator, &token, &self.name);
        let Some(devices) = stop.run_until_cancelled(attach).await.transpose()? else {
            return Ok(());
        };
        announce(listener.address())?;
        let config = agent::Config {
            name: self.name,
            data,
            coordinator: self.server,
            memory: self.memory,
            token,
            settings,
            speaker: self.speaker,
        };
        Ok(agent::run(config, devices, listener, stop).await?)
    }
}
