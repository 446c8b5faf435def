//! How far the fleet's report is from what the robots really did.

use totals::Usage;

use crate::figures::Figures;
use crate::fleet::{Fleet, SimulatedRobot};

/// Metres driven, and seconds of moving, of standing on a charger, and of having a mission.
type Account = [f64; 4];

/// With less than this of anything, a share of it says nothing.
const LEAST: f64 = 30.0;

pub(crate) struct ReportWatch {
    /// For each robot: the truth less the report, when the watch began.
    head_starts: Vec<Account>,
    /// For how long each has had a mission, counted at every step.
    working_s: Vec<f64>,
    last_s: f64,
}

impl ReportWatch {
    pub(crate) fn new(fleet: &Fleet) -> Self {
        let head_start = |member| {
            let (truth, report) = (truth(fleet, member, 0.0), reported(fleet, member));
            std::array::from_fn(|index| truth[index] - report[index])
        };
        let last_s = fleet.simulation.now().as_secs_f64();
        Self {
            head_starts: fleet.members.iter().map(head_start).collect(),
            working_s: vec![0.0; fleet.members.len()],
            last_s,
        }
    }

    pub(crate) fn observe(&mut self, fleet: &Fleet) {
        let now_s = fleet.simulation.now().as_secs_f64();
        let step_s = now_s - std::mem::replace(&mut self.last_s, now_s);
        for (member, working_s) in fleet.members.iter().zip(&mut self.working_s) {
            if fleet.dispatcher.robot(&member.name).is_ok_and(|robot| robot.mission.is_some()) {
                *working_s += step_s;
            }
        }
    }

    /// Each figure is that of the worst robot.
    pub(crate) fn judge(&self, fleet: &Fleet, figures: &mut Figures) {
        for ((member, head_start), working_s) in
            fleet.members.iter().zip(&self.head_starts).zip(&self.working_s)
        {
            let (truth, report) = (truth(fleet, member, *working_s), reported(fleet, member));
            let errors = [
                &mut figures.report_distance_error,
                &mut figures.report_moving_error,
                &mut figures.report_charging_error,
                &mut figures.report_working_error,
            ];
            for (index, worst) in errors.into_iter().enumerate() {
                let truth = truth[index] - head_start[index];
                let error = (truth >= LEAST).then(|| (report[index] / truth - 1.0).abs());
                *worst = error.into_iter().chain(*worst).reduce(f64::max);
            }
        }
    }
}

fn truth(fleet: &Fleet, member: &SimulatedRobot, working_s: f64) -> Account {
    let (judge, robot) = (fleet.simulation.judge(), member.index);
    [
        judge.driven_m(robot),
        judge.moving(robot).as_secs_f64(),
        judge.docked(robot).as_secs_f64(),
        working_s,
    ]
}

fn reported(fleet: &Fleet, member: &SimulatedRobot) -> Account {
    let report = fleet
        .dispatcher
        .totals()
        .report(0..fleet.dispatcher.wall() + 1, fleet.dispatcher.time_zone());
    let own = report.robots.into_iter().find(|(name, _)| *name == member.name);
    let Usage { driven_mm, moving, charging, working, .. } =
        own.map(|(_, usage)| usage).unwrap_or_default();
    [driven_mm, moving, charging, working].map(|thousandths| thousandths as f64 / 1000.0)
}
