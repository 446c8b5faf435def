//! Getting a vehicle to carry out its plans, one after another. Nothing new is begun until it has nothing left of the last.

use layout::Spot;
use model::{
    Activity, FixState, MapFix, Millis, Outcome, Plan, PlanProgress, Purpose, Report, RouteId,
    RoutePosition, Wait,
};
use serde::{Deserialize, Serialize};

use crate::cancel::Cancel;
use crate::chart::{Fix, ON_ROUTE_M, OwnChart};
use crate::dialect::Dialect;
use crate::instant::Instant;
use crate::order::Order;
use crate::outbox::Turn;
use crate::state::{Position, State, Status};
use crate::trip::{self, Next, Trip};
use crate::way::Waypoint;
use crate::work::{Mark, Work};
use crate::{LATE, standing};

/// What is journalled before it is sent. No order is lengthened after a restart, so updates are not.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sent {
    /// The latest order's id.
    pub(crate) order: Option<String>,
    /// The last id that had been used by then.
    pub(crate) last_id: u64,
    action: Option<Mark>,
}

/// What the vehicle is being got to do.
#[derive(Debug, Default)]
pub(crate) struct Driver {
    job: Option<Job>,
    /// Whether the dispatcher has said what that is. Until then, an order that the vehicle has may still be wanted.
    is_assigned: bool,
    phase: Phase,
    /// Until then, an order may be on its way to the vehicle that it has not shown.
    unsure_until: Millis,
    /// An order and update that the vehicle has cancelled, although it may go on listing it.
    cancelled: Option<(String, u32)>,
    last_route: Option<RouteId>,
    /// Where it was last seen to stand, and how far beside that.
    spot: Option<(Fix, Option<(RoutePosition, f64)>)>,
    /// The last node that it had reached then.
    spot_node: String,
}

#[derive(Debug, Default)]
enum Phase {
    #[default]
    Free,
    Driving(Order),
    Working(Work),
    Cancelling(Cancel),
    /// Its order is no longer wanted, and the cancel has not been sent yet.
    Withdrawn,
}

#[derive(Debug)]
struct Job {
    plan: Plan,
    trip: Option<Trip>,
    /// Where an operator has put a vehicle, and the action that tells it so.
    put: Option<(Spot, Option<Instant>)>,
    /// How it ends once the vehicle stands.
    ending: Option<Outcome>,
    outcome: Option<Outcome>,
}

impl Driver {
    pub(crate) fn new(unsure_until: Millis) -> Self {
        Self { unsure_until, ..Self::default() }
    }

    pub(crate) fn plan_id(&self) -> Option<u64> {
        self.job.as_ref().map(|job| job.plan.id)
    }

    pub(crate) fn is_at_work(&self) -> bool {
        let is_waiting_its_turn =
            |trip: &Trip| trip.until_m <= trip.driven_m && trip.errand().is_none();
        let job = self.job.as_ref().filter(|job| job.outcome.is_none());
        match &self.phase {
            Phase::Driving(order) if !order.is_pending() => {
                !job.and_then(|it| it.trip.as_ref()).is_some_and(is_waiting_its_turn)
            }
            Phase::Free => job.is_some_and(|it| !it.trip.as_ref().is_some_and(is_waiting_its_turn)),
            _ => true,
        }
    }

    pub(crate) fn handle_new_chart(&mut self) {
        self.spot = None;
    }

    pub(crate) fn handle_grant(&mut self, until_m: f64) {
        if let Some(trip) = self.job.as_mut().and_then(|job| job.trip.as_mut()) {
            trip.until_m = until_m;
        }
    }

    /// What was granted before may since have been closed by a door.
    pub(crate) fn handle_absence(&mut self) {
        self.handle_grant(0.0);
        if let Phase::Working(work) = &mut self.phase {
            work.handle_absence();
        }
    }

    pub(crate) fn handle_plan(
        &mut self,
        plan: Plan,
        spot: Option<Spot>,
        chart: OwnChart,
        dialect: Dialect,
    ) {
        self.is_assigned = true;
        let before = self.job.take();
        let is_placed_anew = before.as_ref().is_none_or(|it| it.plan.placement != plan.placement);
        let mut trip = plan.purpose.is_a_trip().then(|| Trip::new(&plan, chart, dialect)).flatten();
        let carries_on = match (&mut self.phase, &mut trip, before.and_then(|it| it.trip)) {
            (Phase::Driving(order), Some(trip), Some(before)) => {
                !is_placed_anew && trip.adopt(order, &before)
            }
            _ => false,
        };
        if !carries_on {
            self.withdraw();
        }
        let ending = match &plan.purpose {
            Purpose::Travel | Purpose::Patrol | Purpose::Dock if trip.is_some() => None,
            Purpose::Action(_) => None,
            Purpose::Halt | Purpose::Locate | Purpose::Say(_) => Some(Outcome::Done),
            _ => Some(Outcome::Failed("another maker's vehicle cannot do that".to_owned())),
        };
        let put = spot
            .filter(|_| is_placed_anew && plan.purpose == Purpose::Halt)
            .map(|spot| (spot, None));
        self.job = Some(Job { plan, trip, put, ending, outcome: None });
    }

    pub(crate) fn handle_no_plan(&mut self) {
        self.is_assigned = true;
        if self.job.take_if(|job| job.outcome.is_none()).is_some() {
            self.withdraw();
        }
    }

    pub(crate) fn poll(&mut self, turn: &mut Turn, chart: OwnChart, speed: f64, sent: &mut Sent) {
        let fix = chart.fix(turn.state);
        if let Some(trip) = self.job.as_mut().and_then(|job| job.trip.as_mut()) {
            trip.look_ahead(
                turn,
                speed,
                if let Phase::Driving(order) = &self.phase { Some(order) } else { None },
            );
        }
        self.follow(turn, chart, fix.as_ref());
        self.resume_action(turn.now, sent);
        self.note_spot(turn.state, chart, fix);
        if matches!(self.phase, Phase::Free) && self.is_assigned && turn.heard >= self.unsure_until
        {
            let is_cancelled = self.cancelled.as_ref().is_some_and(|(id, update)| {
                (id, *update) == (&turn.state.order_id, turn.state.update_id)
            });
            match turn.state.is_clear() || (is_cancelled && turn.state.is_still()) {
                true => self.begin(turn, chart, sent),
                false => self.phase = Phase::Withdrawn,
            }
        }
        if let Phase::Withdrawn = self.phase {
            self.phase = Phase::Cancelling(Cancel::send(turn, self.unsure_until));
        }
    }

    pub(crate) fn report(&self, state: &State, is_stopped: bool) -> Report {
        let (fix, spot) = self.spot.as_ref().map_or((None, None), |(fix, spot)| (Some(fix), *spot));
        let under_way = self.job.as_ref().filter(|job| job.outcome.is_none());
        let trip = under_way.and_then(|job| job.trip.as_ref());
        let is_relocating = trip.and_then(Trip::errand).is_some() && fix.is_none();
        let hindrance = standing::hindrance(state, fix, is_stopped)
            .filter(|(activity, _)| !is_relocating || *activity != Activity::Searching);
        let is_cancelling = matches!(self.phase, Phase::Cancelling(_));
        let (activity, wait) = match (hindrance, trip) {
            (Some((activity, reason)), _) => (activity, Some(Wait::Other(reason))),
            (None, Some(trip)) if trip.is_astray => (Activity::Searching, None),
            (None, _) if is_cancelling => {
                let activity =
                    if under_way.is_some() { Activity::Following } else { Activity::Searching };
                (activity, Some(Wait::Other("its order to be cancelled".to_owned())))
            }
            (None, Some(_)) if standing::is_obstructed(state) => (
                Activity::Following,
                Some(Wait::Other("its protective field to be clear".to_owned())),
            ),
            (None, Some(trip)) => {
                let is_held = !state.is_driving && trip.until_m <= trip.driven_m + ON_ROUTE_M;
                (
                    Activity::Following,
                    trip.errand().map(Wait::Other).or(is_held.then_some(Wait::ItsTurn)),
                )
            }
            (None, None) if under_way.is_some_and(|job| job.plan.purpose != Purpose::Halt) => {
                (Activity::Following, None)
            }
            (None, None) => (Activity::Idle, None),
        };
        let progress = |job: &Job| PlanProgress {
            driven_m: job.trip.as_ref().map_or(0.0, |trip| trip.driven_m),
            ..PlanProgress::in_place(job.plan.id, job.outcome.clone())
        };
        Report {
            activity,
            waiting_for: wait,
            battery: state.battery,
            is_charging: state.is_charging,
            plan: self.job.as_ref().map(progress),
            position: trip
                .and_then(|it| it.way.position(it.driven_m))
                .or(spot.map(|(position, _)| position)),
            aside_m: spot.filter(|_| trip.is_none()).map_or(0.0, |(_, aside_m)| aside_m),
            on_map: fix.map(|fix| MapFix {
                pose: fix.pose,
                confidence: 1.0,
                state: FixState::Tracking,
            }),
            floor: fix.map(|fix| fix.floor.clone()),
            load: state.load.clone(),
            has_fault: Some(crate::complaints::has_cause(state)),
            lookahead_m: trip.map_or(0.0, |trip| trip.lookahead_m),
            ..Report::default()
        }
    }

    fn withdraw(&mut self) {
        if matches!(self.phase, Phase::Driving(_) | Phase::Working(_)) {
            self.phase = Phase::Withdrawn;
        }
    }

    /// After a restart, an action that has been journalled is followed, and neither cancelled as an unknown order nor begun again.
    fn resume_action(&mut self, now: Millis, sent: &Sent) {
        let Some(Job {
            plan: Plan { id, purpose: Purpose::Action(action), .. },
            outcome: None,
            ..
        }) = &self.job
        else {
            return;
        };
        if let (Phase::Free, Some(mark)) =
            (&self.phase, sent.action.as_ref().filter(|mark| mark.plan == *id))
        {
            self.phase = Phase::Working(Work::resume(now, mark.clone(), action.name.to_string()));
        }
    }

    /// Carries on with whatever has been sent.
    fn follow(&mut self, turn: &mut Turn, chart: OwnChart, fix: Option<&Fix>) {
        let may_be_on_its_way = match (&mut self.phase, &mut self.job) {
            (Phase::Driving(order), Some(Job { trip: Some(trip), ending, .. })) => {
                let going = trip.drive(turn, chart, order, fix);
                self.last_route = trip.way.position(trip.driven_m).map(|it| it.route);
                let is_pending = order.is_pending();
                match going {
                    Ok(true) => {}
                    Ok(false) => self.phase = Phase::Free,
                    Err(failure) => {
                        (self.phase, *ending) = (Phase::Withdrawn, failure.map(Outcome::Failed))
                    }
                }
                is_pending
            }
            (Phase::Working(work), Some(job)) => {
                job.outcome = work.poll(turn);
                if job.outcome.is_some() {
                    self.phase = Phase::Free;
                }
                job.outcome.is_none()
            }
            (Phase::Cancelling(cancel), _) => {
                if cancel.poll(turn) {
                    (self.phase, self.cancelled) =
                        (Phase::Free, Some((turn.state.order_id.clone(), turn.state.update_id)));
                }
                return;
            }
            _ => return,
        };
        self.note_sending(turn, may_be_on_its_way);
    }

    fn note_sending(&mut self, turn: &Turn, may_be_on_its_way: bool) {
        self.unsure_until =
            turn.outbox.last_order().filter(|_| may_be_on_its_way).map_or(0, |sent| sent + LATE);
    }

    /// Looking for a spot takes long, so it is not done on the way, nor twice for one pose.
    fn note_spot(&mut self, state: &State, chart: OwnChart, fix: Option<Fix>) {
        let is_known = self
            .spot
            .as_ref()
            .is_some_and(|(known, spot)| Some(known) == fix.as_ref() && spot.is_some());
        if !is_known || state.last_node != self.spot_node {
            let locate = |fix: &Fix| chart.locate(fix, &state.last_node, self.last_route);
            let is_on_the_way = matches!(self.phase, Phase::Driving(_));
            self.spot = fix
                .map(|fix| (if is_on_the_way { None } else { locate(&fix) }, fix))
                .map(|(spot, fix)| (fix, spot));
            self.spot_node.clone_from(&state.last_node);
        }
    }

    /// Begins the next part of the job, with a vehicle that stands and has no order.
    fn begin(&mut self, turn: &mut Turn, chart: OwnChart, sent: &mut Sent) {
        let Some(job) = self.job.as_mut().filter(|job| job.outcome.is_none()) else { return };
        let (fix, spot) = self.spot.as_ref().map_or((None, None), |(fix, spot)| (Some(fix), *spot));
        let waypoint =
            |at: RoutePosition| Waypoint::new(0.0, chart.chart.route(at.route)?, at.along_m, chart);
        if let Some((place, told)) = job
            .put
            .as_mut()
            .filter(|_| fix.is_none() && !matches!(turn.state.position, Position::On(..)))
            && let Some(here) = chart.position_of(place).and_then(waypoint)
        {
            let told = told.get_or_insert_with(|| trip::send_position(turn, &here, None));
            if !matches!(told.poll(turn), Some(Status::Finished | Status::Failed))
                && !told.is_lost(turn)
            {
                return;
            }
        }
        job.outcome = job.ending.take();
        let is_hindered = standing::hindrance(turn.state, fix, false)
            .is_some_and(|(activity, _)| activity != Activity::Searching);
        if job.outcome.is_some() || is_hindered || !turn.may_order() {
            return;
        }
        match (&mut job.trip, &job.plan.purpose) {
            (Some(trip), _) => match trip.next(turn, chart, fix) {
                Next::Wait => return,
                Next::End(outcome) => return job.outcome = Some(outcome),
                Next::Drive(order) => {
                    *sent = Sent {
                        order: Some(order.id().to_owned()),
                        last_id: turn.outbox.last_id(),
                        action: None,
                    };
                    self.phase = Phase::Driving(order);
                }
            },
            (None, Purpose::Action(action)) => {
                let Some((here, fix)) = spot.and_then(|(at, _)| waypoint(at)).zip(fix) else {
                    return;
                };
                let work = Work::begin(turn, job.plan.id, action, here, fix);
                *sent = Sent {
                    order: None,
                    last_id: turn.outbox.last_id(),
                    action: Some(work.mark().clone()),
                };
                self.phase = Phase::Working(work);
            }
            (None, _) => return,
        }
        self.note_sending(turn, true);
    }
}
