//! Robots that search off the routes, each in a zone that is kept clear of traffic.
//!
//! A zone is a disc around the spot where its robot left the routes. It is journalled as doubt about where that
//! robot is, so it outlives a restart, and a robot that loses the network keeps it.

use std::collections::BTreeSet;

use layout::Spot;
use model::{Grant, Guidance, Millis, Name, Outcome, Plan, Purpose, Step, Stretch, Venture};
use traffic::{Hindrance, Node, RobotKey};

use super::Dispatcher;
use super::whereabouts::MAX_SEARCHES;
use crate::{Certainty, Whereabouts};

/// Others are kept this much further off than a zone reaches, for its robot's size and drift.
const MARGIN_M: f64 = 1.0;
/// However many photos a robot looks for in a row, it goes no further from where it left the routes.
const FURTHEST_M: f64 = 30.0;
/// The radii of the zones in which tape is sought, and a leader.
const TAPE_ZONE_M: f64 = 10.0;
pub(super) const LEADER_ZONE_M: f64 = 4.0;
/// A robot lets traffic leave its zone for this long. Then it stops what is still there, and sets out.
const COURTESY: Millis = 30_000;
/// One that follows another may drive this much further than it last said, should its link break.
const LEASH_M: f64 = 3.0;

impl Dispatcher {
    /// The metres around its last known spot that are kept for a robot which searches.
    pub fn zone_m(&self, name: &Name) -> Option<f64> {
        let key = self.key(name).ok().filter(|key| self.members[*key].wake.is_empty())?;
        self.stored(key).venture().map(|_| self.stored(key).whereabouts.doubt_m)
    }

    /// What a step has its robot do in a zone, unless that cannot be done.
    pub(super) fn venture_for(&self, step: &Step) -> Option<Venture> {
        match step {
            Step::Photo { name, .. } => Some(Venture::Photo(self.photo(name).ok()?.id)),
            Step::Follow { robot, distance_m, .. } => Some(Venture::Follow {
                marker: self.robot(robot).ok()?.profile.marker?,
                distance_m: distance_m.unwrap_or(Step::USUAL_DISTANCE_M),
            }),
            _ => None,
        }
    }

    /// Gives a robot a zone and sends it off, once nobody else is moving there.
    pub(super) fn set_out(&mut self, key: RobotKey, venture: Venture) {
        let old = self.stored(key).whereabouts.clone();
        let margin_m = if old.away_m.is_some() { 0.0 } else { MARGIN_M };
        let (grown_m, away_m) =
            match (venture, self.mission_of(key).and_then(|mission| mission.step())) {
                (Venture::Photo(_), Some(Step::Photo { within_m, .. })) => {
                    let away_m = old.away_m.unwrap_or(0.0);
                    let grown_m =
                        within_m.unwrap_or(Step::USUAL_WITHIN_M).min(FURTHEST_M - away_m).max(0.0);
                    (grown_m, Some(away_m + grown_m))
                }
                (Venture::Photo(_) | Venture::Return, _) => (0.0, old.away_m),
                (Venture::Tape, _) => (TAPE_ZONE_M, None),
                (Venture::Follow { .. }, _) => (LEADER_ZONE_M, None),
            };
        let new = Whereabouts {
            certainty: Certainty::Unsure,
            doubt_m: old.doubt_m + margin_m + grown_m,
            away_m,
            ..old
        };
        let is_patient = self.now < self.members[key].since + COURTESY;
        let has_priority = |other: &RobotKey| is_patient || self.stored(*other).venture().is_some();
        let rival = self.movers_in(key, self.zone_nodes(&new, venture)).find(has_priority);
        let rival = rival.or_else(|| self.follower_of(self.leader_named(key)?));
        self.members[key].hindrance = rival.map(Hindrance::InTheWay);
        if rival.is_none() {
            self.members[key].searches += u32::from(venture == Venture::Tape);
            if let Some(leader) = self.leader_named(key) {
                self.members[leader].followed_by = Some(key);
            }
            self.members[key].wake_m = 0.0;
            self.locate(key, new);
            self.give(key, Plan { purpose: Purpose::Venture(venture), ..Plan::default() });
            self.turn_up(key);
        }
    }

    /// Whether looking for tape may tell a robot where it is.
    pub(super) fn may_seek_tape(&self, key: RobotKey) -> bool {
        self.stored(key).can_follow(Guidance::Tape)
            && self.members[key].searches < MAX_SEARCHES
            && self.streets().next().is_some()
    }

    /// Whether a robot is likelier to find tape than to recognise a view.
    pub(super) fn prefers_tape(&self, key: RobotKey) -> bool {
        let site = &self.state.site;
        match &self.stored(key).whereabouts.spot {
            Some(Spot::At(place)) if site.squares.contains_key(place) => true,
            Some(Spot::On(on)) if self.streets().any(|street| street.route == on.route) => true,
            _ => !site.routes.values().any(|route| route.shape.has_views()),
        }
    }

    /// A robot that looks for tape from nowhere in particular may turn up on any street.
    pub(super) fn zone_nodes(&self, whereabouts: &Whereabouts, venture: Venture) -> BTreeSet<Node> {
        match whereabouts.spot.as_ref().and_then(|spot| self.network.node(spot)) {
            Some(node) => self.network.nodes_around(node, whereabouts.doubt_m),
            None if venture == Venture::Tape => {
                self.streets().flat_map(|street| self.network.nodes_along(street)).collect()
            }
            None => BTreeSet::new(),
        }
    }

    /// A zone is void until the robots that were driving through it have stopped.
    pub(super) fn zone_grant(&self, key: RobotKey, venture: Venture) -> Grant {
        let (robot, report) = (self.stored(key), &self.members[key].report);
        let held = self
            .traffic
            .itinerary(key)
            .into_iter()
            .flat_map(|own| own.grant().map(|visit| visit.node));
        let is_stopping = |other: RobotKey| self.stored(other).venture().is_none();
        let zone_m = match venture {
            _ if self.members[key].wake.is_empty()
                && self.movers_in(key, held).any(is_stopping) =>
            {
                0.0
            }
            Venture::Photo(_) => robot.whereabouts.away_m.unwrap_or(0.0),
            Venture::Return => robot.whereabouts.away_m.unwrap_or(0.0) + MARGIN_M / 2.0,
            Venture::Tape => TAPE_ZONE_M,
            Venture::Follow { .. } => LEADER_ZONE_M,
        };
        let is_told = report.plan == robot.plan.as_ref().map(|plan| plan.id);
        Grant {
            zone_m,
            until_m: LEASH_M + if is_told { report.progress_m } else { 0.0 },
            ..Grant::default()
        }
    }

    /// Gives up the part of a zone that a robot which has stopped never went to.
    pub(super) fn shrink_zone(&mut self, key: RobotKey) {
        self.resize_zone(key, self.members[key].report.away_m.unwrap_or(0.0).max(0.0));
    }

    /// Keeps up with a robot that is away, and has been driven further by hand.
    pub(super) fn note_straying(&mut self, key: RobotKey) {
        let (robot, report) = (self.stored(key), &self.members[key].report);
        let is_told = robot.plan.as_ref().is_none_or(|plan| report.plan == Some(plan.id));
        if let Some((zone_m, used_m)) = robot.whereabouts.away_m.zip(report.away_m)
            && is_told
            && used_m > zone_m + MARGIN_M / 2.0
        {
            self.resize_zone(key, used_m.ceil());
            self.turn_up(key);
        }
    }

    fn resize_zone(&mut self, key: RobotKey, radius_m: f64) {
        let old = self.stored(key).whereabouts.clone();
        if let Some(zone_m) = old.away_m {
            let doubt_m = old.doubt_m - zone_m + radius_m;
            self.locate(key, Whereabouts { doubt_m, away_m: Some(radius_m), ..old });
        }
    }

    /// For a robot that no longer knows the way back to where it left the routes.
    pub(super) fn strand(&mut self, key: RobotKey) {
        self.locate(key, Whereabouts { away_m: None, ..self.stored(key).whereabouts.clone() });
    }

    /// Places a robot that has come back, or has found a square.
    pub(super) fn handle_homecoming(&mut self, key: RobotKey, venture: Venture, outcome: &Outcome) {
        let Whereabouts { doubt_m, away_m, .. } = self.stored(key).whereabouts;
        let left_surely = away_m.is_some_and(|away_m| doubt_m - away_m < MARGIN_M + 1e-6);
        let square = self.members[key].report.square;
        let crossing = square.and_then(|square| self.state.site.place_of(square)).cloned();
        match (venture, outcome, self.stored(key).whereabouts.spot.clone(), crossing) {
            (Venture::Return, Outcome::Done, Some(spot), _) if left_surely => self.place(key, spot),
            (Venture::Return, ..) => self.strand(key),
            (_, Outcome::Failed(reason), ..) => self.give_up_as_lost(key, reason),
            (.., Some(place)) => self.place(key, Spot::At(place)),
            _ => {
                let number = square.map(|square| format!(" {square}")).unwrap_or_default();
                self.give_up_as_lost(
                    key,
                    &format!("it stands on square{number}, which marks no place"),
                );
            }
        }
    }

    /// The others that hold some nodes and may be moving, but for the robot's own leader or follower.
    fn movers_in(
        &self,
        key: RobotKey,
        nodes: impl IntoIterator<Item = Node>,
    ) -> impl Iterator<Item = RobotKey> {
        let partners = [Some(key), self.leader_named(key), self.follower_of(key)];
        // Without its link, a robot soon reaches the end of a trip's grant, but searches on in a zone.
        let is_moving = move |other: &RobotKey| {
            let (robot, is_heard) = (self.stored(*other), self.members[*other].is_heard(self.now));
            let has_a_way = robot.plan.as_ref().is_some_and(|plan| !plan.legs.is_empty());
            !partners.contains(&Some(*other))
                && (robot.venture().is_some() || (is_heard && has_a_way))
        };
        nodes.into_iter().flat_map(|node| self.traffic.holders(node)).filter(is_moving)
    }

    fn streets(&self) -> impl Iterator<Item = Stretch> {
        let taped = self.state.site.routes.values().filter(|route| route.shape.is_tape);
        taped.map(|route| Stretch { route: route.id, from_m: 0.0, to_m: route.shape.length_m })
    }
}
