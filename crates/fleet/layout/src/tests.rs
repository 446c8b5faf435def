use geometry::{Point, Pose};
use model::{RouteId, Stretch};
use traffic::{Roadmap, Traffic, Vehicle};

use super::*;
use crate::pairing::are_a_pair;

/// A route through corners, as a teacher records it whose heading drifts by some radians a metre.
fn route(id: u64, from: &str, to: &str, corners: &[[f64; 2]], drift: f64) -> Route {
    let (mut poses, mut heading) = (vec![Pose::default()], None);
    for step in corners.array_windows().map(|[a, b]| Point::from(*b) - Point::from(*a)) {
        let turn = step.to_angle() - heading.replace(step.to_angle()).unwrap_or(step.to_angle());
        poses.push(poses[poses.len() - 1] * Pose::new(0.0, 0.0, turn));
        (0..(step.length() * 4.0) as usize)
            .for_each(|_| poses.push(poses[poses.len() - 1] * Pose::arc(0.25, drift / 4.0)));
    }
    let [from, to] = [from, to].map(|name| name.parse().unwrap());
    let name = Route::usual_name(&from, &to).unwrap();
    Route::new(RouteId(id), name, [from, to], Shape::through(&poses, 0.5))
}

fn site(routes: impl IntoIterator<Item = Route>) -> Site {
    let mut site = Site::default();
    routes.into_iter().for_each(|route| site.set_route(route));
    site
}

fn on(route: u64, along_m: f64) -> model::RoutePosition {
    model::RoutePosition { route: RouteId(route), along_m }
}

fn clash((network, roadmap): &(Network, Roadmap), a: (u64, f64), b: (u64, f64)) -> bool {
    let [a, b] =
        [a, b].map(|(route, along_m)| network.node(&Spot::On(on(route, along_m))).unwrap());
    roadmap.near(a, 0.4).any(|near| near.cell == roadmap.cell(b))
}

#[test]
fn a_pair_is_tied_along_its_length_and_its_drift_cancels() {
    let out = route(1, "a", "b", &[[0.0, 0.0], [40.0, 0.0]], 0.005);
    let back =
        Route { pair: Some(out.id), ..route(2, "b", "a", &[[40.0, 0.0], [0.0, 0.0]], 0.005) };
    assert!(are_a_pair(&out, &back));
    let laid = Network::new(&site([out, back]), 0.2);
    assert!(clash(&laid, (1, 20.0), (2, 20.0)) && !clash(&laid, (1, 20.0), (2, 17.0)));
    let line = laid.0.layout().line(RouteId(1)).unwrap().1;
    assert!(
        geometry::Segment::new(line[0].position(), line[80].position())
            .distance(line[40].position())
            < 0.2
    );
}

#[test]
fn a_return_by_another_way_is_no_pair() {
    let out = route(1, "a", "b", &[[0.0, 0.0], [8.0, 0.0], [8.0, 8.0]], 0.0);
    assert!(!are_a_pair(&out, &route(2, "b", "a", &[[8.0, 8.0], [0.0, 8.0], [0.0, 0.0]], 0.0)));
}

#[test]
fn the_margin_grows_with_the_way_between_two_stretches_and_not_from_the_origin() {
    let hairpin = route(1, "a", "b", &[[0.0, 0.0], [50.0, 0.0], [50.0, 2.0], [0.0, 2.0]], 0.0);
    let laid = Network::new(&site([hairpin]), 0.2);
    assert!(!clash(&laid, (1, 48.0), (1, 54.0)) && clash(&laid, (1, 20.0), (1, 82.0)));
}

#[test]
fn routes_at_an_unknown_angle_exclude_each_other_near_their_place_until_it_is_known() {
    let mut site = site([
        route(1, "hub", "a", &[[0.0, 0.0], [9.0, 0.0]], 0.0),
        route(2, "hub", "b", &[[0.0, 0.0], [0.0, 9.0]], 0.0),
    ]);
    let loose = Network::new(&site, 0.2);
    assert!(clash(&loose, (1, 3.0), (2, 3.0)) && loose.0.layout().loose_places().count() == 1);
    site.meetings.push(Tie {
        ends: [on(1, 0.0), on(2, 0.0)],
        first_from_second: Some(Pose::new(0.0, 0.0, 1.57)),
    });
    let tied = Network::new(&site, 0.2);
    assert!(!clash(&tied, (1, 3.0), (2, 3.0)) && clash(&tied, (1, 0.5), (2, 0.5)));
    assert_eq!(tied.0.layout().loose_places().count(), 0);
}

#[test]
fn a_tie_that_would_put_a_place_in_two_spots_is_not_allowed() {
    let twins = [(1, "s", -3.0), (2, "n", 3.0)]
        .map(|(id, to, y)| route(id, "hall", to, &[[0.0, 0.0], [0.0, y], [16.0, y]], 0.0));
    let frame = twins[0].shape.pose(6.0) * twins[1].shape.pose(6.0).inverse();
    let layout = Layout::new(&site(twins));
    assert!(
        !layout.allows(&Tie { ends: [on(1, 6.0), on(2, 6.0)], first_from_second: Some(frame) })
    );
    assert!(
        layout.allows(&Tie {
            ends: [on(1, 1.0), on(2, 1.0)],
            first_from_second: Some(Pose::default())
        })
    );
}

#[test]
fn a_junction_gives_a_way_that_nobody_taught_and_zones_take_in_both_routes() {
    let line = [[0.0, 0.0], [10.0, 0.0]];
    let mut site = site([route(1, "a", "b", &line, 0.0), route(2, "c", "d", &line, 0.0)]);
    let a_to_d = |site: &Site| {
        let (network, roadmap) = Network::new(site, 0.2);
        let [a, d] = ["a", "d"].map(|name| network.place(&name.parse().unwrap()).unwrap());
        Traffic::new(roadmap).time_alone(Vehicle::round(0.2), a, d)
    };
    assert_eq!(a_to_d(&site), None);
    let tie = Tie { ends: [on(1, 2.0), on(2, 2.0)], first_from_second: Some(Pose::default()) };
    site.junctions.insert(1, Junction { ties: vec![tie] });
    let quick = a_to_d(&site).unwrap();

    let area = Area::Along(Stretch { route: RouteId(1), from_m: 4.0, to_m: 8.0 });
    site.zones.insert("slow".parse().unwrap(), Zone { rule: Rule::Slow(0.25), area: area.clone() });
    assert!(a_to_d(&site).unwrap() > quick + 8000);
    assert!(!clash(&Network::new(&site, 0.2), (1, 4.0), (2, 8.0)));
    site.zones.insert("lift".parse().unwrap(), Zone { rule: Rule::OneRobot, area });
    assert!(clash(&Network::new(&site, 0.2), (1, 4.0), (2, 8.0)));
}

/// Along y = `y_m` of the map, from one x to another.
fn drawn(id: u64, places: [&str; 2], [from_m, to_m]: [f64; 2], y_m: f64) -> Route {
    let pose = |step: u32| Pose::new(from_m + (to_m - from_m) * f64::from(step) / 40.0, y_m, 0.0);
    let shape = Shape::drawn(&Vec::from_iter((0..=40).map(pose)), 1.0);
    Route::new(
        RouteId(id),
        format!("drawn-{id}").parse().unwrap(),
        places.map(|it| it.parse().unwrap()),
        shape,
    )
}

#[test]
fn routes_on_the_map_share_its_frame_and_keep_robots_apart_with_no_tie_between_them() {
    let mut site = Site::default();
    let routes = [
        drawn(1, ["a", "b"], [5.0, 25.0], 7.0),
        drawn(2, ["c", "d"], [20.0, 40.0], 7.1),
        drawn(3, ["e", "f"], [5.0, 25.0], 9.0),
    ];
    routes.iter().for_each(|route| site.set_route(route.clone()));
    let (network, roadmap) = Network::new(&site, 0.3);
    let node = |route: usize, along_m| network.node(&Spot::On(routes[route].at(along_m))).unwrap();
    let (frame, pose) = network.layout().locate(&Spot::On(routes[1].at(10.0))).unwrap();
    assert!(
        Some(frame) == network.layout().map_frame(model::main_floor())
            && pose.distance(Pose::new(30.0, 7.1, 0.0)) < 0.01
    );
    let near = Vec::from_iter(roadmap.near(node(0, 18.0), 0.6).map(|near| near.cell));
    assert!(
        near.contains(&roadmap.cell(node(1, 3.0))) && !near.contains(&roadmap.cell(node(2, 18.0)))
    );

    let [shared] = &crate::pins::junctions(&site, &routes[1])[..] else {
        panic!("not one junction")
    };
    assert!((shared.ties[0].ends[1].along_m - 15.0).abs() < 0.01);
    let traffic = Traffic::new(roadmap);
    let time = |has_laser| {
        traffic.time_alone(
            Vehicle {
                lacks: Network::lacks(|it| it == model::Guidance::Views || has_laser),
                ..Vehicle::POINT
            },
            node(0, 0.0),
            node(0, 20.0),
        )
    };
    assert!(time(true).is_some() && time(false).is_none());
}

#[test]
fn nodes_and_edges_keep_their_ids_through_edits() {
    let mut site =
        site([drawn(5, ["m", "n"], [0.0, 10.0], 0.0), drawn(7, ["o", "p"], [0.0, 10.0], 5.0)]);
    let (old, _) = Network::new(&site, 0.3);
    site.set_route(drawn(1, ["a", "b"], [0.0, 10.0], 9.0));
    site.remove_route(RouteId(5));
    let (new, roadmap) = old.revise(&site, Edit::Routes, &[], &Sizes::round(0.3));
    let ids = |network: &Network| {
        let spots = [Spot::At("p".parse().unwrap()), Spot::On(on(7, 4.0))];
        (spots.map(|spot| network.node(&spot).unwrap()), network.entrances(RouteId(7)).to_vec())
    };
    assert_eq!(ids(&new), ids(&old));
    assert!(!roadmap.has_node(old.node(&Spot::On(on(5, 4.0))).unwrap()));
    assert!(!roadmap.has_edge(old.entrances(RouteId(5))[0]));
}

/// Routes that each come down onto one corridor, run along it, and leave it again.
fn busy_corridor(count: u64) -> Site {
    let mut site = Site::default();
    for number in 0..count {
        // Neither the ids nor the ends are in the order of drawing.
        let (enter_m, leave_m) =
            ((number * 7 % 10) as f64 * 2.0, 24.0 + (number * 3 % 10) as f64 * 2.0);
        let side_m = 2.0 + 0.013 * number as f64;
        let corners = [[enter_m, side_m], [enter_m, 0.0], [leave_m, 0.0], [leave_m, -side_m]]
            .map(Point::from);
        let side =
            |&[a, b]: &[Point; 2]| [a, b].map(|at| Pose::new(at.x, at.y, (b - a).to_angle()));
        let shape = Shape::drawn(&Vec::from_iter(corners.array_windows().flat_map(side)), 1.0);
        let [name, from, to] =
            ["r", "from", "to"].map(|it| format!("{it}-{number}").parse().unwrap());
        let route = Route::new(RouteId(number * 37 % 101), name, [from, to], shape);
        for junction in crate::pins::junctions(&site, &route) {
            site.junctions.insert(site.junctions.len() as u64 + 1, junction);
        }
        site.set_route(route);
    }
    site
}

#[test]
fn routes_along_one_corridor_share_its_cells_and_reach_each_other_by_few_junctions() {
    let site = busy_corridor(100);
    assert!(site.junctions.len() < 10 * site.routes.len(), "{}", site.junctions.len());
    let (network, roadmap) = Network::new(&site, 0.3);
    let middles = site
        .routes
        .values()
        .map(|route| network.node(&Spot::On(route.at(route.shape.length_m / 2.0))).unwrap());
    assert!(middles.map(|node| roadmap.near(node, 3.0).count()).all(|neighbours| neighbours < 100));
    let traffic = Traffic::new(roadmap);
    for (from, to) in
        site.routes.values().flat_map(|a| site.routes.values().map(move |b| (&a.from, &b.to)))
    {
        let [start, goal] = [from, to].map(|place| network.place(place).unwrap());
        assert!(traffic.time_alone(Vehicle::POINT, start, goal).is_some(), "{from} to {to}");
    }
}

#[test]
fn taught_routes_that_are_tied_along_a_corridor_share_its_cells() {
    let taught = |id: u64| route(id, "a", &format!("b{id}"), &[[0.0, 0.0], [20.0, 0.0]], 0.0);
    let mut site = site((1..=30).map(taught));
    for id in 2..=30 {
        let tie = |step: u32| Tie {
            ends: [id, 1].map(|route| on(route, 0.5 * f64::from(step))),
            first_from_second: Some(Pose::default()),
        };
        site.junctions.insert(id, Junction { ties: (0..=40).map(tie).collect() });
    }
    let laid = Network::new(&site, 0.2);
    let cell = |route| laid.1.cell(laid.0.node(&Spot::On(on(route, 10.0))).unwrap());
    let cells = std::collections::BTreeSet::from_iter((1..=30).map(cell));
    assert!(cells.len() <= 4, "{cells:?}");
    assert!(clash(&laid, (7, 10.0), (23, 10.5)) && !clash(&laid, (7, 10.0), (23, 12.0)));
}
