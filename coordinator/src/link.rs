//! The way down to one connected robot.

use std::time::Duration;

use model::{Assignment, Grant, Order, Plan};
use proto::v1::Reply;
use proto::v1::call::Action;
use tokio::sync::{mpsc, oneshot, watch};
use tonic::Status;
use wire::ToWire;

/// The most calls that may be on their way to one robot.
const QUEUE_LEN: usize = 64;

/// An assignment that has not changed is repeated this often.
pub(crate) const REPEAT: Duration = Duration::from_secs(1);

/// An assignment, and the context of the trace that its plan is part of.
type Traced = (Assignment, Option<String>);
pub(crate) type Pending = (Action, oneshot::Sender<Reply>);

/// The end that the rest of the coordinator holds.
#[derive(Clone)]
pub(crate) struct Link {
    assignment: watch::Sender<Traced>,
    heard: watch::Receiver<()>,
    calls: mpsc::Sender<Pending>,
    /// Marked as changed by each order to stop.
    stops: watch::Sender<()>,
}

/// The end that serves the robot's stream.
pub(crate) struct RobotEnd {
    pub(crate) assignment: watch::Receiver<Traced>,
    pub(crate) heard: watch::Sender<()>,
    pub(crate) calls: mpsc::Receiver<Pending>,
}

impl Link {
    pub(crate) fn new() -> (Self, RobotEnd) {
        let (assignment, assignments) = watch::channel(Traced::default());
        let (hearing, heard) = watch::channel(());
        let (calls, queue) = mpsc::channel(QUEUE_LEN);
        (
            Self { assignment, heard, calls, stops: watch::Sender::new(()) },
            RobotEnd { assignment: assignments, heard: hearing, calls: queue },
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

    /// Tells of each order to stop from now on.
    pub(crate) fn stops(&self) -> watch::Receiver<()> {
        self.stops.subscribe()
    }

    /// Has the robot do something. Once an order is answered, the dispatcher knows the report that came
    /// with that before it is asked anything else.
    pub(crate) async fn call(&self, action: Action) -> Result<Reply, Status> {
        let broke = || Status::unavailable("the link to the robot broke, or is overloaded");
        let (answer, reply) = oneshot::channel();
        self.stops.send_if_modified(|()| action == stop());
        self.calls.try_send((action, answer)).map_err(|_| broke())?;
        match reply.await.map_err(|_| broke())? {
            reply if reply.refusal.is_empty() => Ok(reply),
            reply => Err(Status::failed_precondition(reply.refusal)),
        }
    }
}

pub(crate) fn stop() -> Action {
    Action::Order(Order::Stop.to_wire())
}
