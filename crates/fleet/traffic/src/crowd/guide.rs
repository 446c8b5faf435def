//! Each robot's way to its goal, chosen to shun the ways of the others.
//!
//! A robot keeps the cost to its goal from every vertex, and not one path, so it knows its best way on from wherever it is pushed.
//! Those costs go stale as the traffic changes, and are revised for a few robots at each step.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Member;
use super::congestion::{Congestion, Cost};
use super::graph::{Graph, HopId, Vertex};

/// The most robots times vertices, whose costs take 1 GB.
pub(crate) const MAX_ENTRIES: usize = 250_000_000;

/// A robot's way is revised at most once in this many steps. If it is more often, two that meet may dodge the same way for ever.
const STEPS_PER_REVISION: usize = 16;
/// The revisions of one step stop after this many vertices, which is about 3 ms.
const EFFORT_PER_STEP: u64 = 40_000;
/// The toll for passing where a robot stays. It is half that while the robot is still this many hops away.
const STAY_TOLL: f32 = 3.0;
const HALF_TOLL_HOPS: f32 = 20.0;

/// What robots do at their goals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum AtGoal {
    Stay,
    GoOn,
}

#[derive(Debug, Clone, Default)]
struct Course {
    /// Any one of these will do.
    goals: Vec<Vertex>,
    /// By vertex. Empty if the robot has no goal.
    costs_to_go: Vec<Cost>,
    /// The hops that it is expected to make, the next one last.
    way: Vec<HopId>,
}

#[derive(Debug)]
pub(crate) struct Guide<'a> {
    graph: &'a Graph,
    pub(super) at_goal: AtGoal,
    congestion: Congestion<'a>,
    /// Of each member.
    courses: Vec<Course>,
    last_revised: Member,
    /// How many vertices have been looked at.
    pub(crate) effort: u64,
}

impl<'a> Guide<'a> {
    /// For members that have no goals yet.
    pub(crate) fn new(graph: &'a Graph, at_goal: AtGoal) -> Self {
        let (congestion, courses) =
            (Congestion::new(graph), vec![Course::default(); graph.starts.len()]);
        Self { graph, at_goal, congestion, courses, last_revised: 0, effort: 0 }
    }

    /// Sends a member from a vertex to any of some others. False if no way leads there.
    pub(crate) fn send(&mut self, member: Member, from: Vertex, goals: Vec<Vertex>) -> bool {
        self.courses[member].goals = goals;
        self.revise(member, from);
        self.cost_to_go(member, from).is_finite()
    }

    pub(crate) fn goals(&self, member: Member) -> &[Vertex] {
        &self.courses[member].goals
    }

    pub(crate) fn has_goal(&self, member: Member) -> bool {
        !self.goals(member).is_empty()
    }

    /// How many hops a member is expected to make yet.
    pub(crate) fn hops_left(&self, member: Member) -> usize {
        self.courses[member].way.len()
    }

    /// Whether a member has no reason to leave a vertex.
    pub(crate) fn is_content(&self, member: Member, vertex: Vertex) -> bool {
        self.cost_to_go(member, vertex) == 0.0
    }

    /// Whether a member would rather be at one vertex than at another.
    pub(super) fn prefers(&self, member: Member, vertex: Vertex, other: Vertex) -> bool {
        self.cost_to_go(member, vertex) < self.cost_to_go(member, other)
    }

    /// What it costs a member to reach its goal by way of a hop. Infinite if no way leads on.
    pub(super) fn cost_by(&self, member: Member, hop: HopId) -> Cost {
        self.congestion.cost(hop) + self.cost_to_go(member, self.graph.hops[hop].to)
    }

    /// Revises every member's way, so that those who were sent first know of the others.
    pub(crate) fn revise_all(&mut self, vertices: &[Vertex]) {
        self.follow(vertices);
        for (member, vertex) in vertices.iter().enumerate() {
            if self.hops_left(member) > 0 {
                self.revise(member, *vertex);
            }
        }
    }

    /// Notes where the first members are after a step, and revises the ways of those whose turn it is.
    pub(crate) fn handle_step(&mut self, vertices: &[Vertex]) {
        self.follow(vertices);
        let enough = self.effort + EFFORT_PER_STEP;
        for _ in 0..vertices.len().div_ceil(STEPS_PER_REVISION) {
            self.last_revised = (self.last_revised + 1) % vertices.len();
            if self.hops_left(self.last_revised) > 0 {
                self.revise(self.last_revised, vertices[self.last_revised]);
            }
            if self.effort >= enough {
                break;
            }
        }
    }

    /// Has each way begin where its member now is.
    fn follow(&mut self, vertices: &[Vertex]) {
        for (member, &vertex) in vertices.iter().enumerate() {
            let (course, hops) = (&mut self.courses[member], &self.graph.hops);
            if let Some(made) = course.way.pop_if(|next| hops[*next].to == vertex) {
                self.congestion.add(made, -1);
            } else if course.way.last().is_none_or(|next| hops[*next].from != vertex) {
                self.drop_way(member);
                self.trace_way(member, vertex);
            }
            let course = &self.courses[member];
            for goal in course.goals.iter().filter(|_| self.at_goal == AtGoal::Stay) {
                let toll = STAY_TOLL / (1.0 + course.way.len() as f32 / HALF_TOLL_HOPS);
                self.congestion.set_stay_toll(*goal, toll);
            }
        }
    }

    /// 0 everywhere for a member with no goal.
    fn cost_to_go(&self, member: Member, vertex: Vertex) -> Cost {
        self.courses[member].costs_to_go.get(vertex).copied().unwrap_or(0.0)
    }

    /// Finds a member's costs afresh, among the ways that the others have now.
    fn revise(&mut self, member: Member, from: Vertex) {
        self.drop_way(member);
        let (course, entering) = (&mut self.courses[member], self.graph.entering(member));
        let costs_to_go = &mut course.costs_to_go;
        costs_to_go.clear();
        costs_to_go.resize(entering.len(), Cost::INFINITY);
        course.goals.iter().for_each(|goal| costs_to_go[*goal] = 0.0);
        // Costs are positive, so their bits are in their order.
        let entry =
            |cost: Cost, vertex: u32| Reverse(u64::from(cost.to_bits()) << 32 | u64::from(vertex));
        let mut open =
            BinaryHeap::from_iter(course.goals.iter().map(|goal| entry(0.0, *goal as u32)));
        while let Some(Reverse(next)) = open.pop() {
            let (cost, vertex) = (Cost::from_bits((next >> 32) as u32), next as u32 as Vertex);
            if cost > costs_to_go[vertex] {
                continue;
            }
            for &(before, hop) in &entering[vertex] {
                let cost = cost + self.congestion.cost(hop as HopId);
                if cost < costs_to_go[before as Vertex] {
                    costs_to_go[before as Vertex] = cost;
                    open.push(entry(cost, before));
                }
            }
        }
        self.effort += entering.len() as u64;
        self.trace_way(member, from);
    }

    fn trace_way(&mut self, member: Member, from: Vertex) {
        let (graph, end) = (self.graph, |hop: HopId| self.graph.hops[hop].to);
        let best = |at: Vertex| {
            let hops = graph.leaving(member, at).iter().copied();
            let downhill = hops.filter(|hop| self.prefers(member, end(*hop), at));
            downhill.min_by_key(|hop| self.cost_by(member, *hop).to_bits())
        };
        let mut way = Vec::from_iter(std::iter::successors(best(from), |hop| best(end(*hop))));
        way.reverse();
        way.iter().for_each(|hop| self.congestion.add(*hop, 1));
        self.courses[member].way = way;
    }

    fn drop_way(&mut self, member: Member) {
        self.courses[member].way.drain(..).for_each(|hop| self.congestion.add(hop, -1));
    }
}
