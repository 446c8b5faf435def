//! How far one robot has driven, from its reports.
//!
//! Its own odometer counts everything, docking and detours too, but a wheel's size is off by a percent or two. Every robot
//! drives the same routes, though, so comparing its count with its progress along them shows how its wheels differ from the others'.

use model::{Millis, Odometer, Report};

use crate::fleet::RobotView;
use crate::robot::Motion;

/// A robot's wheels are compared with the others' once it has driven this far on routes.
const LEAST_COMPARED_M: f64 = 10.0;
/// Wheels that count more or less than routes by this factor are slipping, or being carried.
const MOST_SCALE: f64 = 1.15;
/// A robot with no odometer is taken to have moved for at most this long between two reports.
const LONGEST_GAP: Millis = 30_000;

/// What a robot has done between two reports.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stride {
    pub(super) driven_m: f64,
    pub(super) moving_s: f64,
}

#[derive(Debug, Default)]
pub(super) struct Odometry {
    odometer: Option<Odometer>,
    /// The plan that it last drove, and how far it had come, by its itinerary's count.
    along: Option<(u64, f64)>,
    /// How far it has come along routes since the coordinator started.
    progress_m: f64,
    /// On plain stretches: what its wheels have counted, and how long the routes say that those are.
    compared_m: [f64; 2],
}

impl Odometry {
    /// Takes a report that the dispatcher has yet to act on.
    pub(super) fn handle_report(&mut self, robot: RobotView, report: &Report) -> Stride {
        let advance_m = self.advance_m(robot, report);
        self.progress_m += advance_m;
        let (Some(before), Some(now)) =
            (std::mem::replace(&mut self.odometer, report.odometer), report.odometer)
        else {
            let gap = (robot.fleet.now() - robot.live.contact.heard()).min(LONGEST_GAP);
            let moving_s = if advance_m > 0.0 { gap as f64 / 1000.0 } else { 0.0 };
            return Stride { driven_m: advance_m, moving_s };
        };
        // An agent that has restarted counts from nothing.
        let before = if now.driven_m < before.driven_m { Odometer::default() } else { before };
        let driven_m = now.driven_m - before.driven_m;
        if advance_m > 0.0 && report.detour.is_none() {
            self.compared_m = [self.compared_m[0] + driven_m, self.compared_m[1] + advance_m];
        }
        Stride { driven_m, moving_s: (now.moving_s - before.moving_s).max(0.0) }
    }

    pub(super) fn progress_m(&self) -> f64 {
        self.progress_m
    }

    /// What its wheels count for a metre of route, once that is known.
    pub(super) fn scale(&self) -> Option<f64> {
        let [wheels_m, routes_m] = self.compared_m;
        Some(wheels_m / routes_m).filter(|it| {
            routes_m >= LEAST_COMPARED_M && (MOST_SCALE.recip()..MOST_SCALE).contains(it)
        })
    }

    fn advance_m(&mut self, robot: RobotView, report: &Report) -> f64 {
        let is_driven = |plan: &&model::Plan| {
            robot.motion() == Motion::Travelling && report.plan_id() == Some(plan.id)
        };
        let Some(plan) = robot.stored.plan.as_ref().filter(is_driven) else { return 0.0 };
        let [origin_m, along_m] =
            [0.0, report.progress_m()].map(|it| robot.live.course.odometer_m(it));
        // A plan that takes over on the move begins a little behind the robot.
        let is_continued = |(id, last_m): &(u64, f64)| {
            *id == plan.id || (origin_m..=origin_m + plan.inherited_m).contains(last_m)
        };
        let last_m = self.along.filter(is_continued).map_or(origin_m, |(_, last_m)| last_m);
        self.along = Some((plan.id, along_m.max(last_m)));
        (along_m - last_m).max(0.0)
    }
}
