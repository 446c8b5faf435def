//! Which places cannot be reached, or cannot be left.

use std::collections::{BTreeMap, BTreeSet};

use layout::Site;
use model::{Name, PlaceKind};
use pathfinding::directed::bfs::bfs_reach;

/// The places for missions that are not in the largest group within which every one can be reached from every other.
pub(super) fn cut_off(site: &Site) -> Vec<&Name> {
    let drives = site.routes.values().map(|route| (&route.from, &route.to));
    let rides = site.building.lifts.values().flat_map(|lift| {
        let cars = lift.landings.values().map(|landing| &landing.car);
        cars.clone().zip(cars.cycle().skip(1))
    });
    let mut ways: [BTreeMap<&Name, Vec<&Name>>; 2] = Default::default();
    for (from, to) in drives.chain(rides) {
        ways[0].entry(from).or_default().push(to);
        ways[1].entry(to).or_default().push(from);
    }
    let named = site.places.iter().filter(|(_, kind)| **kind != PlaceKind::Waypoint);
    let named = BTreeSet::from_iter(named.map(|(name, _)| name));
    let (mut left, mut largest) = (named.clone(), BTreeSet::new());
    while left.len() > largest.len()
        && let Some(&start) = left.first()
    {
        let [onward, back] = ways.each_ref().map(|ways| {
            BTreeSet::from_iter(bfs_reach(start, |place| {
                ways.get(place).into_iter().flatten().copied()
            }))
        });
        let group = &(&onward & &back) & &named;
        left.retain(|place| !group.contains(place));
        largest = std::cmp::max_by_key(group, largest, BTreeSet::len);
    }
    named.difference(&largest).copied().collect()
}
