//! The scenario file. `docs/simulator.md` explains each key.

use std::path::PathBuf;

use model::Name;
use serde::Deserialize;
use sim::{Event, RobotSpec, World, WorldRoute};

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
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScenarioMission {
    pub(crate) go: Name,
    pub(crate) robot: Option<Name>,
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
    pub(crate) then: Event,
}

impl Scenario {
    fn usual_light() -> [f64; 2] {
        [1.0, 1.0]
    }

    fn usual_time_limit() -> f64 {
        600.0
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
        if let Some((_, rule)) = rules.into_iter().find(|(holds, _)| !holds) {
            return Err(ScenarioError::Invalid(rule));
        }
        Ok(self.events.iter().try_for_each(|event| event.then.check())?)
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
