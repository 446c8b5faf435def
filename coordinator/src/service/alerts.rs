//! Alerts. The journal has their words, and their pictures are files beside it.

use dispatch::{Alert, Dispatcher, Refusal};
use model::{AlertKind, Name, Now, RoutePosition};
use proto::v1::alerts_server::Alerts;
use proto::v1::{
    self, AlertPictures, AlertRef, GetAlertPicturesRequest, ListAlertsRequest, ListAlertsResponse,
    RaiseAlertRequest,
};
use tonic::{Code, Request, Response, Status};
use wire::convert::parse_optional;
use wire::route::unpack_picture;
use wire::{FromWire, ToWire};

use super::{Answer, PAGE_LEN, Service, is_between, page_len};
use crate::guard::Credential;
use crate::inventory::{Item, picture_files};
use crate::messages;

const MAX_MESSAGE_CHARS: usize = 500;

#[tonic::async_trait]
impl Alerts for Service {
    async fn list_alerts(&self, request: Request<ListAlertsRequest>) -> Answer<ListAlertsResponse> {
        let request = request.into_inner();
        let robot = parse_optional(request.robot.as_deref(), "robot")?;
        let alerts =
            self.fleet.read(move |dispatcher| Ok(page(dispatcher, &request, robot))).await?;
        Ok(Response::new(ListAlertsResponse { alerts }))
    }

    async fn acknowledge_alert(&self, request: Request<AlertRef>) -> Answer<v1::Alert> {
        self.act_on_alert(request, Dispatcher::handle_acknowledge).await
    }

    async fn resolve_alert(&self, request: Request<AlertRef>) -> Answer<v1::Alert> {
        self.act_on_alert(request, Dispatcher::handle_resolve).await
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
    async fn act_on_alert(
        &self,
        request: Request<AlertRef>,
        act: fn(&mut Dispatcher, Now, u64, Name) -> Result<(), Refusal>,
    ) -> Answer<v1::Alert> {
        let (id, by) = (request.get_ref().id, Credential::of(&request)?.caller.name);
        let acted = self.fleet.change(move |dispatcher, now| {
            act(dispatcher, now, id, by)?;
            Ok(messages::alert(dispatcher, id, dispatcher.state().alert(id)?))
        });
        acted.await.map(Response::new)
    }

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
            let mut alert =
                Alert::new(kind, message, dispatcher.wall()).of_robot(robot, Some(key), position);
            alert.pictures = pictures;
            dispatcher.handle_alert(alert)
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

fn page(
    dispatcher: &Dispatcher,
    request: &ListAlertsRequest,
    robot: Option<Name>,
) -> Vec<v1::Alert> {
    let (state, before_id) = (dispatcher.state(), request.before_id.unwrap_or(u64::MAX));
    let wants_resolved =
        request.states.is_empty() || request.states().any(|it| it == v1::AlertState::Resolved);
    let mut alerts: Box<dyn DoubleEndedIterator<Item = _>> = match wants_resolved {
        true => Box::new(state.alerts.between(request.after_id, before_id)),
        false => Box::new(
            state.unresolved_alerts().filter(|(id, _)| *id > request.after_id && *id < before_id),
        ),
    };
    let is_wanted = |(_, alert): &(u64, &Alert)| {
        (request.states.is_empty()
            || request.states.contains(&messages::alert_state(alert.state()).into()))
            && (request.kinds.is_empty() || request.kinds.contains(&alert.kind.to_wire().into()))
            && alert.kind.severity().to_wire() >= request.severity()
            && (robot.is_none() || alert.robot == robot)
            && (request.mission_id.is_none() || alert.mission == request.mission_id)
            && is_between(alert.at, request.since_ms, request.until_ms)
    };
    let alerts =
        std::iter::from_fn(
            || if request.newest_first { alerts.next_back() } else { alerts.next() },
        );
    let page = alerts.filter(is_wanted).take(page_len(request.page_size, PAGE_LEN));
    page.map(|(id, alert)| messages::alert(dispatcher, id, alert)).collect()
}
