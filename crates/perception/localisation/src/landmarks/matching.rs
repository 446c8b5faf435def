//! Looking for one landmark in a picture, as widely as the viewpoint and the landmark's depth are unsure.

use geometry::{Direction, Point};
use model::Projection;
use nalgebra::{Matrix2, Matrix2x6, Matrix6, Vector2};
use vision::patches::{Patch, Searchable, Shape};

use super::keyframe::{Keyframe, Landmark};
use super::transfer::{Transfer, by_y_and_z, project_with_gradients, vector};
use super::viewpoint::{Viewpoint, X, Y};

/// The error of a match where the patch is sharpest, when viewpoint and depth are right.
const MATCH_PX: f64 = 0.5;
/// The extra match error for each radian between the two cameras, seen from the landmark. A patch is not flat.
const MATCH_PX_PER_RAD: f64 = 3.0;
/// Stands for an edge's error along itself, which has no bound.
pub(super) const ALONG_EDGE_PX: f64 = 100.0;
/// The search reaches this many standard deviations.
const SEARCH_DEVIATIONS: f64 = 2.8;
/// A patch is no longer recognisable when its size changes by more than this factor.
const MAX_ZOOM: f64 = 2.2;
/// A landmark is half as likely to be found from this angle away, or at a size whose logarithm differs so much.
const HALVING_PARALLAX_RAD: f64 = 0.15;
const HALVING_ZOOM: f64 = 0.45;

/// A picture that is to be searched, and what is known of its viewpoint.
pub(super) struct PatchSearch<'a> {
    pub(super) picture: &'a Searchable,
    pub(super) projection: &'a Projection,
    pub(super) viewpoint: &'a Viewpoint,
    pub(super) covariance: &'a Matrix6<f64>,
    /// The share by which a landmark's way across the picture may be misjudged, if the lens is not known.
    pub(super) lens_error: f64,
    /// How many times the picture has been shrunk, for a wide search to be quick.
    pub(super) coarseness: f64,
}

/// A landmark that should be in the picture, and where it may be.
#[derive(Debug, Clone)]
pub(super) struct Prediction {
    pub(super) pixel: Point,
    pub(super) by_viewpoint: Matrix2x6<f64>,
    /// The covariance of a match, if viewpoint and depth were known.
    pub(super) match_noise: Matrix2<f64>,
    /// The covariance of a match if the viewpoint were known, but not the depth.
    pub(super) noise: Matrix2<f64>,
    pub(super) is_edge: bool,
    /// How likely it is to be found from here, compared with from its own keyframe.
    pub(super) chance: f64,
    /// The pixels that were searched, which is what that cost.
    pub(super) area_px: f64,
    pub(super) matches: Vec<Match>,
}

/// A spot that looks like a landmark.
#[derive(Debug, Clone, Copy)]
pub(super) struct Match {
    /// From the predicted pixel.
    pub(super) offset_px: Vector2<f64>,
    /// The correlation.
    pub(super) score: f64,
}

impl PatchSearch<'_> {
    /// Where a landmark should be, if that is in the picture.
    pub(super) fn expect(&self, keyframe: &Keyframe, landmark: &Landmark) -> Option<Point> {
        let pixel = self.transfer(keyframe).pixel(landmark.ray, landmark.inverse_depth)?;
        self.picture.holds(pixel).then_some(pixel)
    }

    /// `None` if the landmark should not be in the picture, or could not be recognised there.
    pub(super) fn look_for(&self, keyframe: &Keyframe, landmark: &Landmark) -> Option<Prediction> {
        let image = (self.transfer(keyframe).image(landmark.ray, landmark.inverse_depth))
            .filter(|image| self.picture.holds(image.pixel))?;
        let (_, own_gradients) = project_with_gradients(&keyframe.projection, landmark.ray)?;
        let steps = by_y_and_z(own_gradients) * image.by_ray().try_inverse()?;
        let zoom = steps.determinant().sqrt() / self.coarseness;
        if !(1.0 / MAX_ZOOM..MAX_ZOOM).contains(&zoom) {
            return None;
        }
        let steps = [0, 1].map(|axis| Point::new(steps[(0, axis)], steps[(1, axis)]));
        // A peak's fraction of a pixel comes out too small. So the patch is cut to be expected at a whole pixel,
        // where that pulls towards the prediction, and not the same way in every picture.
        let (whole, rest) = (image.pixel.round(), image.pixel.round() - image.pixel);
        let patch = Patch::cut(
            &keyframe.picture,
            landmark.pixel + steps[0] * rest.x + steps[1] * rest.y,
            steps,
        )?;

        let square = |slope: Vector2<f64>| slope * slope.transpose();
        // An unsure depth also makes it unsure how far the landmark moves with an unsure position.
        let from_depth = landmark.variance
            * (square(image.by_inverse_depth())
                + square(image.by_parallax(Direction::X)) * self.covariance[(X, X)]
                + square(image.by_parallax(Direction::Y)) * self.covariance[(Y, Y)]);
        let from_lens = self.lens_error * image.pixel.distance(landmark.pixel);
        let match_px = (MATCH_PX / zoom.min(1.0)).hypot(MATCH_PX_PER_RAD * image.parallax());
        let unexplained = from_depth + Matrix2::identity() * from_lens.powi(2);

        let by_viewpoint = image.by_second_viewpoint();
        let spread = by_viewpoint * self.covariance * by_viewpoint.transpose() + unexplained;
        let reach = (Point::new(spread.m11, spread.m22) + match_px.powi(2)).map(f64::sqrt)
            * SEARCH_DEVIATIONS;
        let matches = self
            .picture
            .find(&patch, whole, reach)
            .into_iter()
            .map(|peak| Match { offset_px: vector(peak.at - whole), score: peak.score.into() });
        let match_noise = match_noise(patch.shape, match_px);
        let strangeness =
            (image.parallax() / HALVING_PARALLAX_RAD).powi(2) + (zoom.ln() / HALVING_ZOOM).powi(2);
        Some(Prediction {
            pixel: image.pixel,
            by_viewpoint,
            match_noise,
            noise: match_noise + unexplained,
            is_edge: patch.shape.is_edge(),
            chance: 1.0 / (1.0 + strangeness),
            area_px: (2.0 * reach).min(self.picture.size()).element_product(),
            matches: matches.collect(),
        })
    }

    fn transfer<'a>(&'a self, keyframe: &'a Keyframe) -> Transfer<'a> {
        Transfer { from: &keyframe.viewpoint, to: self.viewpoint, projection: self.projection }
    }
}

fn match_noise(shape: Shape, across_px: f64) -> Matrix2<f64> {
    let along_px = if shape.is_edge() { ALONG_EDGE_PX } else { across_px / shape.roundness.sqrt() };
    let [across, along] = [shape.across * across_px, shape.across.perp() * along_px].map(vector);
    across * across.transpose() + along * along.transpose()
}
