//! The adapters' settings and logic. `tests/python/test_adapters.py` runs them against real peers.

mod lifts;
mod modbus;
mod settings;
mod states;

use std::time::Duration;

use model::{LiftCall, RideStage};

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// A ride from "G" to "1".
fn call(session: &str, stage: RideStage) -> Option<LiftCall> {
    Some(LiftCall { session: session.to_owned(), from: "G".to_owned(), to: "1".to_owned(), stage })
}
