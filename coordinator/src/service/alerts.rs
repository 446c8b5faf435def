//! Alerts. The journal has their words, and their pictures are files beside it.

use std::io;
use std::path::PathBuf;

use dispatch::{Alert, Dispatcher};
use formats::durable;
use model::{AlertKind, Name, RoutePosition};
use proto::v1::alerts_server::Alerts;
use proto::v1::{
    AlertPictures, GetAlertPicturesRequest, ListAlertsRequest, ListAlertsResponse,
    RaiseAlertRequest,
};
use tonic::{Request, Response, Status};
use wire::FromWire;
use wire::convert::parse;
use wire::route::unpack_picture;

use super::{Answer, PAGE_LEN, Service};
use crate::messages;

const MAX_MESSAGE_CHARS: usize = 500;

#[tonic::async_trait]
impl Alerts for Service {
    async fn list_alerts(&self, request: Request<ListAlertsRequest>) -> Answer<ListAlertsResponse> {
        let skipped = request.get_ref().after_id as usize;
        let page = move |dispatcher: &Dispatcher| {
            let alerts = (1..).zip(&dispatcher.state().alerts).skip(skipped).take(PAGE_LEN);
            Ok(alerts.map(|(id, alert)| messages::alert(dispatcher, id, alert)).collect())
        };
        Ok(Response::new(ListAlertsResponse { alerts: self.fleet.read(page).await? }))
    }

    async fn get_alert_pictures(
        &self,
        request: Request<GetAlertPicturesRequest>,
    ) -> Answer<AlertPictures> {
        let id = request.get_ref().id;
        let key = self.fleet.read(move |dispatcher| {
            Ok(dispatcher.state().alerts.get((id as usize).wrapping_sub(1)).map(|alert| alert.key))
        });
        let key = key.await?.ok_or_else(|| Status::not_found(format!("there is no alert {id}")))?;
        let Some(files) = key.map(|key| self.picture_files(key)) else {
            return Ok(Response::new(AlertPictures::default()));
        };
        let read = move || {
            let [seen, taught] = files.map(|file| match std::fs::read(file) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
                read => read,
            });
            Ok(Response::new(AlertPictures { seen: seen?, taught: taught? }))
        };
        wire::blocking(read).await
    }
}

impl Service {
    /// The pictures are stored first, so that a listed alert has them.
    pub(super) async fn keep_alert(&self, request: RaiseAlertRequest) -> Result<(), Status> {
        let (robot, kind): (Name, _) =
            (parse(&request.robot, "robot")?, AlertKind::from_wire(request.kind())?);
        let (key, position) =
            ((request.plan_id, request.number), RoutePosition::optional(request.position)?);
        let message = request.message.chars().take(MAX_MESSAGE_CHARS).collect();
        let (AlertPictures { seen, taught }, files) =
            (request.pictures.unwrap_or_default(), self.picture_files(key));
        let folder = self.pictures.clone();
        wire::blocking(move || {
            durable::create_folder(&folder)?;
            for (file, picture) in
                files.iter().zip([seen, taught]).filter(|(_, picture)| !picture.is_empty())
            {
                unpack_picture(&picture)?;
                durable::write_unless_present(file, &picture)?;
            }
            Ok(())
        })
        .await?;
        self.fleet
            .change(move |dispatcher, at| {
                dispatcher.handle_alert(Alert {
                    robot: Some(robot),
                    key: Some(key),
                    kind,
                    message,
                    position,
                    at,
                })
            })
            .await
    }

    pub(super) fn picture_files(&self, (plan, number): (u64, u64)) -> [PathBuf; 2] {
        ["seen", "taught"].map(|which| self.pictures.join(format!("{plan}-{number}-{which}.png")))
    }
}
