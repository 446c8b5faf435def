//! Putting a lost robot's pictures to the memory server.

use std::convert::Infallible;
use std::sync::Arc;

use behaviours::{Pilot, Resemblance};
use model::Picture;
use opentelemetry::context::FutureExt;
use proto::v1::LocaliseRequest;
use tonic::Status;
use wire::convert::parse;
use wire::route::pack_picture;
use wire::{Peer, ToWire};

use crate::input::Input;
use crate::outage::Outage;
use crate::robot::Robot;

/// Answers each of the pilot's questions, however long the memory server is away.
pub(crate) async fn keep_answering(robot: &Robot, memory: &Peer) -> Infallible {
    let mut outage = Outage::new("memory server", memory);
    loop {
        let pictures = robot.until(Pilot::question).await;
        let asked = look_up(robot, &pictures).with_context(robot.presence.plan_span.context());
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

async fn look_up(robot: &Robot, pictures: &[Arc<Picture>]) -> Result<Vec<Resemblance>, Status> {
    let camera = robot.ask(Pilot::camera).to_wire();
    let mut found = Vec::new();
    for (index, picture) in pictures.iter().enumerate() {
        let (picture, match_count) = (pack_picture(picture)?, Resemblance::WANTED as u32);
        let request = LocaliseRequest {
            picture,
            camera: Some(camera.clone()),
            match_count,
            ..LocaliseRequest::default()
        };
        for like in wire::route::whole(robot.memory.clone().localise(request).await?.into_inner())?
        {
            let route = parse(&like.route_id, "route_id")?;
            found.push(Resemblance {
                picture: index,
                route,
                view: like.view as usize,
                distance: like.distance,
            });
        }
    }
    Ok(found)
}
