//! Places and routes that lie on the site's map.

use atlas::{BadLine, End, Sketch};
use dispatch::Dispatcher;
use geometry::{Point, Pose};
use layout::Shape;
use model::{PlaceKind, RouteId};
use proto::v1::{self, DrawRouteRequest, RouteLabel};
use tonic::Status;
use wire::{FromWire, ToWire};

use super::Service;
use super::merging::Draft;
use crate::messages;

const MAX_VIA: usize = 200;

impl Service {
    pub(super) async fn check_on_floor(&self, pose: Pose) -> Result<(), Status> {
        let is_on_floor = self.site_map().await?.is_free(pose.position());
        is_on_floor.then_some(()).ok_or_else(|| refused(BadLine::NoRoom(pose.position())))
    }

    pub(super) async fn draw(
        &self,
        DrawRouteRequest { label, via, both_ways }: DrawRouteRequest,
    ) -> Result<Vec<v1::Route>, Status> {
        let (label, via) = (label.unwrap_or_default(), Vec::<Point>::from_wire(via)?);
        if via.len() > MAX_VIA {
            return Err(Status::invalid_argument(format!(
                "a route is drawn through at most {MAX_VIA} points"
            )));
        }
        let (map, _turn) = (self.site_map().await?, self.merging.lock().await);
        let back = RouteLabel {
            name: String::new(),
            from: label.to.clone(),
            to: label.from.clone(),
            ..label
        };
        let mut drafts = vec![self.draft(label.clone()).await?];
        if both_ways && label.from != label.to {
            drafts.push(self.draft(back).await?);
        }
        if drafts.get(1).is_some_and(|back| back.name == drafts[0].name) {
            return Err(Status::invalid_argument("the way back would have the same name"));
        }
        let places = drafts[0].places.clone();
        let ends = self.fleet.read(move |dispatcher| {
            let end = |place| {
                dispatcher
                    .pin(place)
                    .map(|(kind, pose)| End { pose, is_dock: kind == PlaceKind::Charger })
            };
            Ok([end(&places[0])?, end(&places[1])?])
        });
        let ends = ends.await?;
        let Sketch { out, back, room_m } =
            wire::blocking(move || atlas::draw_line(&map, ends, &via).map_err(refused)).await?;

        let add = move |dispatcher: &mut Dispatcher, _| {
            drafts.iter().try_for_each(|draft| {
                dispatcher.check_route_name(&draft.name, draft.replace).map(drop)
            })?;
            let add = |(draft, poses): (_, Vec<Pose>)| {
                let (route, replace) = Draft::into_route(draft, Shape::drawn(&poses, room_m));
                Ok((route.id, dispatcher.handle_draw_route(route, replace)?))
            };
            drafts.into_iter().zip([out, back]).map(add).collect::<Result<Vec<_>, _>>()
        };
        let show = |dispatcher: &Dispatcher, added: Vec<(RouteId, Option<RouteId>)>| {
            let site = &dispatcher.state().site;
            Ok(added
                .into_iter()
                .map(|(id, old)| (messages::route(site, &site.routes[&id]), old))
                .unzip())
        };
        let (routes, replaced): (_, Vec<_>) = self.fleet.change_and_read(add, show).await?;
        replaced.into_iter().flatten().for_each(|old| self.forget(old));
        Ok(routes)
    }

    pub(super) async fn line(&self, id: RouteId) -> Result<v1::Line, Status> {
        let shape = self.fleet.read(move |dispatcher| {
            Ok(dispatcher.state().site.routes.get(&id).map(|route| route.shape.clone()))
        });
        let shape = shape.await?.filter(|shape| !shape.line.is_empty());
        let shape =
            shape.ok_or_else(|| Status::not_found(format!("there is no route {id} on the map")))?;
        let map = self.site_map().await?;
        wire::blocking(move || {
            Ok(atlas::line_with_room(&map, id, shape.speed, &shape.line).to_wire())
        })
        .await
    }
}

fn refused(why: BadLine) -> Status {
    Status::failed_precondition(why.to_string())
}
