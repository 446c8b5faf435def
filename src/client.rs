//! Talking to the coordinator.

use std::path::Path;

use anyhow::anyhow;
use proto::v1::access_client::AccessClient;
use proto::v1::alerts_client::AlertsClient;
use proto::v1::backups_client::BackupsClient;
use proto::v1::building_client::BuildingClient;
use proto::v1::devices_client::DevicesClient;
use proto::v1::imports_client::ImportsClient;
use proto::v1::maps_client::MapsClient;
use proto::v1::missions_client::MissionsClient;
use proto::v1::photos_client::PhotosClient;
use proto::v1::receivers_client::ReceiversClient;
use proto::v1::reports_client::ReportsClient;
use proto::v1::robots_client::RobotsClient;
use proto::v1::site_client::SiteClient;
use proto::v1::teaching_client::TeachingClient;
use proto::v1::telemetry_client::TelemetryClient;
use proto::v1::vehicles_client::VehiclesClient;
use tonic::{Code, Status};
use wire::{Connection, Peer, Token};

use cli::credentials::{Credential, TOKEN_HELP, TrustFlag};
use cli::service::{COORDINATOR, DATA};

/// Which coordinator a command talks to, and as whom.
#[derive(clap::Args)]
pub(crate) struct Server {
    /// Where the coordinator is; several are separated by commas
    #[arg(long, env = "CICERONE_SERVER", value_name = "HOST:PORT", default_value = COORDINATOR, global = true)]
    server: Peer,
    #[command(flatten)]
    credential: Credential,
    #[command(flatten)]
    pub(crate) trust: TrustFlag,
}

impl Server {
    /// Makes some calls, and puts any failure of theirs into words.
    pub(crate) async fn call(
        self,
        calls: impl AsyncFnOnce(&mut Client) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let server = self.trust.applied_to(self.server)?;
        let mut client = Client::new(&server, &self.credential.or_find(Path::new(DATA))?);
        calls(&mut client).await.map_err(|error| reword(error, &server))
    }
}

/// The coordinator's services.
#[derive(Clone)]
pub(crate) struct Client {
    pub(crate) site: SiteClient<Connection>,
    pub(crate) teaching: TeachingClient<Connection>,
    pub(crate) building: BuildingClient<Connection>,
    pub(crate) devices: DevicesClient<Connection>,
    pub(crate) maps: MapsClient<Connection>,
    pub(crate) imports: ImportsClient<Connection>,
    pub(crate) photos: PhotosClient<Connection>,
    pub(crate) robots: RobotsClient<Connection>,
    pub(crate) vehicles: VehiclesClient<Connection>,
    pub(crate) alerts: AlertsClient<Connection>,
    pub(crate) receivers: ReceiversClient<Connection>,
    pub(crate) reports: ReportsClient<Connection>,
    pub(crate) missions: MissionsClient<Connection>,
    pub(crate) access: AccessClient<Connection>,
    pub(crate) backups: BackupsClient<Connection>,
    pub(crate) telemetry: TelemetryClient<Connection>,
}

impl Client {
    pub(crate) fn new(server: &Peer, token: &Token) -> Self {
        let connection = server.connection(token);
        Self {
            site: SiteClient::new(connection.clone()),
            teaching: TeachingClient::new(connection.clone()),
            building: BuildingClient::new(connection.clone()),
            devices: DevicesClient::new(connection.clone()),
            maps: MapsClient::new(connection.clone()),
            imports: ImportsClient::new(connection.clone()),
            photos: PhotosClient::new(connection.clone()),
            robots: RobotsClient::new(connection.clone()),
            vehicles: VehiclesClient::new(connection.clone()),
            alerts: AlertsClient::new(connection.clone()),
            receivers: ReceiversClient::new(connection.clone()),
            reports: ReportsClient::new(connection.clone()),
            access: AccessClient::new(connection.clone()),
            backups: BackupsClient::new(connection.clone()),
            telemetry: TelemetryClient::new(connection.clone()),
            missions: MissionsClient::new(connection),
        }
    }
}

/// Puts a failed call to `server` into words, and leaves other errors as they are.
pub(crate) fn reword(error: anyhow::Error, server: &Peer) -> anyhow::Error {
    let Some(status) = error.downcast_ref::<Status>() else { return error };
    let reason = wire::explain(status);
    match status.code() {
        Code::Unauthenticated => {
            anyhow!("the server at {server} refused the call: {reason}\nhelp: {TOKEN_HELP}")
        }
        Code::Unimplemented => {
            anyhow!("the server at {server} does not offer this; is it the right one?")
        }
        _ if std::error::Error::source(status).is_some() => {
            anyhow!(
                "cannot reach the server at {server}: {reason}\nhelp: start it, or set CICERONE_SERVER to its address; if it uses TLS, set CICERONE_TLS_CA too"
            )
        }
        _ => anyhow!(reason),
    }
}
