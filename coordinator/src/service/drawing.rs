//! Places and routes that lie on the site's map.

use atlas::{BadLine, End, Sketch};
use dispatch::Refusal;
use geometry::{Point, Pose};
use layout::Shape;
use model::{Line, Name, PlaceKind, RouteId, Square, main_floor};
use proto::v1::{self, DrawRouteRequest, RouteLabel};
use tonic::Status;
use wire::convert::parse;
use wire::{FromWire, ToWire};

use super::Service;
use super::maps::no_map;
use crate::{floors, messages};

const MAX_VIA: usize = 200;
/// From the origin.
const MAX_SQUARE_M: f64 = 100_000.0;

impl Service {
    pub(super) async fn keep_place(&self, place: v1::Place) -> Result<v1::Place, Status> {
        let (name, kind): (Name, _) =
            (parse(&place.name, "name")?, PlaceKind::from_wire(place.kind())?);
        let square = place
            .square
            .map(|number| Square::optional(Some(number).filter(|it| *it > 0)))
            .transpose()?;
        let pose = Pose::optional(place.on_map)?;
        let (own, given) = (name.clone(), floors::given(&place.floor, "floor")?);
        let look_up = self.fleet.read(move |dispatcher| {
            let site = &dispatcher.state().site;
            let old = site.places.contains_key(&own).then(|| site.building.floor_of(&own).clone());
            Ok((floors::meant(dispatcher.state(), given.or(old))?, site.squares.contains_key(&own)))
        });
        let (floor, had_square) = look_up.await?;
        if let Some(pose) = pose {
            let has_square = square.map_or(had_square, |square| square.is_some());
            self.check_on_floor(&floor, pose, has_square).await?;
        }
        let set = self.fleet.edit_site(move |editor| {
            if kind != PlaceKind::Waypoint {
                editor.state().check_not_a_car(&name)?;
            }
            if *editor.state().site.building.floor_of(&name) != floor {
                editor.building().set_floor_of(&name, &floor)?;
            }
            square.map(|square| editor.state().check_square(&name, square)).transpose()?;
            match pose {
                Some(pose) => editor.pin_place(name.clone(), kind, pose)?,
                None if square.flatten().is_some() && editor.state().pin(&name).is_err() => {
                    return Err(Refusal::Unpinned(name));
                }
                None => editor.set_place(name.clone(), kind),
            }
            square.map(|square| editor.set_square(name.clone(), square)).transpose()?;
            place
                .hidden
                .into_iter()
                .for_each(|is_hidden| editor.hide_place(name.clone(), is_hidden));
            if let Some(is_refuge) = place.refuge {
                editor.building().set_refuge(name.clone(), is_refuge)?;
            }
            Ok(messages::place(&editor.state().site, &name))
        });
        set.await
    }

    /// Squares need no map: on a floor without one, their poses are its frame.
    async fn check_on_floor(
        &self,
        floor: &Name,
        pose: Pose,
        has_square: bool,
    ) -> Result<(), Status> {
        let is_on_floor = match self.map_of(floor).await? {
            None if has_square => pose.position().length() <= MAX_SQUARE_M,
            map => map.ok_or_else(|| no_map(floor))?.is_free(pose.position()),
        };
        is_on_floor.then_some(()).ok_or_else(|| refused(BadLine::NoRoom(pose.position())))
    }

    pub(super) async fn draw(
        &self,
        DrawRouteRequest { label, via, both_ways, tape }: DrawRouteRequest,
    ) -> Result<Vec<v1::Route>, Status> {
        let (label, via) = (label.unwrap_or_default(), Vec::<Point>::from_wire(via)?);
        if via.len() > MAX_VIA {
            return Err(Status::invalid_argument(format!(
                "a route is drawn through at most {MAX_VIA} points"
            )));
        }
        if tape && !via.is_empty() {
            return Err(Status::invalid_argument(
                "a street of tape is straight: put a square at each bend",
            ));
        }
        if !label.from_lift.is_empty() || !label.to_lift.is_empty() {
            return Err(Status::invalid_argument(
                "to draw a route to a lift, put the place in its car on the map, and name that",
            ));
        }
        let _turn = self.merging.lock().await;
        let back = RouteLabel {
            name: String::new(),
            from: label.to.clone(),
            to: label.from.clone(),
            ..label.clone()
        };
        // It adds no place, so this floor is never used.
        let floor = Some(main_floor().clone());
        let mut drafts = vec![self.draft(label.clone(), floor.clone()).await?];
        if both_ways && label.from != label.to {
            drafts.push(self.draft(back, floor).await?);
        }
        if drafts.get(1).is_some_and(|back| back.name == drafts[0].name) {
            return Err(Status::invalid_argument("the way back would have the same name"));
        }
        let places = drafts[0].places.clone();
        let shapes =
            if tape { self.street(places).await? } else { self.sketch(places, via).await? };

        let add = self.fleet.edit_site(move |editor| {
            drafts.iter().try_for_each(|draft| {
                editor.state().check_route_name(&draft.name, draft.replace).map(drop)
            })?;
            let mut added = Vec::new();
            for (draft, shape) in drafts.into_iter().zip(shapes) {
                let (route, replace) = draft.into_route(shape);
                added.push(route.id);
                editor.draw_route(route, replace)?;
            }
            let state = editor.state();
            Ok(added.iter().map(|id| messages::route(state, &state.site.routes[id])).collect())
        });
        add.await.inspect(|_| self.drop_unused_views_soon())
    }

    /// There and back.
    async fn sketch(&self, places: [Name; 2], via: Vec<Point>) -> Result<[Shape; 2], Status> {
        let same = places.clone();
        let floors = self.fleet.read(move |dispatcher| {
            let (state, building) = (dispatcher.state(), &dispatcher.state().site.building);
            if !building.floors.is_empty() {
                same.iter().try_for_each(|place| state.pin(place).map(drop))?;
            }
            Ok(same.map(|place| building.floor_of(&place).clone()))
        });
        let [floor, goal_floor] = floors.await?;
        if floor != goal_floor {
            return Err(Status::invalid_argument(
                "a route between two floors lies on neither's map, so it must be taught",
            ));
        }
        let map = self.map_of(&floor).await?.ok_or_else(|| no_map(&floor))?;
        let ends = self.fleet.read(move |dispatcher| {
            let end = |place| {
                dispatcher
                    .state()
                    .pin(place)
                    .map(|(kind, pose)| End { pose, is_dock: kind == PlaceKind::Charger })
            };
            Ok([end(&places[0])?, end(&places[1])?])
        });
        let ends = ends.await?;
        wire::blocking(move || {
            let Sketch { out, back, room_m } =
                atlas::draw_line(&map, ends, &via).map_err(refused)?;
            let (mut shapes, room_on_map) =
                ([out, back].map(|poses| Shape::drawn(&poses, room_m)), atlas::room_on(&map));
            shapes.iter_mut().for_each(|shape| shape.measure_room(&room_on_map));
            Ok(shapes)
        })
        .await
    }

    /// The same.
    async fn street(&self, [from, to]: [Name; 2]) -> Result<[Shape; 2], Status> {
        self.fleet
            .read(move |dispatcher| {
                Ok([dispatcher.state().street(&from, &to)?, dispatcher.state().street(&to, &from)?])
            })
            .await
    }

    pub(super) async fn line(&self, id: RouteId) -> Result<v1::Line, Status> {
        let found = self.fleet.read(move |dispatcher| {
            let site = &dispatcher.state().site;
            Ok(site.routes.get(&id).map(|route| {
                (route.shape.clone(), site.squares_of(route), site.floor_of(route).clone())
            }))
        });
        let found = found.await?.filter(|(shape, ..)| !shape.line.is_empty());
        let (shape, squares, floor) =
            found.ok_or_else(|| Status::not_found(format!("there is no route {id} on the map")))?;
        let map = self.map_of(&floor).await?;
        let line = move || atlas::line_with_room(map.as_deref(), id, shape.speed, &shape.line);
        wire::blocking(move || Ok(Line { squares, ..line() }.to_wire())).await
    }
}

fn refused(why: BadLine) -> Status {
    Status::failed_precondition(why.to_string())
}
