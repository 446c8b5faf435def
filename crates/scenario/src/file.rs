//! The scenario file. `docs/simulator.md` explains each key.

use std::path::PathBuf;

use behaviours::{FollowerKind, Settings};
use dispatch::{Route, Step};
use model::Name;
use serde::Deserialize;
use sim::{Event, RobotSpec, World, WorldRoute};

use crate::spot::Spot;
use crate::{Expectations, ScenarioError};

/// What is taught, who follows it, what befalls them, and what should come of it.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    /// The world file, relative to the scenario's. Without one, the built-in office.
    pub world: Option<PathBuf>,
    /// The start and goal of each route to teach. Without this, all of the world's.
    teach: Option<Vec<[Name; 2]>>,
    #[serde(default)]
    pub(crate) teacher: RobotSpec,
    /// The least and greatest light level while following, as multiples of that while teaching.
    #[serde(default = "Scenario::usual_light")]
    pub(crate) light: [f64; 2],
    /// How often another level is drawn.
    pub(crate) light_every_s: Option<f64>,
    #[serde(default = "Scenario::usual_time_limit")]
    pub(crate) time_limit_s: f64,
    pub(crate) robots: Vec<ScenarioRobot>,
    pub(crate) missions: Vec<ScenarioMission>,
    #[serde(default)]
    pub(crate) events: Vec<ScenarioEvent>,
    /// What makes a run pass.
    #[serde(default)]
    pub expect: Expectations,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScenarioRobot {
    pub(crate) name: Name,
    pub(crate) place: Name,
    /// How far from the place it really starts, in a direction that the seed chooses.
    #[serde(default)]
    pub(crate) start_error_m: f64,
    #[serde(default)]
    pub(crate) start_error_deg: f64,
    #[serde(default)]
    pub(crate) build: RobotSpec,
    #[serde(default)]
    pub(crate) settings: Settings,
    /// Nobody tells the coordinator where it is.
    #[serde(default)]
    pub(crate) unplaced: bool,
    /// It calibrates its camera before the first mission.
    #[serde(default)]
    pub(crate) calibrates: bool,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScenarioMission {
    go: Option<Name>,
    /// The place at which the loop starts and ends.
    patrol: Option<Name>,
    laps: Option<u32>,
    pub(crate) robot: Option<Name>,
}

impl ScenarioMission {
    pub(crate) fn step(&self) -> Result<Step, ScenarioError> {
        match (&self.go, &self.patrol) {
            (Some(place), None) => Ok(Step::Go(place.clone())),
            (None, Some(place)) => Ok(Step::Patrol {
                route: Route::usual_name(place, place)?,
                laps: self.laps,
                until: None,
            }),
            _ => Err(ScenarioError::Invalid("a mission has either `go` or `patrol`")),
        }
    }
}

/// Happens once, as soon as both the time and the robot's distance have been reached.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScenarioEvent {
    #[serde(default)]
    pub(crate) after_s: f64,
    #[serde(default)]
    pub(crate) after_m: f64,
    /// The first robot, if none is named.
    pub(crate) robot: Option<Name>,
    pub(crate) then: Event<Spot>,
}

impl Scenario {
    fn usual_light() -> [f64; 2] {
        [1.0, 1.0]
    }

    fn usual_time_limit() -> f64 {
        600.0
    }

    /// Each following robot's settings, to change.
    pub fn settings_mut(&mut self) -> impl Iterator<Item = &mut Settings> {
        self.robots.iter_mut().map(|robot| &mut robot.settings)
    }

    /// What routes must be prepared for. The papers' follower needs all that the others do, and more.
    pub(crate) fn follower(&self) -> FollowerKind {
        let mut kinds = self.robots.iter().map(|robot| robot.settings.follower);
        kinds.find(|kind| *kind == FollowerKind::Paper).unwrap_or_default()
    }

    pub(crate) fn check(&self) -> Result<(), ScenarioError> {
        let [dimmest, brightest] = self.light;
        let is_named = |name: &Name| self.robots.iter().any(|robot| robot.name == *name);
        let is_finite =
            |robot: &ScenarioRobot| (robot.start_error_m + robot.start_error_deg).is_finite();
        let rules = [
            (!self.robots.is_empty(), "a scenario needs a robot"),
            (!self.missions.is_empty(), "a scenario needs a mission"),
            (self.robots.iter().all(is_finite), "a start error must be a finite number"),
            (
                0.0 <= dimmest && dimmest <= brightest && brightest <= 10.0,
                "light is [least, most], from 0 to 10",
            ),
            ((0.0..=1e6).contains(&self.time_limit_s), "time_limit_s is from 0 to 1,000,000"),
            (
                self.events.iter().flat_map(|event| &event.robot).all(is_named),
                "an event names an unknown robot",
            ),
        ];
        rules
            .into_iter()
            .try_for_each(|(holds, rule)| holds.then_some(()).ok_or(ScenarioError::Invalid(rule)))
    }

    pub(crate) fn routes_to_teach(&self, world: &World) -> Result<Vec<WorldRoute>, ScenarioError> {
        let all = world.routes();
        let Some(wanted) = &self.teach else { return Ok(all) };
        let find = |[from, to]: &[Name; 2]| {
            let found = all.iter().find(|route| route.from == *from && route.to == *to);
            found.cloned().ok_or_else(|| ScenarioError::NoSuchRoute(from.clone(), to.clone()))
        };
        wanted.iter().map(find).collect()
    }
}
