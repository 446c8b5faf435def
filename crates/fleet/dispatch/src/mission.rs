//! Work that the fleet has accepted.

use std::collections::BTreeSet;
use std::fmt;

use geometry::Pose;
use model::{Deadline, Handling, Millis, MissionRequest, Name, Step, Timestamp};
use serde::{Deserialize, Serialize};

use crate::Notes;
use crate::history::Timeline;

/// Each level of priority counts as this many milliseconds of having waited. So urgent missions go
/// first, but can hold no other back for ever.
const PRIORITY_WORTH: i64 = 10 * 60_000;
const URGENT_LEVELS: i64 = 9;

/// Counts up from 1 in the order of submission.
pub type MissionId = u64;

/// How far a mission has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MissionState {
    /// No robot has it.
    Queued,
    /// A robot is at work on it.
    Running,
    /// An operator holds it back. A robot that has it keeps it.
    Paused,
    /// Every step was done.
    Succeeded,
    /// A step could not be done.
    Failed,
    /// An operator withdrew it.
    Cancelled,
}

impl MissionState {
    /// Whether the state will never change again.
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Queued | Self::Running | Self::Paused)
    }
}

impl fmt::Display for MissionState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Paused => "paused",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "been cancelled",
        })
    }
}

/// How the picture of a survey's map lies.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SurveyMap {
    /// The id of the plan that made it, under which the picture is kept.
    pub plan: u64,
    /// Its bottom left corner, east and north of where the vehicle was put.
    pub origin: Pose,
    /// The side of a pixel.
    pub resolution_m: f64,
}

/// A stop at a place whose view the robot did not see, and that it reached by odometry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct UnseenArrival {
    /// The index of the mission's step.
    pub step: usize,
    /// Where the robot believed itself to be.
    pub place: Name,
    /// The standard deviation of its position.
    pub uncertainty_m: f64,
}

/// An accepted request, and what has become of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mission {
    /// Its number.
    pub id: MissionId,
    /// What is asked for, with any steps that an operator or a fallback has added.
    pub request: MissionRequest,
    /// How far it has come.
    pub state: MissionState,
    /// The robot that has it, or had it at the end.
    pub robot: Option<Name>,
    /// How many of its steps are done, or have failed and been passed over.
    pub steps_done: usize,
    /// When the present step began.
    pub(crate) step_began: Timestamp,
    /// How long that has run for, when last noted, if it is timed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) step_elapsed: Option<Millis>,
    /// Whether that step is an action, and a robot has been told to do it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_action_begun: bool,
    /// The complete laps of its latest patrol.
    pub laps: u32,
    /// The keys under which its pictures are kept.
    pub pictures: Vec<(u64, u64)>,
    /// The maps of its surveys.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub surveys: Vec<SurveyMap>,
    /// For each step that has had one, the latest.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unseen_arrivals: Vec<UnseenArrival>,
    /// Why it failed.
    pub failure: Option<String>,
    /// When it was accepted.
    pub submitted: Timestamp,
    /// When its robot got it.
    pub started: Option<Timestamp>,
    /// When it ended.
    pub ended: Option<Timestamp>,
    /// The W3C context of its trace, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traceparent: Option<String>,
    /// How long it was expected to take when it was accepted, if it has a deadline.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) expected: Option<Millis>,
    #[serde(default, skip_serializing_if = "Timeline::is_empty")]
    pub(crate) timeline: Timeline,
    /// Most missions have none, and a site keeps very many missions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) notes: Option<Box<Notes>>,
}

impl Mission {
    pub(crate) fn new(id: MissionId, request: MissionRequest, at: Timestamp) -> Self {
        Self {
            id,
            request,
            state: MissionState::Queued,
            robot: None,
            steps_done: 0,
            step_began: at,
            step_elapsed: None,
            is_action_begun: false,
            laps: 0,
            pictures: Vec::new(),
            surveys: Vec::new(),
            unseen_arrivals: Vec::new(),
            failure: None,
            submitted: at,
            started: None,
            ended: None,
            traceparent: None,
            expected: None,
            timeline: Timeline::default(),
            notes: None,
        }
    }

    /// The first step that is not done.
    pub fn step(&self) -> Option<&Step> {
        self.request.steps.get(self.steps_done)
    }

    /// That step, and those after it.
    pub(crate) fn steps_left(&self) -> &[Step] {
        &self.request.steps[self.steps_done..]
    }

    /// Whether its robot has done more than set off, so that no other can take over.
    pub(crate) fn has_begun(&self) -> bool {
        self.steps_done > 0
            || self.laps > 0
            || self.is_action_begun
            || matches!(self.step(), Some(Step::Confirm { .. }))
    }

    /// When it could first have started.
    pub fn due(&self) -> Timestamp {
        self.request.start.map_or(self.submitted, |start| start.max(self.submitted))
    }

    /// The robot that has it or had it, or else the one that it is pinned to.
    pub fn robot_or_pinned(&self) -> Option<&Name> {
        self.robot.as_ref().or(self.request.pinned.as_ref())
    }

    /// When it should have ended.
    pub fn deadline(&self) -> Option<Timestamp> {
        Some(match self.request.deadline? {
            Deadline::At(moment) => moment,
            Deadline::Within(seconds) => self.due().saturating_add((1000.0 * seconds) as Millis),
        })
    }

    /// The place that it is going to, or last went to.
    pub fn last_goal(&self) -> Option<&Name> {
        let so_far = self.request.steps.iter().take(self.steps_done + 1);
        so_far
            .filter_map(|step| if let Step::Go(place) = step { Some(place) } else { None })
            .next_back()
    }

    /// Whether someone has sent it, or is or was to receive something by it.
    pub fn concerns(&self, person: &Name) -> bool {
        self.request.by.as_ref() == Some(person) || self.recipients().contains(person)
    }

    /// Those to whom it hands something over, or would have if it had not given up.
    pub fn recipients(&self) -> BTreeSet<&Name> {
        self.original()
            .all_steps()
            .chain(self.request.all_steps())
            .filter_map(Step::recipient)
            .collect()
    }

    /// The only person who may confirm its present step.
    pub fn taker(&self) -> Option<&Name> {
        self.taker_at(self.step()?)
    }

    /// Everyone who is still to take a parcel from it with a code, in order.
    pub fn takers(&self) -> impl Iterator<Item = &Name> {
        self.steps_left().iter().filter_map(|step| self.taker_at(step))
    }

    fn taker_at<'a>(&'a self, step: &'a Step) -> Option<&'a Name> {
        step.recipient().or(self
            .request
            .by
            .as_ref()
            .filter(|_| step.handling() == Some(&Handling::Return)))
    }

    /// Whether it is of the highest priority, or has waited for as long as that is worth. No deadline then goes before it.
    pub(crate) fn is_urgent(&self, wall: Timestamp) -> bool {
        self.rank().0.saturating_add(URGENT_LEVELS * PRIORITY_WORTH) <= wall as i64
    }

    /// Its key in the queue.
    pub(crate) fn rank(&self) -> (i64, MissionId) {
        (
            self.due().min(i64::MAX as u64) as i64
                - PRIORITY_WORTH * i64::from(self.request.priority),
            self.id,
        )
    }
}
