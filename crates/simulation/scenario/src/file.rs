//! The scenario file. `docs/simulator.md` explains each key.

use std::path::PathBuf;

use behaviours::{FollowerKind, Settings};
use layout::Route;
use model::{Action, MissionRequest, Name, PlaceKind, Step};
use rand::seq::IndexedRandom;
use serde::Deserialize;
use sim::{Event, RobotSpec, World, WorldRoute};

use crate::company::ScenarioCompanion;
use crate::photos::ScenarioPhoto;
use crate::spot::Spot;
use crate::tutor::ScenarioLesson;
use crate::vehicles::ScenarioVehicle;
use crate::{Days, Expectations, Random, ScenarioError};

/// The seconds that loading or unloading takes in a random mission.
const HANDLING_S: f64 = 5.0;

/// What is taught, who follows it, what befalls them, and what should come of it.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    /// The world file, relative to the scenario's. Without one, the built-in office.
    pub world: Option<PathBuf>,
    /// In place of that, an Open-RMF building file, which gives the site and its maps too.
    pub building: Option<PathBuf>,
    /// What that file holds.
    #[serde(skip)]
    pub imported: Option<rmf::Import>,
    /// How long a map of that building takes to reach a robot.
    #[serde(default)]
    pub(crate) map_delay_s: f64,
    /// The start and goal of each route to teach. Without this, all of the world's.
    teach: Option<Vec<[Name; 2]>>,
    /// Where the site's laser map comes from, if it has one.
    pub(crate) map: Option<MapSource>,
    /// The places between which routes are then drawn on it, both ways.
    #[serde(default)]
    pub(crate) draw: Vec<[Name; 2]>,
    /// Where the site's list of ceiling lights comes from, if it has one.
    pub(crate) lights: Option<LightSource>,
    /// What robots can be sent to look for.
    #[serde(default)]
    pub(crate) photos: Vec<ScenarioPhoto>,
    #[serde(default)]
    pub(crate) teacher: RobotSpec,
    /// They take turns with the teacher, a route each.
    #[serde(default)]
    pub(crate) other_teachers: Vec<RobotSpec>,
    /// The least and greatest light level while following, as multiples of that while teaching.
    #[serde(default = "Scenario::usual_light")]
    pub(crate) light: [f64; 2],
    /// How often another level is drawn.
    pub(crate) light_every_s: Option<f64>,
    /// How often some robot loses its network, its memory server or a sensor for a while.
    pub(crate) fault_every_s: Option<f64>,
    #[serde(default = "Scenario::usual_time_limit")]
    pub(crate) time_limit_s: f64,
    #[serde(default)]
    pub(crate) robots: Vec<ScenarioRobot>,
    #[serde(default)]
    pub(crate) companions: Vec<ScenarioCompanion>,
    /// Other makers' vehicles, which keep to the world's lanes.
    #[serde(default)]
    pub(crate) vehicles: Vec<ScenarioVehicle>,
    /// Each is submitted when the one before has ended.
    #[serde(default)]
    missions: Vec<ScenarioMission>,
    /// How many deliveries between random stops are then submitted all at once.
    #[serde(default)]
    pub random_missions: u16,
    /// The stops to choose from. Without this, all of the world's.
    random_stops: Option<Vec<Name>>,
    /// Whether each of those deliveries ends on another floor than it begins, where there are stops on several.
    #[serde(default)]
    across_floors: bool,
    /// Whether robots drive their whole plans at once, to show what grants are for.
    #[serde(default)]
    pub no_grants: bool,
    /// Whether routes keep only their taught views.
    #[serde(default)]
    pub no_renewal: bool,
    /// With this, the missions are run twice a day, while the building changes.
    pub ageing: Option<Days>,
    /// A route that one of the robots is taught meanwhile, over and over.
    pub(crate) lesson: Option<ScenarioLesson>,
    #[serde(default)]
    pub(crate) events: Vec<ScenarioEvent>,
    /// What makes a run pass.
    #[serde(default)]
    pub expect: Expectations,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum MapSource {
    /// It is imported, and true to the world.
    Survey,
    /// Every laser robot explores, before any mission.
    Explore,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LightSource {
    /// It is imported, and true to the world.
    List,
    /// The first robot surveys them during the first mission.
    Survey,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScenarioRobot {
    pub(crate) name: Name,
    /// Without this, each robot has the next of the world's starting places.
    pub(crate) place: Option<Name>,
    /// How far from the place it really starts, in a direction that the seed chooses.
    #[serde(default)]
    pub(crate) start_error_m: f64,
    #[serde(default)]
    pub(crate) start_error_deg: f64,
    #[serde(default)]
    pub(crate) build: RobotSpec,
    #[serde(default)]
    pub(crate) settings: Settings,
    /// Nobody tells the coordinator where it is, beyond its floor.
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
    #[serde(default)]
    steps: Vec<Step>,
    robot: Option<Name>,
    /// Whether it is submitted together with the one before.
    #[serde(default)]
    alongside: bool,
}

impl ScenarioMission {
    fn request(&self) -> Result<MissionRequest, ScenarioError> {
        let steps = match (&self.go, &self.patrol, &self.steps[..]) {
            (Some(place), None, []) => vec![Step::Go(place.clone())],
            (None, Some(place), []) => vec![Step::Patrol {
                route: Route::usual_name(place, place)?,
                laps: self.laps,
                until: None,
                seconds: None,
            }],
            (None, None, steps @ [_, ..]) => steps.to_vec(),
            _ => {
                return Err(ScenarioError::Invalid(
                    "a mission has one of `go`, `patrol` and `steps`",
                ));
            }
        };
        Ok(MissionRequest { pinned: self.robot.clone(), ..MissionRequest::of(steps) })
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
    /// Where it happens, or where the robot is carried to. Without this, the floor that the robot is on.
    pub(crate) floor: Option<Name>,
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

    /// Leaves out all but the first robots.
    pub fn keep_robots(&mut self, count: usize) {
        let left_out = self.robots.split_off(count.min(self.robots.len()));
        self.lesson.take_if(|lesson| left_out.iter().any(|robot| robot.name == lesson.robot));
    }

    /// The missions, in groups that are submitted together.
    pub(crate) fn batches(
        &self,
        world: &World,
        random: &mut Random,
    ) -> Result<Vec<Vec<MissionRequest>>, ScenarioError> {
        // Building files mark most places where robots have business as parking spots too.
        let is_a_stop = |kind| {
            kind == PlaceKind::Stop || (kind == PlaceKind::Parking && self.imported.is_some())
        };
        let all = world.places.iter().filter(|it| is_a_stop(it.kind)).map(|place| &place.name);
        let stops: Vec<&Name> = self
            .random_stops
            .as_ref()
            .map_or_else(|| all.collect(), |stops| stops.iter().collect());
        let delivery = |number: u16| {
            let mut ends: [&Name; 2] = stops
                .sample_array(random)
                .ok_or(ScenarioError::Invalid("random missions need two stops"))?;
            if self.across_floors {
                let floor = |stop: &Name| world.place(stop).ok().map(|place| &place.floor);
                let others = Vec::from_iter(stops.iter().filter(|it| floor(it) != floor(ends[0])));
                ends[1] = others.choose(random).map_or(ends[1], |other| **other);
            }
            // Only vehicles can pick and drop.
            let is_a_pallet = !self.vehicles.is_empty() && number.is_multiple_of(3);
            let mut steps = Vec::new();
            for (stop, action) in ends.into_iter().zip([Action::PICK, Action::DROP]) {
                let action = Action { name: action.parse()?, parameters: Default::default() };
                let handling =
                    if is_a_pallet { Step::Action(action) } else { Step::Wait(HANDLING_S) };
                steps.extend([Step::Go(stop.clone()), handling]);
            }
            Ok(MissionRequest::of(steps))
        };
        let deliveries = (0..self.random_missions).map(delivery).collect();
        let groups = self.missions.chunk_by(|_, next| next.alongside);
        groups
            .map(|group| group.iter().map(ScenarioMission::request).collect())
            .chain([deliveries])
            .collect()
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
            (
                self.robots.len() + self.companions.len() > 0,
                "a scenario needs a robot or a companion",
            ),
            (
                !self.robots.is_empty()
                    || (self.events.is_empty() && self.map.is_none() && self.lights.is_none()),
                "events, a map and lights need a robot",
            ),
            (
                !self.missions.is_empty()
                    || self.random_missions > 0
                    || self.companions.iter().any(|companion| companion.calls)
                    || self.map == Some(MapSource::Explore),
                "a scenario needs a mission",
            ),
            (
                self.ageing.is_none_or(|it| {
                    it.is_valid() && !self.robots.is_empty() && self.light_every_s.is_none()
                }),
                "ageing needs a robot, a day, change_per_day and night_light from 0 to 1, and no light_every_s",
            ),
            (self.draw.is_empty() || self.map.is_some(), "routes can be drawn only on a map"),
            (
                self.imported.is_none() || (self.map.is_none() && self.lights.is_none()),
                "a building file gives the maps, so the scenario can have no map or lights",
            ),
            ((0.0..=3600.0).contains(&self.map_delay_s), "map_delay_s is from 0 to 3,600"),
            (
                self.lesson.iter().all(|lesson| is_named(&lesson.robot)),
                "the lesson names an unknown robot",
            ),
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
