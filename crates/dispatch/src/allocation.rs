//! Which robot drives next.
//!
//! Routes carry no knowledge of where they cross, so the whole site is one grant: one robot drives at
//! a time, and idle robots in its way are sent to park first.

use std::collections::BTreeMap;

use model::{Activity, Name, PlaceKind, Report};

use crate::planning::{Network, Way};
use crate::robot::Goal;
use crate::{Mission, MissionId, MissionRequest, Refusal, Robot, State, Step, Whereabouts};

/// A trip to hand out.
#[derive(Debug)]
pub(crate) struct Trip {
    pub(crate) robot: Name,
    pub(crate) goal: Goal,
    pub(crate) way: Way,
    pub(crate) mission: Option<MissionId>,
}

/// The fleet at one moment.
pub(crate) struct Allocator<'a> {
    state: &'a State,
    /// Of the robots that are connected.
    reports: &'a BTreeMap<Name, Report>,
    network: Network<'a>,
}

impl<'a> Allocator<'a> {
    pub(crate) fn new(state: &'a State, reports: &'a BTreeMap<Name, Report>) -> Self {
        Self { state, reports, network: Network::new(&state.site) }
    }

    /// The robot that holds the site.
    pub(crate) fn driver(state: &State) -> Option<&Name> {
        state.robots.iter().find(|(_, robot)| robot.task.is_some()).map(|(name, _)| name)
    }

    /// The next trip towards the oldest mission that can be started.
    pub(crate) fn next_trip(&self) -> Option<Trip> {
        let queued = || self.state.queue.iter().map(|id| &self.state.missions[id]);
        let Some(trip) = queued().find_map(|mission| self.best_trip(mission)) else {
            return queued().find_map(|mission| self.locating_trip(mission));
        };
        let in_the_way = self
            .free_robots()
            .filter(|(name, robot)| **name != trip.robot && self.blocks(robot, &trip));
        let parking =
            in_the_way.filter_map(|(name, robot)| self.parking_trip(name, robot, &trip)).next();
        Some(parking.unwrap_or(trip))
    }

    /// Refuses a request that no robot could carry out, however long it waited.
    pub(crate) fn check_reachable(&self, request: &MissionRequest) -> Result<(), Refusal> {
        let site = &self.state.site;
        let goal = site.goal_of(&request.step)?;
        let Some(place) = goal.place(site) else { return Ok(()) };
        let has_way_in = site.routes.values().any(|route| route.to == *place);
        let may_reach = |robot: &Robot| {
            let bound_for = robot
                .task
                .as_ref()
                .and_then(|task| task.goal.place(site))
                .cloned()
                .map(Whereabouts::At);
            match bound_for.as_ref().unwrap_or(&robot.whereabouts) {
                Whereabouts::Unknown | Whereabouts::Lost => has_way_in,
                from => self.network.way(from, &goal).is_some(),
            }
        };
        let mut robots = self.state.robots.iter().filter(|(name, _)| may_take(name, request));
        if robots.any(|(_, robot)| may_reach(robot)) || (self.state.robots.is_empty() && has_way_in)
        {
            return Ok(());
        }
        let who =
            request.pinned.as_ref().map_or("any robot".to_owned(), |name| format!("\"{name}\""));
        Err(Refusal::Unreachable { place: place.clone(), who })
    }

    /// Why a queued mission has not started. Completes "It is waiting for …".
    pub(crate) fn reason_to_wait(&self, request: &MissionRequest) -> String {
        if let Some(driver) = Self::driver(self.state) {
            return format!("\"{driver}\" to finish its trip");
        }
        let (Step::Go(there) | Step::Patrol { route: there, .. }) = &request.step;
        let reason =
            |(name, robot): (&Name, &Robot)| match (self.reports.get(name), &robot.whereabouts) {
                (None, _) => format!("\"{name}\" to connect"),
                (Some(report), _) if !is_free(report) => {
                    format!("\"{name}\", which is {}", report.activity)
                }
                (_, Whereabouts::Unknown | Whereabouts::Lost) => {
                    format!("\"{name}\" to be told where it is with `cicerone robot put`")
                }
                _ => format!("a route that takes \"{name}\" to \"{there}\""),
            };
        let robots = self.state.robots.iter().filter(|(name, _)| may_take(name, request));
        let reasons: Vec<String> = robots.map(reason).take(3).collect();
        if reasons.is_empty() { "a robot to connect".to_owned() } else { reasons.join(", or ") }
    }

    fn free_robots(&self) -> impl Iterator<Item = (&'a Name, &'a Robot)> {
        self.state.robots.iter().filter(|(name, _)| self.reports.get(name).is_some_and(is_free))
    }

    fn best_trip(&self, mission: &Mission) -> Option<Trip> {
        let goal = self.state.site.goal_of(&mission.request.step).ok()?;
        let able = self.free_robots().filter(|(name, _)| may_take(name, &mission.request));
        let trips = able.filter_map(|(name, robot)| self.trip(name, robot, goal.clone()));
        Some(Trip { mission: Some(mission.id), ..shortest(trips)? })
    }

    /// Has a robot that could take a mission, if it knew where it was, look round.
    fn locating_trip(&self, mission: &Mission) -> Option<Trip> {
        let mut unplaced =
            self.free_robots().filter(|(_, robot)| robot.whereabouts == Whereabouts::Unknown);
        let (name, _) = unplaced.find(|(name, _)| may_take(name, &mission.request))?;
        Some(Trip { robot: name.clone(), goal: Goal::Locate, way: Way::default(), mission: None })
    }

    fn trip(&self, name: &Name, robot: &'a Robot, goal: Goal) -> Option<Trip> {
        let way = self.network.way(&robot.whereabouts, &goal)?;
        Some(Trip { robot: name.clone(), goal, way, mission: None })
    }

    fn parking_trip(&self, name: &Name, robot: &'a Robot, making_way_for: &Trip) -> Option<Trip> {
        let is_taken =
            |place: &Name| {
                self.passes(making_way_for, place)
                    || self.state.robots.values().any(
                        |other| matches!(&other.whereabouts, Whereabouts::At(at) if at == place),
                    )
            };
        let bays = self.state.site.places.iter().filter(|(_, kind)| **kind == PlaceKind::Parking);
        shortest(
            bays.filter(|(bay, _)| !is_taken(bay))
                .filter_map(|(bay, _)| self.trip(name, robot, Goal::Place(bay.clone()))),
        )
    }

    /// A robot that stopped part of the way along a route could be in anyone's way.
    fn blocks(&self, robot: &Robot, trip: &Trip) -> bool {
        match &robot.whereabouts {
            Whereabouts::At(place) => self.passes(trip, place),
            Whereabouts::On(_) => true,
            Whereabouts::Unknown | Whereabouts::Lost => false,
        }
    }

    fn passes(&self, trip: &Trip, place: &Name) -> bool {
        trip.way.routes.iter().any(|id| self.state.site.routes[id].to == *place)
    }
}

pub(crate) fn may_take(robot: &Name, request: &MissionRequest) -> bool {
    request.pinned.as_ref().is_none_or(|pinned| pinned == robot)
}

/// A robot that has just ended a plan still reports it, and can be given the next.
fn is_free(report: &Report) -> bool {
    report.activity == Activity::Idle
}

fn shortest(trips: impl Iterator<Item = Trip>) -> Option<Trip> {
    trips.min_by(|a, b| a.way.length_m.total_cmp(&b.way.length_m))
}
