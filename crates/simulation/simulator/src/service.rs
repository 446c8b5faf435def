//! The gRPC door to the stage.

use proto::v1::simulator_server::Simulator;
use proto::v1::{Readings, WheelCommand};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};
use wire::convert::parse;

use crate::stage::Agent;

pub(crate) struct Service {
    pub(crate) arrivals: mpsc::Sender<Agent>,
}

#[tonic::async_trait]
impl Simulator for Service {
    type AttachStream = ReceiverStream<Result<Readings, Status>>;

    async fn attach(
        &self,
        request: Request<Streaming<WheelCommand>>,
    ) -> Result<Response<Self::AttachStream>, Status> {
        let mut commands = request.into_inner();
        let robot = parse(&commands.message().await?.unwrap_or_default().robot, "robot")?;
        let (readings, stream) = mpsc::channel(2);
        let arrival = self.arrivals.send(Agent::new(robot, commands, readings)).await;
        arrival.map_err(|_| Status::unavailable("the simulator is stopping"))?;
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}
