//! Lifts, with the failures that users of Open-RMF report. The referee checks at every step that no robot is in a car that
//! it does not hold, drives at a shut one, or comes out on the wrong floor.

use dispatch::Event;
use model::RideStage;

use super::*;

fn stage(drill: &Drill) -> Option<RideStage> {
    Some(drill.dispatcher.state().sessions.get(&name("west"))?.stage)
}

/// The lift and the robot of each ride so far.
fn rides(drill: &Drill) -> Vec<(&str, &str)> {
    let rides = drill.journal.iter().filter_map(|event| match event {
        Event::SessionSet { lift, session: Some(it) } if it.stage == RideStage::Riding => {
            Some((lift.as_str(), it.robot.as_str()))
        }
        _ => None,
    });
    rides.collect()
}

/// One robot on its way from the main floor to the top.
fn going_up(lifts: usize) -> (Drill, MissionId) {
    let mut drill = fleet(tower(lifts), &["hall0"]);
    let id = drill.submit(pinned(0, vec![go("hall2")])).expect("a mission");
    (drill, id)
}

#[track_caller]
fn arrives(drill: &mut Drill) {
    all_succeed(drill);
    assert_eq!(floor_of(drill, 0), 2);
    assert_eq!(drill.dispatcher.floor_of(&name("r0")), Some(&name("2")));
    assert!(stage(drill).is_none() && !lift(drill, "west").has_session());
}

#[test]
fn a_goods_lift_that_always_says_open_is_boarded_only_with_a_session() {
    let (mut drill, id) = going_up(1);
    let west = lift(&mut drill, "west");
    (west.has_no_doors, west.is_idle, west.is_busy) = (true, true, true);
    drill.run_for(25).unwrap();
    let at = drill.fake_robot(0).position();
    assert!(!drill.building.is_in_a_passage(at));
    assert_eq!(waits_for(&drill, id), "the lift \"west\" to take its call");
    lift(&mut drill, "west").is_busy = false;
    arrives(&mut drill);
}

#[test]
fn a_lift_that_forgets_the_session_on_arrival_is_asked_again_while_the_robot_stays_out() {
    let mut drill = fleet(tower(1), &["hall1"]);
    lift(&mut drill, "west").storey_s = 20.0;
    let id = drill.submit(pinned(0, vec![go("hall2")])).unwrap();
    drill
        .run_until(60, |drill| lift(drill, "west").floor() == 1 && !lift(drill, "west").is_moving())
        .unwrap();
    (lift(&mut drill, "west").is_busy, lift(&mut drill, "west").is_idle) = (true, true);
    drill.run_for(15).unwrap();
    let at = drill.fake_robot(0).position();
    assert!(lift(&mut drill, "west").open_at() == Some(1) && !drill.building.is_in_a_passage(at));
    assert_eq!(waits_for(&drill, id), "the lift \"west\" to take its call");
    lift(&mut drill, "west").is_busy = false;
    arrives(&mut drill);
}

#[test]
fn a_car_that_is_there_already_is_boarded_without_a_stop() {
    let (mut drill, _) = going_up(1);
    lift(&mut drill, "west").is_idle = true;
    // It takes 4 s to set off, and 10 s to drive.
    drill.run_until(16, |drill| stage(drill) == Some(RideStage::Riding)).unwrap();
    arrives(&mut drill);
}

#[test]
fn the_wait_for_a_slow_car_does_not_begin_again_when_the_robot_is_stopped_and_sent_anew() {
    let mut drill = fleet(tower(1), &["hall1"]);
    lift(&mut drill, "west").storey_s = 100.0;
    let id = drill.submit(pinned(0, vec![go("hall2")])).unwrap();
    drill.run_for(30).unwrap();
    let session = drill.dispatcher.state().sessions[&name("west")].id;
    for is_paused in [true, false].repeat(5) {
        drill.dispatcher.handle_pause(drill.now, id, is_paused).unwrap();
        drill.run_for(2).unwrap();
    }
    drill.run_until(70, |drill| stage(drill) == Some(RideStage::Riding)).unwrap();
    assert_eq!(drill.dispatcher.state().sessions[&name("west")].id, session);
    arrives(&mut drill);
}

#[test]
fn two_robots_take_two_lifts_if_that_is_sooner() {
    for (first_goal, second_lift) in [("bay0", "west"), ("hall2", "east")] {
        // The east lift is 12 m out of the second robot's way, and the first is slow.
        let mut drill = fleet_of(tower(2), &["hall0", "ward0"], |index, robot| {
            robot.profile.max_speed = [0.25, 0.5][index];
        });
        drill.submit(pinned(0, vec![go(first_goal)])).unwrap();
        drill.submit(pinned(1, vec![go("hall1")])).unwrap();
        all_succeed(&mut drill);
        assert!(rides(&drill).contains(&(second_lift, "r1")), "{:?}", rides(&drill));
    }
}

#[test]
fn robots_take_one_lift_in_the_order_of_its_queue_and_pass_in_its_lobbies() {
    let mut drill = fleet(tower(1), &["bay0", "bay2", "bay1"]);
    for (robot, goal) in ["ward2", "ward1", "ward0"].into_iter().enumerate() {
        drill.submit(pinned(robot, vec![go(goal)])).unwrap();
        drill.run_for(2).unwrap();
    }
    let status = drill.dispatcher.lift(&name("west")).unwrap();
    let queue = status.holder.iter().chain(&status.waiting).map(|it| ("west", it.as_str()));
    all_succeed(&mut drill);
    assert_eq!((rides(&drill).len(), rides(&drill)), (3, queue.collect()));
}

#[test]
fn robots_that_ride_up_and_down_all_day_do_not_keep_another_from_the_lift() {
    let mut drill = fleet(tower(1), &["bay0", "bay1", "far2"]);
    for (robot, ends) in [["ward1", "bay0"], ["ward0", "bay1"]].into_iter().enumerate() {
        drill.submit(pinned(robot, ends.repeat(4).into_iter().map(go).collect())).unwrap();
    }
    drill.run_for(5).unwrap();
    drill.submit(pinned(2, vec![go("far0")])).unwrap();
    all_succeed(&mut drill);
    let turn = rides(&drill).iter().position(|(_, robot)| *robot == "r2");
    assert!(matches!(turn, Some(..=2)), "{:?}", rides(&drill));
}

#[test]
fn a_lobby_stays_passable_while_a_robot_waits_for_the_car() {
    let mut drill = fleet(tower(1), &["hall1", "ward1"]);
    lift(&mut drill, "west").storey_s = 150.0;
    drill.submit(pinned(0, vec![go("hall2")])).unwrap();
    let passing = drill.submit(pinned(1, vec![go("bay1")])).unwrap();
    drill.run_for(60).unwrap();
    assert_eq!(mission(&drill, passing).state, MissionState::Succeeded);
    assert_eq!(stage(&drill), Some(RideStage::Boarding));
}

#[test]
fn a_lift_that_is_busy_from_the_start_is_named_and_another_is_taken() {
    let (mut drill, _) = going_up(2);
    lift(&mut drill, "west").is_busy = true;
    arrives(&mut drill);
    assert_eq!(rides(&drill), [("east", "r0")]);
    assert_eq!(
        alerts(&drill, AlertKind::Lift),
        ["it has waited 30 s for the lift \"west\" to take its call"]
    );
}

#[test]
fn a_full_car_is_let_go_and_called_again_whether_or_not_the_lift_can_tell() {
    for has_load_sensor in [true, false] {
        let (mut drill, _) = going_up(1);
        let west = lift(&mut drill, "west");
        (west.is_full, west.has_load_sensor) = (true, has_load_sensor);
        drill.run_until(10, |drill| stage(drill).is_some()).unwrap();
        drill.run_until(40, |drill| stage(drill).is_none()).unwrap();
        drill.run_for(1).unwrap();
        let at = drill.fake_robot(0).position();
        assert!(!lift(&mut drill, "west").has_session() && !drill.building.is_in_a_passage(at));
        lift(&mut drill, "west").is_full = false;
        arrives(&mut drill);
    }
}

/// A report has no time in it, so the only clock that could be wrong is the coordinator's.
#[test]
fn a_report_ages_by_its_time_of_arrival_whatever_the_clocks_say() {
    let (mut drill, _) = going_up(1);
    lift(&mut drill, "west").is_idle = true;
    drill.run_for(3).unwrap();
    drill.now.wall += 86_400_000;
    drill.step().unwrap();
    let status = |drill: &Drill| drill.dispatcher.lift(&name("west")).unwrap();
    assert!(status(&drill).report.is_some());
    lift(&mut drill, "west").cut_until = drill.now.monotonic + 20_000;
    drill.now.wall -= 86_400_000;
    drill.run_for(4).unwrap();
    assert_eq!(status(&drill).problem.as_deref(), Some("nothing has been heard from it"));
    arrives(&mut drill);
}

#[test]
fn the_doors_are_held_for_a_robot_that_is_slow_to_set_off_on_its_new_floor() {
    let (mut drill, _) = going_up(1);
    drill.run_until(90, |drill| stage(drill) == Some(RideStage::Riding)).unwrap();
    drill.cut_link(0, 100_000);
    drill.run_for(95).unwrap();
    assert_eq!(
        (stage(&drill), lift(&mut drill, "west").open_at()),
        (Some(RideStage::Leaving), Some(2))
    );
    arrives(&mut drill);
}

#[test]
fn a_ride_survives_a_restart_of_anything_and_a_cancel_at_every_moment() {
    let upsets: [fn(&mut Drill, MissionId); 5] = [
        |drill, _| drill.crash(),
        |drill, _| drill.restart_agent(0),
        |drill, _| lift(drill, "west").forget_session(),
        |drill, _| drill.cut_link(0, 40_000),
        |drill, id| _ = drill.dispatcher.handle_cancel(drill.now, id),
    ];
    for (kind, upset) in upsets.into_iter().enumerate() {
        for fifths in (0..250).step_by(3) {
            let (mut drill, id) = going_up(1);
            (0..fifths).for_each(|_| drill.step().unwrap());
            upset(&mut drill, id);
            let last = drill.submit(pinned(0, vec![go("ward1")])).unwrap();
            drill.finish(300).unwrap_or_else(|violation| panic!("{kind} at {fifths}: {violation}"));
            assert_eq!(
                (mission(&drill, last).state, floor_of(&mut drill, 0)),
                (MissionState::Succeeded, 1)
            );
            assert_ne!(mission(&drill, id).state, MissionState::Failed, "{kind} at {fifths}");
        }
    }
}

#[test]
fn a_robot_in_a_recalled_lift_comes_out_on_the_recall_floor_and_knows_it() {
    let mut drill = fleet(tower(1), &["hall1"]);
    drill.submit(pinned(0, vec![go("hall2")])).unwrap();
    drill.run_until(90, |drill| stage(drill) == Some(RideStage::Riding)).unwrap();
    lift(&mut drill, "west").is_recalled = true;
    drill.run_for(50).unwrap();
    let at = drill.fake_robot(0).position();
    assert!(floor_of(&mut drill, 0) == 0 && !drill.building.is_in_a_passage(at));
    assert_eq!(drill.dispatcher.floor_of(&name("r0")), Some(model::main_floor()));
    lift(&mut drill, "west").is_recalled = false;
    arrives(&mut drill);
}

#[test]
fn an_operator_holds_the_car_and_robots_wait_until_it_is_let_go() {
    let mut drill = fleet(tower(1), &["hall0"]);
    drill.dispatcher.handle_call_lift(drill.now, &name("west"), Some(name("1"))).unwrap();
    drill.submit(pinned(0, vec![go("hall2")])).unwrap();
    drill.run_for(60).unwrap();
    assert_eq!((lift(&mut drill, "west").open_at(), stage(&drill)), (Some(1), None));
    drill.dispatcher.handle_call_lift(drill.now, &name("west"), None).unwrap();
    drill.run_for(5).unwrap();
    let refusal = drill.dispatcher.handle_call_lift(drill.now, &name("west"), Some(name("1")));
    assert_eq!(refusal.unwrap_err().to_string(), "the lift \"west\" is in use by \"r0\"");
    arrives(&mut drill);
}

#[test]
fn a_follower_gives_up_when_its_leader_is_to_take_a_lift() {
    let mut drill = fleet_of(tower(1), &["ward0", "far0"], |_, robot| {
        robot.profile.marker = Some(model::Marker::Red);
        robot.profile.capabilities.insert(name("camera"));
    });
    let follow = Step::Follow { robot: name("r0"), distance_m: None, seconds: None };
    drill.submit(pinned(0, vec![go("hall2")])).unwrap();
    drill.run_for(1).unwrap();
    let id = drill.submit(pinned(1, vec![follow])).unwrap();
    drill.finish(900).unwrap();
    assert!(mission(&drill, id).failure.as_ref().unwrap().contains("is to take a lift"));
    assert_eq!([floor_of(&mut drill, 0), floor_of(&mut drill, 1)], [2, 0]);
}
