//! Every itinerary, indexed by cell.
//!
//! Visits of two robots that clash never overlap in time, unless both are granted. A granted visit
//! counts as having begun long ago, so that nothing is ever planned ahead of it.

use std::collections::BTreeSet;

use crate::itinerary::{Excuse, FOREVER};
use crate::{EdgeId, Itinerary, Neighbour, Node, Roadmap, RobotKey, Time};

/// A robot that starts too close to another may come this much closer still as it leaves round a bend.
const EXCUSE_SLACK_M: f32 = 0.05;

/// A visit's robot and serial number.
type Slot = (RobotKey, usize);

#[derive(Debug, Clone)]
pub(crate) struct Timetable {
    pub(crate) roadmap: Roadmap,
    itineraries: Vec<Option<Itinerary>>,
    /// Each visit to each cell.
    slots: Vec<Vec<Slot>>,
    /// Those of them that no later visit ends, which are few.
    last_slots: Vec<Vec<Slot>>,
    /// The radius of the largest robot that has ever been added.
    pub(crate) largest_radius_m: f64,
}

/// Another robot's visit to a node nearby.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Encounter<'a> {
    pub(crate) robot: RobotKey,
    pub(crate) itinerary: &'a Itinerary,
    pub(crate) index: usize,
    pub(crate) gap_m: f32,
    apart_m: f32,
}

impl Encounter<'_> {
    pub(crate) fn is_granted(&self) -> bool {
        self.index < self.itinerary.granted
    }

    pub(crate) fn from(&self) -> Time {
        if self.is_granted() { 0 } else { self.itinerary.visits[self.index].arrive }
    }

    pub(crate) fn until(&self) -> Time {
        self.itinerary.until(self.index)
    }

    /// Whether the other robot is not planned ever to leave.
    pub(crate) fn is_for_good(&self) -> bool {
        self.until() == FOREVER
    }

    /// The clearance between the two robots' shells while both keep to their nodes.
    pub(crate) fn air_m(&self, own: &Itinerary) -> f64 {
        f64::from(self.gap_m) - own.vehicle.radius_m - self.itinerary.vehicle.radius_m
    }

    pub(crate) fn aside_m(&self) -> f64 {
        self.itinerary.visits[self.index].aside_m
    }

    pub(crate) fn is_excused_by(&self, own: &Itinerary) -> bool {
        own.excuses(self.robot, self.serial(), self.apart_m)
    }

    fn serial(&self) -> usize {
        self.itinerary.first_serial + self.index
    }
}

impl Timetable {
    pub(crate) fn new(roadmap: Roadmap) -> Self {
        let slots = vec![Vec::new(); roadmap.cell_count()];
        Self {
            roadmap,
            itineraries: Vec::new(),
            last_slots: slots.clone(),
            slots,
            largest_radius_m: 0.0,
        }
    }

    /// Moves every itinerary onto another roadmap, which must have their nodes.
    pub(crate) fn move_onto(&mut self, roadmap: Roadmap) {
        let old = std::mem::replace(self, Self::new(roadmap));
        old.itineraries.into_iter().enumerate().for_each(|(robot, own)| _ = self.set(robot, own));
    }

    pub(crate) fn get(&self, robot: RobotKey) -> Option<&Itinerary> {
        self.itineraries.get(robot)?.as_ref()
    }

    /// For changes that leave its nodes as they are.
    pub(crate) fn get_mut(&mut self, robot: RobotKey) -> Option<&mut Itinerary> {
        self.itineraries.get_mut(robot)?.as_mut()
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = (RobotKey, &Itinerary)> {
        self.itineraries
            .iter()
            .enumerate()
            .filter_map(|(robot, itinerary)| Some((robot, itinerary.as_ref()?)))
    }

    /// One more than the greatest key.
    pub(crate) fn key_count(&self) -> usize {
        self.itineraries.len()
    }

    /// Returns the itinerary that the robot had.
    pub(crate) fn set(&mut self, robot: RobotKey, new: Option<Itinerary>) -> Option<Itinerary> {
        self.itineraries.resize(self.key_count().max(robot + 1), None);
        for visit in self.itineraries[robot].iter().flat_map(Itinerary::visits) {
            let cell = self.roadmap.cell(visit.node);
            self.slots[cell].retain(|slot| slot.0 != robot);
            self.last_slots[cell].retain(|slot| slot.0 != robot);
        }
        if let Some(new) = &new {
            self.largest_radius_m = self.largest_radius_m.max(new.vehicle.radius_m);
            for (index, visit) in new.visits().enumerate() {
                let (cell, slot) =
                    (self.roadmap.cell(visit.node), (robot, new.first_serial + index));
                self.slots[cell].push(slot);
                if new.is_pinned || index + 1 == new.visits.len() {
                    self.last_slots[cell].push(slot);
                }
            }
        }
        std::mem::replace(&mut self.itineraries[robot], new)
    }

    /// Has a robot go on by an edge, after all others that are due at its end. None of those may stay there.
    pub(crate) fn append(&mut self, now: Time, robot: RobotKey, via: EdgeId) {
        let (Some(own), edge) = (self.get(robot), self.roadmap.edges()[via]) else { return };
        let alone = own.last().arrive.max(now) + own.vehicle.takes(edge.duration);
        let left =
            self.clashes_at(robot, own, edge.to).map(|clash| clash.until() + self.roadmap.headway);
        let (arrive, serial) = (left.fold(alone, Time::max), own.first_serial + own.visits.len());
        let (from, to) = (self.roadmap.cell(own.last().node), self.roadmap.cell(edge.to));
        self.slots[to].push((robot, serial));
        self.last_slots[from].retain(|slot| slot.0 != robot);
        self.last_slots[to].push((robot, serial));
        self.itineraries[robot].iter_mut().for_each(|own| own.extend(&self.roadmap, via, arrive));
    }

    /// Ends a robot's first visit, which must not be its only granted one.
    pub(crate) fn release_first(&mut self, robot: RobotKey) {
        let Some(Some(itinerary)) = self.itineraries.get_mut(robot) else { return };
        self.slots[self.roadmap.cell(itinerary.first().node)]
            .retain(|slot| *slot != (robot, itinerary.first_serial));
        itinerary.visits.pop_front();
        itinerary.first_serial += 1;
        itinerary.granted -= 1;
    }

    /// Every other robot's visit that would leave this one less than `air_m` at a node.
    pub(crate) fn encounters<'a>(
        &'a self,
        robot: RobotKey,
        own: &'a Itinerary,
        node: Node,
        air_m: f64,
    ) -> impl Iterator<Item = Encounter<'a>> {
        self.encounters_among(&self.slots, robot, own, node, air_m)
    }

    fn encounters_among<'a>(
        &'a self,
        slots: &'a [Vec<Slot>],
        robot: RobotKey,
        own: &'a Itinerary,
        node: Node,
        air_m: f64,
    ) -> impl Iterator<Item = Encounter<'a>> {
        let near = self.roadmap.near(node, own.vehicle.radius_m + self.largest_radius_m + air_m);
        let slots = near.flat_map(|near| slots[near.cell].iter().map(move |slot| (*slot, near)));
        slots.filter(move |((other, _), _)| *other != robot).filter_map(
            move |((other, serial), Neighbour { gap_m, apart_m, .. })| {
                let is_apart =
                    |its: &&Itinerary| own.leader != Some(other) && its.leader != Some(robot);
                let itinerary = self.get(other).filter(is_apart)?;
                Some(Encounter {
                    robot: other,
                    itinerary,
                    index: serial - itinerary.first_serial,
                    gap_m,
                    apart_m,
                })
                .filter(|encounter| encounter.air_m(own) < air_m)
            },
        )
    }

    /// The robots that have been granted a node, or another in its cell.
    pub(crate) fn holders(&self, node: Node) -> impl Iterator<Item = RobotKey> {
        let is_granted = |(robot, serial): &&Slot| {
            self.get(*robot).is_some_and(|its| serial - its.first_serial < its.granted)
        };
        self.slots[self.roadmap.cell(node)].iter().filter(is_granted).map(|(robot, _)| *robot)
    }

    /// The visits that a new one to a node must not overlap.
    pub(crate) fn clashes_at<'a>(
        &'a self,
        robot: RobotKey,
        own: &'a Itinerary,
        node: Node,
    ) -> impl Iterator<Item = Encounter<'a>> {
        self.encounters(robot, own, node, 0.0).filter(|encounter| !encounter.is_excused_by(own))
    }

    /// The visits that clash with the visit with this index, except where the other robot has excused it.
    pub(crate) fn clashes_of<'a>(
        &'a self,
        robot: RobotKey,
        own: &'a Itinerary,
        index: usize,
    ) -> impl Iterator<Item = Encounter<'a>> {
        self.clashes_at(robot, own, own.visits[index].node).filter(move |clash| {
            !clash.itinerary.excuses(robot, own.first_serial + index, clash.apart_m)
        })
    }

    /// The robots that stay for good too close to a node.
    pub(crate) fn staying_at<'a>(
        &'a self,
        robot: RobotKey,
        own: &'a Itinerary,
        node: Node,
    ) -> impl Iterator<Item = RobotKey> {
        let last = self.encounters_among(&self.last_slots, robot, own, node, 0.0);
        last.filter(|it| it.is_for_good() && !it.is_excused_by(own)).map(|clash| clash.robot)
    }

    /// The robots that are yet to be granted a node which this one will never let them have.
    pub(crate) fn due_where_it_stays(&self, robot: RobotKey) -> BTreeSet<RobotKey> {
        let Some(own) = self.get(robot) else { return BTreeSet::new() };
        let staying = (0..own.visits.len()).filter(|index| own.until(*index) == FOREVER);
        let due = |index| self.clashes_of(robot, own, index).filter(|clash| !clash.is_granted());
        staying.flat_map(due).map(|clash| clash.robot).collect()
    }

    /// Gives a robot that has no more to be granted the excuses that it needs to leave.
    pub(crate) fn excuse(&mut self, robot: RobotKey) {
        let needed = self.too_close(robot);
        if let Some(own) = self.get_mut(robot).filter(|own| own.ungranted().next().is_none()) {
            own.excuses.retain(|old| !needed.contains(old));
            own.excuses.extend(needed);
        }
    }

    /// The excuses that a robot needs to leave the end of its grant: one for each granted visit that is too close.
    pub(crate) fn too_close(&self, robot: RobotKey) -> Vec<Excuse> {
        let Some(own) = self.get(robot) else { return Vec::new() };
        let held = self.encounters(robot, own, own.grant_end().node, 0.0);
        held.filter(Encounter::is_granted)
            .map(|held| Excuse {
                robot: held.robot,
                serial: held.serial(),
                // Two robots that are inside a new zone may move within it, but not into each other.
                apart_m: (held.apart_m - EXCUSE_SLACK_M)
                    .min((own.vehicle.radius_m + held.itinerary.vehicle.radius_m) as f32),
            })
            .collect()
    }
}
