//! Rebuilding a state from a journal that lacks some of its entries.

use layout::{Area, BuildingEdit, Spot, Tie};
use model::{Name, RouteId, Timestamp};

use crate::{Event, MissionId, MissionState, State};

impl State {
    /// Applies an event from after a loss, without whatever in it refers to things that were lost.
    /// Returns what had to be left out, if that is something that an operator has made.
    pub fn apply_after_loss(&mut self, mut event: Event) -> Option<String> {
        let site = &self.site;
        let has_route = |id: &RouteId| site.routes.contains_key(id);
        let has_place = |name: &Name| site.places.contains_key(name);
        let has_robot = |name: &Name| self.robots.contains_key(name);
        let is_open =
            |id: &MissionId| self.missions.get(id).is_some_and(|it| !it.state.has_ended());
        let (fits, lost) = match &mut event {
            Event::RouteAdded { route, meetings } => {
                let is_known = |id: RouteId| id == route.id || has_route(&id);
                meetings.retain(|tie| tie.ends.iter().all(|end| is_known(end.route)));
                route.pair.take_if(|pair| !has_route(pair));
                let replaced = site.route(&route.name).map(|old| old.id);
                self.apply(event);
                replaced.into_iter().for_each(|id| self.apply(Event::RouteDeleted { id }));
                return None;
            }
            Event::JunctionAdded { id, junction } => {
                let is_whole = |tie: &Tie| tie.ends.iter().all(|end| has_route(&end.route));
                (junction.ties.iter().all(is_whole), Some(format!("junction {id}")))
            }
            Event::ZoneSet { name, zone } => {
                let fits = match &zone.area {
                    Area::Along(stretch) => has_route(&stretch.route),
                    Area::Around(place, _) => has_place(place),
                    Area::Group { routes, places } => {
                        routes.iter().all(has_route) && places.iter().all(has_place)
                    }
                };
                (fits, Some(format!("the zone \"{name}\"")))
            }
            Event::BuildingEdited { edit: BuildingEdit::Lift { name, lift: Some(lift) } } => {
                let fits = lift.landings.values().all(|landing| has_place(&landing.car));
                (fits, Some(format!("the lift \"{name}\"")))
            }
            Event::WaysideSet { name, spots } => {
                let fits = has_place(name) && spots.iter().all(|spot| has_route(&spot.route));
                (fits, Some(format!("the place \"{name}\" along a route")))
            }
            Event::SquareSet { place, .. } => {
                (site.pins.contains_key(place), Some(format!("the square at \"{place}\"")))
            }
            Event::PlaceDeleted { name } => {
                (!site.routes.values().any(|route| route.from == *name || route.to == *name), None)
            }
            Event::PlaceRenamed { old, new } => {
                (has_place(old) && !has_place(new), Some(format!("the new name of \"{old}\"")))
            }
            Event::RobotRenamed { old, new } => {
                (has_robot(old) && !has_robot(new), Some(format!("the new name of \"{old}\"")))
            }
            // Alerts are numbered as they come, so after a loss these would name the wrong ones.
            Event::AlertPictured { .. }
            | Event::AlertAcknowledged { .. }
            | Event::AlertResolved { .. }
            | Event::AlertsRepeated { .. } => (false, None),
            Event::RouteRenamed { name, .. } => (site.route(name).is_none(), None),
            Event::RobotLocated { whereabouts, .. } => match &whereabouts.spot {
                Some(Spot::At(place)) => (has_place(place), None),
                Some(Spot::On(on)) => (has_route(&on.route), None),
                None => (true, None),
            },
            Event::PlanGiven { plan, .. } => {
                (plan.legs.iter().all(|leg| has_route(&leg.stretch.route)), None)
            }
            Event::MissionStarted { id, robot, .. } => (is_open(id) && has_robot(robot), None),
            Event::MissionEnded { id, .. } => (is_open(id), Some(format!("mission {id}"))),
            Event::MissionRequeued { id, .. }
            | Event::MissionPaused { id, .. }
            | Event::StepFailed { id, .. }
            | Event::StepsChanged { id, .. }
            | Event::StepDone { id, .. } => (is_open(id), None),
            Event::RepeatCameDue { mission, .. } => {
                mission.take_if(|id| !self.missions.contains_key(id));
                (true, None)
            }
            _ => (true, None),
        };
        if fits {
            self.apply(event);
        }
        lost.filter(|_| !fits)
    }

    /// Leaves nothing moving on the word of a journal that has lost some entries. Returns the missions that were open.
    /// They are failed, since any of them may have been done or cancelled.
    pub fn settle_after_loss(&mut self, lost_entries: u64, at: Timestamp) -> Vec<MissionId> {
        self.skip_ids(lost_entries);
        let open = self.missions.values().filter(|mission| !mission.state.has_ended());
        let open = Vec::from_iter(open.map(|mission| mission.id));
        for &id in &open {
            let failure =
                Some("the journal was damaged, so it is not known how far it had come".to_owned());
            self.apply(Event::MissionEnded { id, state: MissionState::Failed, failure, at });
        }
        for robot in self.robots.values_mut() {
            (robot.plan, robot.whereabouts.certainty) = (None, crate::Certainty::Unsure);
            robot.floor = None;
        }
        self.sessions.clear();
        // A lost entry may have given them to a route.
        self.files.unused_views.clear();
        self.archive.keep_all_files();
        open
    }
}
