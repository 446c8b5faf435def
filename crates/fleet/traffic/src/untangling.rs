//! Sending robots that block each other, by a search over where they all could stand.
//!
//! Making way tries one refuge for each robot, and so misses whatever takes several moves of the same robot, as in a dead end
//! or a nearly full site. The search misses nothing, but costs far more, and its plans are slower.

use std::collections::BTreeMap;

use crate::crowd::graph::{Area, Graph, HopId};
use crate::crowd::guide::{AtGoal, Guide};
use crate::crowd::search::{Budget, Jam, Search};
use crate::crowd::standing::Standing;
use crate::neighbourhood::{Neighbourhood, Waiting};
use crate::{RobotKey, Time, Traffic, Trip};

/// One search takes at most about 40 ms, unless it is asked to be more thorough.
const BUDGET: Budget = Budget { finding: 600_000, shortening: 60_000 };
/// A search for one trip begins with this many of the nearest robots, and takes in this many times more whenever it fails.
/// Robots that have nothing to do with the jam only multiply the configurations.
const FIRST_GROUP: usize = 4;
const GROWTH: usize = 4;
/// A search for many trips is given this many steps, and its robots may drive this many times as long as if each were alone.
/// Beyond that, one trip at a time is quicker.
const JOINT_STEPS: u64 = 500;
const MAX_JOINT_DETOUR: Time = 4;
/// A search for a way through the timetable takes as long for one state as this does for so many turns or vertices.
const TURNS_PER_EFFORT: u64 = 10;

impl Traffic {
    /// Plans a trip that [`Self::send`] could not, by moving standing robots to and fro. If that fails, nothing has changed.
    /// A jam is proven if no order of moves between places gets the robot to its goal, while those stay that may not be moved.
    /// It may take `thoroughness` times the usual effort.
    pub fn untangle(
        &mut self,
        now: Time,
        robot: RobotKey,
        trip: Trip,
        may_move: &dyn Fn(RobotKey) -> bool,
        thoroughness: u64,
    ) -> Result<(), Jam> {
        let budget = Budget { finding: thoroughness * BUDGET.finding, ..BUDGET };
        let trips = [(robot, trip)];
        let around = self.neighbourhood(&trips, may_move).ok_or(Jam::TooHard)?;
        let Err(jam) = self.untangle_in(now, &around, Waiting::AtPlaces, trip, budget) else {
            return Ok(());
        };
        let outcome = self.untangle_in(now, &around, Waiting::OnRoutes, trip, budget);
        outcome.map_err(|_| if around.is_whole { jam } else { Jam::TooHard })
    }

    /// Plans several such trips at once, with the robots spread over the ways that there are. False if no good plan is soon
    /// found, and then nothing has changed.
    pub fn untangle_together(
        &mut self,
        now: Time,
        trips: &[(RobotKey, Trip)],
        may_move: &dyn Fn(RobotKey) -> bool,
    ) -> bool {
        let Some(around) = self.neighbourhood(trips, may_move) else { return false };
        let graph = self.graph_of(&around, Waiting::AtPlaces);
        let budget = Budget {
            finding: BUDGET.finding.min(JOINT_STEPS * graph.robots.len() as u64),
            shortening: 0,
        };
        let alone = |&(robot, trip): &(RobotKey, Trip)| {
            let own = self.itinerary(robot)?;
            self.time_alone(own.vehicle, own.last().node, trip.goal)
        };
        let most = MAX_JOINT_DETOUR * trips.iter().filter_map(alone).sum::<Time>();
        let found = self.search_crowd(&graph, trips, graph.robots.len(), budget).ok();
        let hops = found.filter(|hops| graph.duration(hops) <= most);
        hops.map(|hops| self.add_hops(now, &graph, trips, &hops)).is_some()
    }

    /// Hops that bring the first members of a graph to their goals, while only a group of the first move.
    pub(crate) fn search_crowd(
        &mut self,
        graph: &Graph,
        trips: &[(RobotKey, Trip)],
        group: usize,
        budget: Budget,
    ) -> Result<Vec<HopId>, Jam> {
        let mut guide = Guide::new(graph, AtGoal::Stay);
        for (member, (_, trip)) in trips.iter().enumerate() {
            if !guide.send(
                member,
                graph.starts[member],
                graph.vertices_at(self.roadmap(), trip.goal),
            ) {
                return Err(Jam::Proven);
            }
        }
        guide.revise_all(&graph.starts);
        let mut search = Search::new(Standing::new(graph), &mut guide, group, &mut self.random);
        let (found, turns) = (search.run(budget), search.effort);
        self.effort += (turns + guide.effort) / TURNS_PER_EFFORT;
        found
    }

    /// Adds hops to the ends of the itineraries, each after all that were planned before it.
    pub(crate) fn add_hops(
        &mut self,
        now: Time,
        graph: &Graph,
        trips: &[(RobotKey, Trip)],
        hops: &[HopId],
    ) {
        let mut standing = Standing::new(graph);
        let made = hops
            .iter()
            .filter_map(|id| Some((graph.robots[standing.make(*id)?], &graph.hops[*id])));
        let mut ends = BTreeMap::new();
        for (robot, hop) in made {
            hop.edges.iter().for_each(|edge| self.timetable.append(now, robot, *edge));
            ends.insert(robot, Trip::to(graph.nodes[hop.to]));
        }
        ends.extend(trips.iter().copied());
        for (robot, trip) in ends {
            self.timetable.get_mut(robot).into_iter().for_each(|own| own.trip = Some(trip));
            self.rerouted.insert(robot);
        }
    }

    fn untangle_in(
        &mut self,
        now: Time,
        around: &Neighbourhood,
        waiting: Waiting,
        trip: Trip,
        budget: Budget,
    ) -> Result<(), Jam> {
        let graph = self.graph_of(around, waiting);
        let (trips, all) = ([(graph.robots[0], trip)], graph.robots.len());
        let mut group = FIRST_GROUP.min(all);
        loop {
            match self.search_crowd(
                &graph,
                &trips,
                group,
                if group == all { budget } else { BUDGET },
            ) {
                Ok(hops) => {
                    self.add_hops(now, &graph, &trips, &hops);
                    return Ok(());
                }
                Err(jam) if group == all => return Err(jam),
                Err(_) => group = (group * GROWTH).min(all),
            }
        }
    }

    /// `None` if the search cannot plan one of the trips: it knows of neither tracks nor leaving a goal to come back.
    fn neighbourhood(
        &mut self,
        trips: &[(RobotKey, Trip)],
        may_move: &dyn Fn(RobotKey) -> bool,
    ) -> Option<Neighbourhood> {
        for &(robot, trip) in trips {
            let own = self.itinerary(robot).filter(|own| !own.is_pinned && trip.track.is_none())?;
            (!trip.is_round || !self.roadmap().is_at(own.last().node, trip.goal)).then_some(())?;
        }
        let around = Neighbourhood::new(self, trips, may_move)?;
        around.robots.iter().for_each(|robot| self.timetable.excuse(*robot));
        Some(around)
    }

    fn graph_of(&mut self, around: &Neighbourhood, waiting: Waiting) -> Graph {
        let spots = around.spots(self.roadmap(), waiting, self.timetable.largest_radius_m);
        let graph = Graph::new(
            &self.timetable,
            &around.robots,
            &Area { spots, contains: &|node| around.contains(node) },
        );
        self.effort += graph.effort;
        graph
    }
}
