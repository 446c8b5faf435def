//! A picture, where it was taken, and its landmarks.

use geometry::{Direction, Point};
use model::{Lens, Picture, Projection};
use vision::patches;

use super::viewpoint::Viewpoint;

/// What is assumed of a landmark before it is triangulated: anywhere from 1 m to the horizon.
pub(super) const USUAL_INVERSE_DEPTH: f64 = 0.35;
pub(super) const USUAL_DEVIATION: f64 = 0.3;

/// A patch of a picture, and how far away the thing in it is.
#[derive(Debug, Clone, Copy)]
pub(super) struct Landmark {
    pub(super) pixel: Point,
    /// The direction of that pixel, with an x of 1.
    pub(super) ray: Direction,
    /// One over the depth in metres.
    pub(super) inverse_depth: f64,
    /// The variance of the inverse depth.
    pub(super) variance: f64,
}

#[derive(Debug)]
pub(super) struct Keyframe {
    pub(super) picture: Picture,
    pub(super) projection: Projection,
    pub(super) viewpoint: Viewpoint,
    /// The most useful first.
    pub(super) landmarks: Vec<Landmark>,
}

impl Keyframe {
    /// A keyframe whose landmarks have no depths yet.
    pub(super) fn new(picture: Picture, lens: &Lens, viewpoint: Viewpoint) -> Self {
        let projection = lens.at(picture.dimensions());
        let landmark = |pixel: Point| {
            Some(Landmark {
                pixel,
                ray: projection.unproject(pixel)?,
                inverse_depth: USUAL_INVERSE_DEPTH,
                variance: USUAL_DEVIATION.powi(2),
            })
        };
        let landmarks = patches::select(&picture).into_iter().filter_map(landmark).collect();
        Self { picture, projection, viewpoint, landmarks }
    }

    /// Takes a better estimate of the lens.
    pub(super) fn set_lens(&mut self, lens: &Lens) {
        self.projection = lens.at(self.picture.dimensions());
        for landmark in &mut self.landmarks {
            landmark.ray = self.projection.unproject(landmark.pixel).unwrap_or(landmark.ray);
        }
    }
}
