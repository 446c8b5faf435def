//! The way down to one connected robot.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;

use model::{Name, Plan, Report};
use proto::v1::call::Action;
use proto::v1::to_robot::Message;
use proto::v1::{Assignment, Call, FromRobot, Reply, ToRobot};
use tokio::sync::{mpsc, oneshot, watch};
use tonic::{Status, Streaming};
use wire::{FromWire, ToWire};

use crate::fleet::{Fleet, stopping};

/// The most calls that may be on their way to one robot.
const QUEUE_LEN: usize = 64;

type Pending = (Action, oneshot::Sender<Reply>);

/// The end that the rest of the coordinator holds.
#[derive(Clone)]
pub(crate) struct Link {
    plan: watch::Sender<Option<Plan>>,
    calls: mpsc::Sender<Pending>,
}

/// The end that serves the robot's stream.
pub(crate) struct Conversation {
    plan: watch::Receiver<Option<Plan>>,
    calls: mpsc::Receiver<Pending>,
}

impl Link {
    pub(crate) fn new() -> (Self, Conversation) {
        let (plan, mut plans) = watch::channel(None);
        // Even having no plan is news to a robot that has just connected.
        plans.mark_changed();
        let (calls, queue) = mpsc::channel(QUEUE_LEN);
        (Self { plan, calls }, Conversation { plan: plans, calls: queue })
    }

    /// Sets the plan that the robot should have.
    pub(crate) fn assign(&self, plan: Option<&Plan>) {
        if self.plan.borrow().as_ref() != plan {
            self.plan.send_replace(plan.cloned());
        }
    }

    /// Has the robot do something. By the time of the answer, the dispatcher has the report that came
    /// with it.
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

impl Conversation {
    /// Passes messages both ways until the link breaks or the coordinator stops.
    pub(crate) async fn hold(
        mut self,
        fleet: &Arc<Fleet>,
        name: &Name,
        mut up: Streaming<FromRobot>,
        down: &mpsc::Sender<Result<ToRobot, Status>>,
    ) -> Result<Infallible, Status> {
        let closed = || Status::unavailable("the robot closed the link");
        let mut unanswered: HashMap<u64, oneshot::Sender<Reply>> = HashMap::new();
        let mut last_call = 0;
        loop {
            let message = tokio::select! {
                () = fleet.stop.cancelled() => return Err(stopping()),
                Ok(()) = self.plan.changed() => {
                    Message::Assignment(Assignment { plan: self.plan.borrow().as_ref().map(ToWire::to_wire) })
                }
                Some((action, answer)) = self.calls.recv() => {
                    last_call += 1;
                    unanswered.retain(|_, waiting| !waiting.is_closed());
                    unanswered.insert(last_call, answer);
                    Message::Call(Call { id: last_call, action: Some(action) })
                }
                message = up.message() => {
                    let FromRobot { report, reply, .. } = message?.ok_or_else(closed)?;
                    let (name, report) = (name.clone(), Report::required(report, "report")?);
                    fleet.change(move |dispatcher, now| {
                        dispatcher.handle_report(now, &name, report);
                        Ok(())
                    }).await?;
                    if let Some(reply) = reply && let Some(answer) = unanswered.remove(&reply.call_id) {
                        _ = answer.send(reply);
                    }
                    continue;
                }
            };
            down.send(Ok(ToRobot { message: Some(message) })).await.map_err(|_| closed())?;
        }
    }
}
