use dispatch::Event;

use super::*;

fn order_of_starting(drill: &Drill) -> Vec<MissionId> {
    drill
        .journal
        .iter()
        .filter_map(
            |event| if let Event::MissionStarted { id, .. } = event { Some(*id) } else { None },
        )
        .collect()
}

#[test]
fn among_a_thousand_missions_no_able_robot_idles_beside_one_that_it_could_do() {
    let mut drill = fleet(star(), &["n", "e", "s"]);
    for number in 0..1000 {
        let steps = vec![go(["n", "e", "s", "w"][number * number % 7 % 4])];
        drill
            .dispatcher
            .handle_submit(
                drill.now,
                if number % 3 == 0 || number < 50 {
                    pinned(0, steps)
                } else {
                    MissionRequest::of(steps)
                },
            )
            .unwrap();
    }
    let mut idle_steps = 0;
    while drill.open_missions() > 0 {
        drill.step().unwrap();
        let state = drill.dispatcher.state();
        let could_do = |robot: &Name| {
            state.open_missions().any(|it| {
                it.state == MissionState::Queued
                    && it.request.pinned.as_ref().is_none_or(|pinned| pinned == robot)
            })
        };
        let is_idling =
            state.robots.iter().any(|(name, robot)| robot.mission.is_none() && could_do(name));
        idle_steps = if is_idling { idle_steps + 1 } else { 0 };
        assert!(idle_steps < 5 && drill.now.wall < 50_000_000, "at {} ms", drill.now.wall);
    }
    all_succeed(&mut drill);
}

#[test]
fn when_the_second_of_four_steps_fails_the_rest_never_start() {
    let mut drill = fleet(corridor(), &["west"]);
    drill
        .submit(MissionRequest::of(vec![
            go("middle"),
            confirm(Some(5.0)),
            say("Never"),
            go("east"),
        ]))
        .unwrap();
    drill.finish(60).unwrap();
    drill.run_for(60).unwrap();
    assert_eq!(
        (mission(&drill, 1).state, mission(&drill, 1).steps_done),
        (MissionState::Failed, 1)
    );
    assert_eq!(
        mission(&drill, 1).failure.as_deref(),
        Some("nobody confirmed \"Loaded?\" within 5 s")
    );
    assert!(
        !format!(
            "{:?}",
            drill
                .journal
                .iter()
                .filter(|event| matches!(event, Event::PlanGiven { .. }))
                .collect::<Vec<_>>()
        )
        .contains("Never")
    );
    assert_eq!(drill.fake_robot(0).position().round(), [8.0, 3.0].into());
}

#[test]
fn a_delivery_waits_at_each_end_until_someone_confirms() {
    let mut drill = fleet(corridor(), &["bay"]);
    drill.submit(delivery(None, None)).unwrap();
    assert_eq!(answer(&mut drill, 1, None), Err(Refusal::NothingToConfirm(1)));
    drill.run_for(400).unwrap();
    assert_eq!(waits_for(&drill, 1), "someone to confirm \"Load the delivery for east\"");
    assert_eq!(alerts(&drill, AlertKind::Waiting).len(), 1);
    (0..2).for_each(|_| answer(&mut drill, 1, Some(1)).unwrap());
    drill.run_for(100).unwrap();
    assert_eq!(mission(&drill, 1).steps_done, 3);
    answer(&mut drill, 1, None).unwrap();
    all_succeed(&mut drill);
}

#[test]
fn a_mission_goes_to_the_able_robot_that_would_finish_soonest() {
    let build = |index, fake_robot: &mut FakeRobot| match index {
        0 => fake_robot.profile.max_speed = 0.1,
        2 => _ = fake_robot.profile.capabilities.insert(name("tray")),
        _ => {}
    };
    let taker = |needs: &[&str]| {
        let mut drill = fleet_of(star(), &["bay-1", "bay-3", "s"], build);
        drill
            .submit(MissionRequest {
                needs: needs.iter().map(|need| name(need)).collect(),
                ..MissionRequest::of(vec![go("n")])
            })
            .map(|id| mission(&drill, id).robot.clone())
    };
    assert_eq!([taker(&[]), taker(&["tray"])], [Ok(Some(name("r1"))), Ok(Some(name("r2")))]);
    assert!(
        taker(&["arm"])
            .unwrap_err()
            .to_string()
            .starts_with("every robot lacks a capability that the mission needs: arm")
    );
}

#[test]
fn urgent_missions_go_first_but_starve_no_other() {
    let mut drill = fleet(star(), &["n"]);
    let urgent = MissionRequest { priority: 1, ..MissionRequest::of(vec![Step::Wait(60.0)]) };
    drill.submit(urgent.clone()).unwrap();
    let humble = drill.submit(MissionRequest::of(vec![go("s")])).unwrap();
    for _ in 0..20 {
        drill.submit(urgent.clone()).unwrap();
        drill.run_for(59).unwrap();
    }
    let place = order_of_starting(&drill).iter().position(|id| *id == humble);
    assert!(matches!(place, Some(10..=13)), "{place:?}");
}

#[test]
fn a_mission_waits_for_its_start_time_and_a_saved_one_repeats_without_piling_up() {
    let mut drill = fleet(star(), &["n"]);
    drill
        .submit(MissionRequest { start: Some(30_000), ..MissionRequest::of(vec![Step::Wait(1.0)]) })
        .unwrap();
    drill
        .dispatcher
        .handle_save_mission(
            drill.now,
            name("round"),
            MissionRequest::of(vec![Step::Wait(90.0)]),
            "every 1m".parse().ok(),
            false,
        )
        .unwrap();
    assert_eq!(waits_for(&drill, 1), "its start time");
    drill.run_for(100).unwrap();
    drill.crash();
    drill.run_for(220).unwrap();
    let starts: Vec<_> = drill
        .dispatcher
        .state()
        .missions
        .values()
        .map(|mission| mission.started.unwrap() / 10_000)
        .collect();
    assert_eq!(starts, [3, 6, 18, 30]);
    assert_eq!(
        alerts(&drill, AlertKind::Waiting)[0],
        "a run of \"round\" was left out: its last run, mission 2, has not ended"
    );
}

#[test]
fn a_paused_mission_keeps_its_robot_standing_until_it_is_resumed() {
    let mut drill = fleet(corridor(), &["west"]);
    [1, 2]
        .into_iter()
        .for_each(|_| _ = drill.submit(MissionRequest::of(vec![go("east")])).unwrap());
    drill.run_for(10).unwrap();
    [1, 2].into_iter().for_each(|id| drill.dispatcher.handle_pause(drill.now, id, true).unwrap());
    drill.run_for(1).unwrap();
    let stands = drill.fake_robot(0).position();
    drill.run_for(300).unwrap();
    assert_eq!(
        (drill.fake_robot(0).position(), drill.dispatcher.state().alerts.last_id()),
        (stands, 0)
    );
    drill.dispatcher.handle_pause(drill.now, 1, false).unwrap();
    drill.run_for(100).unwrap();
    assert_eq!(
        [1, 2].map(|id| mission(&drill, id).state),
        [MissionState::Succeeded, MissionState::Paused]
    );
    assert_eq!(
        drill.dispatcher.handle_pause(drill.now, 1, true),
        Err(Refusal::MissionEnded(1, MissionState::Succeeded))
    );
}

#[test]
fn a_drained_robot_finishes_and_parks_and_a_removed_one_frees_its_space() {
    let mut drill = fleet(corridor(), &["west", "east"]);
    drill.submit(pinned(0, vec![go("middle")])).unwrap();
    drill.dispatcher.handle_drain(&name("r0"), true).unwrap();
    drill.cut_link(1, u32::MAX.into());
    drill.run_for(10).unwrap();
    [pinned(1, vec![go("west")]), pinned(0, vec![go("west")])]
        .into_iter()
        .for_each(|request| _ = drill.submit(request).unwrap());
    drill.run_for(700).unwrap();
    assert_eq!(
        (mission(&drill, 1).state, drill.fake_robot(0).position().round()),
        (MissionState::Succeeded, [8.0, 3.0].into())
    );
    assert_eq!(waits_for(&drill, 3), "\"r0\" to be put back in service");
    assert!(
        alerts(&drill, AlertKind::Waiting)[0].starts_with("no mission has started for 10 minutes")
    );

    assert_eq!(
        drill.dispatcher.handle_remove(drill.now, &name("r0")),
        Err(Refusal::RobotInService(name("r0")))
    );
    drill.dispatcher.handle_remove(drill.now, &name("r1")).unwrap();
    drill.dispatcher.handle_drain(&name("r0"), false).unwrap();
    drill.finish(60).unwrap();
    assert_eq!(
        [2, 3].map(|id| mission(&drill, id).state),
        [MissionState::Failed, MissionState::Succeeded]
    );
    drill.check_journal().unwrap();
}

#[test]
fn a_repeated_request_gives_the_same_mission() {
    let mut drill = fleet(corridor(), &["west"]);
    let request = |goal| MissionRequest {
        request_id: Some(name("once")),
        ..MissionRequest::of(vec![go(goal)])
    };
    assert_eq!([drill.submit(request("east")), drill.submit(request("east"))], [Ok(1), Ok(1)]);
    assert_eq!(drill.submit(request("bay")), Err(Refusal::RequestIdReused(1).into()));
}

#[test]
fn an_arrival_that_was_not_seen_succeeds_and_is_kept_with_its_mission() {
    let mut drill =
        fleet_of(corridor(), &["west"], |_, fake_robot| fake_robot.unseen_arrival_m = Some(0.2));
    let blind = drill.submit(pinned(0, vec![say("Off I go"), go("east"), say("Here")])).unwrap();
    all_succeed(&mut drill);
    drill.fake_robot(0).unseen_arrival_m = None;
    let seeing = drill.submit(pinned(0, vec![go("west")])).unwrap();
    all_succeed(&mut drill);
    drill.crash();
    let due = dispatch::UnseenArrival { step: 1, place: name("east"), uncertainty_m: 0.2 };
    assert_eq!(mission(&drill, blind).unseen_arrivals, [due]);
    assert_eq!(mission(&drill, seeing).unseen_arrivals, []);
}
