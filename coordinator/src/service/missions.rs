//! Missions.

use std::ops::Bound;
use std::sync::Arc;
use std::time::Duration;

use dispatch::{Dispatcher, MissionId, MissionRequest};
use proto::v1::missions_server::Missions;
use proto::v1::{
    CancelMissionRequest, ListMissionsRequest, ListMissionsResponse, Mission, Step,
    SubmitMissionRequest, WatchMissionRequest, step,
};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status};
use wire::convert::parse;

use super::{Answer, PAGE_LEN, Service};
use crate::fleet::{Fleet, stopping};
use crate::messages;

/// A watcher looks no more often than this, however many robots are reporting.
const WATCH_PERIOD: Duration = Duration::from_millis(50);

#[tonic::async_trait]
impl Missions for Service {
    type WatchMissionStream = ReceiverStream<Result<Mission, Status>>;

    async fn submit_mission(&self, request: Request<SubmitMissionRequest>) -> Answer<Mission> {
        let SubmitMissionRequest { steps, robot, request_id } = request.into_inner();
        let [step] = &steps[..] else {
            return Err(Status::invalid_argument("a mission has exactly one step"));
        };
        let request = MissionRequest {
            step: step_from(step)?,
            pinned: robot.map(|name| parse(&name, "robot")).transpose()?,
            request_id: request_id.map(|id| parse(&id, "request_id")).transpose()?,
        };
        let id =
            self.fleet.change(|dispatcher, now| dispatcher.handle_submit(now, request)).await?;
        look_up(&self.fleet, id).await.map(Response::new)
    }

    async fn list_missions(
        &self,
        request: Request<ListMissionsRequest>,
    ) -> Answer<ListMissionsResponse> {
        let later = (Bound::Excluded(request.get_ref().after_id), Bound::Unbounded);
        let page = move |dispatcher: &Dispatcher| {
            let missions = dispatcher.state().missions.range(later).take(PAGE_LEN);
            Ok(missions.map(|(_, mission)| messages::mission(dispatcher, mission)).collect())
        };
        Ok(Response::new(ListMissionsResponse { missions: self.fleet.read(page).await? }))
    }

    async fn watch_mission(
        &self,
        request: Request<WatchMissionRequest>,
    ) -> Answer<Self::WatchMissionStream> {
        let (fleet, id) = (self.fleet.clone(), request.get_ref().id);
        let (updates, stream) = mpsc::channel(1);
        tokio::spawn(async move {
            let watched = tokio::select! {
                watched = watch(&fleet, id, &updates) => watched,
                () = fleet.stop.cancelled() => Err(stopping()),
                () = updates.closed() => Ok(()),
            };
            if let Err(failure) = watched {
                _ = updates.send(Err(failure)).await;
            }
        });
        Ok(Response::new(ReceiverStream::new(stream)))
    }

    async fn cancel_mission(&self, request: Request<CancelMissionRequest>) -> Answer<Mission> {
        let id = request.get_ref().id;
        self.fleet.change(move |dispatcher, now| dispatcher.handle_cancel(now, id)).await?;
        look_up(&self.fleet, id).await.map(Response::new)
    }
}

fn step_from(step: &Step) -> Result<dispatch::Step, Status> {
    match &step.step {
        Some(step::Step::Go(place)) => Ok(dispatch::Step::Go(parse(place, "place")?)),
        Some(step::Step::Patrol(step::Patrol { laps: Some(0), .. })) => {
            Err(Status::invalid_argument("a patrol has at least one lap"))
        }
        Some(step::Step::Patrol(step::Patrol { route, laps, until_ms })) => {
            Ok(dispatch::Step::Patrol {
                route: parse(route, "route")?,
                laps: *laps,
                until: *until_ms,
            })
        }
        None => Err(Status::invalid_argument("the step is empty")),
    }
}

async fn look_up(fleet: &Arc<Fleet>, id: MissionId) -> Result<Mission, Status> {
    fleet.read(move |dispatcher| Ok(messages::mission(dispatcher, dispatcher.mission(id)?))).await
}

async fn watch(
    fleet: &Arc<Fleet>,
    id: MissionId,
    updates: &mpsc::Sender<Result<Mission, Status>>,
) -> Result<(), Status> {
    let mut changes = fleet.changes();
    let mut sent = Mission::default();
    loop {
        let mission = look_up(fleet, id).await?;
        if mission != sent {
            _ = updates.send(Ok(mission.clone())).await;
            sent = mission;
        }
        if sent.ended_ms.is_some() {
            return Ok(());
        }
        tokio::time::sleep(WATCH_PERIOD).await;
        _ = changes.changed().await;
    }
}
