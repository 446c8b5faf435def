//! Planning many robots at once, all setting off together.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use crate::{Node, Roadmap, RobotKey, Time, Traffic, Trip, Vehicle};

/// Expanded states after which repairs stop, and after which the search for a first plan is given up.
const REPAIR_EFFORT: u64 = 1_200_000;
const GIVING_UP_EFFORT: u64 = 50_000_000;
/// What a repair counts for besides its searches, so that fruitless ones come to an end too.
const REPAIR_OVERHEAD: u64 = 100;
/// Repairs also stop once the delays add up to no more than one part in this many.
const NEGLIGIBLE_DELAY: Time = 30;
const MAX_GROUP: usize = 6;

/// Why a batch has no plan. Robots count from 1.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Unsolved {
    #[error("robot {0} has no way from its start to its goal")]
    NoWay(usize),
    #[error("robots {0} and {1} have the same start or the same goal")]
    SameEnd(usize, usize),
    #[error("no order was found in which robot {0} can get past the others")]
    Crowded(usize),
}

/// A plan for a batch.
#[derive(Debug, PartialEq, Eq)]
pub struct Solution {
    /// For each robot, the nodes on its way and the times at which it reaches them.
    pub ways: Vec<Vec<(Node, Time)>>,
    /// The sum of the times that they would take if each were alone.
    pub time_alone: Time,
}

/// Plans a robot for each pair of a start and a goal.
pub fn solve(roadmap: Roadmap, tasks: &[(Node, Node)]) -> Result<Solution, Unsolved> {
    let mut traffic = Traffic::new(roadmap);
    let mut order = Vec::new();
    for (robot, &(start, goal)) in tasks.iter().enumerate() {
        if let Some(twin) =
            tasks[..robot].iter().position(|other| other.0 == start || other.1 == goal)
        {
            return Err(Unsolved::SameEnd(twin + 1, robot + 1));
        }
        order.push((
            traffic.time_alone(Vehicle::POINT, start, goal).ok_or(Unsolved::NoWay(robot + 1))?,
            robot,
        ));
        traffic.stand(0, robot, Vehicle::POINT, start, 0.0);
        traffic
            .timetable
            .get_mut(robot)
            .into_iter()
            .for_each(|own| own.trip = Some(Trip::to(goal)));
    }
    order.sort_unstable();
    let time_alone = order.iter().map(|(alone, _)| alone).sum();
    traffic.plan_in_some_order(order.into_iter().map(|(_, robot)| robot).collect())?;
    traffic.repair_all(time_alone);
    let itineraries = traffic.timetable.all();
    let ways =
        itineraries.map(|(_, own)| own.visits().map(|visit| (visit.node, visit.arrive)).collect());
    Ok(Solution { ways: ways.collect(), time_alone })
}

impl Traffic {
    /// Whoever finds no way goes first the next time. If that was tried before, the rest are shuffled.
    fn plan_in_some_order(&mut self, mut order: Vec<RobotKey>) -> Result<(), Unsolved> {
        let mut promoted = Vec::new();
        while let Err(stuck) = self.attempt(|traffic| traffic.plan_together(0, &order)) {
            self.effort += REPAIR_OVERHEAD * REPAIR_OVERHEAD;
            if self.effort > GIVING_UP_EFFORT {
                return Err(Unsolved::Crowded(stuck + 1));
            }
            if promoted.contains(&stuck) {
                order.shuffle(&mut self.random);
                promoted.clear();
            }
            promoted.push(stuck);
            order.sort_by_key(|robot| *robot != stuck);
        }
        Ok(())
    }

    fn repair_all(&mut self, time_alone: Time) {
        let enough = self.effort + REPAIR_EFFORT;
        while self.effort < enough {
            let delayed =
                |robot| Some((robot, self.delay(0, robot)?)).filter(|(_, delay)| *delay > 0);
            let delayed: Vec<_> = (0..self.timetable.key_count()).filter_map(delayed).collect();
            if delayed.iter().map(|(_, delay)| delay).sum::<Time>() <= time_alone / NEGLIGIBLE_DELAY
            {
                return;
            }
            for _ in 0..delayed.len() {
                let others = self.random.random_range(0..MAX_GROUP);
                if let Some(&(robot, _)) =
                    delayed.choose(&mut self.random).filter(|_| self.effort < enough)
                {
                    self.repair(0, robot, others, 0);
                    self.effort += REPAIR_OVERHEAD;
                }
            }
        }
    }
}
