//! Following one taught route: odometry leads, and the camera corrects it.

mod course;
mod doorway;
mod follower;
mod lane;
mod open_loop;
mod paper_route;
mod path;
mod seek;
pub(crate) mod steer;

pub use course::{Course, CourseLook};
pub(crate) use doorway::Doorway;
pub(crate) use follower::{Follower, Following};
pub(crate) use lane::Lane;
pub use open_loop::{OpenLoop, ViewFix};
pub(crate) use paper_route::PaperRoute;
pub(crate) use seek::{Seeker, Seeking};
