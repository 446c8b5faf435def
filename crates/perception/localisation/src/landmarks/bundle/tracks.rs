//! What the matches say of the viewpoints, the depths and the lens.

use geometry::Direction;
use model::Projection;
use nalgebra::{Matrix2x6, Vector2, Vector6};

use super::BundleView;
use super::equations::Equations;
use super::matches::{Observation, Track};
use super::rig::Rig;
use crate::landmarks::keyframe::{Landmark, USUAL_DEVIATION, USUAL_INVERSE_DEPTH};
use crate::landmarks::transfer::{Transfer, vector};

/// Noise can put a far landmark beyond the horizon, and forbidding that would bias the rest. These bounds only
/// stop a false match from running away.
const INVERSE_DEPTHS: [f64; 2] = [-1.0, 5.0];

/// The standard deviation of the usual inverse depth, as far as the viewpoints and the lens get to know. A firm prior
/// on each of thousands of landmarks would add up to bend them all to a scene of one depth.
const VAGUE_DEVIATION: f64 = 10.0;

/// The normal equation of one landmark's inverse depth, which is solved once the blocks are.
#[derive(Default)]
pub(super) struct DepthEquation {
    information: f64,
    gradient: f64,
    /// For each block that it depends on.
    couplings: Vec<(usize, Vector6<f64>)>,
}

impl DepthEquation {
    /// Adds that the inverse depth is the usual one, with so much information.
    fn add_prior(&mut self, landmark: &Landmark, information: f64) {
        self.information += information;
        self.gradient += information * (USUAL_INVERSE_DEPTH - landmark.inverse_depth);
    }

    fn add(
        &mut self,
        by_depth: Vector2<f64>,
        blocks: &[(usize, Matrix2x6<f64>)],
        error: Vector2<f64>,
    ) {
        self.information += by_depth.norm_squared();
        self.gradient += by_depth.dot(&error);
        for (block, slopes) in blocks {
            let coupling = slopes.tr_mul(&by_depth);
            match self.couplings.iter_mut().find(|(known, _)| known == block) {
                Some((_, sum)) => *sum += coupling,
                None => self.couplings.push((*block, coupling)),
            }
        }
    }

    pub(super) fn apply(&self, landmark: &mut Landmark, changes: &[Vector6<f64>]) {
        let explained: f64 =
            self.couplings.iter().map(|(block, it)| it.dot(&changes[*block])).sum();
        let change = (self.gradient - explained) / self.information;
        landmark.inverse_depth =
            (landmark.inverse_depth + change).clamp(INVERSE_DEPTHS[0], INVERSE_DEPTHS[1]);
        landmark.variance = self.information.recip();
    }
}

/// Adds every match, and returns the equation of each landmark of each view in turn.
pub(super) fn add_matches(
    equations: &mut Equations,
    views: &[BundleView],
    rig: &Rig,
    lens_block: usize,
    halving_misfit: f64,
) -> Vec<DepthEquation> {
    let mut depths = Vec::new();
    for (index, view) in views.iter().enumerate() {
        let nudged =
            rig.nudged_lenses().map(|all| all.map(|it| it.at(view.keyframe.picture.dimensions())));
        for (landmark, track) in view.keyframe.landmarks.iter().zip(&view.tracks) {
            let mut depth = DepthEquation::default();
            let nudged = nudged
                .filter(|_| !track.observations.is_empty())
                .map(|all| all.map(|it| (it, it.unproject(landmark.pixel))));
            for observation in &track.observations {
                let transfer = transfer(view, &views[observation.view]);
                let Some(image) = transfer.image(landmark.ray, landmark.inverse_depth) else {
                    continue;
                };
                let error = vector(observation.pixel - image.pixel);
                let misfit = (observation.whitening * error).norm_squared();
                let weight = observation.whitening / (1.0 + misfit / halving_misfit.powi(2)).sqrt();
                let by_lens = nudged.as_ref().map(|nudged| by_lens(transfer, landmark, nudged));
                let blocks = [
                    (index, weight * image.by_first_viewpoint()),
                    (observation.view, weight * image.by_second_viewpoint()),
                    (lens_block, weight * by_lens.flatten().unwrap_or_default()),
                ];
                let blocks = match by_lens {
                    Some(Some(_)) => &blocks[..],
                    Some(None) => continue,
                    None => &blocks[..2],
                };
                equations.add(blocks, weight * error);
                depth.add(weight * image.by_inverse_depth(), blocks, weight * error);
            }
            depth.add_prior(landmark, VAGUE_DEVIATION.powi(-2));
            equations.eliminate(&depth.couplings, depth.information, depth.gradient);
            depth.add_prior(landmark, (USUAL_DEVIATION.powi(-2) - depth.information).max(0.0));
            depths.push(depth);
        }
    }
    depths
}

/// Takes the lens with each of its unknowns nudged, and the landmark's ray through that.
fn by_lens(
    transfer: Transfer,
    landmark: &Landmark,
    nudged: &[(Projection, Option<Direction>); 6],
) -> Option<Matrix2x6<f64>> {
    let pixel = transfer.pixel(landmark.ray, landmark.inverse_depth)?;
    let mut slopes = Matrix2x6::zeros();
    for (mut slope, (projection, ray)) in slopes.column_iter_mut().zip(nudged) {
        let moved = Transfer { projection, ..transfer }.pixel((*ray)?, landmark.inverse_depth)?;
        slope.copy_from(&(vector(moved - pixel) / Rig::NUDGE));
    }
    Some(slopes)
}

/// For each landmark of a view, the pixels by which each of its matches misses, in the direction that it fixes best.
pub(super) fn misfits_px(views: &[BundleView], view: usize) -> Vec<Vec<f64>> {
    let view = &views[view];
    let of_landmark = |(landmark, track): (&Landmark, &Track)| {
        let misfit_px = |Observation { view: other, pixel, whitening }: &Observation| {
            let due = transfer(view, &views[*other]).pixel(landmark.ray, landmark.inverse_depth);
            due.map_or(f64::INFINITY, |due| {
                (whitening * vector(pixel - due)).norm() / whitening.norm()
            })
        };
        track.observations.iter().map(misfit_px).collect()
    };
    view.keyframe.landmarks.iter().zip(&view.tracks).map(of_landmark).collect()
}

fn transfer<'a>(from: &'a BundleView, to: &'a BundleView) -> Transfer<'a> {
    let (from, to) = (&from.keyframe, &to.keyframe);
    Transfer { from: &from.viewpoint, to: &to.viewpoint, projection: &to.projection }
}
