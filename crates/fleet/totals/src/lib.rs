//! What a fleet has done, summed by period, and the reports that are made of that.
//!
//! Everything is first added to its minute. Minutes are later folded into the site's hours, and hours into its days, which
//! are kept for good. So a report reads a few hundred sums, however many missions there were, and needs none of those.

mod durations;
mod period;
mod report;
mod sums;
#[cfg(test)]
mod tests;
mod totals;
mod unit;

pub use durations::Durations;
pub use period::Location;
pub use report::{Report, Slice};
pub use sums::{MissionSums, Trouble, Usage};
pub use totals::Totals;
pub use unit::Unit;
