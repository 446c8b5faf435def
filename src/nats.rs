//! The flags for NATS, and connecting to it.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use async_nats::{Client, ConnectOptions, Event, ServerAddr};
use model::Name;

use cli::credentials::TrustFlag;

/// The usual minute would leave a dead link unnoticed for three.
const PING_INTERVAL: Duration = Duration::from_secs(1);
/// A server that has hung still takes connections, and the next one must get its turn.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);
const RECONNECT_DELAY: Duration = Duration::from_millis(500);
pub(crate) const SITE: &str = "main";

#[derive(clap::Args)]
pub(crate) struct NatsFlags {
    /// A NATS server, as nats://[USER:PASSWORD@]HOST:PORT or tls://...; several are separated by commas
    #[arg(
        long,
        env = "CICERONE_NATS",
        value_name = "URL",
        value_delimiter = ',',
        hide_env_values = true
    )]
    nats: Vec<ServerAddr>,
    /// A file with the password of the user in the NATS address, which keeps it out of the process list
    #[arg(long, env = "CICERONE_NATS_PASSWORD_FILE", value_name = "FILE")]
    nats_password_file: Option<PathBuf>,
    /// A NATS credentials file
    #[arg(long, env = "CICERONE_NATS_CREDENTIALS", value_name = "FILE")]
    nats_credentials: Option<PathBuf>,
    /// What the site is called, in NATS subjects too
    #[arg(long, env = "CICERONE_SITE", value_name = "NAME", default_value = SITE)]
    pub(crate) site: Name,
}

/// What to do about a server that is not there at first. One that goes away later is always waited for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum IfAway {
    Fail,
    KeepTrying,
}

impl NatsFlags {
    /// A client, if a server was named.
    pub(crate) async fn connect(
        &self,
        trust: Option<&TrustFlag>,
        if_away: IfAway,
    ) -> anyhow::Result<Option<Client>> {
        let Some(first) = self.nats.first() else { return Ok(None) };
        let mut options = ConnectOptions::new()
            .name(format!("cicerone {}", self.site))
            .ping_interval(PING_INTERVAL)
            .connection_timeout(CONNECT_TIMEOUT)
            .reconnect_delay_callback(
                |tries| if tries > 1 { RECONNECT_DELAY } else { Duration::ZERO },
            )
            .event_callback(log_once());
        let password = self.nats_password_file.as_deref().map(formats::text::read).transpose()?;
        let password =
            password.map(|text| text.trim().to_owned()).or(first.password().map(unescaped));
        options = match (first.username().map(unescaped), password) {
            (Some(user), Some(password)) => options.user_and_password(user, password),
            (Some(token), None) => options.token(token),
            (None, _) => options,
        };
        if let Some(file) = &self.nats_credentials {
            let read = options.credentials(&formats::text::read(file)?);
            options = read.with_context(|| format!("cannot use {}", file.display()))?;
        }
        if let Some(authority) = trust.and_then(|trust| trust.tls_ca.clone()) {
            options = options.add_root_certificates(authority);
        }
        if if_away == IfAway::KeepTrying {
            options = options.retry_on_initial_connect();
        }
        let client = options.connect(&self.nats[..]).await;
        Ok(Some(
            client.with_context(|| {
                format!("cannot reach NATS at {}:{}", first.host(), first.port())
            })?,
        ))
    }
}

/// Where a server keeps the site.
#[derive(clap::Args)]
pub(crate) struct StoreFlags {
    /// Keep the site in the data folder, or in JetStream at --nats, where several servers can share it
    #[arg(long, env = "CICERONE_STORE", default_value = "embedded")]
    store: Store,
    /// With JetStream: how many NATS servers keep each stream that has to be made
    #[arg(long, env = "CICERONE_REPLICAS", default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=5))]
    replicas: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Store {
    Embedded,
    Jetstream,
}

impl StoreFlags {
    pub(crate) fn is_jetstream(&self) -> bool {
        self.store == Store::Jetstream
    }

    pub(crate) fn replicas(&self) -> usize {
        if self.is_jetstream() { self.replicas.into() } else { 1 }
    }

    pub(crate) fn in_jetstream(
        &self,
        client: Option<Client>,
        site: &Name,
    ) -> anyhow::Result<cluster::Site> {
        let client = client.context("--store jetstream needs --nats")?;
        Ok(cluster::Site::new(client, site, self.replicas()))
    }
}

fn unescaped(text: &str) -> String {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned()
}

/// Logs what happens to the connection, but not each failed try.
fn log_once() -> impl Fn(Event) -> std::future::Ready<()> + Send + Sync {
    let last = std::sync::Mutex::new(None);
    move |event| {
        if last.lock().is_ok_and(|mut last| last.replace(event.clone()).as_ref() != Some(&event)) {
            match event {
                Event::Connected => tracing::info!("NATS: connected"),
                event => tracing::warn!("NATS: {event}"),
            }
        }
        std::future::ready(())
    }
}
