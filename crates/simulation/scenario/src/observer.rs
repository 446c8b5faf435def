//! Watches a run, with the truth at hand, and works out its figures.

use std::collections::BTreeMap;

use dispatch::{Certainty, Mission, MissionId, MissionState};
use geometry::{Point, wrap_angle};
use model::{Activity, AlertKind, FixState, Report};
use sim::Event;

use crate::figures::{Figures, Run};
use crate::fleet::{Fleet, SimulatedRobot};
use crate::fleet_watch::FleetWatch;
use crate::floor_watch::FloorWatch;
use crate::off_route_watch::OffRouteWatch;
use crate::report_watch::ReportWatch;

/// A robot's track gets a point each time that it has moved this far, so that waiting weighs nothing.
const TRACK_SPACING_M: f64 = 0.05;
/// A robot that is further than this from where it says it is, is wrong. A detour stays within it.
const WRONG_M: f64 = 2.0;
/// A robot that ends this close to its goal has reached it.
const AT_GOAL_M: f64 = 0.25;
/// An alert is about a change that is within this distance of where it was raised.
const IN_SIGHT_M: f64 = 12.0;

/// What is known of one robot.
#[derive(Default, Clone)]
struct Trail {
    track: Vec<Point>,
    /// The length of the track at the end of each lap.
    lap_ends: Vec<usize>,
    laps: u32,
    /// The last that it had.
    mission: Option<MissionId>,
    driven_m: f64,
}

pub(crate) struct Observer {
    pub(crate) figures: Figures,
    fleet_watch: FleetWatch,
    floor_watch: FloorWatch,
    off_route_watch: OffRouteWatch,
    report_watch: ReportWatch,
    trails: Vec<Trail>,
    /// Where the teacher stopped at the end of the last trip for each mission.
    goals: BTreeMap<MissionId, Point>,
    began_s: f64,
    events_seen: usize,
    alerts_seen: u64,
    /// How far the first robot has driven since it was carried off, until it stops to look round.
    astray_m: Option<f64>,
    /// Everything that has appeared and stands still, and whether an alert has been raised for it.
    changes: Vec<(Point, bool)>,
    explored: Vec<Vec<Point>>,
    mapped: Vec<Point>,
    company_tracks: Vec<Vec<Point>>,
}

impl Observer {
    pub(crate) fn new(fleet: &Fleet) -> Self {
        let trail = |member: &SimulatedRobot| Trail {
            driven_m: fleet.simulation.judge().driven_m(member.index),
            ..Trail::default()
        };
        let has_passages = fleet.world.moving_doors.len() + fleet.world.lifts.len() > 0;
        let mut figures = Figures {
            arrived: true,
            passage_alerts: has_passages.then_some(0),
            ..Figures::default()
        };
        Self {
            fleet_watch: FleetWatch::new(fleet, &mut figures),
            floor_watch: FloorWatch::new(fleet),
            off_route_watch: OffRouteWatch::default(),
            report_watch: ReportWatch::new(fleet),
            figures,
            trails: fleet.members.iter().map(trail).collect(),
            began_s: fleet.simulation.now().as_secs_f64(),
            goals: BTreeMap::new(),
            events_seen: 0,
            alerts_seen: 0,
            astray_m: None,
            changes: Vec::new(),
            explored: Vec::new(),
            mapped: Vec::new(),
            company_tracks: vec![Vec::new(); fleet.scenario.companions.len()],
        }
    }

    /// A robot's true path so far.
    pub(crate) fn track(&self, robot: usize) -> &[Point] {
        &self.trails[robot].track
    }

    pub(crate) fn observe(&mut self, fleet: &Fleet) {
        for event in &fleet.script.played
            [std::mem::replace(&mut self.events_seen, fleet.script.played.len())..]
        {
            match event {
                Event::Carry { .. } => self.astray_m = Some(0.0),
                Event::Obstacle { at, .. } | Event::Bystander(at) => {
                    self.changes.push((*at, false))
                }
                Event::Boxes { from, to, .. } | Event::Door { from, to } => {
                    self.changes.push((from.midpoint(*to), false))
                }
                _ => {}
            }
        }
        for (index, member) in fleet.members.iter().enumerate() {
            if fleet.tutor.as_ref().is_none_or(|tutor| !tutor.teaches(&member.name)) {
                self.follow(fleet, index, &member.pilot.report());
            }
        }
        for (track, at) in
            self.company_tracks.iter_mut().zip(fleet.company.positions(&fleet.simulation))
        {
            extend(track, at);
        }
        self.fleet_watch.observe(fleet, &mut self.figures);
        self.floor_watch.observe(fleet, &mut self.figures);
        self.off_route_watch.observe(fleet, &mut self.figures);
        self.report_watch.observe(fleet);
        self.note_alerts(fleet);
    }

    fn follow(&mut self, fleet: &Fleet, index: usize, report: &Report) {
        let (member, trail, judge) =
            (&fleet.members[index], &mut self.trails[index], fleet.simulation.judge());
        let at = judge.pose(member.index).position();
        extend(&mut trail.track, at);
        let robot = fleet.dispatcher.robot(&member.name).ok();
        trail.mission = robot.and_then(|robot| robot.mission).or(trail.mission);
        let laps = trail
            .mission
            .and_then(|id| fleet.dispatcher.mission(id).ok())
            .map_or(0, |mission| mission.laps);
        if laps > std::mem::replace(&mut trail.laps, laps) {
            trail.lap_ends.push(trail.track.len());
        }
        let track = |id| fleet.tracks.iter().find(|track| track.route.id == id);
        let last_leg = robot
            .and_then(|robot| robot.plan.as_ref())
            .filter(|plan| plan.purpose.is_a_trip())
            .and_then(|plan| plan.legs.last());
        let goal = last_leg
            .and_then(|leg| Some(track(leg.stretch.route)?.true_position(leg.stretch.to_m)));
        if let Some(id) =
            robot.filter(|robot| robot.is_off_the_routes()).and_then(|robot| robot.mission)
        {
            self.goals.remove(&id);
        }
        self.goals.extend(robot.and_then(|robot| robot.mission).zip(goal));

        let step_m = judge.driven_m(member.index)
            - std::mem::replace(&mut trail.driven_m, judge.driven_m(member.index));
        self.figures.driven_m += step_m;
        self.figures.searched |= report.activity == Activity::Searching;
        if index == 0 {
            self.astray_m = self.astray_m.map(|astray_m| astray_m + step_m);
            self.figures.astray_m +=
                self.astray_m.take_if(|_| report.activity == Activity::Searching).unwrap_or(0.0);
        }
        let is_sure = report.fix.is_some_and(|fix| fix.state == FixState::Tracking);
        let claimed = report
            .position
            .and_then(|position| Some(track(position.route)?.true_position(position.along_m)));
        if is_sure && claimed.is_some_and(|claimed| claimed.distance(at) > WRONG_M) {
            self.figures.sure_and_wrong_m += step_m;
        }
    }

    fn note_alerts(&mut self, fleet: &Fleet) {
        let alerts = &fleet.dispatcher.state().alerts;
        for (_, alert) in alerts.after(std::mem::replace(&mut self.alerts_seen, alerts.last_id())) {
            self.figures.blocked_alerts += u32::from(alert.kind == AlertKind::Blocked);
            self.figures.device_alerts += u32::from(alert.kind == AlertKind::Device);
            if let Some(count) = &mut self.figures.passage_alerts {
                *count += u32::from([AlertKind::Door, AlertKind::Lift].contains(&alert.kind));
            }
            let robot = alert.robot.as_ref().map_or("the queue", model::Name::as_str);
            self.figures.alerts.push(format!(
                "{robot} at {} s: {}",
                alert.at / 1000,
                alert.message
            ));
            self.figures.calls_for_help +=
                u32::from([AlertKind::Lost, AlertKind::Battery].contains(&alert.kind));
            self.figures.waiting_alerts += u32::from(alert.kind == AlertKind::Waiting);
            let member =
                fleet.members.iter().find(|member| Some(&member.name) == alert.robot.as_ref());
            let Some(member) = member.filter(|_| alert.kind == AlertKind::Changed) else {
                continue;
            };
            let from_robot = fleet.simulation.judge().pose(member.index).inverse();
            let is_in_sight = |at: Point| {
                (from_robot * at).length() < IN_SIGHT_M && (from_robot * at).to_angle().abs() < 1.0
            };
            let seen = self.changes.iter_mut().filter(|(at, _)| is_in_sight(*at));
            match seen
                .min_by(|a, b| (from_robot * a.0).length().total_cmp(&(from_robot * b.0).length()))
            {
                Some((_, is_caught)) => *is_caught = true,
                None => self.figures.false_alerts += 1,
            }
        }
    }

    pub(crate) fn conclude(&mut self, fleet: &Fleet, mission: &Mission) {
        let figures = &mut self.figures;
        figures.arrived &= mission.state == MissionState::Succeeded;
        figures.missions_succeeded += u32::from(mission.state == MissionState::Succeeded);
        figures.laps += mission.laps;
        if mission.robot.as_ref().is_some_and(|robot| fleet.vehicles.contains(robot)) {
            *figures.missions_by_vehicles.get_or_insert(0) += 1;
        }
        let unseen_m = mission.unseen_arrivals.iter().map(|arrival| arrival.uncertainty_m);
        figures.unseen_arrival_m = unseen_m.chain(figures.unseen_arrival_m).reduce(f64::max);
        figures.reason = figures
            .reason
            .take()
            .or(mission.failure.clone())
            .or(fleet.dispatcher.waiting_for(mission));
        let member =
            fleet.members.iter().find(|member| mission.robot.as_ref() == Some(&member.name));
        if let Some((member, caller)) =
            member.zip(fleet.company.caller(mission.id, &fleet.simulation))
        {
            figures.caller_m =
                Some(caller.distance(fleet.simulation.judge().pose(member.index).position()));
        }
        if let Some((member, goal)) = member.zip(self.goals.remove(&mission.id)) {
            let error_m = goal.distance(fleet.simulation.judge().pose(member.index).position());
            figures.final_error_m = figures.final_error_m.max(error_m);
        }
    }

    /// Returns whether all has gone well.
    pub(crate) fn conclude_exploring(&mut self, fleet: &Fleet) -> bool {
        let now_s = fleet.simulation.now().as_secs_f64();
        self.explored =
            self.trails.iter_mut().map(|trail| std::mem::take(&mut trail.track)).collect();
        let start = self.explored.iter().flatten().next().copied().unwrap_or_default();
        self.mapped = fleet.maps.judge(&fleet.scene, start, &mut self.figures);
        self.figures.exploring_s = Some(now_s - std::mem::replace(&mut self.began_s, now_s));
        (self.figures.driven_m, self.figures.missions_succeeded) = (0.0, 0);
        self.figures.arrived
    }

    pub(crate) fn finish(self, fleet: &Fleet) -> Run {
        let taught: Vec<Vec<Point>> =
            fleet.tracks.iter().map(|track| track.points.clone()).collect();
        let driven: Vec<Vec<Point>> = self.trails.iter().map(|trail| trail.track.clone()).collect();
        let errors = sim::sideways_errors(&taught, &driven.concat());
        let lap_ends = self.trails.first().map_or(&[][..], |trail| &trail.lap_ends);
        let lap_starts = [0].iter().chain(lap_ends);
        let seconds = fleet.simulation.now().as_secs_f64() - self.began_s;
        let calibration = fleet
            .members
            .iter()
            .find_map(|member| Some((member.calibrated?, member.spec.true_camera())));
        let mut figures = Figures {
            lost: fleet
                .dispatcher
                .state()
                .robots
                .values()
                .any(|robot| robot.whereabouts.certainty == Certainty::Lost),
            questioned_routes: fleet.routes.contradictions.clone(),
            taught_meanwhile_m: fleet.tutor.as_ref().map(|tutor| tutor.taught_m),
            mean_sideways_m: mean(&errors),
            max_sideways_m: errors.iter().copied().fold(0.0, f64::max),
            lap_sideways_m: lap_starts
                .zip(lap_ends)
                .map(|(start, end)| mean(&errors[*start..*end]))
                .collect(),
            contacts: fleet
                .members
                .iter()
                .map(|member| fleet.simulation.judge().contacts(member.index))
                .chain(fleet.simulation.vehicles.iter().map(sim::Vehicle::contacts))
                .sum(),
            // A robot that reaches its goal without looking round was set down about where it was.
            astray_m: self.figures.astray_m
                + self
                    .astray_m
                    .filter(|_| !self.figures.arrived || self.figures.final_error_m > AT_GOAL_M)
                    .unwrap_or(0.0),
            seconds,
            missions_per_hour: 3600.0 * f64::from(self.figures.missions_succeeded)
                / seconds.max(1e-9),
            mean_speed: self.figures.driven_m / seconds.max(1e-9),
            changes: self.changes.len() as u32,
            changes_caught: self.changes.iter().filter(|(_, is_caught)| *is_caught).count() as u32,
            field_of_view_error_deg: calibration.map(|(found, truth)| {
                (found.lens.field_of_view_rad() - truth.lens.field_of_view_rad()).abs().to_degrees()
            }),
            mounting_error_deg: calibration.map(|(found, truth)| {
                wrap_angle(found.robot_from_camera.yaw - truth.robot_from_camera.yaw)
                    .abs()
                    .to_degrees()
            }),
            tilt_error_deg: calibration.map(|(found, truth)| {
                let errors_rad =
                    Point::new(found.pitch_rad - truth.pitch_rad, found.roll_rad - truth.roll_rad);
                errors_rad.abs().max_element().to_degrees()
            }),
            delay_error_s: calibration.map(|(found, truth)| (found.delay_s - truth.delay_s).abs()),
            ..self.figures
        };
        self.report_watch.judge(fleet, &mut figures);
        fleet.company.judge(&fleet.simulation, &fleet.scene, &mut figures);
        let mapped = [self.mapped, fleet.company.mapped.clone()].concat();
        Run {
            figures,
            taught,
            driven,
            explored: self.explored,
            mapped,
            companions: self.company_tracks,
        }
    }
}

fn extend(track: &mut Vec<Point>, at: Point) {
    if track.last().is_none_or(|last| last.distance(at) >= TRACK_SPACING_M) {
        track.push(at);
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}
