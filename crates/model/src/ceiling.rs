//! The lights on a ceiling, and the camera that looks up at them.

/// A camera that looks straight up through a fisheye lens.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fisheye;

/// One light on the ceiling.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lamp;
