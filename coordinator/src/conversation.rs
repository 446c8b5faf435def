//! Serving one robot's stream: its reports go up to the fleet, and its assignment and calls go down.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use model::{Activity, Name, Report};
use proto::v1::to_robot::Message;
use proto::v1::{self, Call, FromRobot, Reply, ToRobot};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};
use tonic::{Status, Streaming};
use wire::{FromWire, ToWire};

use crate::fleet::{Fleet, Word};
use crate::link::{Pending, REPEAT, RobotEnd, stop};

/// A robot that the site's stop holds is told so this often, until it says that it is stopped.
const STOP_REPEAT: Duration = Duration::from_millis(200);

/// A channel sets room aside for 32 messages at once, which unboxed would be 20 kB for each robot.
pub(crate) type Downward = Box<Result<ToRobot, Status>>;

/// Passes messages both ways until the link breaks. It never waits for the dispatcher.
pub(crate) async fn hold(
    mut end: RobotEnd,
    fleet: &Arc<Fleet>,
    name: &Name,
    mut up: Streaming<FromRobot>,
    down: &mpsc::Sender<Downward>,
) -> Result<Infallible, Status> {
    let closed = || Status::unavailable("the robot closed the link");
    let (mut calls, mut site_stop) = (Calls::default(), fleet.site_stop());
    let (mut repeat_at, mut stop_at, mut is_latched) = (Instant::now(), Instant::now(), false);
    loop {
        let is_held = site_stop.borrow_and_update().as_ref().is_some_and(|stop| stop.holds(name));
        // A robot that should be stopped is told nothing else of where to drive.
        let is_owed_a_stop = is_held && !is_latched;
        let message = tokio::select! {
            biased;
            Ok(()) = site_stop.changed() => continue,
            () = sleep_until(stop_at), if is_owed_a_stop => {
                stop_at = Instant::now() + STOP_REPEAT;
                calls.begin((stop(), oneshot::channel().0))
            }
            Some(call) = end.calls.recv() => calls.begin(call),
            () = sleep_until(repeat_at), if !is_owed_a_stop => latest(&mut end, &mut repeat_at),
            Ok(()) = end.assignment.changed(), if !is_owed_a_stop => latest(&mut end, &mut repeat_at),
            message = up.message() => {
                let FromRobot { report, reply, camera_calibrated, .. } = message?.ok_or_else(closed)?;
                let report = Report::required(report, "report")?;
                is_latched = report.activity == Activity::Stopped;
                fleet.post(name.clone(), Word { report, is_camera_calibrated: camera_calibrated });
                end.heard.send_replace(());
                reply.into_iter().for_each(|reply| calls.end(reply, fleet));
                continue;
            }
        };
        down.send(Box::new(Ok(ToRobot { message: Some(message), term: fleet.term })))
            .await
            .map_err(|_| closed())?;
    }
}

fn latest(end: &mut RobotEnd, repeat_at: &mut Instant) -> Message {
    *repeat_at = Instant::now() + REPEAT;
    let (assignment, traceparent) = &*end.assignment.borrow_and_update();
    Message::Assignment(v1::Assignment { traceparent: traceparent.clone(), ..assignment.to_wire() })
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
