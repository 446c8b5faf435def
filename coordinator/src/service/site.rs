//! Places, routes, junctions and zones.

use dispatch::{Claim, Dispatcher, Refusal, State};
use layout::{Area, Route, Rule, Zone};
use model::{Name, Order, PlaceKind, Stretch};
use proto::v1::call::Action;
use proto::v1::site_server::Site;
use proto::v1::{
    self, AddJunctionRequest, CloseRouteRequest, DeleteJunctionRequest, DeleteJunctionResponse,
    DeletePlaceRequest, DeletePlaceResponse, DeleteRouteRequest, DeleteRouteResponse,
    DeleteZoneRequest, DeleteZoneResponse, DrawRouteRequest, ExportRouteRequest, FloorPlan,
    GetFloorPlanRequest, GetLayoutRequest, GetRouteRequest, GetSiteRequest, GetSquareSheetRequest,
    Junction, ListJunctionsRequest, ListJunctionsResponse, ListPlacesRequest, ListPlacesResponse,
    ListRoutesRequest, ListRoutesResponse, ListZonesRequest, ListZonesResponse, Place,
    RenameRouteRequest, RouteLabel, RouteLine, RoutePart, SaveRouteRequest, SetFloorPlanResponse,
    SiteSummary, SquareSheet, zone,
};
use tokio_stream::StreamExt;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};
use wire::ToWire;
use wire::convert::parse;

use super::merging::{Origin, from_memory};
use super::teaching::route_by_id;
use super::{Answer, Service, stream_of};
use crate::guard::Credential;
use crate::inventory::Item;
use crate::{floors, messages};

#[tonic::async_trait]
impl Site for Service {
    type ExportRouteStream = BoxStream<RoutePart>;
    type GetLayoutStream = BoxStream<RouteLine>;

    async fn list_places(&self, request: Request<ListPlacesRequest>) -> Answer<ListPlacesResponse> {
        let (all, only_stops) = (request.get_ref().all, Credential::of(&request)?.is_requester());
        let is_listed = move |kind| {
            if only_stops { kind == PlaceKind::Stop } else { all || kind != PlaceKind::Waypoint }
        };
        let places = self.fleet.read(move |dispatcher| {
            let site = &dispatcher.state().site;
            let listed = site.places.iter().filter(|(_, kind)| is_listed(**kind));
            Ok(listed.map(|(name, _)| messages::place(site, name)).collect())
        });
        Ok(Response::new(ListPlacesResponse { places: places.await? }))
    }

    async fn set_place(&self, request: Request<Place>) -> Answer<Place> {
        self.keep_place(request.into_inner()).await.map(Response::new)
    }

    async fn rename_place(&self, request: Request<v1::RenameRequest>) -> Answer<Place> {
        self.give_place_a_name(request.into_inner()).await.map(Response::new)
    }

    async fn get_square_sheet(&self, _: Request<GetSquareSheetRequest>) -> Answer<SquareSheet> {
        Ok(Response::new(SquareSheet { pdf: tape::sheet() }))
    }

    async fn delete_place(
        &self,
        request: Request<DeletePlaceRequest>,
    ) -> Answer<DeletePlaceResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        let dropped = self.fleet.edit_site(|editor| editor.delete_place(name)).await?;
        Ok(Response::new(DeletePlaceResponse { dropped }))
    }

    async fn list_routes(&self, _: Request<ListRoutesRequest>) -> Answer<ListRoutesResponse> {
        let routes = self.fleet.read(|dispatcher| Ok(messages::routes(dispatcher))).await?;
        let mut routes = Vec::from_iter(routes.into_values());
        routes.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Response::new(ListRoutesResponse { routes }))
    }

    async fn save_route(&self, request: Request<SaveRouteRequest>) -> Answer<v1::Route> {
        let credential = Credential::of(&request)?;
        let SaveRouteRequest { robot, label } = request.into_inner();
        let robot: Name = parse(&robot, "robot")?;
        let link = self.fleet.link(robot.clone()).await?;
        self.check_order(&credential, robot.clone(), Order::EndTeaching).await?;
        let draft = self.draft_for_robot(label.unwrap_or_default(), robot.clone()).await?;
        let upload = self.begin_upload(draft.id).await?;
        link.call(Action::UploadRouteId(draft.id.to_string())).await?;
        let saved =
            self.enter(credential.caller.name.clone(), draft, upload, Origin::Robot).await?;
        let goal = parse(&saved.to, "to")?;

        // The route is safe. A robot that misses these is still teaching, which an operator can end.
        if link.call(Action::Order(Order::EndTeaching.to_wire())).await.is_ok() {
            let put = self.fleet.change(move |dispatcher, now| {
                dispatcher.handle_door_mark(&robot, None)?;
                // Left to itself, a robot gets out of a car at once.
                if dispatcher.state().site.building.lift_with_car(&goal).is_some() {
                    dispatcher.handle_claim(now, &robot, credential.caller.name, Claim::Ride)?;
                }
                dispatcher.handle_put(now, &robot, goal)
            });
            put.await?;
        }
        Ok(Response::new(saved))
    }

    async fn draw_route(&self, request: Request<DrawRouteRequest>) -> Answer<ListRoutesResponse> {
        Ok(Response::new(ListRoutesResponse { routes: self.draw(request.into_inner()).await? }))
    }

    async fn rename_route(&self, request: Request<RenameRouteRequest>) -> Answer<v1::Route> {
        let (name, new_name) = (
            parse(&request.get_ref().name, "name")?,
            parse(&request.get_ref().new_name, "new_name")?,
        );
        let rename = move |dispatcher: &mut Dispatcher, _| {
            dispatcher.edit_site().rename_route(&name, new_name)
        };
        self.fleet.change_and_read(rename, route_by_id).await.map(Response::new)
    }

    async fn close_route(&self, request: Request<CloseRouteRequest>) -> Answer<v1::Route> {
        let (name, is_closed) = (parse(&request.get_ref().name, "name")?, request.get_ref().closed);
        let close = move |dispatcher: &mut Dispatcher, now| {
            dispatcher.handle_close_route(now, &name, is_closed)
        };
        self.fleet.change_and_read(close, route_by_id).await.map(Response::new)
    }

    async fn delete_route(
        &self,
        request: Request<DeleteRouteRequest>,
    ) -> Answer<DeleteRouteResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.fleet.edit_site(move |editor| editor.delete_route(&name)).await?;
        self.drop_unused_views_soon();
        Ok(Response::new(DeleteRouteResponse {}))
    }

    async fn export_route(
        &self,
        request: Request<ExportRouteRequest>,
    ) -> Answer<Self::ExportRouteStream> {
        let name = parse(&request.get_ref().name, "name")?;
        let route = self.fleet.read(move |dispatcher| {
            dispatcher
                .state()
                .route(&name)
                .map(|route| (messages::route(dispatcher.state(), route), Item::views(route)))
        });
        let (v1::Route { route_id, name, from, to, view_count, .. }, item) = route.await?;
        if view_count == 0 {
            return Err(Status::failed_precondition(format!(
                "the route \"{name}\" was drawn on the map, so it has no views to export"
            )));
        }
        let by_name = |refusal: Status| match wire::route::is_lost(&refusal) {
            true => Status::new(refusal.code(), item.damage(refusal.message()).message),
            false => from_memory(refusal),
        };
        let chunks =
            self.memory.clone().get_route(GetRouteRequest { route_id }).await.map_err(by_name)?;
        let mut label = Some(RouteLabel { name, from, to, ..RouteLabel::default() });
        let part = move |chunk: Result<_, _>| {
            Ok(RoutePart { label: label.take(), chunk: Some(chunk.map_err(from_memory)?) })
        };
        Ok(Response::new(Box::pin(chunks.into_inner().map(part))))
    }

    async fn import_route(&self, request: Request<Streaming<RoutePart>>) -> Answer<v1::Route> {
        let (caller, mut parts) = (Credential::of(&request)?.caller.name, request.into_inner());
        let RoutePart { label, chunk } = parts.message().await?.unwrap_or_default();
        let draft = self.draft(label.unwrap_or_default(), None).await?;
        let upload = self.begin_upload(draft.id).await?;
        let mut first = chunk.unwrap_or_default();
        first.header.iter_mut().for_each(|header| header.route_id = draft.id.to_string());
        // If the caller's stream breaks, the memory server finds views missing and stores nothing.
        let chunks = tokio_stream::once(first).chain(parts.map_while(|part| part.ok()?.chunk));
        self.memory.clone().put_route(chunks).await.map_err(from_memory)?;
        self.enter(caller, draft, upload, Origin::File).await.map(Response::new)
    }

    async fn get_site(&self, request: Request<GetSiteRequest>) -> Answer<SiteSummary> {
        let (name, is_requester) =
            (self.site.to_string(), Credential::of(&request)?.is_requester());
        let summary = move |dispatcher: &Dispatcher| {
            let brief = SiteSummary {
                name,
                time_zone: dispatcher.time_zone().iana_name().map(str::to_owned),
                utc_offset_s: dispatcher.time_zone().to_offset(jiff::Timestamp::now()).seconds(),
                ..SiteSummary::default()
            };
            if is_requester {
                return Ok(brief);
            }
            let damage = |(file, message): (&String, &String)| v1::Damage {
                file: file.clone(),
                message: message.clone(),
            };
            Ok(SiteSummary {
                stop: dispatcher.state().stop.as_ref().map(messages::site_stop),
                damaged: dispatcher.state().files.damaged.iter().map(damage).collect(),
                map_frame: floors::meant(dispatcher.state(), None)
                    .ok()
                    .and_then(|floor| messages::floor(dispatcher, &floor).map_frame),
                alarm: messages::alarm(dispatcher),
                floors: messages::floors(dispatcher),
                loose_places: dispatcher
                    .network()
                    .layout()
                    .loose_places()
                    .map(Name::to_string)
                    .collect(),
                ..brief
            })
        };
        self.fleet.read(summary).await.map(Response::new)
    }

    async fn get_layout(&self, _: Request<GetLayoutRequest>) -> Answer<Self::GetLayoutStream> {
        let lines = self.fleet.read(|dispatcher| {
            let (site, mut routes) = (&dispatcher.state().site, messages::routes(dispatcher));
            let line = |route: &Route| {
                let (frame, poses) = dispatcher.network().layout().line(route.id)?;
                Some(RouteLine {
                    route: routes.remove(&route.id),
                    frame: frame as u32,
                    floor: site.floor_of(route).to_string(),
                    poses: poses.iter().map(ToWire::to_wire).collect(),
                })
            };
            Ok(site.routes.values().filter_map(line).collect())
        });
        lines.await.map(stream_of)
    }

    async fn list_junctions(
        &self,
        _: Request<ListJunctionsRequest>,
    ) -> Answer<ListJunctionsResponse> {
        let junctions = self.fleet.read(|dispatcher| {
            let site = &dispatcher.state().site;
            Ok(site
                .junctions
                .iter()
                .map(|(id, junction)| messages::junction(site, *id, junction))
                .collect())
        });
        Ok(Response::new(ListJunctionsResponse { junctions: junctions.await? }))
    }

    async fn add_junction(&self, request: Request<AddJunctionRequest>) -> Answer<Junction> {
        let AddJunctionRequest { first_route, first_m, second_route, second_m } =
            request.into_inner();
        let (first, second) =
            (parse(&first_route, "first_route")?, parse(&second_route, "second_route")?);
        let add = self.fleet.edit_site(move |editor| {
            let ends = [
                editor.state().position(&first, first_m)?,
                editor.state().position(&second, second_m)?,
            ];
            let id = editor.add_junction(ends)?;
            let site = &editor.state().site;
            Ok(messages::junction(site, id, &site.junctions[&id]))
        });
        add.await.map(Response::new)
    }

    async fn delete_junction(
        &self,
        request: Request<DeleteJunctionRequest>,
    ) -> Answer<DeleteJunctionResponse> {
        let id = request.get_ref().id;
        self.fleet.edit_site(move |editor| editor.delete_junction(id)).await?;
        Ok(Response::new(DeleteJunctionResponse {}))
    }

    async fn list_zones(&self, _: Request<ListZonesRequest>) -> Answer<ListZonesResponse> {
        let zones = self.fleet.read(|dispatcher| {
            let site = &dispatcher.state().site;
            Ok(site.zones.iter().map(|(name, zone)| messages::zone(site, name, zone)).collect())
        });
        Ok(Response::new(ListZonesResponse { zones: zones.await? }))
    }

    async fn set_zone(&self, request: Request<v1::Zone>) -> Answer<v1::Zone> {
        let v1::Zone { name, rule, area } = request.into_inner();
        let name: Name = parse(&name, "name")?;
        let (rule, area) = rule
            .zip(area)
            .ok_or_else(|| Status::invalid_argument("a zone needs a rule and an area"))?;
        if let zone::Rule::Closed(zone::Closed { until_ms: Some(until_ms) }) = rule
            && until_ms <= crate::clock::wall()
        {
            return Err(Status::invalid_argument("the time until which it is closed has passed"));
        }
        let area = match area {
            zone::Area::Around(disc) => {
                Sketched::Around(parse(&disc.place, "place")?, disc.radius_m)
            }
            zone::Area::Along(along) => {
                Sketched::Along(parse(&along.route, "route")?, along.from_m, along.to_m)
            }
            zone::Area::Group(group) => {
                let names = |all: &[String], field| {
                    all.iter().map(|it| parse(it, field)).collect::<Result<_, _>>()
                };
                Sketched::Group(names(&group.routes, "routes")?, names(&group.places, "places")?)
            }
        };
        let set = self.fleet.edit_site(move |editor| {
            let zone = zone_from(editor.state(), rule, area)?;
            let message = messages::zone(&editor.state().site, &name, &zone);
            editor.set_zone(name, zone).map(|()| message)
        });
        set.await.map(Response::new)
    }

    async fn delete_zone(&self, request: Request<DeleteZoneRequest>) -> Answer<DeleteZoneResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.fleet.edit_site(|editor| editor.delete_zone(name)).await?;
        Ok(Response::new(DeleteZoneResponse {}))
    }

    async fn get_floor_plan(&self, request: Request<GetFloorPlanRequest>) -> Answer<FloorPlan> {
        let floor = self.floor_meant(&request.get_ref().floor).await?;
        self.floor_plan(&floor).await.map(Response::new)
    }

    async fn set_floor_plan(&self, request: Request<FloorPlan>) -> Answer<SetFloorPlanResponse> {
        self.keep_floor_plan(request.into_inner()).await?;
        Ok(Response::new(SetFloorPlanResponse {}))
    }
}

fn zone_from(state: &State, rule: zone::Rule, area: Sketched) -> Result<Zone, Refusal> {
    let rule = match rule {
        zone::Rule::OneRobot(_) => Rule::OneRobot,
        zone::Rule::MaxSpeed(speed) => Rule::Slow(speed),
        zone::Rule::WayOut(_) => Rule::WayOut,
        zone::Rule::Closed(closed) => Rule::Closed(closed.until_ms),
    };
    let area = match area {
        Sketched::Around(place, radius_m) => Area::Around(place, radius_m),
        Sketched::Group(routes, places) => {
            let ids = routes.iter().map(|name| Ok(state.route(name)?.id));
            Area::Group {
                routes: ids.collect::<Result<_, Refusal>>()?,
                places: places.into_iter().collect(),
            }
        }
        Sketched::Along(route, from_m, to_m) => {
            let to = state.position(&route, to_m.unwrap_or(state.route(&route)?.shape.length_m))?;
            Area::Along(Stretch {
                route: to.route,
                from_m: state.position(&route, from_m.unwrap_or(0.0))?.along_m,
                to_m: to.along_m,
            })
        }
    };
    Ok(Zone { rule, area })
}

/// An area whose names have not been looked up.
#[derive(Clone)]
enum Sketched {
    Around(Name, f64),
    Along(Name, Option<f64>, Option<f64>),
    /// Routes, and places.
    Group(Vec<Name>, Vec<Name>),
}
