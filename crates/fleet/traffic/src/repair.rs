//! Keeping the timetable true to events, and making it better.
//!
//! A repair is one step of large neighbourhood search (Li et al., 2021): a delayed robot and some of
//! those in its way are planned afresh, and the result is kept if they arrive sooner in sum.

use std::collections::BTreeSet;

use rand::seq::{IndexedRandom, SliceRandom};

use crate::itinerary::FOREVER;
use crate::timetable::Timetable;
use crate::{Itinerary, RobotKey, Time, Traffic};

/// A robot that is not using its grant is expected to stand as long again, up to this many headways.
const MAX_STALL: Time = 40;
/// A robot that is being planned in a group has its node for this many headways at least.
const HEAD_START: Time = 3;

impl Traffic {
    /// Estimates every time afresh from where the robots are now, and keeps the order of passage.
    /// Returns how many visits there are, which is what the cost grows with.
    pub fn retime(&mut self, now: Time) -> usize {
        let Timetable { roadmap, largest_radius_m, .. } = &self.timetable;
        let (mut times, mut visits) = (vec![Vec::new(); self.timetable.key_count()], Vec::new());
        for (robot, own) in self.timetable.all() {
            let stalled =
                now.saturating_sub(own.moved.saturating_add(HEAD_START * roadmap.headway));
            times[robot].push(now + stalled.min(MAX_STALL * roadmap.headway));
            visits.extend(
                own.visits().skip(1).filter(|_| !own.is_pinned).map(|visit| (visit.arrive, robot)),
            );
        }
        visits.sort();
        // When each cell was last left, and by whom. Going by the old times, whoever a robot must wait
        // for has left before its turn comes.
        let mut left = vec![(0, RobotKey::MAX); roadmap.cell_count()];
        for (robot, own) in
            visits.iter().filter_map(|&(_, robot)| Some((robot, self.timetable.get(robot)?)))
        {
            let index = times[robot].len();
            let (before, visit) = (roadmap.cell(own.visits[index - 1].node), own.visits[index]);
            let alone = times[robot][index - 1]
                + visit.via.map_or(1, |via| own.vehicle.takes(roadmap.edges()[via].duration));
            let near = roadmap
                .near(visit.node, own.vehicle.radius_m + largest_radius_m)
                .map(|near| left[near.cell]);
            let others = near.filter(|(_, other)| *other != robot && index >= own.granted);
            let arrive = others.map(|(time, _)| time + roadmap.headway).fold(alone, Time::max);
            times[robot].push(arrive);
            left[before] = left[before].max((arrive, robot));
        }
        for (robot, times) in times.into_iter().enumerate() {
            let visits = self.timetable.get_mut(robot).into_iter().flat_map(|own| &mut own.visits);
            visits.zip(times).for_each(|(visit, arrive)| visit.arrive = arrive);
        }
        visits.len()
    }

    /// How much later than if it were alone a robot is due at its goal, if its way may be changed.
    pub(crate) fn delay(&self, now: Time, robot: RobotKey) -> Option<Time> {
        let own = self.itinerary(robot).filter(|own| own.ungranted().next().is_some())?;
        let trip = own.trip.filter(|trip| !trip.is_round)?;
        let alone = self.time_alone(own.vehicle, own.grant_end().node, trip.goal)?;
        Some(own.last().arrive.saturating_sub(own.grant_end().arrive.max(now) + alone))
    }

    /// Tries once to bring a robot and up to `others` more in sooner, by at least `gain` in sum.
    pub fn repair(&mut self, now: Time, robot: RobotKey, others: usize, gain: Time) -> bool {
        if self.delay(now, robot).is_none_or(|delay| delay < gain.max(1)) {
            return false;
        }
        let mut group = self.in_the_way_of(now, robot);
        group.shuffle(&mut self.random);
        group.truncate(others);
        group.insert(0, robot);
        let arrivals = |traffic: &Self| -> Vec<(Time, Time)> {
            let members = group.iter().filter_map(|robot| traffic.itinerary(*robot));
            members.map(|own| (own.last().arrive, own.deadline)).collect()
        };
        let total =
            |arrivals: &[(Time, Time)]| arrivals.iter().map(|(arrive, _)| arrive).sum::<Time>();
        let before = arrivals(self);
        let outcome = self.attempt(|traffic| {
            traffic.plan_together(now, &group).map_err(|_| ())?;
            let after = arrivals(traffic);
            let is_fair = before.iter().zip(&after).all(|(old, new)| new.0 <= old.0.max(old.1));
            (is_fair && total(&after) + gain <= total(&before)).then_some(()).ok_or(())
        });
        outcome.is_ok()
    }

    /// Plans robots for their trips in this order, or names the first that has no way. Only sound
    /// within an attempt.
    fn plan_together(&mut self, now: Time, group: &[RobotKey]) -> Result<(), RobotKey> {
        group.iter().for_each(|robot| self.withdraw(now, *robot));
        group.iter().try_for_each(|&robot| self.plan_again(now, robot).then_some(()).ok_or(robot))
    }

    /// Takes back what is not granted of a robot's way, and lets others plan as if it would soon be gone. Only sound within an
    /// attempt, in which it is planned again.
    pub(crate) fn withdraw(&mut self, now: Time, robot: RobotKey) {
        let Some(own) = self.itinerary(robot) else { return };
        let stays_until = own.grant_end().arrive.max(now) + 1 + HEAD_START * self.roadmap().headway;
        self.replace(robot, Itinerary { stays_until, ..own.granted_part() });
    }

    /// The robots that it would meet on one of its shortest ways, in that order, of those whose ways may be changed.
    pub(crate) fn in_the_way_of(&mut self, now: Time, robot: RobotKey) -> Vec<RobotKey> {
        let (timetable, mut met) = (&self.timetable, Vec::new());
        let Some(own) = timetable.get(robot) else { return met };
        let (roadmap, goal) =
            (&timetable.roadmap, own.trip.map_or(own.last().node, |trip| trip.goal));
        let table = self.distances.to(roadmap, goal, own.vehicle);
        let (mut node, mut time) = (own.grant_end().node, own.grant_end().arrive.max(now));
        loop {
            let edges = roadmap.ways_out(node, own.vehicle, None).map(|(_, edge)| edge);
            let shortest: Vec<_> = edges
                .filter(|edge| {
                    table.from(edge.to).map(|left| left + edge.duration) == table.from(node)
                })
                .collect();
            let edge = shortest.choose(&mut self.random);
            let leave = edge
                .map_or(FOREVER, |edge| time + own.vehicle.takes(edge.duration) + roadmap.headway);
            let clashes = timetable.clashes_at(robot, own, node);
            met.extend(
                clashes
                    .filter(|clash| clash.from() <= leave && time <= clash.until())
                    .map(|clash| clash.robot),
            );
            let Some(edge) = edge else { break };
            (node, time) = (edge.to, leave - roadmap.headway);
        }
        let mut seen = BTreeSet::new();
        met.retain(|other| seen.insert(*other) && self.delay(now, *other).is_some());
        met
    }
}
