//! Open-RMF building files: `site import`, and fleets in such buildings.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{self, Service};

fn annex() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/worlds/annex.building.yaml")
}

/// A coordinator with an empty site.
struct Site {
    coordinator: Service,
    _memory: Service,
    folder: TempDir,
}

impl Site {
    fn start() -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let start = |words: &str| Service::start(harness::cicerone(folder.path(), words));
        let memory = start("memory-server --listen 127.0.0.1:0");
        let coordinator =
            start(&format!("coordinator --listen 127.0.0.1:0 --memory {}", memory.address));
        Self { coordinator, _memory: memory, folder }
    }

    fn command(&self, words: &str) -> Command {
        let mut command = harness::cicerone(self.folder.path(), words);
        command.env("CICERONE_SERVER", &self.coordinator.address);
        command
    }

    fn ask(&self, words: &str) -> Value {
        harness::json(&mut self.command(words))
    }
}

fn named<'a>(list: &'a Value, name: &str) -> &'a Value {
    list.as_array().and_then(|all| all.iter().find(|it| it["name"] == name)).expect(name)
}

#[test]
fn an_import_is_whole_or_changes_nothing() {
    let site = Site::start();
    let answer = harness::json(site.command("site import").arg(annex()));
    assert_eq!(named(&answer["floors"], "upper")["has_map"], true);
    assert_eq!(answer["left_out"].as_array().unwrap().len(), 1, "{answer}");
    let (places, routes) = (site.ask("place list"), site.ask("route list"));
    assert_eq!(named(&places, "ward")["floor"], "upper");
    assert_eq!(named(&places, "dock")["kind"], "charger");
    assert_eq!(site.ask("lift list")[0]["name"], "lift");

    assert!(harness::error(site.command("site import").arg(annex())).contains("already"));
    let text = std::fs::read_to_string(annex()).unwrap();
    let file = site.folder.path().join("edited.building.yaml");
    std::fs::write(&file, text.replace("[10, 13, {", "[10, 99, {")).unwrap();
    let error = harness::error(site.command("site import --replace").arg(&file));
    assert!(error.contains("levels.upper.lanes[5]: there is no vertex 99"), "{error}");
    assert_eq!((site.ask("place list"), site.ask("route list")), (places, routes));

    std::fs::write(&file, text.replace("0, office]", "0, study]")).unwrap();
    let answer = harness::json(site.command("site import --replace").arg(&file));
    assert!(answer["left_out"].to_string().contains("the drawing of upper: cannot read"));
    let places = site.ask("place list").to_string();
    assert!(places.contains("study") && !places.contains("office"));
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn open_rmfs_own_buildings_come_out_as_its_reader_has_them() {
    const KEYS: [&str; 6] =
        ["metres_per_px", "lanes", "length_m", "named_vertices", "doors", "crossed_doors"];
    // Each level with those figures, and one of its places with its x and y.
    let levels = [
        ("office", "L1", [0.008465, 30.0, 68.6, 14.0, 3.0, 2.0], "presupplies", [7.03, -2.11]),
        ("hotel", "L1", [0.055680, 58.0, 197.0, 11.0, 5.0, 4.0], "lobby", [19.49, -29.55]),
        ("hotel", "L2", [0.056199, 32.0, 127.8, 3.0, 7.0, 1.0], "L2_master_suite", [4.49, -36.53]),
        ("hotel", "L3", [0.056199, 32.0, 127.6, 3.0, 7.0, 1.0], "L3_room1", [14.18, -8.29]),
        (
            "clinic",
            "L1",
            [0.026922, 91.0, 396.0, 18.0, 76.0, 9.0],
            "L1_left_treatment_1",
            [10.10, -13.61],
        ),
        (
            "clinic",
            "L2",
            [0.026922, 78.0, 447.4, 12.0, 56.0, 4.0],
            "L2_north_counter",
            [30.08, -8.14],
        ),
    ];
    let site = Site::start();
    for levels in levels.chunk_by(|a, b| a.0 == b.0) {
        let building = levels[0].0;
        let file = format!("buildings/{building}/{building}.building.yaml");
        let answer = harness::json(
            site.command("site import --replace").arg(harness::public_data().join(file)),
        );
        assert_eq!(answer["lifts"].as_array().unwrap().len(), if levels.len() > 1 { 2 } else { 0 });
        let words = answer.to_string();
        assert!(!words.contains("no way leads") && !words.contains("the drawing of"), "{answer}");
        let places = site.ask("place list");
        for (_, level, figures, place, at) in levels {
            let (floor, place) = (named(&answer["floors"], level), named(&places, place));
            let found = KEYS.iter().map(|key| &floor[key]).chain([&place["x"], &place["y"]]);
            for (found, right) in found.zip(figures.iter().chain(at)) {
                let share = found.as_f64().unwrap() / right;
                assert!((share - 1.0).abs() < 0.01, "{building} {level}: {found} is not {right}");
            }
        }
    }
}

fn simulate(words: &str) -> Value {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scenarios");
    harness::json(&mut harness::cicerone(&folder, &format!("sim run {words}")))
}

#[test]
fn laser_robots_deliver_across_the_floors_of_an_imported_building() {
    let figures = simulate("imported.toml --robots 2 --missions 4");
    assert_eq!(figures["missions_succeeded"], 4);
    assert!(figures["rides"].as_u64() >= Some(4));
}

#[test]
fn a_robot_that_is_slow_to_change_maps_has_the_doors_held_and_moves_only_once_placed() {
    assert_eq!(simulate("slow-map.toml")["wrong_map_m"], 0.0);
}

#[test]
fn the_demo_runs_in_an_imported_building_and_carries_on_after_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        let words = "demo --listen 127.0.0.1:0 --data site --robots 2 --speed 25 --idle --building";
        let mut command = harness::cicerone(folder.path(), words);
        command.arg(annex());
        Service::start(command)
    };
    let ask = |demo: &Service, words: &str| {
        let mut command = harness::cicerone(folder.path(), words);
        command
            .env("CICERONE_SERVER", &demo.address)
            .env("CICERONE_TOKEN_FILE", "site/admin.token");
        harness::json(&mut command)
    };
    let mut demo = start();
    let routes = ask(&demo, "route list");
    assert_eq!(ask(&demo, "mission go ward --robot robot-1 --wait")["state"], "succeeded");
    demo.kill();

    let mut demo = start();
    assert_eq!(ask(&demo, "route list"), routes);
    assert_eq!(ask(&demo, "mission go stores --robot robot-2 --wait")["state"], "succeeded");
    demo.stop();
}
