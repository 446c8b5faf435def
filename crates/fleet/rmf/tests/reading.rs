//! What becomes of the things in a building file, and of its mistakes.

use std::f64::consts::FRAC_PI_2;

use cicerone_rmf::Import;
use geometry::{Occupancy, Point};
use layout::Mistake;
use layout::{Area, Network, Route, Rule, Site};
use model::{Name, PlaceKind, RouteId};

const ANNEX: &str = include_str!("../../../../tests/worlds/annex.building.yaml");

fn read(text: &str) -> Result<Import, Mistake> {
    cicerone_rmf::read(text, None, RouteId(u64::MAX - 3))
}

fn annex() -> Import {
    read(ANNEX).expect("a building")
}

/// One level in metres. Each lane is two-way, and has its two vertices and its graph.
fn level(vertices: &str, lanes: &[[u32; 3]], more: &str) -> Import {
    let lane = |[a, b, graph]: &[u32; 3]| {
        format!("[{a}, {b}, {{bidirectional: [4, true], graph_idx: [2, {graph}]}}]")
    };
    let lanes = Vec::from_iter(lanes.iter().map(lane)).join(", ");
    let level = format!("{{vertices: [{vertices}], lanes: [{lanes}], {more}}}");
    read(&format!("{{coordinate_system: cartesian_meters, levels: {{L: {level}}}}}"))
        .expect("a building")
}

fn name(text: &str) -> Name {
    text.parse().expect("a name")
}

fn route<'a>(site: &'a Site, text: &str) -> &'a Route {
    site.route(&name(text)).expect(text)
}

fn has(sentences: &[String], part: &str) -> bool {
    sentences.iter().any(|sentence| sentence.contains(part))
}

#[test]
fn levels_lie_above_each_other_in_metres() {
    let Import { site, levels, .. } = annex();
    for place in ["stores", "ward"] {
        assert!(site.pins[&name(place)].position().distance(Point::new(2.4, -4.0)) < 1e-9);
    }
    assert!((levels[1].figures.metres_per_px - 0.04).abs() < 1e-9);
    assert_eq!(site.building.elevation_m(site.building.floor_of(&name("ward"))), 4.0);
    let pins = &levels[1].drawing.as_ref().unwrap().pins;
    assert!(pins.len() > 2 && pins[&name("ward")].distance(Point::new(70.0, 100.0)) < 1e-6);
}

#[test]
fn a_turned_drawing_is_turned_back() {
    let text = "levels:
      a: {vertices: [[0, 0], [10, 0]], measurements: [[0, 1, {distance: [3, 1]}]], fiducials: [[0, 0, 1], [10, 0, 2]]}
      b: {vertices: [[5, 45, 0, far], [5, 5]], lanes: [[0, 1]], fiducials: [[5, 5, 1], [5, 25, 2]]}";
    let far = read(text).unwrap().site.pins[&name("far")];
    assert!(far.position().distance(Point::new(2.0, 0.0)) < 1e-9, "{far:?}");
}

#[test]
fn lanes_become_pairs_one_way_routes_and_zones() {
    let Import { site, notes, .. } = annex();
    let (out, back) = (route(&site, "stores-to-ground#9"), route(&site, "ground#9-to-stores"));
    assert_eq!(site.pair_of(out), Some(back));
    assert!(site.pair_of(route(&site, "upper#10-to-office")).is_none());
    assert!(site.route(&name("office-to-upper#10")).is_none());
    let slow = &site.zones[&name("limit-0.3")];
    let area = Area::Group { routes: [out.id, back.id].into(), places: [].into() };
    assert_eq!((slow.rule, &slow.area), (Rule::Slow(0.3), &area));
    let mutex = &site.zones[&name("ward-door")];
    assert!(
        matches!(&mutex.area, Area::Group { routes, places } if routes.len() == 2 && places.len() == 1)
    );
    assert_eq!(mutex.rule, Rule::OneRobot);
    assert!((out.shape.room_m.unwrap() - 0.52).abs() < 1e-9, "the door is 1.2 m wide");
    assert_eq!(site.building.floor_of(&name("bay-2")), &name("upper"));
    assert!(has(&notes, "levels.upper.vertices[13] is now \"bay-2\""));
    assert!(!has(&notes, "no way leads"), "{notes:?}");
}

#[test]
fn a_robot_backs_out_of_a_charger() {
    let site = annex().site;
    let dock = site.pins[&name("dock")];
    assert_eq!(site.places[&name("dock")], PlaceKind::Charger);
    assert!((dock.yaw + FRAC_PI_2).abs() < 1e-9);
    let out = &route(&site, "dock-to-ground#9").shape;
    assert!(dock.to(out.on_map(0.6).unwrap()).distance(geometry::Pose::new(-0.6, 0.0, 0.0)) < 1e-9);
    assert!(dock.to(out.on_map(0.6).unwrap()).yaw.abs() < 1e-9);
    assert!((out.on_map(1.5).unwrap().yaw - FRAC_PI_2).abs() < 1e-9);
}

#[test]
fn doors_and_the_lift_are_on_the_network_and_open_on_the_map() {
    let Import { site, levels, .. } = annex();
    let swings_m =
        Vec::from_iter(site.building.doors.values().map(|it| (it.swing_m * 10.0).round()));
    assert_eq!(swings_m, [0.0, 12.0]);
    let (network, _) = Network::new(&site, 0.2);
    assert!(site.building.doors.values().all(|door| network.layout().crossings(door).len() == 2));
    let lift = &site.building.lifts[&name("lift")];
    assert_eq!(lift.landings[&name("upper")].car, name("lift@upper"));
    assert!((lift.sill_m - 1.05).abs() < 1e-3);

    let map = levels[0].map().unwrap();
    let is_walled = |x: f64, y: f64| {
        [-0.03, 0.0, 0.03].iter().any(|off| map.at(Point::new(x + off, y)) == Occupancy::Occupied)
    };
    assert_eq!(
        [(4.0, -2.0), (4.0, -4.0), (10.8, -3.2), (10.8, -4.0)].map(|(x, y)| is_walled(x, y)),
        [true, false, true, false]
    );
    assert_eq!(map.at(Point::new(0.5, -4.0)), Occupancy::Unknown);
}

#[test]
fn a_door_that_nothing_drives_needs_a_person_or_is_scenery() {
    let doors = "doors: [[2, 3, {name: [1, a], plugin: [1, none]}], [3, 4, {name: [1, b], plugin: [1, none]}]]";
    let Import { site, levels, left_out, .. } =
        level("[0, 0, 0, x], [4, 0, 0, y], [2, -1], [2, 1], [2, 2]", &[[0, 1, 0]], doors);
    assert_eq!(Vec::from_iter(site.building.doors.values().map(|door| door.is_manual)), [true]);
    assert_eq!(levels[0].walls.len(), 1);
    assert!(has(&left_out, "doors that no lane crosses: b"));
}

#[test]
fn one_graph_leaves_out_the_others() {
    let Import { site, left_out, .. } = cicerone_rmf::read(ANNEX, Some(1), RouteId(1)).unwrap();
    assert_eq!((site.places.len(), site.routes.len(), site.building.lifts.len()), (2, 2, 0));
    assert!(has(&left_out, "lanes of other graphs: 10") && has(&left_out, "two levels: lift"));
    assert!(
        cicerone_rmf::read(ANNEX, Some(7), RouteId(1))
            .unwrap_err()
            .cause
            .ends_with("graphs are 0, 1")
    );
}

#[test]
fn graphs_are_joined_where_they_cross_touch_or_come_near() {
    let is_joined = |ends: &str, more: &str| {
        let vertices = format!("[0, 0, 0, a], [10, 0, 0, b], {ends}, [-1, 1], [11, 1]");
        !has(&level(&vertices, &[[0, 1, 0], [2, 3, 1]], more).notes, "no way leads")
    };
    for first in ["5, -4", "5, 0.1", "0.1, 0.1", "0, 0", "5, 2"] {
        assert!(is_joined(&format!("[{first}], [5, 6, 0, c]"), ""), "{first}");
    }
    assert!(!is_joined("[5, 4], [5, 6, 0, c]", ""));
    assert!(!is_joined("[5, 2], [5, 6, 0, c]", "walls: [[4, 5]]"));
}

#[test]
fn plain_vertices_are_driven_through_and_a_ring_is_cut_in_two() {
    let square = |first: &str| {
        let vertices = format!("[0, 0, 0, '{first}'], [4, 0], [4, 4], [0, 4]");
        level(&vertices, &[[0, 1, 0], [1, 2, 0], [2, 3, 0], [3, 0, 0], [1, 0, 1]], "").site
    };
    for site in [square("a"), square("")] {
        assert_eq!((site.places.len(), site.routes.len()), (2, 4));
        assert!(site.routes.values().all(|route| (route.shape.length_m - 8.0).abs() < 1e-9));
    }
}

#[test]
fn a_lane_through_a_wall_makes_a_gap() {
    let Import { levels, notes, .. } =
        level("[0, 0, 0, a], [4, 0, 0, b], [2, -3], [2, 3]", &[[0, 1, 0]], "walls: [[2, 3]]");
    assert!(levels[0].walls.len() == 2 && has(&notes, "runs through a wall at 2.0, 0.0"));
}

#[test]
fn a_mark_and_line_ends_make_no_difference() {
    let saved = format!("\u{feff}{}", ANNEX.replace('\n', "\r\n"));
    assert_eq!(read(&saved).unwrap().site, annex().site);
}

#[test]
fn a_mistake_is_reported_with_its_place() {
    let cases = [
        ("[13, 14, {", "[13, 15, {", "levels.ground.lanes[4]"),
        ("[13, 14, {", "[-1, 14, {", "levels.ground.lanes[4][0]"),
        ("[120, 200, 0", "[.nan, 200, 0", "levels.ground.vertices[8][0]"),
        ("[120, 200, 0", "[1e300, 200, 0", "levels.ground.vertices[8]"),
        ("[3, 0.3]", "0.3", "levels.ground.lanes[0][2].speed_limit"),
        ("[0, 1, {distance", "[0, 0, {distance", "levels.ground.measurements[0]"),
        ("[335, 175, south-east]", "[335, 175, other]", "levels.upper.measurements"),
        ("upper: [front]", "upper: [back]", "lifts.lift.level_doors.upper[0]"),
        ("floor_name: ground", "floor_name: cellar", "lifts.lift.reference_floor_name"),
        ("name: annex", "coordinate_system: wgs84", "coordinate_system"),
        ("name: annex", "name: annex: again", "line 3"),
    ];
    for (right, wrong, place) in cases {
        assert_eq!(read(&ANNEX.replacen(right, wrong, 1)).unwrap_err().place, place);
    }
    assert_eq!(read("").unwrap_err().place, "levels");
}

#[test]
fn bombs_are_refused() {
    let wide = format!("a: &a [{}]\nb: [{}]", "0,".repeat(5000), "*a,".repeat(5000));
    assert!(read(&wide).unwrap_err().cause.contains("aliases repeat too much"));
    assert!(read(&"[".repeat(1_000_000)).unwrap_err().cause.contains("brackets"));
    assert!(read(&format!("{}x", "- ".repeat(10_000))).is_err());
    assert!(read("a: &a [*a]").is_err());
}

#[test]
fn no_change_of_one_number_causes_a_panic() {
    let bytes = ANNEX.as_bytes();
    let starts =
        (1..bytes.len()).filter(|at| bytes[*at].is_ascii_digit() && b" [".contains(&bytes[at - 1]));
    let mut accepted = 0;
    for start in starts {
        let end =
            start + ANNEX[start..].find(|it: char| !it.is_ascii_digit() && it != '.').unwrap();
        for number in ["0", "9", "200", "-1e308", "1e-300"] {
            if let Ok(import) = read(&format!("{}{number}{}", &ANNEX[..start], &ANNEX[end..])) {
                let mut routes = import.site.routes.values();
                assert!(routes.all(|it| it.shape.length_m > 0.0 && it.shape.length_m.is_finite()));
                accepted += 1;
            }
        }
    }
    assert!(accepted > 500);
}
