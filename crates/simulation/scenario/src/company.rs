//! A scenario's companions: what their agents would do, and what the judge makes of them.

use std::collections::BTreeSet;

use companions::{Companion, Settings};
use dispatch::{Dispatcher, Mission, MissionId, SurveyMap};
use geometry::{Grid, Occupancy, Point, Pose};
use model::{BodyKind, Name, Now, Reckoning, Step, Task};
use serde::Deserialize;
use sim::{CompanionEntrant, CompanionIndex, CompanionSpec, Scene, Simulation, World};

use crate::{Figures, ScenarioError, network};

/// A cell of a survey's map is a true wall if it is this near to one.
const ON_A_WALL_M: f64 = 2.0;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScenarioCompanion {
    pub(crate) name: Name,
    /// Where it is put.
    place: Name,
    /// Where it really starts, if that is elsewhere.
    at: Option<Point>,
    build: CompanionSpec,
    /// For a person: the route that they set off along, and whether they call a robot at the end of their walk.
    along: Option<Name>,
    #[serde(default)]
    pub(crate) calls: bool,
}

impl ScenarioCompanion {
    pub(crate) fn entrant(&self, world: &World) -> Result<CompanionEntrant, ScenarioError> {
        let place = world.place(&self.place)?.pose();
        let pose = self.at.map_or(place, |at| Pose::new(at.x, at.y, place.yaw));
        if !pose.is_finite() {
            return Err(ScenarioError::Invalid("a companion must start at a finite spot"));
        }
        Ok(CompanionEntrant { name: self.name.clone(), spec: self.build.clone(), pose })
    }
}

struct SimulatedCompanion {
    name: Name,
    index: CompanionIndex,
    body: BodyKind,
    pilot: Companion,
    /// The true pose of the frame that it reckons in. A person's has no yaw until they have set off.
    start: (Point, Option<f64>),
    will_call: bool,
    call: Option<MissionId>,
}

#[derive(Default)]
pub(crate) struct Company {
    members: Vec<SimulatedCompanion>,
    /// Of each step of a blimp that was to hover, after a take-off.
    height_errors_m: Vec<f64>,
    track_error_m: Option<f64>,
    /// The walls that surveys have mapped, laid on the world.
    pub(crate) mapped: Vec<Point>,
}

pub(crate) fn root_mean_square(values: impl ExactSizeIterator<Item = f64>) -> Option<f64> {
    let count = values.len();
    (count > 0).then(|| (values.map(|it| it * it).sum::<f64>() / count as f64).sqrt())
}

impl Company {
    pub(crate) fn enrol(
        &mut self,
        companion: &ScenarioCompanion,
        world: &World,
        simulation: &mut Simulation,
        dispatcher: &mut Dispatcher,
    ) -> Result<(), ScenarioError> {
        let CompanionEntrant { name, spec, pose } = companion.entrant(world)?;
        let (index, body) = (simulation.add_companion(&spec, pose)?, spec.body());
        let pilot = Companion::new(
            Settings::usual(body).ok_or(ScenarioError::Invalid("that is no companion"))?,
        );
        dispatcher.handle_connect(
            Now::default(),
            &name,
            pilot.profile(0, BTreeSet::new()),
            pilot.report(),
        )?;
        dispatcher.handle_anchor(
            Now::default(),
            &name,
            companion.place.clone(),
            companion.along.as_ref(),
        )?;
        let start = (pose.position(), (body != BodyKind::Person).then_some(0.0));
        self.members.push(SimulatedCompanion {
            name,
            index,
            body,
            pilot,
            start,
            will_call: companion.calls,
            call: None,
        });
        Ok(())
    }

    /// Whether someone is still to call a robot.
    pub(crate) fn will_call(&self) -> bool {
        self.members.iter().any(|member| member.will_call)
    }

    /// Whether any has something to do.
    pub(crate) fn is_busy(&self) -> bool {
        self.will_call()
            || self.members.iter().any(|member| member.pilot.report().outcome().is_none())
    }

    pub(crate) fn positions<'a>(
        &'a self,
        simulation: &'a Simulation,
    ) -> impl Iterator<Item = Point> + 'a {
        self.members.iter().map(|member| simulation.truth(member.index).pose.position())
    }

    /// One step of each. Returns the missions that people have called for.
    pub(crate) fn step(
        &mut self,
        simulation: &mut Simulation,
        dispatcher: &mut Dispatcher,
    ) -> Result<Vec<MissionId>, ScenarioError> {
        let (now, mut calls) = (Now::steady(simulation.now().as_millis() as u64), Vec::new());
        for member in &mut self.members {
            let SimulatedCompanion { name, index, pilot, start, .. } = member;
            pilot.handle_plan(dispatcher.assignment(name).plan.as_ref());
            let thrust = pilot.step(simulation.now(), simulation.samples(*index), true);
            simulation.push(*index, thrust);
            if let Some(alert) = pilot.pending_alert() {
                pilot.handle_alert_delivered(alert.key);
                network::raise(dispatcher, now, name, alert)?;
            }
            if let Some((plan, map)) = pilot.pending_map() {
                let Grid { site_from_grid: origin, resolution_m, .. } = *map;
                dispatcher.handle_survey(name, SurveyMap { plan, origin, resolution_m });
                self.mapped.extend(map.centres(Occupancy::Occupied).map(|at| start.0 + at));
                pilot.handle_map_delivered(plan, Ok(()));
            }
            dispatcher.handle_report(now, name, pilot.report());
            if member.will_call && simulation.truth(member.index).has_arrived {
                (member.will_call, member.call) =
                    (false, Some(dispatcher.handle_call(now, &member.name, member.name.clone())?));
                calls.extend(member.call);
            }
        }
        self.observe(simulation, dispatcher);
        Ok(calls)
    }

    fn observe(&mut self, simulation: &Simulation, dispatcher: &Dispatcher) {
        for SimulatedCompanion { name, index, body, pilot, start: (start, yaw), .. } in
            &mut self.members
        {
            let truth = simulation.truth(*index);
            let way = truth.pose.position() - *start;
            if way.length() >= Reckoning::SETTING_OFF_M {
                yaw.get_or_insert(way.to_angle());
            }
            // A person's track is a stride behind until they stand.
            let reckoned = pilot
                .report()
                .reckoning
                .and_then(|it| it.pose)
                .filter(|_| *body != BodyKind::Person || truth.has_arrived);
            let error_m = reckoned
                .zip(*yaw)
                .map(|(pose, yaw)| Point::from_angle(yaw).rotate(pose.position()).distance(way));
            self.track_error_m = error_m.into_iter().chain(self.track_error_m).reduce(f64::max);

            let mission = dispatcher
                .robot(name)
                .ok()
                .and_then(|robot| dispatcher.mission(robot.mission?).ok());
            if let Some(Step::Task(Task::Hover { height_m, .. })) =
                mission.filter(|it| it.steps_done > 0).and_then(Mission::step)
            {
                self.height_errors_m.push(truth.height_m - height_m);
            }
        }
    }

    /// Where the person is who has called for a mission.
    pub(crate) fn caller(&self, mission: MissionId, simulation: &Simulation) -> Option<Point> {
        let member = self.members.iter().find(|member| member.call == Some(mission))?;
        Some(simulation.truth(member.index).pose.position())
    }

    pub(crate) fn judge(&self, simulation: &Simulation, scene: &Scene, figures: &mut Figures) {
        let truths =
            || self.members.iter().map(|member| (member.body, simulation.truth(member.index)));
        let gaps_m = || truths().filter_map(|(_, truth)| truth.least_gap_m);
        let is_true =
            |at: &&Point| scene.shores.iter().any(|wall| wall.distance(**at) < ON_A_WALL_M);
        figures.contacts += gaps_m().filter(|gap_m| *gap_m <= 0.0).count() as u32;
        figures.least_gap_m = gaps_m().reduce(f64::min);
        figures.height_rms_m = root_mean_square(self.height_errors_m.iter().copied());
        figures.last_height_m = truths()
            .filter(|(body, _)| *body == BodyKind::Blimp)
            .map(|(_, it)| it.height_m)
            .reduce(f64::max);
        figures.track_error_m = self.track_error_m;
        figures.true_walls_share = (!self.mapped.is_empty())
            .then(|| self.mapped.iter().filter(is_true).count() as f64 / self.mapped.len() as f64);
    }
}
