//! What a ROS robot's stamps mean on this computer's clock.
//!
//! Best is a robot that tells its time, which dates every stamp. Otherwise a topic is as late as it has fallen behind
//! its own best, or behind the promptest of the others. That cannot tell a delay of them all from a clock that was set
//! back, or that runs slow. So once the robot is at rest it is forgiven, and the wheels' response decides.

use std::collections::BTreeMap;
use std::time::Duration;

use geometry::{Pose, Twist};

use crate::age::Response;

/// Stamps that are this many seconds behind others are by another clock, as a simulator's are.
const OTHER_CLOCK_S: f64 = 60.0;
/// Stamps this many seconds ahead of the robot's time are by another clock. A clock that jumps by more has stepped.
const STEP_S: f64 = 0.25;
/// The share by which a clock may run slow, as a simulator's does that only just keeps up.
const DRIFT: f64 = 0.03;
/// Each time that the wheels prove the clock to be slower, that share is doubled, up to this many times.
const MAX_DOUBLINGS: i32 = 4;
/// Drift is taken up as it arises, so a delay of more seconds than this is none.
const MAX_DRIFT_S: f64 = 0.5;
/// The robot's time and a topic's stamp say something of the present for this long.
const TOLD_LIFE: Duration = Duration::from_secs(3);
const STAMP_LIFE: Duration = Duration::from_secs(1);
/// Messages from before a step of the clock may keep coming for this long, and must not seem younger for it.
const STRAGGLING: Duration = Duration::from_secs(5);
/// Smaller delays hardly slow a robot, and are left to wear off as drift.
const FORGIVABLE: Duration = Duration::from_millis(250);
/// Wheels that respond with less delay than this rule out one that was too large to be drift.
const PROMPT: Duration = Duration::from_millis(150);
/// No age is given as more. Any that comes near it stops the robot.
const MAX_AGE_S: f64 = 3600.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Odometry,
    Ranges,
    /// They may be from another computer, so no other topic is measured against them.
    Pictures,
}

/// An offset is what must be added to a stamp to give this computer's time, in seconds.
#[derive(Debug, Clone, Copy)]
struct Told {
    came: Duration,
    round_trip: Duration,
    /// If the robot read its clock as soon as it was asked.
    least_offset_s: f64,
    /// The better offset of this answer and the one before. One slow call says nothing of the sensors.
    best_offset_s: f64,
    best_round_trip: Duration,
}

#[derive(Debug, Clone, Copy)]
struct Topic {
    role: Role,
    came: Duration,
    stamp_s: f64,
    offset_s: f64,
    is_by_told_time: bool,
}

impl Topic {
    /// The offset if its last message took no time.
    fn most_offset_s(&self) -> f64 {
        self.came.as_secs_f64() - self.stamp_s
    }

    fn age_s(&self) -> f64 {
        (self.most_offset_s() - self.offset_s).clamp(0.0, MAX_AGE_S)
    }

    fn shares_a_clock_with(&self, other: &Self) -> bool {
        (self.offset_s - other.offset_s).abs() < OTHER_CLOCK_S
    }
}

#[derive(Debug, Default)]
pub(super) struct RobotClock {
    told: Option<Told>,
    /// The offset before the clock was set back, and until when that holds.
    before_step: Option<(f64, Duration)>,
    topics: BTreeMap<String, Topic>,
    response: Response,
    late_since: Option<Duration>,
    /// Whether a delay has been put down to a slow clock, and the wheels have not been timed since.
    is_on_trial: bool,
    was_set_back: bool,
    doublings: i32,
}

impl RobotClock {
    /// Takes the robot's answer to a request for its time.
    pub(super) fn handle_told(&mut self, now: Duration, round_trip: Duration, time: Duration) {
        let most_offset_s = now.as_secs_f64() - time.as_secs_f64();
        let least_offset_s = most_offset_s - round_trip.as_secs_f64();
        let (mut best_offset_s, mut best_round_trip) = (least_offset_s, round_trip);
        if let Some(last) = self.told(now) {
            best_round_trip = round_trip.min(last.round_trip);
            if least_offset_s > last.least_offset_s + last.round_trip.as_secs_f64() + STEP_S {
                let offset_s = self.told_offset_s(now).unwrap_or(last.best_offset_s);
                self.before_step = Some((offset_s, now + STRAGGLING));
            } else if last.least_offset_s <= most_offset_s {
                best_offset_s = least_offset_s.max(last.least_offset_s);
            }
        }
        self.told =
            Some(Told { came: now, round_trip, least_offset_s, best_offset_s, best_round_trip });
    }

    fn told(&self, now: Duration) -> Option<Told> {
        self.told.filter(|told| now < told.came + TOLD_LIFE)
    }

    fn told_offset_s(&self, now: Duration) -> Option<f64> {
        let before_step = self.before_step.filter(|(_, until)| now < *until);
        let offset_s = self.told(now)?.best_offset_s;
        Some(before_step.map_or(offset_s, |(before_s, _)| before_s.min(offset_s)))
    }

    /// The age of a message by its stamp.
    pub(super) fn date(
        &mut self,
        now: Duration,
        name: &str,
        role: Role,
        stamp: Duration,
    ) -> Duration {
        let stamp_s = stamp.as_secs_f64();
        let most_s = now.as_secs_f64() - stamp_s;
        let told_s = self.told_offset_s(now);
        let told_s = told_s.filter(|told_s| (-STEP_S..OTHER_CLOCK_S).contains(&(most_s - told_s)));
        let offset_s = told_s.unwrap_or_else(|| {
            let others = self.topics.iter().filter(|(other, topic)| {
                *other != name && topic.role != Role::Pictures && now < topic.came + STAMP_LIFE
            });
            let offsets_s = others.map(|(_, topic)| topic.most_offset_s());
            let own_s = self.topics.get(name).map(|last| self.own_offset_s(now, last, stamp_s));
            offsets_s
                .filter(|other_s| most_s - other_s < OTHER_CLOCK_S)
                .chain(own_s)
                .fold(most_s, f64::min)
        });
        let (offset_s, is_by_told_time) = (offset_s.min(most_s), told_s.is_some());
        let topic = Topic { role, came: now, stamp_s, offset_s, is_by_told_time };
        let last = self.topics.insert(name.to_owned(), topic);
        self.was_set_back |= last.is_some_and(|last| stamp_s < last.stamp_s);
        Duration::from_secs_f64(topic.age_s())
    }

    /// A topic's offset, judged only by its own earlier messages.
    fn own_offset_s(&self, now: Duration, last: &Topic, stamp_s: f64) -> f64 {
        let is_forgivable = self.untold_odometry().is_some_and(|it| it.shares_a_clock_with(last));
        if stamp_s < last.stamp_s && !is_forgivable {
            return now.as_secs_f64() - stamp_s - last.age_s();
        }
        let waited_s = now.saturating_sub(last.came).min(STAMP_LIFE).as_secs_f64();
        let drift = DRIFT * 2_f64.powi(self.doublings);
        last.offset_s + if last.age_s() < MAX_DRIFT_S { drift * waited_s } else { 0.0 }
    }

    fn odometry(&self) -> Option<Topic> {
        self.topics.values().find(|topic| topic.role == Role::Odometry).copied()
    }

    fn untold_odometry(&self) -> Option<Topic> {
        self.odometry().filter(|odometry| !odometry.is_by_told_time)
    }

    /// A new connection has no queue of pictures, which is all that a camera on its own can be checked by.
    pub(super) fn forget_pictures(&mut self) {
        self.topics.retain(|_, topic| topic.role != Role::Pictures);
    }

    pub(super) fn handle_odometry(&mut self, now: Duration, pose: Pose, is_stamped: bool) {
        self.response.handle_odometry(now, pose, is_stamped);
        if self.response.is_under_way()
            && std::mem::take(&mut self.is_on_trial)
            && self.response.delay(now) < PROMPT
        {
            self.doublings = (self.doublings + 1).min(MAX_DOUBLINGS);
        }
    }

    pub(super) fn handle_command(&mut self, now: Duration, wanted: Twist) {
        self.response.handle_command(now, wanted);
        let Some(odometry) = self.untold_odometry() else { return self.late_since = None };
        let is_in_doubt =
            |topic: &Topic| now < topic.came + STAMP_LIFE && topic.shares_a_clock_with(&odometry);
        let ages_s = self.topics.values().filter(|topic| is_in_doubt(topic)).map(Topic::age_s);
        let age = Duration::from_secs_f64(ages_s.fold(0.0, f64::max)).min(STRAGGLING);
        self.late_since = (age > FORGIVABLE).then(|| self.late_since.unwrap_or(now));
        // A long delay is held to for long enough to be reported, and until no earlier move can still show.
        if self.late_since.is_some_and(|since| now >= since + (2 * age).min(STRAGGLING))
            && self.response.at_rest_for(now).is_some_and(|stood| stood > age)
        {
            let is_slow = odometry.age_s() > MAX_DRIFT_S && !std::mem::take(&mut self.was_set_back);
            self.is_on_trial |= is_slow && !self.response.is_under_way();
            for topic in self.topics.values_mut().filter(|topic| is_in_doubt(topic)) {
                topic.offset_s = topic.most_offset_s();
            }
        }
    }

    /// The age that every message has at least, stamped or not.
    pub(super) fn delay(&self, now: Duration) -> Duration {
        let is_dated = self.odometry().is_some_and(|odometry| odometry.is_by_told_time);
        let response = (!is_dated).then(|| self.response.delay(now));
        response.max(self.told(now).map(|told| told.best_round_trip)).unwrap_or_default()
    }

    /// Whether a topic's stamps are measured against anything but themselves.
    pub(super) fn can_date(&self, name: &str) -> bool {
        self.topics.get(name).is_some_and(|topic| {
            let is_peer = |it: &Topic| {
                it.role != Role::Pictures && (it.offset_s - topic.offset_s).abs() < STEP_S
            };
            topic.is_by_told_time || self.topics.values().any(is_peer)
        })
    }

    /// Whether the robot tells its time, and all stamps are by that.
    pub(super) fn dates_every_stamp(&self, now: Duration) -> bool {
        self.told(now).is_some() && self.topics.values().all(|topic| topic.is_by_told_time)
    }
}
