//! Where a robot's lens is known from, and which pictures it therefore holds for.

use std::fmt;
use std::path::PathBuf;

use formats::camera_info;
use model::{Lens, Picture};

/// Where the lens that a robot starts with is known from.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum LensSource {
    /// Only its field of view is given.
    #[default]
    Angle,
    /// A `camera_info` file.
    File(PathBuf),
    /// A `CameraInfo` topic. The lens is unknown until that has spoken.
    Topic(String),
}

impl LensSource {
    /// Says why a picture cannot have come through the lens.
    pub(crate) fn check(&self, lens: &Lens, picture: &Picture) -> Result<(), String> {
        lens.check_size(picture.dimensions().into()).map_err(|cause| {
            let advice = camera_info::advice(&cause);
            format!("its pictures do not fit {self}: {cause}; {advice}")
        })
    }
}

impl fmt::Display for LensSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Angle => f.write_str("field_of_view_deg"),
            Self::File(path) => path.display().fmt(f),
            Self::Topic(name) => f.write_str(name),
        }
    }
}
