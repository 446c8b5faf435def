//! Finding the hops between waiting spots on a roadmap.

use pathfinding::directed::dijkstra::dijkstra_reach;
use rustc_hash::FxHashMap;

use super::{Area, Build, Graph, Hop, HopId, Vertex};
use crate::crowd::Member;
use crate::timetable::Timetable;
use crate::{Cell, EdgeId, Itinerary, Node, RobotKey};

impl Graph {
    /// Joins an area's waiting spots for some robots. No hop comes near where any other robot stays.
    pub(crate) fn new(timetable: &Timetable, robots: &[RobotKey], area: &Area) -> Self {
        let with_itinerary = |&robot: &RobotKey| Some((robot, timetable.get(robot)?));
        let members = Vec::from_iter(robots.iter().filter_map(with_itinerary));
        let mut builder = Builder::new(timetable, &members, area);
        members.iter().for_each(|(robot, own)| builder.add_member(*robot, own));
        builder.index_cells();
        (0..builder.graph.builds.len()).for_each(|build| builder.add_shared_hops(build));
        (0..members.len()).for_each(|member| builder.add_first_hops(member));
        builder.finish()
    }
}

struct Builder<'a> {
    area: &'a Area<'a>,
    timetable: &'a Timetable,
    members: &'a [(RobotKey, &'a Itinerary)],
    member_of: FxHashMap<RobotKey, Member>,
    /// The vertex of each waiting spot. They come before those that are only starts.
    spots: FxHashMap<Node, Vertex>,
    in_cell: FxHashMap<Cell, Vec<Vertex>>,
    /// Builds share their hops between waiting spots, so that each shuns the others' ways too.
    shared: FxHashMap<Vec<EdgeId>, HopId>,
    graph: Graph,
}

impl<'a> Builder<'a> {
    fn new(
        timetable: &'a Timetable,
        members: &'a [(RobotKey, &'a Itinerary)],
        area: &'a Area,
    ) -> Self {
        let nodes = area.spots.clone();
        Self {
            area,
            timetable,
            members,
            member_of: members.iter().map(|(robot, _)| *robot).zip(0..).collect(),
            spots: nodes.iter().copied().zip(0..).collect(),
            in_cell: FxHashMap::default(),
            shared: FxHashMap::default(),
            graph: Graph {
                nodes,
                robots: members.iter().map(|(robot, _)| *robot).collect(),
                ..Graph::default()
            },
        }
    }

    fn add_member(&mut self, robot: RobotKey, own: &Itinerary) {
        let (graph, node) = (&mut self.graph, own.last().node);
        let mut near = self.timetable.encounters(robot, own, node, 0.0);
        let is_too_close = near.any(|other| other.is_for_good());
        let spot = self.spots.get(&node).filter(|_| !is_too_close);
        graph.starts.push(spot.copied().unwrap_or_else(|| {
            graph.nodes.push(node);
            graph.nodes.len() - 1
        }));
        let known = graph.builds.iter().position(|build| build.vehicle == own.vehicle);
        graph.build_indices.push(known.unwrap_or_else(|| {
            graph.builds.push(Build { vehicle: own.vehicle, leaving: vec![], entering: vec![] });
            graph.builds.len() - 1
        }));
    }

    fn index_cells(&mut self) {
        for (vertex, node) in self.graph.nodes.iter().enumerate() {
            self.in_cell.entry(self.timetable.roadmap.cell(*node)).or_default().push(vertex);
        }
        let none = vec![Vec::new(); self.graph.nodes.len()];
        self.graph.builds.iter_mut().for_each(|build| build.leaving = none.clone());
    }

    fn add_shared_hops(&mut self, build: usize) {
        let anyone = Itinerary::standing(None, self.graph.builds[build].vehicle, &[]);
        for from in 0..self.spots.len() {
            for (to, edges) in self.ways_from(from, RobotKey::MAX, &anyone) {
                let known = self.shared.get(&edges).copied();
                let hop = known.unwrap_or_else(|| self.add_hop(from, to, edges.clone()));
                self.shared.insert(edges, hop);
                self.graph.builds[build].leaving[from].push(hop);
            }
        }
    }

    /// From a start that is no waiting spot. These may pass robots that the member is too close to already.
    fn add_first_hops(&mut self, member: Member) {
        let (from, (robot, own)) = (self.graph.starts[member], self.members[member]);
        if from < self.spots.len() {
            return;
        }
        for (to, edges) in self.ways_from(from, robot, own) {
            let nodes = edges.iter().map(|edge| self.timetable.roadmap.edges()[*edge].to);
            let staying = nodes.flat_map(|node| self.timetable.staying_at(robot, own, node));
            let staying = staying.filter_map(|other| self.member_of.get(&other));
            let starts_in_the_way = Vec::from_iter(staying.map(|it| self.graph.starts[*it]));
            let hop = self.add_hop(from, to, edges);
            let matters =
                |vertex: &Vertex| *vertex < self.spots.len() || starts_in_the_way.contains(vertex);
            self.graph.hops[hop].passes.retain(|(vertex, _)| matters(vertex));
            self.graph.builds[self.graph.build_indices[member]].leaving[from].push(hop);
        }
    }

    /// The waiting spots next to a vertex, each with the edges that lead to it.
    fn ways_from(
        &mut self,
        from: Vertex,
        robot: RobotKey,
        own: &Itinerary,
    ) -> Vec<(Vertex, Vec<EdgeId>)> {
        let (timetable, start) = (self.timetable, self.graph.nodes[from]);
        let roadmap = &timetable.roadmap;
        let is_open = |node| {
            (self.area.contains)(node)
                && timetable
                    .staying_at(robot, own, node)
                    .all(|other| self.member_of.contains_key(&other))
        };
        let onward = |&node: &Node| {
            let is_passed = node == start || !self.spots.contains_key(&node);
            let edges = is_passed.then(|| roadmap.ways_out(node, own.vehicle, None));
            let edges = edges.into_iter().flatten().filter(|(_, edge)| is_open(edge.to));
            edges.map(|(_, edge)| (edge.to, edge.duration))
        };
        let (mut came_by, mut ways) = (FxHashMap::<Node, EdgeId>::default(), Vec::new());
        for reached in dijkstra_reach(&start, onward) {
            let edges = reached.parent.map(|parent| roadmap.ways_out(parent, own.vehicle, None));
            let edges = edges.into_iter().flatten().filter(|(_, edge)| edge.to == reached.node);
            let Some((last, _)) = edges.min_by_key(|(_, edge)| edge.duration) else { continue };
            came_by.insert(reached.node, last);
            if let Some(&to) = self.spots.get(&reached.node) {
                let before = |edge: &EdgeId| came_by.get(&roadmap.edges()[*edge].from).copied();
                let mut edges = Vec::from_iter(std::iter::successors(Some(last), before));
                edges.reverse();
                ways.push((to, edges));
            }
        }
        self.graph.effort += came_by.len() as u64;
        ways
    }

    fn add_hop(&mut self, from: Vertex, to: Vertex, edges: Vec<EdgeId>) -> HopId {
        let (roadmap, reach_m) = (&self.timetable.roadmap, 2.0 * self.timetable.largest_radius_m);
        let driven = || edges.iter().map(|edge| &roadmap.edges()[*edge]);
        let near = driven().flat_map(|edge| roadmap.near(edge.to, reach_m));
        let mut passes = Vec::from_iter(near.flat_map(|near| {
            let vertices = self.in_cell.get(&near.cell).into_iter().flatten();
            vertices.filter(|it| **it != from).map(move |vertex| (*vertex, near.gap_m))
        }));
        passes.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        passes.dedup_by_key(|(vertex, _)| *vertex);
        let duration = driven().map(|edge| edge.duration).sum();
        self.graph.hops.push(Hop { from, to, duration, edges, passes, back: None });
        self.graph.hops.len() - 1
    }

    fn finish(self) -> Graph {
        let mut graph = self.graph;
        let ends = graph.hops.iter().map(|hop| (hop.from, hop.to));
        let by_ends = FxHashMap::from_iter(ends.zip(0..));
        graph.hops.iter_mut().for_each(|hop| hop.back = by_ends.get(&(hop.to, hop.from)).copied());
        for build in &mut graph.builds {
            build.entering = vec![Vec::new(); graph.nodes.len()];
            for &id in build.leaving.iter().flatten() {
                let hop = &graph.hops[id];
                build.entering[hop.to].push((hop.from as u32, id as u32));
            }
        }
        graph
    }
}
