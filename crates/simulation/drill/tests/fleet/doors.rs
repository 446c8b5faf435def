//! Doors, with the failures that users of Open-RMF and openTCS report.

use cicerone_drill::FakeDoor;
use model::DoorState;

use super::*;

/// The door `ward` is at 6 m on the way from `a` to `b`. There may be a longer way round.
fn ward(has_way_round: bool, is_manual: bool) -> Sketch {
    let places = [
        ("a", [0.0, 0.0]),
        ("b", [12.0, 0.0]),
        ("c", [12.0, 30.0]),
        ("d", [0.0, 30.0]),
        ("bay-1", [-4.0, 0.0]),
        ("bay-2", [0.0, -4.0]),
        ("beyond", [17.0, 0.0]),
    ];
    let lanes: [&[&str]; 3] =
        [&["bay-1", "a", "b", "beyond"], &["a", "bay-2"], &["a", "d", "c", "b"]];
    let mut sketch = sketch(&places, &lanes[..2 + usize::from(has_way_round)]);
    sketch.door("ward", ["a", "b"], is_manual).expect("a door");
    sketch
}

fn door(drill: &mut Drill) -> &mut FakeDoor {
    drill.building.doors.get_mut(&name("ward")).expect("a door")
}

fn is_wanted(drill: &Drill) -> bool {
    drill.dispatcher.door(&name("ward")).expect("a door").is_wanted
}

fn x(drill: &mut Drill, robot: usize) -> f64 {
    drill.fake_robot(robot).position().x
}

/// The seconds that the one robot takes from 2 m to 10 m, while something is done each second.
fn seconds_through(drill: &mut Drill, mut meddle: impl FnMut(&mut Drill)) -> u64 {
    drill.run_until(60, |drill| x(drill, 0) >= 2.0).expect("no violation");
    (1..100)
        .find(|_| {
            meddle(drill);
            drill.run_for(1).expect("no violation");
            x(drill, 0) >= 10.0
        })
        .expect("a passage")
}

#[test]
fn a_robot_asks_ahead_so_that_it_need_not_stop_and_lets_go_afterwards() {
    let mut drill = fleet(ward(false, false), &["a"]);
    assert!(!is_wanted(&drill));
    drill.submit(pinned(0, vec![go("b")])).unwrap();
    assert!(seconds_through(&mut drill, |_| {}) <= 17, "8 m take 16 s");
    all_succeed(&mut drill);
    assert!(!is_wanted(&drill));
}

#[test]
fn a_robot_waits_clear_of_the_swing_until_the_door_is_wide_open() {
    let mut drill = fleet(ward(false, false), &["a"]);
    door(&mut drill).opening_s = 25.0;
    let id = drill.submit(pinned(0, vec![go("b")])).unwrap();
    drill.run_for(22).unwrap();
    assert!((3.5..4.9).contains(&x(&mut drill, 0)), "{}", x(&mut drill, 0));
    assert_eq!(waits_for(&drill, id), "the door \"ward\" to open");
    all_succeed(&mut drill);
}

#[test]
fn a_door_stays_open_for_the_second_of_two_robots() {
    let mut drill = fleet(ward(false, false), &["a", "bay-1"]);
    drill.submit(pinned(0, vec![go("beyond")])).unwrap();
    drill.submit(pinned(1, vec![go("b")])).unwrap();
    drill.run_until(60, |drill| x(drill, 0) > 6.0).unwrap();
    let is_through = |drill: &mut Drill| {
        assert_eq!(door(drill).state(), DoorState::Open);
        x(drill, 1) > 7.0
    };
    drill.run_until(60, is_through).unwrap();
    all_succeed(&mut drill);
}

#[test]
fn a_robot_that_is_planned_again_and_again_passes_an_open_door_without_delay() {
    let mut drill = fleet(ward(false, false), &["a"]);
    drill.submit(pinned(0, vec![go("beyond")])).unwrap();
    let (plans_before, mut speed) = (drill.journal.len(), 1.0);
    let seconds = seconds_through(&mut drill, |drill| {
        speed = 3.0 - speed;
        let area = layout::Area::Around(name("beyond"), 2.0);
        let zone = layout::Zone { rule: layout::Rule::Slow(speed), area };
        drill.dispatcher.edit_site().set_zone(name("slow"), zone).unwrap();
    });
    let is_plan = |event: &&dispatch::Event| matches!(event, dispatch::Event::PlanGiven { .. });
    assert!(drill.journal[plans_before..].iter().filter(is_plan).count() > 10);
    assert!(seconds <= 17, "{seconds}");
}

#[test]
fn a_door_that_fails_to_open_is_gone_round_and_named() {
    let mut drill = fleet(ward(true, false), &["a"]);
    door(&mut drill).is_stuck = true;
    drill.submit(pinned(0, vec![go("b")])).unwrap();
    all_succeed(&mut drill);
    assert_eq!(alerts(&drill, AlertKind::Door), ["the door \"ward\" does not open"]);
}

#[test]
fn with_no_way_round_the_mission_fails_by_the_doors_name_and_the_robot_takes_later_work() {
    let mut drill = fleet(ward(false, false), &["a"]);
    door(&mut drill).is_stuck = true;
    let [first, second] =
        ["b", "bay-2"].map(|goal| drill.submit(pinned(0, vec![go(goal)])).unwrap());
    drill.finish(200).unwrap();
    assert_eq!(mission(&drill, first).failure.as_deref(), Some("the door \"ward\" did not open"));
    assert_eq!(mission(&drill, second).state, MissionState::Succeeded);
}

#[test]
fn a_door_that_is_out_of_order_is_never_asked() {
    let mut drill = fleet(ward(true, false), &["a"]);
    let old = drill.dispatcher.state().door(&name("ward")).unwrap().clone();
    let broken = layout::Door { is_out_of_order: true, ..old };
    drill.dispatcher.edit_site().building().set_door(name("ward"), broken).unwrap();
    drill.submit(pinned(0, vec![go("b")])).unwrap();
    let is_done = |drill: &mut Drill| {
        assert_eq!(door(drill).state(), DoorState::Closed);
        drill.open_missions() == 0
    };
    drill.run_until(300, is_done).unwrap();
    all_succeed(&mut drill);
}

#[test]
fn a_cancel_at_any_moment_of_a_passage_lets_the_door_go_and_leaves_nobody_in_it() {
    for fifths in (5..120).step_by(3) {
        let mut drill = fleet(ward(false, false), &["a"]);
        door(&mut drill).opening_s = 8.0;
        let id = drill.submit(pinned(0, vec![go("b")])).unwrap();
        (0..fifths).for_each(|_| drill.step().unwrap());
        drill.dispatcher.handle_pause(drill.now, id, true).unwrap();
        drill.run_for(20).unwrap();
        let at = drill.fake_robot(0).position();
        assert!(!drill.building.is_in_a_passage(at) && !is_wanted(&drill), "{fifths}: {at}");
        drill.dispatcher.handle_pause(drill.now, id, false).unwrap();
        drill.run_for(fifths % 7).unwrap();
        _ = drill.dispatcher.handle_cancel(drill.now, id);
        let later = drill.submit(pinned(0, vec![go("bay-2")])).unwrap();
        drill.finish(120).unwrap();
        assert!(mission(&drill, later).state == MissionState::Succeeded && !is_wanted(&drill));
    }
}

#[test]
fn a_robot_asks_for_a_door_that_a_person_must_open_and_passes_on_their_word() {
    let mut drill = fleet(ward(false, true), &["a"]);
    let id = drill.submit(pinned(0, vec![go("b")])).unwrap();
    drill.run_for(60).unwrap();
    assert_eq!(waits_for(&drill, id), "someone to open the door \"ward\"");
    assert_eq!(drill.dispatcher.door_to_open(&name("r0")), Some(&name("ward")));
    assert_eq!(alerts(&drill, AlertKind::Door), ["it needs someone to open the door \"ward\""]);
    let now = drill.now;
    door(&mut drill).open_by_hand(now.monotonic + 5000);
    drill.dispatcher.handle_confirm_door(now, &name("ward")).unwrap();
    all_succeed(&mut drill);
    assert_eq!(drill.dispatcher.door(&name("ward")).unwrap().state, None, "their word has lapsed");
}

#[test]
fn a_door_outlives_the_route_that_it_was_marked_on() {
    let mut drill = fleet(ward(false, false), &["b"]);
    drill.dispatcher.edit_site().delete_route(&name("a-to-b")).unwrap();
    drill.submit(pinned(0, vec![go("a")])).unwrap();
    drill.run_until(30, |drill| is_wanted(drill)).unwrap();
    all_succeed(&mut drill);
}
