//! Speaks for a simulation's doors and lifts through the service `Devices`, as an outside program would for real ones.

use std::time::Duration;

use model::{DoorState, LiftCall, LiftReport, Name};
use proto::v1::{ReportDoorRequest, ReportLiftRequest};
use sim::{Devices, World};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tonic::Status;
use wire::{FromWire, ToWire};

use crate::client::Client;

/// Only an answer says what a device is to do, and the world may run many times faster than the coordinator's clock.
const REPORT_EVERY: Duration = Duration::from_millis(100);
/// The coordinator believes a report for no longer than this.
const PATIENCE: Duration = Duration::from_secs(3);

/// Reports each device from a task of its own, so that the world never waits for the coordinator.
pub(crate) struct DeviceLink {
    doors: Vec<Line<DoorState, bool>>,
    lifts: Vec<Line<LiftReport, Option<LiftCall>>>,
    /// They end when the link is dropped.
    tasks: JoinSet<()>,
}

/// What one device says, and the coordinator's last answer.
struct Line<Report, Wish> {
    name: Name,
    report: watch::Sender<Option<Report>>,
    /// `None` while no answer comes, so that the device's hold runs out.
    wish: watch::Receiver<Option<Wish>>,
}

impl DeviceLink {
    /// A device that the site does not have, or that has an adapter, is asked for nothing.
    pub(crate) fn new(client: &Client, world: &World) -> Self {
        let mut link = Self { doors: Vec::new(), lifts: Vec::new(), tasks: JoinSet::new() };
        for door in &world.moving_doors {
            let (devices, name) = (client.devices.clone(), door.name.to_string());
            link.doors.push(Line::new(&door.name, &mut link.tasks, move |state: DoorState| {
                let (mut devices, name, state) = (devices.clone(), name.clone(), state.to_wire());
                let request = ReportDoorRequest { name, state: state.into(), problem: None };
                async move { Ok(devices.report_door(request).await?.get_ref().open) }
            }));
        }
        for lift in &world.lifts {
            let (devices, name) = (client.devices.clone(), lift.name.to_string());
            link.lifts.push(Line::new(&lift.name, &mut link.tasks, move |report: LiftReport| {
                let (mut devices, name) = (devices.clone(), name.clone());
                let request = ReportLiftRequest { name, report: Some(report.to_wire()), problem: None };
                async move { LiftCall::optional(devices.report_lift(request).await?.into_inner().call) }
            }));
        }
        link
    }

    /// Passes on what the devices say, and what they are asked for. Call it after each step of the world.
    pub(crate) fn exchange(&self, devices: &mut Devices) {
        for line in &self.doors {
            if let Some(is_wanted) = line.exchange(devices.door(&line.name)) {
                devices.want_door(&line.name, is_wanted);
            }
        }
        for line in &self.lifts {
            if let Some(call) = line.exchange(devices.lift(&line.name)) {
                devices.call_lift(&line.name, call.as_ref());
            }
        }
    }
}

impl<Report, Wish> Line<Report, Wish>
where
    Report: Clone + PartialEq + Send + Sync + 'static,
    Wish: Clone + Send + Sync + 'static,
{
    fn new<Answer: Future<Output = Result<Wish, Status>> + Send>(
        name: &Name,
        tasks: &mut JoinSet<()>,
        tell: impl Fn(Report) -> Answer + Send + 'static,
    ) -> Self {
        let ((report, mut reports), (wishes, wish)) = (watch::channel(None), watch::channel(None));
        tasks.spawn(async move {
            loop {
                let latest = reports.borrow_and_update().clone();
                let answer = match latest.map(&tell) {
                    Some(answer) => timeout(PATIENCE, answer).await.ok().and_then(Result::ok),
                    None => None,
                };
                wishes.send_replace(answer);
                if let Ok(Err(_)) = timeout(REPORT_EVERY, reports.changed()).await {
                    return;
                }
            }
        });
        Self { name: name.clone(), report, wish }
    }

    fn exchange(&self, report: Option<Report>) -> Option<Wish> {
        self.report.send_if_modified(|old| std::mem::replace(old, report.clone()) != report);
        self.wish.borrow().clone()
    }
}
