//! Following one view's landmarks into another.

use geometry::Point;
use nalgebra::Matrix2;

use super::BundleView;
use crate::landmarks::Agreement;
use crate::landmarks::consensus::Consensus;
use crate::landmarks::matching::PatchSearch;
use crate::landmarks::viewpoint::Deviations;

/// A match that misses by more than this after the adjustment was a false one.
const MAX_MISFIT_PX: f64 = 2.0;
/// A landmark is kept if it was found at least this often for each time that it was missing.
const FOUND_PER_MISS: f64 = 0.7;

/// How far the estimates of two views may be off.
#[derive(Debug, Clone, Copy)]
pub(in crate::landmarks) struct Slack {
    /// Standard deviations of the heading, and of the pitch.
    pub(in crate::landmarks) heading_rad: f64,
    pub(in crate::landmarks) tilt_rad: f64,
    /// A share of the way from the one to the other, and of the turn.
    pub(in crate::landmarks) motion_share: f64,
    /// See [`PatchSearch::lens_error`].
    pub(in crate::landmarks) lens_error: f64,
}

impl Slack {
    /// Before any adjustment: wheels that skid, and a camera that sways and is not mounted as stated.
    pub(in crate::landmarks) const ODOMETRY: Self =
        Self { heading_rad: 0.04, tilt_rad: 0.015, motion_share: 0.15, lens_error: 0.05 };
    /// After an adjustment.
    pub(in crate::landmarks) const ADJUSTED: Self =
        Self { heading_rad: 0.006, tilt_rad: 0.004, motion_share: 0.02, lens_error: 0.0 };
    /// While the lens is a guess: a 110° barrel lens moves things at its edges half as fast as a pinhole would.
    pub(super) const UNKNOWN_LENS: Self = Self { lens_error: 0.3, ..Self::ODOMETRY };
    /// Once the lens has been fitted to neighbouring pictures.
    pub(in crate::landmarks) const ROUGH_LENS: Self =
        Self { heading_rad: 0.02, lens_error: 0.05, ..Self::ADJUSTED };
}

/// Where a landmark has been found again.
#[derive(Debug, Clone, Default)]
pub(super) struct Track {
    pub(super) observations: Vec<Observation>,
    /// How often it was missing, each time by how likely it was to be found.
    misses: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Observation {
    pub(super) view: usize,
    pub(super) pixel: Point,
    /// Turns an error in pixels into one in standard deviations.
    pub(super) whitening: Matrix2<f64>,
}

impl Track {
    /// Whether the landmark is a lasting part of the scene, given by how much each observation misfits.
    pub(super) fn is_steady(&self, misfits_px: &[f64]) -> bool {
        let found = misfits_px.iter().filter(|misfit_px| **misfit_px <= MAX_MISFIT_PX).count();
        found as f64 >= FOUND_PER_MISS * (self.misses + (self.observations.len() - found) as f64)
    }
}

/// Looks for a view's landmarks in another view, which is given with its index.
pub(super) fn add(view: &mut BundleView, (index, other): (usize, &BundleView), slack: Slack) {
    let (keyframe, viewpoint) = (&view.keyframe, &other.keyframe.viewpoint);
    let motion = keyframe.viewpoint.ground().to(viewpoint.ground());
    let position_m = 0.005 + slack.motion_share * motion.position().length();
    let covariance = Deviations {
        position_m,
        heading_rad: slack.heading_rad + slack.motion_share * motion.yaw.abs(),
        height_m: position_m,
        pitch_rad: slack.tilt_rad,
        roll_rad: slack.tilt_rad + slack.motion_share * motion.yaw.abs(),
    }
    .covariance();
    let search = PatchSearch {
        picture: &other.searchable,
        projection: &other.keyframe.projection,
        viewpoint,
        covariance: &covariance,
        lens_error: slack.lens_error,
        coarseness: 1.0,
    };
    let (tracks, predictions): (Vec<_>, Vec<_>) = (view.tracks.iter_mut().zip(&keyframe.landmarks))
        .filter_map(|(track, landmark)| Some((track, search.look_for(keyframe, landmark)?)))
        .unzip();
    let consensus = Consensus::find(&predictions, &covariance);
    let agreement = Agreement::of(index, &predictions, &consensus);
    let is_believed = agreement.supports() || (!agreement.is_hopeless() && agreement.share() > 0.5);
    for ((track, prediction), found) in tracks.into_iter().zip(&predictions).zip(consensus.inliers)
    {
        let whitening = prediction.match_noise.cholesky().and_then(|root| root.l().try_inverse());
        match found.zip(whitening) {
            Some((found, whitening)) if is_believed => {
                let pixel = prediction.pixel + Point::new(found.offset_px.x, found.offset_px.y);
                track.observations.push(Observation { view: index, pixel, whitening });
            }
            Some(_) => {}
            None => track.misses += prediction.chance,
        }
    }
}
