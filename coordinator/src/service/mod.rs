//! The coordinator's gRPC services. Each checks a request, hands it to the fleet, and words the answer.

mod alerts;
mod merging;
mod missions;
mod robots;
mod site;

use std::path::PathBuf;
use std::sync::Arc;

use proto::v1::alerts_server::AlertsServer;
use proto::v1::memory_client::MemoryClient;
use proto::v1::missions_server::MissionsServer;
use proto::v1::robot_link_server::RobotLinkServer;
use proto::v1::robots_server::RobotsServer;
use proto::v1::site_server::SiteServer;
use tokio::sync::Mutex;
use tonic::codegen::BoxStream;
use tonic::service::Routes;
use tonic::{Response, Status};
use wire::Connection;

use crate::fleet::Fleet;

/// The most missions or alerts in one answer.
const PAGE_LEN: usize = 1000;

type Answer<T> = Result<Response<T>, Status>;

#[derive(Clone)]
struct Service {
    fleet: Arc<Fleet>,
    memory: MemoryClient<Connection>,
    /// The folder for the pictures of alerts and missions.
    pictures: PathBuf,
    /// Routes are merged one at a time, so that each is compared with all before it.
    merging: Arc<Mutex<()>>,
}

pub(crate) fn routes(fleet: Arc<Fleet>, memory: Connection, pictures: PathBuf) -> Routes {
    let service =
        Service { fleet, memory: MemoryClient::new(memory), pictures, merging: Arc::default() };
    Routes::new(SiteServer::new(service.clone()))
        .add_service(RobotsServer::new(service.clone()))
        .add_service(MissionsServer::new(service.clone()))
        .add_service(AlertsServer::new(service.clone()))
        .add_service(RobotLinkServer::new(service))
}

/// A listing that may be too long for one message.
fn stream_of<T: Send + 'static>(items: Vec<T>) -> Response<BoxStream<T>> {
    Response::new(Box::pin(tokio_stream::iter(items.into_iter().map(Ok))))
}
