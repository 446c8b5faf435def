//! Executing the timetable by order of passage.

use crate::itinerary::FOREVER;
use crate::timetable::Encounter;
use crate::{Itinerary, Node, RobotKey, Time, Traffic, Visit};

/// A grant reaches this far ahead of the last node that its robot has passed. That keeps a robot at
/// speed through a second or two of silence, and leaves room to go round a box.
const LOOKAHEAD_M: f64 = 3.5;
/// A robot that has stopped for a node is at most this far short of it.
const REACHED_M: f64 = 0.12;

/// How far one robot's grant is to reach.
#[derive(Debug, Clone, Copy)]
pub struct Reach {
    /// The most visits in it, for what lies ahead and is not open yet.
    pub most_visits: usize,
    /// The metres that the robot asks for, which count if they are more than usual.
    pub wanted_m: f64,
}

impl Default for Reach {
    fn default() -> Self {
        Self { most_visits: usize::MAX, wanted_m: 0.0 }
    }
}

impl Traffic {
    /// The most that a grant is widened by.
    pub const MAX_ASIDE_M: f64 = 1.4;

    /// Frees the nodes that a robot has left behind on reaching `odometer_m`.
    pub fn handle_progress(&mut self, now: Time, robot: RobotKey, odometer_m: f64) {
        while let Some(own) = self.timetable.get_mut(robot).filter(|own| !own.is_pinned)
            && own.grant().nth(1).is_some_and(|next| next.odometer_m <= odometer_m + REACHED_M)
        {
            own.moved = if own.granted > 2 { now } else { FOREVER };
            self.timetable.release_first(robot);
        }
    }

    /// Grants each robot as much of the way ahead as is its turn.
    pub fn extend_grants(&mut self, now: Time) {
        self.extend_grants_up_to(now, |_| Reach::default());
    }

    /// Does so with a reach of its own for each robot.
    pub fn extend_grants_up_to(&mut self, now: Time, reach: impl Fn(RobotKey) -> Reach) {
        for robot in 0..self.timetable.key_count() {
            let reach = reach(robot);
            while self.itinerary(robot).is_some_and(|own| self.wants_more(own, reach))
                && self.ahead_of(robot).is_none()
                && let Some(own) = self.timetable.get_mut(robot)
            {
                own.granted += 1;
                own.moved = own.moved.min(now);
            }
        }
    }

    /// Notes that a robot has been carried from the end of its grant to its next visit, unless it is not its turn there.
    pub fn handle_carried(&mut self, now: Time, robot: RobotKey) -> bool {
        let is_its_turn = self.ahead_of(robot).is_none();
        let has_next = |own: &&mut Itinerary| is_its_turn && own.ungranted().next().is_some();
        let Some(own) = self.timetable.get_mut(robot).filter(has_next) else { return false };
        own.granted += 1;
        let odometer_m = own.grant_end().odometer_m;
        self.handle_progress(now, robot, odometer_m);
        true
    }

    /// A grant goes into a passage only if it may go all the way through, and then does.
    fn wants_more(&self, own: &Itinerary, Reach { most_visits, wanted_m }: Reach) -> bool {
        let may_stand = |visit: &Visit| self.roadmap().stay(visit.node).may_end_a_grant();
        let Some(passing) = own.ungranted().position(may_stand) else { return false };
        let is_short =
            own.grant_end().odometer_m < own.first().odometer_m + LOOKAHEAD_M.max(wanted_m);
        own.granted + passing < most_visits && (is_short || !may_stand(own.grant_end()))
    }

    /// The robot that must pass before this one's grant can grow.
    pub fn ahead_of(&self, robot: RobotKey) -> Option<RobotKey> {
        let own = self.itinerary(robot)?;
        let next = own.ungranted().next()?;
        let mut clashes = self.timetable.clashes_of(robot, own, own.granted);
        let earlier = clashes.find(|clash| clash.from() < next.arrive);
        let is_astride = |near: &Encounter| {
            near.aside_m() > near.air_m(own).max(0.0) && !near.is_excused_by(own)
        };
        let astride =
            || self.timetable.encounters(robot, own, next.node, Self::MAX_ASIDE_M).find(is_astride);
        earlier.or_else(astride).map(|other| other.robot)
    }

    /// Lets a robot stray from each node of its grant as far as the grants of others allow.
    pub fn widen(&mut self, robot: RobotKey) {
        let Some(own) = self.itinerary(robot) else { return };
        let room_m = |node| {
            let held = self
                .timetable
                .encounters(robot, own, node, 2.0 * Self::MAX_ASIDE_M)
                .filter(Encounter::is_granted);
            held.map(|held| held.air_m(own) - held.aside_m()).fold(Self::MAX_ASIDE_M, f64::min)
        };
        let rooms_m: Vec<f64> = own.grant().map(|visit| room_m(visit.node)).collect();
        let visits = self.timetable.get_mut(robot).into_iter().flat_map(|own| &mut own.visits);
        visits.zip(rooms_m).for_each(|(visit, room_m)| visit.aside_m = visit.aside_m.max(room_m));
    }

    /// Notes that a robot is back on its way, and needs no room beside it.
    pub fn narrow(&mut self, robot: RobotKey) {
        let visits = self.timetable.get_mut(robot).into_iter().flat_map(|own| &mut own.visits);
        visits.for_each(|visit| visit.aside_m = 0.0);
    }

    /// The robots that have been granted a node.
    pub fn holders(&self, node: Node) -> impl Iterator<Item = RobotKey> {
        self.timetable.holders(node)
    }

    /// The robots whose grants lead up to where this one has turned out to be.
    pub fn heading_into(&self, robot: RobotKey) -> Vec<RobotKey> {
        let Some(own) = self.itinerary(robot) else { return Vec::new() };
        let near =
            own.grant().flat_map(|visit| self.timetable.encounters(robot, own, visit.node, 0.0));
        let is_coming =
            |near: &Encounter| near.is_granted() && near.index > 0 && !near.itinerary.is_pinned;
        let mut robots: Vec<RobotKey> = near.filter(is_coming).map(|near| near.robot).collect();
        robots.sort_unstable();
        robots.dedup();
        robots
    }
}
