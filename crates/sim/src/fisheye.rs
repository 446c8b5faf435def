//! A camera that looks up.

/// A simulated fisheye camera.
#[derive(Debug)]
pub struct CeilingCamera;
