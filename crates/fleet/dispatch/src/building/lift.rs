//! One lift: whose session it is, where the car is wanted, and what is done when it does not come.
//!
//! Traffic's order of passage is the queue. Once a ride has begun, its destination stays until the car has arrived, so no
//! late report of the floor that the car is leaving can let a robot out.

use layout::{Barrier, Lift};
use model::{AlertKind, DoorState, LiftCall, LiftMode, LiftReport, Millis, Name, RideStage};
use traffic::RobotKey;

use super::ahead::has_another_way;
use super::demand::Request;
use super::device::Device;
use super::ride;
use crate::fleet::{Fleet, RobotView};
use crate::missions::life;
use crate::motion::halting;
use crate::{Event, Refusal, Session};

/// A session outlasts its robot's need by this long, which bridges a new plan.
const LINGER: Millis = 5000;
/// An operator's call holds the car this long.
const TRIAL: Millis = 120_000;
/// A lift that takes no calls is believed to stay once its doors have stood open this long.
const SETTLED: Millis = 5000;
/// A robot that cannot get in for this long takes the car to be full. A full car is let go for this long.
const OBSTRUCTION: Millis = 8000;
const LETTING_GO: Millis = 20_000;
/// A lift is overdue if it has not taken a session after this long, or has not come after this long.
const ACCEPTING: Millis = 30_000;
const COMING: Millis = 180_000;
/// Robots that have another way then keep off it for this long. Others give up after this long.
const AVOIDANCE: Millis = 120_000;
const GIVING_UP: Millis = 600_000;

/// A lift as operators see it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct LiftStatus {
    /// What it says, if that is fresh.
    pub report: Option<LiftReport>,
    /// Why there is no such report.
    pub problem: Option<String>,
    /// What it is to be asked for.
    pub call: Option<LiftCall>,
    /// Whether robots are planned round it.
    pub is_avoided: bool,
    /// The robot that has it.
    pub holder: Option<Name>,
    /// The robots that are to have it next, in order.
    pub waiting: Vec<Name>,
}

#[derive(Debug, Default)]
pub(super) struct LiftKeeper {
    device: Device<LiftReport>,
    /// Since when its doors have stood open at one floor.
    open_since: Millis,
    queue: Vec<Request>,
    /// An operator's call, and when that lapses.
    trial: Option<(LiftCall, Millis)>,
    last_id: u64,
    needed_at: Option<Millis>,
    /// Since when the session has waited for the lift, and whether operators have been told.
    waiting_since: Option<Millis>,
    is_reported: bool,
    /// No session begins before this.
    let_go_until: Millis,
    avoided_until: Millis,
}

/// A lift's name and settings, for one call.
#[derive(Clone, Copy)]
pub(super) struct Named<'a> {
    pub(super) name: &'a Name,
    pub(super) lift: &'a Lift,
}

impl LiftKeeper {
    pub(super) fn handle_report(&mut self, now: Millis, news: Result<LiftReport, String>) {
        let before = self.open_at(now).map(str::to_owned);
        self.device.handle(now, news);
        if before.is_none() || before.as_deref() != self.open_at(now) {
            self.open_since = now;
        }
    }

    /// Sends the car to a floor for an operator, with any robot that stands idle in it. `None` lets the car go.
    pub(super) fn handle_trial(
        &mut self,
        fleet: &mut Fleet,
        Named { name, lift }: Named,
        floor: Option<Name>,
    ) -> Result<(), Refusal> {
        self.trial = None;
        let Some(to) = floor else { return Ok(()) };
        let no_stop = || Refusal::Invalid(format!("the lift \"{name}\" has no stop at \"{to}\""));
        let label = &lift.landings.get(&to).ok_or_else(no_stop)?.label;
        let Some(session) = fleet.state().sessions.get(name).cloned() else {
            let (session, stage) = (session_name(self.next_id(fleet)), RideStage::Boarding);
            let call = LiftCall { session, from: label.clone(), to: label.clone(), stage };
            self.trial = Some((call, fleet.now() + TRIAL));
            return Ok(());
        };
        let is_idle_inside =
            |robot: RobotView| ride::is_in_car(robot, name) && robot.trip().is_none();
        if session.stage == RideStage::Riding
            || !fleet.named(&session.robot).is_some_and(is_idle_inside)
        {
            return Err(Refusal::LiftInUse { lift: name.clone(), robot: session.robot });
        }
        let from = session.floor().clone();
        self.set(fleet, name, Some(Session { from, to, stage: RideStage::Riding, ..session }));
        Ok(())
    }

    pub(super) fn is_avoided(&self, fleet: &Fleet, lift: &Lift) -> bool {
        let (now, alarm) = (fleet.now(), &fleet.state().alarm);
        lift.is_out_of_order
            || now < self.avoided_until
            || self.device.report(now).is_some_and(|report| report.mode != LiftMode::InService)
            || alarm.as_ref().is_some_and(|alarm| lift.landings.keys().any(|it| alarm.covers(it)))
    }

    /// Whether a robot may drive into the car from a floor.
    pub(super) fn may_board(&self, robot: RobotView, named: Named, floor: &Name) -> bool {
        let is_full = self.device.report(robot.fleet.now()).is_some_and(|report| report.is_full);
        !self.is_avoided(robot.fleet, named.lift)
            && (!is_full || ride::may_be_in(robot, named.name))
            && self.may_leave(robot, named, floor)
    }

    /// Whether a robot may drive out of the car onto a floor.
    pub(super) fn may_leave(&self, robot: RobotView, named: Named, floor: &Name) -> bool {
        let is_there = |session: &&Session| {
            (&session.robot, session.floor()) == (robot.name(), floor)
                && session.stage != RideStage::Riding
        };
        let session = robot.fleet.state().sessions.get(named.name).filter(is_there);
        session.and_then(|it| self.held_at(robot.fleet.now(), named.lift, it)) == Some(floor)
    }

    /// What a robot that cannot go on is waiting for.
    pub(super) fn reason(&self, robot: RobotView, name: &Name) -> String {
        let (now, session) = (robot.fleet.now(), robot.fleet.state().sessions.get(name));
        let what = match (session, self.device.report(now)) {
            (None, _) if now < self.let_go_until => {
                "to come again, since its car was full".to_owned()
            }
            (Some(session), _) if session.robot != *robot.name() => {
                format!("to be done with \"{}\"", session.robot)
            }
            (None, _) => "to be free".to_owned(),
            (Some(_), None) => "to answer".to_owned(),
            (Some(session), Some(_)) if !self.has_taken(now, session) => {
                "to take its call".to_owned()
            }
            (Some(session), Some(_)) => format!("to open at \"{}\"", session.floor()),
        };
        format!("the lift \"{name}\" {what}")
    }

    pub(super) fn status(&self, fleet: &Fleet, Named { name, lift }: Named) -> LiftStatus {
        let (now, session) = (fleet.now(), fleet.state().sessions.get(name));
        let label = |floor| Some(lift.landings.get(floor)?.label.clone());
        let call = session.and_then(|Session { id, from, to, stage, .. }| {
            let (from, to) = label(from).zip(label(to))?;
            Some(LiftCall { session: session_name(*id), from, to, stage: *stage })
        });
        let holder = session.map(|session| session.robot.clone());
        let queue = self.queue.iter().map(|request| fleet.name(request.robot));
        LiftStatus {
            report: self.device.report(now).cloned(),
            problem: self.device.problem(now).map(str::to_owned),
            call: call.or(self.trial.as_ref().map(|(call, _)| call.clone())),
            is_avoided: self.is_avoided(fleet, lift),
            waiting: queue.filter(|robot| Some(robot) != holder.as_ref()).collect(),
            holder,
        }
    }

    pub(super) fn poll(&mut self, fleet: &mut Fleet, named: Named, queue: Vec<Request>) {
        let (now, is_avoided) = (fleet.now(), self.is_avoided(fleet, named.lift));
        self.queue = queue;
        self.trial
            .take_if(|(_, until)| now >= *until || (is_avoided && fleet.state().alarm.is_some()));
        let session = self.next_session(fleet, named, is_avoided);
        self.set(fleet, named.name, session.clone());
        let Some((session, key)) = session.and_then(|it| {
            let key = fleet.roster.key(&it.robot).ok()?;
            Some((it, key))
        }) else {
            return;
        };
        self.check_progress(fleet, named, &session, key);
        let session = self.advance(fleet, named, session, key);
        self.set(fleet, named.name, session);
    }

    /// The session that the lift should have. One whose robot may be inside is never taken away.
    fn next_session(&mut self, fleet: &Fleet, named: Named, is_avoided: bool) -> Option<Session> {
        let (now, present) = (fleet.now(), fleet.state().sessions.get(named.name));
        let holder = present.and_then(|session| fleet.named(&session.robot));
        let present = present.zip(holder);
        let may_call = !is_avoided && now >= self.let_go_until && self.trial.is_none();
        let first =
            self.queue.first().filter(|it| it.is_inside || (it.is_near && may_call)).cloned();
        let own = first.as_ref().filter(|it| holder.is_some_and(|robot| robot.key == it.robot));
        let is_inside = holder.is_some_and(|robot| ride::may_be_in(robot, named.name));
        if is_inside || own.is_some() || self.needed_at.is_none() {
            self.needed_at = Some(now);
        }
        let lingers = may_call && self.needed_at.is_some_and(|then| now < then + LINGER);
        match (present.map(|(session, _)| session), own) {
            (Some(session), Some(Request { from, to, .. }))
                if session.stage == RideStage::Boarding =>
            {
                Some(Session { from: from.clone(), to: to.clone(), ..session.clone() })
            }
            (Some(session), _) if is_inside || session.stage == RideStage::Riding => {
                Some(session.clone())
            }
            (Some(session), _)
                if session.stage == RideStage::Boarding && first.is_none() && lingers =>
            {
                Some(session.clone())
            }
            _ => first.map(|Request { robot, from, to, .. }| {
                self.trial = None;
                let (id, robot) = (self.next_id(fleet), fleet.name(robot));
                Session { id, robot, from, to, stage: RideStage::Boarding }
            }),
        }
    }

    /// The session after whatever has happened to its car and its robot.
    fn advance(
        &mut self,
        fleet: &mut Fleet,
        Named { name, lift }: Named,
        session: Session,
        key: RobotKey,
    ) -> Option<Session> {
        let (robot, now) = (fleet.robot(key), fleet.now());
        let is_riding = session.stage == RideStage::Riding;
        let (is_in_car, held_at) =
            (ride::is_in_car(robot, name), self.held_at(now, lift, &session));
        // A lift that is recalled opens at a floor that nobody has asked for.
        let has_moved = |floor: &&Name| is_riding || (is_in_car && *floor != session.floor());
        if let Some(floor) = held_at.filter(has_moved) {
            let has_arrived = ride::arrive(fleet, key, floor, &lift.landings[floor].car);
            let leaving =
                Session { to: floor.clone(), stage: RideStage::Leaving, ..session.clone() };
            return Some(if has_arrived { leaving } else { session });
        }
        if let Some(to) = ride::destination(robot).filter(|_| is_in_car && !is_riding).cloned() {
            ride::board(fleet, key);
            let from = session.floor().clone();
            return Some(Session { from, to, stage: RideStage::Riding, ..session });
        }
        if session.stage != RideStage::Boarding || held_at.is_none() {
            return Some(session);
        }
        let is_inside = ride::may_be_in(robot, name);
        let is_obstructed = robot.trip().is_some()
            && robot.report().detour.is_some()
            && now >= robot.live.attempt.last_headway() + OBSTRUCTION;
        if is_inside && is_obstructed && session.from != session.to {
            // With the way in closed, the robot is sent out of the doorway, and the session ends with that.
            halting::halt_trip(fleet, key);
            (self.let_go_until, self.avoided_until) = (now + LETTING_GO, now + LETTING_GO);
        } else if !is_inside && self.device.report(now).is_some_and(|report| report.is_full) {
            self.let_go_until = now + LETTING_GO;
            return None;
        }
        Some(session)
    }

    /// Tells operators of a lift that keeps a robot waiting, and finds that robot another way.
    fn check_progress(
        &mut self,
        fleet: &mut Fleet,
        named: Named,
        session: &Session,
        key: RobotKey,
    ) {
        let (Named { name, lift }, now) = (named, fleet.now());
        if self.held_at(now, lift, session).is_some() {
            (self.waiting_since, self.is_reported) = (None, false);
            return;
        }
        let waited = now - *self.waiting_since.get_or_insert(now);
        if waited < if self.has_taken(now, session) { COMING } else { ACCEPTING } {
            return;
        }
        let robot = fleet.robot(key);
        let reason = self.reason(robot, name);
        let is_this_lift = |barrier: &Barrier| matches!(barrier, Barrier::Ride(it) if it == name);
        let is_outside = !ride::may_be_in(robot, name);
        if is_outside && has_another_way(robot, is_this_lift) {
            self.avoided_until = now + AVOIDANCE;
        } else if is_outside && waited >= GIVING_UP && robot.trip().is_some() {
            life::give_up_trip(fleet, key, format!("it waited in vain for {reason}"));
            self.waiting_since = None;
        }
        if !std::mem::replace(&mut self.is_reported, true) {
            let why = self.device.problem(now).map(|it| format!(": {it}")).unwrap_or_default();
            let message = format!("it has waited {} s for {reason}{why}", waited / 1000);
            fleet.raise(Some(key), AlertKind::Lift, message);
        }
    }

    /// The floor at which the car is sure to stay with its doors open: the one that the session wants, or wherever a
    /// lift that takes no calls has settled.
    fn held_at<'a>(&self, now: Millis, lift: &'a Lift, session: &Session) -> Option<&'a Name> {
        let floor = lift.floor_labelled(self.open_at(now)?)?;
        let is_held = match self.device.report(now)?.mode {
            LiftMode::InService => self.has_taken(now, session) && floor == session.floor(),
            LiftMode::Fire | LiftMode::OutOfService => now >= self.open_since + SETTLED,
        };
        is_held.then_some(floor)
    }

    fn has_taken(&self, now: Millis, session: &Session) -> bool {
        self.device.report(now).is_some_and(|it| it.session == Some(session_name(session.id)))
    }

    /// The lift's name for the floor at which its doors stand open.
    fn open_at(&self, now: Millis) -> Option<&str> {
        self.device.report(now).filter(|it| it.doors == DoorState::Open)?.floor.as_deref()
    }

    /// Ids follow the clock, so that a lift never takes a session for one from before a restart or a restore.
    fn next_id(&mut self, fleet: &Fleet) -> u64 {
        self.last_id = fleet.wall().max(self.last_id + 1);
        self.last_id
    }

    fn set(&mut self, fleet: &mut Fleet, lift: &Name, session: Option<Session>) {
        let old = fleet.state().sessions.get(lift);
        if old.map(|it| (it.id, it.stage)) != session.as_ref().map(|it| (it.id, it.stage)) {
            self.waiting_since = None;
        }
        if old != session.as_ref() {
            fleet.record(Event::SessionSet { lift: lift.clone(), session });
        }
    }
}

fn session_name(id: u64) -> String {
    format!("cicerone-{id}")
}
