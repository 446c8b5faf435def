//! A goal photo, ready for the pilot.

use std::sync::Arc;

use model::MAX_PHOTO_SIDE_PX;
use sift::Goal;
use tonic::Status;

/// A photo as the pilot looks for it, and as a recording keeps it.
#[derive(Debug, Clone)]
pub(crate) struct Photo {
    pub(crate) goal: Arc<Goal>,
    pub(crate) file: Arc<[u8]>,
}

impl Photo {
    /// Takes too long for the control loop.
    pub(crate) fn new(file: Vec<u8>) -> Result<Self, Status> {
        let unusable =
            |why: String| Status::data_loss(format!("a goal photo cannot be used: {why}"));
        let picture = formats::picture::decode(&file, MAX_PHOTO_SIDE_PX)
            .map_err(|why| unusable(why.to_string()))?;
        let goal = Goal::new(&picture).map_err(|why| unusable(why.to_string()))?;
        Ok(Self { goal: goal.into(), file: file.into() })
    }
}
