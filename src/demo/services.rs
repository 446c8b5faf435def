//! The services as tasks of one process, which still talk gRPC to each other.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use cli::credentials::{ADMIN_TOKEN, MEMORY_TOKEN, SIMULATOR_TOKEN, shared_token};
use coordinator::{Coordinator, WebConfig};
use memory_server::{MemoryServer, Search};
use model::Name;
use proto::v1::RevokeTokenRequest;
use simulator::Stage;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;
use wire::{Listener, Offer, Peer, Token};

use crate::client::Client;

pub(super) struct Services {
    wiring: Wiring,
    servers: JoinSet<anyhow::Result<()>>,
    agents: JoinSet<anyhow::Result<()>>,
    newcomers: (mpsc::Sender<Name>, mpsc::Receiver<Name>),
    /// Agents stop first, so that they do not complain of the others' absence.
    stop_servers: CancellationToken,
}

/// What the coordinator offers besides gRPC.
pub(super) struct Outside {
    pub(super) site: Name,
    pub(super) nats: Option<async_nats::Client>,
    pub(super) mqtt: Option<adapters::mqtt::Broker>,
    pub(super) web: WebConfig,
}

/// What an agent needs to know.
#[derive(Clone)]
struct Wiring {
    data: PathBuf,
    admin_token: Token,
    simulator_token: Token,
    coordinator: Peer,
    memory: Peer,
    simulator: Peer,
    stop: CancellationToken,
}

impl Services {
    /// Starts the coordinator on `listener`, and the memory server and the simulator on private ports.
    pub(super) async fn start(
        data: &Path,
        listener: Listener,
        simulator: Routes,
        outside: Outside,
        stop: CancellationToken,
    ) -> anyhow::Result<Self> {
        let token = |file| shared_token(None, data, file);
        let (admin_token, memory_token, simulator_token) =
            (token(ADMIN_TOKEN)?, token(MEMORY_TOKEN)?, token(SIMULATOR_TOKEN)?);
        let coordinator = Coordinator::open(data, jiff::tz::TimeZone::system())?;
        coordinator.appoint(&admin_token)?;
        let memory_server = MemoryServer::open(memory_server::Config {
            data: data.to_owned(),
            search: Search::Auto,
        })?;
        let (memory_port, simulator_port) = (private_port().await?, private_port().await?);
        let wiring = Wiring {
            data: data.to_owned(),
            admin_token,
            simulator_token: simulator_token.clone(),
            coordinator: listener.address().into(),
            memory: memory_port.address().into(),
            simulator: simulator_port.address().into(),
            stop,
        };

        let (mut servers, stop_servers) = (JoinSet::new(), CancellationToken::new());
        let stop = || stop_servers.clone();
        let (Outside { site, nats, mqtt, web }, memory) = (outside, wiring.memory.clone());
        let config = coordinator::Config {
            site,
            memory,
            memory_token: memory_token.clone(),
            nats,
            mqtt,
            replicas: 1,
            retention: None,
            web,
        };
        servers.spawn(with_any_error(memory_server.serve(memory_port, memory_token, stop())));
        servers.spawn(with_any_error(
            simulator_port.serve(Offer::new(simulator, simulator_token), stop()),
        ));
        servers.spawn(with_any_error(coordinator.serve(listener, config, stop())));
        Ok(Self {
            wiring,
            servers,
            agents: JoinSet::new(),
            newcomers: mpsc::channel(1),
            stop_servers,
        })
    }

    pub(super) fn client(&self) -> Client {
        Client::new(&self.wiring.coordinator, &self.wiring.admin_token)
    }

    /// Each name that is sent here gets an agent.
    pub(super) fn agent_starter(&self) -> mpsc::Sender<Name> {
        self.newcomers.0.clone()
    }

    /// Starts agents as they are asked for, until a service ends.
    pub(super) async fn first_to_end(&mut self) -> anyhow::Result<()> {
        loop {
            tokio::select! {
                Some(name) = self.newcomers.1.recv() => {
                    self.agents.spawn(self.wiring.clone().run_agent(name));
                }
                Some(ended) = self.servers.join_next() => return ended?,
                Some(ended) = self.agents.join_next() => return ended?,
            }
        }
    }

    /// The stage goes before its server, whose streams last as long as it does.
    pub(super) async fn stop(self, stage: Stage) -> anyhow::Result<()> {
        self.wiring.stop.cancel();
        let agents = self.agents.join_all().await;
        drop(stage);
        self.stop_servers.cancel();
        self.servers.join_all().await.into_iter().chain(agents).collect()
    }
}

impl Wiring {
    async fn run_agent(self, name: Name) -> anyhow::Result<()> {
        let prepare = async {
            let token = self.robot_token(&name).await?;
            anyhow::Ok((
                token,
                agent::drivers::simulated::attach(
                    &self.simulator,
                    &self.simulator_token,
                    &name,
                    None,
                )
                .await?,
            ))
        };
        let Some((token, devices)) = self.stop.run_until_cancelled(prepare).await.transpose()?
        else {
            return Ok(());
        };
        let Self { data, coordinator, memory, stop, .. } = self;
        let config = agent::Config {
            speaker: None,
            shelf: None,
            name,
            data,
            coordinator,
            memory,
            token,
            settings: Default::default(),
        };
        Ok(agent::run(config, devices, private_port().await?, stop).await?)
    }

    async fn robot_token(&self, name: &Name) -> anyhow::Result<Token> {
        if let Some(kept) = agent::enrolled(&self.data, name)? {
            return Ok(kept);
        }
        // An earlier demo may have been killed before it could keep the one that it had asked for.
        let mut client = Client::new(&self.coordinator, &self.admin_token);
        _ = client.access.revoke_token(RevokeTokenRequest { name: format!("robot:{name}") }).await;
        Ok(agent::enrol(&self.data, name, &self.coordinator, &self.admin_token).await?)
    }
}

async fn private_port() -> Result<Listener, wire::ListenError> {
    Listener::bind(SocketAddr::from((Ipv4Addr::LOCALHOST, 0))).await
}

async fn with_any_error<E: Into<anyhow::Error>>(
    service: impl Future<Output = Result<(), E>>,
) -> anyhow::Result<()> {
    service.await.map_err(Into::into)
}
