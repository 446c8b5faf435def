//! A search over where a group of robots could stand, after LaCAM (Okumura, 2023).
//!
//! It goes depth first, by the steps that priority inheritance takes. Only when those keep coming back to a configuration does it
//! try others from there: each single hop that is free, one by one. Every step is a row of such hops, so nothing is missed.
//! Robots of one build that have no goal can take each other's places, which leaves few configurations even in a full maze.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use indexmap::IndexMap;
use pathfinding::directed::dijkstra::dijkstra;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Member;
use super::graph::{HopId, Vertex};
use super::guide::Guide;
use super::standing::Standing;
use super::step::Step;
use crate::Random;

/// How often priority inheritance is tried from a configuration before single hops are. Robots that pass a configuration
/// twice are not yet stuck, and would only be led astray.
const PLAIN_TRIES: usize = 3;

/// Steps are shaken when the number of robots that are not at their goals has had no new low for this many steps.
const PATIENCE: u32 = 10;

/// Going depth first can find a way that would take robots an hour. One of more steps than this is worth the whole budget to shorten.
const LONG_WAY: usize = 50;

/// Why a search has found no way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Jam {
    /// It has tried every configuration that the robots can reach.
    Proven,
    /// It has reached its limit first.
    TooHard,
}

/// How many turns of robots a search may take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    pub(crate) finding: u64,
    /// Up to this, it goes on to look for a quicker way. If it is 0, the first will do however long it is.
    pub(crate) shortening: u64,
}

/// The vertex of each robot of the group.
type Configuration = Box<[u32]>;

#[derive(Debug)]
struct Explored {
    /// For each robot of the group: 0 if it is content, and one more for each step since it last was.
    priorities: Box<[u32]>,
    /// The fewest robots that were not content on the way here, and the steps since then.
    fewest_left: usize,
    steps_since: u32,
    tries: usize,
    /// The steps that were taken from it, each after the index of the configuration that it led to.
    steps: Vec<(usize, Vec<HopId>)>,
}

pub(crate) struct Search<'a, 'g> {
    start: Standing<'g>,
    standing: Standing<'g>,
    guide: &'a mut Guide<'g>,
    random: &'a mut Random,
    group: usize,
    /// Sets of members that can take each other's places.
    alike: Vec<Vec<Member>>,
    explored: IndexMap<Configuration, Explored, FxBuildHasher>,
    /// How many turns robots have had.
    pub(crate) effort: u64,
}

impl<'a, 'g> Search<'a, 'g> {
    /// For the first `group` members, which include all that have goals. The others stand still.
    pub(crate) fn new(
        start: Standing<'g>,
        guide: &'a mut Guide<'g>,
        group: usize,
        random: &'a mut Random,
    ) -> Self {
        let mut alike = BTreeMap::<usize, Vec<Member>>::new();
        for member in (0..group).filter(|member| !guide.has_goal(*member)) {
            alike.entry(start.graph.build_index(member)).or_default().push(member);
        }
        let (standing, alike) = (start.clone(), alike.into_values().collect());
        Self {
            start,
            standing,
            guide,
            random,
            group,
            alike,
            explored: IndexMap::default(),
            effort: 0,
        }
    }

    /// Hops after which each robot is at its goal.
    pub(crate) fn run(&mut self, budget: Budget) -> Result<Vec<HopId>, Jam> {
        let (mut open, mut solved) =
            (vec![self.note(None, &vec![0; self.group])], FxHashSet::default());
        let mut enough = budget.finding;
        while let Some(&index) = open.last()
            && self.effort < enough
        {
            self.effort += self.group as u64;
            self.standing.rearrange(self.explored.keys()[index].iter().map(|it| *it as Vertex));
            let mut priorities = self.explored[index].priorities.clone();
            if priorities.iter().all(|priority| *priority == 0) {
                if open.len() <= LONG_WAY || budget.shortening == 0 {
                    enough = budget.shortening;
                }
                solved.insert(index);
                open.pop();
            } else if let Some(hops) = self.next_step(index, &mut priorities) {
                let next = self.note(Some(index), &priorities);
                self.explored[index].steps.push((next, hops));
                open.extend((self.explored[next].tries < PLAIN_TRIES).then_some(next));
            } else {
                open.pop();
            }
        }
        let jam = if open.is_empty() { Jam::Proven } else { Jam::TooHard };
        Ok(self.without_needless(self.quickest(&solved).ok_or(jam)?))
    }

    /// The index of the present configuration, which is one step after another that ended with these priorities.
    fn note(&mut self, parent: Option<usize>, before: &[u32]) -> usize {
        let vertices = &self.standing.vertices()[..self.group];
        let mut configuration = Configuration::from_iter(vertices.iter().map(|it| *it as u32));
        for members in &self.alike {
            let mut sorted = Vec::from_iter(members.iter().map(|member| configuration[*member]));
            sorted.sort_unstable();
            members.iter().zip(sorted).for_each(|(member, vertex)| configuration[*member] = vertex);
        }
        if let Some(index) = self.explored.get_index_of(&configuration) {
            return index;
        }
        let priority = |member: Member| match self.guide.is_content(member, vertices[member]) {
            true => 0,
            false => before[member] + 1,
        };
        let priorities: Box<[u32]> = (0..self.group).map(priority).collect();
        let left = priorities.iter().filter(|priority| **priority > 0).count();
        let no_better =
            parent.map(|index| &self.explored[index]).filter(|it| it.fewest_left <= left);
        let (fewest_left, steps_since) =
            no_better.map_or((left, 0), |it| (it.fewest_left, it.steps_since + 1));
        // One robot alone has no traffic to keep up with.
        if self.group - self.alike.iter().map(Vec::len).sum::<usize>() > 1 {
            self.guide.handle_step(vertices);
        }
        self.explored
            .insert_full(
                configuration,
                Explored { priorities, fewest_left, steps_since, tries: 0, steps: Vec::new() },
            )
            .0
    }

    /// Takes a step that has not yet been tried from the present configuration, if one is left.
    fn next_step(&mut self, index: usize, priorities: &mut [u32]) -> Option<Vec<HopId>> {
        let tries = self.explored[index].tries;
        self.explored[index].tries += 1;
        let Some(hops_tried) = tries.checked_sub(PLAIN_TRIES) else {
            let mut step = Step::new(&mut self.standing, self.guide, self.group, self.random);
            if tries > 0 || self.explored[index].steps_since >= PATIENCE {
                step.shake();
            }
            return Some(step.take(priorities));
        };
        let (standing, mut order) = (&self.standing, Vec::from_iter(0..self.group));
        order.sort_by_key(|member| Reverse(priorities[*member]));
        let free = |member: Member| {
            let hops = standing.hops_of(member).iter().copied();
            hops.filter(move |hop| standing.in_the_way(member, *hop).next().is_none())
        };
        let hop = order.into_iter().flat_map(free).nth(hops_tried)?;
        self.standing.make(hop);
        Some(vec![hop])
    }

    /// The hops of the quickest row of steps that has been seen to lead to any of some configurations.
    fn quickest(&self, solved: &FxHashSet<usize>) -> Option<Vec<HopId>> {
        solved.iter().next()?;
        let graph = self.start.graph;
        let onward = |&index: &usize| {
            self.explored[index].steps.iter().map(|(next, hops)| (*next, graph.duration(hops)))
        };
        let (indices, _) = dijkstra(&0, onward, |index| solved.contains(index))?;
        let step = |&[from, to]: &[usize; 2]| {
            let steps = self.explored[from].steps.iter().filter(|(next, _)| *next == to);
            steps.map(|(_, hops)| hops).min_by_key(|hops| graph.duration(hops))
        };
        Some(indices.array_windows().filter_map(step).flatten().copied().collect())
    }

    /// Leaves out each last hop of a robot with no goal, if no other robot needs the spot that it leaves.
    fn without_needless(&self, hops: Vec<HopId>) -> Vec<HopId> {
        let (graph, mut standing) = (self.start.graph, self.start.clone());
        let made =
            Vec::from_iter(hops.into_iter().filter_map(|hop| Some((standing.make(hop)?, hop))));
        let (mut needed, mut movers, mut kept) =
            (FxHashSet::default(), FxHashSet::default(), Vec::new());
        for (member, id) in made.into_iter().rev() {
            let hop = &graph.hops[id];
            let goes_on = movers.contains(&member);
            if self.guide.has_goal(member) || goes_on || needed.contains(&hop.from) {
                needed.extend(hop.passes.iter().map(|(vertex, _)| *vertex));
                movers.insert(member);
                kept.push(id);
            }
        }
        kept.reverse();
        kept
    }
}
