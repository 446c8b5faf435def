//! A new route's way into the site: its views, and how it lies to the others.

use dispatch::{Looks, NewVersion, RouteEdit};
use futures_util::future::{join_all, try_join_all};
use layout::merge::{self, Likeness};
use layout::{Contradiction, Route, Shape, Site};
use model::{Name, RouteId, TaughtRoute};
use proto::v1::{self, GetRouteRequest, LocaliseRequest};
use tonic::{Code, Status};
use wire::convert::parse;
use wire::route::{PackedRoute, pack_picture};

use super::Service;
use super::labels::Draft;
use super::unused_views::Upload;
use crate::inventory;
use crate::messages::{self, refused};

/// Enough for the memory server to batch, and few enough to leave robots room in its queue.
const PROBES_AT_ONCE: usize = 8;

/// The most callers whose last contradiction is kept.
const MAX_HELD_BACK: usize = 64;

/// A new route, and how it lies to the others.
pub(super) struct Merged {
    route: Route,
    pub(super) ties: merge::Ties,
    contradiction: Option<Contradiction>,
}

/// Where a route's views come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Robot,
    /// If it was taught on a map, that need not be this site's.
    File,
}

impl Service {
    /// Adds a route whose views are stored already, so that the site never lists one without them. One that something
    /// contradicts is held back, unless the caller insists.
    pub(super) async fn enter(
        &self,
        caller: Name,
        draft: Draft,
        upload: Upload,
        origin: Origin,
    ) -> Result<v1::Route, Status> {
        let (id, upload) = (draft.id, std::sync::Arc::new(upload));
        let _turn = self.merging.lock().await;
        let Merged { mut route, ties, contradiction } = self.merge(draft.clone(), origin).await?;
        self.held_back.lock().await.remove(&caller);
        match contradiction {
            Some(found) if !draft.insist => return Err(self.hold_back(caller, found).await?),
            found => route.contradiction = found.map(|it| it.reason),
        }
        let at = crate::clock::wall();
        let save = self.fleet.edit_site(move |editor| {
            let _kept_even_if_the_caller_leaves = upload;
            draft.add_ends(editor)?;
            match editor.state().site.route(&route.name).map(|old| old.id) {
                Some(old) => {
                    let keeps_the_old = inventory::has_whole_views(editor.state(), old);
                    let (looks, edit) = (Looks::default(), RouteEdit::TaughtAgain);
                    editor.revise_route(NewVersion {
                        route,
                        ties,
                        looks,
                        edit,
                        at,
                        keeps_the_old,
                    })?
                }
                None => editor.save_route(route, ties, false)?,
            }
            draft.add_doors(editor)?;
            Ok(messages::route(editor.state(), &editor.state().site.routes[&id]))
        });
        save.await
    }

    /// Keeps the pictures for the caller to ask for, and returns the refusal.
    async fn hold_back(&self, caller: Name, found: Contradiction) -> Result<Status, Status> {
        let Contradiction { reason, seen, taught } = found;
        let taught = taught.as_ref().map(pack_picture).transpose()?.unwrap_or_default();
        let refusal = Status::failed_precondition(format!(
            "the route is held back: {reason}\nhelp: correct its places, or teach it again; if it is right, save it with --insist"
        ));
        let mut held = self.held_back.lock().await;
        if held.len() >= MAX_HELD_BACK {
            held.pop_first();
        }
        held.insert(caller, v1::HeldBack { reason, seen: pack_picture(&seen)?, taught });
        Ok(refusal)
    }

    pub(super) async fn merge(&self, draft: Draft, origin: Origin) -> Result<Merged, Status> {
        // Floors often look the same, so the route's own is settled before it is compared with any other.
        let look_up = self.fleet.read(|dispatcher| {
            let routes = dispatcher.state().site.routes.values().filter(|it| it.shape.has_views());
            Ok((dispatcher.draft_site(), dispatcher.state().view_ids().len() > routes.count()))
        });
        let (mut copy, has_other_views) = look_up.await?;
        draft.add_ends(&mut copy.edit_site()).map_err(refused)?;
        let (mut site, Draft { id, name, places, recognised, .. }) =
            (copy.edit_site().state().site.clone(), draft);
        site.route(&name).map(|old| old.id).into_iter().for_each(|old| site.remove_route(old));
        let (packed, taught) = self.fetch(id).await?;
        let mut route = Route::new(id, name, places, Shape::of(&taught));
        route.shape.line.retain(|_| origin == Origin::Robot);
        route.pair = site.outward_route(&route);

        let likenesses = self
            .likenesses(&packed, &merge::probes(&taught), &rivals(&site, &route, has_other_views))
            .await?;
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
            let others = Vec::from_iter(&others);
            let (ties, contradiction) =
                merge::ties(&site, (&route, &taught), &others, &likenesses, &recognised);
            Ok(Merged { route, ties, contradiction })
        })
        .await
    }

    pub(super) async fn download(&self, id: RouteId) -> Result<PackedRoute, Status> {
        let request = GetRouteRequest { route_id: id.to_string() };
        let chunks = self.memory.clone().get_route(request).await.map_err(from_memory)?;
        PackedRoute::receive(chunks.into_inner()).await.map_err(from_memory)
    }

    async fn fetch(&self, id: RouteId) -> Result<(PackedRoute, TaughtRoute), Status> {
        let packed = self.download(id).await?;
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

/// The ids of the routes to search for a new one's views, or none for all. Twins on other floors, later looks and earlier
/// versions would crowd out the matches that count.
fn rivals(site: &Site, new: &Route, has_other_views: bool) -> Vec<String> {
    if site.floors().len() == 1 && !has_other_views {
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
