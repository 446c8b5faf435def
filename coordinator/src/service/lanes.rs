//! Lanes: from a supplier's file, drawn by an operator, and back into a file.

use std::collections::BTreeSet;

use geometry::Point;
use layout::merge::Ties;
use layout::{Layout, Route, Site};
use lif::{End, LaneChange, Match, Placing};
use model::{Name, RouteId};
use proto::v1::node_match::Spot;
use proto::v1::{self, ImportSiteResponse, ImportedFloor, LevelFloor, NodeMatch, SetLaneRequest};
use tonic::Status;
use wire::FromWire;
use wire::convert::parse;

use super::Service;
use crate::{clock, floors, messages};

/// A lane with less room than this to its sides is taken to run through something on the laser map.
const LEAST_ROOM_M: f64 = 0.15;

pub(super) fn new_route_id() -> Result<RouteId, Status> {
    getrandom::u64().map(RouteId).map_err(|error| Status::internal(error.to_string()))
}

pub(super) fn placing(matches: Vec<NodeMatch>, floors: Vec<LevelFloor>) -> Result<Placing, Status> {
    let matches = matches.into_iter().map(|NodeMatch { node_id, spot }| match spot {
        Some(Spot::Place(place)) => Ok((node_id, Match::Place(parse(&place, "place")?))),
        Some(Spot::At(at)) => Ok((node_id, Match::At(Point::from_wire(at)?))),
        None => {
            Err(Status::invalid_argument(format!("the match of {node_id:?} has no place or point")))
        }
    });
    let floors = floors.into_iter().map(|it| Ok((it.level, parse(&it.floor, "floor")?)));
    Ok(Placing {
        matches: matches.collect::<Result<_, _>>()?,
        floors: floors.collect::<Result<_, Status>>()?,
    })
}

impl Service {
    pub(super) async fn import_lif(
        &self,
        text: String,
        placing: Placing,
        replace: bool,
    ) -> Result<ImportSiteResponse, Status> {
        let _turn = self.merging.lock().await;
        let present =
            self.fleet.read(|it| Ok((it.state().site.clone(), it.network().layout().clone())));
        let (old, layout) =
            if replace { (Site::default(), Layout::default().into()) } else { present.await? };
        let first_id = new_route_id()?;
        let read = move || {
            let import = lif::read(&text, (&old, &layout), &placing, first_id);
            Ok((import.map_err(|mistake| Status::invalid_argument(mistake.to_string()))?, old))
        };
        let (lif::Import { mut site, left_out, mut notes }, old) = wire::blocking(read).await?;
        if !replace {
            self.measure_room(&mut site, &old).await?;
        }
        let walled = site
            .routes
            .values()
            .filter(|it| it.shape.room_m.is_some_and(|room_m| room_m < LEAST_ROOM_M));
        notes.extend(
            walled.take(1).map(|it| {
                format!("the lane \"{}\" runs through a wall of the floor's map", it.name)
            }),
        );
        let floor_of = |route: &Route| floor_of(route, &site, &old);
        let floors =
            BTreeSet::from_iter(site.routes.values().map(floor_of)).into_iter().map(|floor| {
                let own =
                    Vec::from_iter(site.routes.values().filter(|route| floor_of(route) == floor));
                ImportedFloor {
                    name: floor.to_string(),
                    elevation_m: site.building.elevation_m(&floor)
                        + old.building.elevation_m(&floor),
                    lanes: own.len() as u32,
                    routes: own.len() as u32,
                    length_m: own.iter().map(|route| route.shape.length_m).sum(),
                    places: site
                        .places
                        .keys()
                        .filter(|it| *site.building.floor_of(it) == floor)
                        .count() as u32,
                    ..ImportedFloor::default()
                }
            });
        let lifts = site.building.lifts.keys().map(Name::to_string).collect();
        let answer = ImportSiteResponse { floors: floors.collect(), left_out, notes, lifts };
        self.fleet.edit_site(move |editor| editor.import(site, replace)).await?;
        self.drop_unused_views_soon();
        self.drop_files_of_deleted_floors().await.map(|()| answer)
    }

    pub(super) async fn lif_text(&self) -> Result<String, Status> {
        let (site, project) =
            (self.fleet.read(|it| Ok(it.state().site.clone())).await?, self.site.to_string());
        if site.lanes().next().is_none() {
            return Err(Status::failed_precondition("the site has no lanes"));
        }
        let now = jiff::Timestamp::from_millisecond(clock::wall() as i64).unwrap_or_default();
        wire::blocking(move || Ok(lif::write(&site, &project, &format!("{now:.2}")))).await
    }

    pub(super) async fn keep_lane(
        &self,
        request: SetLaneRequest,
    ) -> Result<Vec<v1::Route>, Status> {
        let change = LaneChange {
            vehicle_types: request.vehicle_types,
            via: request.via.map(|corners| Vec::from_wire(corners.points)).transpose()?,
            max_speed: request.max_speed,
            backwards: request.backwards,
            loaded: request.loaded,
            unloaded: request.unloaded,
            turns: [request.turn_at_start, request.turn_at_end],
        };
        let (name, floor) =
            (floors::given(&request.name, "name")?, floors::given(&request.floor, "floor")?);
        let (_turn, id) = (self.merging.lock().await, new_route_id()?);
        let same = name.clone();
        let look = self.fleet.read(move |it| {
            let route = same.map(|name| it.state().route(&name).cloned()).transpose()?;
            Ok((it.state().site.clone(), route, floors::meant(it.state(), floor)))
        });
        let (old, route, floor) = look.await?;
        let new = match route {
            Some(route) => lif::change_lane(&route, &change, id)
                .map(|it| Site { routes: [(id, it)].into(), ..Site::default() }),
            None => {
                let end = |place: &str, at, field| {
                    Ok::<_, Status>(End { place: parse(place, field)?, at: Point::optional(at)? })
                };
                let ends = [
                    end(&request.from, request.from_at, "from")?,
                    end(&request.to, request.to_at, "to")?,
                ];
                let known = ends
                    .iter()
                    .find(|it| old.places.contains_key(&it.place))
                    .map(|it| old.building.floor_of(&it.place).clone());
                let floor = known.map_or(floor.map_err(messages::refused), Ok)?;
                lif::draw_lanes(&old, &ends, &floor, &change, request.both_ways, id)
            }
        };
        let mut new = new.map_err(Status::invalid_argument)?;
        self.measure_room(&mut new, &old).await?;
        let edit = self.fleet.edit_site(move |editor| {
            let ids = Vec::from_iter(new.routes.keys().copied());
            match name.and(new.routes.get(&id)) {
                Some(route) => editor.save_route(route.clone(), Ties::default(), true)?,
                None => editor.import(new, false)?,
            }
            Ok(ids
                .iter()
                .map(|id| messages::route(editor.state(), &editor.state().site.routes[id]))
                .collect())
        });
        edit.await
    }

    /// Where a floor has a laser map, that says how much room new lanes have.
    async fn measure_room(&self, new: &mut Site, old: &Site) -> Result<(), Status> {
        let floors = Vec::from_iter(new.routes.values().map(|route| floor_of(route, new, old)));
        for floor in
            BTreeSet::from_iter(&floors).into_iter().filter(|it| old.building.has_floor(it))
        {
            let Some(map) = self.map_of(floor).await? else { continue };
            let room_m = wire::blocking(move || Ok(atlas::room_on(&map))).await?;
            let routes = new.routes.values_mut().zip(&floors).filter(|(_, its)| *its == floor);
            routes.for_each(|(route, _)| route.shape.measure_room(&room_m));
        }
        Ok(())
    }
}

fn floor_of(route: &Route, new: &Site, old: &Site) -> Name {
    if new.places.contains_key(&route.from) { new } else { old }
        .building
        .floor_of(&route.from)
        .clone()
}
