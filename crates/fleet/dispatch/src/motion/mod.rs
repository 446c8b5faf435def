//! Telling robots what to do, and keeping space for wherever they may be. Each module uses only those above it.
//!
//! | Module | Job |
//! |---|---|
//! | `by_hand` | Where a robot may be that an operator drives |
//! | `space` | Which nodes a robot holds while traffic does not steer it |
//! | `plans` | Plans and grants, as robots are told of them |
//! | `halting` | Taking plans back |
//! | `whereabouts` | Where robots are believed to be |
//! | `zones`, `roaming`, `convoys` | Robots off the routes |

pub(crate) mod by_hand;
pub(crate) mod convoys;
pub(crate) mod halting;
pub(crate) mod plans;
pub(crate) mod roaming;
pub(crate) mod space;
pub(crate) mod whereabouts;
pub(crate) mod zones;
