//! The robots that a site is laid out for, and the floor that the long ones cover.
//!
//! Traffic keeps discs apart. A vehicle on a lane is taken as a disc of its half width, drawn along a spine: a segment
//! where its heading is known, and a disc where it may turn. Spines are part of the layout, so gaps are between them.

use std::collections::BTreeMap;

use geometry::{Point, Segment, wrap_angle};
use model::Outline;

use crate::lane::{self, STRAIGHT_RAD, Turn};
use crate::{Layout, Route, Site};

/// It only ever grows.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sizes {
    /// Of the disc that the largest robot sweeps.
    pub radius_m: f64,
    by_type: BTreeMap<String, Overhang>,
}

/// How far the vehicles of one type reach beyond discs of their half widths.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Overhang {
    /// Ahead and behind.
    along_m: f64,
    /// All round, as they turn.
    turning_m: f64,
}

/// All within `spread_m` of a segment.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spine {
    /// From its middle to one end.
    pub(crate) half: Point,
    pub(crate) spread_m: f64,
}

impl Sizes {
    /// For round robots up to a radius.
    pub fn round(radius_m: f64) -> Self {
        Self { radius_m, ..Self::default() }
    }

    /// Makes room for a vehicle that keeps to the lanes of a type.
    pub fn add(&mut self, vehicle_type: &str, outline: &Outline) {
        let turning_m = outline.radius_m() - outline.half_width_m();
        let known = self.by_type.entry(vehicle_type.to_owned()).or_default();
        *known = known.max(Overhang { along_m: outline.half_length_m(), turning_m });
        self.radius_m = self.radius_m.max(outline.radius_m());
    }

    /// The spine at each station of a lane.
    pub(crate) fn spines(&self, site: &Site, layout: &Layout) -> BTreeMap<usize, Spine> {
        let mut spines = BTreeMap::new();
        for route in site.routes.values().filter(|route| route.lane.is_some()) {
            let ends = [(&route.from, 0), (&route.to, route.shape.last())];
            let turning = ends.map(|(place, index)| {
                let routes = layout.routes_at(place).map(|id| &site.routes[&id]);
                may_turn_at(place, &Vec::from_iter(routes)).then_some(index)
            });
            for (index, station) in layout.routes[&route.id].clone().enumerate() {
                spines.insert(station, self.spine(route, index, turning.contains(&Some(index))));
            }
        }
        spines
    }

    fn spine(&self, route: &Route, station: usize, is_at_a_turn: bool) -> Spine {
        let (mut most, mut headings, mut may_turn) =
            (Overhang::default(), Vec::new(), is_at_a_turn);
        let around = station.saturating_sub(1)..=route.shape.last().min(station + 1);
        for (lane, rules) in
            route.lane.iter().flat_map(|it| it.rules.iter().map(move |rules| (it, rules)))
        {
            most = most.max(self.by_type.get(&rules.vehicle_type_id).copied().unwrap_or_default());
            may_turn |= rules.rotation_allowed;
            let directions = route.shape.stations[around.clone()].iter().map(|pose| pose.yaw);
            headings.extend(directions.map(|it| Point::from_angle(rules.heading_rad(lane, it))));
        }
        let axis = headings.get(usize::from(station > 0)).copied().unwrap_or(Point::X);
        let sway_m =
            most.along_m * headings.iter().map(|it| it.perp_dot(axis).abs()).fold(0.0, f64::max);
        match may_turn || sway_m >= most.turning_m {
            true => Spine { half: Point::ZERO, spread_m: most.turning_m },
            false => Spine { half: most.along_m * axis, spread_m: sway_m },
        }
    }
}

impl Overhang {
    fn max(self, other: Self) -> Self {
        Self {
            along_m: self.along_m.max(other.along_m),
            turning_m: self.turning_m.max(other.turning_m),
        }
    }
}

impl Spine {
    pub(crate) fn at(self, middle: Point) -> Segment {
        Segment::new(middle - self.half, middle + self.half)
    }

    pub(crate) fn reach_m(self) -> f64 {
        self.half.length() + self.spread_m
    }
}

/// Whether a vehicle may have to turn at a place, between two of the routes there or to a heading that is laid down.
fn may_turn_at(place: &model::Name, routes: &[&Route]) -> bool {
    routes.iter().filter(|route| route.to == *place).any(|arriving| {
        let Some(lane) = &arriving.lane else { return false };
        lane.rules.iter().any(|rules| {
            let kind = &rules.vehicle_type_id;
            let heading_rad =
                rules.heading_rad(lane, arriving.shape.pose(arriving.shape.length_m).yaw);
            let theta = lane.ends[1].rules_for(kind).and_then(|it| it.theta);
            let is_off = |theta| {
                wrap_angle(theta + lane.ends[1].map.site_from_map.yaw - heading_rad).abs()
                    > STRAIGHT_RAD
            };
            let mut leaving = routes.iter().filter(|route| route.from == *place);
            theta.is_some_and(is_off)
                || leaving.any(|it| lane::turn(kind, arriving, it) == Some(Turn::OnTheSpot))
        })
    })
}
