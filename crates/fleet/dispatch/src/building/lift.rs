//! One lift: whose session it is, and where the car is wanted.
//!
//! Traffic's order of passage is the queue. Once a ride has begun, its destination stays until the car has arrived, so no
//! late report of the floor that the car is leaving can let a robot out.

use layout::Lift;
use model::{LiftCall, LiftReport, Millis, Name, RideStage};
use traffic::RobotKey;

use super::car::Car;
use super::demand::Request;
use super::lift_wait::LiftWait;
use super::ride;
use crate::fleet::{Fleet, RobotView};
use crate::motion::halting;
use crate::{Event, Refusal, Session};

/// A session outlasts its robot's need by this long, which bridges a new plan.
const LINGER: Millis = 5000;
/// An operator's call holds the car this long.
const TRIAL: Millis = 120_000;
/// A robot that cannot get in for this long takes the car to be full. A full car is let go for this long.
const OBSTRUCTION: Millis = 8000;
const LETTING_GO: Millis = 20_000;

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
    car: Car,
    wait: LiftWait,
    queue: Vec<Request>,
    /// An operator's call, and when that lapses.
    trial: Option<(LiftCall, Millis)>,
    last_id: u64,
    /// When the present session's robot last needed the car.
    needed_at: Option<Millis>,
    /// No session begins before this.
    let_go_until: Millis,
}

/// A lift's name and settings, for one call.
#[derive(Clone, Copy)]
pub(super) struct Named<'a> {
    pub(super) name: &'a Name,
    pub(super) lift: &'a Lift,
}

impl LiftKeeper {
    pub(super) fn handle_report(&mut self, now: Millis, news: Result<LiftReport, String>) {
        self.car.handle_report(now, news);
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
        let is_in_use = |session: &&Session| {
            let needs_it =
                |robot: RobotView| ride::may_be_in(robot, name) || robot.trip().is_some();
            session.stage == RideStage::Riding || fleet.named(&session.robot).is_some_and(needs_it)
        };
        let Some(session) = fleet.state().sessions.get(name).filter(is_in_use).cloned() else {
            set(fleet, name, None);
            let (session, stage) = (Session::name(self.next_id(fleet)), RideStage::Boarding);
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
        set(fleet, name, Some(Session { from, to, stage: RideStage::Riding, ..session }));
        Ok(())
    }

    pub(super) fn is_avoided(&self, fleet: &Fleet, lift: &Lift) -> bool {
        let (now, alarm) = (fleet.now(), &fleet.state().alarm);
        lift.is_out_of_order
            || self.wait.is_avoided(now)
            || self.car.takes_no_calls(now)
            || alarm.as_ref().is_some_and(|alarm| lift.landings.keys().any(|it| alarm.covers(it)))
    }

    /// Whether a robot may drive into the car from a floor.
    pub(super) fn may_board(&self, robot: RobotView, named: Named, floor: &Name) -> bool {
        let is_full = self.car.is_full(robot.fleet.now());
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
        session.and_then(|it| self.car.held_at(robot.fleet.now(), named.lift, it)) == Some(floor)
    }

    /// What a robot that cannot go on is waiting for.
    pub(super) fn reason(&self, robot: RobotView, name: &Name) -> String {
        let (now, session) = (robot.fleet.now(), robot.fleet.state().sessions.get(name));
        let what = match session {
            None if now < self.let_go_until => "to come again, since its car was full".to_owned(),
            None => "to be free".to_owned(),
            Some(session) if session.robot == *robot.name() => self.car.awaited(now, session),
            Some(session) => format!("to be done with \"{}\"", session.robot),
        };
        format!("the lift \"{name}\" {what}")
    }

    pub(super) fn status(&self, fleet: &Fleet, Named { name, lift }: Named) -> LiftStatus {
        let (now, session) = (fleet.now(), fleet.state().sessions.get(name));
        let label = |floor| Some(lift.landings.get(floor)?.label.clone());
        let call = session.and_then(|Session { id, from, to, stage, .. }| {
            let (from, to) = label(from).zip(label(to))?;
            Some(LiftCall { session: Session::name(*id), from, to, stage: *stage })
        });
        let holder = session.map(|session| session.robot.clone());
        let queue = self.queue.iter().map(|request| fleet.name(request.robot));
        LiftStatus {
            report: self.car.report(now).cloned(),
            problem: self.car.problem(now).map(str::to_owned),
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
        set(fleet, named.name, session.clone());
        let Some((session, key)) = session.and_then(|it| {
            let key = fleet.roster.key(&it.robot).ok()?;
            Some((it, key))
        }) else {
            return;
        };
        self.wait.poll(fleet, (named.name, named.lift), &self.car, &session, key);
        let session = self.advance(fleet, named, session, key);
        set(fleet, named.name, session);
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
            (ride::is_in_car(robot, name), self.car.held_at(now, lift, &session));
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
            self.let_go_until = now + LETTING_GO;
            self.wait.avoid_until(self.let_go_until);
        } else if !is_inside && self.car.is_full(now) {
            self.let_go_until = now + LETTING_GO;
            return None;
        }
        Some(session)
    }

    /// Ids follow the clock, so that a lift never takes a session for one from before a restart or a restore.
    fn next_id(&mut self, fleet: &Fleet) -> u64 {
        self.last_id = fleet.wall().max(self.last_id + 1);
        self.last_id
    }
}

fn set(fleet: &mut Fleet, lift: &Name, session: Option<Session>) {
    if fleet.state().sessions.get(lift) != session.as_ref() {
        fleet.record(Event::SessionSet { lift: lift.clone(), session });
    }
}
