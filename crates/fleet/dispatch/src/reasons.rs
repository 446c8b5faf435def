//! Why things wait, in words that complete "It is waiting for …".

use layout::{Barrier, Spot};
use model::{Activity, Plan, Purpose, Step, Task, Wait};
use traffic::{EdgeId, Hindrance, RobotKey};

use crate::building::Resources;
use crate::charging::{self, Charging};
use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};
use crate::robot::Motion;
use crate::storage::Storage;
use crate::{Alarm, Certainty, Mission, MissionState, step};

/// A queued mission names at most this many robots.
const MAX_NAMED: usize = 3;
const ALARM: &str = "the alarm to be cleared";
const SITE_STOP: &str = "the site's stop to be released";

#[derive(Clone, Copy)]
pub(crate) struct Reasons<'a> {
    pub(crate) fleet: &'a Fleet,
    pub(crate) charging: &'a Charging,
    pub(crate) storage: &'a Storage,
    pub(crate) resources: &'a Resources,
}

impl Reasons<'_> {
    pub(crate) fn of_mission(self, mission: &Mission) -> Option<String> {
        match mission.state {
            MissionState::Paused => Some("someone to resume it".to_owned()),
            MissionState::Queued => Some(self.of_queued(mission)),
            MissionState::Running => self.of_robot(self.fleet.named(mission.robot.as_ref()?)?),
            MissionState::Succeeded | MissionState::Failed | MissionState::Cancelled => None,
        }
    }

    pub(crate) fn of_robot(self, robot: RobotView) -> Option<String> {
        if !robot.is_heard() {
            return robot.mission().map(|_| format!("\"{}\" to connect", robot.name()));
        }
        if robot.live.contact.is_held_by_site_stop() {
            return Some(SITE_STOP.to_owned());
        }
        let has_file_to_store =
            |plan: &Plan| matches!(plan.purpose, Purpose::Picture | Purpose::Task(Task::Survey(_)));
        if self.storage.is_full() && robot.stored.plan.as_ref().is_some_and(has_file_to_store) {
            return Some("room on the coordinator's disk, which is full".to_owned());
        }
        match (&robot.report().waiting_for, robot.motion()) {
            _ if robot.ride().is_some() => self.resources.reason(robot),
            (Some(Wait::Other(reason)), _) => Some(reason.to_string()),
            (_, Motion::Standing) => self.of_standing(robot),
            (Some(Wait::ItsTurn), _) => Some(match self.fleet.traffic.ahead_of(robot.key) {
                Some(other) => format!("{} to pass", self.describe(other)),
                None => self.resources.reason(robot).unwrap_or_else(|| Wait::ItsTurn.to_string()),
            }),
            (None, _) => None,
        }
    }

    /// The reason of a queued mission, unless that is only that the robots have other work.
    pub(crate) fn of_queued_unless_all_busy(self, mission: &Mission) -> Option<String> {
        let mut able = self
            .fleet
            .robots()
            .filter(|robot| robot.suits(&mission.request))
            .take(MAX_NAMED)
            .peekable();
        let are_all_busy = able.peek().is_some()
            && able.all(|robot| robot.stored.mission.is_some() && robot.is_ready());
        (!are_all_busy || mission.due() > self.fleet.wall()).then(|| self.of_queued(mission))
    }

    fn of_queued(self, mission: &Mission) -> String {
        if mission.request.start.is_some_and(|start| start > self.fleet.wall()) {
            return "its start time".to_owned();
        }
        if self.fleet.state().stop.as_ref().is_some_and(|stop| stop.released.is_empty()) {
            return SITE_STOP.to_owned();
        }
        if self.fleet.state().alarm.as_ref().is_some_and(Alarm::is_everywhere) {
            return ALARM.to_owned();
        }
        if let Some(&key) = self.fleet.awaited.get(&mission.id) {
            return format!("{} to be free, since that robot is much nearer", self.describe(key));
        }
        let able = self.fleet.robots().filter(|robot| robot.suits(&mission.request));
        let reasons =
            Vec::from_iter(able.take(MAX_NAMED).map(|robot| self.why_not(robot, mission)));
        match reasons.is_empty() {
            true => "a robot that can do it to connect".to_owned(),
            false => distinct(reasons).join(", or "),
        }
    }

    fn of_standing(self, robot: RobotView) -> Option<String> {
        let (has_mission, need) = (robot.stored.mission.is_some(), self.charging.need(robot.key));
        Some(
            match robot.live.attempt.hindrance().filter(|_| has_mission || need.charger.is_some()) {
                _ if robot.is_in_alarm() => ALARM.to_owned(),
                _ if robot.is_paused() => "its mission to be resumed".to_owned(),
                _ if has_mission && !robot.is_ready() => "an operator to let it go".to_owned(),
                Some(Hindrance::GoalTaken(other)) => {
                    format!("{} to be done with its goal", self.describe(other))
                }
                Some(Hindrance::InTheWay(other)) => {
                    format!("{} to get out of the way", self.describe(other))
                }
                Some(Hindrance::Jammed(other)) => {
                    format!(
                        "someone to make room: no order of moves between places gets it past {}",
                        self.describe(other)
                    )
                }
                Some(Hindrance::Pressed) => "a gap in the traffic".to_owned(),
                Some(Hindrance::NoWay) => {
                    let steps =
                        robot.mission().filter(|_| need.charger.is_none()).map(Mission::steps_left);
                    self.closures(robot, steps.unwrap_or(&[Step::Charge(1.0)]))
                        .unwrap_or("a closed or blocked route to open".to_owned())
                }
                None if has_mission && robot.stored.whereabouts.certainty == Certainty::Lost => {
                    "someone to say where it is".to_owned()
                }
                None if need.level.is_some() && need.charger.is_none() => {
                    "a free charger".to_owned()
                }
                None if need.level.is_some() => "its battery to charge".to_owned(),
                None => step::waiting_for(robot.step()?)?,
            },
        )
    }

    /// What must open for a robot to have a way for some steps.
    fn closures(self, robot: RobotView, steps: &[Step]) -> Option<String> {
        let edges = Estimator::on_all_routes(self.fleet, Some(robot.stored))
            .closed_edges(robot.node()?, steps);
        let closures = distinct(edges.into_iter().map(|edge| self.closure(edge)).collect());
        closures.into_iter().take(MAX_NAMED).reduce(|all, next| format!("{all}, and {next}"))
    }

    /// Why an edge is closed.
    fn closure(self, edge: EdgeId) -> String {
        let (state, network) = (self.fleet.state(), &self.fleet.network);
        let route = network
            .legs(None, &[edge])
            .first()
            .and_then(|leg| state.site.routes.get(&leg.stretch.route));
        let zone = network.closed_nodes().get(&self.fleet.traffic.roadmap().edges()[edge].to);
        let avoided = network
            .barriers(edge)
            .iter()
            .find(|barrier| self.resources.is_avoided(self.fleet, barrier));
        match (route, zone, avoided) {
            (Some(route), ..) if route.is_closed => {
                format!("the closed route \"{}\" to be opened", route.name)
            }
            (_, Some(zone), _) => format!("the closed zone \"{zone}\" to be opened"),
            (.., Some(Barrier::Door(door))) => format!("the door \"{door}\" to be of use again"),
            (.., Some(Barrier::Boarding(lift) | Barrier::Leaving(lift) | Barrier::Ride(lift))) => {
                format!("the lift \"{lift}\" to be of use again")
            }
            (Some(route), ..) if state.alarm.is_none() => {
                format!("an obstacle on the route \"{}\" to be cleared", route.name)
            }
            _ => ALARM.to_owned(),
        }
    }

    /// A robot's name, and what is unusual about it. It may have been removed since it was in the way.
    fn describe(self, key: RobotKey) -> String {
        let live = &self.fleet.roster[key];
        if !live.contact.is_heard(self.fleet.now()) {
            return format!("\"{}\" (which is offline)", live.name);
        }
        let robot = self.fleet.robot(key);
        let state = match robot.report().activity {
            Activity::Manual | Activity::Teaching => "is driven by hand",
            Activity::Stopped => "is held by its emergency stop",
            _ if robot.is_held_by_operator() => "an operator controls",
            Activity::Searching => "is finding out where it is",
            _ if robot.stored.is_off_the_routes() => "is off the routes",
            _ if robot.spot().is_none() => "is lost",
            _ if robot.is_paused() => "is paused",
            _ => return format!("\"{}\"", live.name),
        };
        format!("\"{}\" (which {state})", live.name)
    }

    /// Why a robot has not taken a queued mission.
    fn why_not(self, robot: RobotView, mission: &Mission) -> String {
        let (name, steps) = (robot.name(), &mission.request.steps);
        let has_way = |node| Estimator::on_open_routes(robot).steps(node, steps).is_ok();
        let must_charge = |node| {
            self.charging.need(robot.key).level.is_some()
                || !robot.has_charged(charging::level_needed(robot, node, steps))
        };
        match (robot.stored.mission, robot.node()) {
            _ if !robot.is_heard() => format!("\"{name}\" to connect"),
            _ if robot.live.contact.is_held_by_site_stop() => {
                format!("\"{name}\" to be released from the site's stop")
            }
            _ if robot.is_in_alarm() => format!("{ALARM} where \"{name}\" is"),
            _ if robot.stored.is_drained => format!("\"{name}\" to be put back in service"),
            (Some(other), _) => format!("\"{name}\" to finish mission {other}"),
            _ if !robot.stored.has_room_for(&mission.request) => {
                format!("\"{name}\" to be unloaded")
            }
            _ if robot.motion() == Motion::Locating => {
                format!("\"{name}\" to find out where it is")
            }
            _ if robot.stored.is_off_the_routes() => format!("\"{name}\" to reach a route"),
            _ if robot.is_held_by_operator() => format!("an operator to let go of \"{name}\""),
            _ if !robot.is_ready() => format!("\"{name}\", which is {}", robot.report().activity),
            (_, None) if robot.stored.profile.build.locates_itself => {
                format!("\"{name}\" to be on a route that it may take")
            }
            (_, None) if robot.stored.whereabouts.certainty == Certainty::Lost => {
                format!("\"{name}\" to be told where it is with `cicerone robot put`")
            }
            (_, Some(node)) if !has_way(node) => {
                self.closures(robot, steps).unwrap_or_else(|| match self.fleet.network.spot(node) {
                    Spot::At(place) => {
                        format!("an open route that takes \"{name}\" on from \"{place}\"")
                    }
                    Spot::On(_) => format!("an open route that takes \"{name}\" there"),
                })
            }
            _ if robot.live.contact.awaits_battery(self.fleet.now()) => {
                format!("\"{name}\" to report its battery")
            }
            (_, Some(node)) if must_charge(node) => format!("\"{name}\" to be charged"),
            _ => format!("\"{name}\" to be free"),
        }
    }
}

fn distinct(mut reasons: Vec<String>) -> Vec<String> {
    let mut seen = std::collections::BTreeSet::new();
    reasons.retain(|reason| seen.insert(reason.clone()));
    reasons
}
