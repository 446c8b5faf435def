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
fn vehicles_and_camera_robots_share_corridors_a_door_and_a_lift_untouched() {
    let figures = harness::json(&mut sim("run vehicles.toml --missions 6"));
    assert!((2..6).contains(&figures["missions_by_vehicles"].as_u64().unwrap()), "{figures}");
}

#[test]
fn a_route_outlasts_its_building_only_if_it_is_renewed_and_warns_before_it_fails() {
    let figures = |words: &str| -> serde_json::Value {
        let output = sim(&format!("run ageing.toml --days 17 --json{words}")).output().unwrap();
        serde_json::from_slice(&output.stdout).unwrap()
    };
    let (renewed, decayed) = (figures(""), figures(" --no-renewal"));
    assert_eq!(renewed["arrived_share"], 1.0);
    assert!(renewed["last_day_mean_sideways_m"].as_f64().unwrap() < 0.05, "{renewed}");
    assert!(renewed["storage_ratio"].as_f64().unwrap() < 4.0, "{renewed}");
    let [alerted, failed] =
        ["first_route_alert_day", "first_failure_day"].map(|it| decayed[it].as_u64().unwrap());
    assert!(alerted < failed, "{decayed}");
}

#[test]
fn the_others_work_on_while_a_robot_is_taught() {
    let figures = harness::json(&mut sim("run lesson.toml --missions 8"));
    assert!(figures["taught_meanwhile_m"].as_f64() > Some(30.0), "{figures}");
}

#[test]
fn each_kind_of_mistake_is_held_back_and_no_sound_route() {
    let worlds = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/worlds");
    let output = harness::cicerone(&worlds, "evaluate mistakes --seeds 5 --world ward.toml")
        .output()
        .unwrap();
    let table = String::from_utf8(output.stdout).unwrap();
    let held_back =
        Vec::from_iter(table.lines().skip(1).filter_map(|row| row.split(' ').next_back()));
    assert_eq!(held_back, ["0", "1", "1", "1", "1", "1"], "{table}");
}

/// A quick subset of each sweep in `scripts/sweeps`.
macro_rules! scenarios {
    ($($test:ident: $file:literal, $seeds:literal;)*) => {$(
        #[test]
        fn $test() {
            passes($file, $seeds);
        }
    )*};
}

scenarios! {
    a_bare_corridor_of_identical_doors_is_followed: "corridor", 2;
    boxes_and_people_are_passed_untouched: "obstacles", 4;
    the_stack_avoider_passes_a_box: "stack-avoider", 2;
    the_neural_avoider_passes_a_box: "neural-avoider", 2;
    a_passer_by_is_waited_for: "passer-by", 1;
    a_route_that_stays_blocked_is_reported_once: "blocked", 1;
    a_kidnapped_robot_finds_itself_and_finishes: "kidnap", 2;
    a_robot_carried_off_every_route_says_that_it_is_lost: "kidnap-untaught", 2;
    a_route_is_completed_without_the_memory_server: "memory-down", 1;
    a_robot_waits_out_a_cut_link_and_goes_on: "network-down", 1;
    dimmed_lights_change_nothing: "lights-dim", 1;
    a_silent_sonar_stops_the_robot_with_the_reason: "silent-sonar", 1;
    a_corner_is_taken_despite_poor_odometry_and_a_false_start: "corner", 2;
    twin_corridors_never_make_a_robot_sure_and_wrong: "twin-corridors", 2;
    a_loop_that_ends_as_it_began_is_driven_whole: "ring", 1;
    a_ring_of_like_sides_never_makes_a_robot_sure_and_wrong: "ring-unplaced", 2;
    a_patrol_notices_an_intruder: "intruder", 2;
    calibration_finds_the_cameras_width_and_yaw: "calibration", 2;
    a_camera_that_is_pitched_off_its_teachers_is_good_enough: "pitch", 2;
    so_is_one_that_leans: "roll", 1;
    so_is_one_on_a_springy_mast: "sway", 1;
    so_is_one_that_is_later_than_it_says: "delay", 1;
    so_is_a_distorting_one_once_it_is_calibrated: "distortion", 1;
    skids_do_not_throw_a_robot_off_its_route: "skids", 2;
    a_knocked_camera_is_reported_and_the_robot_arrives: "knock", 1;
    a_shut_door_blocks_a_robot_and_does_not_lose_it: "shut-door", 1;
    so_does_a_wall_of_boxes: "wall-of-boxes", 1;
    a_last_stretch_that_has_changed_is_crossed_by_odometry: "changed-goal", 1;
    a_robot_docks_charges_and_backs_out: "docking", 3;
    a_blocked_charger_is_given_up_for_another: "blocked-charger", 1;
    a_low_robot_charges_before_the_work_that_waited_for_it: "low-at-start", 1;
    a_robot_goes_a_way_that_nobody_taught: "junction", 2;
    look_alike_corridors_are_not_joined: "look-alikes", 1;
    a_camera_robot_gets_through_doors_and_a_lift_that_fail: "building-faults", 1;
    three_robots_share_the_office: "office", 1;
    a_laser_robot_finds_itself_joins_a_route_survives_a_kidnap_and_docks: "map-kidnap", 2;
    a_camera_robot_and_a_laser_robot_share_pinned_routes: "mixed-fleet", 1;
    a_photos_goal_is_found_by_panning_and_reached_past_obstacles: "photo", 2;
    two_goals_are_reached_in_order: "photo-corridor", 1;
    one_mission_mixes_views_and_photos_and_docks_by_one: "photo-mixed", 1;
    a_goal_that_is_never_seen_fails_the_mission: "photo-absent", 1;
    a_robot_finds_worn_tape_and_follows_it_to_any_crossing: "tape", 2;
    so_does_one_that_walks_sideways: "tape-omni", 1;
    a_low_battery_sends_a_robot_along_the_tape_to_its_charger: "tape-charging", 1;
    ceiling_lights_carry_a_robot_through_a_crowd: "lights-crowd", 1;
    surveyed_lights_guide_a_robot_that_has_no_laser: "lights-survey", 1;
    a_leader_is_followed_past_decoys: "follow", 1;
    a_convoy_shares_its_way_with_other_traffic: "convoy", 1;
    a_person_is_tracked_and_calls_a_robot: "person", 1;
    a_blimp_holds_its_height_in_a_draught_and_stops_short_of_the_wall: "blimp", 5;
    a_blimp_lands_on_low_battery: "blimp-battery", 2;
    a_gondola_lands_without_its_radio: "blimp-radio", 2;
    an_underwater_vehicle_maps_a_dock: "survey", 2;
    every_body_works_in_one_fleet: "together", 1;
}

#[test]
fn three_robots_explore_from_unknown_poses_and_deliver_on_their_one_map() {
    let figures = harness::json(&mut sim("run explore.toml --missions 2"));
    assert_eq!((&figures["missions_succeeded"], &figures["maps"]), (&2.into(), &1.into()));
    assert!(figures["seeded_merges"].as_u64() >= Some(1), "no marker was seen: {figures}");
}

#[test]
fn being_seen_at_least_halves_the_way_to_being_sure() {
    let output = harness::cicerone(Path::new("."), "evaluate sighting --seeds 1").output().unwrap();
    let means = String::from_utf8(output.stdout).unwrap();
    let means = Vec::from_iter(
        means.lines().last().unwrap().split(',').skip(1).map(|m| m.parse::<f64>().unwrap()),
    );
    assert!(means[1] < means[0] / 2.0, "{means:?}");
}

#[test]
fn odometry_alone_and_the_papers_follower_can_be_chosen() {
    let final_error_m = |follower: &str| {
        let output =
            sim(&format!("run corner.toml --json --follower {follower}")).output().unwrap();
        let figures: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(figures["driven_m"].as_f64().unwrap() > 2.0, "{follower}: {figures}");
        figures["final_error_m"].as_f64().unwrap()
    };
    let [landmarks, paper, odometry] = ["landmarks", "paper", "odometry"].map(final_error_m);
    assert!(landmarks < paper && landmarks < odometry && paper != odometry);
}

#[test]
fn the_shipped_weights_are_what_training_gives() {
    let folder = tempfile::tempdir().unwrap();
    assert!(
        harness::cicerone(folder.path(), "sim train-avoider --out weights.toml")
            .status()
            .unwrap()
            .success()
    );
    let trained: behaviours::Network =
        formats::toml_file::read(&folder.path().join("weights.toml")).unwrap();
    for near in 0..8 {
        let inputs = std::array::from_fn(|sector| if sector == near { 0.4 } else { 0.9 });
        assert!(
            (trained.heading_rad(&inputs) - behaviours::Network::default().heading_rad(&inputs))
                .abs()
                < 0.01
        );
    }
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
                    missions = [{ go = 'hall' }]\nexpect = { at_most.driven_m = 1 }";
    std::fs::write(folder.path().join("short.toml"), scenario).unwrap();
    let error = harness::error(&mut harness::cicerone(
        folder.path(),
        "sim run short.toml --plot paths.svg",
    ));
    assert!(error.starts_with("the run fell short: driven_m is 3."), "{error}");
    assert!(std::fs::read_to_string(folder.path().join("paths.svg")).unwrap().contains("driven"));
}
