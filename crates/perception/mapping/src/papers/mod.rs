//! The papers' methods, as they describe them. `docs/papers.md` lists the departures.

mod filters;
mod matchers;

pub use filters::{Filter, Method};
pub use matchers::{Blur, Noise, mb_icp, p_ic, p_ic_of_blurs};
