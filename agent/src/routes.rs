//! Routes on their way to the robot.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::Arc;

use behaviours::{Course, FollowerKind, Pilot};
use model::{Guidance, Line, RouteId};
use opentelemetry::context::FutureExt;
use proto::v1::robot_link_client::RobotLinkClient;
use proto::v1::{GetLineRequest, GetRouteRequest};

use tonic::Status;
use wire::route::PackedRoute;
use wire::{Connection, FromWire};

use crate::Config;
use crate::input::Input;

use crate::outage::Outage;
use crate::recording::Record;
use crate::robot::Robot;

/// The most views that are kept for plans to come: about 300 m of routes, in 35 MB.
const CACHED_VIEWS: usize = 1000;

/// Hands the pilot each route that it wants, from the cache or a server: views are with the memory
/// server, and lines with the coordinator.
pub(crate) async fn keep_supplied(robot: &Robot, config: &Config) -> Infallible {
    let mut outages = [
        Outage::new("memory server", &config.memory),
        Outage::new("coordinator", &config.coordinator),
    ];
    let mut coordinator = RobotLinkClient::new(config.coordinator.connection(&config.token));
    // The most recently used is last.
    let mut cache: VecDeque<Arc<Course>> = VecDeque::new();
    loop {
        let (id, guidance) = robot.until(Pilot::wanted_route).await;
        let outage = &mut outages[usize::from(guidance != Guidance::Views)];
        let cached = cache
            .iter()
            .position(|course| (course.id(), course.guidance()) == (id, guidance))
            .and_then(|index| cache.remove(index));
        let course = match cached {
            Some(course) => Ok(course),
            None if guidance != Guidance::Views => {
                fetch_line(robot, &mut coordinator, id).await.inspect(|_| outage.end())
            }
            None => {
                let fetched = fetch(robot, id, config.settings.follower);
                fetched
                    .with_context(robot.presence.plan_span.context())
                    .await
                    .inspect(|_| outage.end())
            }
        };
        match course {
            Ok(course) => {
                robot.give(Input::Route(id, Ok(course.clone())));
                cache.push_back(course);
                while cache.iter().map(|course| course.view_count()).sum::<usize>() > CACHED_VIEWS {
                    cache.pop_front();
                }
            }
            Err(failure) => {
                if let Err(refusal) = outage.endure(&failure).await {
                    robot.give(Input::Route(id, Err(refusal.to_string())));
                }
            }
        }
    }
}

async fn fetch(robot: &Robot, id: RouteId, follower: FollowerKind) -> Result<Arc<Course>, Status> {
    let chunks =
        robot.memory.clone().get_route(GetRouteRequest { route_id: id.to_string() }).await?;
    let packed = PackedRoute::receive(chunks.into_inner()).await?;
    let prepare = move || {
        let course = Course::new(&packed.unpack()?, follower);
        Ok((course.map_err(|error| Status::data_loss(error.to_string()))?, packed))
    };
    let (course, packed) = wire::blocking(prepare).await?;
    robot.record_route(Record::Views(packed));
    Ok(Arc::new(course))
}

async fn fetch_line(
    robot: &Robot,
    coordinator: &mut RobotLinkClient<Connection>,
    id: RouteId,
) -> Result<Arc<Course>, Status> {
    let line = Line::from_wire(
        coordinator.get_line(GetLineRequest { route_id: id.to_string() }).await?.into_inner(),
    )?;
    let course = Course::on_map(&line);
    robot.record_route(Record::Line(line));
    Ok(Arc::new(course))
}
