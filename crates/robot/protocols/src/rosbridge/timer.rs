//! The round trips of one connection: WebSocket pings, which every server answers, and requests for the robot's time.

use std::time::Duration;

use ros::Field;
use ros::messages::{Header, Time};
use serde_json::{Value, json};

use crate::age::{PROBE_PERIOD, Requests};
use crate::pace::Interval;
use crate::{Action, Output};

const GET_TIME: &str = "/rosapi/get_time";
/// A call costs the robot a thread and a service client, so calls are rarer than pings.
const CALL_PERIOD: Duration = Duration::from_millis(500);
/// The server logs each call that fails, and keeps a thread for each that hangs.
const FAILING_CALL_PERIOD: Duration = Duration::from_secs(30);
/// Ten seconds' worth of calls, and of pings.
const MAX_UNANSWERED_CALLS: usize = 20;
const MAX_IGNORED_PINGS: usize = 50;

#[derive(Debug, Default)]
pub(super) struct Timer {
    count: u32,
    pings: Requests<u32>,
    pinging: Interval,
    calls: Requests<u32>,
    calling: Interval,
    has_failed: bool,
}

impl Timer {
    fn is_ignored(&self) -> bool {
        self.pings.round_trip().is_none() && self.pings.unanswered() >= MAX_IGNORED_PINGS
    }

    pub(super) fn ping(&mut self, now: Duration, out: &mut Output) {
        if !self.is_ignored() && self.pinging.is_over(now, PROBE_PERIOD) {
            self.count = self.count.wrapping_add(1);
            self.pings.sent(now, self.count);
            out.actions.push(Action::Ping(self.count));
        }
    }

    pub(super) fn handle_pong(&mut self, now: Duration, number: u32) {
        self.pings.answered(now, &number);
    }

    /// The connection's delay, as pings show it.
    pub(super) fn delay(&self, now: Duration) -> Duration {
        if self.is_ignored() { Duration::ZERO } else { self.pings.delay(now) }
    }

    pub(super) fn ask_the_time(&mut self, now: Duration, out: &mut Output) {
        let is_failing = self.has_failed || self.calls.unanswered() >= MAX_UNANSWERED_CALLS;
        if self.calling.is_over(now, if is_failing { FAILING_CALL_PERIOD } else { CALL_PERIOD }) {
            self.count = self.count.wrapping_add(1);
            self.calls.sent(now, self.count);
            let id = self.count.to_string();
            let call = json!({ "op": "call_service", "id": id, "service": GET_TIME, "args": {} });
            out.send(call.to_string());
        }
    }

    /// The round trip of a `service_response`, and the time that it tells.
    pub(super) fn handle_response(
        &mut self,
        now: Duration,
        response: &Value,
    ) -> Option<(Duration, Duration)> {
        let round_trip = self.calls.answered(now, &response["id"].as_str()?.parse().ok()?)?;
        let stamp = Time::from_json(&response["values"]["time"]);
        let time = stamp.and_then(|stamp| Header { stamp, ..Header::default() }.time());
        self.has_failed = time.is_none();
        Some((round_trip, time?))
    }
}
