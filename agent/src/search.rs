//! Putting the pictures of a robot that is lost, or driven by hand, to the memory server.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use behaviours::{Pilot, Resemblance};
use model::{LookLabel, Picture, RouteId};
use opentelemetry::context::FutureExt;
use proto::v1::robot_link_client::RobotLinkClient;
use proto::v1::{GetSearchScopeRequest, LocaliseRequest, SearchScope};
use tonic::Status;
use wire::convert::parse;
use wire::route::pack_picture;
use wire::{Connection, FromWire, ToWire};

use crate::Config;
use crate::input::Input;
use crate::outage::Outage;
use crate::robot::Robot;

/// A coordinator that has not answered in this time is done without.
const PATIENCE: Duration = Duration::from_secs(2);

/// Answers each of the pilot's questions, however long the memory server is away.
pub(crate) async fn keep_answering(robot: &Robot, config: &Config) -> Infallible {
    let mut outage = Outage::new("memory server", &config.memory);
    let mut coordinator = RobotLinkClient::new(config.coordinator.connection(&config.token));
    loop {
        let pictures = robot.until(Pilot::question).await;
        let scope = search_scope(&mut coordinator).await;
        let asked =
            look_up(robot, &pictures, scope).with_context(robot.presence.plan_span.context());
        let found = match asked.await.inspect(|_| outage.end()) {
            Ok(found) => found,
            Err(failure) => match outage.endure(&failure).await {
                Ok(()) => continue,
                Err(refusal) => {
                    tracing::warn!("{refusal}");
                    Vec::new()
                }
            },
        };
        robot.give(Input::Answer(found));
    }
}

/// Without the coordinator's word it is the whole memory. The coordinator believes no sighting on another floor.
async fn search_scope(coordinator: &mut RobotLinkClient<Connection>) -> SearchScope {
    match tokio::time::timeout(PATIENCE, coordinator.get_search_scope(GetSearchScopeRequest {}))
        .await
    {
        Ok(Ok(scope)) => scope.into_inner(),
        Ok(Err(_)) | Err(_) => SearchScope::default(),
    }
}

async fn look_up(
    robot: &Robot,
    pictures: &[Arc<Picture>],
    scope: SearchScope,
) -> Result<Vec<Resemblance>, Status> {
    if scope.limited && scope.route_ids.is_empty() {
        return Ok(Vec::new());
    }
    let camera = robot.ask(Pilot::camera).to_wire();
    let looks = Vec::<(RouteId, LookLabel)>::from_wire(scope.looks)?;
    let match_count = Resemblance::wanted(!looks.is_empty()) as u32;
    let mut found = Vec::new();
    for (index, picture) in pictures.iter().enumerate() {
        let picture = pack_picture(picture)?;
        let request = LocaliseRequest {
            picture,
            camera: Some(camera.clone()),
            match_count,
            route_ids: scope.route_ids.clone(),
            ..LocaliseRequest::default()
        };
        for like in wire::route::whole(robot.memory.clone().localise(request).await?.into_inner())?
        {
            let route = parse(&like.route_id, "route_id")?;
            let (view, distance) = (like.view as usize, like.distance);
            found.push(Resemblance { picture: index, route, view, distance }.as_taught(&looks));
        }
    }
    Ok(found)
}
