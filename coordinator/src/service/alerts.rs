//! Alerts. The journal has their words, and their pictures are files beside it.

use dispatch::{Alert, Dispatcher};
use model::{AlertKind, Name, RoutePosition};
use proto::v1::alerts_server::Alerts;
use proto::v1::{
    AlertPictures, GetAlertPicturesRequest, ListAlertsRequest, ListAlertsResponse,
    RaiseAlertRequest,
};
use tonic::{Code, Request, Response, Status};
use wire::FromWire;
use wire::route::unpack_picture;

use super::{Answer, PAGE_LEN, Service, page_len};
use crate::inventory::{Item, picture_files};
use crate::messages;

const MAX_MESSAGE_CHARS: usize = 500;

#[tonic::async_trait]
impl Alerts for Service {
    async fn list_alerts(&self, request: Request<ListAlertsRequest>) -> Answer<ListAlertsResponse> {
        let ListAlertsRequest { after_id, before_id, newest_first, page_size } =
            request.into_inner();
        let page = move |dispatcher: &Dispatcher| {
            let mut alerts =
                dispatcher.state().alerts.between(after_id, before_id.unwrap_or(u64::MAX));
            let alerts =
                std::iter::from_fn(
                    || if newest_first { alerts.next_back() } else { alerts.next() },
                );
            let show = |(id, alert)| messages::alert(dispatcher, id, alert);
            Ok(alerts.take(page_len(page_size, PAGE_LEN)).map(show).collect())
        };
        Ok(Response::new(ListAlertsResponse { alerts: self.fleet.read(page).await? }))
    }

    async fn get_alert_pictures(
        &self,
        request: Request<GetAlertPicturesRequest>,
    ) -> Answer<AlertPictures> {
        let id = request.get_ref().id;
        let find = self.fleet.read(move |dispatcher| {
            Ok(dispatcher.state().alerts.get(id).map(|alert| Item::pictures_of_alert(id, alert)))
        });
        let missing = || Status::not_found(format!("there is no alert {id}"));
        let Some([seen, taught]) = find.await?.ok_or_else(missing)? else {
            return Ok(Response::new(AlertPictures::default()));
        };
        let (seen, taught) = tokio::try_join!(self.read_item(&seen), self.read_item(&taught))?;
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
        let mut pictures = [false; 2];
        for (index, (file, picture)) in
            picture_files(&robot, key).into_iter().zip([seen, taught]).enumerate()
        {
            pictures[index] = match self.keep_picture(&file, picture).await {
                // On a full disk, an alert without its pictures is better than none.
                Err(refusal)
                    if refusal.code() == Code::ResourceExhausted && kind != AlertKind::Picture =>
                {
                    false
                }
                kept => kept?,
            };
        }
        let raise = move |dispatcher: &mut Dispatcher, _| {
            let (robot, key, at) = (Some(robot), Some(key), dispatcher.wall());
            dispatcher.handle_alert(Alert { robot, key, pictures, kind, message, position, at })
        };
        self.fleet.change(raise).await
    }

    /// Whether there is one to keep.
    async fn keep_picture(&self, file: &str, picture: Vec<u8>) -> Result<bool, Status> {
        let is_given = !picture.is_empty();
        if is_given && self.files.read(file).await?.is_none() {
            let checked = wire::blocking(move || unpack_picture(&picture).map(|_| picture));
            self.files.write(file, checked.await?).await?;
        }
        Ok(is_given)
    }
}
