use layout::{Area, Rule, Zone};

use super::*;

#[test]
fn two_robots_swap_ends_of_a_corridor_two_hundred_times() {
    let mut drill = fleet(corridor(), &["west", "east"]);
    for ends in [["east", "west"], ["west", "east"]].repeat(100) {
        (0..2).for_each(|robot| _ = drill.submit(pinned(robot, vec![go(ends[robot])])).unwrap());
        drill.finish(200).unwrap();
    }
    all_succeed(&mut drill);
    assert_eq!(drill.dispatcher.state().alerts.last_id(), 0);
}

#[test]
fn of_two_robots_that_reach_a_crossing_together_one_never_stands_for_two_seconds() {
    let mut sketch = star();
    sketch.one_way(&["n", "s"]).unwrap().one_way(&["e", "w"]).unwrap();
    let mut drill = fleet(sketch, &["n", "e"]);
    [(0, "s"), (1, "w")]
        .into_iter()
        .for_each(|(robot, goal)| _ = drill.submit(pinned(robot, vec![go(goal)])).unwrap());
    drill.run_for(6).unwrap();
    while drill.open_missions() == 2 {
        let before = [0, 1].map(|robot| drill.fake_robot(robot).position());
        drill.run_for(2).unwrap();
        assert_ne!([0, 1].map(|robot| drill.fake_robot(robot).position()), before);
    }
    all_succeed(&mut drill);
}

#[test]
fn four_robots_that_are_sent_to_one_place_arrive_in_turn() {
    let mut drill = fleet(star(), &["bay-1", "s", "e", "w"]);
    (0..4)
        .for_each(|robot| _ = drill.submit(pinned(robot, vec![go("n"), Step::Wait(5.0)])).unwrap());
    drill.run_for(2).unwrap();
    assert_eq!(waits_for(&drill, 4), "\"r0\" to be done with its goal");
    all_succeed(&mut drill);
    assert!([1, 2, 3, 4].map(|id| mission(&drill, id).ended).is_sorted());
}

#[test]
fn a_robot_that_replans_at_the_edge_of_a_one_robot_zone_holds_nothing_behind_it() {
    let mut drill = fleet(star(), &["n", "s", "e"]);
    drill
        .dispatcher
        .edit_site()
        .set_zone(name("hall"), Zone { rule: Rule::OneRobot, area: Area::Around(name("hub"), 2.5) })
        .unwrap();
    drill.submit(pinned(0, vec![go("hub"), confirm(None), go("w")])).unwrap();
    drill.run_until(60, |drill| mission(drill, 1).steps_done == 1).unwrap();
    answer(&mut drill, 1, None).unwrap();
    let first = drill.submit(pinned(1, vec![go("n")])).unwrap();
    drill.run_until(60, |drill| drill.fake_robot(1).position().y > -4.0).unwrap();
    drill.dispatcher.handle_cancel(drill.now, first).unwrap();
    drill.submit(pinned(1, vec![go("e")])).unwrap();
    drill.submit(pinned(2, vec![go("s")])).unwrap();
    let is_over = |drill: &mut Drill| {
        assert!(
            (0..3).filter(|robot| drill.fake_robot(*robot).position().length() < 2.4).count() <= 1
        );
        drill.open_missions() == 0
    };
    drill.run_until(300, is_over).unwrap();
    assert_eq!([1, 3, 4].map(|id| mission(&drill, id).state), [MissionState::Succeeded; 3]);
}

#[test]
fn an_idle_robot_yields_the_corridor_and_one_that_cannot_is_named() {
    let mut drill = fleet(corridor(), &["west", "middle"]);
    drill.cut_link(1, 250_000);
    drill.run_for(6).unwrap();
    drill.submit(pinned(0, vec![go("east")])).unwrap();
    drill.run_for(200).unwrap();
    assert_eq!(waits_for(&drill, 1), "\"r1\" (which is offline) to get out of the way");
    assert_eq!(alerts(&drill, AlertKind::Waiting).len(), 1);
    all_succeed(&mut drill);
    assert_eq!(drill.fake_robot(1).position().round(), [8.0, 3.0].into());
}

#[test]
fn a_robot_that_waits_for_its_turn_says_whose_it_is() {
    let mut drill = fleet(star(), &["n", "e"]);
    drill.submit(pinned(0, vec![go("s")])).unwrap();
    drill.submit(pinned(1, vec![go("w")])).unwrap();
    drill.run_until(40, |drill| waits_for(drill, 2) == "\"r0\" to pass").unwrap();
}

#[test]
fn a_slow_zone_slows_every_route_through_it() {
    let seconds = |speed| {
        let mut drill = fleet(corridor(), &["east"]);
        let along = model::Stretch {
            route: drill.dispatcher.state().route(&name("middle-to-east")).unwrap().id,
            from_m: 2.0,
            to_m: 8.0,
        };
        drill
            .dispatcher
            .edit_site()
            .set_zone(name("ramp"), Zone { rule: Rule::Slow(speed), area: Area::Along(along) })
            .unwrap();
        drill.submit(MissionRequest::of(vec![go("middle")])).unwrap();
        all_succeed(&mut drill);
        drill.now.wall / 1000
    };
    assert!((12..20).contains(&(seconds(0.25) - seconds(2.0))));
}

fn ring() -> Sketch {
    let places = [("a", [0.0, 0.0]), ("b", [10.0, 0.0]), ("c", [10.0, 10.0]), ("d", [0.0, 10.0])];
    sketch(&places, &[&["a", "b", "c", "d", "a"]])
}

#[test]
fn a_route_that_closes_is_planned_around_and_waited_for_if_it_must_be() {
    let mut drill = fleet(ring(), &["d"]);
    let close = |drill: &mut Drill, route, is_closed| {
        drill.dispatcher.handle_close_route(drill.now, &name(route), is_closed).unwrap()
    };
    close(&mut drill, "c-to-b", true);
    drill.submit(MissionRequest::of(vec![go("b")])).unwrap();
    drill.run_for(8).unwrap();
    close(&mut drill, "a-to-b", true);
    drill.run_for(60).unwrap();
    assert_eq!(waits_for(&drill, 1), "the closed route \"a-to-b\" to be opened");
    close(&mut drill, "c-to-b", false);
    drill
        .run_until(90, |drill| drill.fake_robot(0).position().distance([10.0, 10.0].into()) < 0.1)
        .unwrap();
    all_succeed(&mut drill);
}

#[test]
fn a_robot_that_cannot_get_past_an_obstacle_turns_round_and_goes_another_way() {
    let mut drill = fleet(ring(), &["a"]);
    drill.submit(MissionRequest::of(vec![go("b")])).unwrap();
    drill.run_for(12).unwrap();
    let plan = |drill: &Drill| {
        drill.dispatcher.assignment(&name("r0")).plan.map_or(0.0, |plan| plan.length_m())
    };
    drill.fake_robot(0).is_obstructed = true;
    drill.run_until(30, |drill| plan(drill) > 30.0).unwrap();
    drill.fake_robot(0).is_obstructed = false;
    all_succeed(&mut drill);
}

#[test]
fn two_robots_share_a_patrol_loop() {
    let mut sketch = ring();
    sketch
        .one_way(&["a", "b", "c", "d", "a"])
        .unwrap()
        .place("bay", PlaceKind::Parking, [-3.0, 0.0])
        .unwrap()
        .two_way(&["a", "bay"])
        .unwrap();
    let mut drill = fleet(sketch, &["c", "bay"]);
    let patrol = Step::Patrol { route: name("a-loop"), laps: Some(3), until: None, seconds: None };
    (0..2).for_each(|_| _ = drill.submit(MissionRequest::of(vec![patrol.clone()])).unwrap());
    all_succeed(&mut drill);
    assert_eq!([1, 2].map(|id| mission(&drill, id).laps), [3, 3]);
}
