use cicerone_adapters::lease::Lease;
use cicerone_adapters::mqtt::heard::Heard;
use cicerone_adapters::values::{DoorValues, Pointer, Values, pick};
use model::DoorState::{self, Closed, Moving, Open};

use crate::ms;

fn door(max_age_ms: Option<u64>) -> Heard<DoorState> {
    Heard::new(max_age_ms.map(ms), |state| *state == Open)
}

#[test]
fn a_state_is_the_whole_message_or_what_a_pointer_finds() {
    let pointer = Pointer::try_from("/result/state".to_owned()).unwrap();
    assert_eq!(pick(b" open\n", None).unwrap(), "open");
    assert_eq!(pick(br#"{"result": {"state": true}}"#, Some(&pointer)).unwrap(), "true");
    assert!(pick(br#"{"result": {"was_on": true}}"#, Some(&pointer)).is_err());
    assert!(pick(b"open", Some(&pointer)).is_err());
    let state = |word| DoorValues::default().state(word);
    assert_eq!((state("OPEN"), state("opening")), (Ok(Open), Ok(Moving)));
    assert!(state("unavailable").unwrap_err().contains("\"unavailable\""));
}

#[test]
fn a_hold_is_repeated_and_a_release_only_if_in_doubt() {
    let mut lease = Lease::new(ms(1000));
    let rounds = [
        (0, false),
        (2000, false),
        (2200, true),
        (3000, true),
        (3200, true),
        (3400, false),
        (9000, false),
    ];
    let sent = rounds.map(|(at, wanted)| lease.poll(ms(at), &wanted));
    assert_eq!(sent, [true, false, true, false, true, true, false]);
    lease.handle_doubt();
    assert!(lease.poll(ms(9200), &false) && !lease.poll(ms(20_000), &false));
}

#[test]
fn open_counts_only_if_it_came_live_and_lately() {
    let mut door = door(None);
    door.handle_state(ms(0), Ok(Open), true);
    assert!(door.state(ms(0)).unwrap_err().contains("retained"));
    door.handle_state(ms(1000), Ok(Open), false);
    door.handle_state(ms(2000), Ok(Closed), true);
    door.handle_other("an answer to a command".to_owned());
    assert_eq!(door.state(ms(3999)), Ok(Open));
    assert!(door.state(ms(4000)).is_err());
}

#[test]
fn closed_lapses_only_for_a_device_that_should_keep_talking() {
    for (max_age_ms, stands) in [(None, true), (Some(5000), false)] {
        let mut door = door(max_age_ms);
        door.handle_state(ms(0), Ok(Closed), true);
        assert_eq!(door.state(ms(4000)), Ok(Closed));
        assert_eq!((door.state(ms(60_000)).is_ok(), door.is_lost(ms(60_000))), (stands, !stands));
    }
}

#[test]
fn nothing_outlasts_a_last_will_or_a_connection() {
    let mut door = door(None);
    door.handle_state(ms(0), Ok(Open), false);
    door.handle_availability(true);
    assert!(door.state(ms(0)).unwrap_err().contains("offline"));
    door.handle_availability(false);
    assert!(door.state(ms(0)).is_err());
    door.handle_state(ms(0), Ok(Open), false);
    door.handle_new_connection();
    assert!(door.state(ms(0)).is_err());
}
