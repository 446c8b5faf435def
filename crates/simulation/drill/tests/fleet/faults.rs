use cicerone_drill::Weather;
use dispatch::Event;

use super::*;

#[test]
fn every_fault_at_once_breaks_no_guarantee() {
    // In seed 146, a one-robot zone is laid over two robots. In seed 456, two must be moved to and fro. In seed 914, the nearest
    // spot to make way at is on a one-way route into a dead end that is taken. In seed 764, every better one is out of reach.
    for seed in (0..25).chain([146, 456, 764, 914]) {
        cicerone_drill::chaos(seed).unwrap_or_else(|violation| panic!("seed {seed}: {violation}"));
    }
}

#[test]
fn killing_the_coordinator_at_each_change_of_a_mission_loses_and_repeats_nothing() {
    let mut drill = fleet(star(), &["n", "e"]);
    for robot in 0..2 {
        drill
            .submit(pinned(robot, vec![go("s"), say("Here"), Step::Wait(3.0), go("w"), Step::Park]))
            .unwrap();
    }
    let is_change = |event: &&Event| {
        matches!(
            event,
            Event::MissionStarted { .. } | Event::StepDone { .. } | Event::MissionEnded { .. }
        )
    };
    let changes = |drill: &Drill| drill.journal.iter().filter(is_change).count();
    while drill.open_missions() > 0 {
        drill.crash();
        let before = changes(&drill);
        drill.run_until(200, |drill| changes(drill) > before).unwrap();
    }
    all_succeed(&mut drill);
    assert_eq!(changes(&drill), 2 * 7);
    let speeches = drill.journal.iter().filter(|event| matches!(event, Event::PlanGiven { plan, .. } if plan.purpose == model::Purpose::Say("Here".to_owned())));
    assert_eq!(speeches.count(), 2);
}

#[test]
fn ten_queued_missions_run_after_a_restart_with_nothing_touched() {
    let mut drill = fleet(star(), &["n"]);
    ["s", "e"]
        .repeat(5)
        .into_iter()
        .for_each(|goal| _ = drill.submit(MissionRequest::of(vec![go(goal)])).unwrap());
    drill.crash();
    all_succeed(&mut drill);
    assert_eq!(drill.dispatcher.state().missions.len(), 10);
}

#[test]
fn after_a_restore_a_robot_that_has_moved_on_finds_itself_before_it_drives() {
    let mut drill = fleet(corridor(), &["west"]);
    let backup = drill.journal.clone();
    drill.submit(MissionRequest::of(vec![go("east")])).unwrap();
    all_succeed(&mut drill);
    drill.journal = backup;
    drill.crash();
    drill.run_for(1).unwrap();
    let looks_round = |event: &Event| matches!(event, Event::PlanGiven { plan, .. } if plan.purpose == model::Purpose::Locate);
    assert!(drill.journal.iter().any(looks_round));
    drill.submit(MissionRequest::of(vec![go("west")])).unwrap();
    all_succeed(&mut drill);
    assert!(drill.fake_robot(0).position().x < 0.5);
}

#[test]
fn a_lost_command_or_acknowledgement_is_made_good_and_cancel_still_works() {
    // The plan goes down in the first step after the submission, and is acknowledged from the second.
    for steps_before_loss in [0, 1] {
        let mut drill = fleet(corridor(), &["west"]);
        drill.submit(MissionRequest::of(vec![go("east")])).unwrap();
        (0..steps_before_loss).for_each(|_| drill.step().unwrap());
        drill.weather.loss = 1.0;
        drill.run_for(2).unwrap();
        drill.weather.loss = 0.0;
        drill.run_until(20, |drill| drill.fake_robot(0).position().x > 3.0).unwrap();
        drill.dispatcher.handle_cancel(drill.now, 1).unwrap();
        drill.run_for(8).unwrap();
        assert!(drill.fake_robot(0).position().x < 3.5);
        assert_eq!(drill.journal.iter().filter(|event| matches!(event, Event::PlanGiven { plan, .. } if plan.purpose.is_a_trip())).count(), 1);
    }
}

#[test]
fn a_cut_link_stops_a_robot_in_its_grant_and_moves_only_work_that_has_not_begun() {
    for (seconds, is_loaded, finisher) in [
        (5, false, "r0"),
        (60, false, "r1"),
        (600, false, "r1"),
        (60, true, "r0"),
        (600, true, "r0"),
    ] {
        let mut drill = fleet(star(), &["n", "bay-3"]);
        let steps =
            [go("n"), Step::Wait(1.0)].into_iter().filter(|_| is_loaded).chain([go("e")]).collect();
        drill.dispatcher.handle_drain(&name("r1"), true).unwrap();
        drill.submit(MissionRequest::of(steps)).unwrap();
        drill.dispatcher.handle_drain(&name("r1"), false).unwrap();
        drill.run_until(20, |drill| drill.fake_robot(0).position().y < 8.0).unwrap();

        let granted_m = drill.dispatcher.grant(&name("r0")).until_m;
        drill.cut_link(0, 1000 * seconds);
        drill.run_for(seconds - 1).unwrap();
        assert!(9.0 - drill.fake_robot(0).position().y <= granted_m + 1e-6);
        all_succeed(&mut drill);
        assert_eq!(mission(&drill, 1).robot, Some(name(finisher)), "{seconds} s");
    }
}

#[test]
fn latency_with_spikes_finishes_missions_with_few_resends() {
    let mut drill = fleet(star(), &["n", "e", "s"]);
    drill.weather = Weather { delay: 300, spike_chance: 0.05, loss: 0.0 };
    ["w", "n", "s", "e"]
        .repeat(5)
        .into_iter()
        .for_each(|goal| _ = drill.submit(MissionRequest::of(vec![go("hub"), go(goal)])).unwrap());
    all_succeed(&mut drill);
    assert!(drill.assignments_sent < 2 * 3 * drill.now.wall / 1000, "{}", drill.assignments_sent);
}

#[test]
fn an_agent_that_restarts_on_the_way_finds_itself_and_goes_on() {
    let mut drill = fleet(corridor(), &["west"]);
    drill.submit(MissionRequest::of(vec![go("east")])).unwrap();
    drill.run_for(12).unwrap();
    drill.restart_agent(0);
    drill
        .run_until(5, |drill| {
            drill
                .dispatcher
                .report(&name("r0"))
                .is_some_and(|report| report.activity == model::Activity::Searching)
        })
        .unwrap();
    all_succeed(&mut drill);
}

#[test]
fn a_robot_that_is_driven_by_hand_keeps_others_from_where_it_may_be() {
    let mut drill = fleet(corridor(), &["west", "bay"]);
    drill.submit(pinned(0, vec![go("east")])).unwrap();
    drill.run_for(6).unwrap();
    drill.fake_robot(1).by_hand_m = Some(2.5);
    drill.run_for(60).unwrap();
    assert_eq!(waits_for(&drill, 1), "\"r1\" (which is driven by hand) to get out of the way");
    assert!(drill.fake_robot(0).position().x < 6.0);
    drill.fake_robot(1).by_hand_m = None;
    all_succeed(&mut drill);
}

#[test]
fn hours_of_faults_lose_no_mission_and_leave_only_the_last_hours_history() {
    let mut fleet = cicerone_drill::Endurance::new(3, 0).unwrap();
    let [first, second] = [(); 2].map(|()| fleet.run_hour().unwrap());
    let ended = (second.tally.missions_succeeded + second.tally.missions_cancelled) as usize;
    assert!(first.tally.missions_succeeded > 20 && first.tally.coordinator_crashes > 20);
    assert!((ended..=ended + 4).contains(&second.missions_kept), "{second:?}");
}

#[test]
fn every_fault_of_a_building_at_once_breaks_no_guarantee() {
    // In the last two, the alarm finds a robot between the posts of a door that a person has opened.
    for seed in (0..15).chain([720, 815]) {
        cicerone_drill::building_chaos(seed)
            .unwrap_or_else(|violation| panic!("seed {seed}: {violation}"));
    }
}
