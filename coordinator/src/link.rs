//! The way down to one connected robot.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use model::{Assignment, Grant, Name, Plan, Report};
use proto::v1::call::Action;
use proto::v1::to_robot::Message;
use proto::v1::{self, Call, FromRobot, Reply, ToRobot};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::Instant;
use tonic::{Status, Streaming};
use wire::{FromWire, ToWire};

use crate::fleet::Fleet;

/// The most calls that may be on their way to one robot.
const QUEUE_LEN: usize = 64;

/// An assignment that has not changed is repeated this often.
const REPEAT: Duration = Duration::from_secs(1);

/// An assignment, and the context of the trace that its plan is part of.
type Traced = (Assignment, Option<String>);
type Pending = (Action, oneshot::Sender<Reply>);

/// The end that the rest of the coordinator holds.
#[derive(Clone)]
pub(crate) struct Link {
    assignment: watch::Sender<Traced>,
    heard: watch::Receiver<()>,
    calls: mpsc::Sender<Pending>,
}

/// The end that serves the robot's stream.
pub(crate) struct Conversation {
    assignment: watch::Receiver<Traced>,
    heard: watch::Sender<()>,
    calls: mpsc::Receiver<Pending>,
}

impl Link {
    pub(crate) fn new() -> (Self, Conversation) {
        let (assignment, assignments) = watch::channel(Traced::default());
        let (hearing, heard) = watch::channel(());
        let (calls, queue) = mpsc::channel(QUEUE_LEN);
        (
            Self { assignment, heard, calls },
            Conversation { assignment: assignments, heard: hearing, calls: queue },
        )
    }

    /// Sets the plan and the grant that the robot should have.
    pub(crate) fn assign<'a>(
        &self,
        plan: Option<&Plan>,
        grant: Grant,
        traceparent: impl FnOnce() -> Option<&'a str>,
    ) {
        self.assignment.send_if_modified(|(known, trace)| {
            let is_new_plan = known.plan.as_ref().map(|plan| plan.id) != plan.map(|plan| plan.id);
            if is_new_plan {
                (known.plan, *trace) = (plan.cloned(), traceparent().map(str::to_owned));
            }
            std::mem::replace(&mut known.grant, grant) != known.grant || is_new_plan
        });
    }

    /// Whether the robot speaks within the time of several reports.
    pub(crate) async fn speaks(mut self) -> bool {
        self.heard.mark_unchanged();
        matches!(tokio::time::timeout(REPEAT, self.heard.changed()).await, Ok(Ok(())))
    }

    /// Has the robot do something. By the time that an order is answered, the dispatcher has the report
    /// that came with that.
    pub(crate) async fn call(&self, action: Action) -> Result<Reply, Status> {
        let broke = || Status::unavailable("the link to the robot broke, or is overloaded");
        let (answer, reply) = oneshot::channel();
        self.calls.try_send((action, answer)).map_err(|_| broke())?;
        match reply.await.map_err(|_| broke())? {
            reply if reply.refusal.is_empty() => Ok(reply),
            reply => Err(Status::failed_precondition(reply.refusal)),
        }
    }
}

/// Tells the dispatcher whether a connected robot's camera is calibrated.
pub(crate) async fn note_camera(
    fleet: &Arc<Fleet>,
    name: &Name,
    is_calibrated: bool,
) -> Result<(), Status> {
    let name = name.clone();
    fleet.change(move |dispatcher, _| dispatcher.handle_camera(&name, is_calibrated)).await
}

impl Conversation {
    /// Passes messages both ways until the link breaks.
    pub(crate) async fn hold(
        mut self,
        fleet: &Arc<Fleet>,
        name: &Name,
        mut up: Streaming<FromRobot>,
        down: &mpsc::Sender<Result<ToRobot, Status>>,
    ) -> Result<Infallible, Status> {
        let closed = || Status::unavailable("the robot closed the link");
        let mut unanswered: HashMap<u64, oneshot::Sender<Reply>> = HashMap::new();
        let (mut last_call, mut repeat_at, mut was_calibrated) = (0, Instant::now(), None);
        loop {
            let message = tokio::select! {
                () = tokio::time::sleep_until(repeat_at) => self.latest(&mut repeat_at),
                Ok(()) = self.assignment.changed() => self.latest(&mut repeat_at),
                Some((action, answer)) = self.calls.recv() => {
                    last_call += 1;
                    unanswered.retain(|_, waiting| !waiting.is_closed());
                    unanswered.insert(last_call, answer);
                    Message::Call(Call { id: last_call, action: Some(action) })
                }
                message = up.message() => {
                    let FromRobot { report, reply, camera_calibrated, .. } = message?.ok_or_else(closed)?;
                    fleet.post(name.clone(), Report::required(report, "report")?);
                    self.heard.send_replace(());
                    if let Some(is) = camera_calibrated && was_calibrated.replace(is) != Some(is) {
                        note_camera(fleet, name, is).await?;
                    }
                    if let Some(reply) = reply && let Some(answer) = unanswered.remove(&reply.call_id) {
                        if reply.pictures.is_none() {
                            fleet.change(|_, _| Ok(())).await?;
                        }
                        _ = answer.send(reply);
                    }
                    continue;
                }
            };
            down.send(Ok(ToRobot { message: Some(message), term: fleet.term }))
                .await
                .map_err(|_| closed())?;
        }
    }

    fn latest(&mut self, repeat_at: &mut Instant) -> Message {
        *repeat_at = Instant::now() + REPEAT;
        let (assignment, traceparent) = &*self.assignment.borrow_and_update();
        Message::Assignment(v1::Assignment {
            traceparent: traceparent.clone(),
            ..assignment.to_wire()
        })
    }
}
