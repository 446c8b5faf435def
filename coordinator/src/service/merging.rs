//! A new route's way into the site: its views, and how it lies to the others.

use futures_util::future::{join_all, try_join_all};
use layout::merge::{self, Likeness};
use layout::{Route, Shape, Site};
use model::{RouteId, TaughtRoute};
use proto::v1::{self, GetRouteRequest, LocaliseRequest};
use tonic::{Code, Status};
use wire::convert::parse;
use wire::route::PackedRoute;

use super::Service;
use super::labels::Draft;
use super::unused_views::Upload;
use crate::messages::{self, refused};

/// Enough for the memory server to batch, and few enough to leave robots room in its queue.
const PROBES_AT_ONCE: usize = 8;

/// Where a route's views come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Robot,
    /// If it was taught on a map, that need not be this site's.
    File,
}

impl Service {
    /// Adds a route whose views are stored already, so that the site never lists one without them.
    pub(super) async fn enter(
        &self,
        draft: Draft,
        upload: Upload,
        origin: Origin,
    ) -> Result<v1::Route, Status> {
        let (id, replace, upload) = (draft.id, draft.replace, std::sync::Arc::new(upload));
        let _turn = self.merging.lock().await;
        let (route, ties) = self.merge(draft.clone(), origin).await?;
        let save = self.fleet.edit_site(move |editor| {
            let _kept_even_if_the_caller_leaves = upload;
            draft.add_ends(editor)?;
            editor.save_route(route, ties, replace)?;
            draft.add_doors(editor)?;
            Ok(messages::route(editor.state(), &editor.state().site.routes[&id]))
        });
        save.await
    }

    async fn merge(&self, draft: Draft, origin: Origin) -> Result<(Route, merge::Ties), Status> {
        // Floors often look the same, so the route's own is settled before it is compared with any other.
        let mut copy = self.fleet.read(|dispatcher| Ok(dispatcher.draft_site())).await?;
        draft.add_ends(&mut copy.edit_site()).map_err(refused)?;
        let (mut site, Draft { id, name, places, .. }) =
            (copy.edit_site().state().site.clone(), draft);
        site.route(&name).map(|old| old.id).into_iter().for_each(|old| site.remove_route(old));
        let (packed, taught) = self.fetch(id).await?;
        let mut route = Route::new(id, name, places, Shape::of(&taught));
        route.shape.line.retain(|_| origin == Origin::Robot);
        route.pair = site.outward_route(&route);

        let likenesses =
            self.likenesses(&packed, &merge::probes(&taught), &rivals(&site, &route)).await?;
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
        among: &[String],
    ) -> Result<Vec<Likeness>, Status> {
        let mut likenesses = Vec::new();
        for some in probes.chunks(PROBES_AT_ONCE) {
            let asked = some.iter().map(|probe| self.like(route, *probe, among));
            likenesses.extend(try_join_all(asked).await?.concat());
        }
        Ok(likenesses)
    }

    async fn like(
        &self,
        route: &PackedRoute,
        probe: usize,
        among: &[String],
    ) -> Result<Vec<Likeness>, Status> {
        let request = LocaliseRequest {
            picture: route.views[probe].picture.clone(),
            camera: Some(wire::ToWire::to_wire(&route.camera)),
            route_ids: among.to_vec(),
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

/// The ids of the routes to search for a new one's views, or none for all. Twins on other floors would crowd out the
/// matches that count.
fn rivals(site: &Site, new: &Route) -> Vec<String> {
    if site.floors().len() == 1 {
        return Vec::new();
    }
    let is_rival = |it: &&Route| it.shape.has_views() && site.floor_of(it) == site.floor_of(new);
    site.routes.values().filter(is_rival).chain([new]).map(|it| it.id.to_string()).collect()
}

/// The memory server's refusal, worded so that the caller does not take it for the coordinator's.
pub(super) fn from_memory(failure: Status) -> Status {
    let code =
        if failure.code() == Code::Unauthenticated { Code::Internal } else { failure.code() };
    Status::new(code, format!("the memory server: {}", wire::explain(&failure)))
}
