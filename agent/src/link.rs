//! The link to the coordinator: reports up, plans and calls down.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use model::{Assignment, Profile};
use proto::v1::robot_link_client::RobotLinkClient;
use proto::v1::to_robot::Message;
use proto::v1::{Call, FromRobot, Reply, ToRobot};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;
use wire::{Connection, FromWire, ToWire};

use crate::outage::Outage;
use crate::pilot_handle::PilotHandle;
use crate::{Config, Error};

/// How often a report goes up while it holds no news. The coordinator takes silence for a broken link.
const REPORT_PERIOD: Duration = Duration::from_millis(200);

/// Connects, and reconnects for ever. Returns only if the coordinator will not have this robot.
pub(crate) async fn keep_up(config: &Config, handle: &Arc<impl PilotHandle>) -> Error {
    let mut client = RobotLinkClient::new(config.coordinator.connection(&config.token));
    let mut outage = Outage::new("coordinator", &config.coordinator);
    let mut latest_term = 0;
    loop {
        let Err(failure) = converse(&mut client, handle, &mut latest_term, &mut outage).await;
        handle.presence().is_linked.store(false, Ordering::Relaxed);
        if let Err(refusal) = outage.endure(&failure).await {
            return refusal;
        }
    }
}

async fn converse(
    client: &mut RobotLinkClient<Connection>,
    handle: &Arc<impl PilotHandle>,
    latest_term: &mut u64,
    outage: &mut Outage,
) -> Result<Infallible, Status> {
    let closed = || Status::unavailable("it closed the link");
    let robot = handle.presence();
    let mut reports = robot.reports.subscribe();
    let (up, stream) = mpsc::channel(16);
    let mut sent = (Instant::now(), reports.borrow_and_update().clone());
    let profile = handle.profile();
    let calibrated = || {
        handle.camera().filter(|_| profile.has(Profile::CAMERA)).map(|camera| camera.is_calibrated)
    };
    let hello = FromRobot {
        name: robot.name.to_string(),
        report: Some(sent.1.to_wire()),
        reply: None,
        profile: Some(profile.to_wire()),
        camera_calibrated: calibrated(),
    };
    up.send(hello).await.map_err(|_| closed())?;
    let mut down = client.connect(ReceiverStream::new(stream)).await?.into_inner();
    outage.end();
    robot.is_linked.store(true, Ordering::Relaxed);

    let mut calls = JoinSet::new();
    loop {
        let reply = tokio::select! {
            message = down.message() => {
                let ToRobot { message, term } = message?.ok_or_else(closed)?;
                if !wire::admits_term(latest_term, term) {
                    return Err(Status::unavailable("another coordinator has taken over from it"));
                }
                match message {
                    Some(Message::Assignment(mut assignment)) => {
                        let traceparent = assignment.traceparent.take();
                        let assignment = Assignment::from_wire(assignment)?;
                        let plan = assignment.plan.as_ref();
                        robot.plan_span.handle_assignment(&robot.name, plan, traceparent.as_deref());
                        handle.handle_assignment(assignment);
                    }
                    Some(Message::Call(call)) => _ = calls.spawn(answer(handle.clone(), call)),
                    None => {}
                }
                None
            }
            Some(Ok(reply)) = calls.join_next() => Some(reply),
            _ = reports.changed() => None,
            () = tokio::time::sleep_until(sent.0 + REPORT_PERIOD) => None,
        };
        let report = reports.borrow_and_update().clone();
        robot.plan_span.handle_report(&report);
        if reply.is_some() || report.is_news_since(&sent.1) || sent.0.elapsed() >= REPORT_PERIOD {
            let message = FromRobot {
                report: Some(report.to_wire()),
                reply,
                camera_calibrated: calibrated(),
                ..FromRobot::default()
            };
            up.send(message).await.map_err(|_| closed())?;
            sent = (Instant::now(), report);
        }
    }
}

async fn answer(handle: Arc<impl PilotHandle>, call: Call) -> Reply {
    let reply = match call.action {
        Some(action) => handle.answer(action).await,
        None => Err(Status::unimplemented("this agent is too old for the call")),
    };
    let reply = reply
        .unwrap_or_else(|status| Reply { refusal: wire::explain(&status), ..Reply::default() });
    Reply { call_id: call.id, ..reply }
}
