//! An operator who teaches one robot a route, over and over, while the others work.

use dispatch::{Claim, Dispatcher};
use model::{Name, Now, Order};
use serde::Deserialize;
use sim::{Operator, Simulation, World, WorldRoute};

use crate::ScenarioError;
use crate::fleet::SimulatedRobot;

/// The `[lesson]` table of a scenario.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScenarioLesson {
    pub(crate) robot: Name,
    route: WorldRoute,
}

pub(crate) struct Tutor<'a> {
    lesson: &'a ScenarioLesson,
    world: &'a World,
    phase: Phase,
    /// The distance over which routes have been taught to their end.
    pub(crate) taught_m: f64,
}

enum Phase {
    Fetching,
    /// With the steps that are left.
    Settling(usize),
    LookingRound,
    Driving(Operator),
}

impl<'a> Tutor<'a> {
    pub(crate) fn new(lesson: &'a ScenarioLesson, world: &'a World) -> Self {
        Self { lesson, world, phase: Phase::Fetching, taught_m: 0.0 }
    }

    pub(crate) fn teaches(&self, robot: &Name) -> bool {
        self.lesson.robot == *robot
    }

    pub(crate) fn step(
        &mut self,
        now: Now,
        SimulatedRobot { name, index, pilot, .. }: &mut SimulatedRobot,
        simulation: &mut Simulation,
        dispatcher: &mut Dispatcher,
    ) -> Result<(), ScenarioError> {
        let route = &self.lesson.route;
        dispatcher.handle_claim(now, name, "operator".parse()?, Claim::Hold)?;
        match &mut self.phase {
            Phase::Fetching => {
                Operator::new(self.world, route)?.fetch(simulation, *index)?;
                self.phase = Phase::Settling(4 * Operator::SETTLING_STEPS);
            }
            Phase::Settling(0) => {
                pilot.handle_order(Order::LookRound)?;
                self.phase = Phase::LookingRound;
            }
            Phase::Settling(steps) => {
                if *steps == 2 * Operator::SETTLING_STEPS {
                    dispatcher.handle_put(now, name, route.from.clone())?;
                }
                *steps -= 1;
            }
            Phase::LookingRound if pilot.manual_ending().is_none() => {}
            Phase::LookingRound => {
                pilot.handle_order(Order::StartTeaching)?;
                self.phase = Phase::Driving(Operator::new(self.world, route)?);
            }
            Phase::Driving(operator) => match operator.steer(simulation.judge().pose(*index))? {
                Some(twist) => pilot.handle_order(Order::Drive(twist))?,
                None => {
                    self.taught_m += pilot.report().taught_m.unwrap_or(0.0);
                    pilot.handle_order(Order::EndTeaching)?;
                    self.phase = Phase::Fetching;
                }
            },
        }
        Ok(())
    }
}
