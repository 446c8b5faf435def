//! A new route's way into the site: its label, its views, and how it lies to the others.

use futures_util::future::{join_all, try_join_all};
use layout::merge::{self, Likeness};
use layout::{Route, Shape};
use model::{Name, RouteId, TaughtRoute};
use proto::v1::{self, GetRouteRequest, LocaliseRequest, RouteLabel};
use tonic::{Code, Status};
use wire::convert::parse;
use wire::route::PackedRoute;

use super::Service;
use super::unused_views::Upload;
use crate::messages;

/// Enough for the memory server to batch, and few enough to leave robots room in its queue.
const PROBES_AT_ONCE: usize = 8;

/// A label that a route may be saved under, and the id for its views.
#[derive(Clone)]
pub(super) struct Draft {
    pub(super) id: RouteId,
    pub(super) name: Name,
    pub(super) places: [Name; 2],
    pub(super) replace: bool,
}

impl Draft {
    /// With whether it may replace another.
    pub(super) fn into_route(self, shape: Shape) -> (Route, bool) {
        (Route::new(self.id, self.name, self.places, shape), self.replace)
    }
}

/// Where a route's views come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Robot,
    /// If it was taught on a map, that need not be this site's.
    File,
}

impl Service {
    /// A label without a goal is a loop's, if the robot has seen that it is back at the start.
    pub(super) async fn with_goal(
        &self,
        label: RouteLabel,
        robot: Name,
    ) -> Result<RouteLabel, Status> {
        let is_closed = self.fleet.read(move |dispatcher| {
            Ok(dispatcher.report(&robot).is_some_and(|report| report.loop_closed))
        });
        match label.to.is_empty() {
            false => Ok(label),
            true if is_closed.await? => Ok(RouteLabel { to: label.from.clone(), ..label }),
            true => Err(Status::failed_precondition(
                "the robot does not see that it is back at the start\nhelp: drive on until it does, or name the goal with --to",
            )),
        }
    }

    pub(super) async fn draft(&self, label: RouteLabel) -> Result<Draft, Status> {
        let (from, to): (Name, Name) = (parse(&label.from, "from")?, parse(&label.to, "to")?);
        let usual = || {
            Route::usual_name(&from, &to)
                .map_err(|error| Status::invalid_argument(format!("name: {error}")))
        };
        let name = if label.name.is_empty() { usual()? } else { parse(&label.name, "name")? };
        let id = RouteId(getrandom::u64().map_err(|error| Status::internal(error.to_string()))?);
        self.files.check_room().await?;
        let draft = Draft { id, name, places: [from, to], replace: label.replace };
        self.fleet
            .read(move |dispatcher| {
                dispatcher.state().check_route_name(&draft.name, draft.replace).map(|_| draft)
            })
            .await
    }

    /// Adds a route whose views are stored already, so that the site never lists one without them.
    pub(super) async fn enter(
        &self,
        draft: Draft,
        upload: Upload,
        origin: Origin,
    ) -> Result<v1::Route, Status> {
        let (id, replace, upload) = (draft.id, draft.replace, std::sync::Arc::new(upload));
        let _turn = self.merging.lock().await;
        let (route, ties) = self.merge(draft, origin).await?;
        let save = self.fleet.edit_site(move |editor| {
            let _kept_even_if_the_caller_leaves = upload;
            editor.save_route(route, ties, replace)?;
            Ok(messages::route(editor.state(), &editor.state().site.routes[&id]))
        });
        save.await
    }

    async fn merge(
        &self,
        Draft { id, name, places, .. }: Draft,
        origin: Origin,
    ) -> Result<(Route, merge::Ties), Status> {
        let mut site = self.fleet.read(|dispatcher| Ok(dispatcher.state().site.clone())).await?;
        site.route(&name).map(|old| old.id).into_iter().for_each(|old| site.remove_route(old));
        let (packed, taught) = self.fetch(id).await?;
        let mut route = Route::new(id, name, places, Shape::of(&taught));
        route.shape.line.retain(|_| origin == Origin::Robot);
        route.pair = site.outward_route(&route);

        let likenesses = self.likenesses(&packed, &merge::probes(&taught)).await?;
        let (wanted, site, route, likenesses) = wire::blocking(move || {
            Ok((merge::acquaintances(&site, &route, &likenesses), site, route, likenesses))
        })
        .await?;
        let mut others = Vec::new();
        for (other, fetched) in
            wanted.iter().zip(join_all(wanted.iter().map(|id| self.fetch(*id))).await)
        {
            match fetched {
                Ok((_, taught)) => others.push(taught),
                Err(failure) if matches!(failure.code(), Code::NotFound | Code::DataLoss) => {
                    tracing::warn!(
                        "route {id} is not compared with route {other}: {}",
                        failure.message()
                    )
                }
                Err(failure) => return Err(failure),
            }
        }
        wire::blocking(move || {
            let ties = merge::ties(&site, &route, &taught, &Vec::from_iter(&others), &likenesses);
            Ok((route, ties))
        })
        .await
    }

    async fn fetch(&self, id: RouteId) -> Result<(PackedRoute, TaughtRoute), Status> {
        let chunks = self
            .memory
            .clone()
            .get_route(GetRouteRequest { route_id: id.to_string() })
            .await
            .map_err(from_memory)?;
        let packed = PackedRoute::receive(chunks.into_inner()).await.map_err(from_memory)?;
        wire::blocking(move || packed.unpack().map(|taught| (packed, taught))).await
    }

    async fn likenesses(
        &self,
        route: &PackedRoute,
        probes: &[usize],
    ) -> Result<Vec<Likeness>, Status> {
        let mut likenesses = Vec::new();
        for some in probes.chunks(PROBES_AT_ONCE) {
            let asked = some.iter().map(|probe| self.like(route, *probe));
            likenesses.extend(try_join_all(asked).await?.concat());
        }
        Ok(likenesses)
    }

    async fn like(&self, route: &PackedRoute, probe: usize) -> Result<Vec<Likeness>, Status> {
        let request = LocaliseRequest {
            picture: route.views[probe].picture.clone(),
            camera: Some(wire::ToWire::to_wire(&route.camera)),
            match_count: merge::MATCHES_WANTED as u32,
            ..LocaliseRequest::default()
        };
        let answer = self.memory.clone().localise(request).await.map_err(from_memory)?;
        let mut likenesses = Vec::new();
        for like in wire::route::whole(answer.into_inner()).map_err(from_memory)? {
            let (route, view) = (parse(&like.route_id, "route_id")?, like.view as usize);
            likenesses.push(Likeness { probe, route, view, distance: like.distance });
        }
        Ok(likenesses)
    }
}

/// The memory server's refusal, worded so that the caller does not take it for the coordinator's.
pub(super) fn from_memory(failure: Status) -> Status {
    let code =
        if failure.code() == Code::Unauthenticated { Code::Internal } else { failure.code() };
    Status::new(code, format!("the memory server: {}", wire::explain(&failure)))
}
