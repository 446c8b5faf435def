//! The guarantees, checked against where the fake robots really are.

use std::collections::{BTreeMap, HashMap};

use dispatch::{Event, MissionId, MissionState, SiteStop};
use geometry::Point;
use model::{Assignment, Millis, Name, Purpose, Step};

use crate::{FakeRobot, LinkedVehicle, Sketch};

/// A robot that has gone to a place stands within this distance of it.
const AT_PLACE_M: f64 = 0.3;
/// Claims are compared within squares of this side, half of which is more than two robots' radii.
const SQUARE_M: f64 = 2.0;

/// What an operator does between two steps of the drill is heard of only at the second.
const HEARD_LATE: Millis = 200;
/// A wait may end this late, and a restart of the coordinator may add this much to it.
const LATE: Millis = 400;
const LATE_BY_A_RESTART: Millis = 2400;

/// A broken guarantee, or a drill that cannot be set up.
#[derive(Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Violation {
    #[error("\"{0}\" and \"{1}\" both hold the space at [{x:.1}, {y:.1}]", x = .2.x, y = .2.y)]
    DoubleGrant(Name, Name, Point),
    #[error("\"{0}\" touches \"{1}\" at [{x:.1}, {y:.1}]", x = .2.x, y = .2.y)]
    Contact(Name, Name, Point),
    #[error("\"{0}\" has done \"{1}\" twice with the load \"{2}\"")]
    Repeated(Name, String, String),
    #[error("mission {0} {1}")]
    Mission(MissionId, &'static str),
    #[error("mission {0} failed: {1}")]
    Failed(MissionId, String),
    #[error("\"{0}\" was given work or space while the site's stop held it")]
    NotHeld(Name),
    #[error("\"{0}\" {1} \"{2}\"")]
    Passage(Name, &'static str, Name),
    #[error("\"{0}\" has come out on another floor than it is taken to be on")]
    WrongFloor(Name),
    #[error("\"{0}\" is held although no robot needs it")]
    HeldForGood(Name),
    #[error("in an alarm, \"{0}\" {1}")]
    Alarm(Name, &'static str),
    #[error("nothing has come of it in {0} s: {1}")]
    Standstill(u64, String),
    #[error("the journal does not replay to the dispatcher's state")]
    Journal,
    #[error(transparent)]
    Refused(#[from] dispatch::Refusal),
    #[error(transparent)]
    Name(#[from] model::BadName),
}

/// Its own account of each mission, from the journal alone.
#[derive(Debug, Default)]
pub(crate) struct Referee {
    open: BTreeMap<MissionId, Account>,
    requests: BTreeMap<Name, MissionId>,
    stop: Option<SiteStop>,
    /// For each robot that the stop holds: its plan's id and its grant's end, when last seen.
    held: BTreeMap<Name, (Option<u64>, f64)>,
}

#[derive(Debug)]
struct Account {
    /// The last comes first.
    steps_left: Vec<Step>,
    steps_passed: usize,
    robot: Option<Name>,
    has_begun: bool,
    is_paused: bool,
    /// How long its present step had run when it was last heard of, and when that was.
    step_time: (Millis, Millis),
    restarts_in_step: u64,
}

impl Account {
    /// How long its present step has run.
    fn pass_time(&mut self, now: Millis) -> Millis {
        let (elapsed, then) = self.step_time;
        let is_running = self.robot.is_some() && !self.is_paused;
        self.step_time = (elapsed + if is_running { now - then } else { 0 }, now);
        self.step_time.0
    }
}

impl Referee {
    pub(crate) fn note_stop(&mut self, stop: Option<SiteStop>) {
        self.held.clear();
        self.stop = stop;
    }

    pub(crate) fn note_crash(&mut self) {
        self.open.values_mut().for_each(|account| account.restarts_in_step += 1);
    }

    fn holds(&self, robot: &Name) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop.holds(robot))
    }

    /// The grant of a robot that is held must not grow.
    pub(crate) fn check_held(
        &mut self,
        robot: &Name,
        assignment: &Assignment,
    ) -> Result<(), Violation> {
        let (plan, until_m) =
            (assignment.plan.as_ref().map(|plan| plan.id), assignment.grant.until_m);
        let before =
            self.holds(robot).then(|| self.held.insert(robot.clone(), (plan, until_m))).flatten();
        let has_grown = before.is_some_and(|(its_plan, its_m)| its_plan == plan && until_m > its_m);
        (!has_grown).then_some(()).ok_or_else(|| Violation::NotHeld(robot.clone()))
    }

    pub(crate) fn check_event(
        &mut self,
        now: Millis,
        event: &Event,
        sketch: &Sketch,
        position: impl Fn(&Name) -> Option<Point>,
    ) -> Result<(), Violation> {
        match event {
            Event::MissionStarted { robot, .. } if self.holds(robot) => {
                Err(Violation::NotHeld(robot.clone()))?
            }
            Event::PlanGiven { robot, plan }
                if self.holds(robot) && plan.purpose != Purpose::Halt =>
            {
                Err(Violation::NotHeld(robot.clone()))?
            }
            _ => {}
        }
        let (Event::MissionSubmitted { id, .. }
        | Event::MissionPaused { id, .. }
        | Event::MissionStarted { id, .. }
        | Event::MissionRequeued { id, .. }
        | Event::StepDone { id, .. }
        | Event::StepsChanged { id, .. }
        | Event::StepFailed { id, .. }
        | Event::MissionEnded { id, .. }) = *event
        else {
            return Ok(());
        };
        let require = |holds: bool, fault| holds.then_some(()).ok_or(Violation::Mission(id, fault));
        if let Event::MissionSubmitted { request, .. } = event {
            self.open.insert(
                id,
                Account {
                    steps_left: request.steps.iter().rev().cloned().collect(),
                    steps_passed: 0,
                    robot: None,
                    has_begun: false,
                    is_paused: false,
                    step_time: (0, now),
                    restarts_in_step: 0,
                },
            );
            return require(
                request
                    .request_id
                    .clone()
                    .is_none_or(|key| self.requests.insert(key, id).is_none()),
                "repeats an earlier one",
            );
        }
        let account =
            self.open.get_mut(&id).ok_or(Violation::Mission(id, "went on after its end"))?;
        let elapsed = account.pass_time(now);
        match event {
            Event::MissionPaused { is_paused, .. } => {
                account.is_paused = *is_paused;
                Ok(())
            }
            Event::MissionStarted { robot, .. } => {
                account.step_time = (0, now);
                require(account.robot.replace(robot.clone()).is_none(), "has two robots")
            }
            Event::MissionRequeued { .. } => require(
                account.robot.take().is_some() && !account.has_begun,
                "was taken from the robot that had begun it",
            ),
            Event::StepsChanged { from, steps, .. } => {
                let kept = from.saturating_sub(account.steps_passed);
                let replaced = account.steps_left.len().saturating_sub(kept);
                account.steps_left.splice(..replaced, steps.iter().rev().map(|it| it.step.clone()));
                require(kept > 0, "had a step changed that it was at, or past")
            }
            Event::StepFailed { setback, .. } => {
                (account.has_begun, account.step_time) = (true, (0, now));
                account.steps_passed += usize::from(!setback.is_retried);
                require(
                    setback.is_retried || account.steps_left.pop().is_some(),
                    "failed at a step that it does not have",
                )
            }
            Event::StepDone { .. } => {
                account.steps_passed += 1;
                let late = LATE + LATE_BY_A_RESTART * std::mem::take(&mut account.restarts_in_step);
                (account.has_begun, account.step_time) = (true, (0, now));
                match (account.steps_left.pop(), account.robot.as_ref().and_then(position)) {
                    (Some(Step::Go(place)), Some(at)) => require(
                        sketch.position(&place)?.distance(at) < AT_PLACE_M,
                        "went on before its robot had arrived",
                    ),
                    (Some(Step::Wait(seconds)), Some(_)) => {
                        let due = (1000.0 * seconds) as Millis;
                        require(
                            (due..=due + late + HEARD_LATE).contains(&(elapsed + HEARD_LATE)),
                            "waited for the wrong time",
                        )
                    }
                    (step, at) => require(
                        step.is_some() && at.is_some(),
                        "did a step that it does not have, or with no robot",
                    ),
                }
            }
            Event::MissionEnded { state, .. } => {
                let is_complete =
                    self.open.remove(&id).is_some_and(|account| account.steps_left.is_empty());
                require(
                    is_complete || *state != MissionState::Succeeded,
                    "succeeded with steps left",
                )
            }
            _ => Ok(()),
        }
    }

    /// Compares what each robot believes that it may drive over, which is what keeps real ones apart. Each
    /// claim is some points, and the robot's half width.
    pub(crate) fn check_claims<'a>(
        claims: impl Iterator<Item = (&'a Name, Vec<Point>, f64)>,
    ) -> Result<(), Violation> {
        let mut squares: HashMap<[i32; 2], Vec<(&Name, Point, f64)>> = HashMap::new();
        let square = |at: Point| (at / SQUARE_M).floor().as_ivec2().to_array();
        for (name, claim, radius_m) in claims {
            for &at in &claim {
                let corners = [[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]]
                    .map(|way| square(at + Point::from(way) * SQUARE_M));
                let mut near = corners.iter().filter_map(|corner| squares.get(corner)).flatten();
                if let Some((other, ..)) =
                    near.find(|(_, there, other_m)| at.distance(*there) < radius_m + other_m)
                {
                    return Err(Violation::DoubleGrant(name.clone(), (*other).clone(), at));
                }
            }
            claim
                .into_iter()
                .for_each(|at| squares.entry(square(at)).or_default().push((name, at, radius_m)));
        }
        Ok(())
    }

    /// No vehicle's true outline may touch another's, or a robot.
    pub(crate) fn check_outlines<'a>(
        vehicles: &[LinkedVehicle],
        robots: impl Iterator<Item = (&'a Name, &'a FakeRobot)> + Clone,
    ) -> Result<(), Violation> {
        let outlines = Vec::from_iter(
            vehicles.iter().filter_map(|it| Some((&it.name, it.pose(), it.outline()?))),
        );
        for (index, (name, pose, outline)) in outlines.iter().enumerate() {
            let vehicles = outlines[..index]
                .iter()
                .map(|(other, its, shape)| (*other, outline.gap_m(shape, pose.to(*its))));
            let robots = robots.clone().map(|(other, it)| {
                (other, outline.distance(pose.inverse() * it.at) - it.profile.radius_m)
            });
            if let Some((other, _)) = vehicles.chain(robots).find(|(_, gap_m)| *gap_m <= 0.0) {
                return Err(Violation::Contact((*name).clone(), other.clone(), pose.position()));
            }
        }
        Ok(())
    }
}
