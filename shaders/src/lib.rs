//! The memory's search on a GPU, with exactly the answers of [`sdm::reference`].
//!
//! Addresses stay on the device, in shards. A search sends only its queries: `measure.wgsl` fills a
//! table with the distance from each query to each location, and `select.wgsl` picks the best of
//! each segment of that table. The host reads those few back, and merges them.

mod device;
mod search;
mod shards;

pub use device::{Adapters, Error};
pub use search::Gpu;
