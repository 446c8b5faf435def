//! The pose graph: the links between stations, and their solution.
//!
//! Headings are solved first and positions after them, each as a linear problem (Carlone et al., 2011),
//! which needs no first guess. A shared place alone says nothing of the angle between two routes. So
//! routes share a frame only if their angle is known, and frames are merely hinged at shared places. Routes
//! that lie on a floor's map are held there, and their frame is the map's. Nothing ties two floors together.

use std::collections::{BTreeMap, BTreeSet};

use geometry::{Point, Pose, Segment, wrap_angle};

use super::{Layout, Station};
use crate::drift::MAP_WAY_M;
use crate::relax::{Difference, relax};
use crate::{Route, Site, Tie, pairing};

/// How far a kind of link is believed.
#[derive(Clone, Copy)]
struct Trust {
    deviation_m: f64,
    deviation_rad: f64,
    /// The metres of odometry that its error is worth.
    way_m: f64,
}

/// For one step between stations.
const ODOMETRY: Trust = Trust { deviation_m: 0.03, deviation_rad: 0.015, way_m: 0.0 };
const VIEWS: Trust = Trust { deviation_m: 0.08, deviation_rad: 0.03, way_m: 0.5 };
const MEETING: Trust = Trust { deviation_m: 0.2, deviation_rad: 0.04, way_m: 2.0 };
const PAIR: Trust = Trust { deviation_m: 0.25, deviation_rad: 0.06, way_m: 2.0 };
const SAME_SPOT: Trust = Trust { deviation_m: 0.2, deviation_rad: 0.2, way_m: 2.0 };
/// Stations on the map are held exactly.
const MAP: Trust = Trust { deviation_m: 0.0, deviation_rad: 0.0, way_m: MAP_WAY_M };

struct Link {
    ends: [usize; 2],
    /// From the first station's odometry frame to the second's.
    turn_rad: Option<f64>,
    /// From the first station to the second, in the first's odometry frame.
    offset: Option<Point>,
    trust: Trust,
    /// Whether its error grows with its length.
    drifts: bool,
}

impl Layout {
    /// Solves a site's pose graph.
    pub fn new(site: &Site) -> Self {
        let loose = Self::solved(site, BTreeMap::new());
        let anchored = loose.anchored(site);
        if anchored.is_empty() { loose } else { Self::solved(site, anchored) }
    }

    /// With some stations held at poses on the map, besides those of routes that lie on that.
    fn solved(site: &Site, anchored: BTreeMap<usize, Pose>) -> Self {
        let mut layout = Self::default();
        let mut links = Vec::new();
        for route in site.routes.values() {
            links.extend(layout.add_route(route));
            layout.floors.insert(route.id, site.floor_of(route).clone());
        }
        for (place, spots) in &site.waysides {
            let stations = Vec::from_iter(spots.iter().filter_map(|spot| layout.station(*spot)));
            layout.places.entry(place.clone()).or_default().extend(stations);
        }
        anchored.into_iter().for_each(|(end, pose)| layout.stations[end].on_map = Some(pose));
        links.extend(layout.tie_links(site));
        links.extend(layout.chord_links(site));
        links.extend(layout.map_links());
        let turns = layout.solve_headings(&links);
        let declared = site
            .junctions
            .values()
            .flat_map(|junction| &junction.ties)
            .filter(|tie| tie.first_from_second.is_none());
        let declared = declared.filter_map(|tie| {
            Some(vec![layout.station(tie.ends[0])?, layout.station(tie.ends[1])?])
        });
        layout.hinges = layout.places.values().cloned().chain(declared).collect();
        links.extend(layout.hinge_links());
        layout.solve_positions(&links, &turns);
        layout.lay_on_map();

        layout.adjacent = vec![Vec::new(); layout.stations.len()];
        for Link { ends: [a, b], offset, trust, drifts, .. } in links {
            let Some(offset) = offset else { continue };
            let way_mm = ((f64::from(drifts) * offset.length() + trust.way_m) * 1000.0) as u32;
            layout.adjacent[a].push((b, way_mm));
            layout.adjacent[b].push((a, way_mm));
        }
        layout
    }

    fn add_route(&mut self, route: &Route) -> Vec<Link> {
        let (first, shape) = (self.stations.len(), &route.shape);
        let station = |(index, &taught): (usize, &Pose)| Station {
            position: route.at(shape.along_m(index)),
            taught,
            pose: taught,
            frame: 0,
            on_map: shape.on_map(shape.along_m(index)),
        };
        self.stations.extend(shape.stations.iter().enumerate().map(station));
        self.routes.insert(route.id, first..self.stations.len());
        self.places.entry(route.from.clone()).or_default().push(first);
        self.places.entry(route.to.clone()).or_default().push(first + shape.last());
        (first..first + shape.last())
            .map(|at| self.link([at, at + 1], Pose::default(), ODOMETRY))
            .collect()
    }

    fn link(&self, ends: [usize; 2], first_from_second: Pose, trust: Trust) -> Link {
        let [first, second] = ends.map(|end| self.stations[end].taught.position());
        Link {
            ends,
            turn_rad: Some(first_from_second.yaw),
            offset: Some(first_from_second * second - first),
            trust,
            drifts: true,
        }
    }

    fn tie_links(&self, site: &Site) -> Vec<Link> {
        let pairs = site
            .routes
            .values()
            .filter_map(|back| Some(pairing::ties(site.routes.get(&back.pair?)?, back)));
        let ties = (pairs.flatten().map(|tie| (tie, PAIR)))
            .chain(site.meetings.iter().map(|tie| (*tie, MEETING)))
            .chain(
                site.junctions
                    .values()
                    .flat_map(|junction| &junction.ties)
                    .map(|tie| (*tie, VIEWS)),
            );
        let link = |(tie, trust): (Tie, Trust)| {
            Some(self.link(
                [self.station(tie.ends[0])?, self.station(tie.ends[1])?],
                tie.first_from_second?,
                trust,
            ))
        };
        ties.filter_map(link).filter(|link| self.share_a_floor(link.ends)).collect()
    }

    /// Each station on a floor's map is linked to the first.
    fn map_links(&self) -> Vec<Link> {
        let mut links = Vec::new();
        for pinned in self.pinned().values() {
            let Some((&(first, anchor), others)) = pinned.split_first() else { continue };
            links.extend(others.iter().map(|&(next, frame)| Link {
                drifts: false,
                ..self.link([first, next], anchor.to(frame), MAP)
            }));
        }
        links
    }

    fn lay_on_map(&mut self) {
        for (floor, pinned) in self.pinned() {
            let Some(&(first, frame)) = pinned.first() else { continue };
            let anchor = self.stations[first];
            let shift = frame * anchor.taught * anchor.pose.inverse();
            for station in self.stations.iter_mut().filter(|it| it.frame == anchor.frame) {
                station.pose = shift * station.pose;
            }
            self.map_frames.insert(floor, anchor.frame);
        }
    }

    /// Routes between the same two places agree on the direction from one to the other.
    fn chord_links(&self, site: &Site) -> Vec<Link> {
        let mut firsts = BTreeMap::new();
        let link = |route: &'_ Route| {
            let stations = self.routes.get(&route.id)?;
            let mut ends =
                [(route.from.clone(), stations.start), (route.to.clone(), stations.end - 1)];
            ends.sort();
            let [from, to] = [0, 1].map(|end| self.stations[ends[end].1].taught.position());
            let own = (stations.start + stations.len() / 2, Segment::new(from, to));
            let [a, b] = ends.map(|(place, _)| place);
            let first = *firsts.entry((a != b).then_some((a, b))?).or_insert(own);
            let turn_rad = pairing::align(first.1, own.1)?.yaw;
            Some(Link {
                ends: [first.0, own.0],
                turn_rad: Some(turn_rad),
                offset: None,
                trust: SAME_SPOT,
                drifts: true,
            })
        };
        site.routes.values().filter(|route| route.lane.is_none()).filter_map(link).collect()
    }

    /// Each station of a hinge is linked to the first, and to the first of its own frame.
    fn hinge_links(&self) -> Vec<Link> {
        let pairs = self.hinges.iter().flat_map(|hinge| {
            let first_of =
                |frame| hinge.iter().find(move |end| self.stations[**end].frame == frame);
            hinge.iter().flat_map(move |&end| {
                hinge
                    .first()
                    .into_iter()
                    .chain(first_of(self.stations[end].frame))
                    .map(move |&first| [first, end])
            })
        });
        let pairs: BTreeSet<[usize; 2]> = pairs.collect();
        pairs
            .into_iter()
            .map(|ends| Link {
                ends,
                turn_rad: None,
                offset: Some(Point::ZERO),
                trust: SAME_SPOT,
                drifts: true,
            })
            .collect()
    }

    /// Sorts the stations into frames, and returns the angle of each one's odometry frame in that.
    fn solve_headings(&mut self, links: &[Link]) -> Vec<f64> {
        let mut turns = vec![Vec::new(); self.stations.len()];
        for (link, turn_rad) in links.iter().filter_map(|link| Some((link, link.turn_rad?))) {
            turns[link.ends[0]].push((link.ends[1], turn_rad));
            turns[link.ends[1]].push((link.ends[0], -turn_rad));
        }
        // Angles along a spanning tree settle how many whole turns each loop makes.
        let (mut rough, mut roots) = (vec![f64::NAN; turns.len()], Vec::new());
        for root in 0..turns.len() {
            let mut open = vec![(root, 0.0)];
            roots.extend(rough[root].is_nan().then_some(root));
            while let Some((station, angle)) = open.pop() {
                if rough[station].is_nan() {
                    (rough[station], self.stations[station].frame) = (angle, roots.len() - 1);
                    open.extend(
                        turns[station].iter().map(|&(next, turn_rad)| (next, angle + turn_rad)),
                    );
                }
            }
        }
        let residual = |&Link { ends: [from, to], turn_rad, trust, .. }: &Link| {
            let value = Point::X * wrap_angle(turn_rad? - (rough[to] - rough[from]));
            Some(Difference { from, to, value, variance: trust.deviation_rad.powi(2) })
        };
        let fine = relax(rough.len(), links.iter().filter_map(residual));
        let angle = |(index, station): (usize, &Station)| {
            rough[index] + fine[index].x - fine[roots[station.frame]].x
        };
        self.stations.iter().enumerate().map(angle).collect()
    }

    fn solve_positions(&mut self, links: &[Link], turns: &[f64]) {
        let difference = |&Link { ends: [from, to], offset, trust, .. }: &Link| {
            let value = Point::from_angle(turns[from]).rotate(offset?);
            (self.stations[from].frame == self.stations[to].frame).then_some(Difference {
                from,
                to,
                value,
                variance: trust.deviation_m.powi(2),
            })
        };
        let points = relax(turns.len(), links.iter().filter_map(difference));
        let mut origins = BTreeMap::new();
        for ((station, point), turn_rad) in self.stations.iter_mut().zip(points).zip(turns) {
            let Point { x, y } = point - *origins.entry(station.frame).or_insert(point);
            station.pose = Pose::new(x, y, wrap_angle(station.taught.yaw + turn_rad));
        }
    }
}
