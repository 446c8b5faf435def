//! Routes that lie on the site's map, where no drift comes between them.

use std::collections::BTreeMap;

use geometry::{Pose, wrap_angle};

use crate::{Junction, Route, Site, Tie};

/// Two lines run together where they are this close, and this nearly parallel.
const TOGETHER_M: f64 = 0.3;
const TOGETHER_RAD: f64 = 0.4;
/// They must do so at this many stations in a row, or they only cross.
const LEAST_STATIONS: usize = 3;

/// A station is joined to no more routes than this. They are the first that came to share its lane, so all the
/// lane's routes meet on them, and junctions grow with the number of routes and not with its square.
const MAX_JOINED: usize = 3;
/// A station that is further off than this is not beside a line that is within reach.
const NEAR_M: f64 = 1.0;

/// The stretches that a new route shares with others on the map.
pub fn junctions(site: &Site, route: &Route) -> Vec<Junction> {
    let (own, mut found) = (stations(route), Vec::new());
    let mut joined = vec![0; own.len()];
    let is_beside = |other: &&Route| {
        other.id != route.id && other.lane.is_none() && site.floor_of(other) == site.floor_of(route)
    };
    for other in by_first_junction(site).into_iter().filter(is_beside) {
        let theirs = stations(other);
        let tie = |&(along_m, here): &(f64, Pose)| {
            let near = theirs.iter().filter(|(_, there)| {
                there.position().distance_squared(here.position()) < NEAR_M * NEAR_M
            });
            let offsets = near.map(|(other_m, there)| (other_m, there.to(here)));
            let alongside = offsets.filter(|(_, offset)| offset.yaw.abs() < TOGETHER_RAD);
            let (other_m, offset) = alongside
                .min_by(|a, b| a.1.position().length().total_cmp(&b.1.position().length()))?;
            let other_m = (other_m + offset.x).clamp(0.0, other.shape.length_m);
            let there = other.shape.on_map(other_m)?;
            let first_from_second =
                route.shape.pose(along_m) * here.to(there) * other.shape.pose(other_m).inverse();
            (here.distance(there) < TOGETHER_M
                && wrap_angle(here.yaw - there.yaw).abs() < TOGETHER_RAD)
                .then(|| Tie {
                    ends: [route.at(along_m), other.at(other_m)],
                    first_from_second: Some(first_from_second),
                })
        };
        let ties = Vec::from_iter(
            own.iter().enumerate().map(|(index, station)| Some((index, tie(station)?))),
        );
        for run in ties.split(Option::is_none).filter(|run| run.len() >= LEAST_STATIONS) {
            let (Some((first, start)), Some((last, end))) = (run[0], run[run.len() - 1]) else {
                continue;
            };
            if joined[first..=last].iter().any(|count| *count < MAX_JOINED) {
                joined[first..=last].iter_mut().for_each(|count| *count += 1);
                found.push(Junction { ties: vec![start, end] });
            }
        }
    }
    found
}

/// A site's routes in the order in which they got their first junction. Those with none come last.
fn by_first_junction(site: &Site) -> Vec<&Route> {
    let mut firsts = BTreeMap::new();
    for (id, junction) in &site.junctions {
        junction
            .ties
            .iter()
            .take(1)
            .flat_map(|tie| tie.ends)
            .for_each(|end| _ = firsts.entry(end.route).or_insert(*id));
    }
    let mut routes = Vec::from_iter(site.routes.values());
    routes.sort_by_key(|route| firsts.get(&route.id).copied().unwrap_or(u64::MAX));
    routes
}

fn stations(Route { shape, .. }: &Route) -> Vec<(f64, Pose)> {
    shape.stations_m().filter_map(|along_m| Some((along_m, shape.on_map(along_m)?))).collect()
}
