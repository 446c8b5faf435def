//! Alerts. The journal has their words, and their pictures are files beside it.

use access::Fingerprint;
use dispatch::{Alert, Dispatcher};
use model::{AlertKind, Name, RoutePosition};
use proto::v1::alerts_server::Alerts;
use proto::v1::{
    AlertPictures, GetAlertPicturesRequest, ListAlertsRequest, ListAlertsResponse,
    RaiseAlertRequest,
};
use tonic::{Request, Response, Status};
use wire::FromWire;
use wire::route::unpack_picture;

use super::{Answer, PAGE_LEN, Service, page_len};
use crate::files::PICTURES;
use crate::messages;

const MAX_MESSAGE_CHARS: usize = 500;

#[tonic::async_trait]
impl Alerts for Service {
    async fn list_alerts(&self, request: Request<ListAlertsRequest>) -> Answer<ListAlertsResponse> {
        let ListAlertsRequest { after_id, before_id, newest_first, page_size } =
            request.into_inner();
        let page = move |dispatcher: &Dispatcher| {
            let alerts = &dispatcher.state().alerts;
            let mut ids = after_id.saturating_add(1).max(*alerts.ids().start())
                ..before_id.unwrap_or(u64::MAX).min(alerts.last_id() + 1);
            let ids =
                std::iter::from_fn(|| if newest_first { ids.next_back() } else { ids.next() });
            let show = |id| messages::alert(dispatcher, id, &alerts[id]);
            Ok(ids.take(page_len(page_size, PAGE_LEN)).map(show).collect())
        };
        Ok(Response::new(ListAlertsResponse { alerts: self.fleet.read(page).await? }))
    }

    async fn get_alert_pictures(
        &self,
        request: Request<GetAlertPicturesRequest>,
    ) -> Answer<AlertPictures> {
        let id = request.get_ref().id;
        let key = self.fleet.read(move |dispatcher| {
            Ok(dispatcher.state().alerts.get(id).map(|alert| alert.robot.clone().zip(alert.key)))
        });
        let key = key.await?.ok_or_else(|| Status::not_found(format!("there is no alert {id}")))?;
        let Some([seen, taught]) = key.map(|(robot, key)| picture_files(&robot, key)) else {
            return Ok(Response::new(AlertPictures::default()));
        };
        let (seen, taught) = tokio::try_join!(self.files.read(&seen), self.files.read(&taught))?;
        Ok(Response::new(AlertPictures {
            seen: seen.unwrap_or_default(),
            taught: taught.unwrap_or_default(),
        }))
    }
}

impl Service {
    /// The pictures are stored first, so that a listed alert has them.
    pub(super) async fn keep_alert(
        &self,
        robot: Name,
        request: RaiseAlertRequest,
    ) -> Result<(), Status> {
        let kind = AlertKind::from_wire(request.kind())?;
        let (key, position) =
            ((request.plan_id, request.number), RoutePosition::optional(request.position)?);
        let message = request.message.chars().take(MAX_MESSAGE_CHARS).collect();
        let AlertPictures { seen, taught } = request.pictures.unwrap_or_default();
        // On a full disk, an alert without its pictures is better than none.
        let is_kept = kind == AlertKind::Picture || self.files.check_room().await.is_ok();
        for (file, picture) in picture_files(&robot, key).into_iter().zip([seen, taught]) {
            if is_kept && !picture.is_empty() && self.files.read(&file).await?.is_none() {
                let checked = wire::blocking(move || unpack_picture(&picture).map(|_| picture));
                self.files.write(&file, checked.await?).await?;
            }
        }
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
}

/// Named after the robot too, so that none can put a picture in another's place.
pub(super) fn picture_files(robot: &Name, (plan, number): (u64, u64)) -> [String; 2] {
    let robot = hex::encode(&Fingerprint::of(robot.as_str().as_bytes()).0[..8]);
    ["seen", "taught"].map(|which| format!("{PICTURES}/{plan}-{number}-{robot}-{which}.png"))
}
