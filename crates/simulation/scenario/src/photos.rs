//! An operator who takes photos of goals, with another camera and in other light than the robots have.

use std::sync::Arc;

use behaviours::Pilot;
use dispatch::{Dispatcher, Photo};
use geometry::{Point, Pose};
use model::Name;
use serde::Deserialize;
use sift::Goal;
use sim::{RobotSpec, Scene, Simulation};

use crate::ScenarioError;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScenarioPhoto {
    pub(crate) name: Name,
    /// Where a robot would stand that carried the camera.
    pub(crate) from: Point,
    facing_deg: f64,
    #[serde(default)]
    camera: RobotSpec,
    /// The charger whose dock it shows.
    dock: Option<Name>,
}

/// Each photo's id is its index.
pub(crate) struct Album(Vec<Arc<Goal>>);

impl Album {
    pub(crate) fn new(
        photos: &[ScenarioPhoto],
        scene: &Arc<Scene>,
        dispatcher: &mut Dispatcher,
        seed: u64,
    ) -> Result<Self, ScenarioError> {
        let upload = |(id, photo): (u64, &ScenarioPhoto)| {
            let mut studio = Simulation::new(scene.clone(), seed);
            let pose = Pose::new(photo.from.x, photo.from.y, photo.facing_deg.to_radians());
            let camera = studio.add_robot(&photo.camera, pose)?;
            let frame = studio
                .sense(camera)
                .frame
                .ok_or(ScenarioError::Invalid("a photo needs a camera"))?;
            let goal = Goal::new(&frame.picture)
                .map_err(|why| ScenarioError::Photo(photo.name.clone(), why.to_string()))?;
            dispatcher
                .edit_signs()
                .set_photo(photo.name.clone(), Photo { id, dock: photo.dock.clone() })?;
            Ok(Arc::new(goal))
        };
        (0..).zip(photos).map(upload).collect::<Result<_, _>>().map(Self)
    }

    pub(crate) fn serve(&self, pilot: &mut Pilot) {
        if let Some(id) = pilot.wanted_photo() {
            pilot.handle_photo(id, Ok(self.0[id as usize].clone()));
        }
    }
}
