//! Finding things in the stored state by name, or saying why that fails.

use geometry::Pose;
use layout::Route;
use model::{Name, PlaceKind, Plan, RoutePosition, Step};

use crate::{Alert, Mission, MissionId, Photo, Receiver, Refusal, Robot, Saved, State};

impl State {
    /// The robot with this name.
    pub fn robot(&self, name: &Name) -> Result<&Robot, Refusal> {
        self.robots.get(name).ok_or_else(|| Refusal::UnknownRobot(name.clone()))
    }

    /// The mission with this number. One in the archive must have been recalled.
    pub fn mission(&self, id: MissionId) -> Result<&Mission, Refusal> {
        let recalled = || self.recalled.iter().find(|mission| mission.id == id);
        self.missions.get(&id).map(Box::as_ref).or_else(recalled).ok_or(Refusal::UnknownMission(id))
    }

    /// The mission that was submitted with a request id. One in the archive must have been recalled.
    pub fn mission_requested_as(&self, request_id: &Name) -> Option<&Mission> {
        match self.requests.get(request_id) {
            Some(id) => self.mission(*id).ok(),
            None => {
                self.recalled.iter().find(|it| it.request.request_id.as_ref() == Some(request_id))
            }
        }
    }

    /// The alert with this number.
    pub fn alert(&self, id: u64) -> Result<&Alert, Refusal> {
        self.alerts.get(id).ok_or(Refusal::UnknownAlert(id))
    }

    /// The receiver with this name.
    pub fn receiver(&self, name: &Name) -> Result<&Receiver, Refusal> {
        self.receivers.get(name).ok_or_else(|| Refusal::UnknownReceiver(name.clone()))
    }

    /// The saved mission with this name.
    pub fn saved(&self, name: &Name) -> Result<&Saved, Refusal> {
        self.saved.get(name).ok_or_else(|| Refusal::UnknownSaved(name.clone()))
    }

    /// The door with this name.
    pub fn door(&self, name: &Name) -> Result<&layout::Door, Refusal> {
        self.site.building.doors.get(name).ok_or_else(|| Refusal::UnknownDoor(name.clone()))
    }

    /// The lift with this name.
    pub fn lift(&self, name: &Name) -> Result<&layout::Lift, Refusal> {
        self.site.building.lifts.get(name).ok_or_else(|| Refusal::UnknownLift(name.clone()))
    }

    /// Refuses a floor that the site does not have.
    pub fn check_floor(&self, name: &Name) -> Result<(), Refusal> {
        self.site.building.has_floor(name).then_some(()).ok_or(Refusal::UnknownFloor(name.clone()))
    }

    /// The floor that a robot is on, if that is known.
    pub fn floor_of<'a>(&'a self, robot: &'a Robot) -> Option<&'a Name> {
        let building = &self.site.building;
        let of_anchor = || Some(building.floor_of(&robot.anchor.as_ref()?.place));
        let only = || Some(self.site.floors()).filter(|all| all.len() == 1).map(|all| all[0]);
        let of_spot = robot.spot().and_then(|spot| self.site.floor_at(spot));
        of_spot.or(robot.floor.as_ref()).or_else(of_anchor).or_else(only)
    }

    /// The lights on a floor's ceiling.
    pub fn lights_on(&self, floor: &Name) -> &model::Lights {
        static NONE: model::Lights = model::Lights { revision: 0, lamps: Vec::new() };
        let of_main = (floor == model::main_floor()).then_some(&self.lights);
        of_main.or(self.floor_lights.get(floor)).unwrap_or(&NONE)
    }

    /// The photo with this name.
    pub fn photo(&self, name: &Name) -> Result<&Photo, Refusal> {
        self.photos.get(name).ok_or_else(|| Refusal::UnknownPhoto(name.clone()))
    }

    /// The route with this name.
    pub fn route(&self, name: &Name) -> Result<&Route, Refusal> {
        self.site.route(name).ok_or_else(|| Refusal::UnknownRoute(name.clone()))
    }

    /// A spot of the route with this name.
    pub fn position(&self, name: &Name, along_m: f64) -> Result<RoutePosition, Refusal> {
        let route = self.route(name)?;
        // A length that is read off a listing has been rounded.
        let is_on_it = (0.0..route.shape.length_m + 0.1).contains(&along_m);
        let refusal = || {
            Refusal::Invalid(format!(
                "the route \"{name}\" is {:.1} m long, so it has no spot at {along_m} m",
                route.shape.length_m
            ))
        };
        is_on_it.then(|| route.at(along_m.min(route.shape.length_m))).ok_or_else(refusal)
    }

    /// What a place is for, and where it is on the site's map.
    pub fn pin(&self, name: &Name) -> Result<(PlaceKind, Pose), Refusal> {
        let kind = self.place(name)?;
        let pose = self.site.pins.get(name).ok_or_else(|| Refusal::Unpinned(name.clone()))?;
        Ok((kind, *pose))
    }

    /// What the place with this name is for.
    pub(crate) fn place(&self, name: &Name) -> Result<PlaceKind, Refusal> {
        self.site.places.get(name).copied().ok_or_else(|| Refusal::UnknownPlace(name.clone()))
    }

    /// The mission with this number, unless it has ended.
    pub(crate) fn open_mission(&self, id: MissionId) -> Result<&Mission, Refusal> {
        let mission = self.mission(id)?;
        (!mission.state.has_ended())
            .then_some(mission)
            .ok_or(Refusal::MissionEnded(id, mission.state))
    }

    /// Names an open or saved mission that still has such a step to do.
    pub(crate) fn mission_with(&self, is_it: impl Fn(&Step) -> bool) -> Option<String> {
        let has_it = |mission: &&Mission| {
            let of_fallbacks = mission.request.all_steps().skip(mission.request.steps.len());
            mission.steps_left().iter().chain(of_fallbacks).any(&is_it)
        };
        let open = self.open_missions().find(has_it);
        let saved = || self.saved.iter().find(|(_, saved)| saved.request.all_steps().any(&is_it));
        open.map(|mission| format!("mission {}", mission.id))
            .or_else(|| saved().map(|(name, _)| format!("the saved mission \"{name}\"")))
    }

    /// Names a robot that has such a plan.
    pub(crate) fn robot_with(&self, is_it: impl Fn(&Plan) -> bool) -> Option<String> {
        let user = self.robots.iter().find(|(_, robot)| robot.plan.as_ref().is_some_and(&is_it));
        user.map(|(name, _)| format!("the robot \"{name}\""))
    }
}
