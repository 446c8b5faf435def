//! The calls of `teaching.proto`.

use dispatch::{Dispatcher, Refusal};
use model::{Name, PlaceKind, RouteId};
use proto::v1::teaching_server::Teaching;
use proto::v1::{
    self, AcceptChangeRequest, AddWaysideRequest, GetHeldBackRequest, GetLessonRequest,
    GetRoutePicturesRequest, GetUpkeepRequest, HeldBack, Lesson, RestoreRouteRequest,
    RoutePictures, SetRenewalRequest, SetRenewalResponse, SpliceRouteRequest, Upkeep,
    route_pictures,
};
use tonic::{Request, Response, Status};
use wire::convert::parse;
use wire::route::{PackedRoute, unpack_picture};
use wire::{FromWire, ToWire};

use super::{Answer, Service};
use crate::guard::Credential;
use crate::{floors, messages};

const USUAL_PICTURES: u32 = 12;
const MAX_PICTURES: u32 = 100;

#[tonic::async_trait]
impl Teaching for Service {
    async fn get_lesson(&self, request: Request<GetLessonRequest>) -> Answer<Lesson> {
        let robot = parse(&request.get_ref().robot, "robot")?;
        let show = move |dispatcher: &Dispatcher| {
            let (lesson, report) = (dispatcher.lesson(&robot)?, dispatcher.report(&robot));
            let (frame, start) = lesson.start_in(dispatcher.network().layout()).unzip();
            Ok(Lesson {
                track: lesson
                    .track()
                    .iter()
                    .map(|pose| (start.unwrap_or_default() * *pose).to_wire())
                    .collect(),
                frame: frame.map(|frame| frame as u32),
                length_m: report.and_then(|report| report.taught_m).unwrap_or(0.0),
                picture_fault: report.and_then(|report| report.picture_fault).to_wire().into(),
            })
        };
        self.fleet.read(show).await.map(Response::new)
    }

    async fn get_held_back(&self, request: Request<GetHeldBackRequest>) -> Answer<HeldBack> {
        let held = self.held_back.lock().await.get(&Credential::of(&request)?.caller.name).cloned();
        held.map(Response::new)
            .ok_or_else(|| Status::not_found("your last route was not held back"))
    }

    async fn splice_route(&self, request: Request<SpliceRouteRequest>) -> Answer<v1::Route> {
        let SpliceRouteRequest { robot, route } = request.get_ref();
        let (robot, route) = (parse(robot, "robot")?, parse(route, "route")?);
        self.splice(&Credential::of(&request)?, robot, route).await.map(Response::new)
    }

    async fn add_wayside(&self, request: Request<AddWaysideRequest>) -> Answer<v1::Place> {
        let request = request.into_inner();
        let (route, place): (Name, Name) =
            (parse(&request.route, "route")?, parse(&request.place, "place")?);
        let kind = match request.kind() {
            v1::PlaceKind::Unspecified => PlaceKind::Stop,
            kind => PlaceKind::from_wire(kind)?,
        };
        let add = self.fleet.edit_site(move |editor| {
            editor.add_wayside(place.clone(), kind, &route, request.along_m)?;
            Ok(messages::place(&editor.state().site, &place))
        });
        add.await.map(Response::new)
    }

    async fn accept_change(&self, request: Request<AcceptChangeRequest>) -> Answer<v1::Route> {
        let id = request.get_ref().alert_id;
        let accept = move |dispatcher: &mut Dispatcher, _| dispatcher.handle_accept_change(id);
        self.fleet.change_and_read(accept, route_by_id).await.map(Response::new)
    }

    async fn get_upkeep(&self, request: Request<GetUpkeepRequest>) -> Answer<Upkeep> {
        let name = parse(&request.get_ref().route, "route")?;
        let show = move |dispatcher: &Dispatcher| {
            let state = dispatcher.state();
            Ok(messages::upkeep(state.upkeep_of(state.taught_route(&name)?.id)))
        };
        self.fleet.read(show).await.map(Response::new)
    }

    async fn restore_route(&self, request: Request<RestoreRouteRequest>) -> Answer<v1::Route> {
        let RestoreRouteRequest { route, version } = request.into_inner();
        self.restore_version(parse(&route, "route")?, version).await.map(Response::new)
    }

    async fn set_renewal(&self, request: Request<SetRenewalRequest>) -> Answer<SetRenewalResponse> {
        let (route, is_on) =
            (floors::given(&request.get_ref().route, "route")?, request.get_ref().on);
        self.fleet
            .change(move |dispatcher, _| dispatcher.handle_renewal(route.as_ref(), is_on))
            .await?;
        Ok(Response::new(SetRenewalResponse {}))
    }

    async fn get_route_pictures(
        &self,
        request: Request<GetRoutePicturesRequest>,
    ) -> Answer<RoutePictures> {
        let name = parse(&request.get_ref().route, "route")?;
        let count =
            Some(request.get_ref().count).filter(|count| *count > 0).unwrap_or(USUAL_PICTURES);
        if !(2..=MAX_PICTURES).contains(&count) {
            return Err(Status::invalid_argument(format!("count is from 2 to {MAX_PICTURES}")));
        }
        let id = self.fleet.read(move |it| Ok(it.state().taught_route(&name)?.id)).await?;
        let packed = self.download(id).await?;
        let pictures = wire::blocking(move || preview(&packed, count)).await?;
        Ok(Response::new(RoutePictures { pictures }))
    }
}

pub(super) fn route_by_id(dispatcher: &Dispatcher, id: RouteId) -> Result<v1::Route, Refusal> {
    Ok(messages::route(dispatcher.state(), &dispatcher.state().site.routes[&id]))
}

fn preview(route: &PackedRoute, count: u32) -> Result<Vec<route_pictures::Picture>, Status> {
    let poses = route.views.iter().map(|view| geometry::Pose::required(view.pose, "pose"));
    let along_m = layout::distances(poses.collect::<Result<Vec<_>, _>>()?.into_iter());
    let last = along_m.len() - 1;
    let view_at = |number: u32| {
        let wanted_m = along_m[last] * f64::from(number) / f64::from(count - 1);
        if number + 1 == count {
            last
        } else {
            along_m.partition_point(|it| *it < wanted_m).min(last)
        }
    };
    let mut views = Vec::from_iter((0..count).map(view_at));
    views.dedup();
    let picture = |view: usize| {
        let jpeg = formats::picture::to_jpeg(&unpack_picture(&route.views[view].picture)?);
        Ok(route_pictures::Picture {
            along_m: along_m[view],
            jpeg: jpeg.map_err(|why| Status::internal(why.to_string()))?,
        })
    };
    views.into_iter().map(picture).collect()
}
