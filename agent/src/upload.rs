//! A taught route on its way to the memory server.

use std::time::Duration;

use behaviours::Recording;
use model::RouteId;
use proto::v1::memory_client::MemoryClient;
use tokio::time::Instant;
use tonic::{Code, Status};
use wire::Connection;
use wire::route::PackedRoute;

/// A memory server that has just started admits robots only once the coordinator has reached it.
const UPLOAD_PATIENCE: Duration = Duration::from_secs(3);
const UPLOAD_RETRY: Duration = Duration::from_millis(250);

/// Stores what has been taught so far with the memory server.
pub(crate) async fn upload(
    memory: &MemoryClient<Connection>,
    recording: Recording,
    id: RouteId,
) -> Result<(), Status> {
    let pack = move || {
        let route = recording
            .into_route(id)
            .map_err(|error| Status::failed_precondition(error.to_string()))?;
        PackedRoute::pack(&route)
    };
    let chunks = wire::blocking(pack).await?.into_chunks();
    let deadline = Instant::now() + UPLOAD_PATIENCE;
    while let Err(failure) = memory.clone().put_route(tokio_stream::iter(chunks.clone())).await {
        if failure.code() != Code::Unavailable || Instant::now() > deadline {
            let reason = wire::explain(&failure);
            return Err(Status::unavailable(format!(
                "the memory server did not take the route: {reason}\nhelp: the robot keeps the recording, so save it again"
            )));
        }
        tokio::time::sleep(UPLOAD_RETRY).await;
    }
    Ok(())
}
