//! Two robots that must change places in a single-file corridor.
//!
//! Pushing gets a robot nowhere if the other is pushed into a dead end, or stays between it and its own goal. Then it backs out to
//! the nearest fork and draws the other after it (Okumura, 2023).

use super::Member;
use super::graph::{HopId, Vertex};
use super::guide::{AtGoal, Guide};
use super::standing::Standing;

/// No corridor is followed for more vertices than this.
const MAX_LENGTH: usize = 200;

/// What lies beyond a vertex.
enum Beyond {
    DeadEnd,
    Corridor(Vertex),
    Fork,
}

pub(super) struct Corridors<'a> {
    pub(super) standing: &'a Standing<'a>,
    pub(super) guide: &'a Guide<'a>,
}

impl Corridors<'_> {
    /// The member that one should make way for, rather than make the hop that it wants to: one ahead that can still follow
    /// it out, or one behind that must go in first.
    pub(super) fn partner(
        &self,
        member: Member,
        wanted: HopId,
        can_move: impl Fn(Member) -> bool,
    ) -> Option<Member> {
        let (graph, hop) = (self.standing.graph, &self.standing.graph.hops[wanted]);
        let ahead = self.standing.occupant(hop.to).filter(|other| can_move(*other));
        let ahead = ahead.filter(|other| self.must_swap(member, *other, hop.from, hop.to));
        let behind = || {
            let around = graph.entering(member)[hop.from].iter().map(|(it, _)| *it as Vertex);
            let mut others =
                around.filter(|it| *it != hop.to).filter_map(|it| self.standing.occupant(it));
            others.find(|other| self.must_swap(*other, member, hop.from, hop.to))
        };
        ahead.or_else(behind).filter(|_| self.leads_to_a_fork(member, hop.to, hop.from))
    }

    /// Whether one member, by pushing another from `front` onwards, would only come to have it push back.
    pub(super) fn must_swap(
        &self,
        pusher: Member,
        pushed: Member,
        mut back: Vertex,
        mut front: Vertex,
    ) -> bool {
        let guide = self.guide;
        if !guide.has_goal(pusher) {
            return false;
        }
        while guide.prefers(pusher, front, back) {
            match self.beyond(pushed, back, front) {
                Beyond::Fork => return false,
                Beyond::Corridor(next) => (back, front) = (front, next),
                Beyond::DeadEnd => {
                    return !guide.has_goal(pushed) || guide.prefers(pushed, back, front);
                }
            }
        }
        guide.at_goal == AtGoal::Stay
            && guide.is_content(pusher, back)
            && guide.prefers(pushed, back, front)
    }

    fn leads_to_a_fork(&self, member: Member, mut back: Vertex, mut front: Vertex) -> bool {
        for _ in 0..MAX_LENGTH {
            match self.beyond(member, back, front) {
                Beyond::Fork => return true,
                Beyond::Corridor(next) => (back, front) = (front, next),
                Beyond::DeadEnd => break,
            }
        }
        false
    }

    /// A niche with a robot in it that has no reason to leave is no way on.
    fn beyond(&self, member: Member, back: Vertex, front: Vertex) -> Beyond {
        let graph = self.standing.graph;
        let is_full_niche = |vertex: Vertex| {
            graph.leaving(member, vertex).len() == 1
                && self
                    .standing
                    .occupant(vertex)
                    .is_some_and(|it| self.guide.is_content(it, vertex))
        };
        let next = graph.leaving(member, front).iter().map(|hop| graph.hops[*hop].to);
        let mut next = next.filter(|vertex| *vertex != back && !is_full_niche(*vertex));
        match (next.next(), next.next()) {
            (None, _) => Beyond::DeadEnd,
            (Some(only), None) => Beyond::Corridor(only),
            (Some(_), Some(_)) => Beyond::Fork,
        }
    }
}
