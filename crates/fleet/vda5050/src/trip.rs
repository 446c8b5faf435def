//! A plan to drive somewhere, which takes as many orders as it must, and what is done before and after them.

use model::{Millis, Outcome, Plan, Purpose};
use serde_json::json;

use crate::chart::{AT_NODE_M, Fix, ON_ROUTE_M, OwnChart, node_reach_m};
use crate::dialect::Dialect;
use crate::instant::Instant;
use crate::order::{self, Course, Order, Verdict};
use crate::outbox::Turn;
use crate::state::Status;
use crate::way::{SAME_M, Way, Waypoint};

/// A trip fails after this many orders in a row that have got the vehicle nowhere.
const MAX_SETBACKS: u32 = 3;
/// How long a vehicle has to begin charging, or to take a new position.
const PATIENCE: Millis = 60_000;
/// How long it has to stop charging, before it is sent off all the same.
const UNPLUGGING: Millis = 15_000;
/// A vehicle is given its base this many seconds before it would have to brake.
const SPARE_S: f64 = 3.0;
const USUAL_BRAKING: f64 = 0.5;
const LEAST_LOOKAHEAD_M: f64 = 3.5;
/// Where no state comes, the lookahead grows with the way that the vehicle may have gone in up to this many seconds.
const LONGEST_GUESS_S: f64 = 10.0;

#[derive(Debug)]
pub(crate) struct Trip {
    pub(crate) way: Way,
    pub(crate) until_m: f64,
    pub(crate) driven_m: f64,
    pub(crate) lookahead_m: f64,
    /// Whether the vehicle is not on the way, so that it must be planned afresh.
    pub(crate) is_astray: bool,
    is_docking: bool,
    inherited_m: f64,
    /// What the vehicle must do before it drives, or after.
    errand: Option<Instant>,
    /// The orders that have ended since it last got anywhere, and where that was.
    setbacks: (u32, f64),
}

/// What a trip needs done next.
pub(crate) enum Next {
    Wait,
    Drive(Order),
    End(Outcome),
}

impl Trip {
    pub(crate) fn new(plan: &Plan, chart: OwnChart, dialect: Dialect) -> Option<Self> {
        Some(Self {
            way: Way::new(plan, chart, dialect)?,
            until_m: 0.0,
            driven_m: 0.0,
            lookahead_m: 0.0,
            is_astray: false,
            is_docking: plan.purpose == Purpose::Dock,
            inherited_m: plan.inherited_m,
            errand: None,
            setbacks: (0, 0.0),
        })
    }

    /// Takes over an order of the trip before, from where that had come to. False if the order must be cancelled.
    pub(crate) fn adopt(&mut self, order: &mut Order, before: &Self) -> bool {
        let shift_m = order.change_way(&self.way, self.inherited_m);
        self.driven_m = shift_m.map_or(0.0, |shift_m| (before.driven_m + shift_m).max(0.0));
        (self.lookahead_m, self.setbacks) =
            (before.lookahead_m, (before.setbacks.0, self.driven_m));
        shift_m.is_some()
    }

    /// What the vehicle is waited for to do, in words that complete "It is waiting for …".
    pub(crate) fn errand(&self) -> Option<String> {
        self.errand.as_ref().map(|errand| format!("its action \"{}\"", errand.name))
    }

    pub(crate) fn look_ahead(&mut self, turn: &Turn, speed: f64, order: Option<&Order>) {
        let braking = turn
            .dialect
            .factsheet
            .and_then(|it| it.braking)
            .unwrap_or(USUAL_BRAKING)
            .clamp(0.1, 2.0);
        let unseen_s = ((turn.now - turn.heard) / 1000 * u64::from(turn.state.is_driving)) as f64;
        let seconds =
            SPARE_S + unseen_s.min(LONGEST_GUESS_S) + turn.dialect.order_interval() as f64 / 1000.0;
        let usual_m = (speed * speed / (2.0 * braking) + speed * seconds).max(LEAST_LOOKAHEAD_M);
        // A vehicle without a position is heard of only at nodes, so it always gets the edge after its own.
        let is_unseen = turn.state.position == crate::state::Position::NotGiven;
        let next = self.way.waypoints.iter().find(|it| it.at_m > self.driven_m + ON_ROUTE_M);
        let asked_m = order
            .filter(|_| turn.state.wants_base)
            .map(Order::released_m)
            .map(|end_m| end_m.min(self.driven_m + 2.0 * usual_m));
        let beyond_m = asked_m
            .or(next.filter(|_| is_unseen).map(|it| it.at_m))
            .map_or(0.0, |end_m| end_m - self.driven_m + 1.0);
        self.lookahead_m = usual_m.max(beyond_m);
    }

    /// Follows an order. An `Err` has the trip's failure, if it has failed and not just this order.
    pub(crate) fn drive(
        &mut self,
        turn: &mut Turn,
        chart: OwnChart,
        order: &mut Order,
        fix: Option<&Fix>,
    ) -> Result<bool, Option<String>> {
        self.driven_m = order.progress_m(turn, &self.course(chart), fix);
        let verdict = order.poll(turn, &self.course(chart));
        if verdict != Verdict::Going {
            let has_moved = self.driven_m > self.setbacks.1 + AT_NODE_M;
            self.setbacks = (if has_moved { 0 } else { self.setbacks.0 + 1 }, self.driven_m);
        }
        let is_hopeless = self.setbacks.0 >= MAX_SETBACKS;
        match verdict {
            Verdict::Going => Ok(true),
            Verdict::Over if is_hopeless => {
                Err(Some(format!("the vehicle drops its orders{}", turn.state.objection())))
            }
            Verdict::Over => Ok(false),
            Verdict::Refused(why) => {
                Err(is_hopeless.then(|| format!("the vehicle cannot be sent: {why}")))
            }
            Verdict::Failed(why) => Err(Some(why)),
        }
    }

    /// For a vehicle that stands with no order.
    pub(crate) fn next(&mut self, turn: &mut Turn, chart: OwnChart, fix: Option<&Fix>) -> Next {
        let Some(first) = self.way.waypoints.first().cloned() else {
            return Next::End(Outcome::Done);
        };
        if first.is_a_car && self.driven_m == 0.0 && fix.is_none_or(|fix| fix.floor != first.floor)
        {
            let yaw = fix.filter(|it| !it.is_by_node).map(|it| it.pose.yaw);
            return self.run_errand(turn, |turn| send_position(turn, &first, yaw));
        }
        let Some((start, fix)) = fix.and_then(|fix| Some((self.start(turn, chart, fix)?, fix)))
        else {
            self.is_astray = true;
            return Next::Wait;
        };
        self.driven_m = self.driven_m.max(start.at_m);
        if start.at_m >= self.way.length_m() - SAME_M {
            if !self.is_docking || turn.state.is_charging {
                return Next::End(Outcome::Done);
            }
            return self.run_errand(turn, |turn| send_own(turn, &start, "startCharging"));
        }
        if self.until_m <= start.at_m + SAME_M || self.must_unplug(turn, &start) {
            return Next::Wait;
        }
        self.errand = None;
        Order::begin(turn, &self.course(chart), start, fix).map_or(Next::Wait, Next::Drive)
    }

    fn course<'a>(&'a self, chart: OwnChart<'a>) -> Course<'a> {
        Course {
            way: &self.way,
            chart,
            driven_m: self.driven_m,
            until_m: self.until_m,
            lookahead_m: self.lookahead_m,
        }
    }

    /// Where on the way the vehicle stands. A node that it has stopped short of has not been reached.
    fn start(&self, turn: &Turn, chart: OwnChart, fix: &Fix) -> Option<Waypoint> {
        let bounds = [self.driven_m, self.until_m.max(self.inherited_m).max(self.driven_m)];
        let (at_m, _) = self
            .way
            .nearest(fix.pose.position(), bounds)
            .filter(|(_, aside_m)| *aside_m <= 1.5 * ON_ROUTE_M)?;
        let is_reached = |it: &&Waypoint| {
            let is_its_last = it.node.as_ref().is_some_and(|node| node.id == turn.state.last_node)
                && it.at_m >= at_m;
            // One that has begun to leave a lift's car still has that as its last node.
            let is_a_car_ahead = it.is_a_car && it.at_m > self.driven_m;
            let reach_m = if is_its_last && !is_a_car_ahead {
                ON_ROUTE_M
            } else {
                node_reach_m(is_a_car_ahead)
            };
            (it.at_m - at_m).abs() <= reach_m && it.at_m <= bounds[1] + SAME_M
        };
        let reached = self.way.waypoints.iter().rfind(is_reached).cloned();
        reached.or_else(|| self.way.cut(at_m, chart)).filter(|it| {
            it.floor == fix.floor || !self.way.waypoints.iter().all(|other| other.floor == it.floor)
        })
    }

    fn must_unplug(&mut self, turn: &mut Turn, here: &Waypoint) -> bool {
        self.errand.take_if(|errand| errand.name != "stopCharging");
        if !turn.state.is_charging {
            return false;
        }
        let errand = self.errand.get_or_insert_with(|| send_own(turn, here, "stopCharging"));
        !matches!(errand.poll(turn), Some(Status::Finished | Status::Failed))
            && turn.now < errand.first_sent + UNPLUGGING
    }

    /// The caller sees for itself when an errand is done.
    fn run_errand(&mut self, turn: &mut Turn, send: impl FnOnce(&mut Turn) -> Instant) -> Next {
        self.errand.take_if(|errand| errand.is_lost(turn) || errand.name == "stopCharging");
        let errand = self.errand.get_or_insert_with(|| send(turn));
        match (errand.poll(turn), errand.listed(turn)) {
            (Some(Status::Failed), Some(action)) => {
                Next::End(Outcome::Failed(action.failure(errand.name)))
            }
            _ if turn.now >= errand.first_sent + PATIENCE => Next::End(Outcome::Failed(format!(
                "the vehicle's action \"{}\" has had no effect",
                errand.name
            ))),
            _ => Next::Wait,
        }
    }
}

/// An instant action, with the parameters that a node's layout has for it.
fn send_own(turn: &mut Turn, here: &Waypoint, name: &'static str) -> Instant {
    let own = here.actions().iter().find(|action| action.action_type == name);
    Instant::send(turn, name, &own.map(order::parameters).unwrap_or_default())
}

/// Tells a vehicle that it is at a waypoint, facing as it did in the site or else as its route does.
pub(crate) fn send_position(turn: &mut Turn, here: &Waypoint, yaw: Option<f64>) -> Instant {
    let (at, theta) = (
        here.on_map(),
        geometry::wrap_angle(yaw.unwrap_or(here.on_site.yaw) - here.map.site_from_map.yaw),
    );
    let node = here.node.as_ref().map_or("", |node| &node.id);
    let values = [
        ("x", json!(at.x)),
        ("y", json!(at.y)),
        ("theta", json!(theta)),
        ("mapId", json!(here.map.id)),
        ("lastNodeId", json!(node)),
    ];
    let name = turn.dialect.pick("initPosition", "initializePosition");
    Instant::send(turn, name, &values.map(|(key, value)| (key.to_owned(), value)))
}
