//! The site's laser map, as robots make it together and find their way on it.
//!
//! Each laser robot has a navigator, which runs beside its control loop: it maps or locates, plans ways off
//! the routes, and looks out for other robots. The coordinator has the [`Atlas`], which merges what they draw.
//! Both are state machines, and speak in [`model::MapReport`]s and [`model::Briefing`]s.

mod atlas;
mod line;

pub use atlas::{Atlas, Edition, Progress, TooLarge};
pub use line::{BadLine, End, Sketch, draw_line, line_with_room, room_on};
