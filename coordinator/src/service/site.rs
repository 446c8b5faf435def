//! Places and routes.

use std::time::Duration;

use dispatch::Route;
use model::{Name, Order, PlaceKind, RouteId};
use proto::v1::call::Action;
use proto::v1::site_server::Site;
use proto::v1::{
    self, DeletePlaceRequest, DeletePlaceResponse, DeleteRouteRequest, DeleteRouteResponse,
    ExportRouteRequest, ForgetRouteRequest, GetRouteRequest, ListPlacesRequest, ListPlacesResponse,
    ListRoutesRequest, ListRoutesResponse, Place, RenameRouteRequest, RouteLabel, RoutePart,
    SaveRouteRequest,
};
use tokio_stream::StreamExt;
use tonic::codegen::BoxStream;
use tonic::{Code, Request, Response, Status, Streaming};
use wire::convert::{finite, parse};
use wire::{FromWire, ToWire};

use super::{Answer, Service};
use crate::messages;

/// How long to wait before asking the memory server again to drop a deleted route's views.
const FORGET_RETRY: Duration = Duration::from_secs(5);

#[tonic::async_trait]
impl Site for Service {
    type ExportRouteStream = BoxStream<RoutePart>;

    async fn list_places(&self, _: Request<ListPlacesRequest>) -> Answer<ListPlacesResponse> {
        let place = |(name, kind): (&Name, &PlaceKind)| Place {
            name: name.to_string(),
            kind: kind.to_wire().into(),
        };
        let places = self
            .fleet
            .read(move |dispatcher| Ok(dispatcher.state().site.places.iter().map(place).collect()));
        Ok(Response::new(ListPlacesResponse { places: places.await? }))
    }

    async fn set_place(&self, request: Request<Place>) -> Answer<Place> {
        let (name, kind): (Name, _) = (
            parse(&request.get_ref().name, "name")?,
            PlaceKind::from_wire(request.get_ref().kind())?,
        );
        let place = Place { name: name.to_string(), kind: kind.to_wire().into() };
        let set = self.fleet.change(move |dispatcher, _| {
            dispatcher.handle_set_place(name, kind);
            Ok(place)
        });
        set.await.map(Response::new)
    }

    async fn delete_place(
        &self,
        request: Request<DeletePlaceRequest>,
    ) -> Answer<DeletePlaceResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.fleet.change(|dispatcher, _| dispatcher.handle_delete_place(name)).await?;
        Ok(Response::new(DeletePlaceResponse {}))
    }

    async fn list_routes(&self, _: Request<ListRoutesRequest>) -> Answer<ListRoutesResponse> {
        let routes = self.fleet.read(|dispatcher| {
            Ok(dispatcher.state().site.routes.values().map(messages::route).collect())
        });
        let mut routes: Vec<v1::Route> = routes.await?;
        routes.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Response::new(ListRoutesResponse { routes }))
    }

    async fn save_route(&self, request: Request<SaveRouteRequest>) -> Answer<v1::Route> {
        let SaveRouteRequest { robot, label } = request.into_inner();
        let robot: Name = parse(&robot, "robot")?;
        let link = self.fleet.link(robot.clone()).await?;
        let (draft, replace) =
            self.draft(self.with_goal(label.unwrap_or_default(), robot.clone()).await?).await?;
        let upload = link.call(Action::UploadRouteId(draft.id.to_string())).await?;
        let route = Route {
            length_m: finite(upload.length_m, "length_m")?,
            view_count: upload.view_count,
            ..draft
        };
        let (saved, goal) = (messages::route(&route), route.to.clone());
        self.enter(route, replace).await?;

        // The route is safe. A robot that misses these is still teaching, which an operator can end.
        if link.call(Action::Order(Order::EndTeaching.to_wire())).await.is_ok() {
            self.fleet
                .change(move |dispatcher, now| dispatcher.handle_put(now, &robot, goal))
                .await?;
        }
        Ok(Response::new(saved))
    }

    async fn rename_route(&self, request: Request<RenameRouteRequest>) -> Answer<v1::Route> {
        let (name, new_name) = (
            parse(&request.get_ref().name, "name")?,
            parse(&request.get_ref().new_name, "new_name")?,
        );
        let route = self
            .fleet
            .change(move |dispatcher, _| dispatcher.handle_rename_route(&name, new_name))
            .await?;
        Ok(Response::new(messages::route(&route)))
    }

    async fn delete_route(
        &self,
        request: Request<DeleteRouteRequest>,
    ) -> Answer<DeleteRouteResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.forget(
            self.fleet.change(move |dispatcher, _| dispatcher.handle_delete_route(&name)).await?,
        );
        Ok(Response::new(DeleteRouteResponse {}))
    }

    async fn export_route(
        &self,
        request: Request<ExportRouteRequest>,
    ) -> Answer<Self::ExportRouteStream> {
        let name = parse(&request.get_ref().name, "name")?;
        let route = self
            .fleet
            .read(move |dispatcher| dispatcher.state().site.route(&name).map(messages::route));
        let v1::Route { route_id, name, from, to, .. } = route.await?;
        let chunks = self
            .memory
            .clone()
            .get_route(GetRouteRequest { route_id })
            .await
            .map_err(from_memory)?;
        let mut label = Some(RouteLabel { name, from, to, replace: false });
        let part = move |chunk: Result<_, _>| {
            Ok(RoutePart { label: label.take(), chunk: Some(chunk.map_err(from_memory)?) })
        };
        Ok(Response::new(Box::pin(chunks.into_inner().map(part))))
    }

    async fn import_route(&self, request: Request<Streaming<RoutePart>>) -> Answer<v1::Route> {
        let mut parts = request.into_inner();
        let RoutePart { label, chunk } = parts.message().await?.unwrap_or_default();
        let (draft, replace) = self.draft(label.unwrap_or_default()).await?;
        let mut first = chunk.unwrap_or_default();
        first.header.iter_mut().for_each(|header| header.route_id = draft.id.to_string());
        // If the caller's stream breaks, the memory server finds views missing and stores nothing.
        let chunks = tokio_stream::once(first).chain(parts.map_while(|part| part.ok()?.chunk));
        let stored = self.memory.clone().put_route(chunks).await.map_err(from_memory)?.into_inner();
        let route = Route { length_m: stored.length_m, view_count: stored.view_count, ..draft };
        let imported = messages::route(&route);
        self.enter(route, replace).await.map(|()| Response::new(imported))
    }
}

impl Service {
    /// A label without a goal is a loop's, if the robot has seen that it is back at the start.
    async fn with_goal(&self, label: RouteLabel, robot: Name) -> Result<RouteLabel, Status> {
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

    /// A route with a new id and no views yet, if one may be saved under this label.
    async fn draft(&self, label: RouteLabel) -> Result<(Route, bool), Status> {
        let (from, to): (Name, Name) = (parse(&label.from, "from")?, parse(&label.to, "to")?);
        let usual = || {
            Route::usual_name(&from, &to)
                .map_err(|error| Status::invalid_argument(format!("name: {error}")))
        };
        let name = if label.name.is_empty() { usual()? } else { parse(&label.name, "name")? };
        let id = RouteId(getrandom::u64().map_err(|error| Status::internal(error.to_string()))?);
        let route = Route { id, name, from, to, length_m: 0.0, view_count: 0 };
        let checked = self.fleet.read(move |dispatcher| {
            dispatcher.check_route_name(&route.name, label.replace).map(|_| route)
        });
        Ok((checked.await?, label.replace))
    }

    /// Adds a route whose views are stored already, so that the site never lists one without them.
    async fn enter(&self, route: Route, replace: bool) -> Result<(), Status> {
        let id = route.id;
        match self
            .fleet
            .change(move |dispatcher, _| Ok(dispatcher.handle_save_route(route, replace)))
            .await?
        {
            Ok(replaced) => replaced.into_iter().for_each(|old| self.forget(old)),
            Err(refusal) => {
                self.forget(id);
                return Err(messages::refused(refusal));
            }
        }
        Ok(())
    }

    /// Has the memory server drop views that no route uses, however long it is away.
    fn forget(&self, id: RouteId) {
        let (mut memory, stop) = (self.memory.clone(), self.fleet.stop.clone());
        tokio::spawn(stop.run_until_cancelled_owned(async move {
            while let Err(failure) =
                memory.forget_route(ForgetRouteRequest { route_id: id.to_string() }).await
            {
                tracing::debug!(
                    "cannot drop the views of route {id} yet: {}",
                    wire::explain(&failure)
                );
                tokio::time::sleep(FORGET_RETRY).await;
            }
        }));
    }
}

/// The memory server's refusal, worded so that the caller does not take it for the coordinator's.
fn from_memory(failure: Status) -> Status {
    let code =
        if failure.code() == Code::Unauthenticated { Code::Internal } else { failure.code() };
    Status::new(code, format!("the memory server: {}", wire::explain(&failure)))
}
