//! Where a robot's frames are, in three dimensions and over time, for recordings and for live robots.
//!
//! Robots that share a network keep their transforms apart either by a prefix on their frames, or by a namespace on
//! their `tf` topics. So each namespace has links of its own, and a sensor's [`Tree`] has those of the namespaces that
//! its topic is in.

mod history;
mod mount;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::BTreeMap;
use std::time::Duration;

use glam::{DQuat, DVec3};

pub use self::history::History;
pub use self::mount::Mount;
pub use self::tree::{Mounting, Tree};
use crate::messages::{Header, Pose, Quaternion, Transform, TransformStamped, Transforms};
use crate::names::{base_name, frame, namespaces};

/// A rigid motion in space.
pub type Isometry = glam::DAffine3;

/// Further links, and those with longer names, are ignored. A robot has about a hundred.
const MAX_LINKS: usize = 10_000;
const MAX_NAME_LEN: usize = 256;

/// `None` unless the numbers are a rotation, and a place on this planet.
fn isometry(translation: [f64; 3], &Quaternion { x, y, z, w }: &Quaternion) -> Option<Isometry> {
    let (translation, rotation) = (DVec3::from(translation), DQuat::from_xyzw(x, y, z, w));
    (translation.length() < 1e8 && (0.5..2.0).contains(&rotation.length_squared()))
        .then(|| Isometry::from_rotation_translation(rotation.normalize(), translation))
}

impl Transform {
    /// `None` if it is no rigid motion.
    pub fn isometry(&self) -> Option<Isometry> {
        isometry([self.translation.x, self.translation.y, self.translation.z], &self.rotation)
    }
}

impl Pose {
    /// `None` if it is no pose.
    pub fn isometry(&self) -> Option<Isometry> {
        isometry([self.position.x, self.position.y, self.position.z], &self.orientation)
    }
}

/// A pose as seen from above.
pub fn planar(pose: Isometry) -> geometry::Pose {
    geometry::Pose::new(pose.translation.x, pose.translation.y, pose.x_axis.truncate().to_angle())
}

/// One frame's place in another.
#[derive(Debug)]
pub struct Link {
    /// The frame that it is given in.
    pub parent: String,
    /// The frame that it places.
    pub child: String,
    /// A static link holds for all time, as it was last published.
    pub is_static: bool,
    /// The parent's frame from the child's.
    pub history: History,
}

/// The links that have been heard, by their namespace.
#[derive(Debug)]
pub struct Forest {
    namespaces: BTreeMap<String, BTreeMap<[String; 2], Link>>,
    max_samples: usize,
    samples: usize,
}

impl Forest {
    /// Beyond so many samples in all, the longest history is thinned.
    pub fn new(max_samples: usize) -> Self {
        Self {
            namespaces: BTreeMap::new(),
            max_samples: max_samples.max(4 * MAX_LINKS),
            samples: 0,
        }
    }

    /// Takes a message on a topic, and returns how many of its transforms are unusable. `date` gives each its time.
    pub fn take(
        &mut self,
        topic: &str,
        message: &Transforms,
        date: impl Fn(&Header) -> Duration,
    ) -> usize {
        let namespace = frame(namespaces(topic).next().unwrap_or_default());
        let is_static = base_name(topic).contains("static");
        let take = |it: &&TransformStamped| {
            let ends = [&it.header.frame_id, &it.child_frame_id].map(|name| frame(name));
            let sample = it.transform.isometry().map(|pose| (date(&it.header), pose));
            sample.and_then(|sample| self.add(namespace, ends, is_static, sample)).is_none()
        };
        message.transforms.iter().filter(take).count()
    }

    fn add(
        &mut self,
        namespace: &str,
        ends: [&str; 2],
        is_static: bool,
        (time, pose): (Duration, Isometry),
    ) -> Option<()> {
        let key = ends.map(str::to_owned);
        let is_known = self.namespaces.get(namespace).is_some_and(|links| links.contains_key(&key));
        let is_sound =
            || ends[0] != ends[1] && ends.iter().all(|it| (1..=MAX_NAME_LEN).contains(&it.len()));
        let has_room = || self.namespaces.values().map(BTreeMap::len).sum::<usize>() < MAX_LINKS;
        (is_known || (is_sound() && has_room())).then_some(())?;
        let links = self.namespaces.entry(namespace.to_owned()).or_default();
        let link = links.entry(key).or_insert_with_key(|[parent, child]| Link {
            parent: parent.clone(),
            child: child.clone(),
            is_static,
            history: History::default(),
        });
        self.samples -= link.history.len();
        link.is_static = is_static;
        if is_static {
            link.history = History::default();
        }
        link.history.push(time, pose);
        self.samples += link.history.len();
        if self.samples > self.max_samples {
            let all = self.namespaces.values_mut().flat_map(BTreeMap::values_mut);
            self.samples -= all.max_by_key(|link| link.history.len())?.history.thin();
        }
        Some(())
    }

    /// The links that hold for the sensor on a topic. A frame that an inner namespace places is that namespace's own.
    pub fn tree_of(&self, topic: &str) -> Tree<'_> {
        let mut links: Vec<&Link> = Vec::new();
        for outer in namespaces(topic).filter_map(|name| self.namespaces.get(frame(name))) {
            let is_free = |link: &&Link| links.iter().all(|inner| inner.child != link.child);
            links.extend(Vec::from_iter(outer.values().filter(is_free)));
        }
        Tree::new(links)
    }
}
