//! Telling the coordinator how well each route has matched, and sending the pictures that it wants.

use std::convert::Infallible;
use std::sync::Arc;

use behaviours::{FinishedRun, Pilot};
use model::RouteId;
use proto::v1::OfferLookRequest;
use proto::v1::robot_link_client::RobotLinkClient;
use tokio::sync::mpsc;
use tonic::Status;
use wire::route::PackedRoute;
use wire::{Connection, ToWire};

use crate::Config;
use crate::robot::Robot;

/// Reports each run once. One that is lost does no harm, since the next says much the same.
pub(crate) async fn keep_reporting(
    robot: &Robot,
    config: &Config,
    driven: mpsc::Sender<RouteId>,
) -> Infallible {
    let mut coordinator = RobotLinkClient::new(config.coordinator.connection(&config.token));
    loop {
        let run = robot.until(Pilot::pending_run).await;
        if let Err(failure) = report(&mut coordinator, &run).await {
            tracing::debug!("cannot report a run: {}", wire::explain(&failure));
        }
        robot.handle_run_delivered(run.number);
        _ = driven.try_send(run.report.route);
    }
}

async fn report(
    coordinator: &mut RobotLinkClient<Connection>,
    run: &Arc<FinishedRun>,
) -> Result<(), Status> {
    let wanted = coordinator.report_run(run.report.to_wire()).await?.into_inner().wanted_sections;
    for section in run.report.sections.iter().filter(|it| wanted.contains(&(it.section as u32))) {
        let (own, number) = (run.clone(), section.section);
        let pack = move || own.offers.get(&number).map(PackedRoute::pack_look).transpose();
        let Some(PackedRoute { camera, views, .. }) = wire::blocking(pack).await? else { continue };
        let offer = OfferLookRequest {
            route_id: run.report.route.to_string(),
            section: number as u32,
            shows_change: section.shows_change,
            camera: Some(camera.to_wire()),
            views,
        };
        if let Some(refusal) = coordinator.offer_look(offer).await?.into_inner().refusal {
            tracing::info!("a new look at route {} is not kept: {refusal}", run.report.route);
        }
    }
    Ok(())
}
