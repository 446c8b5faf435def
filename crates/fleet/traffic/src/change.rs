//! Going on to another roadmap while robots drive. Only those whose itineraries the change touches are planned again.

use std::collections::BTreeSet;

use crate::{Itinerary, Roadmap, RobotKey, Time, Traffic};

impl Traffic {
    /// The robots that have been granted a node or an edge which another roadmap lacks.
    pub fn stranded_by(&self, next: &Roadmap) -> Vec<RobotKey> {
        let all = self.timetable.all();
        all.filter(|(_, own)| !is_grant_on(own, next)).map(|(robot, _)| robot).collect()
    }

    /// Changes to a roadmap on which each id that both have means what it does now. Robots that it
    /// [strands](Self::stranded_by) are taken off. Returns the others whose grants clash on it, which must stop.
    pub fn apply(&mut self, now: Time, mut next: Roadmap) -> BTreeSet<RobotKey> {
        self.stranded_by(&next).into_iter().for_each(|robot| self.remove(robot));
        let (old, count) = (self.roadmap(), self.roadmap().edges().len());
        next.closed = old.closed.iter().copied().filter(|id| next.has_edge(*id)).collect();
        let gone = (0..count).filter(|id| !next.has_edge(*id));
        self.set_closed(now, gone.chain(next.closed.iter().copied()).collect());
        for robot in 0..self.timetable.key_count() {
            if let Some(own) = self.timetable.get_mut(robot) {
                own.visits[0].via.take_if(|edge| !next.has_edge(*edge));
                own.trip.take_if(|trip| !next.has_node(trip.goal));
            }
        }
        self.timetable.move_onto(next);
        self.distances.forget();

        let (in_grant, ahead) = self.clashing();
        ahead.into_iter().for_each(|robot| self.plan_again_or_cut(now, robot));
        in_grant
    }

    /// The robots with a visit that overlaps one that it clashes with: those where both visits are granted, and
    /// those whose own is not.
    fn clashing(&self) -> (BTreeSet<RobotKey>, BTreeSet<RobotKey>) {
        let (mut in_grant, mut ahead) = (BTreeSet::new(), BTreeSet::new());
        for (robot, own) in self.timetable.all() {
            for (index, visit) in own.visits().enumerate() {
                let mut clashes = self.timetable.clashes_of(robot, own, index);
                if index < own.granted {
                    in_grant.extend(clashes.any(|clash| clash.is_granted()).then_some(robot));
                } else if clashes
                    .any(|clash| clash.from() <= own.until(index) && visit.arrive <= clash.until())
                {
                    ahead.insert(robot);
                    break;
                }
            }
        }
        (in_grant, ahead)
    }
}

/// The edge by which a robot came to its first node is behind it.
fn is_grant_on(own: &Itinerary, roadmap: &Roadmap) -> bool {
    own.grant().all(|visit| roadmap.has_node(visit.node))
        && own.grant().skip(1).filter_map(|visit| visit.via).all(|edge| roadmap.has_edge(edge))
}
