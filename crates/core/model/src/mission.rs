//! What an operator asks of the fleet.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{BodyKind, Name, Profile, Task};

/// Milliseconds since 1970 began, in UTC.
pub type Timestamp = u64;

/// One thing for a robot to do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Step {
    /// Go to a place.
    Go(Name),
    /// Stay for this many seconds.
    Wait(f64),
    /// Stay until someone confirms.
    Confirm {
        /// What they are asked.
        prompt: String,
        /// The mission fails if nobody has after this many seconds.
        timeout_s: Option<f64>,
    },
    /// Show or speak some text.
    Say(String),
    /// Take a picture.
    Picture,
    /// Go round a loop until one of the limits is reached, or until the mission is cancelled.
    Patrol {
        /// A route that ends where it starts.
        route: Name,
        /// The most laps.
        laps: Option<u32>,
        /// No lap but the first begins after this.
        until: Option<Timestamp>,
        /// Nor this many seconds after the step began.
        seconds: Option<f64>,
    },
    /// Charge up to this level, from 0 to 1.
    Charge(f64),
    /// Go to the nearest free parking place.
    Park,
    /// Map all that can be reached, sharing the work with every robot that is at such a step.
    Explore,
    /// Find what a photo shows, and drive up to it.
    Photo {
        /// One of the site's photos.
        name: Name,
        /// How far from where the step begins to search.
        within_m: Option<f64>,
    },
    /// Find another robot nearby, and keep behind it.
    Follow {
        /// A robot that wears a marker.
        robot: Name,
        /// From middle to middle.
        distance_m: Option<f64>,
        /// For how long. Without this, until the mission is cancelled.
        seconds: Option<f64>,
    },
    /// Something for a blimp or an underwater vehicle.
    Task(Task),
}

/// An ordered list of steps for one robot, and the terms on which it is to be done.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct MissionRequest {
    /// What to do.
    pub steps: Vec<Step>,
    /// What people call it.
    pub name: Option<Name>,
    /// From 0 to [`Self::MAX_PRIORITY`]; higher goes first.
    pub priority: u32,
    /// It does not start before this.
    pub start: Option<Timestamp>,
    /// The only robot that may do it.
    pub pinned: Option<Name>,
    /// What the robot must be capable of.
    pub needs: BTreeSet<Name>,
    /// Makes a repeated request return the first one's mission.
    pub request_id: Option<Name>,
    /// Who asked. The coordinator fills it in from the caller's credential.
    pub by: Option<Name>,
}

/// Why something cannot be a mission on any site.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadMission {
    #[error("a mission has from 1 to {} steps", MissionRequest::MAX_STEPS)]
    StepCount,
    #[error("a priority is from 0 to {}", MissionRequest::MAX_PRIORITY)]
    Priority,
    #[error("a mission needs at most {} capabilities", MissionRequest::MAX_NEEDS)]
    Needs,
    #[error(
        "a step's text has from 1 to {} characters, and no control character but a line break",
        Step::MAX_CHARS
    )]
    Text,
    #[error("a step's time is from 0 to 7 days")]
    Duration,
    #[error("a patrol has at least one lap")]
    NoLaps,
    #[error("a level of charge is from 0 to 1")]
    Level,
    #[error("a photo is sought within 1 to 30 m")]
    Zone,
    #[error("a robot is followed at 0.8 to 2.5 m")]
    Distance,
    #[error("a blimp flies at 0.3 to 3 m")]
    Height,
    #[error("a blimp stops 0.2 to 4 m short of a wall")]
    StandOff,
    #[error("a survey has from 1 to 1,000 waypoints, within 1,000 m of where the vehicle was put")]
    Waypoints,
    #[error("one robot does all of a mission, but these steps are for {0} and for {1}")]
    TwoBodies(BodyKind, BodyKind),
}

impl Step {
    const MAX_CHARS: usize = 2000;
    const MAX_SECONDS: f64 = 7.0 * 24.0 * 3600.0;
    /// What a step charges to unless it says.
    pub const USUAL_LEVEL: f64 = 0.95;
    /// How far a photo is sought, and how closely a robot is followed, unless the step says.
    pub const USUAL_WITHIN_M: f64 = 8.0;
    #[allow(missing_docs, reason = "as above")]
    pub const USUAL_DISTANCE_M: f64 = 1.2;

    /// Collects something at one place and hands it over at another.
    pub fn delivery(from: Name, to: Name) -> Vec<Self> {
        let confirm = |prompt| Self::Confirm { prompt, timeout_s: None };
        let load = confirm(format!("Load the delivery for {to}"));
        vec![Self::Go(from), load, Self::Go(to), confirm("Take the delivery".to_owned())]
    }

    /// Goes to each stop in turn, and gives its narration, if it has one.
    pub fn tour(stops: impl IntoIterator<Item = (Name, Option<String>)>) -> Vec<Self> {
        stops
            .into_iter()
            .flat_map(|(place, text)| [Self::Go(place)].into_iter().chain(text.map(Self::Say)))
            .collect()
    }

    /// Whether a robot can begin it without knowing where it is.
    pub fn needs_no_route(&self) -> bool {
        matches!(self, Self::Explore | Self::Photo { .. } | Self::Follow { .. })
    }

    /// The only kind of robot that can do it, unless any can.
    fn body(&self) -> Option<BodyKind> {
        match self {
            Self::Wait(_) | Self::Confirm { .. } => None,
            Self::Task(task) => Some(task.body()),
            _ => Some(BodyKind::Ground),
        }
    }

    fn bytes(&self) -> usize {
        let held = match self {
            Self::Confirm { prompt: text, .. } | Self::Say(text) => text.len(),
            Self::Go(name)
            | Self::Patrol { route: name, .. }
            | Self::Photo { name, .. }
            | Self::Follow { robot: name, .. } => name.as_str().len(),
            Self::Task(Task::Survey(waypoints)) => size_of_val(&waypoints[..]),
            _ => 0,
        };
        size_of::<Self>() + held
    }

    fn capability(&self) -> Option<&'static str> {
        match self {
            Self::Explore => Some(Profile::LASER),
            Self::Photo { .. } | Self::Follow { .. } => Some(Profile::CAMERA),
            _ => None,
        }
    }

    /// Checks what can be checked without a site.
    pub fn check(&self) -> Result<(), BadMission> {
        let text = |text: &str| {
            let is_plain = !text.contains(|c: char| c.is_control() && c != '\n');
            (is_plain
                && (1..=Self::MAX_CHARS).contains(&text.trim().chars().count())
                && text.len() <= 8 * Self::MAX_CHARS)
                .then_some(())
                .ok_or(BadMission::Text)
        };
        let time = |seconds: Option<f64>| {
            seconds
                .is_none_or(|s| (0.0..=Self::MAX_SECONDS).contains(&s))
                .then_some(())
                .ok_or(BadMission::Duration)
        };
        match self {
            Self::Go(_) | Self::Picture | Self::Park | Self::Explore => Ok(()),
            Self::Wait(seconds) => time(Some(*seconds)),
            Self::Confirm { prompt, timeout_s } => text(prompt).and(time(*timeout_s)),
            Self::Say(words) => text(words),
            Self::Patrol { laps: Some(0), .. } => Err(BadMission::NoLaps),
            Self::Photo { within_m: Some(m), .. } if !(1.0..=30.0).contains(m) => {
                Err(BadMission::Zone)
            }
            Self::Follow { distance_m: Some(m), .. } if !(0.8..=2.5).contains(m) => {
                Err(BadMission::Distance)
            }
            Self::Patrol { seconds, .. } | Self::Follow { seconds, .. } => time(*seconds),
            Self::Photo { .. } => Ok(()),
            Self::Task(task @ Task::Hover { seconds, .. }) => {
                task.check().and(time(Some(*seconds)))
            }
            Self::Task(task) => task.check(),
            Self::Charge(level) => {
                (0.0..=1.0).contains(level).then_some(()).ok_or(BadMission::Level)
            }
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Go(place) => write!(f, "go {place}"),
            Self::Wait(seconds) => write!(f, "wait {seconds}s"),
            Self::Confirm { prompt, .. } => write!(f, "confirm {prompt}"),
            Self::Say(text) => write!(f, "say {text}"),
            Self::Picture => write!(f, "picture"),
            Self::Patrol { route, .. } => write!(f, "patrol {route}"),
            Self::Charge(level) => write!(f, "charge {:.0}%", 100.0 * level),
            Self::Park => write!(f, "park"),
            Self::Explore => write!(f, "explore"),
            Self::Photo { name, .. } => write!(f, "photo {name}"),
            Self::Follow { robot, .. } => write!(f, "follow {robot}"),
            Self::Task(task) => task.fmt(f),
        }
    }
}

impl MissionRequest {
    /// The most urgent.
    pub(crate) const MAX_PRIORITY: u32 = 9;
    const MAX_STEPS: usize = 200;
    const MAX_NEEDS: usize = 32;

    /// Some steps, on the usual terms.
    pub fn of(steps: Vec<Step>) -> Self {
        Self { steps, ..Self::default() }
    }

    /// The capabilities that it names, and those that its steps take.
    pub fn all_needs(&self) -> impl Iterator<Item = &str> {
        let implied = BTreeSet::from_iter(self.steps.iter().filter_map(Step::capability));
        self.needs.iter().map(Name::as_str).chain(implied)
    }

    /// The kind of robot that it is for.
    pub fn body(&self) -> BodyKind {
        self.steps.iter().find_map(Step::body).unwrap_or_default()
    }

    /// Whether a robot can begin it without knowing where it is.
    pub fn needs_no_route(&self) -> bool {
        self.body() != BodyKind::Ground || self.steps.first().is_some_and(Step::needs_no_route)
    }

    /// About how much memory its steps and needs take.
    pub fn bytes(&self) -> usize {
        let needs = self.needs.iter().map(|need| need.as_str().len());
        self.steps.iter().map(Step::bytes).chain(needs).sum()
    }

    /// Checks what can be checked without a site.
    pub fn check(&self) -> Result<(), BadMission> {
        let body = self.body();
        if let Some(other) = self.steps.iter().filter_map(Step::body).find(|other| *other != body) {
            return Err(BadMission::TwoBodies(body, other));
        }
        match () {
            () if !(1..=Self::MAX_STEPS).contains(&self.steps.len()) => Err(BadMission::StepCount),
            () if self.priority > Self::MAX_PRIORITY => Err(BadMission::Priority),
            () if self.needs.len() > Self::MAX_NEEDS => Err(BadMission::Needs),
            () => self.steps.iter().try_for_each(Step::check),
        }
    }
}
