//! Missions.

use std::sync::Arc;
use std::time::Duration;

use dispatch::{Dispatcher, MissionId, Refusal};
use futures_util::{Stream, stream};
use model::{MissionRequest, Name, Now};
use prost::Message;
use proto::v1::missions_server::Missions;
use proto::v1::{
    self, ConfirmMissionRequest, DeleteSavedMissionRequest, DeleteSavedMissionResponse,
    GetMissionMapRequest, GetMissionPictureRequest, ListMissionsRequest, ListMissionsResponse,
    ListSavedMissionsRequest, Mission, MissionPicture, MissionRef, SavedMission,
};
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status};
use wire::FromWire;
use wire::convert::{parse, parse_optional};

use super::{Answer, PAGE_LEN, Service, page_len, stream_of};
use crate::fleet::Fleet;
use crate::guard::Credential;
use crate::inventory::Item;
use crate::messages;

/// A watcher looks no more often than this, however many robots are reporting.
const WATCH_PERIOD: Duration = Duration::from_millis(50);
/// A page ends once it has this much, so that with the largest mission it is still under gRPC's 4 MiB.
const PAGE_BYTES: usize = 500_000;

#[tonic::async_trait]
impl Missions for Service {
    type WatchMissionStream = BoxStream<Mission>;
    type ListSavedMissionsStream = BoxStream<SavedMission>;

    async fn submit_mission(&self, request: Request<v1::MissionRequest>) -> Answer<Mission> {
        let by = Some(Credential::of(&request)?.caller.name);
        let request = MissionRequest { by, ..MissionRequest::from_wire(request.into_inner())? };
        self.files.check_room().await?;
        self.change_mission(|dispatcher, now| dispatcher.handle_submit(now, request)).await
    }

    async fn get_mission(&self, request: Request<MissionRef>) -> Answer<Mission> {
        look_up(&self.fleet, request.get_ref().id).await.map(Response::new)
    }

    async fn list_missions(
        &self,
        request: Request<ListMissionsRequest>,
    ) -> Answer<ListMissionsResponse> {
        let request = request.into_inner();
        let robot = parse_optional(request.robot.as_deref(), "robot")?;
        let missions =
            self.fleet.read(move |dispatcher| Ok(page(dispatcher, &request, robot))).await?;
        Ok(Response::new(ListMissionsResponse { missions }))
    }

    async fn watch_mission(
        &self,
        request: Request<MissionRef>,
    ) -> Answer<Self::WatchMissionStream> {
        Ok(self.live(&Credential::of(&request)?, watch(self.fleet.clone(), request.get_ref().id)))
    }

    async fn cancel_mission(&self, request: Request<MissionRef>) -> Answer<Mission> {
        let id = request.get_ref().id;
        self.change_mission(move |dispatcher, now| dispatcher.handle_cancel(now, id).map(|()| id))
            .await
    }

    async fn pause_mission(&self, request: Request<MissionRef>) -> Answer<Mission> {
        let id = request.get_ref().id;
        self.change_mission(move |dispatcher, now| {
            dispatcher.handle_pause(now, id, true).map(|()| id)
        })
        .await
    }

    async fn resume_mission(&self, request: Request<MissionRef>) -> Answer<Mission> {
        let id = request.get_ref().id;
        self.change_mission(move |dispatcher, now| {
            dispatcher.handle_pause(now, id, false).map(|()| id)
        })
        .await
    }

    async fn send_signal(
        &self,
        request: Request<v1::SendSignalRequest>,
    ) -> Answer<v1::SendSignalResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        let mission_ids = self
            .fleet
            .change(move |dispatcher, now| Ok(dispatcher.handle_signal(now, &name)))
            .await?;
        Ok(Response::new(v1::SendSignalResponse { mission_ids }))
    }

    async fn confirm_mission(&self, request: Request<ConfirmMissionRequest>) -> Answer<Mission> {
        let (id, step) = (request.get_ref().id, request.get_ref().step.map(|step| step as usize));
        self.change_mission(move |dispatcher, now| {
            dispatcher.handle_confirm(now, id, step).map(|()| id)
        })
        .await
    }

    async fn get_mission_picture(
        &self,
        request: Request<GetMissionPictureRequest>,
    ) -> Answer<MissionPicture> {
        let GetMissionPictureRequest { id, index } = request.into_inner();
        let find = self.fleet.read(move |dispatcher| {
            Ok(Item::pictures_of_mission(dispatcher.mission(id)?).nth(index as usize))
        });
        let missing = || Status::not_found(format!("mission {id} has no picture {index}"));
        let png = self.read_item(&find.await?.ok_or_else(missing)?).await?;
        Ok(Response::new(MissionPicture { png: png.unwrap_or_default() }))
    }

    async fn get_mission_map(&self, request: Request<GetMissionMapRequest>) -> Answer<v1::Grid> {
        self.survey(request.get_ref().id, request.get_ref().index).await.map(Response::new)
    }

    async fn save_mission(&self, request: Request<SavedMission>) -> Answer<SavedMission> {
        let by = Some(Credential::of(&request)?.caller.name);
        let SavedMission { name, request, repeat, for_visitors, .. } = request.into_inner();
        let (name, request): (Name, _) =
            (parse(&name, "name")?, MissionRequest::required(request, "request")?);
        let repeat = parse_optional(repeat.as_deref(), "repeat")?;
        self.files.check_room().await?;
        let save = self.fleet.change(move |dispatcher, now| {
            let request = MissionRequest { by, ..request };
            let replaced = dispatcher
                .state()
                .saved(&name)
                .ok()
                .map(|old| messages::saved(dispatcher, &name, old).into());
            dispatcher.handle_save_mission(now, name.clone(), request, repeat, for_visitors)?;
            Ok(SavedMission {
                replaced,
                ..messages::saved(dispatcher, &name, dispatcher.state().saved(&name)?)
            })
        });
        save.await.map(Response::new)
    }

    async fn list_saved_missions(
        &self,
        _: Request<ListSavedMissionsRequest>,
    ) -> Answer<Self::ListSavedMissionsStream> {
        let list = |dispatcher: &Dispatcher| {
            Ok(dispatcher
                .state()
                .saved
                .iter()
                .map(|(name, saved)| messages::saved(dispatcher, name, saved))
                .collect())
        };
        self.fleet.read(list).await.map(stream_of)
    }

    async fn delete_saved_mission(
        &self,
        request: Request<DeleteSavedMissionRequest>,
    ) -> Answer<DeleteSavedMissionResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.fleet.change(|dispatcher, _| dispatcher.handle_delete_saved(name)).await?;
        Ok(Response::new(DeleteSavedMissionResponse {}))
    }
}

impl Service {
    /// Answers with the mission as it is once the dispatcher has acted on the change.
    async fn change_mission(
        &self,
        change: impl FnOnce(&mut Dispatcher, Now) -> Result<MissionId, Refusal> + Send + 'static,
    ) -> Answer<Mission> {
        let show = |dispatcher: &Dispatcher, id| {
            Ok(messages::mission(dispatcher, dispatcher.mission(id)?))
        };
        self.fleet.change_and_read(change, show).await.map(Response::new)
    }
}

fn page(
    dispatcher: &Dispatcher,
    request: &ListMissionsRequest,
    robot: Option<Name>,
) -> Vec<Mission> {
    let first = request.after_id.saturating_add(1);
    let mut range =
        dispatcher.state().missions.range(first..request.before_id.unwrap_or(u64::MAX).max(first));
    let missions =
        std::iter::from_fn(|| if request.newest_first { range.next_back() } else { range.next() });
    let wanted = missions.map(|(_, mission)| mission).filter(|mission| {
        (request.states.is_empty()
            || request.states.contains(&messages::mission_state(mission.state).into()))
            && (robot.is_none()
                || mission.robot.as_ref().or(mission.request.pinned.as_ref()).map(Name::composed)
                    == robot)
    });
    let mut bytes = 0;
    let has_room = |mission: &Mission| {
        let before = bytes;
        bytes += mission.encoded_len();
        before < PAGE_BYTES
    };
    wanted
        .take(page_len(request.page_size, PAGE_LEN))
        .map(|mission| messages::mission(dispatcher, mission))
        .take_while(has_room)
        .collect()
}

async fn look_up(fleet: &Arc<Fleet>, id: MissionId) -> Result<Mission, Status> {
    fleet.read(move |dispatcher| Ok(messages::mission(dispatcher, dispatcher.mission(id)?))).await
}

/// A mission each time that it has changed, until it has ended.
fn watch(fleet: Arc<Fleet>, id: MissionId) -> impl Stream<Item = Result<Mission, Status>> {
    stream::try_unfold((fleet, Mission::default()), move |(fleet, sent)| async move {
        let mut changes = fleet.changes();
        while sent.ended_ms.is_none() {
            let mission = look_up(&fleet, id).await?;
            if mission != sent {
                return Ok(Some((mission.clone(), (fleet, mission))));
            }
            tokio::time::sleep(WATCH_PERIOD).await;
            _ = changes.changed().await;
        }
        Ok(None)
    })
}
