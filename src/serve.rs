//! The two servers.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use cli::credentials::{ADMIN_TOKEN, MEMORY_TOKEN, TrustFlag, shared_token};
use cli::service::{COORDINATOR, Common, MEMORY_SERVER, announce};
use jiff::tz::TimeZone;
use jiff::{Span, SpanRelativeTo};
use memory_server::{Search, Sharing};
use tokio_util::sync::CancellationToken;
use tonic::codegen::http::{HeaderValue, Uri};
use wire::{Listener, Peer, Token};

use crate::mqtt::MqttFlags;
use crate::nats::{IfAway, NatsFlags, StoreFlags};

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

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone coordinator --data /var/lib/cicerone")]
pub(crate) struct Coordinator {
    /// The address to serve on
    #[arg(long, env = "CICERONE_LISTEN", value_name = "IP:PORT", default_value = COORDINATOR)]
    listen: SocketAddr,
    /// With JetStream: where other coordinators reach this one [default: --listen, or this host's name]
    #[arg(long, env = "CICERONE_ADVERTISE", value_name = "HOST:PORT")]
    advertise: Option<Peer>,
    /// Where the memory server is; several are separated by commas
    #[arg(long, env = "CICERONE_MEMORY", value_name = "HOST:PORT", default_value = MEMORY_SERVER)]
    memory: Peer,
    /// The zone that schedules are in, such as Europe/Lisbon [default: this machine's]
    #[arg(long, env = "CICERONE_TIME_ZONE", value_name = "NAME", value_parser = TimeZone::get)]
    time_zone: Option<TimeZone>,
    /// Forget ended missions and alerts, with their pictures, after this long, such as 90d [default: never]
    #[arg(long, env = "CICERONE_RETENTION", value_name = "TIME", value_parser = retention)]
    retention: Option<Duration>,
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
    store: StoreFlags,
    #[command(flatten)]
    nats: NatsFlags,
    #[command(flatten)]
    mqtt: MqttFlags,
    #[command(flatten)]
    trust: TrustFlag,
    #[command(flatten)]
    common: Common,
}

impl Coordinator {
    pub(crate) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let (listener, data) = (self.common.identity.listen(self.listen).await?, self.common.data);
        let time_zone = self.time_zone.unwrap_or_else(TimeZone::system);
        let config = coordinator::Config {
            memory: self.trust.applied_to(self.memory)?,
            memory_token: self.memory_token.get(&data)?,
            nats: self.nats.connect(Some(&self.trust), IfAway::KeepTrying).await?,
            mqtt: self.mqtt.broker()?,
            replicas: self.store.replicas(),
            retention: self.retention,
            site: self.nats.site,
            web: coordinator::WebConfig {
                hosts: self.host,
                origins: self.allow_origin,
                pages: self.pages,
            },
        };
        if !self.store.is_jetstream() {
            let coordinator = coordinator::Coordinator::open(&data, time_zone)?;
            coordinator.appoint(&shared_token(
                self.admin_token_file.as_deref(),
                &data,
                ADMIN_TOKEN,
            )?)?;
            announce(&listener.url())?;
            return Ok(coordinator.serve(listener, config, stop).await?);
        }
        let store = self.store.in_jetstream(config.nats.clone(), &config.site)?;
        let token_file = self.admin_token_file.context(
            "--store jetstream needs --admin-token-file\nhelp: give every coordinator the same file, with a long random word in it",
        )?;
        if data.join("journal").exists() {
            tracing::warn!(
                "the site in {} is not used; `cicerone backup` and `restore` move it to JetStream",
                data.display()
            );
        }
        let (address, administrator) =
            (own_url(&listener, self.advertise), Token::read(&token_file)?);
        let candidate = coordinator::Candidate {
            store,
            address,
            trust: self.trust.get()?,
            time_zone,
            administrator,
        };
        announce(&listener.url())?;
        Ok(candidate.serve(listener, config, stop).await?)
    }
}

/// A bare number is refused, since 90 might be meant as days and taken as seconds.
fn retention(text: &str) -> anyhow::Result<Duration> {
    let span: Span = text.parse().context("say a length of time, such as 90d or 12h")?;
    let length = span.to_duration(SpanRelativeTo::days_are_24_hours()).context("say it in days")?;
    anyhow::ensure!(length.as_secs() >= 1, "it must be at least a second");
    Ok(length.unsigned_abs())
}

/// How other machines reach a listener.
fn own_url(listener: &Listener, given: Option<Peer>) -> String {
    let address = listener.address();
    let authority = match given {
        Some(given) => given.to_string(),
        None if address.ip().is_unspecified() => {
            format!("{}:{}", gethostname::gethostname().display(), address.port())
        }
        None => address.to_string(),
    };
    listener.url().replace(&address.to_string(), &authority)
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
    /// With JetStream: how many of the site's memory servers hold each route; tell them all the same
    #[arg(long, env = "CICERONE_COPIES", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..))]
    copies: u8,
    #[command(flatten)]
    token: MemoryToken,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    nats: NatsFlags,
    #[command(flatten)]
    trust: TrustFlag,
    #[command(flatten)]
    common: Common,
}

impl MemoryServer {
    pub(crate) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let (listener, data) = (self.common.identity.listen(self.listen).await?, self.common.data);
        let token = self.token.get(&data)?;
        let config = memory_server::Config { data, search: self.search };
        let server = if self.store.is_jetstream() {
            let client = self.nats.connect(Some(&self.trust), IfAway::KeepTrying).await?;
            let store = self.store.in_jetstream(client, &self.nats.site)?;
            memory_server::MemoryServer::open_shared(
                config,
                Sharing { store, copies: self.copies.into() },
            )?
        } else {
            memory_server::MemoryServer::open(config)?
        };
        announce(&listener.url())?;
        Ok(server.serve(listener, token, stop).await?)
    }
}
