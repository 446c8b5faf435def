//! Robots that are given a new goal whenever they reach one, and all make a hop in each step.
//!
//! They are steered by priority inheritance, along ways that shun each other. Where that gets the robot with the oldest goal
//! nowhere, the search over configurations finds it a way, and the others keep off that until it is through.

use std::collections::VecDeque;

use crate::batch::Unsolved;
use crate::crowd::Member;
use crate::crowd::graph::{Area, Graph, HopId, Vertex};
use crate::crowd::guide::{AtGoal, Guide, MAX_ENTRIES};
use crate::crowd::search::{Budget, Search};
use crate::crowd::standing::Standing;
use crate::crowd::step::Step;
use crate::{Node, Random, Roadmap, RobotKey, Traffic, Vehicle};

/// The oldest goal's robot is stuck when it has come no nearer for this many steps.
const PATIENCE: usize = 20;
/// The search for it takes about 20 ms at most.
const BUDGET: Budget = Budget { finding: 500_000, shortening: 20_000 };

/// How a run has gone.
#[derive(Debug, PartialEq, Eq)]
pub struct Lifelong {
    /// Each robot's node at the start and after every step.
    pub paths: Vec<Vec<Node>>,
    /// How many were reached.
    pub goals: usize,
    /// That includes the goals that are open at the end.
    pub most_steps_for_a_goal: usize,
}

/// Runs robots from their starts, on a roadmap whose nodes have every id from 0. `goal` gives a robot's next goal when it has
/// reached so many.
pub fn run_lifelong(
    roadmap: Roadmap,
    starts: &[Node],
    steps: usize,
    goal: impl Fn(RobotKey, usize) -> Node,
) -> Result<Lifelong, Unsolved> {
    if starts.len() * roadmap.node_count() > MAX_ENTRIES {
        return Err(Unsolved::TooLarge(MAX_ENTRIES));
    }
    let mut traffic = Traffic::new(roadmap);
    for (robot, &start) in starts.iter().enumerate() {
        if let Some(twin) = traffic.holders(start).next() {
            return Err(Unsolved::SameStart(twin + 1, robot + 1));
        }
        traffic.stand(0, robot, Vehicle::POINT, start, 0.0);
    }
    let robots = Vec::from_iter(0..starts.len());
    let graph = Graph::new(&traffic.timetable, &robots, &Area::whole(traffic.roadmap()));
    let mut run = Run::new(&graph, traffic.random);
    robots.iter().try_for_each(|&robot| run.send(robot, goal(robot, 0)))?;
    run.guide.revise_all(&graph.starts);
    let mut paths = Vec::from_iter(starts.iter().map(|start| vec![*start]));
    let (mut reached, mut most_steps_for_a_goal) = (vec![0; starts.len()], 0);
    for step in 1..=steps {
        run.step();
        for &robot in &robots {
            let at = run.standing.vertices()[robot];
            paths[robot].push(graph.nodes[at]);
            most_steps_for_a_goal = most_steps_for_a_goal.max(step - run.progress[robot].sent);
            if run.guide.is_content(robot, at) {
                reached[robot] += 1;
                run.send(robot, goal(robot, reached[robot]))?;
            }
        }
    }
    Ok(Lifelong { paths, goals: reached.iter().sum(), most_steps_for_a_goal })
}

/// How a robot is getting on with its goal.
#[derive(Debug, Clone, Copy, Default)]
struct Progress {
    /// The steps at which it was sent, since which it has waited for the search to take it up, and at which it last came nearer.
    sent: usize,
    queued: usize,
    nearer: usize,
    fewest_hops_left: usize,
}

struct Run<'g> {
    standing: Standing<'g>,
    guide: Guide<'g>,
    random: Random,
    steps: usize,
    priorities: Vec<u32>,
    progress: Vec<Progress>,
    /// The hops that the search has found, and that are yet to be made.
    way_out: VecDeque<HopId>,
}

impl<'g> Run<'g> {
    fn new(graph: &'g Graph, random: Random) -> Self {
        Self {
            standing: Standing::new(graph),
            guide: Guide::new(graph, AtGoal::GoOn),
            random,
            steps: 0,
            priorities: vec![0; graph.starts.len()],
            progress: vec![Progress::default(); graph.starts.len()],
            way_out: VecDeque::new(),
        }
    }

    fn send(&mut self, robot: Member, goal: Vertex) -> Result<(), Unsolved> {
        let has_way = self.guide.send(robot, self.standing.vertices()[robot], vec![goal]);
        let fewest_hops_left = self.guide.hops_left(robot);
        self.progress[robot] =
            Progress { sent: self.steps, queued: self.steps, nearer: self.steps, fewest_hops_left };
        self.priorities[robot] = 0;
        has_way.then_some(()).ok_or(Unsolved::NoWay(robot + 1))
    }

    fn step(&mut self) {
        if self.way_out.is_empty() {
            self.look_for_way_out();
        }
        let barred = self.follow_way_out();
        let mut step =
            Step::new(&mut self.standing, &self.guide, self.priorities.len(), &mut self.random);
        barred.into_iter().for_each(|vertex| step.bar(vertex));
        step.take(&mut self.priorities);
        self.guide.handle_step(self.standing.vertices());
        self.steps += 1;
        for (robot, progress) in self.progress.iter_mut().enumerate() {
            self.priorities[robot] += 1;
            if self.guide.hops_left(robot) < progress.fewest_hops_left {
                (progress.nearer, progress.fewest_hops_left) =
                    (self.steps, self.guide.hops_left(robot));
            }
        }
    }

    fn look_for_way_out(&mut self) {
        let all = self.progress.len();
        let oldest = (0..all).min_by_key(|robot| self.progress[*robot].queued);
        let Some(robot) = oldest.filter(|it| self.steps >= self.progress[*it].nearer + PATIENCE)
        else {
            return;
        };
        let mut alone = Guide::new(self.standing.graph, AtGoal::GoOn);
        alone.send(robot, self.standing.vertices()[robot], self.guide.goals(robot).to_vec());
        match Search::new(self.standing.clone(), &mut alone, all, &mut self.random).run(BUDGET) {
            Ok(hops) => self.way_out = hops.into(),
            // Others get their turn before it is tried again.
            Err(_) => self.progress[robot].queued = self.steps,
        }
    }

    /// Makes each hop of the way out whose turn it is, one for a robot. Returns the vertices that other robots must keep off.
    fn follow_way_out(&mut self) -> Vec<Vertex> {
        let (graph, mut arrived, mut later) = (self.standing.graph, Vec::new(), Vec::new());
        self.way_out.retain(|&id| {
            let ends = [graph.hops[id].from, graph.hops[id].to];
            let must_wait =
                arrived.contains(&ends[0]) || ends.iter().any(|end| later.contains(end));
            if must_wait {
                later.extend(ends);
            } else {
                self.standing.make(id);
                arrived.push(ends[1]);
            }
            must_wait
        });
        [arrived, later].concat()
    }
}
