//! The kinds of step: what each needs, what its limits are, and how it is written in a few words.

use std::fmt;
use std::num::ParseFloatError;
use std::str::FromStr;

use geometry::Point;
use serde::{Deserialize, Serialize};

use crate::bad_mission::MAX_CHARS;
use crate::{
    Action, BadDuration, BadMission, BadName, BodyKind, Delivery, Handling, Name, Profile, Task,
    Timestamp, parse_seconds,
};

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
        /// The step fails if nobody has after this many seconds.
        timeout_s: Option<f64>,
        /// What they confirm of a parcel, if it is about one.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        handling: Option<Handling>,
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
        /// No lap but the first begins later than this many seconds after the step began.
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
    /// Do some work where the robot stands. It is begun at most once.
    Action(Action),
    /// Stay until an outside machine gives a signal.
    Signal {
        /// What that is called.
        name: Name,
        /// The step fails if it has not come after this many seconds.
        timeout_s: Option<f64>,
    },
}

/// Why some words are no step.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadStep {
    #[error("a step is {}", Step::FORMS)]
    Unknown,
    #[error("say hover METRES TIME")]
    Hover,
    #[error("{0:?} is no number of metres")]
    Metres(String),
    #[error("a point is two numbers with a comma between them, such as 12.5,-3")]
    Point,
    #[error("{0:?} is no parameter\nhelp: write KEY=TEXT or KEY:=NUMBER, and close any quotes")]
    Parameter(String),
    #[error(transparent)]
    Level(ParseFloatError),
    #[error(transparent)]
    Name(#[from] BadName),
    #[error(transparent)]
    Duration(#[from] BadDuration),
    #[error(transparent)]
    Limit(#[from] BadMission),
}

impl Step {
    /// The words that a step can be read from.
    pub const FORMS: &str = "go PLACE, wait TIME, confirm TEXT, load TEXT, unload TEXT, say TEXT, picture, \
                             patrol ROUTE, charge [LEVEL%], park, \
                                pick [KEY=VALUE…], drop [KEY=VALUE…], action NAME [KEY=VALUE…], signal NAME, \
                                explore, photo NAME, follow ROBOT, take-off [METRES], hover METRES TIME, \
                                cruise [METRES], land or survey EAST,NORTH…";
    pub(crate) const MAX_SECONDS: f64 = 7.0 * 24.0 * 3600.0;
    /// What a step charges to unless it says.
    pub const USUAL_LEVEL: f64 = 0.95;
    /// How far a photo is sought, and how closely a robot is followed, unless the step says.
    pub const USUAL_WITHIN_M: f64 = 8.0;
    #[allow(missing_docs, reason = "as above")]
    pub const USUAL_DISTANCE_M: f64 = 1.2;

    /// Goes to each stop in turn, and gives its narration, if it has one.
    pub fn tour(stops: impl IntoIterator<Item = (Name, Option<String>)>) -> Vec<Self> {
        stops
            .into_iter()
            .flat_map(|(place, text)| [Self::Go(place)].into_iter().chain(text.map(Self::Say)))
            .collect()
    }

    /// What it does with a parcel.
    pub fn handling(&self) -> Option<&Handling> {
        if let Self::Confirm { handling, .. } = self { handling.as_ref() } else { None }
    }

    /// The person to whom it hands a parcel over.
    pub fn recipient(&self) -> Option<&Name> {
        if let Handling::HandOver(recipient) = self.handling()? { Some(recipient) } else { None }
    }

    /// Whether a robot is loaded after it, if it loads or unloads one.
    pub fn leaves_loaded(&self) -> Option<bool> {
        match self {
            Self::Action(action) if action.name.as_str() == Action::PICK => Some(true),
            Self::Action(action) if action.name.as_str() == Action::DROP => Some(false),
            _ => self.handling().map(|handling| *handling == Handling::Load),
        }
    }

    /// Has it call a place by a new name.
    pub fn rename_place(&mut self, old: &Name, new: &Name) {
        match self {
            Self::Go(place) if place == old => *place = new.clone(),
            Self::Confirm { prompt, .. } if *prompt == Delivery::loading_prompt(old) => {
                *prompt = Delivery::loading_prompt(new)
            }
            _ => {}
        }
    }

    /// Whether a robot can begin it without knowing where it is.
    pub fn needs_no_route(&self) -> bool {
        matches!(self, Self::Explore | Self::Photo { .. } | Self::Follow { .. })
    }

    /// The only kind of robot that can do it, unless any can.
    pub(crate) fn body(&self) -> Option<BodyKind> {
        match self {
            Self::Wait(_) | Self::Confirm { .. } | Self::Signal { .. } => None,
            Self::Task(task) => Some(task.body()),
            _ => Some(BodyKind::Ground),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        let held = match self {
            Self::Confirm { prompt: text, .. } | Self::Say(text) => text.len(),
            Self::Go(name)
            | Self::Patrol { route: name, .. }
            | Self::Photo { name, .. }
            | Self::Signal { name, .. }
            | Self::Follow { robot: name, .. } => name.as_str().len(),
            Self::Task(Task::Survey(waypoints)) => size_of_val(&waypoints[..]),
            Self::Action(action) => action.bytes(),
            _ => 0,
        };
        size_of::<Self>() + held
    }

    pub(crate) fn capability(&self) -> Option<String> {
        match self {
            Self::Explore => Some(Profile::LASER.to_owned()),
            Self::Photo { .. } | Self::Follow { .. } => Some(Profile::CAMERA.to_owned()),
            Self::Action(action) => Some(Action::capability(action.name.as_str())),
            _ => None,
        }
    }

    /// Checks what can be checked without a site.
    pub fn check(&self) -> Result<(), BadMission> {
        let text = |text: &str| {
            let is_plain = !text.contains(|c: char| c.is_control() && c != '\n');
            (is_plain
                && (1..=MAX_CHARS).contains(&text.trim().chars().count())
                && text.len() <= 8 * MAX_CHARS)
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
            Self::Confirm { prompt, timeout_s, .. } => text(prompt).and(time(*timeout_s)),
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
            Self::Action(action) => action.check(),
            Self::Signal { timeout_s, .. } => time(*timeout_s),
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
            Self::Action(action) => action.fmt(f),
            Self::Signal { name, .. } => write!(f, "signal {name}"),
        }
    }
}

/// Such as `go lab` or `wait 30s`.
impl FromStr for Step {
    type Err = BadStep;

    fn from_str(text: &str) -> Result<Self, BadStep> {
        let (verb, rest) = text
            .trim()
            .split_once(char::is_whitespace)
            .map_or((text.trim(), ""), |(verb, rest)| (verb, rest.trim()));
        let confirm = |prompt: &str, handling| Self::Confirm {
            prompt: prompt.to_owned(),
            timeout_s: None,
            handling,
        };
        let step = match (verb.to_lowercase().as_str(), rest) {
            ("go", place) => Self::Go(place.parse()?),
            ("wait", length) => Self::Wait(parse_seconds(length)?),
            ("confirm", prompt) => confirm(prompt, None),
            ("load", prompt) => confirm(prompt, Some(Handling::Load)),
            ("unload", prompt) => confirm(prompt, Some(Handling::Unload)),
            ("say", text) => Self::Say(text.to_owned()),
            ("picture", "") => Self::Picture,
            ("patrol", route) => {
                Self::Patrol { route: route.parse()?, laps: Some(1), until: None, seconds: None }
            }
            ("charge", "") => Self::Charge(Self::USUAL_LEVEL),
            ("charge", level) => Self::Charge(
                level
                    .strip_suffix('%')
                    .map_or(level.parse(), |percent| {
                        percent.trim().parse().map(|percent: f64| percent / 100.0)
                    })
                    .map_err(BadStep::Level)?,
            ),
            ("park", "") => Self::Park,
            (name @ (Action::PICK | Action::DROP), rest) => {
                Self::Action(Action::read(name.parse()?, &words(rest)?)?)
            }
            ("action", rest) => {
                let words = words(rest)?;
                let (name, parameters) = words.split_first().ok_or(BadName::Empty)?;
                Self::Action(Action::read(name.parse()?, parameters)?)
            }
            ("signal", name) => Self::Signal { name: name.parse()?, timeout_s: None },
            ("explore", "") => Self::Explore,
            ("photo", name) => Self::Photo { name: name.parse()?, within_m: None },
            ("follow", robot) => {
                Self::Follow { robot: robot.parse()?, distance_m: None, seconds: None }
            }
            ("take-off", height) => {
                Self::Task(Task::TakeOff(metres(height, Task::USUAL_HEIGHT_M)?))
            }
            ("hover", rest) => {
                let (height, length) =
                    rest.split_once(char::is_whitespace).ok_or(BadStep::Hover)?;
                Self::Task(Task::Hover {
                    height_m: metres(height, Task::USUAL_HEIGHT_M)?,
                    seconds: parse_seconds(length.trim())?,
                })
            }
            ("cruise", short) => Self::Task(Task::Cruise(metres(short, Task::USUAL_STAND_OFF_M)?)),
            ("land", "") => Self::Task(Task::Land),
            ("survey", spots) => Self::Task(Task::Survey(
                spots.split_whitespace().map(parse_point).collect::<Result<_, _>>()?,
            )),
            _ => return Err(BadStep::Unknown),
        };
        step.check()?;
        Ok(step)
    }
}

/// Such as `12.5,-3`.
pub fn parse_point(text: &str) -> Result<Point, BadStep> {
    let point =
        |(x, y): (&str, &str)| Some(Point::new(x.trim().parse().ok()?, y.trim().parse().ok()?));
    text.split_once(',').and_then(point).filter(|at| at.is_finite()).ok_or(BadStep::Point)
}

fn words(text: &str) -> Result<Vec<String>, BadStep> {
    shlex::split(text).ok_or_else(|| BadStep::Parameter(text.to_owned()))
}

fn metres(text: &str, usual_m: f64) -> Result<f64, BadStep> {
    if text.is_empty() {
        Ok(usual_m)
    } else {
        text.parse().map_err(|_| BadStep::Metres(text.to_owned()))
    }
}
