//! Taking connections on a port, with or without TLS, until told to stop.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use futures_util::{Stream, StreamExt};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_rustls::server::TlsStream;
use tokio_util::sync::CancellationToken;

use tonic::transport::server::{Connected, TcpIncoming};

use crate::dial::{PING_INTERVAL, PING_TIMEOUT};
use crate::{Identity, Offer};

/// How long calls that are under way may take to finish once a service stops.
const GRACE: Duration = Duration::from_secs(2);
/// How long a TLS handshake may take, and how many may be under way.
const HANDSHAKE: Duration = Duration::from_secs(5);
const MAX_HANDSHAKES: usize = 1024;
/// How long an HTTP/1 connection may wait for its next request. A script that keeps one open often does not notice
/// that it has been closed, and may well pause for as long as a robot takes to calibrate or to drive somewhere.
const IDLE: Duration = Duration::from_secs(300);
/// Accepting fails when no file descriptor is left, and would at once fail again.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// An open port that is not yet served.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    identity: Option<Identity>,
}

/// Why a service cannot be offered.
#[derive(Debug, thiserror::Error)]
pub enum ListenError {
    /// Something else has the port.
    #[error(
        "cannot listen on {0}: the port is in use\n\
         help: stop the program that has it, or choose another with --listen"
    )]
    InUse(SocketAddr),
    /// The port cannot be opened for another reason.
    #[error("cannot listen on {0}: {1}")]
    Bind(SocketAddr, io::Error),
}

impl Listener {
    /// Opens a port. Port 0 picks a free one.
    pub async fn bind(address: SocketAddr) -> Result<Self, ListenError> {
        let refusal = |error: io::Error| match error.kind() {
            io::ErrorKind::AddrInUse => ListenError::InUse(address),
            _ => ListenError::Bind(address, error),
        };
        let socket = TcpListener::bind(address).await.map_err(refusal)?;
        Ok(Self { address: socket.local_addr().map_err(refusal)?, socket, identity: None })
    }

    /// The address that was opened.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The same port, for TLS alone.
    pub fn secured_by(self, identity: Identity) -> Self {
        Self { identity: Some(identity), ..self }
    }

    /// The address with its scheme.
    pub fn url(&self) -> String {
        format!("{}://{}", if self.identity.is_some() { "https" } else { "http" }, self.address)
    }

    /// Serves until `shutdown`.
    pub async fn serve(self, offer: Offer, shutdown: CancellationToken) -> Result<(), ListenError> {
        self.serve_router(offer.into_router(), shutdown).await;
        Ok(())
    }

    /// Like [`Self::serve`], for a service whose offer changes.
    pub async fn serve_router(self, router: axum::Router, shutdown: CancellationToken) {
        if self.identity.is_none() && !self.address.ip().is_loopback() {
            tracing::warn!(
                "{} is served without TLS, so passwords and tokens cross the network as they are",
                self.address
            );
        }
        let (protocols, mut open) = (protocols(), JoinSet::new());
        let mut connections = Box::pin(self.connections().take_until(shutdown.cancelled()));
        while let Some(connection) = connections.next().await {
            while open.try_join_next().is_some() {}
            let caller = axum::Extension(connection.tcp().connect_info());
            let service = axum::Router::new().fallback_service(router.clone()).layer(caller);
            open.spawn(serve_connection(connection, protocols.clone(), service, shutdown.clone()));
        }
        drop(connections);
        _ = tokio::time::timeout(GRACE, open.join_all()).await;
    }

    fn connections(self) -> impl Stream<Item = Box<dyn Io>> {
        // Without this, Nagle's algorithm adds 40 ms to every call.
        let accepted = TcpIncoming::from(self.socket).with_nodelay(Some(true));
        accepted
            .map(move |tcp| greet(tcp, self.identity.clone()))
            .buffer_unordered(MAX_HANDSHAKES)
            .filter_map(std::future::ready)
    }
}

/// HTTP/1 and HTTP/2. tonic's own server has no setting for [`IDLE`].
fn protocols() -> auto::Builder<TokioExecutor> {
    let mut protocols = auto::Builder::new(TokioExecutor::new());
    protocols.http1().timer(TokioTimer::new()).header_read_timeout(IDLE);
    protocols
        .http2()
        .timer(TokioTimer::new())
        .max_concurrent_streams(None)
        .keep_alive_interval(PING_INTERVAL)
        .keep_alive_timeout(PING_TIMEOUT);
    protocols
}

async fn serve_connection(
    io: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    protocols: auto::Builder<TokioExecutor>,
    service: axum::Router,
    shutdown: CancellationToken,
) {
    let mut connection =
        pin!(protocols.serve_connection(TokioIo::new(io), TowerToHyperService::new(service)));
    let ending = match shutdown.run_until_cancelled(connection.as_mut()).await {
        Some(ending) => ending,
        None => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(cause) = ending {
        tracing::debug!("a connection broke: {cause}");
    }
}

async fn greet(tcp: io::Result<TcpStream>, identity: Option<Identity>) -> Option<Box<dyn Io>> {
    match (tcp, identity) {
        (Ok(tcp), None) => Some(Box::new(tcp)),
        (Ok(tcp), Some(Identity(acceptor))) => {
            let handshake = tokio::time::timeout(HANDSHAKE, acceptor.accept(tcp)).await.ok()?;
            let tls =
                handshake.inspect_err(|cause| tracing::debug!("a TLS handshake failed: {cause}"));
            Some(Box::new(tls.ok()?))
        }
        (Err(cause), _) => {
            tracing::debug!("cannot accept a connection: {cause}");
            tokio::time::sleep(ACCEPT_RETRY).await;
            None
        }
    }
}

/// A connection of either kind.
trait Io: AsyncRead + AsyncWrite + Send + Unpin {
    fn tcp(&self) -> &TcpStream;
}

impl Io for TcpStream {
    fn tcp(&self) -> &TcpStream {
        self
    }
}

impl Io for TlsStream<TcpStream> {
    fn tcp(&self) -> &TcpStream {
        self.get_ref().0
    }
}
