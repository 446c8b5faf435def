//! Any ROS 1 or ROS 2 robot, through rosbridge's protocol v2.
//!
//! Types have their short names, and headers no stamp or `seq`, which suits both. The server reports no
//! errors, so a topic that stays silent is subscribed to again: on ROS 2 that also picks up the quality
//! of service of a publisher that has started late.

mod json;

use std::time::Duration;

use geometry::{Pose, Twist};
use ros::messages::{
    BatteryState, CameraInfo, CompressedImage, Header, Image, LaserScan, Odometry, Range,
};
use ros::{Field, Message};
use serde::Deserialize;
use serde_json::{Value, json};

use self::json::Joiner;
use crate::odometer::Odometer;
use crate::pace::{Commands, Interval};
use crate::ring::{Ring, beam};
use crate::settings::{Mount, Positive};
use crate::{Output, Part, Protocol, Reading};

const SILENCE: Duration = Duration::from_secs(3);
/// A picture's stamp is believed if it is at most this far behind odometry's.
const OLDEST_PICTURE: Duration = Duration::from_secs(1);

/// The table `[rosbridge]`. `examples/robots/ros.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub url: String,
    base: Option<BaseTopics>,
    camera: Option<CameraTopic>,
    laser: Option<SensorTopic>,
    #[serde(default)]
    ranges: Vec<SensorTopic>,
    battery: Option<String>,
}

impl Settings {
    /// The topic of the camera's calibration, if one is named.
    pub fn camera_info_topic(&self) -> Option<String> {
        self.camera.as_ref()?.info.clone()
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct BaseTopics {
    velocity: String,
    stamped: bool,
    odometry: String,
    watchdog_s: Option<Positive>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct CameraTopic {
    topic: String,
    compressed: bool,
    info: Option<String>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct SensorTopic {
    topic: String,
    #[serde(default)]
    mount: Mount,
}

#[derive(Debug, Clone, Copy)]
enum Source {
    Odometry,
    Image,
    CompressedImage,
    CameraInfo,
    Laser(Mount),
    Range(usize, Mount),
    Battery,
}

#[derive(Debug)]
struct Subscription {
    topic: String,
    source: Source,
    silence: Interval,
}

impl Subscription {
    fn renew(&mut self, now: Duration, out: &mut Output) {
        let (kind, throttle_ms) = match self.source {
            Source::Odometry => (Odometry::NAME, 20),
            Source::Image => (Image::NAME, 60),
            Source::CompressedImage => (CompressedImage::NAME, 60),
            Source::CameraInfo => (CameraInfo::NAME, 1000),
            Source::Laser(_) => (LaserScan::NAME, 100),
            Source::Range(..) => (Range::NAME, 50),
            Source::Battery => (BatteryState::NAME, 200),
        };
        self.silence.restart(now);
        let request = json!({
            "op": "subscribe", "topic": self.topic, "type": kind, "throttle_rate": throttle_ms, "queue_length": 1,
        });
        out.send(request.to_string());
    }
}

/// The protocol.
#[derive(Debug)]
pub struct Rosbridge {
    settings: Settings,
    subscriptions: Vec<Subscription>,
    joiner: Joiner,
    commands: Commands,
    odometer: Odometer<Pose>,
    /// The stamp of the last odometry, and when that came.
    clock: Option<(Duration, Duration)>,
    ranges: Ring,
    /// A calibration may be latched, and come only once.
    has_lens: bool,
}

impl Rosbridge {
    /// A robot that has not been heard from.
    pub fn new(settings: Settings) -> Self {
        let Settings { base, camera, laser, ranges, battery, .. } = &settings;
        let picture = |compressed| if compressed { Source::CompressedImage } else { Source::Image };
        let sources = (base.iter().map(|base| (&base.odometry, Source::Odometry)))
            .chain(camera.iter().map(|camera| (&camera.topic, picture(camera.compressed))))
            .chain(
                camera
                    .iter()
                    .flat_map(|camera| &camera.info)
                    .map(|info| (info, Source::CameraInfo)),
            )
            .chain(laser.iter().map(|laser| (&laser.topic, Source::Laser(laser.mount))))
            .chain(
                (0..)
                    .zip(ranges)
                    .map(|(index, range)| (&range.topic, Source::Range(index, range.mount))),
            )
            .chain(battery.iter().map(|topic| (topic, Source::Battery)));
        let subscriptions = sources
            .map(|(topic, source)| Subscription {
                topic: topic.clone(),
                source,
                silence: Interval::default(),
            })
            .collect();
        let (joiner, commands, odometer) = Default::default();
        Self {
            ranges: Ring::new(ranges.len()),
            settings,
            subscriptions,
            joiner,
            commands,
            odometer,
            clock: None,
            has_lens: false,
        }
    }

    fn drive(&self, Twist { speed, turn, side }: Twist, out: &mut Output) {
        let Some(base) = &self.settings.base else { return };
        let twist = json!({ "linear": { "x": speed, "y": side }, "angular": { "z": turn } });
        let stamped = json!({ "header": { "frame_id": "base_link" }, "twist": twist });
        let message = if base.stamped { stamped } else { twist };
        out.send(json!({ "op": "publish", "topic": base.velocity, "msg": message }).to_string());
    }

    /// The robot's clock is not this one, so a picture is dated by odometry's stamp.
    fn age(&self, now: Duration, header: &Header) -> Option<Duration> {
        let (stamp, came) = self.clock?;
        let age = (stamp + (now - came)).checked_sub(header.time()?)?;
        (age <= OLDEST_PICTURE).then_some(age)
    }

    fn take(
        &mut self,
        now: Duration,
        source: Source,
        message: &Value,
        out: &mut Output,
    ) -> Option<()> {
        match source {
            Source::Odometry => {
                let Odometry { header, pose, .. } = Odometry::from_json(message)?;
                self.clock = header.time().map(|stamp| (stamp, now));
                out.readings.extend(
                    self.odometer.update(now, pose.pose.planar()?, Pose::to).map(Reading::Odometry),
                );
            }
            Source::Image => {
                let image = Image::from_json(message)?;
                out.picture(image.picture(), self.age(now, &image.header));
            }
            Source::CompressedImage => {
                let image = CompressedImage::from_json(message)?;
                out.picture(image.picture(), self.age(now, &image.header));
            }
            Source::CameraInfo => {
                let CameraTopic { topic, info, .. } = self.settings.camera.as_ref()?;
                let (lens, info) = (CameraInfo::from_json(message)?.lens(topic), info.as_ref()?);
                match lens {
Some(Ok(lens)) => { self.has_lens = true; out.readings.push(Reading::Lens(lens)); }
Some(Err(cause)) => out.fault(format!("cannot use {info}: {cause}")),
None => out.fault(format!("{info} holds no calibration; leave it out, and give field_of_view_deg under [camera]")),
}
            }
            Source::Laser(mount) => {
                let scan = LaserScan::from_json(message)?;
                let limits_m = [scan.range_min.into(), scan.range_max.into()];
                out.laser(
                    scan.rays()
                        .filter_map(|(angle_rad, range_m)| mount.ray(angle_rad, range_m, limits_m))
                        .collect(),
                );
            }
            // A lone sensor with nothing in range says so with infinity, which arrives as null.
            Source::Range(index, mount) => {
                let Range { field_of_view, range, max_range, .. } = Range::from_json(message)?;
                let is_sound =
                    (0.0..3.2).contains(&field_of_view) && max_range > 0.0 && max_range.is_finite();
                let range_m = if range.is_nan() { max_range } else { range.max(0.0) };
                self.ranges.set(
                    now,
                    index,
                    is_sound.then(|| {
                        beam(mount, field_of_view.into(), range_m.into(), max_range.into())
                    })?,
                );
                // Once a round, since the pilot takes the median of three.
                out.readings.extend(self.ranges.reading(now).filter(|_| index == 0));
            }
            Source::Battery => {
                let battery = BatteryState::from_json(message)?;
                out.readings.push(Reading::Battery {
                    level: battery.level(),
                    is_charging: battery.is_charging(),
                });
            }
        }
        Some(())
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
        if let Some(base) = &self.settings.base {
            let kind =
                if base.stamped { "geometry_msgs/TwistStamped" } else { "geometry_msgs/Twist" };
            out.send(
                json!({ "op": "advertise", "topic": base.velocity, "type": kind }).to_string(),
            );
        }
        self.drive(Twist::STOP, out);
        self.subscriptions.iter_mut().for_each(|subscription| subscription.renew(now, out));
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        let Some(message) = self.joiner.take(bytes).filter(|message| message["op"] == "publish")
        else {
            return;
        };
        let Some(subscription) =
            self.subscriptions.iter_mut().find(|own| message["topic"] == own.topic)
        else {
            return;
        };
        subscription.silence.restart(now);
        let (source, topic) = (subscription.source, subscription.topic.clone());
        if self.take(now, source, &message["msg"], out).is_none() {
            out.fault(format!("a message on {topic} is not of the type that is expected there"));
        }
    }

    fn handle_time(&mut self, now: Duration, wanted: Twist, out: &mut Output) {
        if self.commands.is_due(now, wanted) {
            self.drive(wanted, out);
        }
        for subscription in &mut self.subscriptions {
            let is_done = self.has_lens && matches!(subscription.source, Source::CameraInfo);
            if !is_done && subscription.silence.is_over(now, SILENCE) {
                out.fault(format!(
                    "nothing comes on {}; check its name and its type",
                    subscription.topic
                ));
                out.send(json!({ "op": "unsubscribe", "topic": subscription.topic }).to_string());
                subscription.renew(now, out);
            }
        }
    }

    fn handle_close(&mut self, out: &mut Output) {
        self.drive(Twist::STOP, out);
    }
}
