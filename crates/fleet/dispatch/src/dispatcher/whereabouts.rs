//! Where robots are, and the space that is kept for those that may be anywhere about.

use std::collections::BTreeSet;

use layout::Spot;
use model::{AlertKind, Leg, Name, Now, Plan, Purpose, RoutePosition, Sighting, Venture};
use traffic::{Node, RobotKey};

use super::Dispatcher;
use crate::{Certainty, Event, Refusal, Whereabouts, sightings};

/// A robot that gets lost this often in one step or lap is not finding itself rightly.
pub(super) const MAX_SEARCHES: u32 = 4;
/// A robot still finds its route after being driven this far by hand.
const NUDGE_M: f64 = 0.3;
/// Others are kept at least this much further off than a robot has been driven by hand, or than where
/// it lost its way.
const WIDE_BERTH_M: f64 = 1.0;
/// A robot that has found itself is taken to be at least this far short of its route's goal, so that it
/// drives up to that by sight.
const RUN_UP_M: f64 = 0.4;
/// A robot that stops further than this beside its route keeps that room.
const OFF_LANE_M: f64 = 0.3;

impl Dispatcher {
    /// Takes an operator's word that a robot stands at a place.
    pub fn handle_put(&mut self, now: Now, name: &Name, place: Name) -> Result<(), Refusal> {
        let key = self.key(name)?;
        if self.stored(key).is_companion() {
            return self.handle_anchor(now, name, place, None);
        }
        self.check_place(&place)?;
        self.catch_up(now);
        self.members[key].start_afresh(self.now);
        self.place(key, Spot::At(place));
        // It may still be following the plan that it had.
        self.give(key, Plan::default());
        Ok(())
    }

    /// Stops a robot that may be driving, and keeps its grant for it until it says where it stands.
    pub(super) fn halt_trip(&mut self, key: RobotKey) {
        let Some(own) = self.traffic.itinerary(key).filter(|_| self.stored(key).is_on_a_trip())
        else {
            return;
        };
        let edges: Vec<_> = own.grant().skip(1).filter_map(|visit| visit.via).collect();
        let doubt_m = own.grant().map(|visit| visit.aside_m).fold(0.0, f64::max);
        self.note_spot(key, doubt_m);
        self.give(key, Plan { legs: self.network.legs(None, &edges), ..Plan::default() });
        self.take_position(key);
    }

    /// Stores the node that a robot last reached.
    pub(super) fn note_spot(&mut self, key: RobotKey, doubt_m: f64) {
        let spot =
            self.traffic.itinerary(key).map(|own| self.network.spot(own.first().node).clone());
        self.locate(key, Whereabouts { spot, doubt_m, ..self.stored(key).whereabouts });
    }

    /// Stops a robot that may be anywhere on some legs.
    pub(super) fn halt_somewhere_on(&mut self, key: RobotKey, legs: Vec<Leg>) {
        let whereabouts = self.stored(key).whereabouts.clone();
        let start = legs.first().and_then(|leg| self.network.node(&Spot::On(leg.stretch.start())));
        let spot = start.map(|node| self.network.spot(node).clone()).or(whereabouts.spot.clone());
        self.locate(key, Whereabouts { spot, ..whereabouts });
        self.give(key, Plan { legs, ..Plan::default() });
    }

    /// Takes back whatever a robot was told.
    pub(super) fn halt(&mut self, key: RobotKey) {
        match self.stored(key).plan.as_ref().map(|plan| &plan.purpose) {
            Some(
                Purpose::Say(_)
                | Purpose::Picture
                | Purpose::Explore
                | Purpose::Join(_)
                | Purpose::Task(_)
                | Purpose::Venture(_),
            ) => self.give(key, Plan::default()),
            _ => self.halt_trip(key),
        }
    }

    /// Tells traffic where a robot may be, whatever it was granted.
    pub(super) fn take_position(&mut self, key: RobotKey) {
        let (robot, held) = (self.stored(key), self.held_nodes(key));
        let (vehicle, aside_m) = (robot.vehicle(), self.members[key].report.aside_m);
        let is_standing =
            robot.spot().is_some() && robot.plan.as_ref().is_none_or(|plan| plan.legs.is_empty());
        match held.first().filter(|_| is_standing && held.len() == 1) {
            Some(&node) => self.traffic.stand(
                self.now,
                key,
                vehicle,
                node,
                if aside_m > OFF_LANE_M { aside_m } else { 0.0 },
            ),
            None => {
                self.traffic.pin(self.now, key, vehicle, &Vec::from_iter(held), self.leader_of(key))
            }
        }
        self.members[key].errand = None;
    }

    fn held_nodes(&self, key: RobotKey) -> BTreeSet<Node> {
        let robot = self.stored(key);
        if let Some(venture) = robot.venture() {
            return self
                .wake_nodes(key)
                .unwrap_or_else(|| self.zone_nodes(&robot.whereabouts, venture));
        }
        match self.roamed_nodes(key) {
            Some(roamed) if self.is_all_on_the_map() => roamed,
            roamed => &self.journalled_nodes(key) | &roamed.unwrap_or_default(),
        }
    }

    fn journalled_nodes(&self, key: RobotKey) -> BTreeSet<Node> {
        let Whereabouts { spot, doubt_m, .. } = &self.stored(key).whereabouts;
        let legs = self.stored(key).plan.iter().flat_map(|plan| &plan.legs);
        let mut held: BTreeSet<Node> =
            legs.flat_map(|leg| self.network.nodes_along(leg.stretch)).collect();
        held.extend(spot.as_ref().and_then(|spot| self.network.node(spot)));
        match *doubt_m > 0.0 {
            true => {
                held.iter().flat_map(|node| self.network.nodes_around(*node, *doubt_m)).collect()
            }
            false => held,
        }
    }

    /// Ends a robot's plan, at the end of the way or else where it says that it is.
    pub(super) fn come_to_rest(&mut self, key: RobotKey, has_arrived: bool) {
        let (robot, report) = (self.stored(key), &self.members[key].report);
        let legs = robot.plan.as_ref().map_or(&[][..], |plan| &plan.legs);
        let position =
            if has_arrived { legs.last().map(|leg| leg.stretch.end()) } else { report.position };
        let node = position.and_then(|position| self.network.node(&Spot::On(position)));
        if robot.spot().is_some() {
            let spot = node.map(|node| self.network.spot(node)).or(robot.spot()).cloned();
            self.locate(key, Whereabouts { spot, doubt_m: 0.0, ..robot.whereabouts });
        }
        self.shrink_zone(key);
        self.record(Event::PlanEnded { robot: self.name(key) });
        self.take_position(key);
    }

    /// An agent that restarts on the way has forgotten how far it came, and where its zone lies.
    pub(super) fn handle_restart(&mut self, key: RobotKey, is_new: bool) {
        self.halt_trip(key);
        self.strand(key);
        if self.stored(key).venture().is_some() {
            self.halt(key);
        }
        let robot = self.stored(key);
        let (way_m, doubt_m) =
            (robot.plan.as_ref().map_or(0.0, Plan::length_m), robot.whereabouts.doubt_m);
        if is_new {
            self.give(key, Plan::default());
        } else if way_m > 0.0 {
            self.doubt(key, Certainty::Unsure, doubt_m + way_m);
        } else {
            self.take_position(key);
        }
    }

    /// For a robot that may have gone anywhere since the state was stored.
    pub(super) fn lose_track_of(&mut self, key: RobotKey) {
        self.halt_trip(key);
        let placement = self.stored(key).whereabouts.placement;
        self.locate(key, Whereabouts { placement, ..Whereabouts::default() });
        self.give(key, Plan { purpose: Purpose::Locate, ..Plan::default() });
        self.turn_up(key);
    }

    pub(super) fn note_driving_by_hand(&mut self, key: RobotKey) {
        let whereabouts = &self.stored(key).whereabouts;
        let strayed_m = self.members[key].report.by_hand_m - whereabouts.by_hand_m;
        if strayed_m > NUDGE_M
            && whereabouts.spot.is_some()
            && strayed_m + WIDE_BERTH_M > whereabouts.doubt_m
        {
            self.doubt(key, Certainty::Unsure, (strayed_m + WIDE_BERTH_M).ceil());
        }
    }

    /// Carries on from where a robot has found itself, or else asks for help.
    pub(super) fn handle_lost(&mut self, key: RobotKey, purpose: &Purpose, sightings: &[Sighting]) {
        self.halt_trip(key);
        // A robot that merely lost count of its own motion is still within the space kept for it.
        let held = if *purpose == Purpose::Locate { self.held_nodes(key) } else { BTreeSet::new() };
        let node = |position| self.network.node(&Spot::On(position));
        let near: Vec<Sighting> = sightings
            .iter()
            .filter(|seen| node(seen.position).is_some_and(|node| held.contains(&node)))
            .copied()
            .collect();
        let apart_m = |spots| self.network.layout().apart_m(spots);
        let spots = sightings::agreed(
            &self.state.site,
            if near.is_empty() { sightings } else { &near },
            apart_m,
        );
        let short_of_goal = |RoutePosition { route, along_m }| {
            let length_m =
                self.state.site.routes.get(&route).map_or(0.0, |route| route.shape.length_m);
            RoutePosition { route, along_m: along_m.min(length_m - RUN_UP_M).max(0.0) }
        };
        let time_left = |at: &RoutePosition| {
            node(*at).and_then(|node| self.time_for_rest_of_mission(key, node)).unwrap_or(u64::MAX)
        };
        let why = match spots.into_iter().map(short_of_goal).min_by_key(time_left) {
            Some(_) if self.members[key].searches >= MAX_SEARCHES => "it keeps losing its way",
            Some(position) => {
                self.members[key].searches += 1;
                return self.place(key, Spot::On(position));
            }
            None if sightings.is_empty() => "it recognises nothing around it",
            None => "it could be in several spots that look alike",
        };
        if self.join(key) {
            return;
        }
        // It may have to wait for a zone, and must not be taken to be on its way meanwhile.
        if self.may_seek_tape(key) {
            self.record(Event::PlanEnded { robot: self.name(key) });
            self.doubt(
                key,
                Certainty::Unsure,
                self.stored(key).whereabouts.doubt_m.max(WIDE_BERTH_M),
            );
            return self.set_out(key, Venture::Tape);
        }
        self.give_up_as_lost(key, why);
    }

    pub(super) fn give_up_as_lost(&mut self, key: RobotKey, why: &str) {
        self.record(Event::PlanEnded { robot: self.name(key) });
        self.doubt(key, Certainty::Lost, self.stored(key).whereabouts.doubt_m.max(WIDE_BERTH_M));
        self.raise(
            Some(key),
            AlertKind::Lost,
            format!("{why}; take it to a place, and put it there in the dashboard or with `cicerone robot put`"),
        );
        self.abandon_mission(key, format!("\"{}\" is lost: {why}", self.members[key].name));
    }

    /// Someone may have carried a lost robot to a route meanwhile, so it gets to look round again.
    pub(super) fn forgive(&mut self, key: RobotKey) {
        let whereabouts = self.stored(key).whereabouts.clone();
        if whereabouts.certainty == Certainty::Lost {
            self.locate(key, Whereabouts { certainty: Certainty::Unsure, ..whereabouts });
            self.members[key].searches = 0;
        }
    }

    pub(super) fn place(&mut self, key: RobotKey, spot: Spot) {
        let (placement, by_hand_m) =
            (self.stored(key).whereabouts.placement + 1, self.members[key].report.by_hand_m);
        self.locate(
            key,
            Whereabouts {
                spot: Some(spot),
                certainty: Certainty::Sure,
                doubt_m: 0.0,
                by_hand_m,
                placement,
                away_m: None,
            },
        );
        self.record(Event::PlanEnded { robot: self.name(key) });
        (self.members[key].report.aside_m, self.members[key].roams_at) = (0.0, None);
        self.turn_up(key);
    }

    fn doubt(&mut self, key: RobotKey, certainty: Certainty, doubt_m: f64) {
        self.halt_trip(key);
        self.locate(
            key,
            Whereabouts { certainty, doubt_m, ..self.stored(key).whereabouts.clone() },
        );
        self.turn_up(key);
    }

    /// For a robot that may be outside what it was granted.
    pub(super) fn turn_up(&mut self, key: RobotKey) {
        self.take_position(key);
        for other in self.traffic.heading_into(key) {
            self.halt_trip(other);
        }
    }

    pub(super) fn locate(&mut self, key: RobotKey, whereabouts: Whereabouts) {
        if self.stored(key).whereabouts != whereabouts {
            self.record(Event::RobotLocated { robot: self.name(key), whereabouts });
        }
    }
}
