//! Doors, lifts and alarm inputs that an outside program speaks for.

use std::collections::BTreeMap;

use dispatch::Refusal;
use model::{DoorState, LiftReport, Name};
use proto::v1::devices_server::Devices;
use proto::v1::{
    ReportAlarmRequest, ReportAlarmResponse, ReportDoorRequest, ReportDoorResponse,
    ReportLiftRequest, ReportLiftResponse,
};
use tonic::{Request, Response, Status};
use wire::convert::parse;
use wire::{FromWire, ToWire};

use super::{Answer, Service};
use crate::fleet::devices::{Wanted, Wish};
use crate::journal::stopping;
use crate::messages::refused;

#[tonic::async_trait]
impl Devices for Service {
    async fn report_door(&self, request: Request<ReportDoorRequest>) -> Answer<ReportDoorResponse> {
        let request = request.into_inner();
        let (name, state) = (parse(&request.name, "name")?, request.state());
        let open = self.wish_for(&name, |wanted| &wanted.doors, Refusal::UnknownDoor)?;
        let news = match request.problem {
            Some(problem) => Err(problem),
            None => Ok(DoorState::from_wire(state)?),
        };
        self.fleet.post_door(&name, news);
        Ok(Response::new(ReportDoorResponse { open }))
    }

    async fn report_lift(&self, request: Request<ReportLiftRequest>) -> Answer<ReportLiftResponse> {
        let ReportLiftRequest { name, report, problem } = request.into_inner();
        let name = parse(&name, "name")?;
        let call = self.wish_for(&name, |wanted| &wanted.lifts, Refusal::UnknownLift)?;
        let news = match problem {
            Some(problem) => Err(problem),
            None => Ok(LiftReport::required(report, "report")?),
        };
        self.fleet.post_lift(&name, news);
        Ok(Response::new(ReportLiftResponse { call: call.as_ref().map(ToWire::to_wire) }))
    }

    async fn report_alarm(
        &self,
        request: Request<ReportAlarmRequest>,
    ) -> Answer<ReportAlarmResponse> {
        let (name, is_on) = (parse(&request.get_ref().name, "name")?, request.get_ref().on);
        let is_in_alarm =
            self.wish_for(&name, |wanted| &wanted.alarm_inputs, Refusal::UnknownAlarmInput)?;
        self.fleet.post_alarm_input(&name, Ok(is_on));
        if is_on && !is_in_alarm {
            // Any change delivers the inbox first, and returns once what follows is on disk.
            self.fleet.tell(|_| ()).await?;
        }
        Ok(Response::new(ReportAlarmResponse {}))
    }
}

impl Service {
    /// What is wanted of a device, if an outside program may speak for it.
    fn wish_for<T: Clone>(
        &self,
        name: &Name,
        kind: fn(&Wanted) -> &BTreeMap<Name, Wish<T>>,
        unknown: fn(Name) -> Refusal,
    ) -> Result<T, Status> {
        if self.fleet.stop.is_cancelled() {
            return Err(stopping());
        }
        match kind(&self.fleet.wanted().borrow()).get(name) {
            None => Err(refused(unknown(name.clone()))),
            Some(Wish { adapter: Some(_), .. }) => Err(Status::failed_precondition(format!(
                "\"{name}\" has an adapter, which alone speaks for it\nhelp: remove that with --no-adapter"
            ))),
            Some(wish) => Ok(wish.state.clone()),
        }
    }
}
