use cicerone_adapters::modbus::coils::{Coils, Level, Timing};
use cicerone_adapters::modbus::wiring::{Inputs, Wiring};
use cicerone_adapters::modbus::{Door, Lift};
use cicerone_adapters::{DoorAdapter, LiftAdapter};
use model::{DoorState, LiftCall, LiftMode, RideStage};

use crate::{call, ms};

const LIFT: &str = include_str!("../../../../../examples/devices/lift-modbus.toml");
// That file's coils, and its inputs.
const HOLD: u16 = 4;
const REQUEST: u16 = 5;
const CALL_G: u16 = 6;
const CALL_1: u16 = 7;
const OPEN: u16 = 4;
const GRANTED: u16 = 6;
const FIRE: u16 = 8;
const AT_G: u16 = 10;
const AT_1: u16 = 11;

fn lift(text: &str) -> Box<Lift> {
    let Ok(LiftAdapter::Modbus(lift)) = text.parse() else { panic!("that is no Modbus lift") };
    lift
}

fn door() -> Box<Door> {
    let text = include_str!("../../../../../examples/devices/door-modbus.toml");
    let Ok(DoorAdapter::Modbus(door)) = text.parse() else { panic!("that is no Modbus door") };
    door
}

fn inputs(on: &[u16]) -> Inputs {
    Inputs(on.iter().copied().collect())
}

fn coils_on(lift: &Lift, call: &Option<LiftCall>, on: &[u16]) -> Vec<u16> {
    let levels = lift.levels(call, Some(&inputs(on))).into_iter();
    levels.filter(|(_, level)| *level != Level::Off).map(|(coil, _)| coil).collect()
}

/// What is written in two seconds of rounds, and when.
fn writes(pulse_ms: Option<u64>, level: Level) -> Vec<(u64, bool)> {
    let mut coils = Coils::new(Timing { renewal: ms(1000), pulse: pulse_ms.map(ms) });
    (0..=2000).step_by(200).filter_map(|at| Some((at, coils.poll(ms(at), 0, level)?))).collect()
}

#[test]
fn coils_are_cleared_once_renewed_pulsed_or_beaten() {
    let held = [(0, true), (1000, true), (2000, true)];
    assert_eq!(writes(None, Level::Off), [(0, false)]);
    assert_eq!(writes(None, Level::Pressed), held);
    assert_eq!(writes(Some(400), Level::Held), held);
    let pulsed = [(0, true), (400, false), (1000, true), (1400, false), (2000, true)];
    assert_eq!(writes(Some(400), Level::Pressed), pulsed);
    assert_eq!(writes(None, Level::Beating), [(0, true), (1000, false), (2000, true)]);
}

#[test]
fn a_release_that_failed_is_written_again() {
    let mut coils = Coils::new(Timing { renewal: ms(1000), pulse: None });
    assert_eq!(coils.poll(ms(0), 0, Level::Held), Some(true));
    assert_eq!(coils.poll(ms(10), 0, Level::Off), Some(false));
    coils.handle_failure(0);
    assert_eq!(coils.poll(ms(200), 0, Level::Off), Some(false));
    assert_eq!(coils.poll(ms(400), 0, Level::Off), None);
}

#[test]
fn only_its_contact_makes_a_door_open() {
    let state = |on| door().report(&true, &inputs(on)).unwrap();
    assert_eq!(state(&[1, 2]), DoorState::Closed);
    assert_eq!(state(&[2]), DoorState::Moving);
    assert_eq!(state(&[0, 2]), DoorState::Open);
    assert_eq!(state(&[0, 1, 2]), DoorState::Fault);
    assert_eq!(state(&[0]), DoorState::Fault);
}

#[test]
fn a_ride_asks_for_sole_use_then_calls_then_holds() {
    let (lift, boarding) = (lift(LIFT), call("s", RideStage::Boarding));
    let session = |on| lift.report(&boarding, &inputs(on)).unwrap().session;
    assert_eq!(coils_on(&lift, &boarding, &[AT_G, OPEN]), [REQUEST]);
    assert_eq!((session(&[AT_G, OPEN]), session(&[GRANTED])), (None, Some("s".to_owned())));
    assert_eq!(coils_on(&lift, &boarding, &[GRANTED, AT_1, OPEN]), [REQUEST, CALL_G]);
    assert_eq!(coils_on(&lift, &boarding, &[GRANTED, AT_G, OPEN]), [HOLD, REQUEST]);
    let riding = call("s", RideStage::Riding);
    assert_eq!(coils_on(&lift, &riding, &[GRANTED, AT_G, OPEN]), [REQUEST, CALL_1]);
    assert_eq!(coils_on(&lift, &riding, &[GRANTED, AT_1]), [HOLD, REQUEST, CALL_1]);
    assert!(coils_on(&lift, &None, &[GRANTED, AT_1, OPEN]).is_empty());
}

#[test]
fn a_lift_with_no_sole_use_takes_a_call_at_once() {
    let lift = lift(&LIFT.replace("request_coil = 5", "").replace("granted_input = 6", ""));
    let boarding = call("s", RideStage::Boarding);
    assert_eq!(coils_on(&lift, &boarding, &[]), [CALL_G]);
    assert_eq!(lift.report(&boarding, &inputs(&[])).unwrap().session.as_deref(), Some("s"));
    assert_eq!(lift.report(&None, &inputs(&[])).unwrap().session, None);
    assert!(lift.levels(&boarding, None).iter().all(|(_, level)| *level == Level::Off));
}

#[test]
fn a_recalled_lift_is_left_alone() {
    let (lift, boarding, on) =
        (lift(LIFT), call("s", RideStage::Boarding), [GRANTED, AT_G, OPEN, FIRE]);
    let report = lift.report(&boarding, &inputs(&on)).unwrap();
    assert_eq!((report.mode, report.session), (LiftMode::Fire, None));
    assert!(coils_on(&lift, &boarding, &on).is_empty());
}

#[test]
fn two_floor_contacts_at_once_are_no_floor() {
    let floor = |on| lift(LIFT).report(&None, &inputs(on)).unwrap().floor;
    assert_eq!((floor(&[AT_1]), floor(&[AT_G, AT_1])), (Some("1".to_owned()), None));
}

#[test]
fn no_robot_boards_for_a_floor_that_is_not_wired() {
    let call = call("s", RideStage::Boarding).map(|it| LiftCall { to: "roof".to_owned(), ..it });
    assert!(lift(LIFT).report(&call, &inputs(&[GRANTED])).unwrap_err().contains("\"roof\""));
    assert!(coils_on(&lift(LIFT), &call, &[GRANTED]).is_empty());
}
