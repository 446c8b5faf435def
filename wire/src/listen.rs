//! Serving gRPC: behind a token, with health and reflection, until told to stop.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tonic::service::{InterceptorLayer, Routes};
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic_reflection::server::Builder as Reflection;

use crate::Token;
use crate::dial::{PING_INTERVAL, PING_TIMEOUT};

/// How long calls that are under way may take to finish once a service stops.
const GRACE: Duration = Duration::from_secs(2);

/// An open port that is not yet served.
#[derive(Debug)]
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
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
    /// The protocol's description is unusable.
    #[error("cannot offer reflection: {0}")]
    Reflection(tonic_reflection::server::Error),
    /// The server broke down.
    #[error("the server stopped: {0}")]
    Transport(tonic::transport::Error),
}

impl Listener {
    /// Opens a port. Port 0 picks a free one.
    pub async fn bind(address: SocketAddr) -> Result<Self, ListenError> {
        let refusal = |error: io::Error| match error.kind() {
            io::ErrorKind::AddrInUse => ListenError::InUse(address),
            _ => ListenError::Bind(address, error),
        };
        let socket = TcpListener::bind(address).await.map_err(refusal)?;
        Ok(Self { address: socket.local_addr().map_err(refusal)?, socket })
    }

    /// The address that was opened.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves `routes` to callers with the token, until `shutdown`.
    pub async fn serve(
        self,
        routes: Routes,
        token: Token,
        shutdown: CancellationToken,
    ) -> Result<(), ListenError> {
        let reflection = || {
            Reflection::configure()
                .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let routes = routes
            .add_service(tonic_health::server::health_reporter().1)
            .add_service(reflection().build_v1().map_err(ListenError::Reflection)?)
            .add_service(reflection().build_v1alpha().map_err(ListenError::Reflection)?);
        // Without this, Nagle's algorithm adds 40 ms to every call.
        let incoming = TcpIncoming::from(self.socket).with_nodelay(Some(true));
        let server = Server::builder()
            .http2_keepalive_interval(Some(PING_INTERVAL))
            .http2_keepalive_timeout(Some(PING_TIMEOUT))
            .layer(InterceptorLayer::new(move |request| token.admit(request)))
            .add_routes(routes)
            .serve_with_incoming_shutdown(incoming, shutdown.cancelled());
        let grace_is_over = async {
            shutdown.cancelled().await;
            tokio::time::sleep(GRACE).await;
        };
        tokio::select! {
            result = server => result.map_err(ListenError::Transport),
            () = grace_is_over => Ok(()),
        }
    }
}
