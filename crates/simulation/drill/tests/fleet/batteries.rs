use super::*;

#[test]
fn no_robot_runs_flat_though_the_queue_never_empties_and_batteries_drain_faster_than_expected() {
    let build = |index, fake_robot: &mut FakeRobot| {
        (fake_robot.profile.endurance_s, fake_robot.endurance_s) = (3600.0, 3600.0 / 1.3);
        (fake_robot.battery, fake_robot.charging_s) = (0.9 - 0.2 * index as f64, 500.0);
    };
    let mut drill = fleet_of(star(), &["n", "e", "s"], build);
    let (mut goals, mut least) = (["n", "w", "e", "s", "w"].into_iter().cycle(), 1.0f64);
    for _ in 0..5 * 3600 {
        while drill.open_missions() < 6 {
            drill.submit(MissionRequest::of(goals.by_ref().take(2).map(go).collect())).unwrap();
        }
        drill.run_for(1).unwrap();
        least = (0..3).map(|robot| drill.fake_robot(robot).battery).fold(least, f64::min);
    }
    assert!(
        least > 0.05 && drill.dispatcher.state().missions.len() > 150,
        "{least}, {}",
        drill.dispatcher.state().missions.len()
    );
}

#[test]
fn an_endless_patrol_breaks_off_to_charge_and_takes_up_again() {
    let mut sketch = star();
    sketch.one_way(&["n", "e", "s", "w", "n"]).unwrap();
    let mut drill = fleet_of(sketch, &["n"], |_, fake_robot| {
        (fake_robot.profile.endurance_s, fake_robot.endurance_s) = (1000.0, 900.0)
    });
    drill
        .submit(MissionRequest::of(vec![Step::Patrol {
            route: name("n-loop"),
            laps: None,
            until: None,
            seconds: None,
        }]))
        .unwrap();
    drill.run_until(10_000, |drill| mission(drill, 1).laps == 25).unwrap();
    assert!(drill.fake_robot(0).battery > 0.1 && alerts(&drill, AlertKind::Battery).is_empty());
}

#[test]
fn a_long_mission_is_charged_for_instead_of_being_passed_over() {
    let mut drill = fleet_of(star(), &["n"], |_, fake_robot| {
        (fake_robot.profile.endurance_s, fake_robot.battery) = (1000.0, 0.4)
    });
    drill.submit(MissionRequest::of(["s", "n", "s", "n", "s"].map(go).to_vec())).unwrap();
    drill.submit(MissionRequest::of(vec![go("hub")])).unwrap();
    assert_eq!(waits_for(&drill, 1), "\"r0\" to be charged");
    all_succeed(&mut drill);
    assert!(mission(&drill, 1).ended < mission(&drill, 2).ended);
}

#[test]
fn an_idle_robot_tops_up_and_gives_the_charger_to_one_that_needs_it() {
    let mut drill =
        fleet_of(star(), &["n", "s"], |index, fake_robot| fake_robot.battery = [0.7, 0.9][index]);
    drill.run_for(400).unwrap();
    assert_eq!(drill.fake_robot(0).battery, 1.0);
    drill.submit(pinned(1, vec![Step::Charge(0.95), Step::Park])).unwrap();
    all_succeed(&mut drill);
    assert!(drill.fake_robot(1).battery > 0.94 && !drill.fake_robot(0).report().is_charging);
}

#[test]
fn a_full_robot_that_is_taken_off_its_charger_by_hand_is_not_sent_back() {
    let mut drill =
        fleet_of(star(), &["n"], |_, robot| (robot.battery, robot.charging_s) = (0.5, 20.0));
    drill.run_until(120, |drill| drill.fake_robot(0).battery > 0.99).unwrap();
    drill.fake_robot(0).by_hand_m = Some(0.0);
    drill.run_for(1).unwrap();
    let mut moved = FakeRobot::new(&star(), &name("e")).unwrap();
    moved.profile = drill.fake_robot(0).profile.clone();
    drill.dispatcher.handle_put(drill.now, &name("r0"), name("e")).unwrap();
    *drill.fake_robot(0) = moved;
    drill.run_for(5).unwrap();
    assert_eq!(drill.dispatcher.assignment(&name("r0")).plan, None);
}
