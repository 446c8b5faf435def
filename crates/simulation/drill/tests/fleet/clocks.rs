use dispatch::Event;

use super::*;

const DAY: u64 = 86_400_000;
const YEAR: u64 = 365 * DAY;

/// One robot, on a day long after 1970.
fn dated() -> Drill {
    let mut drill = fleet(corridor(), &["west"]);
    drill.now.wall = 50 * YEAR;
    drill.crash();
    drill.run_for(1).expect("a start");
    drill
}

fn seconds_to_finish(drill: &mut Drill) -> u64 {
    let began = drill.now.monotonic;
    all_succeed(drill);
    (drill.now.monotonic - began + 500) / 1000
}

#[test]
fn a_wait_lasts_as_long_however_the_clock_is_set() {
    for (seconds, step) in [(4, -30_000), (600, YEAR as i64), (100, -(YEAR as i64))] {
        let mut drill = dated();
        drill.submit(MissionRequest::of(vec![Step::Wait(seconds as f64)])).unwrap();
        drill.run_for(1).unwrap();
        drill.now.wall = drill.now.wall.saturating_add_signed(step);
        assert_eq!(seconds_to_finish(&mut drill), seconds - 1);
    }
}

#[test]
fn a_start_with_a_wrong_clock_goes_on_with_a_wait() {
    for wall in [0, 51 * YEAR] {
        let mut drill = dated();
        drill.submit(MissionRequest::of(vec![Step::Wait(60.0)])).unwrap();
        drill.run_for(21).unwrap();
        drill.now.wall = wall;
        drill.crash();
        assert_eq!(seconds_to_finish(&mut drill), 40);
    }
}

#[test]
fn a_pause_holds_a_time_out_through_a_restart() {
    let mut drill = dated();
    let id = drill.submit(MissionRequest::of(vec![confirm(Some(30.0))])).unwrap();
    drill.run_for(11).unwrap();
    drill.dispatcher.handle_pause(drill.now, id, true).unwrap();
    drill.run_for(100).unwrap();
    drill.crash();
    drill.run_for(100).unwrap();
    drill.dispatcher.handle_pause(drill.now, id, false).unwrap();
    drill.run_for(18).unwrap();
    assert_eq!(mission(&drill, id).state, MissionState::Running);
    drill.run_for(2).unwrap();
    assert_eq!(mission(&drill, id).state, MissionState::Failed);
}

fn schedule(drill: &mut Drill, repeat: &str) {
    let (request, repeat) = (MissionRequest::of(vec![Step::Wait(1.0)]), repeat.parse().ok());
    drill
        .dispatcher
        .handle_save_mission(drill.now, name("round"), request, repeat, false)
        .expect("saved");
}

#[test]
fn a_period_keeps_its_pace_while_the_clock_is_a_year_ahead_and_afterwards() {
    for lasting_s in [3, 100] {
        let mut drill = dated();
        schedule(&mut drill, "every 20s");
        drill.now.wall += YEAR;
        drill.run_for(lasting_s).unwrap();
        drill.now.wall -= YEAR;
        drill.run_for(210 - lasting_s).unwrap();
        assert_eq!(drill.dispatcher.state().missions.len(), 10);
        assert_eq!(alerts(&drill, AlertKind::Clock).len(), if lasting_s == 3 { 0 } else { 2 });
    }
}

#[test]
fn a_schedule_comes_back_from_a_start_in_next_year() {
    for repeat in ["every 1h", "daily 01:00"] {
        let mut drill = dated();
        schedule(&mut drill, repeat);
        drill.run_for(1).unwrap();
        for wall in [drill.now.wall + YEAR, drill.now.wall] {
            drill.now.wall = wall;
            drill.crash();
            drill.run_for(3).unwrap();
        }
        let next =
            drill.dispatcher.next_run(drill.dispatcher.state().saved(&name("round")).unwrap());
        assert_eq!((next.unwrap() - drill.now.wall).div_ceil(60_000), 60, "{repeat}");
    }
}

#[test]
fn a_moment_of_next_year_starts_no_mission_early() {
    let mut drill = dated();
    let start = Some(drill.now.wall + DAY);
    drill.submit(MissionRequest { start, ..MissionRequest::of(vec![go("east")]) }).unwrap();
    drill.now.wall += YEAR;
    drill.run_for(3).unwrap();
    drill.now.wall -= YEAR;
    drill.run_for(60).unwrap();
    assert_eq!(waits_for(&drill, 1), "its start time");
}

#[test]
fn retention_keeps_history_when_the_clock_jumps_ahead() {
    let mut drill = dated();
    drill.submit(MissionRequest::of(vec![Step::Wait(1.0)])).unwrap();
    all_succeed(&mut drill);
    let kept_after = |drill: &mut Drill, seconds| {
        drill.run_for(seconds).unwrap();
        let before = drill.dispatcher.handle_aging(drill.now, 600_000);
        drill.dispatcher.handle_expiry(before);
        drill.step().unwrap();
        drill.dispatcher.state().missions.len()
    };
    assert_eq!(kept_after(&mut drill, 1), 1);
    drill.now.wall += YEAR;
    assert_eq!(kept_after(&mut drill, 100), 1);
    drill.crash();
    assert_eq!(kept_after(&mut drill, 400), 1);
    assert_eq!(kept_after(&mut drill, 110), 0);
    assert!(drill.journal.iter().any(|event| matches!(event, Event::ClockStepped { .. })));
}
