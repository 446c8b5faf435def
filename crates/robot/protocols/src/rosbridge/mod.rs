//! Any ROS 1 or ROS 2 robot, through rosbridge's protocol v2.
//!
//! Types have their short names, and headers no stamp or `seq`, which suits both. Pictures get a connection of their
//! own, since on a slow link they would hold up scans and odometry by seconds.

mod battery;
mod caller;
mod cbor;
mod clock;
mod contacts;
mod frames;
mod goal;
mod json;
mod settings;
mod subscription;
mod timer;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use geometry::{Pose, Twist};
use model::Manoeuvre;
use ros::messages::{
    self, BatteryState, CameraInfo, CompressedImage, Header, Image, Odometry, Range, Transforms,
};
use ros::{BeamOrder, Field};
use serde_json::{Value, json};

use self::battery::Current;
use self::caller::Caller;
use self::clock::{RobotClock, Role};
pub use self::contacts::ContactType;
use self::contacts::Contacts;
use self::frames::Frames;
use self::goal::Goals;
pub use self::json::Joiner;
use self::settings::BaseTopics;
pub use self::settings::Settings;
use self::subscription::{Source, Subscription};
use self::timer::Timer;
use crate::odometer::Odometer;
use crate::pace::Commands;
use crate::ring::{Ring, beam};
use crate::settings::{LaserMount, Mount};
use crate::{Action, Call, LaserScan, Output, Part, Protocol, Reading, Timing};

/// A server that sends pictures unasked has sent one by the time that this many other messages have come.
const MESSAGES_BEFORE_PICTURES: u32 = 8;

/// Which connection the camera's topics are on.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Pictures {
    /// A minimal server may send every topic to its newest client, so a second connection would starve the first.
    /// It gives itself away by sending pictures unasked. This many messages have come without one.
    Undecided(u32),
    Here,
    /// Decided, and yet to be split off.
    Leaving,
    Elsewhere,
}

/// The protocol, on one connection.
#[derive(Debug)]
pub struct Rosbridge {
    settings: Settings,
    subscriptions: Vec<Subscription>,
    pictures: Pictures,
    /// Whether this is the connection that was split off for pictures.
    is_second: bool,
    /// Whether the server is minimal. Both connections share this; the second sets it if it gets topics unasked.
    is_minimal: Arc<AtomicBool>,
    joiner: Joiner,
    commands: Commands,
    odometer: Odometer<Pose>,
    timer: Timer,
    caller: Caller,
    /// The robot's clock. Both connections share it, since pictures must be dated just as odometry is.
    clock: Arc<Mutex<RobotClock>>,
    ranges: Ring,
    contacts: Contacts,
    current: Current,
    frames: Frames,
    goals: Goals,
    /// A calibration may be latched, and come only once.
    has_lens: bool,
}

impl Rosbridge {
    /// A robot that has not been heard from.
    pub fn new(settings: Settings) -> Self {
        let Settings { base, camera, laser, ranges, .. } = &settings;
        let is_urgent = base.is_some() || laser.is_some() || !ranges.is_empty();
        let (joiner, commands, odometer, timer, clock) = Default::default();
        Self {
            subscriptions: settings.subscriptions().collect(),
            pictures: if camera.is_some() && is_urgent {
                Pictures::Undecided(0)
            } else {
                Pictures::Here
            },
            is_second: false,
            is_minimal: Arc::default(),
            ranges: Ring::new(ranges.len()),
            settings,
            joiner,
            commands,
            odometer,
            timer,
            caller: Caller::default(),
            contacts: Contacts::default(),
            current: Current::default(),
            frames: Frames::default(),
            goals: Goals::default(),
            clock,
            has_lens: false,
        }
    }

    fn clock(&self) -> MutexGuard<'_, RobotClock> {
        self.clock.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The subscriptions that belong on this connection.
    fn subscribed(&mut self) -> impl Iterator<Item = &mut Subscription> {
        let has_pictures = self.pictures == Pictures::Here;
        self.subscriptions
            .iter_mut()
            .filter(move |it| has_pictures || !it.source.is_of_the_camera())
    }

    /// Takes the source of a message, or `None` for the answer to a call, which only a whole server gives.
    fn place_pictures(&mut self, now: Duration, source: Option<Source>, out: &mut Output) {
        let Pictures::Undecided(count) = self.pictures else { return };
        self.pictures = match source {
            Some(source) if source.is_of_the_camera() => {
                let camera =
                    self.subscriptions.iter_mut().filter(|it| it.source.is_of_the_camera());
                camera.for_each(|subscription| subscription.open(now, out));
                Pictures::Here
            }
            Some(_) if count < MESSAGES_BEFORE_PICTURES => Pictures::Undecided(count + 1),
            _ => Pictures::Leaving,
        };
    }

    fn ask_for_times(&mut self, now: Duration, out: &mut Output) {
        self.timer.ping(now, out);
        if !self.is_second {
            self.timer.ask_the_time(now, out);
        }
    }

    fn drive(&self, Twist { speed, turn, side }: Twist, out: &mut Output) {
        let Some(base) = &self.settings.base else { return };
        let twist = json!({ "linear": { "x": speed, "y": side }, "angular": { "z": turn } });
        let stamped = json!({ "header": { "frame_id": "base_link" }, "twist": twist });
        let message = if base.stamped { stamped } else { twist };
        out.send(json!({ "op": "publish", "topic": base.velocity, "msg": message }).to_string());
    }

    /// The age of a message that has no stamp.
    fn delay(&self, now: Duration) -> Duration {
        self.timer.delay(now).max(self.clock().delay(now))
    }

    fn age(&self, now: Duration, topic: &str, role: Role, header: &Header) -> Duration {
        let by_stamp = header.time().map(|stamp| self.clock().date(now, topic, role, stamp));
        by_stamp.unwrap_or_default().max(self.delay(now))
    }

    fn take(
        &mut self,
        now: Duration,
        (topic, source): (&str, Source),
        message: &Value,
        out: &mut Output,
    ) -> Option<()> {
        let mut picture = |header: &Header, decoded| {
            let age = self.age(now, topic, Role::Pictures, header);
            // With nothing to compare them with, stamps show no more than a change in age.
            let is_dated = self.clock().can_date(topic);
            out.picture(age, header.time().is_some() && is_dated, decoded);
        };
        match source {
            Source::Odometry => {
                let Odometry { header, pose, .. } = Odometry::from_json(message)?;
                self.take_odometry(now, topic, &header, pose.pose.planar()?, out);
            }
            Source::Transforms => {
                let topics = [topic, &self.settings.base.as_ref()?.velocity];
                if let Some((header, pose)) =
                    self.frames.odometry(topics, Transforms::from_json(message)?)
                {
                    self.take_odometry(now, topic, &header, pose, out);
                }
            }
            Source::Image => {
                Image::from_json(message).map(|it| picture(&it.header, it.picture()))?
            }
            Source::CompressedImage => {
                CompressedImage::from_json(message).map(|it| picture(&it.header, it.picture()))?
            }
            Source::CameraInfo => self.take_lens(topic, &CameraInfo::from_json(message)?, out)?,
            Source::Laser(mount, order) => self.take_scan(
                now,
                topic,
                (mount, order),
                &messages::LaserScan::from_json(message)?,
                out,
            ),
            Source::Range(index, mount) => {
                self.take_range(now, topic, (index, mount), message, out)?
            }
            Source::Battery => {
                let reading =
                    self.current.take(&BatteryState::from_json(message)?, self.commands.last.speed);
                out.measured(self.delay(now), reading);
            }
            Source::Contact(index, _) => {
                let reading = self.contacts.take(index, &self.settings.contacts[index], message)?;
                out.measured(self.delay(now), reading);
            }
        }
        Some(())
    }

    fn take_odometry(
        &mut self,
        now: Duration,
        topic: &str,
        header: &Header,
        pose: Pose,
        out: &mut Output,
    ) {
        if let Some(pose) = self.odometer.update(now, pose, Pose::to) {
            self.clock().handle_odometry(now, pose, header.time().is_some());
            out.measured(self.age(now, topic, Role::Odometry, header), Reading::Odometry(pose));
        }
    }

    fn take_scan(
        &mut self,
        now: Duration,
        topic: &str,
        (mount, order): (Option<LaserMount>, BeamOrder),
        scan: &messages::LaserScan,
        out: &mut Output,
    ) {
        let limits_m = [scan.range_min.into(), scan.range_max.into()];
        let placed = match mount {
            Some(mount) => LaserScan::new(mount, limits_m, scan.rays()),
            None => {
                let Some(mount) = self.frames.mount(now, topic, &scan.header, out) else { return };
                LaserScan::new(
                    LaserMount::at(mount.translation.x, mount.translation.y),
                    limits_m,
                    scan.level_rays(mount),
                )
            }
        };
        let age = self.age(now, topic, Role::Ranges, &scan.header);
        out.measured(age, Reading::Laser(placed.swept(scan.beam_times_s(order))));
    }

    fn take_range(
        &mut self,
        now: Duration,
        topic: &str,
        (index, mount): (usize, Option<Mount>),
        message: &Value,
        out: &mut Output,
    ) -> Option<()> {
        let Range { header, field_of_view, range, max_range, .. } = Range::from_json(message)?;
        ((0.0..3.2).contains(&field_of_view) && max_range > 0.0 && max_range.is_finite())
            .then_some(())?;
        let by_transforms = || {
            let Pose { x, y, yaw } = ros::tf::planar(self.frames.mount(now, topic, &header, out)?);
            Some(Mount::new(x, y, yaw.to_degrees()))
        };
        let Some(mount) = mount.or_else(by_transforms) else { return Some(()) };
        let age = self.age(now, topic, Role::Ranges, &header);
        if range.is_nan() {
            self.ranges.doubt(index);
            out.fault(unknown_range(topic, message["range"].is_null()));
        } else {
            self.ranges.set(
                now,
                age,
                index,
                beam(mount, field_of_view.into(), range.into(), max_range.into()),
            );
        }
        // Once a round, since the pilot takes the median of three.
        if index == 0 {
            self.ranges.report(now, out);
        }
        Some(())
    }

    fn take_lens(&mut self, topic: &str, info: &CameraInfo, out: &mut Output) -> Option<()> {
        match info.lens(&self.settings.camera.as_ref()?.topic) {
            Some(Ok(lens)) => {
                self.has_lens = true;
                out.measured(Duration::ZERO, Reading::Lens(lens));
            }
            Some(Err(cause)) => out.fault(format!("cannot use {topic}: {cause}")),
            None => out.fault(format!(
                "{topic} holds no calibration; leave it out, and give field_of_view_deg under [camera]"
            )),
        }
        Some(())
    }
}

fn unknown_range(topic: &str, is_null: bool) -> String {
    match is_null {
        true => format!(
            "{topic} gives null, which may mean too close; use a server that sends CBOR, or publish max_range for no echo"
        ),
        false => format!("{topic} gives NaN, which is no measurement"),
    }
}

impl Protocol for Rosbridge {
    fn parts(&self) -> Vec<Part> {
        let Settings { base, camera, laser, ranges, .. } = &self.settings;
        let run_on_s =
            |base: &BaseTopics| base.watchdog_s.map_or(f64::INFINITY, |seconds| seconds.0);
        let parts = [
            base.as_ref().map(|base| Part::Base { run_on_s: run_on_s(base) }),
            camera.as_ref().map(|_| Part::Camera),
            laser.as_ref().map(|_| Part::Laser),
            ranges.first().map(|_| Part::Sonar),
        ];
        parts.into_iter().flatten().collect()
    }

    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.odometer.restart();
        self.timer = Timer::default();
        if self.pictures == Pictures::Here {
            self.clock().forget_pictures();
        }
        if let Some(base) = &self.settings.base {
            let kind =
                if base.stamped { "geometry_msgs/TwistStamped" } else { "geometry_msgs/Twist" };
            out.send(
                json!({ "op": "advertise", "topic": base.velocity, "type": kind }).to_string(),
            );
        }
        self.drive(Twist::STOP, out);
        self.ask_for_times(now, out);
        self.frames.open(out);
        self.subscribed().for_each(|subscription| subscription.open(now, out));
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        let is_cbor = cbor::is_cbor(bytes);
        let Some(message) = (if is_cbor { cbor::parse(bytes) } else { self.joiner.take(bytes) })
        else {
            return;
        };
        if message["op"] == "service_response" {
            self.caller.handle_response(&message, out);
            if let Some((round_trip, time)) = self.timer.handle_response(now, &message) {
                self.clock().handle_told(now, round_trip, time);
            }
            return self.place_pictures(now, None, out);
        }
        if message["op"] != "publish" {
            return;
        }
        self.frames.handle_message(message["topic"].as_str().unwrap_or_default(), &message["msg"]);
        let is_its = |own: &&mut Subscription| message["topic"] == own.topic;
        let Some(subscription) = self.subscriptions.iter_mut().find(is_its) else {
            self.is_minimal.fetch_or(self.is_second, Ordering::Relaxed);
            return;
        };
        subscription.handle_message(now, is_cbor, out);
        let (source, topic) = (subscription.source, subscription.topic.clone());
        self.place_pictures(now, Some(source), out);
        if self.take(now, (&topic, source), &message["msg"], out).is_none() {
            out.fault(format!("a message on {topic} is not of the type that is expected there"));
        }
    }

    fn handle_timing(&mut self, now: Duration, timing: Timing) {
        if let Timing::Pong(number) = timing {
            self.timer.handle_pong(now, number);
        }
    }

    fn handle_time(&mut self, now: Duration, wanted: Twist, out: &mut Output) {
        if self.pictures == Pictures::Elsewhere && self.is_minimal.load(Ordering::Relaxed) {
            self.pictures = Pictures::Here;
            out.actions.push(Action::Reopen);
        }
        self.ask_for_times(now, out);
        if self.settings.base.is_some() {
            self.clock().handle_command(now, wanted);
        }
        if self.commands.is_due(now, wanted) && !self.goals.is_pursued() {
            self.drive(wanted, out);
        }
        let has_lens = self.has_lens;
        self.subscribed()
            .filter(|it| !(has_lens && matches!(it.source, Source::CameraInfo)))
            .for_each(|subscription| subscription.handle_time(now, out));
    }

    fn manoeuvres(&self) -> Vec<Manoeuvre> {
        [Manoeuvre::Dock, Manoeuvre::Undock]
            .into_iter()
            .filter(|it| self.settings.action(*it).is_some())
            .collect()
    }

    fn handle_manoeuvre(
        &mut self,
        now: Duration,
        wanted: Option<(u64, Manoeuvre)>,
        out: &mut Output,
    ) {
        self.goals.update(now, wanted, &self.settings, out);
    }

    fn has_slow_battery(&self) -> bool {
        self.settings.battery.is_some()
    }

    fn cause_of_standstill(&self) -> Option<String> {
        let BaseTopics { velocity, stamped, .. } = self.settings.base.as_ref()?;
        let wanted = if *stamped { "Twist" } else { "TwistStamped" };
        Some(format!(
            "if {velocity} takes {wanted}, set stamped = {} under [rosbridge.base]: the wrong type moves nothing",
            !stamped
        ))
    }

    fn takes_calls(&self) -> bool {
        !self.is_second
    }

    fn handle_call(&mut self, call: &Call, out: &mut Output) {
        self.caller.call(call, out);
    }

    fn split_off(&mut self) -> Option<Box<dyn Protocol>> {
        if let Some(goal) = self.goals.split_off() {
            return Some(Box::new(goal));
        }
        (self.pictures == Pictures::Leaving).then_some(())?;
        self.pictures = Pictures::Elsewhere;
        let Settings { url, camera, .. } = self.settings.clone();
        let settings = Settings { url, camera, ..Settings::default() };
        let (clock, is_minimal) = (self.clock.clone(), self.is_minimal.clone());
        Some(Box::new(Self { is_second: true, is_minimal, clock, ..Self::new(settings) }))
    }

    fn is_finished(&self) -> bool {
        self.is_second && self.is_minimal.load(Ordering::Relaxed)
    }

    fn caveat(&self, now: Duration) -> Option<&'static str> {
        if self.frames.lacks_a_mount(now) {
            return Some(
                "no transform leads from the base to a laser or a range sensor, which is taken to be in the middle and to face forward; give it a mount",
            );
        }
        (!self.is_second && !self.clock().dates_every_stamp(now)).then_some(
            "/rosapi/get_time does not give the clock of the stamps, so some delays show only when the robot sets off",
        )
    }

    fn handle_close(&mut self, out: &mut Output) {
        self.goals.close(out);
        self.drive(Twist::STOP, out);
    }
}
