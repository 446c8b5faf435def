//! Routes on their way to the robot.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use behaviours::{Course, CourseLook, FollowerKind, Pilot};
use model::{Guidance, Line, LookLabel, RouteId};
use opentelemetry::context::FutureExt;
use proto::v1::robot_link_client::RobotLinkClient;
use proto::v1::{GetLineRequest, GetLooksRequest, GetRouteRequest};
use tokio::sync::mpsc;
use tokio::time::timeout;
use tonic::Status;
use wire::route::PackedRoute;
use wire::{Connection, FromWire};

use crate::Config;
use crate::input::Input;
use crate::outage::Outage;
use crate::recording::Record;
use crate::robot::Robot;

/// The most views that are kept for plans to come: about 300 m of routes, in 35 MB, and up to three times that in looks.
const CACHED_VIEWS: usize = 1000;
/// A robot does without newer looks if a server has not answered in this time.
const PATIENCE: Duration = Duration::from_secs(5);

/// A route that is on board.
struct Held {
    /// As it was taught.
    course: Arc<Course>,
    looks: Vec<CourseLook>,
}

struct Supplier<'a> {
    robot: &'a Robot,
    coordinator: RobotLinkClient<Connection>,
    follower: FollowerKind,
    /// The most recently used is last.
    cache: VecDeque<Held>,
}

/// Hands the pilot each route that it wants, from the cache or a server: views are with the memory
/// server, and lines with the coordinator. A route that it has `driven` may have newer looks for its next lap.
pub(crate) async fn keep_supplied(
    robot: &Robot,
    config: &Config,
    mut driven: mpsc::Receiver<RouteId>,
) -> Infallible {
    let mut outages = [
        Outage::new("memory server", &config.memory),
        Outage::new("coordinator", &config.coordinator),
    ];
    let coordinator = RobotLinkClient::new(config.coordinator.connection(&config.token));
    let mut supplier =
        Supplier { robot, coordinator, follower: config.settings.follower, cache: VecDeque::new() };
    loop {
        let (id, guidance) = tokio::select! {
            biased;
            wanted = robot.until(Pilot::wanted_route) => wanted,
            Some(id) = driven.recv() => {
                supplier.refresh(id).await;
                continue;
            }
        };
        let outage = &mut outages[usize::from(guidance != Guidance::Views)];
        let held = match supplier.take(id, guidance) {
            Some(held) => Ok(held),
            None => {
                let fetched =
                    supplier.fetch(id, guidance).with_context(robot.presence.plan_span.context());
                fetched.await.inspect(|_| outage.end())
            }
        };
        match held {
            Ok(mut held) => {
                supplier.update_looks(&mut held).await;
                supplier.give(held);
            }
            Err(failure) => {
                if let Err(refusal) = outage.endure(&failure).await {
                    robot.give(Input::Route(id, Err(refusal.to_string())));
                }
            }
        }
    }
}

impl Supplier<'_> {
    fn take(&mut self, id: RouteId, guidance: Guidance) -> Option<Held> {
        let is_it = |held: &Held| (held.course.id(), held.course.guidance()) == (id, guidance);
        self.cache.remove(self.cache.iter().position(is_it)?)
    }

    fn give(&mut self, held: Held) {
        let course = match &held.looks[..] {
            [] => held.course.clone(),
            looks => held.course.with_looks(looks).into(),
        };
        self.robot.give(Input::Route(course.id(), Ok(course)));
        self.cache.push_back(held);
        while self.cache.iter().map(|held| held.course.view_count()).sum::<usize>() > CACHED_VIEWS {
            self.cache.pop_front();
        }
    }

    async fn refresh(&mut self, id: RouteId) {
        let Some(mut held) = self.take(id, Guidance::Views) else { return };
        match self.update_looks(&mut held).await {
            true => self.give(held),
            false => self.cache.push_back(held),
        }
    }

    async fn fetch(&mut self, id: RouteId, guidance: Guidance) -> Result<Held, Status> {
        let course = if guidance == Guidance::Views {
            let (packed, follower) = (self.download(id).await?, self.follower);
            let prepare = move || {
                let course = Course::new(&packed.unpack()?, follower);
                Ok((course.map_err(|error| Status::data_loss(error.to_string()))?, packed))
            };
            let (course, packed) = wire::blocking(prepare).await?;
            self.robot.record_route(Record::Views(packed));
            course
        } else {
            let line = self.coordinator.get_line(GetLineRequest { route_id: id.to_string() });
            let line = Line::from_wire(line.await?.into_inner())?;
            let course = Course::on_map(&line);
            self.robot.record_route(Record::Line(line));
            course
        };
        Ok(Held { course: course.into(), looks: Vec::new() })
    }

    /// Brings a route's looks up to date, as far as the servers answer. True if they have changed.
    async fn update_looks(&mut self, held: &mut Held) -> bool {
        if held.course.guidance() != Guidance::Views {
            return false;
        }
        let asked =
            self.coordinator.get_looks(GetLooksRequest { route_id: held.course.id().to_string() });
        let Ok(Ok(answer)) = timeout(PATIENCE, asked).await else { return false };
        let labels =
            Vec::<(RouteId, LookLabel)>::from_wire(answer.into_inner().looks).unwrap_or_default();
        let (old, mut is_reachable) = (std::mem::take(&mut held.looks), true);
        for (_, label) in labels {
            let mut look = old.iter().find(|look| look.label() == label).cloned();
            if look.is_none() && is_reachable {
                match self.fetch_look(held.course.clone(), label).await {
                    Ok(fetched) => look = fetched,
                    Err(failure) => {
                        tracing::warn!(
                            "doing without look {}: {}",
                            label.id,
                            wire::explain(&failure)
                        );
                        is_reachable = wire::route::is_lost(&failure);
                    }
                }
            }
            held.looks.extend(look);
        }
        !held.looks.iter().map(CourseLook::label).eq(old.iter().map(CourseLook::label))
    }

    async fn fetch_look(
        &self,
        course: Arc<Course>,
        label: LookLabel,
    ) -> Result<Option<CourseLook>, Status> {
        let late = |_| Status::deadline_exceeded("the memory server does not answer");
        let packed = timeout(PATIENCE, self.download(label.id)).await.map_err(late)??;
        let prepare = move || Ok((course.prepare(&packed.unpack_look()?, label), packed));
        let (look, packed) = wire::blocking(prepare).await?;
        self.robot.record_route(Record::Views(packed));
        Ok(look)
    }

    async fn download(&self, id: RouteId) -> Result<PackedRoute, Status> {
        let request = GetRouteRequest { route_id: id.to_string() };
        PackedRoute::receive(self.robot.memory.clone().get_route(request).await?.into_inner()).await
    }
}
