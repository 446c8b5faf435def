//! The navigator of a robot with a laser or a fisheye, between its pilot and the coordinator's atlas.

use std::time::Duration;

use model::{Body, Briefing, MapReport, Observation};
use navigator::Navigator;
use proto::v1;
use proto::v1::robot_link_client::RobotLinkClient;
use tokio::sync::mpsc;
use tokio::task::{JoinSet, spawn_blocking};
use tonic::Status;
use wire::{Connection, FromWire, ToWire};

use crate::input::Input;
use crate::outage::Outage;
use crate::robot::Robot;
use crate::{Config, Error};

/// About six seconds of observations. The pilot stops for lack of the navigator's results long before any are dropped.
pub(crate) const QUEUED_OBSERVATIONS: usize = 64;
/// Far longer than any merge takes.
const PATIENCE: Duration = Duration::from_secs(60);

enum News {
    Observation(Box<Observation>),
    Briefing(Option<Briefing>),
}

/// Returns only if the navigator breaks down.
pub(crate) async fn keep_navigating(
    robot: &Robot,
    config: &Config,
    body: Body,
    mut observations: mpsc::Receiver<Observation>,
) -> Error {
    let client = RobotLinkClient::new(config.coordinator.connection(&config.token));
    let mut outage = Outage::new("coordinator's atlas", &config.coordinator);
    let (mut navigator, mut exchanges) =
        (Box::new(Navigator::new(body, robot.presence.boot)), JoinSet::new());
    loop {
        let news = tokio::select! {
            Some(observation) = observations.recv() => News::Observation(observation.into()),
            Some(Ok(answer)) = exchanges.join_next() => News::Briefing(outage.note(answer)),
        };
        let work = spawn_blocking(move || {
            let bearings = match news {
                News::Observation(observation) => navigator.handle_observation(&observation),
                News::Briefing(briefing) => {
                    navigator.handle_briefing(briefing);
                    None
                }
            };
            (navigator.poll_report(), bearings, navigator)
        });
        let Ok((report, bearings, done)) = work.await else { return Error::ControlLoop };
        navigator = done;
        bearings.into_iter().for_each(|bearings| robot.give(Input::Bearings(bearings)));
        if let Some(report) = report {
            exchanges.spawn(exchange(client.clone(), robot.presence.name.to_string(), report));
        }
    }
}

async fn exchange(
    mut client: RobotLinkClient<Connection>,
    robot: String,
    report: MapReport,
) -> Result<Briefing, Status> {
    let report = wire::blocking(move || Ok(v1::MapReport { robot, ..report.to_wire() })).await?;
    let answer = tokio::time::timeout(PATIENCE, client.exchange_maps(report)).await;
    let briefing =
        answer.map_err(|_| Status::deadline_exceeded("it does not answer"))??.into_inner();
    wire::blocking(move || Briefing::from_wire(briefing)).await
}
