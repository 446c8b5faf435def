//! Robots, as operators see them and as they dial in.

use dispatch::{Dispatcher, Refusal};
use model::{Name, Order, Profile, Report};
use proto::v1::call::Action;
use proto::v1::robot_link_server::RobotLink;
use proto::v1::robots_server::Robots;
use proto::v1::{
    DrainRobotRequest, FromRobot, ListRobotsRequest, ListRobotsResponse, OrderRobotRequest,
    OrderRobotResponse, PutRobotRequest, RaiseAlertRequest, RaiseAlertResponse, RemoveRobotRequest,
    RemoveRobotResponse, Robot, ToRobot,
};
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Request, Response, Status, Streaming};
use wire::convert::parse;
use wire::{FromWire, ToWire};

use super::{Answer, Service};
use crate::fleet::stopping;
use crate::link::Link;
use crate::messages;

#[tonic::async_trait]
impl Robots for Service {
    async fn list_robots(&self, _: Request<ListRobotsRequest>) -> Answer<ListRobotsResponse> {
        let list = |dispatcher: &Dispatcher| {
            dispatcher.state().robots.keys().map(|name| messages::robot(dispatcher, name)).collect()
        };
        Ok(Response::new(ListRobotsResponse { robots: self.fleet.read(list).await? }))
    }

    async fn put_robot(&self, request: Request<PutRobotRequest>) -> Answer<Robot> {
        let (name, place) =
            (parse(&request.get_ref().robot, "robot")?, parse(&request.get_ref().place, "place")?);
        let put = self.fleet.change(move |dispatcher, now| {
            dispatcher.handle_put(now, &name, place)?;
            messages::robot(dispatcher, &name)
        });
        put.await.map(Response::new)
    }

    async fn drain_robot(&self, request: Request<DrainRobotRequest>) -> Answer<Robot> {
        let (name, is_drained) =
            (parse(&request.get_ref().robot, "robot")?, request.get_ref().drained);
        let drain = self.fleet.change(move |dispatcher, _| {
            dispatcher.handle_drain(&name, is_drained)?;
            messages::robot(dispatcher, &name)
        });
        drain.await.map(Response::new)
    }

    async fn remove_robot(
        &self,
        request: Request<RemoveRobotRequest>,
    ) -> Answer<RemoveRobotResponse> {
        let name = parse(&request.get_ref().robot, "robot")?;
        self.fleet.change(move |dispatcher, now| dispatcher.handle_remove(now, &name)).await?;
        Ok(Response::new(RemoveRobotResponse {}))
    }

    async fn order_robot(&self, request: Request<OrderRobotRequest>) -> Answer<OrderRobotResponse> {
        let OrderRobotRequest { robot, order } = request.into_inner();
        let (name, order): (Name, _) = (parse(&robot, "robot")?, Order::required(order, "order")?);
        let reply =
            self.fleet.link(name.clone()).await?.call(Action::Order(order.to_wire())).await?;
        let robot = self.fleet.read(move |dispatcher| messages::robot(dispatcher, &name)).await?;
        Ok(Response::new(OrderRobotResponse { robot: Some(robot), camera: reply.camera }))
    }
}

#[tonic::async_trait]
impl RobotLink for Service {
    type ConnectStream = ReceiverStream<Result<ToRobot, Status>>;

    async fn raise_alert(&self, request: Request<RaiseAlertRequest>) -> Answer<RaiseAlertResponse> {
        self.keep_alert(request.into_inner()).await.map(|()| Response::new(RaiseAlertResponse {}))
    }

    async fn connect(&self, request: Request<Streaming<FromRobot>>) -> Answer<Self::ConnectStream> {
        let mut up = request.into_inner();
        let hello = up.message().await?.unwrap_or_default();
        let (name, report): (Name, _) =
            (parse(&hello.name, "name")?, Report::required(hello.report, "report")?);
        let profile = Profile::required(hello.profile, "profile")?;
        if let Ok(other) = self.fleet.link(name.clone()).await
            && other.speaks().await
        {
            let refusal = messages::refused(Refusal::RobotConnected(name));
            return Err(Status::new(Code::FailedPrecondition, refusal.message()));
        }
        let (down, stream) = mpsc::channel(16);
        let (verdict, admitted) = oneshot::channel();
        let fleet = self.fleet.clone();
        // A task of its own, so that a robot that is let in is let out again even if it hangs up now.
        tokio::spawn(async move {
            let (link, conversation) = Link::new();
            let admission = fleet.connect(name.clone(), profile, report, link).await;
            _ = verdict.send(admission.clone());
            if admission.is_ok() {
                tracing::info!("robot \"{name}\" connected");
                let Err(ending) = conversation.hold(&fleet, &name, up, &down).await;
                tracing::info!("robot \"{name}\" disconnected: {}", wire::explain(&ending));
                _ = fleet.disconnect(name).await;
                _ = down.try_send(Err(ending));
            }
        });
        admitted.await.map_err(|_| stopping())??;
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}
