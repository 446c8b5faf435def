//! Planning many robots at once, all setting off together.

use std::collections::VecDeque;

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::crowd::graph::{Area, Graph};
use crate::crowd::guide::MAX_ENTRIES;
use crate::crowd::search::{Budget, Jam};
use crate::timetable::Timetable;
use crate::{Node, Roadmap, RobotKey, Time, Traffic, Trip, Vehicle};

/// In expanded states: how long robots are planned one at a time, how long the crowd is planned afresh
/// in the hope of a better plan, and after how much in all repairs stop. That is a second or so.
const ORDERING_EFFORT: u64 = 900_000;
const CROWD_EFFORT: u64 = 400_000;
const REPAIR_EFFORT: u64 = 1_600_000;
/// The first searches for a crowd are given this many turns. Each that fails doubles it, up to the most.
const FIRST_TURNS: u64 = 1_000_000;
const MAX_TURNS: u64 = 32_000_000;
/// What a repair counts for besides its searches, so that fruitless ones come to an end too.
const REPAIR_OVERHEAD: u64 = 100;
/// Repairs also stop once the delays add up to no more than one part in this many.
const NEGLIGIBLE_DELAY: Time = 30;
const MAX_GROUP: usize = 6;

/// Why a batch has no plan. Robots count from 1.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Unsolved {
    #[error("robot {0} has no way to its goal")]
    NoWay(usize),
    #[error("robots {0} and {1} have the same start or the same goal")]
    SameEnd(usize, usize),
    #[error("robots {0} and {1} have the same start")]
    SameStart(usize, usize),
    #[error("no order of moves gets every robot to its goal")]
    Impossible,
    #[error(
        "no order of moves was found that gets every robot to its goal, though there may be one"
    )]
    TooHard,
    #[error("the robots times the free cells may be at most {0}")]
    TooLarge(usize),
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
    // Nobody waits for this answer, and a good way is not good enough for it.
    let mut traffic = Traffic { patience: u64::MAX, ..Traffic::new(roadmap) };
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
    let queue = order.into_iter().map(|(_, robot)| robot).collect();
    if traffic.attempt(|traffic| traffic.plan_one_at_a_time(queue)).is_err() {
        traffic.plan_as_a_crowd(&Vec::from_iter(
            tasks.iter().map(|(_, goal)| Trip::to(*goal)).enumerate(),
        ))?;
    }
    traffic.repair_all(time_alone);
    let itineraries = traffic.timetable.all();
    let ways =
        itineraries.map(|(_, own)| own.visits().map(|visit| (visit.node, visit.arrive)).collect());
    Ok(Solution { ways: ways.collect(), time_alone })
}

impl Traffic {
    /// Whoever finds no way takes the ways of some robots that it would meet, which are then planned again after it.
    fn plan_one_at_a_time(&mut self, mut queue: VecDeque<RobotKey>) -> Result<(), ()> {
        queue.iter().for_each(|robot| self.withdraw(0, *robot));
        let all = queue.len() as u64;
        while let Some(robot) = queue.pop_front() {
            if self.plan_again(0, robot) {
                continue;
            }
            // Each robot costs more than the one before, so to be over the budget's share is to be over the budget.
            self.effort += REPAIR_OVERHEAD;
            if self.effort > ORDERING_EFFORT * (all - queue.len() as u64) / all {
                return Err(());
            }
            let mut others = self.in_the_way_of(0, robot);
            others.truncate(MAX_GROUP);
            others.iter().for_each(|other| self.withdraw(0, *other));
            others.into_iter().chain([robot]).for_each(|robot| queue.push_front(robot));
        }
        Ok(())
    }

    /// Keeps the best plan of several searches, whose steps differ by chance.
    fn plan_as_a_crowd(&mut self, trips: &[(RobotKey, Trip)]) -> Result<(), Unsolved> {
        if trips.len() * self.roadmap().node_count() > MAX_ENTRIES {
            return Err(Unsolved::TooLarge(MAX_ENTRIES));
        }
        let robots = Vec::from_iter(0..trips.len());
        let graph = Graph::new(&self.timetable, &robots, &Area::whole(self.roadmap()));
        let (enough, mut finding) = (self.effort + CROWD_EFFORT, FIRST_TURNS);
        let (standing, mut best) = (self.timetable.clone(), None::<Timetable>);
        while best.is_none() || self.effort < enough {
            self.effort += REPAIR_OVERHEAD * REPAIR_OVERHEAD;
            match self.search_crowd(&graph, trips, trips.len(), Budget { finding, shortening: 0 }) {
                Ok(hops) => self.add_hops(0, &graph, trips, &hops),
                Err(Jam::Proven) => return Err(Unsolved::Impossible),
                Err(Jam::TooHard) if finding >= MAX_TURNS => break,
                Err(Jam::TooHard) => {
                    finding *= 2;
                    continue;
                }
            }
            let planned = std::mem::replace(&mut self.timetable, standing.clone());
            best = best.into_iter().chain([planned]).min_by_key(sum_of_arrivals);
        }
        self.timetable = best.ok_or(Unsolved::TooHard)?;
        Ok(())
    }

    fn repair_all(&mut self, time_alone: Time) {
        while self.effort < REPAIR_EFFORT {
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
                    delayed.choose(&mut self.random).filter(|_| self.effort < REPAIR_EFFORT)
                {
                    self.repair(0, robot, others, 0);
                    self.effort += REPAIR_OVERHEAD;
                }
            }
        }
    }
}

fn sum_of_arrivals(timetable: &Timetable) -> Time {
    timetable.all().map(|(_, own)| own.last().arrive).sum()
}
