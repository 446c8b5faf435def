//! People, blimps and underwater vehicles. They hold no space on the routes, so all that is kept of their
//! whereabouts is the place at which they were last put.

use geometry::{Pose, wrap_angle};
use layout::{Route, Spot};
use model::{
    BodyKind, MissionRequest, Name, Now, PlaceKind, Plan, Purpose, Reckoning, RouteId, Step,
};
use traffic::RobotKey;

use super::Dispatcher;
use crate::{Anchor, Event, MissionId, Refusal, SurveyMap, Whereabouts};

/// Routes that leave a place within this angle of each other lead the same way.
const SAME_WAY_RAD: f64 = 0.1;

impl Dispatcher {
    /// Takes an operator's word that a companion is at a place. A person must then set off along a route from there.
    pub fn handle_anchor(
        &mut self,
        now: Now,
        name: &Name,
        place: Name,
        route: Option<&Name>,
    ) -> Result<(), Refusal> {
        let key = self.key(name)?;
        self.check_place(&place)?;
        self.catch_up(now);
        let robot = self.stored(key);
        let route = match (robot.profile.body, route) {
            (BodyKind::Person, route) => Some(self.way_out(&place, route)?),
            (_, None) => None,
            (body, Some(_)) => {
                return Err(Refusal::Invalid(format!(
                    "\"{name}\" is {body}; only a person needs a route to set off along"
                )));
            }
        };
        // Its waypoints count from where it was put.
        if let Some(mission) = robot.mission.filter(|_| robot.profile.body == BodyKind::Underwater)
        {
            return Err(Refusal::Invalid(format!(
                "\"{name}\" is on mission {mission}\nhelp: cancel that first"
            )));
        }
        let placement = robot.whereabouts.placement + 1;
        self.record(Event::RobotAnchored { robot: name.clone(), anchor: Anchor { place, route } });
        self.locate(key, Whereabouts { placement, ..Whereabouts::default() });
        self.give(key, Plan::default());
        Ok(())
    }

    /// A companion's frame of the layout, and its pose in that. Only a person's follows them from their place.
    pub fn companion_pose(&self, name: &Name) -> Option<(usize, Pose)> {
        let anchor = self.robot(name).ok()?.anchor.as_ref()?;
        let Some(route) = anchor.route else { return self.locate_place(&anchor.place) };
        let (frame, start) = self.departure(route)?;
        Some((frame, start * self.reckoning(name).and_then(|it| it.pose).unwrap_or_default()))
    }

    /// The place at which a companion was put, or for a person on the routes' floor the nearest stop, as the crow flies.
    pub fn near(&self, name: &Name) -> Option<&Name> {
        let anchor = self.robot(name).ok()?.anchor.as_ref()?;
        if anchor.route.is_none() {
            return Some(&anchor.place);
        }
        let is_upstairs = self.reckoning(name).is_some_and(|it| it.floor.unwrap_or(0) != 0);
        let (frame, pose) = self.companion_pose(name).filter(|_| !is_upstairs)?;
        let stops = self.state.site.places.iter().filter(|(_, kind)| **kind == PlaceKind::Stop);
        let distances = stops.filter_map(|(place, _)| {
            let (_, at) = self.locate_place(place).filter(|(other, _)| *other == frame)?;
            Some((place, at.distance(pose)))
        });
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(place, _)| place)
    }

    /// Sends a robot to the place that a person is near, unless `by` has one coming there already.
    pub fn handle_call(&mut self, now: Now, person: &Name, by: Name) -> Result<MissionId, Refusal> {
        self.catch_up(now);
        let is_heard = self.members[self.key(person)?].is_heard(self.now);
        let place = self
            .near(person)
            .filter(|_| is_heard)
            .ok_or_else(|| Refusal::Nowhere(person.clone()))?;
        let request =
            MissionRequest { by: Some(by), ..MissionRequest::of(vec![Step::Go(place.clone())]) };
        let known = self.state.open_missions().find(|mission| mission.request == request);
        known.map(|mission| mission.id).map_or_else(|| self.handle_submit(now, request), Ok)
    }

    /// The mission that still wants the map of a vehicle's plan.
    pub fn wants_survey(&self, name: &Name, plan: u64) -> Option<MissionId> {
        let robot = self.robot(name).ok()?;
        let is_asked = |own: &Plan| {
            own.id == plan && matches!(own.purpose, Purpose::Task(model::Task::Survey(_)))
        };
        let id = robot.mission.filter(|_| robot.plan.as_ref().is_some_and(is_asked))?;
        self.state.missions[&id].surveys.iter().all(|map| map.plan != plan).then_some(id)
    }

    /// Keeps a survey's map with its mission, unless it is a repeat or no longer wanted.
    pub fn handle_survey(&mut self, name: &Name, map: SurveyMap) {
        if let Some(id) = self.wants_survey(name, map.plan) {
            self.record(Event::SurveyMade { id, map });
        }
    }

    /// An agent that has restarted no longer knows where it was put, or how high it was to fly.
    pub(super) fn handle_companion_restart(&mut self, key: RobotKey) {
        if let Some(id) = self.stored(key).mission {
            self.fail(id, format!("the agent of \"{}\" restarted", self.members[key].name));
        }
        self.give(key, Plan::default());
    }

    /// What a companion has said since it was last put.
    fn reckoning(&self, name: &Name) -> Option<Reckoning> {
        let key = self.key(name).ok()?;
        let placement = self.stored(key).whereabouts.placement;
        self.members[key].report.reckoning.filter(|it| it.placement == placement)
    }

    fn locate_place(&self, place: &Name) -> Option<(usize, Pose)> {
        self.network.layout().locate(&Spot::At(place.clone()))
    }

    /// A route's frame, and its start, facing as a person who sets off along it is taken to.
    fn departure(&self, route: RouteId) -> Option<(usize, Pose)> {
        let (frame, poses) = self.network.layout().line(route)?;
        let start = *poses.first()?;
        let away = poses
            .iter()
            .find(|pose| pose.distance(start) >= Reckoning::SETTING_OFF_M)
            .or(poses.last())?;
        Some((frame, Pose { yaw: (away.position() - start.position()).to_angle(), ..start }))
    }

    /// The named route from a place, or else any, if they all lead the same way.
    fn way_out(&self, place: &Name, named: Option<&Name>) -> Result<RouteId, Refusal> {
        let leaves =
            |route: &&Route| route.from == *place && named.is_none_or(|name| *name == route.name);
        let routes = Vec::from_iter(self.state.site.routes.values().filter(leaves));
        let yaws =
            Vec::from_iter(routes.iter().filter_map(|route| Some(self.departure(route.id)?.1.yaw)));
        let why = match (routes.first(), named) {
            (Some(route), _)
                if yaws.iter().all(|yaw| wrap_angle(yaw - yaws[0]).abs() < SAME_WAY_RAD) =>
            {
                return Ok(route.id);
            }
            (Some(_), _) => {
                let names =
                    Vec::from_iter(routes.iter().map(|route| format!("\"{}\"", route.name)));
                format!(
                    "routes leave \"{place}\" in several directions\nhelp: say --along which: {}",
                    names.join(", ")
                )
            }
            (None, Some(name)) => format!("no route \"{name}\" leaves \"{place}\""),
            (None, None) => format!("a person sets off along a route, but none leaves \"{place}\""),
        };
        Err(Refusal::Invalid(why))
    }
}
