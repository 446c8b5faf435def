//! The fire alarm, with the failures that users of Open-RMF report.

use std::collections::BTreeSet;

use cicerone_drill::check_alarm;
use dispatch::Repeat;
use layout::{AlarmInput, Area, Rule, Zone};

use super::*;

fn start(drill: &mut Drill, floors: &[&str]) {
    let floors = floors.iter().map(|floor| name(floor)).collect();
    drill.dispatcher.handle_start_alarm(drill.now, name("ann"), floors).expect("an alarm");
}

fn clear(drill: &mut Drill) {
    drill.dispatcher.handle_clear_alarm(drill.now, &BTreeSet::new()).expect("an alarm to clear");
}

fn place_of(drill: &Drill, robot: usize) -> Option<&str> {
    let robot = drill.dispatcher.robot(&drill.name(robot)).expect("a robot");
    match robot.spot().filter(|_| robot.plan.is_none())? {
        layout::Spot::At(place) => Some(place.as_str()),
        layout::Spot::On(_) => None,
    }
}

#[test]
fn an_alarm_at_any_moment_of_a_ride_clears_doorways_and_cars_and_work_resumes() {
    for fifths in (0..350).step_by(3) {
        let mut sketch = tower(1);
        sketch.door("ward", ["hall2", "ward2"], false).unwrap();
        let mut drill = fleet(sketch, &["hall0", "ward2"]);
        drill.submit(pinned(0, vec![go("far2")])).unwrap();
        drill.submit(pinned(1, vec![go("ward1")])).unwrap();
        (0..fifths).for_each(|_| drill.step().unwrap());
        check_alarm(&mut drill).unwrap_or_else(|violation| panic!("{fifths}: {violation}"));
        all_succeed(&mut drill);
    }
}

#[test]
fn an_idle_robot_leaves_a_way_out_even_if_there_is_no_refuge() {
    let mut drill =
        fleet(sketch(&[("exit", [0.0, 0.0]), ("b", [9.0, 0.0])], &[&["exit", "b"]]), &["exit"]);
    let zone = Zone { rule: Rule::WayOut, area: Area::Around(name("exit"), 3.0) };
    drill.dispatcher.edit_site().set_zone(name("exit"), zone).unwrap();
    drill.run_for(30).unwrap();
    assert_eq!(place_of(&drill, 0), Some("exit"));
    start(&mut drill, &[]);
    drill.run_for(30).unwrap();
    assert!((3.0..4.0).contains(&drill.fake_robot(0).position().x));
}

#[test]
fn a_coordinator_that_starts_during_an_alarm_knows_of_it() {
    let mut drill = fleet(star(), &["n"]);
    start(&mut drill, &[]);
    drill.step().unwrap();
    drill.crash();
    let id = drill.submit(pinned(0, vec![go("s")])).unwrap();
    drill.run_for(60).unwrap();
    assert_eq!(
        (mission(&drill, id).state, waits_for(&drill, id).as_str()),
        (MissionState::Queued, "the alarm to be cleared")
    );
    assert!(place_of(&drill, 0).unwrap().starts_with("bay"));
    clear(&mut drill);
    all_succeed(&mut drill);
}

#[test]
fn no_robot_leaves_its_refuge_however_missions_are_steered() {
    let mut drill = fleet(star(), &["n", "e"]);
    drill.dispatcher.edit_site().building().set_refuge(name("w"), true).unwrap();
    let ids =
        [0, 1].map(|robot| drill.submit(pinned(robot, vec![Step::Wait(20.0), go("s")])).unwrap());
    let repeat: Repeat = "every 1m".parse().unwrap();
    drill
        .dispatcher
        .handle_save_mission(
            drill.now,
            name("round"),
            MissionRequest::of(vec![go("n")]),
            Some(repeat),
            false,
        )
        .unwrap();
    drill.run_for(5).unwrap();
    start(&mut drill, &[]);
    drill.run_for(90).unwrap();
    let (before, events) =
        ([0, 1].map(|robot| place_of(&drill, robot).unwrap().to_owned()), drill.journal.len());
    assert!(before.contains(&"w".to_owned()), "{before:?}");
    for is_paused in [true, false] {
        drill.dispatcher.handle_pause(drill.now, ids[0], is_paused).unwrap();
        drill.run_for(20).unwrap();
    }
    drill.dispatcher.handle_cancel(drill.now, ids[1]).unwrap();
    drill.submit(pinned(1, vec![go("n")])).unwrap();
    drill.run_for(60).unwrap();
    assert!(
        !drill.journal[events..].iter().any(|it| matches!(it, dispatch::Event::PlanGiven { .. }))
    );
    assert_eq!(
        (mission(&drill, ids[0]).steps_done, drill.dispatcher.state().missions.len()),
        (0, 3)
    );
}

#[test]
fn a_robot_whose_way_to_a_refuge_is_blocked_finds_another() {
    let places = [("bay-near", [0.0, 0.0]), ("a", [8.0, 0.0]), ("bay-far", [30.0, 0.0])];
    let mut drill = fleet(sketch(&places, &[&["bay-near", "a", "bay-far"]]), &["a"]);
    start(&mut drill, &[]);
    drill.run_until(20, |drill| drill.fake_robot(0).position().x < 6.0).unwrap();
    drill.fake_robot(0).is_obstructed = true;
    drill.run_for(23).unwrap();
    drill.fake_robot(0).is_obstructed = false;
    drill.run_until(90, |drill| place_of(drill, 0) == Some("bay-far")).unwrap();
}

#[test]
fn an_alarm_on_one_floor_leaves_the_others_at_work() {
    let mut drill = fleet(tower(1), &["hall0", "hall1"]);
    start(&mut drill, &["1"]);
    let [below, above] = [(0, "far0"), (1, "far1")]
        .map(|(robot, goal)| drill.submit(pinned(robot, vec![go(goal)])).unwrap());
    let up = drill.submit(pinned(0, vec![go("ward1")])).unwrap();
    drill.run_for(120).unwrap();
    let states = [below, above, up].map(|id| mission(&drill, id).state);
    assert_eq!(states, [MissionState::Succeeded, MissionState::Queued, MissionState::Queued]);
    assert_eq!(place_of(&drill, 1), Some("bay1"));
    clear(&mut drill);
    all_succeed(&mut drill);
}

#[test]
fn an_input_latches_the_alarm_and_only_a_person_clears_it() {
    let mut drill = fleet(star(), &["n"]);
    let (panel, input) = (name("panel"), AlarmInput { floors: BTreeSet::new(), adapter: None });
    drill.dispatcher.edit_site().building().set_alarm_input(panel.clone(), input).unwrap();
    drill.dispatcher.handle_alarm_input(drill.now, &panel, Ok(true)).unwrap();
    assert!(drill.dispatcher.handle_clear_alarm(drill.now, &BTreeSet::new()).is_err());
    drill.dispatcher.handle_alarm_input(drill.now, &panel, Ok(false)).unwrap();
    drill.run_for(10).unwrap();
    assert_eq!(
        alerts(&drill, AlertKind::Alarm),
        ["\"panel\" has started the alarm on the whole site"]
    );
    assert!(drill.dispatcher.state().alarm.is_some());
    clear(&mut drill);
    assert!(drill.dispatcher.state().alarm.is_none());
}
