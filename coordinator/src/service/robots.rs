//! Robots, as operators see them.

use dispatch::{Claim, Dispatcher};
use model::{Name, Order};
use proto::v1::call::Action;
use proto::v1::robots_server::Robots;
use proto::v1::{
    DrainRobotRequest, GetRobotPicturesRequest, ListRobotsRequest, ListRobotsResponse,
    OrderRobotRequest, OrderRobotResponse, PutRobotRequest, ReleaseAllRobotsRequest,
    ReleaseAllRobotsResponse, ReleaseControlRequest, RemoveRobotRequest, RemoveRobotResponse,
    RenameRequest, Robot, RobotPictures, StopAllRobotsRequest, StopAllRobotsResponse,
    TakeControlRequest, UnloadRobotRequest, order,
};
use tokio::time::timeout;
use tonic::{Request, Response, Status};
use wire::convert::{parse, parse_optional};
use wire::{FromWire, ToWire};

use super::stops::{LaterStops, PATIENCE};
use super::{Answer, Service};
use crate::guard::{Credential, Routine};
use crate::telemetry;

/// Where an operator says that a robot is: at a place, or somewhere on a floor.
enum Put {
    At(Name),
    On(Name),
}

#[tonic::async_trait]
impl Robots for Service {
    async fn list_robots(&self, _: Request<ListRobotsRequest>) -> Answer<ListRobotsResponse> {
        let list = |dispatcher: &Dispatcher| {
            dispatcher
                .state()
                .robots
                .keys()
                .map(|name| telemetry::robot(dispatcher, name))
                .collect()
        };
        Ok(Response::new(ListRobotsResponse { robots: self.fleet.read(list).await? }))
    }

    async fn put_robot(&self, request: Request<PutRobotRequest>) -> Answer<Robot> {
        let person = Credential::of(&request)?.caller.name;
        let PutRobotRequest { robot, place, along, floor } = request.into_inner();
        let (name, along) = (parse(&robot, "robot")?, parse_optional(along.as_deref(), "along")?);
        let whereabouts = match floor {
            Some(floor) if place.is_empty() && along.is_none() => Put::On(parse(&floor, "floor")?),
            Some(_) => return Err(Status::invalid_argument("give either a place or a floor")),
            None => Put::At(parse(&place, "place")?),
        };
        let put = self.fleet.change(move |dispatcher, now| {
            dispatcher.check_control(&name, &person)?;
            match (whereabouts, along) {
                (Put::At(place), Some(route)) => {
                    dispatcher.handle_anchor(now, &name, place, Some(&route))?
                }
                (Put::At(place), None) => dispatcher.handle_put(now, &name, place)?,
                (Put::On(floor), _) => dispatcher.handle_put_on_floor(now, &name, floor)?,
            }
            telemetry::robot(dispatcher, &name)
        });
        put.await.map(Response::new)
    }

    async fn drain_robot(&self, request: Request<DrainRobotRequest>) -> Answer<Robot> {
        let (name, is_drained) =
            (parse(&request.get_ref().robot, "robot")?, request.get_ref().drained);
        let drain = self.fleet.change(move |dispatcher, _| {
            dispatcher.handle_drain(&name, is_drained)?;
            telemetry::robot(dispatcher, &name)
        });
        drain.await.map(Response::new)
    }

    async fn unload_robot(&self, request: Request<UnloadRobotRequest>) -> Answer<Robot> {
        let name = parse(&request.get_ref().robot, "robot")?;
        let unload = self.fleet.change(move |dispatcher, now| {
            dispatcher.handle_unload(now, &name)?;
            telemetry::robot(dispatcher, &name)
        });
        unload.await.map(Response::new)
    }

    async fn rename_robot(&self, request: Request<RenameRequest>) -> Answer<Robot> {
        self.give_robot_a_name(request.into_inner()).await.map(Response::new)
    }

    async fn remove_robot(
        &self,
        request: Request<RemoveRobotRequest>,
    ) -> Answer<RemoveRobotResponse> {
        let name: Name = parse(&request.get_ref().robot, "robot")?;
        // Its tokens go first, so that a call which is cut off can be repeated.
        let same = name.clone();
        self.fleet.read(move |dispatcher| dispatcher.check_removable(&same)).await?;
        let tokens = self.keeper.state().tokens_of(&name);
        for name in tokens {
            self.keeper.change(|_, _| Ok(access::Event::TokenRevoked { name })).await?;
        }
        self.fleet.change(move |dispatcher, now| dispatcher.handle_remove(now, &name)).await?;
        Ok(Response::new(RemoveRobotResponse {}))
    }

    async fn order_robot(&self, request: Request<OrderRobotRequest>) -> Answer<OrderRobotResponse> {
        let credential = Credential::of(&request)?;
        let OrderRobotRequest { robot, order } = request.into_inner();
        let (name, order): (Name, _) = (parse(&robot, "robot")?, Order::required(order, "order")?);
        let link = self.fleet.link(name.clone()).await?;
        let later_stops = LaterStops::watch(&self.fleet, [&link]);
        let has_taken_control = self.check_order(&credential, name.clone(), order).await?;
        let storing = match order {
            Order::Release => later_stops.check_none().map(|()| self.exempt(&name))?,
            _ => None,
        };
        let reply = link.call(Action::Order(order.to_wire())).await?;
        if matches!(order, Order::StartTeaching | Order::EndTeaching) {
            let name = name.clone();
            self.fleet
                .change(move |dispatcher, _| dispatcher.handle_door_mark(&name, None))
                .await?;
        }
        if let Some(storing) = storing {
            storing.await?;
        }
        let robot = match self.fleet.board.robot(&name).filter(|_| order == Order::Stop) {
            Some(robot) => robot,
            None => self.fleet.read(move |dispatcher| telemetry::robot(dispatcher, &name)).await?,
        };
        let is_audited = has_taken_control || !matches!(order, Order::Drive(_));
        let (camera, calibration) = (reply.camera, reply.calibration);
        Ok(answer(OrderRobotResponse { robot: Some(robot), camera, calibration }, is_audited))
    }

    async fn stop_all_robots(
        &self,
        request: Request<StopAllRobotsRequest>,
    ) -> Answer<StopAllRobotsResponse> {
        self.stop_all(Credential::of(&request)?.caller.name).await.map(Response::new)
    }

    async fn release_all_robots(
        &self,
        request: Request<ReleaseAllRobotsRequest>,
    ) -> Answer<ReleaseAllRobotsResponse> {
        self.release_all(Credential::of(&request)?.caller.name).await.map(Response::new)
    }

    async fn take_control(&self, request: Request<TakeControlRequest>) -> Answer<Robot> {
        let (credential, name): (_, Name) =
            (Credential::of(&request)?, parse(&request.get_ref().robot, "robot")?);
        let claim = if request.get_ref().take_over { Claim::TakeOver } else { Claim::Hold };
        if claim == Claim::TakeOver {
            credential.check_administrator("taking over")?;
        }
        let take = self.fleet.change(move |dispatcher, now| {
            let is_new = dispatcher.handle_claim(now, &name, credential.caller.name, claim)?;
            Ok(answer(telemetry::robot(dispatcher, &name)?, is_new))
        });
        take.await
    }

    async fn release_control(&self, request: Request<ReleaseControlRequest>) -> Answer<Robot> {
        let (person, name) =
            (Credential::of(&request)?.caller.name, parse(&request.get_ref().robot, "robot")?);
        let release = self.fleet.change(move |dispatcher, _| {
            let had_it = dispatcher.handle_release(&name, &person)?;
            Ok(answer(telemetry::robot(dispatcher, &name)?, had_it))
        });
        release.await
    }

    async fn get_robot_pictures(
        &self,
        request: Request<GetRobotPicturesRequest>,
    ) -> Answer<RobotPictures> {
        let link = self.fleet.link(parse(&request.get_ref().robot, "robot")?).await?;
        let reply = timeout(PATIENCE, link.call(Action::Show(order::Empty {}))).await;
        let reply = reply.map_err(|_| Status::unavailable("the robot does not answer"))??;
        Ok(Response::new(reply.pictures.unwrap_or_default()))
    }
}

fn answer<T>(message: T, is_audited: bool) -> Response<T> {
    let mut response = Response::new(message);
    if !is_audited {
        response.extensions_mut().insert(Routine);
    }
    response
}
