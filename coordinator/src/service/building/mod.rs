//! Floors, doors, lifts and the alarm, as operators see them.

mod settings;

use std::collections::BTreeSet;

use access::Role;
use dispatch::{Dispatcher, DoorMark, Refusal};
use model::{Name, Order};
use proto::v1::building_server::Building;
use proto::v1::{
    Alarm, AlarmInput, CallLiftRequest, ClearAlarmRequest, ClearAlarmResponse, ConfirmDoorRequest,
    DeleteAlarmInputRequest, DeleteAlarmInputResponse, DeleteDoorRequest, DeleteDoorResponse,
    DeleteFloorRequest, DeleteFloorResponse, DeleteLiftRequest, DeleteLiftResponse, Door, Floor,
    Lift, ListAlarmInputsRequest, ListAlarmInputsResponse, ListDoorsRequest, ListDoorsResponse,
    ListFloorsRequest, ListFloorsResponse, ListLiftsRequest, ListLiftsResponse, MarkDoorRequest,
    MarkDoorResponse, OpenDoorRequest, SetAlarmInputRequest, SetDoorRequest, SetFloorRequest,
    SetLiftRequest, StartAlarmRequest,
};
use tonic::{Request, Response, Status};
use wire::convert::{finite_optional, parse, parse_all, parse_optional};

use self::settings::{DoorChange, InputChange, LiftChange};
use super::{Answer, Service};
use crate::guard::Credential;
use crate::messages;

#[tonic::async_trait]
impl Building for Service {
    async fn list_floors(&self, _: Request<ListFloorsRequest>) -> Answer<ListFloorsResponse> {
        let floors = self.fleet.read(|dispatcher| Ok(messages::floors(dispatcher))).await?;
        Ok(Response::new(ListFloorsResponse { floors }))
    }

    async fn set_floor(&self, request: Request<SetFloorRequest>) -> Answer<Floor> {
        let name = parse(&request.get_ref().name, "name")?;
        let elevation_m = finite_optional(request.get_ref().elevation_m, "elevation_m")?;
        self.keep_floor(name, elevation_m).await.map(Response::new)
    }

    async fn delete_floor(
        &self,
        request: Request<DeleteFloorRequest>,
    ) -> Answer<DeleteFloorResponse> {
        self.drop_floor(parse(&request.get_ref().name, "name")?).await?;
        Ok(Response::new(DeleteFloorResponse {}))
    }

    async fn list_doors(&self, request: Request<ListDoorsRequest>) -> Answer<ListDoorsResponse> {
        let viewer = Viewer::of(&request)?;
        let doors = self.fleet.read(move |dispatcher| {
            let names = dispatcher.state().site.building.doors.keys();
            names.map(|name| viewer.door(dispatcher, name)).collect()
        });
        Ok(Response::new(ListDoorsResponse { doors: doors.await? }))
    }

    async fn set_door(&self, request: Request<SetDoorRequest>) -> Answer<Door> {
        let (viewer, change) = (Viewer::of(&request)?, DoorChange::new(request.into_inner())?);
        let name = self.fleet.edit_site(|editor| change.apply(editor)).await?;
        self.fleet.read(move |dispatcher| viewer.door(dispatcher, &name)).await.map(Response::new)
    }

    async fn delete_door(&self, request: Request<DeleteDoorRequest>) -> Answer<DeleteDoorResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.fleet.edit_site(|editor| editor.building().delete_door(name)).await?;
        Ok(Response::new(DeleteDoorResponse {}))
    }

    async fn open_door(&self, request: Request<OpenDoorRequest>) -> Answer<Door> {
        let name = parse(&request.get_ref().name, "name")?;
        let open = self.fleet.change_and_read(
            |dispatcher, now| dispatcher.handle_open_door(now, &name).map(|()| name),
            |dispatcher, name| messages::door(dispatcher, &name),
        );
        open.await.map(Response::new)
    }

    async fn confirm_door(&self, request: Request<ConfirmDoorRequest>) -> Answer<Door> {
        let name = parse(&request.get_ref().name, "name")?;
        let confirm = self.fleet.change_and_read(
            |dispatcher, now| dispatcher.handle_confirm_door(now, &name).map(|()| name),
            |dispatcher, name| messages::door(dispatcher, &name),
        );
        confirm.await.map(Response::new)
    }

    async fn mark_door(&self, request: Request<MarkDoorRequest>) -> Answer<MarkDoorResponse> {
        let credential = Credential::of(&request)?;
        let MarkDoorRequest { robot, door, manual } = request.into_inner();
        let (robot, door): (Name, _) = (parse(&robot, "robot")?, parse(&door, "door")?);
        self.fleet.link(robot.clone()).await?;
        self.check_order(&credential, robot.clone(), Order::StartTeaching).await?;
        let mark = self.fleet.change(move |dispatcher, _| {
            let Some(along_m) = dispatcher.report(&robot).and_then(|report| report.taught_m) else {
                return Ok(Err(Status::failed_precondition(format!(
                    "\"{robot}\" is not being taught\nhelp: begin with `cicerone teach start`"
                ))));
            };
            let mark = DoorMark { door, along_m, is_manual: manual };
            dispatcher.handle_door_mark(&robot, Some(mark)).map(|()| Ok(along_m))
        });
        Ok(Response::new(MarkDoorResponse { along_m: mark.await?? }))
    }

    async fn list_lifts(&self, request: Request<ListLiftsRequest>) -> Answer<ListLiftsResponse> {
        let viewer = Viewer::of(&request)?;
        let lifts = self.fleet.read(move |dispatcher| {
            let names = dispatcher.state().site.building.lifts.keys();
            names.map(|name| viewer.lift(dispatcher, name)).collect()
        });
        Ok(Response::new(ListLiftsResponse { lifts: lifts.await? }))
    }

    async fn set_lift(&self, request: Request<SetLiftRequest>) -> Answer<Lift> {
        let (viewer, change) = (Viewer::of(&request)?, LiftChange::new(request.into_inner())?);
        let name = self.fleet.edit_site(|editor| change.apply(editor)).await?;
        self.fleet.read(move |dispatcher| viewer.lift(dispatcher, &name)).await.map(Response::new)
    }

    async fn delete_lift(&self, request: Request<DeleteLiftRequest>) -> Answer<DeleteLiftResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.fleet.edit_site(|editor| editor.building().delete_lift(name)).await?;
        Ok(Response::new(DeleteLiftResponse {}))
    }

    async fn call_lift(&self, request: Request<CallLiftRequest>) -> Answer<Lift> {
        let name = parse(&request.get_ref().name, "name")?;
        let floor = parse_optional(request.get_ref().floor.as_deref(), "floor")?;
        let call = self.fleet.change_and_read(
            |dispatcher, now| dispatcher.handle_call_lift(now, &name, floor).map(|()| name),
            |dispatcher, name| messages::lift(dispatcher, &name),
        );
        call.await.map(Response::new)
    }

    async fn list_alarm_inputs(
        &self,
        request: Request<ListAlarmInputsRequest>,
    ) -> Answer<ListAlarmInputsResponse> {
        let viewer = Viewer::of(&request)?;
        let inputs = self.fleet.read(move |dispatcher| {
            let names = dispatcher.state().site.building.alarm_inputs.keys();
            names.map(|name| viewer.alarm_input(dispatcher, name)).collect()
        });
        Ok(Response::new(ListAlarmInputsResponse { inputs: inputs.await? }))
    }

    async fn set_alarm_input(&self, request: Request<SetAlarmInputRequest>) -> Answer<AlarmInput> {
        let (viewer, change) = (Viewer::of(&request)?, InputChange::new(request.into_inner())?);
        let name = self.fleet.edit_site(|editor| change.apply(editor)).await?;
        let show = self.fleet.read(move |dispatcher| viewer.alarm_input(dispatcher, &name));
        show.await.map(Response::new)
    }

    async fn delete_alarm_input(
        &self,
        request: Request<DeleteAlarmInputRequest>,
    ) -> Answer<DeleteAlarmInputResponse> {
        let name = parse(&request.get_ref().name, "name")?;
        self.fleet.edit_site(|editor| editor.building().delete_alarm_input(name)).await?;
        Ok(Response::new(DeleteAlarmInputResponse {}))
    }

    async fn start_alarm(&self, request: Request<StartAlarmRequest>) -> Answer<Alarm> {
        let by = Credential::of(&request)?.caller.name;
        let floors = parse_all(&request.get_ref().floors, "floors")?;
        let start = self.fleet.change_and_read(
            |dispatcher, now| dispatcher.handle_start_alarm(now, by, floors),
            |dispatcher, ()| Ok(messages::alarm(dispatcher).unwrap_or_default()),
        );
        start.await.map(Response::new)
    }

    async fn clear_alarm(&self, request: Request<ClearAlarmRequest>) -> Answer<ClearAlarmResponse> {
        let floors: BTreeSet<Name> = parse_all(&request.get_ref().floors, "floors")?;
        let clear = self.fleet.change_and_read(
            move |dispatcher, now| dispatcher.handle_clear_alarm(now, &floors),
            |dispatcher, ()| Ok(ClearAlarmResponse { alarm: messages::alarm(dispatcher) }),
        );
        clear.await.map(Response::new)
    }
}

/// Shows devices to one caller. An adapter's settings may hold secrets, so only administrators get those.
#[derive(Clone, Copy)]
struct Viewer {
    is_administrator: bool,
}

impl Viewer {
    fn of<T>(request: &Request<T>) -> Result<Self, Status> {
        Ok(Self { is_administrator: Credential::of(request)?.caller.role == Role::Administrator })
    }

    fn door(self, dispatcher: &Dispatcher, name: &Name) -> Result<Door, Refusal> {
        let adapter = self.reveal(&dispatcher.state().door(name)?.adapter);
        Ok(Door { adapter, ..messages::door(dispatcher, name)? })
    }

    fn lift(self, dispatcher: &Dispatcher, name: &Name) -> Result<Lift, Refusal> {
        let adapter = self.reveal(&dispatcher.state().lift(name)?.adapter);
        Ok(Lift { adapter, ..messages::lift(dispatcher, name)? })
    }

    fn alarm_input(self, dispatcher: &Dispatcher, name: &Name) -> Result<AlarmInput, Refusal> {
        let input = dispatcher.state().site.building.alarm_inputs.get(name);
        let input = input.ok_or_else(|| Refusal::UnknownAlarmInput(name.clone()))?;
        let adapter = self.reveal(&input.adapter);
        Ok(AlarmInput { adapter, ..messages::alarm_input(dispatcher, name, input) })
    }

    fn reveal(self, adapter: &Option<String>) -> Option<String> {
        adapter.clone().filter(|_| self.is_administrator)
    }
}
