//! The figures of a run that are about robots off the routes.

use dispatch::MissionId;
use geometry::Point;
use model::{OffRouteTask, Step};
use sim::STEP;

use crate::figures::Figures;
use crate::fleet::{Fleet, SimulatedRobot};

/// A follower holds its leader while it is right about where that is to within this.
const HELD_M: f64 = 0.5;
/// It has taken something else for its leader if it is wrong by more than this.
const MISLED_M: f64 = 1.0;

#[derive(Default)]
pub(crate) struct OffRouteWatch {
    robots: Vec<Outing>,
    /// Steps of followers: before they saw their leaders, since then, and of those with the leader held.
    searching: u32,
    following: u32,
    holding: u32,
    gap_errors_m: f64,
}

#[derive(Default, Clone)]
struct Outing {
    /// The mission and the index of its step, while that is to find a photo's goal.
    step: Option<(MissionId, usize)>,
    /// Where its zone really lies.
    middle: Option<Point>,
    has_seen_leader: bool,
}

impl OffRouteWatch {
    pub(crate) fn observe(&mut self, fleet: &Fleet, figures: &mut Figures) {
        self.robots.resize(fleet.members.len(), Outing::default());
        for (index, member) in fleet.members.iter().enumerate() {
            let Ok(robot) = fleet.dispatcher.robot(&member.name) else { continue };
            let task = robot.plan.as_ref().and_then(|plan| plan.purpose.off_route_task());
            self.robots[index].watch_photo(fleet, member, figures);
            self.robots[index].watch_zone(fleet, member, task, figures);
            let step = robot.mission.and_then(|id| fleet.dispatcher.mission(id).ok()?.step());
            let (Some(Step::Follow { robot, .. }), Some(OffRouteTask::Follow { distance_m, .. })) =
                (step, task)
            else {
                self.robots[index].has_seen_leader = false;
                continue;
            };
            let Some(leader) = fleet.members.iter().find(|other| other.name == *robot) else {
                continue;
            };
            let judge = fleet.simulation.judge();
            let truth = judge.pose(member.index).to(judge.pose(leader.index)).position();
            self.watch_leader(
                index,
                member.pilot.report().off_route.leader_at,
                truth,
                distance_m,
                figures,
            );
        }
    }

    fn watch_leader(
        &mut self,
        index: usize,
        believed: Option<Point>,
        truth: Point,
        distance_m: f64,
        figures: &mut Figures,
    ) {
        let error_m = believed.map(|at| at.distance(truth));
        let (is_held, is_misled) =
            (error_m.is_some_and(|m| m < HELD_M), error_m.is_some_and(|m| m > MISLED_M));
        *figures.misled_s.get_or_insert(0.0) += if is_misled { STEP.as_secs_f64() } else { 0.0 };
        self.robots[index].has_seen_leader |= believed.is_some();
        if !self.robots[index].has_seen_leader {
            self.searching += 1;
            figures.held_share.get_or_insert(0.0);
            return;
        }
        (self.following, self.holding) = (self.following + 1, self.holding + u32::from(is_held));
        self.gap_errors_m += (truth.length() - distance_m).abs();
        figures.leader_found_s = Some((STEP * self.searching).as_secs_f64());
        figures.held_share = Some(f64::from(self.holding) / f64::from(self.following));
        figures.gap_error_m = Some(self.gap_errors_m / f64::from(self.following));
    }
}

impl Outing {
    fn watch_photo(&mut self, fleet: &Fleet, member: &SimulatedRobot, figures: &mut Figures) {
        let mission = |id| fleet.dispatcher.mission(id).ok();
        if let Some((mission, index)) =
            self.step.and_then(|(id, index)| Some((mission(id)?, index)))
            && mission.steps_done > index
            && let Step::Photo { name, .. } = &mission.request.steps[index]
            && let Some(photo) = fleet.scenario.photos.iter().find(|photo| photo.name == *name)
        {
            let error_m =
                photo.from.distance(fleet.simulation.judge().pose(member.index).position());
            figures.photo_error_m = Some(error_m.max(figures.photo_error_m.unwrap_or(0.0)));
        }
        let running =
            fleet.dispatcher.robot(&member.name).ok().and_then(|robot| mission(robot.mission?));
        self.step = running.map(|mission| (mission.id, mission.steps_done));
    }

    fn watch_zone(
        &mut self,
        fleet: &Fleet,
        member: &SimulatedRobot,
        task: Option<OffRouteTask>,
        figures: &mut Figures,
    ) {
        let at = fleet.simulation.judge().pose(member.index).position();
        let zone_m = fleet.dispatcher.grant(&member.name).zone_m;
        if matches!(task, Some(OffRouteTask::Photo(_) | OffRouteTask::Tape)) && zone_m > 0.0 {
            let beyond_m = self.middle.get_or_insert(at).distance(at) - zone_m;
            figures.beyond_zone_m = Some(beyond_m.max(figures.beyond_zone_m.unwrap_or(0.0)));
        } else if task.is_none() && member.pilot.report().off_route.away_m.is_none() {
            self.middle = None;
        }
    }
}
