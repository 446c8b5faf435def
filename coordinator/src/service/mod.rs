//! The coordinator's gRPC services. Each checks a request, hands it to the fleet, and words the answer.

mod access;
mod alerts;
mod archiving;
mod audit;
mod backups;
mod building;
mod control;
mod deliveries;
mod devices;
mod drawing;
mod floor_plan;
mod floors;
mod history;
mod imports;
mod labels;
mod lanes;
mod maps;
mod merging;
mod missions;
mod photos;
mod receivers;
mod renaming;
mod renewal;
mod reports;
mod restoring;
mod retention;
mod revising;
mod robot_link;
mod robots;
mod shelves;
mod site;
mod snapshots;
mod stops;
mod surveys;
mod teaching;
mod telemetry;
mod unused_views;
mod vehicles;
mod visitors;

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::{Stream, StreamExt, stream};
use model::{Name, Timestamp};
use proto::v1::access_server::AccessServer;
use proto::v1::alerts_server::AlertsServer;
use proto::v1::backups_server::BackupsServer;
use proto::v1::building_server::BuildingServer;
use proto::v1::devices_server::DevicesServer;
use proto::v1::imports_server::ImportsServer;
use proto::v1::maps_server::MapsServer;
use proto::v1::memory_client::MemoryClient;
use proto::v1::missions_server::MissionsServer;
use proto::v1::photos_server::PhotosServer;
use proto::v1::receivers_server::ReceiversServer;
use proto::v1::reports_server::ReportsServer;
use proto::v1::robot_link_server::RobotLinkServer;
use proto::v1::robots_server::RobotsServer;
use proto::v1::site_server::SiteServer;
use proto::v1::teaching_server::TeachingServer;
use proto::v1::telemetry_server::TelemetryServer;
use proto::v1::vehicles_server::VehiclesServer;
use proto::v1::visitors_server::VisitorsServer;
use tokio::sync::{Mutex, RwLock};
use tonic::codegen::BoxStream;
use tonic::service::Routes;
use tonic::{Response, Status};
use wire::Connection;

pub(crate) use self::retention::tidying_period;
use crate::couriers::Couriers;
use crate::files::Files;
use crate::fleet::Fleet;
use crate::guard::{Credential, Keeper};
use crate::journal::stopping;

/// The most missions or alerts in one answer.
const PAGE_LEN: usize = 1000;

type Answer<T> = Result<Response<T>, Status>;

#[derive(Clone)]
pub(crate) struct Service {
    site: Name,
    fleet: Arc<Fleet>,
    keeper: Arc<Keeper>,
    memory: MemoryClient<Connection>,
    files: Files,
    /// Routes are merged one at a time, so that each is compared with all before it.
    merging: Arc<Mutex<()>>,
    restoring: Arc<Mutex<()>>,
    /// Each backup holds it for reading, so that no volume that it lists is removed.
    backing_up: Arc<RwLock<()>>,
    renewing: Arc<Mutex<()>>,
    /// Robots connect under it for reading, so that none does between the two halves of its renaming.
    renaming: Arc<RwLock<()>>,
    /// For each caller whose last route was held back: why.
    held_back: Arc<Mutex<BTreeMap<Name, proto::v1::HeldBack>>>,
    uploads: unused_views::Uploads,
    /// Floor plans are written under this lock too.
    maps: Arc<Mutex<shelves::Shelves>>,
    pub(crate) vehicles: Arc<crate::vehicles::Vehicles>,
    pub(crate) couriers: Arc<Couriers>,
}

impl Service {
    pub(crate) fn new(
        site: Name,
        fleet: &Arc<Fleet>,
        keeper: &Arc<Keeper>,
        memory: MemoryClient<Connection>,
        files: Files,
    ) -> Self {
        Self {
            couriers: Couriers::new(site.clone()).into(),
            site,
            fleet: fleet.clone(),
            keeper: keeper.clone(),
            memory,
            files,
            merging: Arc::default(),
            restoring: Arc::default(),
            backing_up: Arc::default(),
            renewing: Arc::default(),
            renaming: Arc::default(),
            held_back: Arc::default(),
            uploads: Arc::default(),
            maps: Arc::default(),
            vehicles: Arc::default(),
        }
    }

    pub(crate) fn routes(self) -> Routes {
        Routes::new(SiteServer::new(self.clone()))
            .add_service(RobotsServer::new(self.clone()))
            .add_service(BuildingServer::new(self.clone()))
            .add_service(DevicesServer::new(self.clone()))
            .add_service(MapsServer::new(self.clone()))
            .add_service(ImportsServer::new(self.clone()))
            .add_service(PhotosServer::new(self.clone()))
            .add_service(MissionsServer::new(self.clone()))
            .add_service(AlertsServer::new(self.clone()))
            .add_service(ReceiversServer::new(self.clone()))
            .add_service(ReportsServer::new(self.clone()))
            .add_service(AccessServer::new(self.clone()))
            .add_service(BackupsServer::new(self.clone()))
            .add_service(TelemetryServer::new(self.clone()))
            .add_service(TeachingServer::new(self.clone()))
            .add_service(VehiclesServer::new(self.clone()))
            .add_service(VisitorsServer::new(self.clone()))
            .add_service(RobotLinkServer::new(self))
    }

    /// Waits until a caller's streams must end, and says why.
    fn dismissal(&self, credential: &Credential) -> impl Future<Output = Status> + use<> {
        let (stop, keeper, presented) =
            (self.fleet.stop.clone(), self.keeper.clone(), credential.fingerprint);
        let robot = credential.caller.robot.clone();
        async move {
            stop.run_until_cancelled(keeper.revocation(presented, robot))
                .await
                .unwrap_or_else(stopping)
        }
    }

    /// A stream that is cut short if the coordinator stops, or the caller's credential ends.
    fn live<T: Send + 'static>(
        &self,
        credential: &Credential,
        items: impl Stream<Item = Result<T, Status>> + Send + 'static,
    ) -> Response<BoxStream<T>> {
        let both = (Box::pin(items), Box::pin(self.dismissal(credential)));
        Response::new(Box::pin(stream::unfold(Some(both), async |both| {
            let (mut items, mut dismissal) = both?;
            tokio::select! {
                biased;
                ending = &mut dismissal => Some((Err(ending), None)),
                item = items.next() => Some((item?, Some((items, dismissal)))),
            }
        })))
    }
}

/// The size of a page that was asked for, where 0 or too much means `most`.
fn page_len(asked: u32, most: usize) -> usize {
    Some(asked as usize).filter(|size| (1..most).contains(size)).unwrap_or(most)
}

/// Whether a moment is from one that may be given on, and before another.
fn is_between(moment: Timestamp, since: Option<Timestamp>, until: Option<Timestamp>) -> bool {
    (since.unwrap_or(0)..until.unwrap_or(Timestamp::MAX)).contains(&moment)
}

/// A listing that may be too long for one message.
fn stream_of<T: Send + 'static>(items: Vec<T>) -> Response<BoxStream<T>> {
    Response::new(Box::pin(tokio_stream::iter(items.into_iter().map(Ok))))
}
