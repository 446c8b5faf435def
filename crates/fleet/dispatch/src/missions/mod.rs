//! Missions, from their acceptance to their one end.

pub(crate) mod admission;
pub(crate) mod allocation;
pub(crate) mod amending;
pub(crate) mod confirming;
pub(crate) mod deadlines;
pub(crate) mod demand;
pub(crate) mod fallbacks;
pub(crate) mod life;
pub(crate) mod parcels;
pub(crate) mod schedules;
mod soon_free;
pub(crate) mod stopwatches;
mod takeovers;
pub(crate) mod visitors;
