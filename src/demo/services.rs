//! The services as tasks of one process, which still talk gRPC to each other.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use coordinator::Coordinator;
use memory_server::{MemoryServer, Search};
use model::Name;
use simulator::Stage;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;
use wire::{Listener, Peer, Token};

use crate::client::{Client, TOKEN_FILE};

pub(super) struct Services {
    wiring: Wiring,
    servers: JoinSet<anyhow::Result<()>>,
    agents: JoinSet<anyhow::Result<()>>,
    newcomers: (mpsc::Sender<Name>, mpsc::Receiver<Name>),
    /// Agents stop first, so that they do not complain of the others' absence.
    stop_servers: CancellationToken,
}

/// What an agent needs to know.
#[derive(Clone)]
struct Wiring {
    data: PathBuf,
    token: Token,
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
        stop: CancellationToken,
    ) -> anyhow::Result<Self> {
        let token = Token::read_or_create(&data.join(TOKEN_FILE))?;
        let coordinator = Coordinator::open(data, jiff::tz::TimeZone::system())?;
        let memory_server = MemoryServer::open(memory_server::Config {
            data: data.to_owned(),
            search: Search::Auto,
        })?;
        let (memory_port, simulator_port) = (private_port().await?, private_port().await?);
        let wiring = Wiring {
            data: data.to_owned(),
            token: token.clone(),
            coordinator: listener.address().into(),
            memory: memory_port.address().into(),
            simulator: simulator_port.address().into(),
            stop,
        };

        let (mut servers, stop_servers) = (JoinSet::new(), CancellationToken::new());
        let stop = || stop_servers.clone();
        servers.spawn(with_any_error(memory_server.serve(memory_port, token.clone(), stop())));
        servers.spawn(with_any_error(simulator_port.serve(simulator, token.clone(), stop())));
        servers.spawn(with_any_error(coordinator.serve(
            listener,
            token,
            wiring.memory.clone(),
            stop(),
        )));
        Ok(Self {
            wiring,
            servers,
            agents: JoinSet::new(),
            newcomers: mpsc::channel(1),
            stop_servers,
        })
    }

    pub(super) fn client(&self) -> Client {
        Client::new(&self.wiring.coordinator, &self.wiring.token)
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
        let Self { data, token, coordinator, memory, simulator, stop } = self;
        let attach = agent::drivers::simulated::attach(&simulator, &token, &name);
        let Some(devices) = stop.run_until_cancelled(attach).await.transpose()? else {
            return Ok(());
        };
        let config = agent::Config {
            speaker: None,
            name,
            data,
            coordinator,
            memory,
            token,
            settings: Default::default(),
        };
        Ok(agent::run(config, devices, private_port().await?, stop).await?)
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
