//! The scenarios under `tests/scenarios`, in lock-step.

use std::path::Path;
use std::process::Command;

use crate::harness;

fn sim(words: &str) -> Command {
    harness::cicerone(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scenarios"),
        &format!("sim {words}"),
    )
}

fn passes(scenario: &str, seeds: u32) {
    assert_eq!(
        harness::json(&mut sim(&format!("sweep {scenario}.toml --seeds {seeds}")))["passed"],
        seeds
    );
}

#[test]
fn an_unlike_robot_ends_at_the_goal() {
    passes("unlike-robot", 20);
}

#[test]
fn with_a_frozen_camera_the_robot_says_that_it_is_lost() {
    passes("frozen-camera", 20);
}

#[test]
fn the_same_seed_gives_the_same_run() {
    let run = |seed: u32| harness::json(&mut sim(&format!("run unlike-robot.toml --seed {seed}")));
    let first = run(1);
    assert_eq!(run(1), first);
    assert_ne!(run(2), first);
}

#[test]
fn a_run_that_falls_short_fails_and_is_still_plotted() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = "teach = [['garage', 'hall']]\nrobots = [{ name = 'r', place = 'garage' }]\n\
                    missions = [{ go = 'hall' }]\nexpect = { max_driven_m = 1 }";
    std::fs::write(folder.path().join("short.toml"), scenario).unwrap();
    let error = harness::error(&mut harness::cicerone(
        folder.path(),
        "sim run short.toml --plot paths.svg",
    ));
    assert!(error.starts_with("the run fell short: driven_m is 3."), "{error}");
    assert!(std::fs::read_to_string(folder.path().join("paths.svg")).unwrap().contains("driven"));
}
