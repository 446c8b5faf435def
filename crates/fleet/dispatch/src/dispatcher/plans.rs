//! Itineraries as robots are told of them, and robots' progress as traffic is.

use layout::Route;
use model::{Assignment, Berth, Grant, Name, Plan, Profile, Purpose};
use traffic::{RobotKey, Visit};

use super::Dispatcher;
use crate::Event;

impl Dispatcher {
    /// The plan and the grant that a robot should have.
    pub fn assignment(&self, name: &Name) -> Assignment {
        let Ok(key) = self.key(name) else { return Assignment::default() };
        Assignment { plan: self.stored(key).plan.clone(), grant: self.grant(name) }
    }

    /// The same grant, alone.
    pub fn grant(&self, name: &Name) -> Grant {
        let Ok(key) = self.key(name) else { return Grant::default() };
        let (member, robot) = (&self.members[key], self.stored(key));
        let Some(own) = self.traffic.itinerary(key).filter(|_| robot.is_on_a_trip()) else {
            return robot
                .venture()
                .map(|venture| self.zone_grant(key, venture))
                .unwrap_or_default();
        };
        let berth = |visit: &Visit| Berth {
            at_m: visit.odometer_m - member.origin_m,
            aside_m: visit.aside_m,
        };
        let berths = own.grant().filter(|visit| visit.aside_m > 0.0).map(berth).collect();
        Grant {
            until_m: own.grant_end().odometer_m - member.origin_m,
            detour: member.report.detour,
            berths,
            zone_m: 0.0,
            max_speed: self.convoy_speed(key),
        }
    }

    pub(super) fn note_progress(&mut self, key: RobotKey) {
        let (member, plan) = (&self.members[key], self.stored(key).plan.as_ref());
        if plan.is_some_and(|plan| Some(plan.id) == member.report.plan && plan.purpose.is_a_trip())
        {
            let before = self.node(key);
            self.traffic.handle_progress(self.now, key, member.origin_m + member.report.progress_m);
            if before != self.node(key) {
                self.members[key].note_headway(self.now);
            }
        }
    }

    /// Gives a plan its id and its guidance, and a robot the plan.
    pub(super) fn give(&mut self, key: RobotKey, mut plan: Plan) {
        let (robot, routes) = (self.stored(key), &self.state.site.routes);
        for leg in &mut plan.legs {
            let offered = routes.get(&leg.stretch.route).map_or(&[][..], Route::guidance);
            leg.guidance =
                offered.iter().copied().find(|it| robot.can_follow(*it)).unwrap_or_default();
        }
        let goal =
            plan.legs.last().and_then(|leg| routes.get(&leg.stretch.route)).map(|route| &route.to);
        let dock =
            goal.filter(|_| plan.purpose == Purpose::Dock && robot.profile.has(Profile::CAMERA));
        let photo = dock.and_then(|dock| {
            self.state.photos.values().find(|photo| photo.dock.as_ref() == Some(dock))
        });
        plan.dock_photo = photo.map(|photo| photo.id);
        let plan = Plan {
            id: self.state.last_plan.max(self.known_plan) + 1,
            placement: self.stored(key).whereabouts.placement,
            ..plan
        };
        self.record(Event::PlanGiven { robot: self.name(key), plan });
    }

    /// Tells a robot of the way that traffic now has for it, if that is not the rest of its plan.
    pub(super) fn give_way(&mut self, key: RobotKey) {
        let (member, Some(own)) = (&self.members[key], self.traffic.itinerary(key)) else { return };
        let robot = self.stored(key);
        let edges: Vec<_> = own.visits().skip(1).filter_map(|visit| visit.via).collect();
        let purpose = member
            .errand
            .clone()
            .filter(|errand| own.trip == Some(errand.0))
            .map_or(Purpose::Travel, |errand| errand.1);
        let is_known = match &robot.plan {
            Some(plan) if plan.purpose.is_a_trip() => {
                let is_as_long =
                    (member.origin_m + plan.length_m() - own.last().odometer_m).abs() < 1e-6;
                plan.purpose == purpose && is_as_long && member.edges.ends_with(&edges)
            }
            Some(_) => true,
            None => edges.is_empty(),
        };
        if is_known {
            return;
        }
        // On the way, the robot faces as the edge that it came by ends.
        let came_by = own.first().via.and_then(|edge| self.network.legs(None, &[edge]).pop());
        let heading = came_by.map(|leg| leg.stretch.end()).or(member.report.position);
        let (origin_m, legs) = (own.first().odometer_m, self.network.legs(heading, &edges));
        let (inherited_m, speed_limits) =
            (own.grant_end().odometer_m - origin_m, self.network.speed_limits(&edges));
        // A plan with no legs does not say where the robot is.
        if legs.is_empty() {
            self.note_spot(key, 0.0);
        }
        self.give(key, Plan { purpose, legs, inherited_m, speed_limits, ..Plan::default() });
        (self.members[key].edges, self.members[key].origin_m) = (edges, origin_m);
    }
}
