//! Missions.

use std::sync::Arc;
use std::time::Duration;

use access::{Caller, Role};
use dispatch::{Addition, Dispatcher, MissionId, Refusal, ScheduleChange, Standing, Wanted};
use futures_util::{Stream, stream};
use model::{MissionRequest, Name, Now};

use proto::v1::missions_server::Missions;
use proto::v1::{
    self, ConfirmMissionRequest, DeleteSavedMissionRequest, DeleteSavedMissionResponse,
    GetMissionMapRequest, GetMissionPictureRequest, ListMissionsRequest, ListMissionsResponse,
    ListSavedMissionsRequest, Mission, MissionPicture, MissionRef, SavedMission,
};
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status};
use wire::FromWire;
use wire::convert::{expand, parse, parse_optional};

use super::deliveries::{self, Answerer};
use super::{Answer, Service, stream_of};
use crate::fleet::Fleet;
use crate::guard::Credential;
use crate::inventory::Item;
use crate::messages;

/// A watcher looks no more often than this, however many robots are reporting.
const WATCH_PERIOD: Duration = Duration::from_millis(50);

#[tonic::async_trait]
impl Missions for Service {
    type WatchMissionStream = BoxStream<Mission>;
    type ListSavedMissionsStream = BoxStream<SavedMission>;

    async fn submit_mission(&self, request: Request<v1::MissionRequest>) -> Answer<Mission> {
        let caller = Credential::of(&request)?.caller;
        let expansion = expand(request.get_ref().steps.clone())?;
        let request = MissionRequest {
            by: Some(caller.name.clone()),
            ..MissionRequest::from_wire(request.into_inner())?
        };
        let is_requester = caller.role == Role::Requester;
        let wanted = Wanted { request_id: request.request_id.clone(), ..Wanted::default() };
        let submit = self.add_mission(caller, wanted, move |dispatcher, now| {
            let request =
                if is_requester { deliveries::admit(dispatcher, request)? } else { request };
            dispatcher.handle_submit(now, request)
        });
        submit.await.map_err(|refusal| expansion.blame(refusal))
    }

    async fn get_mission(&self, request: Request<MissionRef>) -> Answer<Mission> {
        let (caller, id) = (Credential::of(&request)?.caller, request.get_ref().id);
        let look_up = self.fleet.read_about(Wanted::ids([id]), move |dispatcher| {
            let mission = deliveries::visible(dispatcher, &caller, id)?;
            Ok(Mission {
                timeline: messages::timeline(dispatcher, mission),
                ..messages::mission(dispatcher, mission)
            })
        });
        look_up.await.map(Response::new)
    }

    async fn list_missions(
        &self,
        request: Request<ListMissionsRequest>,
    ) -> Answer<ListMissionsResponse> {
        let missions =
            self.find_missions(Credential::of(&request)?.caller, request.into_inner()).await?;
        Ok(Response::new(ListMissionsResponse { missions }))
    }

    async fn watch_mission(
        &self,
        request: Request<MissionRef>,
    ) -> Answer<Self::WatchMissionStream> {
        let credential = Credential::of(&request)?;
        Ok(self.live(
            &credential,
            watch(self.fleet.clone(), credential.caller.clone(), request.get_ref().id),
        ))
    }

    async fn cancel_mission(&self, request: Request<MissionRef>) -> Answer<Mission> {
        let (caller, id) = (Credential::of(&request)?.caller, request.get_ref().id);
        self.change_mission(id, move |dispatcher, now| {
            let mission = deliveries::withdrawable(dispatcher, &caller, id)?;
            let is_loaded = mission
                .robot_or_pinned()
                .and_then(|it| dispatcher.robot(it).ok())
                .is_some_and(|it| it.parcel.is_some());
            let would_strand_it = dispatcher.state().parcel_of(mission).is_some()
                || (is_loaded && mission.request.unloads_first());
            match caller.role {
                Role::Requester if would_strand_it => dispatcher.handle_send_back(now, id),
                _ => dispatcher.handle_cancel(now, id).map(|()| id),
            }
        })
        .await
    }

    async fn pause_mission(&self, request: Request<MissionRef>) -> Answer<Mission> {
        let id = request.get_ref().id;
        self.change_mission(id, move |dispatcher, now| {
            dispatcher.handle_pause(now, id, true).map(|()| id)
        })
        .await
    }

    async fn resume_mission(&self, request: Request<MissionRef>) -> Answer<Mission> {
        let id = request.get_ref().id;
        self.change_mission(id, move |dispatcher, now| {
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
        let (caller, key) = (Credential::of(&request)?.caller, self.keeper.state().code_key);
        let standing =
            if caller.role == Role::Requester { Standing::Requester } else { Standing::Operator };
        let id = request.get_ref().id;
        self.change_mission(id, move |dispatcher, now| {
            deliveries::visible(dispatcher, &caller, id)?;
            Answerer { name: caller.name, standing, key }
                .confirm(dispatcher, now, request.get_ref())
                .map(|()| id)
        })
        .await
    }

    async fn add_steps(&self, request: Request<v1::AddStepsRequest>) -> Answer<Mission> {
        let v1::AddStepsRequest { id, steps, next: is_next, step_count } = request.into_inner();
        let expansion = expand(steps)?;
        let addition = Addition {
            steps: expansion.instructions.clone(),
            is_next,
            step_count: step_count.map(|it| it as usize),
        };
        self.files.check_room().await?;
        let add = self.change_mission(id, move |dispatcher, now| {
            dispatcher.handle_add_steps(now, id, addition).map(|()| id)
        });
        add.await.map_err(|refusal| expansion.blame(refusal))
    }

    async fn rerun_mission(&self, request: Request<v1::RerunMissionRequest>) -> Answer<Mission> {
        let (caller, v1::RerunMissionRequest { id, resume, request_id }) =
            (Credential::of(&request)?.caller, request.into_inner());
        let request_id = parse_optional(request_id.as_deref(), "request_id")?;
        let wanted = Wanted { request_id: request_id.clone(), ..Wanted::ids([id]) };
        self.add_mission(caller, wanted, move |dispatcher, now| {
            dispatcher.handle_rerun(now, id, resume, request_id)
        })
        .await
    }

    async fn return_delivery(&self, request: Request<MissionRef>) -> Answer<Mission> {
        let (caller, id) = (Credential::of(&request)?.caller, request.get_ref().id);
        self.change_mission(id, move |dispatcher, now| {
            deliveries::withdrawable(dispatcher, &caller, id)?;
            dispatcher.handle_send_back(now, id)
        })
        .await
    }

    async fn get_delivery_codes(&self, request: Request<MissionRef>) -> Answer<v1::DeliveryCodes> {
        let (caller, id, key) =
            (Credential::of(&request)?.caller, request.get_ref().id, self.keeper.code_key().await?);
        let find = self.fleet.read_about(Wanted::ids([id]), move |dispatcher| {
            let codes = deliveries::codes(deliveries::visible(dispatcher, &caller, id)?, &caller, key);
            let none = || Refusal::NotNow(format!("mission {id} has no hand-over left of which you are the sender or the recipient"));
            Some(v1::DeliveryCodes { codes }).filter(|it| !it.codes.is_empty()).ok_or_else(none)
        });
        find.await.map(Response::new)
    }

    async fn list_recipients(
        &self,
        _: Request<v1::ListRecipientsRequest>,
    ) -> Answer<v1::ListRecipientsResponse> {
        let state = self.keeper.state();
        let able = state.accounts.iter().filter(|(_, account)| account.role != Role::Viewer);
        Ok(Response::new(v1::ListRecipientsResponse {
            names: able.map(|(name, _)| name.to_string()).collect(),
        }))
    }

    async fn get_mission_picture(
        &self,
        request: Request<GetMissionPictureRequest>,
    ) -> Answer<MissionPicture> {
        let GetMissionPictureRequest { id, index } = request.into_inner();
        let find = self.fleet.read_about(Wanted::ids([id]), move |dispatcher| {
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

    async fn change_saved_mission(
        &self,
        request: Request<v1::ChangeSavedMissionRequest>,
    ) -> Answer<SavedMission> {
        let v1::ChangeSavedMissionRequest { name, repeat, paused, for_visitors } =
            request.into_inner();
        let name: Name = parse(&name, "name")?;
        let repeat = repeat
            .map(|text| parse_optional(Some(text.trim()).filter(|it| !it.is_empty()), "repeat"))
            .transpose()?;
        let change = ScheduleChange { repeat, is_paused: paused, is_for_visitors: for_visitors };
        let changed = self.fleet.change(move |dispatcher, now| {
            dispatcher.handle_change_saved(now, name.clone(), change)?;
            Ok(messages::saved(dispatcher, &name, dispatcher.state().saved(&name)?))
        });
        changed.await.map(Response::new)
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
        id: MissionId,
        change: impl FnOnce(&mut Dispatcher, Now) -> Result<MissionId, Refusal> + Send + 'static,
    ) -> Answer<Mission> {
        let show = |dispatcher: &Dispatcher, id| {
            Ok(messages::mission(dispatcher, dispatcher.mission(id)?))
        };
        self.fleet.change_about(Wanted::ids([id]), change, show).await.map(Response::new)
    }

    /// The same for a new mission, with its codes.
    async fn add_mission(
        &self,
        caller: Caller,
        wanted: Wanted,
        add: impl FnOnce(&mut Dispatcher, Now) -> Result<MissionId, Refusal> + Send + 'static,
    ) -> Answer<Mission> {
        self.files.check_room().await?;
        let key = self.keeper.code_key().await?;
        let show = move |dispatcher: &Dispatcher, id| {
            let mission = dispatcher.mission(id)?;
            Ok(Mission {
                codes: deliveries::codes(mission, &caller, key),
                ..messages::mission(dispatcher, mission)
            })
        };
        self.fleet.change_about(wanted, add, show).await.map(Response::new)
    }
}

/// A mission each time that it has changed, until it has ended.
fn watch(
    fleet: Arc<Fleet>,
    caller: Caller,
    id: MissionId,
) -> impl Stream<Item = Result<Mission, Status>> {
    stream::try_unfold(
        (fleet, caller, Mission::default()),
        move |(fleet, caller, sent)| async move {
            let mut changes = fleet.changes();
            while sent.ended_ms.is_none() {
                let same = caller.clone();
                let look_up = fleet.read_about(Wanted::ids([id]), move |dispatcher| {
                    Ok(messages::mission(dispatcher, deliveries::visible(dispatcher, &same, id)?))
                });
                let mission = look_up.await?;
                if mission != sent {
                    return Ok(Some((mission.clone(), (fleet, caller, mission))));
                }
                tokio::time::sleep(WATCH_PERIOD).await;
                _ = changes.changed().await;
            }
            Ok(None)
        },
    )
}
