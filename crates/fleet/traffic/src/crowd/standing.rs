//! Which robot stands at which vertex.

use super::Member;
use super::graph::{Graph, HopId, Vertex};

#[derive(Debug, Clone)]
pub(crate) struct Standing<'a> {
    pub(crate) graph: &'a Graph,
    vertices: Vec<Vertex>,
    occupants: Vec<Option<u32>>,
}

impl<'a> Standing<'a> {
    /// Each member at its start.
    pub(crate) fn new(graph: &'a Graph) -> Self {
        let occupants = vec![None; graph.nodes.len()];
        let mut standing = Self { graph, vertices: graph.starts.clone(), occupants };
        standing.rearrange(graph.starts.iter().copied());
        standing
    }

    /// Puts the first members at these vertices.
    pub(crate) fn rearrange(&mut self, vertices: impl ExactSizeIterator<Item = Vertex>) {
        self.vertices[..vertices.len()].iter().for_each(|old| self.occupants[*old] = None);
        for (member, vertex) in vertices.enumerate() {
            (self.vertices[member], self.occupants[vertex]) = (vertex, Some(member as u32));
        }
    }

    /// Of each member.
    pub(crate) fn vertices(&self) -> &[Vertex] {
        &self.vertices
    }

    pub(crate) fn occupant(&self, vertex: Vertex) -> Option<Member> {
        self.occupants[vertex].map(|member| member as Member)
    }

    /// The hops that a member could make if it were alone.
    pub(crate) fn hops_of(&self, member: Member) -> &'a [HopId] {
        self.graph.leaving(member, self.vertices[member])
    }

    /// The members that stand too close to a hop for one to make it.
    pub(crate) fn in_the_way(&self, member: Member, hop: HopId) -> impl Iterator<Item = Member> {
        let radius_m = |member| self.graph.vehicle(member).radius_m;
        self.graph.hops[hop].passes.iter().filter_map(move |&(vertex, gap_m)| {
            self.occupant(vertex).filter(|it| f64::from(gap_m) < radius_m(member) + radius_m(*it))
        })
    }

    /// Has whoever stands at the start of a hop make it, and returns who that is.
    pub(crate) fn make(&mut self, hop: HopId) -> Option<Member> {
        let hop = &self.graph.hops[hop];
        let member = self.occupants[hop.from].take()?;
        (self.vertices[member as Member], self.occupants[hop.to]) = (hop.to, Some(member));
        Some(member as Member)
    }
}
