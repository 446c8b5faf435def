//! What each robot has done since that was last journalled.
//!
//! A robot's meter is read when its mission ends, and every minute while it is in use. So a crash loses less than a minute.

use std::collections::BTreeMap;

use layout::Spot;
use model::{Millis, Report, Timestamp};
use totals::{Location, Usage};
use traffic::RobotKey;

use super::odometry::Odometry;
use crate::Event;
use crate::fleet::{Fleet, RobotView};

const MINUTE: Millis = 60_000;
/// The meters of robots that only stand about are read every so many minutes.
const IDLE_MINUTES: u64 = 10;
/// A coordinator that has been held up for longer than this does not know what robots did meanwhile.
const LONGEST_LOOK: Millis = 5000;

#[derive(Debug, Default)]
struct Meter {
    odometry: Odometry,
    usage: Usage,
    /// By the robot's own wheels.
    driven_m: f64,
    moving_s: f64,
    was_charging: Option<bool>,
    had_mission: bool,
    /// Whether a mission has ended since it was read.
    is_due: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Meters {
    meters: BTreeMap<RobotKey, Meter>,
    waits: BTreeMap<Location, Millis>,
    last_look: Option<Millis>,
    /// When they were last polled.
    polled: Option<Timestamp>,
}

impl Meters {
    /// Takes a report that the dispatcher has yet to act on.
    pub(crate) fn handle_report(&mut self, robot: RobotView, report: &Report) {
        let meter = self.meters.entry(robot.key).or_default();
        let stride = meter.odometry.handle_report(robot, report);
        meter.driven_m += stride.driven_m;
        meter.moving_s += stride.moving_s;
        let was_charging = meter.was_charging.replace(report.is_charging);
        meter.usage.charges += u64::from(report.is_charging && was_charging == Some(false));
    }

    /// How far a robot has come along routes since the coordinator started.
    pub(crate) fn progress_m(&self, key: RobotKey) -> f64 {
        self.meters.get(&key).map_or(0.0, |meter| meter.odometry.progress_m())
    }

    /// The time since the last look.
    pub(super) fn begin_look(&mut self, now: Millis) -> Millis {
        self.last_look.replace(now).map_or(0, |last| now.saturating_sub(last).min(LONGEST_LOOK))
    }

    /// Counts some time as spent in the way that a robot now is.
    pub(super) fn add_time(&mut self, robot: RobotView, elapsed: Millis, is_held_up: bool) {
        let (meter, has_mission) =
            (self.meters.entry(robot.key).or_default(), robot.stored.mission.is_some());
        meter.is_due |= std::mem::replace(&mut meter.had_mission, has_mission) && !has_mission;
        if !robot.is_heard() {
            return;
        }
        let time_if = |is_so: bool| if is_so { elapsed } else { 0 };
        let (working, waiting) = (time_if(has_mission), time_if(is_held_up));
        let charging = time_if(robot.report().is_charging);
        meter.usage.add(Usage { online: elapsed, working, waiting, charging, ..Usage::default() });
        if let Some(spot) = robot.last_seen().filter(|_| is_held_up) {
            *self.waits.entry(location(spot)).or_default() += elapsed;
        }
    }

    /// Reads the meters that are due, and folds the totals when a minute is over.
    pub(crate) fn poll(&mut self, fleet: &mut Fleet) {
        let (wall, minute) = (fleet.wall(), fleet.wall() / MINUTE);
        let last = self.polled.replace(wall).unwrap_or(wall);
        let is_new_minute = last / MINUTE != minute;
        let is_due = |meter: &Meter| {
            let is_in_use = meter.usage.working > 0 || meter.driven_m > 0.0;
            meter.is_due || (is_new_minute && (is_in_use || minute.is_multiple_of(IDLE_MINUTES)))
        };
        let due = Vec::from_iter(
            fleet.roster.keys().filter(|key| self.meters.get(key).is_some_and(is_due)),
        );
        if !due.is_empty() {
            let reading = self.reading(fleet, last, &due);
            self.waits.clear();
            for meter in
                self.meters.iter_mut().filter(|(key, _)| due.contains(key)).map(|(_, meter)| meter)
            {
                (meter.usage, meter.driven_m, meter.moving_s, meter.is_due) =
                    (Usage::default(), 0.0, 0.0, false);
            }
            reading.into_iter().for_each(|event| fleet.record(event));
        }
        if is_new_minute {
            let ranges = fleet.state().totals.due_folds(wall, fleet.clock.time_zone());
            if !ranges.is_empty() {
                fleet.record(Event::TotalsFolded { ranges });
            }
        }
    }

    /// What some robots' meters show, if they show anything, as of some time.
    pub(crate) fn reading(
        &self,
        fleet: &Fleet,
        at: Timestamp,
        robots: &[RobotKey],
    ) -> Option<Event> {
        // The routes' lengths are by their teachers' wheels, which count as one more robot's.
        let scales =
            Vec::from_iter(self.meters.values().filter_map(|it| it.odometry.scale()).chain([1.0]));
        let mean_scale = scales.iter().sum::<f64>() / scales.len() as f64;
        let read = |key: &RobotKey| {
            let meter = self.meters.get(key)?;
            let driven_m =
                meter.driven_m * meter.odometry.scale().map_or(1.0, |own| mean_scale / own);
            let [driven_mm, moving] =
                [driven_m, meter.moving_s].map(|it| (1000.0 * it).round() as u64);
            Some((fleet.name(*key), Usage { driven_mm, moving, ..meter.usage }))
                .filter(|(_, it)| *it != Usage::default())
        };
        let robots = Vec::from_iter(robots.iter().filter_map(read));
        let waits = Vec::from_iter(self.waits.clone());
        (!robots.is_empty()).then_some(Event::MetersRead { at, robots, waits })
    }
}

pub(super) fn location(spot: Spot) -> Location {
    match spot {
        Spot::At(place) => Location::At(place),
        Spot::On(position) => Location::on(position),
    }
}
