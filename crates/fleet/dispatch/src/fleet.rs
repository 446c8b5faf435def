//! What every part of the dispatcher works on: the stored state, the time, the robots and the space that they hold.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::tz::TimeZone;
use layout::{Network, Spot};
use model::{
    AlertKind, Millis, MissionRequest, Name, Now, OffRouteTask, Report, RideStage, Step, Timestamp,
};
use traffic::{Itinerary, Node, RobotKey, Traffic};

use crate::clock::Clock;
use crate::ledger::Ledger;
use crate::plan_ids::PlanIds;
use crate::robot::Motion;
use crate::roster::{LiveRobot, Roster};
use crate::{
    Alert, Cause, Event, Mission, MissionId, MissionState, Robot, Session, State, Whereabouts,
};

/// No marker is made out from further than this.
const WIDEST_GAP_M: f64 = 15.0;
/// Batteries fill ever more slowly, so this level counts as any higher one.
const FULL: f64 = 0.97;

#[derive(Debug)]
pub(crate) struct Fleet {
    pub(crate) ledger: Ledger,
    pub(crate) clock: Clock,
    pub(crate) roster: Roster,
    pub(crate) plan_ids: PlanIds,
    pub(crate) network: Arc<Network>,
    pub(crate) traffic: Traffic,
    /// The busy robot that each queued mission waits for, although another is free.
    pub(crate) awaited: BTreeMap<MissionId, RobotKey>,
}

impl Fleet {
    pub(crate) fn new(state: State, time_zone: TimeZone, now: Now) -> Self {
        let mut roster = Roster::default();
        for name in state.robots.keys() {
            roster.enter(name, now.monotonic, state.stop.as_ref());
        }
        Self {
            plan_ids: PlanIds::new(&state),
            ledger: Ledger::new(state),
            clock: Clock::new(now, time_zone),
            roster,
            network: Arc::default(),
            traffic: Traffic::default(),
            awaited: BTreeMap::new(),
        }
    }

    pub(crate) fn state(&self) -> &State {
        self.ledger.state()
    }

    pub(crate) fn now(&self) -> Millis {
        self.clock.monotonic()
    }

    pub(crate) fn wall(&self) -> Timestamp {
        self.clock.wall()
    }

    /// Every robot's key, for a loop that changes the fleet.
    pub(crate) fn keys(&self) -> Vec<RobotKey> {
        self.roster.keys().collect()
    }

    /// Those of the robots for which something holds.
    pub(crate) fn keys_where(&self, holds: impl Fn(RobotView) -> bool) -> Vec<RobotKey> {
        self.robots().filter(|robot| holds(*robot)).map(|robot| robot.key).collect()
    }

    pub(crate) fn name(&self, key: RobotKey) -> Name {
        self.roster[key].name.clone()
    }

    pub(crate) fn robot(&self, key: RobotKey) -> RobotView<'_> {
        let live = &self.roster[key];
        RobotView { fleet: self, key, live, stored: &self.state().robots[&live.name] }
    }

    pub(crate) fn robots(&self) -> impl Iterator<Item = RobotView<'_>> {
        // Both are in the order of the names, which spares a search for each robot.
        let mut stored = self.state().robots.iter();
        self.roster.keys().filter_map(move |key| {
            let live = &self.roster[key];
            let (_, stored) = stored.find(|(name, _)| **name == live.name)?;
            Some(RobotView { fleet: self, key, live, stored })
        })
    }

    pub(crate) fn named(&self, name: &Name) -> Option<RobotView<'_>> {
        self.roster.key(name).ok().map(|key| self.robot(key))
    }

    pub(crate) fn record(&mut self, event: Event) {
        self.ledger.record(event);
    }

    /// Raises an alert about a robot, or about the site.
    pub(crate) fn raise(&mut self, robot: Option<RobotKey>, kind: AlertKind, message: String) {
        self.record(Event::AlertRaised { alert: self.alert(robot, kind, message) });
    }

    /// Raises one about the site, with a cause of its own.
    pub(crate) fn raise_because(&mut self, kind: AlertKind, message: String, cause: Cause) {
        self.record(Event::AlertRaised { alert: self.alert(None, kind, message).because(cause) });
    }

    /// An alert that is yet to be raised, with where its robot is and what it is on.
    pub(crate) fn alert(&self, robot: Option<RobotKey>, kind: AlertKind, message: String) -> Alert {
        let alert = Alert::new(kind, message, self.wall());
        robot.map_or(alert.clone(), |key| self.robot(key).complete(alert))
    }

    /// The same about a mission. One that has no robot is shown at the place that it is to go to.
    pub(crate) fn alert_for_mission(
        &self,
        id: MissionId,
        kind: AlertKind,
        message: String,
    ) -> Alert {
        let mission = &self.state().missions[&id];
        let mut alert = self.alert(
            mission.robot.as_ref().and_then(|it| self.roster.key(it).ok()),
            kind,
            message,
        );
        if alert.spot().is_none() {
            alert.place = mission.last_goal().cloned();
        }
        Alert { mission: Some(id), ..alert }
    }

    /// Journals a change to where a robot is believed to be, if it is one.
    pub(crate) fn locate(&mut self, key: RobotKey, change: impl FnOnce(&mut Whereabouts)) {
        let old = &self.robot(key).stored.whereabouts;
        let mut whereabouts = old.clone();
        change(&mut whereabouts);
        if whereabouts != *old {
            self.record(Event::RobotLocated { robot: self.name(key), whereabouts });
        }
    }

    /// Journals which floor a robot is on, or that nobody knows.
    pub(crate) fn set_floor(&mut self, key: RobotKey, floor: Option<Name>) {
        if self.robot(key).stored.floor != floor {
            self.record(Event::RobotFloorSet { robot: self.name(key), floor });
        }
    }

    pub(crate) fn floor_of_node(&self, node: Node) -> Option<&Name> {
        self.state().site.floor_at(self.network.spot(node))
    }

    pub(crate) fn end_plan(&mut self, key: RobotKey) {
        self.record(Event::PlanEnded { robot: self.name(key) });
    }

    pub(crate) fn start_afresh(&mut self, key: RobotKey) {
        self.roster[key].start_afresh(self.clock.monotonic());
    }

    pub(crate) fn note_headway(&mut self, key: RobotKey) {
        self.roster[key].attempt.note_headway(self.clock.monotonic());
    }
}

/// All that is known of one robot, for reading.
#[derive(Clone, Copy)]
pub(crate) struct RobotView<'a> {
    pub(crate) fleet: &'a Fleet,
    pub(crate) key: RobotKey,
    pub(crate) live: &'a LiveRobot,
    pub(crate) stored: &'a Robot,
}

impl<'a> RobotView<'a> {
    pub(crate) fn name(self) -> &'a Name {
        &self.live.name
    }

    pub(crate) fn report(self) -> &'a Report {
        self.live.contact.report()
    }

    pub(crate) fn battery(self) -> f64 {
        self.live.contact.battery()
    }

    pub(crate) fn has_charged(self, level: f64) -> bool {
        self.battery() >= level.min(FULL)
    }

    /// Whether a mission's terms let it do that.
    pub(crate) fn suits(self, request: &MissionRequest) -> bool {
        self.stored.suits(self.name(), request)
    }

    pub(crate) fn is_heard(self) -> bool {
        self.live.contact.is_heard(self.fleet.now())
    }

    /// Whether it would carry out a plan.
    pub(crate) fn is_ready(self) -> bool {
        self.live.contact.is_ready(self.fleet.now())
    }

    pub(crate) fn is_held_by_operator(self) -> bool {
        self.live.contact.is_held_by_operator(self.fleet.now())
    }

    pub(crate) fn motion(self) -> Motion {
        self.stored.motion()
    }

    /// Whether its last report is about the plan that it should have.
    pub(crate) fn knows_its_plan(self) -> bool {
        self.report().plan_id() == self.stored.plan.as_ref().map(|plan| plan.id)
    }

    pub(crate) fn mission(self) -> Option<&'a Mission> {
        self.stored.mission.map(|id| &*self.fleet.state().missions[&id])
    }

    pub(crate) fn step(self) -> Option<&'a Step> {
        self.mission()?.step()
    }

    pub(crate) fn is_paused(self) -> bool {
        self.mission().is_some_and(|mission| mission.state == MissionState::Paused)
    }

    /// Its mission, unless that is paused.
    pub(crate) fn running_mission(self) -> Option<&'a Mission> {
        self.mission().filter(|mission| mission.state == MissionState::Running)
    }

    pub(crate) fn floor(self) -> Option<&'a Name> {
        self.fleet.state().floor_of(self.stored)
    }

    /// The session of the lift that is carrying it, with that lift's name.
    pub(crate) fn ride(self) -> Option<(&'a Name, &'a Session)> {
        let mut sessions = self.fleet.state().sessions.iter();
        sessions.find(|(_, it)| it.stage == RideStage::Riding && it.robot == *self.name())
    }

    /// Whether it must keep to a refuge. One whose floor is not known must in any alarm.
    pub(crate) fn is_in_alarm(self) -> bool {
        let Some(alarm) = &self.fleet.state().alarm else { return false };
        !self.stored.is_companion() && self.floor().is_none_or(|floor| alarm.covers(floor))
    }

    /// Where it stands or set off from, if that is sure.
    pub(crate) fn spot(self) -> Option<&'a Spot> {
        self.stored.spot()
    }

    /// Where it is, or was last known to be.
    pub(crate) fn last_seen(self) -> Option<Spot> {
        let (stored, reported) =
            (self.stored.whereabouts.spot.clone(), self.report().position.map(Spot::On));
        let is_at_rest = self.motion() == Motion::Standing && self.spot().is_some();
        let anchor = || Some(Spot::At(self.stored.anchor.as_ref()?.place.clone()));
        if is_at_rest { stored } else { reported.or(stored).or_else(anchor) }
    }

    /// Adds to an alert its name, its mission, and where it is unless the alert says that.
    pub(crate) fn complete(self, alert: Alert) -> Alert {
        let (place, position) = match self.last_seen().filter(|_| alert.position.is_none()) {
            Some(Spot::At(place)) => (Some(place), self.report().position),
            Some(Spot::On(position)) => (None, Some(position)),
            None => (None, alert.position),
        };
        Alert {
            robot: Some(self.name().clone()),
            mission: self.stored.mission,
            place,
            position,
            ..alert
        }
    }

    pub(crate) fn itinerary(self) -> Option<&'a Itinerary> {
        self.fleet.traffic.itinerary(self.key)
    }

    /// Its itinerary, while it has been told to drive that.
    pub(crate) fn trip(self) -> Option<&'a Itinerary> {
        self.itinerary().filter(|_| self.motion() == Motion::Travelling)
    }

    /// The node that it last reached.
    pub(crate) fn node(self) -> Option<Node> {
        self.spot().and(self.itinerary()).map(|own| own.first().node)
    }

    /// The node at which it stands with no plan. At a place that is the place's own, and no twin.
    pub(crate) fn resting_at(self) -> Option<Node> {
        self.node()
            .filter(|_| self.motion() == Motion::Standing)
            .map(|it| self.fleet.network.original(it))
    }

    /// The robot that its present step has it follow, whether or not it has set off.
    pub(crate) fn named_leader(self) -> Option<RobotKey> {
        let Step::Follow { robot, .. } = self.step()? else { return None };
        self.fleet.roster.key(robot).ok()
    }

    /// The robot that it is following now, and how far behind it is. One that has fallen back is further than it
    /// should be.
    pub(crate) fn convoy(self) -> Option<(RobotKey, f64)> {
        let Motion::InZone(OffRouteTask::Follow { distance_m, .. }) = self.motion() else {
            return None;
        };
        let seen_m = self.report().off_route.leader_at.map_or(0.0, |at| at.length());
        Some((self.named_leader()?, distance_m.max(seen_m).min(WIDEST_GAP_M)))
    }

    pub(crate) fn leader(self) -> Option<RobotKey> {
        self.convoy().map(|(leader, _)| leader)
    }

    pub(crate) fn follower(self) -> Option<Self> {
        let key = self.live.wake.last_follower().filter(|key| self.fleet.roster.contains(*key))?;
        Some(self.fleet.robot(key)).filter(|follower| follower.leader() == Some(self.key))
    }
}
