//! `cicerone demo`.

use crate::harness::{self, Service, eventually};

#[test]
fn the_demo_teaches_the_office_runs_missions_and_carries_on_after_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        Service::start(harness::cicerone(
            folder.path(),
            "demo --listen 127.0.0.1:0 --data site --robots 2 --speed 100",
        ))
    };
    let ask = |demo: &Service, words: &str| {
        let token = std::fs::read_to_string(folder.path().join("site/admin.token")).unwrap();
        let mut command = harness::cicerone(folder.path(), words);
        harness::json(
            command
                .env("CICERONE_SERVER", format!("http://{}", demo.address))
                .env("CICERONE_TOKEN", token),
        )
    };

    let mut demo = start();
    let routes = ask(&demo, "route list");
    assert_eq!(routes.as_array().unwrap().len(), 23);
    eventually("the first mission to start", || {
        (ask(&demo, "mission list")[0]["state"] == "running").then_some(())
    });
    demo.kill();

    let mut demo = start();
    assert_eq!(ask(&demo, "route list"), routes);
    eventually("the samples to end", || {
        let missions = ask(&demo, "mission list");
        missions.as_array().unwrap().iter().all(|it| it["ended_ms"].is_u64()).then_some(())
    });
    // The other robot stands there, and has to make way.
    assert_eq!(ask(&demo, "mission go office --robot robot-1 --wait")["state"], "succeeded");
    let missions = ask(&demo, "mission list");
    let states: Vec<_> =
        missions.as_array().unwrap().iter().map(|mission| &mission["state"]).collect();
    assert_eq!(states, ["succeeded"; 6]);
    assert!(ask(&demo, "robot list")[1]["place"].as_str().unwrap().starts_with("bay-"));
    demo.stop();
}
