//! One step for all robots, by priority inheritance (Okumura et al., 2022).
//!
//! Each robot in turn takes its best hop, beginning with the one that has been longest on its way. Whoever stands in the way must
//! move first, and may push others in its turn. If it cannot move, the robot tries its next best hop.

use std::cmp::Reverse;

use rand::RngExt;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Member;
use super::congestion::Cost;
use super::corridor::Corridors;
use super::graph::{HopId, Vertex};
use super::guide::Guide;
use super::standing::Standing;
use crate::Random;

/// A robot would rather wait than make a hop that is worse than its best by this many times the hop's duration.
const WAITING: Cost = 1.5;
/// What else counts against a hop, in the same unit: being pushed into a dead end; staying ahead of the pusher, or of another
/// neighbour; and pushing a robot that is content or wants to come this way, or one that is going on anyway.
const TRAPPED: Cost = 1000.0;
const BEFORE_THE_PUSHER: Cost = 0.5;
const BEFORE_ANOTHER: Cost = 0.1;
const PUSHING_AGAINST: Cost = 0.5;
const PUSHING_ALONG: Cost = 0.1;
/// Breaks ties, so that a step from one configuration is not always the same.
const NOISE: Cost = 0.01;
/// In a step that is shaken, a pushed robot's choice is mostly chance.
const SHAKING: Cost = 4.0;

type Ranked = SmallVec<[(Cost, HopId); 8]>;

pub(crate) struct Step<'a, 'g> {
    standing: &'a mut Standing<'g>,
    guide: &'a Guide<'g>,
    random: &'a mut Random,
    /// By member. A member has one turn.
    can_move: Vec<bool>,
    barred: FxHashSet<Vertex>,
    is_shaken: bool,
    /// The members that the present turn has reached, for as long as they are all that keeps it from moving.
    packed: Option<Vec<Member>>,
}

impl<'a, 'g> Step<'a, 'g> {
    /// Only the first `group` members may move.
    pub(crate) fn new(
        standing: &'a mut Standing<'g>,
        guide: &'a Guide<'g>,
        group: usize,
        random: &'a mut Random,
    ) -> Self {
        let can_move = (0..standing.vertices().len()).map(|member| member < group).collect();
        Self {
            standing,
            guide,
            random,
            can_move,
            barred: FxHashSet::default(),
            is_shaken: false,
            packed: None,
        }
    }

    /// Leaves more to chance, which parts robots that keep pushing each other round in the same way.
    pub(crate) fn shake(&mut self) {
        self.is_shaken = true;
    }

    /// Lets no robot come to a vertex, or leave it.
    pub(crate) fn bar(&mut self, vertex: Vertex) {
        self.barred.insert(vertex);
        self.standing.occupant(vertex).into_iter().for_each(|it| self.can_move[it] = false);
    }

    /// Gives each member of the group its turn, and returns the hops in the order in which they are made. Higher `priorities`
    /// go first. Where a robot cannot get into a full room, one that wants to leave it is given a higher priority still.
    pub(crate) fn take(mut self, priorities: &mut [u32]) -> Vec<HopId> {
        let (mut order, mut made) = (Vec::from_iter(0..priorities.len()), Vec::new());
        order.sort_by_key(|member| Reverse(priorities[*member]));
        for member in order {
            let from = self.standing.vertices()[member];
            if !self.can_move[member] || self.guide.is_content(member, from) {
                continue;
            }
            self.packed = Some(Vec::new());
            self.take_turn(member, None, &mut made);
            let wants_out =
                |it: &&Member| self.guide.prefers(**it, from, self.standing.vertices()[**it]);
            if let Some(&leaving) = self.packed.iter().flatten().find(wants_out) {
                priorities[leaving] = priorities[leaving].max(priorities[member] + 1);
            }
        }
        made
    }

    fn take_turn(&mut self, member: Member, pusher: Option<Member>, made: &mut Vec<HopId>) {
        self.can_move[member] = false;
        self.packed.iter_mut().for_each(|packed| packed.push(member));
        let (graph, from) = (self.standing.graph, self.standing.vertices()[member]);
        let mut hops = self.ranked(member, pusher);
        let Some(&(least, best)) = hops.first() else { return };
        let partner = self.corridors().partner(member, best, |other| self.can_move[other]);
        if let Some(partner) = partner {
            hops.sort_by_key(|(_, hop)| {
                let to = graph.hops[*hop].to;
                let is_in_its_way = [
                    self.standing.occupant(to) == Some(partner),
                    self.guide.prefers(partner, to, from),
                ];
                (self.is_a_trap(member, pusher, to), *hop == best, is_in_its_way)
            });
        } else if pusher.is_none() {
            hops.retain(|(cost, hop)| *cost <= least + WAITING * graph.hops[*hop].duration as Cost);
        }
        let taken =
            hops.iter().map(|(_, hop)| *hop).find(|hop| self.push_through(member, *hop, made));
        let has_made_way = taken.is_some_and(|hop| hop != best);
        if let Some(partner) = partner.filter(|it| has_made_way && self.can_move[*it])
            && let Some(&hop) =
                self.standing.hops_of(partner).iter().find(|it| graph.hops[**it].to == from)
        {
            self.can_move[partner] = false;
            self.push_through(partner, hop, made);
        }
    }

    /// Makes a hop if all in its way can be pushed out of it.
    fn push_through(&mut self, member: Member, hop: HopId, made: &mut Vec<HopId>) -> bool {
        if self.barred.contains(&self.standing.graph.hops[hop].to) {
            return false;
        }
        loop {
            let others = SmallVec::<[Member; 4]>::from_iter(self.standing.in_the_way(member, hop));
            if let Some(fixed) = others.iter().find(|other| !self.can_move[**other]) {
                self.packed.take_if(|packed| !packed.contains(fixed));
                return false;
            }
            let Some(&first) = others.first() else { break };
            self.take_turn(first, Some(member), made);
        }
        self.standing.make(hop);
        made.push(hop);
        self.packed = None;
        true
    }

    /// A member's hops, the best first.
    fn ranked(&mut self, member: Member, pusher: Option<Member>) -> Ranked {
        let mut hops = Ranked::new();
        let noise = if self.is_shaken && pusher.is_some() { SHAKING } else { NOISE };
        for &hop in self.standing.hops_of(member) {
            let extra = self.nuisance(member, pusher, hop) + noise * self.random.random::<Cost>();
            let cost = self.guide.cost_by(member, hop)
                + extra * self.standing.graph.hops[hop].duration as Cost;
            hops.extend(cost.is_finite().then_some((cost, hop)));
        }
        hops.sort_unstable_by_key(|(cost, _)| cost.to_bits());
        hops
    }

    /// How much a hop would be in the way of the member's neighbours (after Okumura and Nagai, 2025).
    fn nuisance(&self, member: Member, pusher: Option<Member>, hop: HopId) -> Cost {
        let (standing, guide) = (&*self.standing, self.guide);
        let (from, to) = (standing.graph.hops[hop].from, standing.graph.hops[hop].to);
        let staying_ahead = |&(before, _): &(u32, u32)| {
            let other = standing.occupant(before as Vertex)?;
            let follows =
                guide.prefers(other, from, before as Vertex) && guide.prefers(other, to, from);
            follows.then_some(if pusher == Some(other) {
                BEFORE_THE_PUSHER
            } else {
                BEFORE_ANOTHER
            })
        };
        let pushing = standing.occupant(to).map(|other| {
            let is_against = guide.is_content(other, to) || guide.prefers(other, from, to);
            if is_against { PUSHING_AGAINST } else { PUSHING_ALONG }
        });
        let trapped = self.is_a_trap(member, pusher, to).then_some(TRAPPED);
        standing.graph.entering(member)[from]
            .iter()
            .filter_map(staying_ahead)
            .chain(pushing)
            .chain(trapped)
            .sum()
    }

    /// Whether a member that is pushed to a vertex would have to change places with its pusher afterwards.
    fn is_a_trap(&self, member: Member, pusher: Option<Member>, to: Vertex) -> bool {
        let from = self.standing.vertices()[member];
        pusher.is_some_and(|pusher| self.corridors().must_swap(pusher, member, from, to))
    }

    fn corridors(&self) -> Corridors<'_> {
        Corridors { standing: self.standing, guide: self.guide }
    }
}
