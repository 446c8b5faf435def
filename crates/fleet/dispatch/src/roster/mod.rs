//! What is known of each robot but not journalled: the robot says it again, or it can be worked out again.

mod attempt;
mod contact;
mod control;
mod course;
mod lesson;
mod wake;

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use geometry::Point;
use model::{Millis, Name};
use traffic::RobotKey;

pub(crate) use self::attempt::Attempt;
pub(crate) use self::contact::Contact;
pub use self::control::Claim;
pub(crate) use self::course::Course;
pub use self::lesson::Lesson;
pub(crate) use self::wake::Wake;
use crate::{Refusal, SiteStop};

/// One robot's entry in the roster.
#[derive(Debug)]
pub(crate) struct LiveRobot {
    pub(crate) name: Name,
    pub(crate) contact: Contact,
    pub(crate) attempt: Attempt,
    pub(crate) course: Course,
    pub(crate) wake: Wake,
    pub(crate) lesson: Lesson,
    /// While it has no spot on a route: the point of the map around which space is kept for it.
    pub(crate) roams_at: Option<Point>,
}

impl LiveRobot {
    fn new(name: Name, now: Millis, stop: Option<&SiteStop>) -> Self {
        Self {
            contact: Contact::new(now, stop.is_some_and(|stop| stop.holds(&name))),
            attempt: Attempt::new(now),
            course: Course::default(),
            wake: Wake::default(),
            lesson: Lesson::default(),
            roams_at: None,
            name,
        }
    }

    /// Notes that its last step is over, one way or another.
    pub(crate) fn start_afresh(&mut self, now: Millis) {
        self.attempt.restart(now);
        self.course.drop_own_trip();
    }
}

/// Every robot of the site. A key is never given to a second robot.
#[derive(Debug, Default)]
pub(crate) struct Roster {
    keys: BTreeMap<Name, RobotKey>,
    /// By key, removed robots too.
    robots: Vec<LiveRobot>,
}

impl Roster {
    /// A robot's key. A new robot is entered first.
    pub(crate) fn enter(&mut self, name: &Name, now: Millis, stop: Option<&SiteStop>) -> RobotKey {
        *self.keys.entry(name.clone()).or_insert_with(|| {
            self.robots.push(LiveRobot::new(name.clone(), now, stop));
            self.robots.len() - 1
        })
    }

    /// The robot keeps its key.
    pub(crate) fn rename(&mut self, key: RobotKey, name: Name) {
        self.keys.remove(&std::mem::replace(&mut self.robots[key].name, name.clone()));
        self.keys.insert(name, key);
    }

    pub(crate) fn remove(&mut self, key: RobotKey, now: Millis) {
        let name = self.robots[key].name.clone();
        self.keys.remove(&name);
        self.robots[key] = LiveRobot::new(name, now, None);
    }

    pub(crate) fn key(&self, name: &Name) -> Result<RobotKey, Refusal> {
        self.keys.get(name).copied().ok_or_else(|| Refusal::UnknownRobot(name.clone()))
    }

    /// Whether the robot that was given a key has not been removed since.
    pub(crate) fn contains(&self, key: RobotKey) -> bool {
        self.keys.get(&self.robots[key].name) == Some(&key)
    }

    /// In the order of the robots' names.
    pub(crate) fn keys(&self) -> impl Iterator<Item = RobotKey> {
        self.keys.values().copied()
    }

    /// One more than the greatest key.
    pub(crate) fn key_count(&self) -> usize {
        self.robots.len()
    }
}

impl Index<RobotKey> for Roster {
    type Output = LiveRobot;

    fn index(&self, key: RobotKey) -> &LiveRobot {
        &self.robots[key]
    }
}

impl IndexMut<RobotKey> for Roster {
    fn index_mut(&mut self, key: RobotKey) -> &mut LiveRobot {
        &mut self.robots[key]
    }
}
