//! The agent's own gRPC API.

use std::sync::Arc;

use model::{Activity, Order};
use proto::v1::agent_server::Agent;
use proto::v1::call::Action;
use proto::v1::{self, AgentStatus, GetStatusRequest};
use tonic::{Request, Response, Status};
use wire::ToWire;

use crate::pilot_handle::PilotHandle;

pub(crate) struct Api<M>(pub(crate) Arc<M>);

#[tonic::async_trait]
impl<M: PilotHandle> Agent for Api<M> {
    async fn get_status(
        &self,
        _: Request<GetStatusRequest>,
    ) -> Result<Response<AgentStatus>, Status> {
        Ok(status(&*self.0))
    }

    async fn give_order(
        &self,
        request: Request<v1::Order>,
    ) -> Result<Response<AgentStatus>, Status> {
        let (order, presence) = (request.into_inner(), self.0.presence());
        if order == Order::Stop.to_wire() && presence.reports.borrow().activity != Activity::Stopped
        {
            presence.local_stops.send_modify(|count| *count += 1);
        }
        self.0.answer(Action::Order(order)).await?;
        Ok(status(&*self.0))
    }
}

fn status(handle: &impl PilotHandle) -> Response<AgentStatus> {
    let (name, report) =
        (handle.presence().name.to_string(), handle.presence().reports.borrow().to_wire());
    Response::new(AgentStatus {
        name,
        report: Some(report),
        camera: handle.camera().map(|it| it.to_wire()),
        calibration: handle.calibration().map(|it| it.to_wire()),
    })
}
