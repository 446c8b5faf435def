//! The three services, one to a process.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::tz::TimeZone;
use memory_server::Search;
use model::Name;
use tokio_util::sync::CancellationToken;
use tonic::codegen::http::{HeaderValue, Uri};
use wire::{Peer, Token};

use crate::behaviour::BehaviourFlags;
use crate::client::{COORDINATOR, DATA};
use crate::credentials::{
    ADMIN_TOKEN, Credential, IdentityFlags, MEMORY_TOKEN, SIMULATOR_TOKEN, TrustFlag, shared_token,
};
use crate::nats::{IfAway, NatsFlags};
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
    identity: IdentityFlags,
}

/// What the coordinator and the memory server know each other by.
#[derive(clap::Args)]
struct MemoryToken {
    /// The file with the memory server's token [default: memory.token, in the data folder]
    #[arg(long, env = "CICERONE_MEMORY_TOKEN_FILE", value_name = "FILE")]
    memory_token_file: Option<PathBuf>,
}

impl MemoryToken {
    fn get(&self, data: &Path) -> anyhow::Result<Token> {
        shared_token(self.memory_token_file.as_deref(), data, MEMORY_TOKEN)
    }
}

/// Tells scripts that a service takes calls, and where.
pub(crate) fn announce(url: &str) -> std::io::Result<()> {
    output::line(format_args!("ready {url}"))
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
    /// A name that browsers may reach it by, besides localhost and its addresses; may be repeated
    #[arg(long, env = "CICERONE_HOST", value_name = "NAME", value_delimiter = ',')]
    host: Vec<String>,
    /// Another site whose pages may call the HTTP API with a token; may be repeated
    #[arg(long, env = "CICERONE_ALLOW_ORIGIN", value_name = "URL", value_delimiter = ',', value_parser = origin)]
    allow_origin: Vec<HeaderValue>,
    /// Serve the dashboard from this folder, to work on it without building again
    #[arg(long, env = "CICERONE_PAGES", value_name = "DIR")]
    pages: Option<PathBuf>,
    /// A file with the first administrator's token [default: admin.token, which is made in the data folder]
    #[arg(long, env = "CICERONE_ADMIN_TOKEN_FILE", value_name = "FILE")]
    admin_token_file: Option<PathBuf>,
    #[command(flatten)]
    memory_token: MemoryToken,
    #[command(flatten)]
    nats: NatsFlags,
    #[command(flatten)]
    trust: TrustFlag,
    #[command(flatten)]
    common: Common,
}

impl Coordinator {
    pub(crate) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let (listener, data) = (self.common.identity.listen(self.listen).await?, self.common.data);
        let coordinator =
            coordinator::Coordinator::open(&data, self.time_zone.unwrap_or_else(TimeZone::system))?;
        coordinator.appoint(&shared_token(
            self.admin_token_file.as_deref(),
            &data,
            ADMIN_TOKEN,
        )?)?;
        let config = coordinator::Config {
            memory: self.trust.applied_to(self.memory)?.connection(&self.memory_token.get(&data)?),
            nats: self.nats.connect(Some(&self.trust), IfAway::KeepTrying).await?,
            site: self.nats.site,
            web: coordinator::WebConfig {
                hosts: self.host,
                origins: self.allow_origin,
                pages: self.pages,
            },
        };
        announce(&listener.url())?;
        Ok(coordinator.serve(listener, config, stop).await?)
    }
}

/// A site's address, as a browser gives it in the header `Origin`.
fn origin(text: &str) -> anyhow::Result<HeaderValue> {
    let uri: Uri = text.to_lowercase().parse()?;
    match (uri.scheme_str(), uri.authority(), uri.path()) {
        (Some(scheme @ ("http" | "https")), Some(host), "/") => {
            Ok(format!("{scheme}://{host}").parse()?)
        }
        _ => anyhow::bail!("write it as https://HOST or http://HOST:PORT"),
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
    token: MemoryToken,
    #[command(flatten)]
    common: Common,
}

impl MemoryServer {
    pub(crate) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let (listener, data) = (self.common.identity.listen(self.listen).await?, self.common.data);
        let token = self.token.get(&data)?;
        let server =
            memory_server::MemoryServer::open(memory_server::Config { data, search: self.search })?;
        announce(&listener.url())?;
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
    /// The file with the simulator's token [default: simulator.token, in the data folder]
    #[arg(long, env = "CICERONE_SIMULATOR_TOKEN_FILE", value_name = "FILE")]
    simulator_token_file: Option<PathBuf>,
    #[command(flatten)]
    credential: Credential,
    #[command(flatten)]
    trust: TrustFlag,
    #[command(flatten)]
    common: Common,
}

impl Agent {
    pub(crate) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let (capabilities, endurance_h) = (self.capability.into_iter().collect(), self.endurance);
        let mut settings = behaviours::Settings { capabilities, endurance_h, ..Default::default() };
        self.behaviour.apply(&mut settings)?;
        let (listener, data) = (self.common.identity.listen(self.listen).await?, self.common.data);
        let [coordinator, memory, simulator] =
            [self.server, self.memory, self.simulator].map(|peer| self.trust.applied_to(peer));
        let (coordinator, memory, simulator) = (coordinator?, memory?, simulator?);
        let prepare = async {
            let simulator_token =
                shared_token(self.simulator_token_file.as_deref(), &data, SIMULATOR_TOKEN)?;
            let devices =
                agent::drivers::simulated::attach(&simulator, &simulator_token, &self.name).await?;
            anyhow::Ok((
                devices,
                robot_token(&self.credential, &data, &self.name, &coordinator).await?,
            ))
        };
        let Some((devices, token)) = stop.run_until_cancelled(prepare).await.transpose()? else {
            return Ok(());
        };
        announce(&listener.url())?;
        let config = agent::Config {
            name: self.name,
            data,
            coordinator,
            memory,
            token,
            settings,
            speaker: self.speaker,
        };
        Ok(agent::run(config, devices, listener, stop).await?)
    }
}

/// A robot's token that was given, or else the one that it has kept, or else a new one. That takes an
/// administrator's token, which is used for nothing else.
async fn robot_token(
    credential: &Credential,
    data: &Path,
    name: &Name,
    coordinator: &Peer,
) -> anyhow::Result<Token> {
    let given = credential.given()?;
    if let Some(own) = given.clone().filter(Token::is_for_robot) {
        return Ok(own);
    }
    if let Some(kept) = agent::enrolled(data, name)? {
        return Ok(kept);
    }
    let usual = data.join(ADMIN_TOKEN);
    if given.is_none() && !usual.exists() {
        tracing::warn!(
            "this robot has no token, and waits for a coordinator to write {}; on another machine, give it one from `cicerone token create --robot`",
            usual.display()
        );
        while !usual.exists() {
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    }
    Ok(agent::enrol(data, name, coordinator, &credential.or_find(data)?).await?)
}
