//! Bumpers and cliff sensors, for which each maker has a message of its own.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::Value;

use crate::Reading;

/// The types of a Create 3's hazards. A wheel that drops has found an edge too.
const BUMP: u64 = 1;
const CLIFF: u64 = 2;
const WHEEL_DROP: u64 = 4;

/// What a topic's messages say.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Shape {
    /// Every hazard that there is now.
    Hazards,
    /// That one sensor has changed.
    BumperEvent,
    CliffEvent,
    /// The state of every sensor, in flags.
    Bumpers,
    Cliffs,
    Bool,
}

const TYPES: [(&str, Shape); 8] = [
    ("irobot_create_msgs/HazardDetectionVector", Shape::Hazards),
    ("kobuki_msgs/BumperEvent", Shape::BumperEvent),
    ("kobuki_msgs/CliffEvent", Shape::CliffEvent),
    ("kobuki_ros_interfaces/BumperEvent", Shape::BumperEvent),
    ("kobuki_ros_interfaces/CliffEvent", Shape::CliffEvent),
    ("create_msgs/Bumper", Shape::Bumpers),
    ("create_msgs/Cliff", Shape::Cliffs),
    ("std_msgs/Bool", Shape::Bool),
];

/// A type of message that tells of bumpers or cliffs.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct ContactType(usize);

impl ContactType {
    /// As ROS 1 names it.
    pub fn name(self) -> &'static str {
        TYPES[self.0].0
    }
}

impl TryFrom<String> for ContactType {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let index = TYPES.iter().position(|(known, _)| *known == ros::names::short_type(&name));
        index
            .map(Self)
            .ok_or_else(|| format!("the type must be one of {}", TYPES.map(|it| it.0).join(", ")))
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ContactTopic {
    pub(super) topic: String,
    #[serde(rename = "type")]
    pub(super) kind: ContactType,
    /// Whether a `Bool` is a cliff sensor's, and not a bumper's.
    #[serde(default)]
    cliff: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sense {
    Bumper,
    Cliff,
}

/// What is pressed, or sees no floor: by its topic's index, and its own number on that topic.
#[derive(Debug, Default)]
pub(super) struct Contacts(BTreeSet<(usize, Sense, u8)>);

impl Contacts {
    /// `None` if the message has another shape.
    pub(super) fn take(
        &mut self,
        index: usize,
        topic: &ContactTopic,
        message: &Value,
    ) -> Option<Reading> {
        let any = |is_its: fn(&str) -> bool| {
            let flags = message.as_object()?.iter().filter(|(name, _)| is_its(name));
            flags.filter_map(|(_, flag)| flag.as_bool()).reduce(|a, b| a || b)
        };
        let event = |number: &str| {
            Some((u8::try_from(message[number].as_u64()?).ok()?, message["state"].as_u64()? != 0))
        };
        let mut set = |sense, (number, is_on): (u8, bool)| {
            if is_on {
                self.0.insert((index, sense, number))
            } else {
                self.0.remove(&(index, sense, number))
            }
        };
        match TYPES[topic.kind.0].1 {
            Shape::Hazards => {
                let kinds = Vec::from_iter(
                    message["detections"].as_array()?.iter().filter_map(|it| it["type"].as_u64()),
                );
                set(Sense::Bumper, (0, kinds.contains(&BUMP)));
                set(Sense::Cliff, (0, kinds.contains(&CLIFF) || kinds.contains(&WHEEL_DROP)))
            }
            Shape::BumperEvent => set(Sense::Bumper, event("bumper")?),
            Shape::CliffEvent => set(Sense::Cliff, event("sensor")?),
            Shape::Bumpers => set(Sense::Bumper, (0, any(|name| name.ends_with("_pressed"))?)),
            Shape::Cliffs => set(Sense::Cliff, (0, any(|name| name.starts_with("is_cliff"))?)),
            Shape::Bool => set(
                if topic.cliff { Sense::Cliff } else { Sense::Bumper },
                (0, message["data"].as_bool()?),
            ),
        };
        let is_on = |wanted| self.0.iter().any(|(_, sense, _)| *sense == wanted);
        Some(Reading::Contacts { bumper: is_on(Sense::Bumper), cliff: is_on(Sense::Cliff) })
    }
}
