use super::*;

/// An aisle of 100 m, with a stop and a parking place off each end. Two more parking places are near the west end.
fn aisle() -> Sketch {
    let places = [
        ("w", [0.0, 0.0]),
        ("west", [0.0, 4.0]),
        ("bay-west", [0.0, -4.0]),
        ("m", [6.0, 0.0]),
        ("bay-1", [6.0, 4.0]),
        ("bay-2", [6.0, -4.0]),
        ("e", [100.0, 0.0]),
        ("east", [100.0, 4.0]),
        ("bay-east", [100.0, -4.0]),
    ];
    sketch(
        &places,
        &[
            &["w", "m", "e"],
            &["west", "w", "bay-west"],
            &["bay-1", "m", "bay-2"],
            &["east", "e", "bay-east"],
        ],
    )
}

fn robot_of(drill: &Drill, id: MissionId) -> Option<&str> {
    mission(drill, id).robot.as_ref().map(Name::as_str)
}

#[test]
fn a_mission_waits_for_a_near_robot_that_will_soon_be_free_and_the_far_one_takes_the_next() {
    let mut drill = fleet(aisle(), &["bay-west", "bay-east"]);
    drill.submit(pinned(1, vec![Step::Wait(40.0)])).unwrap();
    let [east, west] =
        ["east", "west"].map(|it| drill.submit(MissionRequest::of(vec![go(it)])).unwrap());
    assert_eq!([east, west].map(|id| robot_of(&drill, id)), [None, Some("r0")]);
    all_succeed(&mut drill);
    assert_eq!(robot_of(&drill, east), Some("r1"));
}

#[test]
fn a_mission_does_not_wait_for_a_robot_that_has_earlier_work_of_its_own() {
    let mut drill = fleet(aisle(), &["bay-west", "bay-east"]);
    (0..2).for_each(|_| _ = drill.submit(pinned(1, vec![Step::Wait(40.0)])).unwrap());
    let id = drill.submit(MissionRequest::of(vec![go("east")])).unwrap();
    assert_eq!(robot_of(&drill, id), Some("r0"));
}

#[test]
fn a_mission_says_which_robot_it_waits_for_and_takes_the_free_one_if_that_is_held_up() {
    let mut drill = fleet(aisle(), &["bay-west", "bay-east"]);
    drill.submit(pinned(1, vec![go("e")])).unwrap();
    let id = drill.submit(MissionRequest::of(vec![go("east")])).unwrap();
    drill.fake_robot(1).is_obstructed = true;
    drill.run_for(2).unwrap();
    assert_eq!(waits_for(&drill, id), "\"r1\" to be free, since that robot is much nearer");
    drill.run_for(20).unwrap();
    assert_eq!(robot_of(&drill, id), Some("r0"));
}

#[test]
fn a_mission_moves_to_a_much_nearer_robot_that_comes_free_unless_it_has_begun() {
    for (steps, robot) in [(vec![go("east")], "r1"), (vec![go("west"), go("east")], "r0")] {
        let mut drill = fleet(aisle(), &["west", "bay-east"]);
        drill.submit(pinned(1, vec![confirm(None)])).unwrap();
        let id = drill.submit(MissionRequest::of(steps)).unwrap();
        drill.run_for(30).unwrap();
        assert_eq!(robot_of(&drill, id), Some("r0"));
        answer(&mut drill, 1, None).unwrap();
        all_succeed(&mut drill);
        assert_eq!(robot_of(&drill, id), Some(robot));
    }
}

#[test]
fn a_robot_whose_mission_is_taken_over_drives_on_to_a_place() {
    let mut drill = fleet(aisle(), &["west", "bay-east"]);
    drill.submit(pinned(1, vec![confirm(None)])).unwrap();
    let id = drill.submit(MissionRequest::of(vec![go("east")])).unwrap();
    drill.run_for(30).unwrap();
    answer(&mut drill, 1, None).unwrap();
    drill.run_until(20, |drill| robot_of(drill, id) == Some("r1")).unwrap();
    let plan = drill.dispatcher.assignment(&name("r0")).plan.unwrap();
    assert_eq!(plan.purpose, model::Purpose::Travel);
}

#[test]
fn a_mission_stays_with_a_robot_that_is_nearly_there() {
    let mut drill = fleet(aisle(), &["west", "bay-east"]);
    drill.submit(pinned(1, vec![confirm(None)])).unwrap();
    let id = drill.submit(MissionRequest::of(vec![go("east")])).unwrap();
    drill.run_until(300, |drill| drill.fake_robot(0).position().x > 88.0).unwrap();
    answer(&mut drill, 1, None).unwrap();
    all_succeed(&mut drill);
    assert_eq!(robot_of(&drill, id), Some("r0"));
}

#[test]
fn an_idle_robot_parks_near_where_work_comes_once_it_has_seen_enough() {
    let mut drill = fleet(aisle(), &["west"]);
    let parks_at = |_| {
        drill.submit(MissionRequest::of(vec![go("west"), go("east")])).unwrap();
        all_succeed(&mut drill);
        drill.run_for(260).unwrap();
        drill.fake_robot(0).position().x.round()
    };
    assert_eq!([(); 6].map(parks_at), [100.0, 100.0, 100.0, 100.0, 0.0, 0.0]);
}

#[test]
fn a_robot_whose_way_to_its_parking_place_is_blocked_takes_another() {
    let mut drill = fleet(aisle(), &["w"]);
    drill.run_until(30, |drill| drill.fake_robot(0).position().y < -1.0).unwrap();
    drill.fake_robot(0).is_obstructed = true;
    let plan_m = |drill: &Drill| {
        drill.dispatcher.assignment(&name("r0")).plan.map_or(0.0, |it| it.length_m())
    };
    drill.run_until(40, |drill| plan_m(drill) > 8.0).unwrap();
    drill.fake_robot(0).is_obstructed = false;
    drill.run_for(60).unwrap();
    assert_eq!(drill.fake_robot(0).position().abs().round(), [6.0, 4.0].into());
}
