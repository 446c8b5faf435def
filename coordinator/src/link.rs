//! The way down to one connected robot.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use model::{Activity, Assignment, Grant, Name, Order, Plan, Report};
use proto::v1::call::Action;
use proto::v1::to_robot::Message;
use proto::v1::{self, Call, FromRobot, Reply, ToRobot};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{Instant, sleep_until};
use tonic::{Status, Streaming};
use wire::{FromWire, ToWire};

use crate::fleet::{Fleet, Word};

/// The most calls that may be on their way to one robot.
const QUEUE_LEN: usize = 64;

/// An assignment that has not changed is repeated this often.
const REPEAT: Duration = Duration::from_secs(1);

/// A robot that the site's stop holds is told so this often, until it says that it is stopped.
const STOP_REPEAT: Duration = Duration::from_millis(200);

/// An assignment, and the context of the trace that its plan is part of.
type Traced = (Assignment, Option<String>);
type Pending = (Action, oneshot::Sender<Reply>);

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
            Self { assignment, heard, calls, stops: watch::Sender::new(()) },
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

impl Conversation {
    /// Passes messages both ways until the link breaks. It never waits for the dispatcher.
    pub(crate) async fn hold(
        mut self,
        fleet: &Arc<Fleet>,
        name: &Name,
        mut up: Streaming<FromRobot>,
        down: &mpsc::Sender<Result<ToRobot, Status>>,
    ) -> Result<Infallible, Status> {
        let closed = || Status::unavailable("the robot closed the link");
        let (mut calls, mut site_stop) = (Calls::default(), fleet.site_stop());
        let (mut repeat_at, mut stop_at, mut is_latched) = (Instant::now(), Instant::now(), false);
        loop {
            let is_held =
                site_stop.borrow_and_update().as_ref().is_some_and(|stop| stop.holds(name));
            // A robot that should be stopped is told nothing else of where to drive.
            let is_owed_a_stop = is_held && !is_latched;
            let message = tokio::select! {
                biased;
                Ok(()) = site_stop.changed() => continue,
                () = sleep_until(stop_at), if is_owed_a_stop => {
                    stop_at = Instant::now() + STOP_REPEAT;
                    calls.begin((stop(), oneshot::channel().0))
                }
                Some(call) = self.calls.recv() => calls.begin(call),
                () = sleep_until(repeat_at), if !is_owed_a_stop => self.latest(&mut repeat_at),
                Ok(()) = self.assignment.changed(), if !is_owed_a_stop => self.latest(&mut repeat_at),
                message = up.message() => {
                    let FromRobot { report, reply, camera_calibrated, .. } = message?.ok_or_else(closed)?;
                    let report = Report::required(report, "report")?;
                    is_latched = report.activity == Activity::Stopped;
                    fleet.post(name.clone(), Word { report, is_camera_calibrated: camera_calibrated });
                    self.heard.send_replace(());
                    reply.into_iter().for_each(|reply| calls.end(reply, fleet));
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

pub(crate) fn stop() -> Action {
    Action::Order(Order::Stop.to_wire())
}

/// The calls that a robot has yet to answer, by id.
#[derive(Default)]
struct Calls {
    last_id: u64,
    unanswered: HashMap<u64, oneshot::Sender<Reply>>,
}

impl Calls {
    fn begin(&mut self, (action, answer): Pending) -> Message {
        self.last_id += 1;
        self.unanswered.retain(|_, waiting| !waiting.is_closed());
        self.unanswered.insert(self.last_id, answer);
        Message::Call(Call { id: self.last_id, action: Some(action) })
    }

    fn end(&mut self, reply: Reply, fleet: &Fleet) {
        if reply.pictures.is_none() {
            fleet.hurry();
        }
        if let Some(answer) = self.unanswered.remove(&reply.call_id) {
            _ = answer.send(reply);
        }
    }
}
