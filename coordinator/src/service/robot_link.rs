//! Robots, as they dial in.

use dispatch::Refusal;
use model::{Name, Profile, Report};
use proto::v1::robot_link_server::RobotLink;
use proto::v1::{
    Briefing, DeliverSurveyRequest, DeliverSurveyResponse, FromRobot, GetGoalRequest,
    GetLineRequest, GetLooksRequest, GetLooksResponse, GetSearchScopeRequest, Goal, Line,
    MapReport, OfferLookRequest, OfferLookResponse, RaiseAlertRequest, RaiseAlertResponse,
    ReportRunResponse, RunReport, SearchScope, ToRobot,
};
use tokio::sync::{mpsc, oneshot};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Code, Request, Response, Status, Streaming};
use wire::convert::parse;
use wire::{FromWire, ToWire};

use super::{Answer, Service};
use crate::conversation;
use crate::fleet::Word;
use crate::guard::Credential;
use crate::journal::stopping;
use crate::link::Link;
use crate::messages;

#[tonic::async_trait]
impl RobotLink for Service {
    type ConnectStream = BoxStream<ToRobot>;

    async fn raise_alert(&self, request: Request<RaiseAlertRequest>) -> Answer<RaiseAlertResponse> {
        let robot = self.speaker(&request, &request.get_ref().robot)?;
        self.keep_alert(robot, request.into_inner())
            .await
            .map(|()| Response::new(RaiseAlertResponse {}))
    }

    async fn exchange_maps(&self, request: Request<MapReport>) -> Answer<Briefing> {
        let robot = self.speaker(&request, &request.get_ref().robot)?;
        self.brief(robot, request.into_inner()).await.map(Response::new)
    }

    async fn get_line(&self, request: Request<GetLineRequest>) -> Answer<Line> {
        self.line(parse(&request.get_ref().route_id, "route_id")?).await.map(Response::new)
    }

    async fn get_goal(&self, request: Request<GetGoalRequest>) -> Answer<Goal> {
        Ok(Response::new(Goal { picture: self.goal(request.get_ref().photo_id).await? }))
    }

    async fn get_search_scope(
        &self,
        request: Request<GetSearchScopeRequest>,
    ) -> Answer<SearchScope> {
        let robot = Credential::of(&request)?.robot()?;
        let scope = self.fleet.read(move |dispatcher| {
            let routes = dispatcher.routes_to_search(&robot);
            let route_ids = routes.iter().flatten().map(ToString::to_string).collect();
            let looks = dispatcher.state().looks().map(|look| look.to_wire()).collect();
            Ok(SearchScope { limited: routes.is_some(), route_ids, looks })
        });
        scope.await.map(Response::new)
    }

    async fn get_looks(&self, request: Request<GetLooksRequest>) -> Answer<GetLooksResponse> {
        let route = parse(&request.get_ref().route_id, "route_id")?;
        let looks = self.fleet.read(move |dispatcher| {
            Ok(dispatcher
                .state()
                .upkeep_of(route)
                .looks
                .labels()
                .map(|it| (route, it).to_wire())
                .collect())
        });
        Ok(Response::new(GetLooksResponse { looks: looks.await? }))
    }

    async fn report_run(&self, request: Request<RunReport>) -> Answer<ReportRunResponse> {
        let wanted_sections = self.take_run(FromWire::from_wire(request.into_inner())?).await?;
        Ok(Response::new(ReportRunResponse { wanted_sections }))
    }

    async fn offer_look(&self, request: Request<OfferLookRequest>) -> Answer<OfferLookResponse> {
        Ok(Response::new(OfferLookResponse {
            refusal: self.take_look(request.into_inner()).await?,
        }))
    }

    async fn deliver_survey(
        &self,
        request: Request<DeliverSurveyRequest>,
    ) -> Answer<DeliverSurveyResponse> {
        self.keep_survey(Credential::of(&request)?.robot()?, request.into_inner()).await?;
        Ok(Response::new(DeliverSurveyResponse {}))
    }

    async fn connect(&self, request: Request<Streaming<FromRobot>>) -> Answer<Self::ConnectStream> {
        let (mut credential, mut up) = (Credential::of(&request)?, request.into_inner());
        let hello = up.message().await?.unwrap_or_default();
        let (name, report): (Name, _) =
            (parse(&hello.name, "name")?, Report::required(hello.report, "report")?);
        let no_renaming = self.renaming.clone().read_owned().await;
        let name = self.keeper.robot_of(credential.fingerprint, &name)?;
        credential.caller.robot = Some(name.clone());
        self.finish_renaming(&name).await?;
        let profile = Profile::required(hello.profile, "profile")?;
        if let Ok(other) = self.fleet.link(name.clone()).await
            && other.speaks().await
        {
            let refusal = messages::refused(Refusal::RobotConnected(name));
            return Err(Status::new(Code::FailedPrecondition, refusal.message()));
        }
        let (down, stream) = mpsc::channel(16);
        let (verdict, admitted) = oneshot::channel();
        let (fleet, dismissal) = (self.fleet.clone(), self.dismissal(&credential));
        // A task of its own, so that a robot that is let in is let out again even if it hangs up now.
        tokio::spawn(async move {
            let (link, robot_end) = Link::new();
            let word = Word { report, is_camera_calibrated: hello.camera_calibrated };
            let admission = fleet.connect(name.clone(), profile, word, link).await;
            drop(no_renaming);
            _ = verdict.send(admission.clone());
            if admission.is_ok() {
                tracing::info!("robot \"{name}\" connected");
                let ending = tokio::select! {
                    Err(ending) = conversation::hold(robot_end,&fleet, &name, up, &down) => ending,
                    ending = dismissal => ending,
                };
                tracing::info!("robot \"{name}\" disconnected: {}", wire::explain(&ending));
                _ = fleet.disconnect(name).await;
                _ = down.try_send(Box::new(Err(ending)));
            }
        });
        admitted.await.map_err(|_| stopping())??;
        Ok(Response::new(Box::pin(ReceiverStream::new(stream).map(|message| *message))))
    }
}

impl Service {
    /// The robot that makes a call, in which it claims a name.
    fn speaker<T>(&self, request: &Request<T>, claimed: &str) -> Result<Name, Status> {
        self.keeper.robot_of(Credential::of(request)?.fingerprint, &parse(claimed, "robot")?)
    }
}
