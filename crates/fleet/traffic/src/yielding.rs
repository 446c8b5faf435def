//! Sending a robot, and moving standing ones aside if that is the only way.
//!
//! A robot can always wait until all others have stopped. So it has a way through the timetable as soon
//! as it has one around where they stay, and that is what is arranged here: whoever stays on its best
//! way is sent to a refuge beside it, which may move others in turn, the sender included.

use std::collections::BTreeSet;

use pathfinding::directed::astar::astar;
use pathfinding::directed::bfs::bfs_reach;

use crate::{Cell, Itinerary, Node, RobotKey, Stay, Time, Traffic, Trip};

/// How many robots may be moved for one another in a chain.
const MAX_DEPTH: usize = 4;
/// How often a robot may find its way blocked anew after others have made room.
const ROUNDS: usize = 3;
/// How many robots may be moved in all, counting repeats.
const MAX_MOVES: usize = 48;
/// No further robot is moved after this many expanded states, which take some tens of milliseconds.
const MAX_EFFORT: u64 = 12_000;
/// A search through the timetable takes as long for one state as one past staying robots does for this many nodes.
const STAGES_PER_EFFORT: u64 = 4;
/// How many times longer an edge counts that ends by a robot that would have to move, or that will not.
const MOVABLE_COST: Time = 10;
const IMMOVABLE_COST: Time = 1_000_000;
/// A robot that backs out to let another by goes this many times further for a good refuge. From a poor
/// one, a little way down the same corridor, it would only find the other in its way again.
const BACKING_OUT_FUSSINESS: Time = 100;
/// A robot that can reach this many nodes is not shut in.
const MAX_SHUT_IN: usize = 40;
/// A repair never makes a robot later than first planned by more than this many headways.
const MAX_SETBACK: Time = 20;

/// Why a robot cannot be sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hindrance {
    /// This robot stays at the goal, and may not be moved.
    GoalTaken(RobotKey),
    /// This robot stays in the way, and may not or cannot be moved.
    InTheWay(RobotKey),
    /// This robot stays in the way, and no order of moves between places would make room.
    Jammed(RobotKey),
    /// No robot stands in the way, but those behind this one leave it no time to change its way just now.
    Pressed,
    /// There is no open way, even for a robot that is alone.
    NoWay,
}

struct Clearance<'a> {
    now: Time,
    may_move: &'a dyn Fn(RobotKey) -> bool,
    /// The ways that are being cleared, each for one robot.
    ways: Vec<(RobotKey, BTreeSet<Cell>)>,
    moves_left: usize,
    /// The effort at which it is given up.
    enough: u64,
    /// Whether robots keep from refuges in which they would be shut in.
    shuns_traps: bool,
}

impl Traffic {
    /// Plans a trip from the end of a robot's grant. If that fails, nothing has changed.
    pub fn send(
        &mut self,
        now: Time,
        robot: RobotKey,
        trip: Trip,
        may_move: &dyn Fn(RobotKey) -> bool,
    ) -> Result<(), Hindrance> {
        if let Some(other) = self.goal_taken_by(robot, trip, may_move) {
            return Err(Hindrance::GoalTaken(other));
        }
        let may_move = |other| other == robot || may_move(other);
        let enough = self.effort() + MAX_EFFORT;
        let attempt = |traffic: &mut Self, shuns_traps| {
            let (ways, moves_left) = (Vec::new(), MAX_MOVES);
            let mut clearance =
                Clearance { now, may_move: &may_move, ways, moves_left, enough, shuns_traps };
            traffic.attempt(|traffic| traffic.clear_and_go(robot, Some(trip), &mut clearance))
        };
        // A refuge that is no trap may lie beyond more robots than can be moved.
        match attempt(self, true) {
            Err(Hindrance::InTheWay(other)) if may_move(other) && self.effort() < enough => {
                attempt(self, false)?
            }
            outcome => outcome?,
        }
        let setback = MAX_SETBACK * self.roadmap().headway;
        if let Some(own) = self.timetable.get_mut(robot) {
            own.deadline = own.last().arrive + setback;
        }
        Ok(())
    }

    /// A robot that stays at a trip's goal and may not be moved. This takes no search.
    pub fn goal_taken_by(
        &self,
        robot: RobotKey,
        trip: Trip,
        may_move: &dyn Fn(RobotKey) -> bool,
    ) -> Option<RobotKey> {
        let own = self
            .itinerary(robot)
            .filter(|own| !self.roadmap().is_at(own.last().node, trip.goal))?;
        self.timetable.staying_at(robot, own, trip.goal).find(|other| !may_move(*other))
    }

    /// Without a trip, the robot goes to a refuge.
    fn clear_and_go(
        &mut self,
        robot: RobotKey,
        trip: Option<Trip>,
        clearance: &mut Clearance,
    ) -> Result<(), Hindrance> {
        let mut hindrance = Hindrance::NoWay;
        if trip.is_some_and(|trip| self.plan(clearance.now, robot, trip)) {
            return Ok(());
        }
        self.timetable.excuse(robot);
        for round in 0..ROUNDS {
            let own = self.itinerary(robot).ok_or(hindrance)?;
            let way = self.best_way(robot, own, trip, clearance).ok_or(hindrance)?;
            let trip = trip.unwrap_or(Trip::to(way[way.len() - 1]));
            // Those that are furthest on must go first, or the nearer ones could not get by.
            let blockers =
                way[1..].iter().rev().flat_map(|node| self.timetable.staying_at(robot, own, *node));
            let mut seen = BTreeSet::new();
            let blockers: Vec<RobotKey> = blockers.filter(|other| seen.insert(*other)).collect();
            // Later rounds see the moves that this attempt has planned, which will be undone.
            if round == 0 {
                hindrance =
                    blockers.last().map_or(Hindrance::Pressed, |other| Hindrance::InTheWay(*other));
            }
            if let Some(other) = blockers.iter().rfind(|other| !(clearance.may_move)(**other)) {
                return Err(Hindrance::InTheWay(*other));
            }
            self.clear(robot, &way, &blockers, clearance)?;
            if self.plan(clearance.now, robot, trip) {
                return Ok(());
            }
            if blockers.is_empty() {
                break;
            }
        }
        Err(hindrance)
    }

    fn clear(
        &mut self,
        robot: RobotKey,
        way: &[Node],
        blockers: &[RobotKey],
        clearance: &mut Clearance,
    ) -> Result<(), Hindrance> {
        let reach_m = 2.0 * self.timetable.largest_radius_m;
        let swept = way.iter().flat_map(|node| self.roadmap().near(*node, reach_m));
        clearance.ways.push((robot, swept.map(|near| near.cell).collect()));
        for &other in blockers {
            let stuck = Hindrance::InTheWay(other);
            clearance.moves_left = clearance.moves_left.checked_sub(1).ok_or(stuck)?;
            if clearance.ways.len() > MAX_DEPTH || self.effort() > clearance.enough {
                return Err(stuck);
            }
            self.clear_and_go(other, None, clearance).map_err(|_| stuck)?;
        }
        clearance.ways.pop();
        Ok(())
    }

    /// Whether every way on from a node soon runs into a robot that stays, and none leads back. If that robot is in a dead
    /// end, neither could ever leave.
    fn is_shut_in(&self, robot: RobotKey, own: &Itinerary, node: Node) -> bool {
        let is_free = |next: &Node| self.timetable.staying_at(robot, own, *next).next().is_none();
        let onward = |node: &Node| {
            self.roadmap()
                .ways_out(*node, own.vehicle, None)
                .map(|(_, edge)| edge.to)
                .filter(is_free)
        };
        let mut reached = bfs_reach(node, onward).enumerate().skip(1);
        !reached.any(|(count, next)| count == MAX_SHUT_IN || next == own.last().node)
    }

    /// The nodes from where a robot stays to a goal or a refuge, past as few staying robots as can be.
    fn best_way(
        &self,
        robot: RobotKey,
        own: &Itinerary,
        trip: Option<Trip>,
        clearance: &Clearance,
    ) -> Option<Vec<Node>> {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        enum Stage {
            Start(Node),
            At(Node),
            /// Whether a refuge is a trap takes a search, which is put off until it is the best one left.
            Ending(Node),
            Done,
        }
        let track = trip.and_then(|trip| trip.track);
        let table = trip.map(|trip| self.distances.to(self.roadmap(), trip.goal, own.vehicle));
        let weight = |node: Node| {
            let cost =
                |other| if (clearance.may_move)(other) { MOVABLE_COST } else { IMMOVABLE_COST };
            self.timetable.staying_at(robot, own, node).map(cost).max().unwrap_or(1)
        };
        let is_in_a_way = |node: Node| {
            clearance
                .ways
                .iter()
                .any(|(owner, way)| *owner != robot && way.contains(&self.roadmap().cell(node)))
        };
        let is_backing_out = clearance.ways.iter().any(|(owner, _)| *owner == robot);
        let fussiness = if is_backing_out { BACKING_OUT_FUSSINESS } else { 1 };
        let cost_of_ending = |node: Node| match trip {
            Some(trip) => self.roadmap().is_at(node, trip.goal).then_some(0),
            None if self.roadmap().stay(node) != Stay::Unlimited => None,
            None => (!is_in_a_way(node) && weight(node) == 1)
                .then(|| self.roadmap().rest_cost(node) * fussiness),
        };
        let is_a_trap =
            |node| trip.is_none() && clearance.shuns_traps && self.is_shut_in(robot, own, node);
        let mut expanded = 0;
        let onward = |stage: &Stage| {
            let node = match *stage {
                Stage::Start(node) | Stage::At(node) => node,
                Stage::Ending(node) if is_a_trap(node) => {
                    return vec![(Stage::Done, IMMOVABLE_COST)];
                }
                Stage::Ending(_) | Stage::Done => return vec![(Stage::Done, 0)],
            };
            expanded += 1;
            let ending = cost_of_ending(node)
                .filter(|_| *stage == Stage::At(node) || trip.is_none_or(|trip| !trip.is_round));
            let edges = self.roadmap().ways_out(node, own.vehicle, track);
            let moves =
                edges.map(|(_, edge)| (Stage::At(edge.to), edge.duration * weight(edge.to)));
            moves.chain(ending.map(|cost| (Stage::Ending(node), cost))).collect()
        };
        let node_of = |stage: &Stage| match *stage {
            Stage::Start(node) | Stage::At(node) => Some(node),
            Stage::Ending(_) | Stage::Done => None,
        };
        let left =
            |stage: &Stage| node_of(stage).and_then(|node| table.as_ref()?.from(node)).unwrap_or(0);
        let found =
            astar(&Stage::Start(own.last().node), onward, left, |stage| *stage == Stage::Done);
        self.distances.effort.update(|effort| effort + expanded / STAGES_PER_EFFORT);
        Some(found?.0.iter().filter_map(node_of).collect())
    }
}
