//! Whether the spots that a lost robot has recognised are all one spot.
//!
//! Routes that share a corridor give several true sightings, and look-alike corridors give several of
//! which one is true. Two sightings are taken for the same spot if the site's layout has them together,
//! or if their routes have a place in common and both put that place in the same direction and at the
//! same distance from the robot.

use layout::{Route, Site};
use model::{Name, RoutePosition, Sighting};

/// A sighting that is at least this share as strong as the best must be explained.
const RIVAL_SHARE: f64 = 0.75;
/// Two sightings on one route are the same spot within this distance. Far landmarks place a robot no
/// better, and doors and lamps repeat at longer intervals.
const SAME_M: f64 = 1.6;
/// The share of the way to a place by which two routes' odometry may disagree on where it is.
const DRIFT_SHARE: f64 = 0.1;

type Seen<'a> = (&'a Sighting, &'a Route);

/// Where the robot is, on each route that it has clearly recognised. None, if it may be in two different spots.
pub(crate) fn agreed(
    site: &Site,
    sightings: &[Sighting],
    apart_m: impl Fn([RoutePosition; 2]) -> Option<f64>,
) -> Vec<RoutePosition> {
    let are_one = |a: Seen, b: Seen| {
        agree(a, b) || apart_m([a.0.position, b.0.position]).is_some_and(|apart_m| apart_m < SAME_M)
    };
    let mut others: Vec<Seen> = sightings
        .iter()
        .filter_map(|at| Some((at, site.routes.get(&at.position.route)?)))
        .collect();
    others.sort_by(|a, b| a.0.strength.total_cmp(&b.0.strength));
    let Some(best) = others.pop() else { return Vec::new() };

    let mut agreeing = vec![best];
    let may_join = |agreeing: &[Seen], other: Seen| {
        let on_its_route = agreeing.iter().filter(|seen| seen.1.id == other.1.id);
        on_its_route.clone().all(|seen| are_one(*seen, other))
            && agreeing.iter().any(|seen| are_one(*seen, other))
    };
    while let Some(index) = others.iter().rposition(|other| may_join(&agreeing, *other)) {
        agreeing.push(others.remove(index));
    }
    let is_strong = |(sighting, _): &Seen| sighting.strength >= RIVAL_SHARE * best.0.strength;
    if others.iter().any(is_strong) {
        return Vec::new();
    }
    let is_beaten = |seen: &Seen| {
        agreeing.iter().any(|other| other.1.id == seen.1.id && other.0.strength > seen.0.strength)
    };
    agreeing
        .iter()
        .filter(|seen| is_strong(seen) && !is_beaten(seen))
        .map(|(sighting, _)| sighting.position)
        .collect()
}

fn agree(a: Seen, b: Seen) -> bool {
    if a.1.id == b.1.id {
        let apart_m = (a.0.position.along_m - b.0.position.along_m).abs();
        return apart_m < SAME_M || (a.1.from == a.1.to && a.1.shape.length_m - apart_m < SAME_M);
    }
    ends(a).into_iter().any(|(place, at, way_m)| {
        ends(b).into_iter().any(|other| {
            other.0 == place && at.distance(other.1) < SAME_M + DRIFT_SHARE * way_m.max(other.2)
        })
    })
}

/// A route's two places, each with where the sighting puts it and the distance along the route to it.
fn ends<'a>((sighting, route): Seen<'a>) -> [(&'a Name, geometry::Point, f64); 2] {
    let along_m = sighting.position.along_m;
    [
        (&route.from, sighting.ends[0], along_m),
        (&route.to, sighting.ends[1], route.shape.length_m - along_m),
    ]
}

#[cfg(test)]
mod tests {
    use geometry::{Point, Pose};
    use layout::Shape;
    use model::RouteId;

    use super::*;

    /// Sightings as route, distance along it, strength and where they put the route's start. Routes 0
    /// and 1 start at one place, and route 2 has none in common with them.
    fn agreed_routes(sightings: &[(u64, f64, f64, [f64; 2])]) -> Vec<u64> {
        let route = |(id, [from, to]): (u64, [&str; 2])| {
            let [name, from, to] = [to, from, to].map(|text| text.parse().unwrap());
            let shape = Shape::through(&[Pose::default(), Pose::new(20.0, 0.0, 0.0)], 0.5);
            (RouteId(id), Route::new(RouteId(id), name, [from, to], shape))
        };
        let site = Site {
            routes: (0..).zip([["a", "b"], ["a", "c"], ["d", "e"]]).map(route).collect(),
            ..Site::default()
        };
        let sighting = |&(route, along_m, strength, start): &(u64, f64, f64, [f64; 2])| Sighting {
            position: RoutePosition { route: RouteId(route), along_m },
            strength,
            ends: [start.into(), Point::ZERO],
        };
        agreed(&site, &sightings.iter().map(sighting).collect::<Vec<_>>(), |_| None)
            .iter()
            .map(|at| at.route.0)
            .collect()
    }

    #[test]
    fn routes_that_share_a_corridor_agree() {
        assert_eq!(
            agreed_routes(&[(0, 5.0, 0.9, [-5.0, 0.0]), (1, 5.1, 0.85, [-5.1, 0.3])]),
            [0, 1]
        );
    }

    #[test]
    fn near_sightings_on_one_route_are_one_spot() {
        assert_eq!(agreed_routes(&[(0, 5.0, 0.9, [-5.0, 0.0]), (0, 6.2, 0.85, [-6.2, 0.0])]), [0]);
    }

    #[test]
    fn look_alikes_leave_the_robot_lost_unless_one_is_far_better() {
        let here = (0, 5.0, 0.95, [-4.0, 2.0]);
        for twin in
            [(0, 9.0, 0.9, [-8.0, 2.0]), (1, 5.0, 0.9, [-4.0, -2.0]), (2, 5.0, 0.9, [-4.0, 2.0])]
        {
            assert!(agreed_routes(&[here, twin]).is_empty(), "{twin:?}");
        }
        assert_eq!(agreed_routes(&[here, (2, 5.0, 0.6, [-4.0, 2.0])]), [0]);
    }
}
