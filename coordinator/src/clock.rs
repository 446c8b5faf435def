//! This machine's clocks.

use std::sync::LazyLock;
use std::time::{Instant, SystemTime};

use model::{Millis, Now, Timestamp};

static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

pub(crate) fn now() -> Now {
    Now { monotonic: EPOCH.elapsed().as_millis() as Millis, wall: wall() }
}

/// For a date that is shown or stored, and never for a length of time.
pub(crate) fn wall() -> Timestamp {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as Timestamp
}
