//! The shortest way to a place over taught routes.

use model::{Name, RouteId};
use petgraph::algo::astar;
use petgraph::graphmap::DiGraphMap;

use crate::robot::Goal;
use crate::{Route, Site, Whereabouts};

/// Routes that lead on from one another.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Way {
    pub(crate) routes: Vec<RouteId>,
    /// How far along the first route it begins.
    pub(crate) start_m: f64,
    pub(crate) length_m: f64,
}

/// The routes of a site as a graph, with the shortest one between each two places.
pub(crate) struct Network<'a> {
    site: &'a Site,
    graph: DiGraphMap<&'a Name, &'a Route>,
}

impl<'a> Network<'a> {
    pub(crate) fn new(site: &'a Site) -> Self {
        let mut graph = DiGraphMap::<&Name, &Route>::new();
        for route in site.routes.values() {
            if graph
                .edge_weight(&route.from, &route.to)
                .is_none_or(|other| route.length_m < other.length_m)
            {
                graph.add_edge(&route.from, &route.to, route);
            }
        }
        Self { site, graph }
    }

    /// The way to a goal. A patrol's ends with its loop, once.
    pub(crate) fn way(&self, from: &'a Whereabouts, goal: &Goal) -> Option<Way> {
        let mut way = self.way_to(from, goal.place(self.site)?)?;
        if let Goal::Laps { route, .. } = goal
            && way.routes.last() != Some(route)
        {
            way.routes.push(*route);
        }
        Some(way)
    }

    /// A robot that is on a route must finish it first, since routes are one-way.
    fn way_to(&self, from: &'a Whereabouts, goal: &Name) -> Option<Way> {
        let (start, mut way) = match from {
            Whereabouts::Unknown | Whereabouts::Lost => return None,
            Whereabouts::At(place) => (place, Way::default()),
            Whereabouts::On(position) => {
                let route = self.site.routes.get(&position.route)?;
                let (start_m, length_m) = (position.along_m, route.length_m - position.along_m);
                (&route.to, Way { routes: vec![route.id], start_m, length_m })
            }
        };
        let (length_m, places) =
            astar(&self.graph, start, |at| at == goal, |edge| edge.2.length_m, |_| 0.0)?;
        way.length_m += length_m;
        way.routes.extend(places.array_windows().map(|&[from, to]| self.graph[(from, to)].id));
        Some(way)
    }
}
