//! The agent's own gRPC API.

use model::Order;
use proto::v1::agent_server::Agent;
use proto::v1::{self, AgentStatus, GetStatusRequest};
use tonic::{Request, Response, Status};
use wire::{FromWire, ToWire};

use crate::robot::Robot;

#[tonic::async_trait]
impl Agent for Robot {
    async fn get_status(
        &self,
        _: Request<GetStatusRequest>,
    ) -> Result<Response<AgentStatus>, Status> {
        Ok(status(self))
    }

    async fn give_order(
        &self,
        request: Request<v1::Order>,
    ) -> Result<Response<AgentStatus>, Status> {
        self.obey(Order::from_wire(request.into_inner())?).await?;
        Ok(status(self))
    }
}

fn status(robot: &Robot) -> Response<AgentStatus> {
    let (report, camera) =
        robot.ask(|pilot| (Some(pilot.report().to_wire()), Some(pilot.camera().to_wire())));
    Response::new(AgentStatus { name: robot.name.to_string(), report, camera })
}
