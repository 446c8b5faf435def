use cicerone_adapters::lift_json::{Caller, Request, decode};
use model::{DoorState, LiftMode, LiftReport, RideStage};
use serde_json::{Value, json};

use crate::{call, ms};

fn state(changes: Value) -> Result<Option<LiftReport>, String> {
    let mut state = json!({
        "lift_name": "east", "lift_time": { "sec": 1, "nanosec": 0 }, "available_floors": ["G", "1"],
        "current_floor": "G", "destination_floor": "G", "door_state": 2, "motion_state": 0,
        "available_modes": [1, 2], "current_mode": 2, "session_id": "cicerone-1",
    });
    for (key, value) in changes.as_object().into_iter().flatten() {
        state[key] = value.clone();
    }
    decode(state.to_string().as_bytes(), "east")
}

#[test]
fn a_state_is_read_whatever_the_lifts_clock_says() {
    let report = |changes| state(changes).unwrap().unwrap();
    let (floor, session) = (Some("G".to_owned()), Some("cicerone-1".to_owned()));
    let open = LiftReport { floor, session, doors: DoorState::Open, ..LiftReport::default() };
    assert_eq!(report(json!({})), open);
    assert_eq!(report(json!({ "lift_time": "never" })), open);
    assert_eq!(report(json!({ "motion_state": 1 })).floor, None);
    assert_eq!(report(json!({ "session_id": "" })).session, None);
    assert_eq!(report(json!({ "current_mode": 3 })).mode, LiftMode::Fire);
    assert_eq!(report(json!({ "current_mode": 5 })).mode, LiftMode::OutOfService);
    assert!(report(json!({ "is_full": true })).is_full);
    assert_eq!(state(json!({ "lift_name": "west" })), Ok(None));
}

#[test]
fn a_state_that_makes_no_sense_names_its_field() {
    let long = "x".repeat(201);
    for (field, value) in [
        ("door_state", json!(7)),
        ("door_state", json!("open")),
        ("motion_state", json!(4)),
        ("current_mode", json!(6)),
        ("current_floor", json!(long)),
    ] {
        assert!(state(json!({ field: value })).unwrap_err().contains(field), "{field}");
    }
    assert!(decode(b"\xff", "east").is_err());
}

#[test]
fn a_request_has_open_rmfs_fields_and_both_floors() {
    let encoded = |request: Request| request.encode("east", ms(1500)).parse::<Value>().unwrap();
    let expected = json!({
        "lift_name": "east", "request_time": { "sec": 1, "nanosec": 500_000_000 }, "session_id": "s",
        "request_type": 1, "destination_floor": "1", "door_state": 2,
        "from_floor": "G", "to_floor": "1", "stage": "riding",
    });
    assert_eq!(encoded(Request::Call(call("s", RideStage::Riding).unwrap())), expected);
    let end = encoded(Request::End("s".to_owned()));
    assert_eq!((&end["session_id"], &end["request_type"]), (&json!("s"), &json!(0)));
}

#[test]
fn a_call_is_repeated_and_its_session_ends_before_the_next_begins() {
    let mut caller = Caller::new(ms(1000));
    let (one, two) =
        (call("cicerone-1", RideStage::Boarding), call("cicerone-2", RideStage::Boarding));
    let (calling, end) = (
        |it: &Option<_>| Request::Call(it.clone().unwrap()),
        |it: &str| Request::End(it.to_owned()),
    );
    assert_eq!(caller.poll(ms(0), &None, None), []);
    assert_eq!(caller.poll(ms(0), &one, None), [calling(&one)]);
    assert_eq!(caller.poll(ms(800), &one, Some("cicerone-1")), []);
    assert_eq!(caller.poll(ms(1000), &one, Some("cicerone-1")), [calling(&one)]);
    assert_eq!(caller.poll(ms(1200), &two, Some("cicerone-1")), [end("cicerone-1"), calling(&two)]);
    assert_eq!(caller.poll(ms(1400), &None, None), [end("cicerone-2")]);
    assert_eq!(caller.poll(ms(9000), &None, None), []);
}

#[test]
fn a_session_left_by_a_crash_is_ended_and_anothers_is_not() {
    let (mut caller, end) = (Caller::new(ms(1000)), [Request::End("cicerone-1".to_owned())]);
    assert_eq!(caller.poll(ms(0), &None, Some("cicerone-1")), end);
    assert_eq!(caller.poll(ms(200), &None, Some("cicerone-1")), []);
    assert_eq!(caller.poll(ms(1000), &None, Some("cicerone-1")), end);
    assert_eq!(caller.poll(ms(3000), &None, Some("other-fleet/robot")), []);
}
