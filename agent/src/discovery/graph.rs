//! A ROS robot's topics, and the first that each has said.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::{bail, ensure};
use ros::messages::{
    CameraInfo, CompressedImage, Header, Image, LaserScan, Odometry, Range, Transforms,
};
use ros::names::{base_name, namespaces, short_type};
use ros::tf::{Forest, Isometry};
use ros::{Field, Message};
use serde_json::Value;

/// The types that are listened to, besides transforms, and the most topics of each.
const SENSORS: [&str; 6] = [
    Odometry::NAME,
    LaserScan::NAME,
    Range::NAME,
    CompressedImage::NAME,
    Image::NAME,
    CameraInfo::NAME,
];
const MAX_OF_A_TYPE: usize = 24;
/// One message of each is enough, and raw pictures are large.
const THROTTLE_MS: u32 = 2000;

pub(super) struct Graph {
    /// The type of each topic.
    topics: BTreeMap<String, String>,
    first: BTreeMap<String, Value>,
    forest: Forest,
}

impl Graph {
    pub(super) fn new(topics: impl Iterator<Item = (String, String)>) -> Self {
        let topics = topics.map(|(name, kind)| (name, short_type(&kind))).collect();
        Self { topics, first: BTreeMap::new(), forest: Forest::new(0) }
    }

    /// Drops the topics of other robots. A robot is a namespace with odometry and with a sensor of its own.
    pub(super) fn keep_robot(&mut self, namespace: Option<&str>) -> anyhow::Result<()> {
        let outermost = |topic| namespaces(topic).filter(|name| !name.is_empty()).last();
        let with = |kinds: &[&str]| {
            BTreeSet::from_iter(
                kinds.iter().flat_map(|kind| self.of_type(kind)).filter_map(outermost),
            )
        };
        let robots = Vec::from_iter(
            &with(&[Odometry::NAME])
                & &with(&[LaserScan::NAME, Image::NAME, CompressedImage::NAME]),
        );
        let Some(namespace) = namespace.map(|name| name.trim_matches('/')) else {
            if robots.len() > 1 {
                bail!(
                    "the server has several robots: {}\nhelp: choose one with --namespace",
                    robots.join(", ")
                );
            }
            return Ok(());
        };
        let prefix = format!("/{namespace}/");
        ensure!(
            self.topics.keys().any(|topic| topic.starts_with(&prefix)),
            "no topic starts with {prefix}"
        );
        self.topics.retain(|topic, _| {
            topic.starts_with(&prefix) || matches!(topic.as_str(), "/tf" | "/tf_static")
        });
        Ok(())
    }

    /// With their types.
    pub(super) fn all(&self) -> impl Iterator<Item = (&str, &str)> {
        self.topics.iter().map(|(topic, kind)| (topic.as_str(), kind.as_str()))
    }

    /// The shortest name first, which is the likeliest to be the one that is meant for use.
    pub(super) fn of_type(&self, wanted: &str) -> Vec<&str> {
        let is_it = |(topic, kind): &(&str, &str)| {
            *kind == wanted && !topic.to_lowercase().contains("depth")
        };
        let mut topics = Vec::from_iter(self.all().filter(is_it).map(|(topic, _)| topic));
        topics.sort_by_key(|topic| topic.len());
        topics
    }

    /// Each topic to listen to, with its type and the milliseconds between its messages.
    pub(super) fn of_interest(&self) -> Vec<(String, &'static str, u32)> {
        let listed = |kind, throttle_ms| {
            self.of_type(kind)
                .into_iter()
                .take(MAX_OF_A_TYPE)
                .map(move |topic| (topic.to_owned(), kind, throttle_ms))
        };
        listed(Transforms::NAME, 0)
            .chain(SENSORS.into_iter().flat_map(|kind| listed(kind, THROTTLE_MS)))
            .collect()
    }

    pub(super) fn has_heard_all(&self) -> bool {
        self.of_interest().iter().all(|(topic, ..)| self.first.contains_key(topic))
    }

    pub(super) fn hear(&mut self, topic: &str, message: Value) {
        let Some(kind) = self.topics.get(topic) else { return };
        if kind == Transforms::NAME
            && let Some(transforms) = Transforms::from_json(&message)
        {
            self.forest.take(topic, &transforms, |header| header.time().unwrap_or_default());
        }
        self.first.entry(topic.to_owned()).or_insert(message);
    }

    /// The topics of a type that have spoken, each with its message.
    pub(super) fn heard<M: Message>(&self) -> impl Iterator<Item = (&str, M)> {
        self.of_type(M::NAME)
            .into_iter()
            .filter_map(|topic| Some((topic, M::from_json(self.first.get(topic)?)?)))
    }

    /// The robot's frame from that of a sensor's message, if transforms say.
    pub(super) fn mount(&self, topic: &str, header: &Header) -> Option<Isometry> {
        Some(self.forest.tree_of(topic).mount_of(&header.frame_id)?.at(Duration::MAX))
    }

    /// The topic of transforms that has the odometry of the robot with a topic of velocities.
    pub(super) fn odometry_in_transforms(&self, velocity: &str) -> Option<&str> {
        let base = format!("{}/base_link", namespaces(velocity).next().unwrap_or_default());
        let has_it = |topic: &&str| {
            base_name(topic) == "tf" && self.forest.tree_of(topic).odometry_of(&base).is_some()
        };
        self.of_type(Transforms::NAME).into_iter().find(has_it)
    }
}
