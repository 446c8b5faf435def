//! Doors, lifts and the alarm in numbers.

use opentelemetry::KeyValue;
use proto::v1::{DoorState, LiftState};
use tokio_util::sync::CancellationToken;
use wire::trace;

use super::Board;
use super::board::BuildingRows;
use crate::json::word;

/// A gauge's values, each with its label if it has one.
type Values = Vec<(usize, Option<KeyValue>)>;

/// A callback cannot be removed, so each falls silent when its term is `over`.
pub(super) fn register(board: &Board, over: &CancellationToken) {
    let gauge = |name, description, values: fn(&BuildingRows) -> Values| {
        let (board, over) = (board.clone(), over.clone());
        trace::meter()
            .u64_observable_gauge(name)
            .with_description(description)
            .with_callback(move |gauge| {
                for (count, label) in board.building(values).iter().filter(|_| !over.is_cancelled())
                {
                    gauge.observe(*count as u64, label.as_slice());
                }
            })
            .build();
    };
    gauge("cicerone.doors", "The doors in each state", doors);
    gauge("cicerone.lifts", "The lifts in each state", lifts);
    gauge("cicerone.doors.waiting", "The robots that wait for a door", |rows| {
        vec![(rows.doors.iter().map(|door| door.waiting.len()).sum(), None)]
    });
    gauge("cicerone.lifts.waiting", "The robots that wait for their turn at a lift", |rows| {
        vec![(rows.lifts.iter().map(|lift| lift.waiting.len()).sum(), None)]
    });
    gauge("cicerone.alarm", "1 while the fire alarm is on anywhere, and else 0", |rows| {
        vec![(usize::from(rows.alarm.is_some()), None)]
    });
}

fn doors(rows: &BuildingRows) -> Values {
    let count = |state| rows.doors.iter().filter(|door| door.state() == state).count();
    let states = (0..).map_while(|number| DoorState::try_from(number).ok());
    states.map(|state| (count(state), label(state.as_str_name(), "DOOR_STATE_"))).collect()
}

fn lifts(rows: &BuildingRows) -> Values {
    let count = |state| rows.lifts.iter().filter(|lift| lift.state() == state).count();
    let states = (0..).map_while(|number| LiftState::try_from(number).ok());
    states.map(|state| (count(state), label(state.as_str_name(), "LIFT_STATE_"))).collect()
}

fn label(constant: &str, prefix: &str) -> Option<KeyValue> {
    Some(KeyValue::new("state", word(constant, prefix).replace("unspecified", "unknown")))
}
