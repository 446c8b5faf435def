//! The master control's side of VDA 5050 2.0, 2.1 and 3.0, with no socket or clock.
//!
//! A [`Session`] is to one vehicle what a pilot is to a robot. It takes plans and grants, and gives reports. A grant
//! becomes the base of an order, and the rest of the plan its horizon.
//!
//! | Part | Job |
//! |---|---|
//! | `state`, `factsheet`, `fields` | Reading what vehicles send, leniently |
//! | `dialect`, `outbox` | Writing only what a vehicle's version and factsheet allow |
//! | `chart`, `way` | Where a vehicle is on the site's routes, and a plan as nodes and edges |
//! | `driver`, `trip`, `order`, `work`, `cancel`, `pause`, `instant` | Getting each kind of thing done over a link that loses messages |
//! | `contact`, `complaints` | Whether it is there, and what operators should hear of it |

mod cancel;
mod chart;
mod complaints;
mod contact;
mod dialect;
mod driver;
mod factsheet;
mod fields;
mod instant;
mod order;
mod outbox;
mod pause;
mod session;
mod settings;
mod standing;
mod state;
mod trip;
mod way;
mod work;

pub use chart::Chart;
pub use contact::{Sighting, Topic, sight};
pub use dialect::Version;
pub use factsheet::Factsheet;
pub use fields::{BadMessage, MAX_MESSAGE_BYTES};
pub use outbox::Message;
pub use session::{Note, Output, Session};
pub use settings::{PlacedMap, Settings, Size};

/// A message is taken to arrive within this many milliseconds, or never.
const LATE: model::Millis = 5000;
/// What a vehicle does not show that it has is sent again this often.
const RESEND: model::Millis = 2000;
