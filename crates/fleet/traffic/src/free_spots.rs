//! Finding a spot where a robot could stay without being in the way of another that stays.

use std::collections::BTreeSet;

use pathfinding::directed::dijkstra::{dijkstra, dijkstra_reach};

use crate::{Node, RobotKey, Time, Traffic};

/// What looking at the wanted nodes counts for in expanded states.
const LOOKING_EFFORT: u64 = 100;

impl Traffic {
    /// Whether a robot at a node would be in the way of no other that stays.
    pub fn is_free_for(&self, robot: RobotKey, node: Node) -> bool {
        let own = self.itinerary(robot);
        own.is_some_and(|own| self.timetable.staying_at(robot, own, node).next().is_none())
    }

    /// The free and wanted node that is best to wait at for a goal, of those from which that is under `within` away.
    pub fn free_before(
        &self,
        robot: RobotKey,
        goal: Node,
        within: Time,
        is_wanted: impl Fn(Node) -> bool,
    ) -> Option<Node> {
        let (roadmap, vehicle) = (self.roadmap(), self.itinerary(robot)?.vehicle);
        let back = |&node: &Node| {
            self.distances.effort.update(|effort| effort + 1);
            roadmap
                .ways_in(node, vehicle, roadmap.closed())
                .map(|edge| (edge.from, vehicle.takes(edge.duration)))
        };
        let (mut best, mut least) = (None, within);
        for reached in dijkstra_reach(&goal, back) {
            let cost = reached.total_cost + roadmap.rest_cost(reached.node);
            if reached.total_cost >= least {
                break;
            } else if cost < least
                && is_wanted(reached.node)
                && self.is_free_for(robot, reached.node)
            {
                (best, least) = (Some(reached.node), cost);
            }
        }
        best
    }

    /// The wanted node that a robot could reach soonest from the end of its grant, of those at which
    /// it would be in the way of no other that stays.
    pub fn nearest_free(
        &mut self,
        robot: RobotKey,
        wanted: impl Iterator<Item = Node>,
    ) -> Option<Node> {
        let (timetable, own) = (&self.timetable, self.timetable.get(robot)?);
        let free: BTreeSet<Node> = wanted
            .filter(|node| timetable.staying_at(robot, own, *node).next().is_none())
            .collect();
        self.effort += LOOKING_EFFORT;
        free.first()?;
        let onward = |&node: &Node| {
            self.effort += 1;
            timetable
                .roadmap
                .ways_out(node, own.vehicle, None)
                .map(|(_, edge)| (edge.to, edge.duration))
        };
        let is_free = |node: &Node| free.contains(&timetable.roadmap.original(*node));
        dijkstra(&own.grant_end().node, onward, is_free)?.0.last().copied()
    }

    /// The free and wanted node that a robot could reach soonest from the end of its grant, without passing where
    /// certain robots stay.
    pub fn nearest_around(
        &self,
        robot: RobotKey,
        is_wanted: impl Fn(Node) -> bool,
        is_a_wall: impl Fn(RobotKey) -> bool,
    ) -> Option<Node> {
        let (timetable, own) = (&self.timetable, self.timetable.get(robot)?);
        let staying = |node| timetable.staying_at(robot, own, node);
        let onward = |&node: &Node| {
            self.distances.effort.update(|effort| effort + 1);
            let edges = self.roadmap().ways_out(node, own.vehicle, None).map(|(_, edge)| edge);
            edges.filter(|edge| !staying(edge.to).any(&is_a_wall)).map(|it| (it.to, it.duration))
        };
        let start = own.grant_end().node;
        let is_goal =
            |&node: &Node| is_wanted(node) && (node == start || staying(node).next().is_none());
        dijkstra(&start, onward, is_goal)?.0.last().copied()
    }
}
