//! One network from many routes, through the services; and the planner and the coordinator under load.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{self, Service};

#[test]
fn routes_that_share_a_corridor_are_joined_and_an_operator_has_the_last_word() {
    let folder = tempfile::tempdir().unwrap();
    let world = fs::read_to_string(
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/worlds/crossing.toml"),
    )
    .unwrap();
    let world = world
        .replace("\"a\", at", "\"a\", kind = 'parking', at")
        .replace("at = [16, 3]", "kind = 'charger', at = [16, 3], facing_deg = -90");
    fs::write(folder.path().join("world.toml"), world).unwrap();
    let demo = "demo --listen 127.0.0.1:0 --data cicerone-data --world world.toml --robots 1 --speed 50 --idle";
    let start = || Service::start(harness::cicerone(folder.path(), demo));
    let demo = std::cell::RefCell::new(start());
    let command = |words: &str| {
        harness::cicerone(folder.path(), &format!("{words} --server {}", demo.borrow().address))
    };
    let ask = |words: &str| harness::json(&mut command(words));

    let found = ask("junction list");
    assert_eq!((found.as_array().unwrap().len(), &found[0]["source"]), (1, &json!("views")));
    assert_eq!(ask("junction delete 1")["deleted"], 1);
    assert_eq!(
        harness::error(&mut command("mission go d")),
        "no taught route leads to \"d\" from where any robot is"
    );
    assert!(
        harness::error(&mut command("junction add a-to-b 99 c-to-d 1"))
            .ends_with("so it has no spot at 99 m")
    );
    ask(&format!("junction add c-to-d {} a-to-b {}", found[0]["from_m"], found[0]["other_from_m"]));

    ask("zone set ramp --slow 0.3 --route c-to-d --from 6 --to 8");
    ask("zone set lobby --one-robot --place b --radius 2");
    assert!(
        harness::error(&mut command("zone set z --slow 0 --route c-to-d"))
            .contains("from 0.05 to 2 m/s")
    );
    assert_eq!(ask("zone delete lobby")["deleted"], "lobby");
    assert_eq!(ask("zone list")[0]["max_speed"], 0.3);
    ask("route map site.svg");
    assert!(fs::read_to_string(folder.path().join("site.svg")).unwrap().contains("junction"));

    ask("route close c-to-d");
    // The idle robot has had time to set off for the charger at "d". A new start puts it back at "a".
    demo.borrow_mut().stop();
    demo.replace(start());
    assert_eq!(
        ask("mission go d")["reason"],
        "waiting for the closed route \"c-to-d\" to be opened"
    );
    ask("route open c-to-d");
    assert_eq!(ask("mission watch 1")["state"], "succeeded");
    assert!(harness::error(&mut command("route delete nowhere")).starts_with("there is no route"));
}

#[test]
fn a_coordinator_gives_missions_to_a_crowd_of_agents() {
    let output = harness::cicerone(Path::new("."), "evaluate load --robots 12 --past 5000")
        .output()
        .unwrap();
    let figures = String::from_utf8_lossy(&output.stdout);
    let has = |words: &str| figures.lines().any(|it| it.split_whitespace().eq(words.split(' ')));
    assert!(has("missions 11") && has("past_missions_read 5000"), "{output:?}");
}

/// Checks that the paths for some tasks on a grid are legal, and returns their cost over the least.
fn detour(grid: &Path, tasks: &Path, robots: usize) -> f64 {
    let answer = harness::json(
        harness::cicerone(Path::new("."), &format!("replay traffic --robots {robots}"))
            .args([grid, tasks]),
    );
    let paths: Vec<Vec<[i32; 2]>> = serde_json::from_value(answer["paths"].clone()).expect("paths");
    let at = |robot: usize, time: usize| paths[robot][time.min(paths[robot].len() - 1)];
    for time in 0..paths.iter().map(Vec::len).max().unwrap_or(0) {
        for robot in 0..robots {
            let ([x, y], [next_x, next_y]) = (at(robot, time), at(robot, time + 1));
            assert!(
                (x - next_x).abs() + (y - next_y).abs() <= 1
                    && (0..robot).all(|other| at(other, time) != [x, y])
            );
            let ahead = |follower: &usize| {
                (0..robots)
                    .find(|other| other != follower && at(*other, time) == at(*follower, time + 1))
            };
            assert!(
                !std::iter::successors(ahead(&robot), ahead)
                    .take(robots)
                    .any(|other| other == robot),
                "a ring at {time}"
            );
        }
    }
    let figure = |name: &str| Value::as_f64(&answer[name]).expect("a number");
    figure("steps") / figure("steps_if_alone")
}

#[test]
fn robots_on_a_grid_pass_each_other_by_its_one_bay() {
    let folder = tempfile::tempdir().unwrap();
    let [grid, tasks] = ["g.map", "t.scen"].map(|file| folder.path().join(file));
    fs::write(&grid, "type octile\nheight 2\nwidth 6\nmap\n......\n@.@@@@\n").unwrap();
    fs::write(&tasks, "version 1\n0 g 6 2 0 0 5 0 5\n0 g 6 2 5 0 0 0 5\n").unwrap();
    assert_eq!(detour(&grid, &tasks, 2), 1.4);
}

#[test]
fn a_robot_on_a_grid_gets_its_goals_in_turn_and_at_most_one_a_step() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("g.map", "type octile\nheight 1\nwidth 3\nmap\n...\n"),
        ("s.agents", "2\n0\n1\n"),
        ("g.tasks", "3\n2\n2\n1\n"),
    ];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let call = "replay lifelong g.map s.agents g.tasks --robots 1 --steps 5";
    let answer = harness::json(&mut harness::cicerone(folder.path(), call));
    assert_eq!(
        answer["paths"],
        serde_json::json!([[[0, 0], [1, 0], [2, 0], [2, 0], [1, 0], [2, 0]]])
    );
    assert_eq!(answer["goals"], 4);
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn a_sortation_centre_keeps_up_with_guided_priority_inheritance() {
    let call =
        "replay lifelong sortation.map sortation.agents sortation.tasks --robots 600 --steps 200";
    let answer = harness::json(&mut harness::cicerone(
        &harness::public_data().join("traffic/lifelong"),
        call,
    ));
    assert!(answer["goals_a_step"].as_f64().unwrap() >= 12.0, "{}", answer["goals_a_step"]);
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn the_moving_ai_crowds_are_planned_close_to_their_bound() {
    let data = harness::public_data().join("traffic");
    let (warehouse, rooms) = ("warehouse-10-20-10-2-1", "room-32-32-4");
    for (grid, robots, most) in
        [(warehouse, 200, 1.05), (warehouse, 800, 1.8), (rooms, 60, 1.2), (rooms, 300, 3.55)]
    {
        assert!(
            detour(
                &data.join(format!("{grid}.map")),
                &data.join(format!("{grid}-random-1.scen")),
                robots
            ) <= most
        );
    }
}
