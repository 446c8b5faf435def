//! What the judge makes of a run.

use dispatch::{Mission, MissionState, Whereabouts};
use geometry::Point;
use serde::Serialize;

use crate::fleet::Fleet;

/// A robot's track gets a point each time that it has moved this far, so that waiting weighs nothing.
const TRACK_SPACING_M: f64 = 0.05;

/// The judge's figures, from the robots' true poses.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Figures {
    /// Whether every mission succeeded.
    pub arrived: bool,
    /// Whether a robot said at the end that it was lost.
    pub lost: bool,
    /// Why a mission failed, or what it was waiting for when time ran out.
    pub reason: Option<String>,
    /// The greatest distance between a robot at the end of its mission and where the teacher stopped.
    pub final_error_m: f64,
    /// The mean distance from the taught paths, over the distance driven.
    pub mean_sideways_m: f64,
    /// The greatest such distance.
    pub max_sideways_m: f64,
    /// How often a moving robot touched something.
    pub contacts: u32,
    /// The distance that all robots drove.
    pub driven_m: f64,
    /// Simulated seconds from the first mission's submission to the last one's end.
    pub seconds: f64,
    /// The distance driven over that time.
    pub mean_speed: f64,
}

/// One run of a scenario.
#[derive(Debug, Clone, PartialEq)]
pub struct Run {
    /// What came of it.
    pub figures: Figures,
    /// The teacher's true path on each route.
    pub taught: Vec<Vec<Point>>,
    /// Each robot's true path.
    pub driven: Vec<Vec<Point>>,
}

/// Collects a [`Run`] while it happens.
pub(crate) struct Observer {
    figures: Figures,
    driven: Vec<Vec<Point>>,
    /// Where the teacher stopped on the last route that each robot was given.
    goals: Vec<Option<Point>>,
}

impl Observer {
    pub(crate) fn new(fleet: &Fleet) -> Self {
        let robots = fleet.members.len();
        let figures = Figures { arrived: true, ..Figures::default() };
        Self { figures, driven: vec![Vec::new(); robots], goals: vec![None; robots] }
    }

    pub(crate) fn observe(&mut self, fleet: &Fleet) {
        for ((member, track), goal) in
            fleet.members.iter().zip(&mut self.driven).zip(&mut self.goals)
        {
            let at = fleet.simulation.judge().pose(member.index).position();
            if track.last().is_none_or(|last| last.distance(at) >= TRACK_SPACING_M) {
                track.push(at);
            }
            let plan = fleet.dispatcher.robot(&member.name).ok().and_then(|robot| robot.plan());
            let last_route = plan.and_then(|plan| plan.routes.last());
            if let Some(lesson) =
                fleet.lessons.iter().find(|lesson| Some(&lesson.route.id) == last_route)
            {
                *goal = lesson.track.last().copied();
            }
        }
    }

    pub(crate) fn conclude(&mut self, fleet: &Fleet, mission: &Mission) {
        let figures = &mut self.figures;
        figures.arrived &= mission.state == MissionState::Succeeded;
        figures.reason = figures
            .reason
            .take()
            .or(mission.failure.clone())
            .or(fleet.dispatcher.waiting_for(mission));
        for (member, goal) in fleet.members.iter().zip(&self.goals) {
            if let Some(goal) = goal.filter(|_| mission.robot.as_ref() == Some(&member.name)) {
                let error_m = goal.distance(fleet.simulation.judge().pose(member.index).position());
                figures.final_error_m = figures.final_error_m.max(error_m);
            }
        }
    }

    pub(crate) fn finish(self, fleet: &Fleet) -> Run {
        let judge = fleet.simulation.judge();
        let taught: Vec<Vec<Point>> =
            fleet.lessons.iter().map(|lesson| lesson.track.clone()).collect();
        let errors = sim::sideways_errors(&taught, &self.driven.concat());
        let driven_m = fleet.members.iter().map(|member| judge.driven_m(member.index)).sum();
        let seconds = fleet.simulation.now().as_secs_f64();
        let figures = Figures {
            lost: fleet
                .dispatcher
                .state()
                .robots
                .values()
                .any(|robot| robot.whereabouts == Whereabouts::Lost),
            mean_sideways_m: errors.iter().sum::<f64>() / errors.len().max(1) as f64,
            max_sideways_m: errors.iter().copied().fold(0.0, f64::max),
            contacts: fleet.members.iter().map(|member| judge.contacts(member.index)).sum(),
            driven_m,
            seconds,
            mean_speed: driven_m / seconds.max(1e-9),
            ..self.figures
        };
        Run { figures, taught, driven: self.driven }
    }
}
