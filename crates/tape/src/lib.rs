//! Floor tape and its coded squares, as a camera sees them.

/// Placeholder.
#[derive(Debug, Default)]
pub struct Tracker;

impl Tracker {
    /// Placeholder.
    pub fn handle_picture(&mut self, _: &model::Picture, _: model::Camera, _: geometry::Pose) {}
}

/// Placeholder.
pub fn sheet() -> Vec<u8> {
    Vec::new()
}
