//! How old a reading is when it arrives.
//!
//! Stamps show a delay that changes, but one that has always been there looks just like an offset between two clocks.
//! Only a round trip shows that. All of it counts as age, since a stop must still travel the other way.

mod base_link;
mod probes;
mod requests;
mod response;
mod stamps;

use std::time::Duration;

pub(crate) use base_link::BaseLink;
pub(crate) use probes::Probes;
pub(crate) use requests::Requests;
pub(crate) use response::Response;
pub(crate) use stamps::Stamps;

/// Between two requests that time a link. A new delay is underrated by at most this, and 9,600 baud has room for it.
pub(crate) const PROBE_PERIOD: Duration = Duration::from_millis(200);

/// Whether a port is a bridge to a serial port. A local one has no queue worth timing.
pub(crate) fn is_networked(port: &str) -> bool {
    port.contains("://")
}
