//! What is done when something has gone on for too long.

use std::collections::BTreeSet;

use model::{AlertKind, Millis, Step};
use traffic::{EdgeId, RobotKey};

use super::Dispatcher;
use crate::{Mission, MissionState};

/// A mission that has not begun goes to another robot when its own has been away for this long.
const HAND_OVER: Millis = 30_000;
/// A robot that cannot get past an obstacle in this long takes another way, if there is one.
const OBSTRUCTION: Millis = 20_000;
/// Everyone then keeps away from the spot for this long.
const BLOCKAGE: Millis = 120_000;
/// An obstacle that has stopped a robot is this many nodes on, and closes those within this distance.
const OBSTACLE_NODES: usize = 3;
const OBSTACLE_RADIUS_M: f64 = 0.5;
/// Operators are told of a robot that has waited this long, and of a queue that has not moved for this long.
const LONG_WAIT: Millis = 180_000;
const STUCK_QUEUE: Millis = 600_000;

impl Dispatcher {
    pub(super) fn watch(&mut self) {
        for key in self.all_keys() {
            let member = &self.members[key];
            if !member.is_ready(self.now) {
                let is_long_gone = self.now >= member.last_ready + HAND_OVER;
                self.halt_trip(key);
                if is_long_gone
                    && self
                        .mission_of(key)
                        .is_some_and(|mission| mission.state == MissionState::Running)
                {
                    self.hand_over(key);
                }
            } else if member.report.detour.is_some()
                && self.now >= member.since.max(member.retry) + OBSTRUCTION
            {
                self.go_another_way(key);
            }
            self.report_long_wait(key);
        }
        self.report_stuck_queue();
        if self.blockages.iter().any(|(_, until)| *until <= self.now) {
            self.blockages.retain(|(_, until)| *until > self.now);
            self.close_edges();
        }
    }

    /// Tells traffic of the closed routes and the blockages.
    pub(super) fn close_edges(&mut self) {
        self.traffic.set_closed(self.now, self.closed_edges());
        self.is_stirred = true;
    }

    fn closed_edges(&self) -> BTreeSet<EdgeId> {
        let closed = self.state.site.routes.values().filter(|route| route.is_closed);
        let entrances = closed.flat_map(|route| self.network.entrances(route.id));
        entrances.chain(self.blockages.iter().flat_map(|(edges, _)| edges)).copied().collect()
    }

    fn go_another_way(&mut self, key: RobotKey) {
        self.members[key].retry = self.now;
        let Some(own) = self.traffic.itinerary(key).filter(|_| self.stored(key).is_on_a_trip())
        else {
            return;
        };
        let Some(obstacle) = own
            .visits()
            .nth(OBSTACLE_NODES)
            .filter(|_| own.trip.is_some_and(|trip| trip.track.is_none()))
        else {
            return;
        };
        let nodes = self.network.nodes_around(obstacle.node, OBSTACLE_RADIUS_M);
        let edges: BTreeSet<EdgeId> = nodes
            .into_iter()
            .flat_map(|node| self.traffic.roadmap().entering(node))
            .copied()
            .collect();
        if self.traffic.has_way_without(
            self.stored(key).vehicle(),
            own.first().node,
            own.last().node,
            &(&self.closed_edges() | &edges),
        ) {
            self.halt_trip(key);
            self.blockages.push((edges, self.now + BLOCKAGE));
            self.close_edges();
        }
    }

    /// A robot raises its own alert when an obstacle holds it up.
    fn report_long_wait(&mut self, key: RobotKey) {
        let member = &self.members[key];
        if member.is_wait_reported
            || self.now < member.since + LONG_WAIT
            || member.report.detour.is_some()
        {
            return;
        }
        let is_meant = |mission: &Mission| {
            mission.state == MissionState::Paused || matches!(mission.step(), Some(Step::Wait(_)))
        };
        let has_work =
            self.mission_of(key).map_or(member.charge_to.is_some(), |mission| !is_meant(mission));
        if let Some(reason) = self.robot_waits_for(key).filter(|_| has_work) {
            self.members[key].is_wait_reported = true;
            self.raise(
                Some(key),
                AlertKind::Waiting,
                format!("it has waited {} minutes for {reason}", LONG_WAIT / 60_000),
            );
        }
    }

    fn report_stuck_queue(&mut self) {
        let first = self.due_missions().next();
        match first {
            None => self.queue_moved = self.now,
            Some(first) if self.now >= self.queue_moved.saturating_add(STUCK_QUEUE) => {
                let reason = self.waiting_for(first).unwrap_or_default();
                let message = format!(
                    "no mission has started for {} minutes; mission {} is waiting for {reason}",
                    STUCK_QUEUE / 60_000,
                    first.id
                );
                self.queue_moved = Millis::MAX;
                self.raise(None, AlertKind::Waiting, message);
            }
            Some(_) => {}
        }
    }
}
