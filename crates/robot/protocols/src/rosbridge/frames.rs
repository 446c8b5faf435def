//! The robot's transforms, which are listened to only once a sensor without a mount needs them.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use geometry::Pose;
use ros::messages::{Header, Transforms};
use ros::names::{base_name, frame, namespaces};
use ros::tf::{Forest, Isometry, planar};
use ros::{Field, Message};
use serde_json::{Value, json};

use crate::Output;

/// Static transforms come at once. After this long the others are asked for too, which are many.
const STATIC_WAIT: Duration = Duration::from_secs(1);
/// After this long a sensor is taken to be at the robot's middle, until transforms say otherwise.
const WAIT: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub(super) struct Frames {
    forest: Forest,
    topics: BTreeSet<String>,
    /// Since when each sensor's mount has been wanted and not found.
    missing: BTreeMap<String, Duration>,
}

impl Default for Frames {
    fn default() -> Self {
        Self { forest: Forest::new(0), topics: BTreeSet::new(), missing: BTreeMap::new() }
    }
}

/// Without a throttle or a queue's length, since each publisher's messages have other frames.
fn subscribe(topic: &str, out: &mut Output) {
    out.send(json!({ "op": "subscribe", "topic": topic, "type": Transforms::NAME }).to_string());
}

impl Frames {
    /// On a new connection.
    pub(super) fn open(&self, out: &mut Output) {
        self.topics.iter().for_each(|topic| subscribe(topic, out));
    }

    /// Takes a message on any topic, and keeps it if it was asked for here.
    pub(super) fn handle_message(&mut self, topic: &str, message: &Value) {
        if self.topics.contains(topic)
            && let Some(message) = Transforms::from_json(message)
        {
            self.keep(topic, &message);
        }
    }

    fn keep(&mut self, topic: &str, message: &Transforms) {
        self.forest.take(topic, message, |header| header.time().unwrap_or_default());
    }

    /// The odometry in a message of transforms, if it has that of the base which takes velocities on a topic.
    pub(super) fn odometry(
        &mut self,
        [topic, velocity]: [&str; 2],
        message: Transforms,
    ) -> Option<(Header, Pose)> {
        self.keep(topic, &message);
        let robot = namespaces(velocity).filter(|name| !name.is_empty()).last().unwrap_or_default();
        let link = self.forest.tree_of(topic).odometry_of(&format!("{robot}/base_link"))?;
        let ends = [link.parent.as_str(), link.child.as_str()];
        let own = message
            .transforms
            .into_iter()
            .find(|it| [frame(&it.header.frame_id), frame(&it.child_frame_id)] == ends)?;
        Some((own.header, planar(own.transform.isometry()?)))
    }

    /// The robot's frame from that of a message on a topic. `None` while that may yet come.
    pub(super) fn mount(
        &mut self,
        now: Duration,
        topic: &str,
        header: &Header,
        out: &mut Output,
    ) -> Option<Isometry> {
        let sensor = header.frame_id.as_str();
        if matches!(base_name(sensor), "" | "base_link" | "base_footprint") {
            return Some(Isometry::IDENTITY);
        }
        if let Some(mounting) = self.forest.tree_of(topic).mount_of(sensor) {
            self.missing.remove(topic);
            return Some(mounting.at(header.time().unwrap_or(Duration::MAX)));
        }
        let waited = now - *self.missing.entry(topic.to_owned()).or_insert(now);
        for name in ["tf_static", "tf"].into_iter().take(if waited < STATIC_WAIT { 1 } else { 2 }) {
            for topic in namespaces(topic).map(|namespace| format!("{namespace}/{name}")) {
                if !self.topics.contains(&topic) {
                    subscribe(&topic, out);
                    self.topics.insert(topic);
                }
            }
        }
        (waited >= WAIT).then_some(Isometry::IDENTITY)
    }

    /// Whether a sensor is used although its mount is not known.
    pub(super) fn lacks_a_mount(&self, now: Duration) -> bool {
        self.missing.values().any(|since| now >= *since + WAIT)
    }
}
