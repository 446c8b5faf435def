//! What a recording says of how its robots moved, and of where their sensors are.

use std::collections::BTreeMap;

use ros::messages::{Header, Odometry, PoseStamped, Transforms};
use ros::names::{frame, kinship};
use ros::tf::{Forest, History, Mounting, planar};
use ros::{Entry, Message};

use crate::clock::{Clock, Dating};
use crate::track::Track;

/// Beyond this many poses, of transforms and again of odometry, the longest histories are thinned. Each takes 80 bytes.
const MAX_SAMPLES: usize = 600_000;
/// A longer message of these kinds is damaged.
const MAX_LEN: usize = 4 << 20;
/// A topic of `PoseStamped` with fewer messages than this, for each of the sensor's, holds goals and no odometry.
const LEAST_POSES: f64 = 0.1;

/// A topic of scans or of pictures.
#[derive(Debug, Default, Clone)]
pub struct Sensor {
    /// The frame that it measures in.
    pub frame: String,
    count: usize,
    clock: Clock,
}

/// A topic of `Odometry` or `PoseStamped`.
#[derive(Debug, Default)]
struct Poses {
    is_odometry: bool,
    /// The frame that it follows, if it says.
    base: String,
    history: History,
    clock: Clock,
}

/// How one sensor's robot moved.
#[derive(Debug)]
pub struct Motion<'a> {
    /// The robot's odometry.
    pub track: Track,
    /// Where the sensor is on the robot, if transforms say.
    pub mounting: Option<Mounting<'a>>,
    /// The frame that the track is of.
    pub base: String,
    /// Why the stamps cannot pair the sensor's messages with odometry, if they cannot.
    pub clock_fault: Option<&'static str>,
}

/// Takes a recording's messages, in any order of topics.
#[derive(Debug)]
pub struct Survey {
    dating: Dating,
    sensors: BTreeMap<String, Sensor>,
    poses: BTreeMap<String, Poses>,
    samples: usize,
    forest: Forest,
    /// That of each frame that a transform has moved.
    link_clocks: BTreeMap<String, Clock>,
    /// How many messages of each topic could not be used.
    bad: BTreeMap<String, usize>,
}

impl Survey {
    /// The name under which odometry from transforms is offered.
    pub const TF: &'static str = "/tf";

    /// One that has seen nothing.
    pub fn new(dating: Dating) -> Self {
        let (sensors, poses, samples, link_clocks, bad) = Default::default();
        Self { dating, sensors, poses, samples, forest: Forest::new(MAX_SAMPLES), link_clocks, bad }
    }

    /// Takes any message, and keeps what it says of poses.
    pub fn take(&mut self, entry: &Entry) {
        if let Some(Odometry { header, child_frame_id, pose, .. }) = self.decode(entry) {
            self.take_pose(entry, &header, &pose.pose, Some(&child_frame_id));
        } else if let Some(PoseStamped { header, pose }) = self.decode(entry) {
            self.take_pose(entry, &header, &pose, None);
        } else if let Some(message) = self.decode::<Transforms>(entry) {
            let date = |header: &Header| self.dating.of(entry, header);
            if self.forest.take(&entry.topic.name, &message, date) > 0 {
                return self.count_as_bad(entry);
            }
            for link in message.transforms {
                let clock = self.link_clocks.entry(frame(&link.child_frame_id).to_owned());
                clock.or_default().take(entry, &link.header);
            }
        }
    }

    /// A message of a small kind. One of that kind which cannot be decoded is counted.
    pub fn decode<M: Message>(&mut self, entry: &Entry) -> Option<M> {
        let message = (entry.bytes.len() <= MAX_LEN).then(|| entry.decode()).flatten();
        if message.is_none() && entry.topic.has::<M>() {
            self.count_as_bad(entry);
        }
        message
    }

    fn count_as_bad(&mut self, entry: &Entry) {
        *self.bad.entry(entry.topic.name.clone()).or_default() += 1;
    }

    /// Notes a message of the kind of sensor that the caller is after.
    pub fn take_sensor(&mut self, entry: &Entry, header: &Header) {
        let first = || Sensor { frame: frame(&header.frame_id).to_owned(), ..Sensor::default() };
        let sensor = self.sensors.entry(entry.topic.name.clone()).or_insert_with(first);
        sensor.count += 1;
        sensor.clock.take(entry, header);
    }

    fn take_pose(
        &mut self,
        entry: &Entry,
        header: &Header,
        pose: &ros::messages::Pose,
        base: Option<&str>,
    ) {
        let Some(pose) = pose.isometry() else { return self.count_as_bad(entry) };
        let first = || Poses {
            is_odometry: base.is_some(),
            base: frame(base.unwrap_or_default()).to_owned(),
            ..Poses::default()
        };
        let poses = self.poses.entry(entry.topic.name.clone()).or_insert_with(first);
        poses.clock.take(entry, header);
        self.samples -= poses.history.len();
        poses.history.push(self.dating.of(entry, header), pose);
        self.samples += poses.history.len();
        if self.samples > MAX_SAMPLES {
            let longest = self.poses.values_mut().max_by_key(|poses| poses.history.len());
            self.samples -= longest.map_or(0, |poses| poses.history.thin());
        }
    }

    /// By their topics.
    pub fn sensors(&self) -> &BTreeMap<String, Sensor> {
        &self.sensors
    }

    /// The topics that a user may name as a sensor's odometry. `/tf` stands for the transforms.
    pub fn odometry_topics(&self, sensor: &str) -> Vec<&str> {
        let has_link =
            self.forest.tree_of(sensor).odometry_of(&self.sensor(sensor).frame).is_some();
        self.poses.keys().map(String::as_str).chain(has_link.then_some(Self::TF)).collect()
    }

    /// Those of them that are likeliest. Another robot's are none, `Odometry` goes before `PoseStamped` and that before
    /// the transforms, and of each kind those that share most of the sensor's namespace go first.
    pub fn likely_odometry_topics(&self, sensor: &str) -> Vec<&str> {
        let is_namesake =
            |other: &str| other != sensor && without_robot(other) == without_robot(sensor);
        let is_anothers = |topic: &str| {
            self.sensors
                .keys()
                .any(|other| is_namesake(other) && kinship(other, topic) > kinship(sensor, topic))
        };
        let least_poses = LEAST_POSES * self.sensor(sensor).count as f64;
        let rank = |topic: &str| match self.poses.get(topic) {
            Some(_) if is_anothers(topic) => None,
            Some(poses) if poses.is_odometry => Some((3, kinship(sensor, topic))),
            Some(poses) if poses.history.len() as f64 >= least_poses => {
                Some((2, kinship(sensor, topic)))
            }
            Some(_) => Some((0, 0)),
            None => Some((1, 0)),
        };
        let mut topics = self.odometry_topics(sensor);
        let best = topics.iter().filter_map(|topic| rank(topic)).max();
        topics.retain(|topic| best.is_some() && rank(topic) == best);
        topics
    }

    fn sensor(&self, topic: &str) -> Sensor {
        self.sensors.get(topic).cloned().unwrap_or_default()
    }

    /// `None` unless the odometry's topic is among [`Self::odometry_topics`].
    pub fn motion(&self, sensor: &str, odometry: &str) -> Option<Motion<'_>> {
        let (tree, sensor) = (self.forest.tree_of(sensor), self.sensor(sensor));
        let (history, clock, named_base) = match self.poses.get(odometry) {
            Some(poses) => (&poses.history, Some(&poses.clock), poses.base.as_str()),
            None => {
                let link = tree.odometry_of(&sensor.frame)?;
                (&link.history, self.link_clocks.get(&link.child), link.child.as_str())
            }
        };
        // Odometry may name no frame, or one that no transform has. Two robots' bases differ in their prefixes.
        let usual_base = tree.base_of(&sensor.frame).filter(|base| {
            kinship(base, named_base) > 0 || !named_base.contains('/') || !base.contains('/')
        });
        let bases = [Some(named_base).filter(|name| !name.is_empty()), usual_base];
        let mounting = bases.iter().flatten().find_map(|base| tree.mount(base, &sensor.frame));
        let clock_fault = match clock {
            _ if self.dating == Dating::Logged => None,
            _ if sensor.clock.was_set_back || clock.is_some_and(|it| it.was_set_back) => {
                Some("its stamps step back in time")
            }
            Some(clock) if clock.differs_from(&sensor.clock) => {
                Some("its odometry is stamped by another clock")
            }
            _ => None,
        };
        let track =
            Track::new(&Vec::from_iter(history.samples().map(|(time, pose)| (time, planar(pose)))));
        let base = bases.into_iter().flatten().next().unwrap_or("base_link").to_owned();
        Some(Motion { track, mounting, base, clock_fault })
    }

    /// Counts the messages that could not be used.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.bad.iter().map(|(topic, count)| {
            format!("{count} messages on {topic} are damaged, and are skipped")
        })
    }
}

/// A topic without its outermost namespace, which is a robot's if there are several.
fn without_robot(topic: &str) -> &str {
    frame(topic).split_once('/').map_or(frame(topic), |(_, rest)| rest)
}
