//! Routes that lie on the site's map, where no drift comes between them.

use geometry::{Pose, wrap_angle};

use crate::{Junction, Route, Site, Tie};

/// Two lines run together where they are this close, and this nearly parallel.
const TOGETHER_M: f64 = 0.3;
const TOGETHER_RAD: f64 = 0.4;
/// They must do so at this many stations in a row, or they only cross.
const LEAST_STATIONS: usize = 3;

/// The stretches that a new route shares with others on the map.
pub fn junctions(site: &Site, route: &Route) -> Vec<Junction> {
    let (own, mut found) = (stations(route), Vec::new());
    for other in site.routes.values().filter(|other| other.id != route.id) {
        let theirs = stations(other);
        let tie = |&(along_m, here): &(f64, Pose)| {
            let offsets = theirs.iter().map(|(other_m, there)| (other_m, there.to(here)));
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
        let ties = Vec::from_iter(own.iter().map(tie));
        let runs = ties.split(Option::is_none).filter(|run| run.len() >= LEAST_STATIONS);
        found.extend(runs.map(|run| Junction {
            ties: [run[0], run[run.len() - 1]].into_iter().flatten().collect(),
        }));
    }
    found
}

fn stations(Route { shape, .. }: &Route) -> Vec<(f64, Pose)> {
    shape.stations_m().filter_map(|along_m| Some((along_m, shape.on_map(along_m)?))).collect()
}
