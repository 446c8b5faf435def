//! Choosing, among the places where each landmark might be, those that one viewpoint explains.
//!
//! Door frames look like each other, so the best-looking match is often wrong. Each of several starting
//! matches is taken as true in turn; the other landmarks then join if they fit the viewpoint so far, which
//! each narrows further. The likeliest such set wins, and every landmark is then judged again from the
//! viewpoint that it gives. No randomness is involved.

use std::f64::consts::TAU;

use nalgebra::{Matrix2, Matrix6, Vector6};

use super::matching::{ALONG_EDGE_PX, Match, Prediction};

/// How many matches get to start a set.
const STARTS: usize = 16;
/// How many landmarks are offered to each set. More would only confirm what these decide.
const VOTERS: usize = 40;
/// How often an edge fits some wrong column for each pixel of width that is searched, and a corner some wrong
/// spot for each pixel of area.
const EDGE_CLUTTER: f64 = 0.02;
const CORNER_CLUTTER: f64 = 0.003;
/// A match of this correlation is as likely right as wrong, and each 0.1 above multiplies the odds by e.
const EVEN_SCORE: f64 = 0.85;
/// While a set is this small the viewpoint is vague, so even a true match has poor odds, and must be let in at
/// these to narrow it.
const VAGUE_SET: usize = 3;
const VAGUE_LOG_ODDS: f64 = -2.0;
/// A match that misfits by this many standard deviations has half its weight.
const HALVING_MISFIT: f64 = 2.0;
const REFITS: usize = 2;

/// A correction to a viewpoint, and the matches that support it.
#[derive(Debug, Clone)]
pub(super) struct Consensus {
    /// For each landmark, the match that fits.
    pub(super) inliers: Vec<Option<Match>>,
    pub(super) evidence: Evidence,
    pub(super) fit: Fit,
}

/// What matches alone say of the correction, in information form. They may leave some directions open.
#[derive(Debug, Clone, Default)]
pub(super) struct Evidence {
    pub(super) matrix: Matrix6<f64>,
    pub(super) vector: Vector6<f64>,
}

/// The correction, given what was known before and the matches so far.
#[derive(Debug, Clone)]
pub(super) struct Fit {
    pub(super) correction: Vector6<f64>,
    pub(super) covariance: Matrix6<f64>,
}

impl Consensus {
    /// The best-supported correction to a viewpoint with this covariance.
    pub(super) fn find(predictions: &[Prediction], covariance: &Matrix6<f64>) -> Self {
        let prior = Fit { correction: Vector6::zeros(), covariance: *covariance };
        let voters = predictions.iter().filter(|landmark| !landmark.matches.is_empty());
        let voters = Vec::from_iter(voters.take(VOTERS));
        let starts = (0..3).flat_map(|rank| {
            let firsts = voters.iter().enumerate().take(STARTS / (rank + 1));
            firsts.filter_map(move |(index, voter)| Some((index, *voter.matches.get(rank)?)))
        });
        let mut best: Option<(Fit, f64)> = None;
        for (index, start) in starts {
            // A start that the best set explains would only lead there again.
            if best.as_ref().is_some_and(|(fit, _)| fit.judge(voters[index], &[start]).1 > 0.0) {
                continue;
            }
            let others = voters[index + 1..].iter().chain(&voters[..index]).copied();
            let grown = prior.grown(voters[index], start, others);
            if grown.1 > best.as_ref().map_or(0.0, |(_, log_odds)| *log_odds) {
                best = Some(grown);
            }
        }
        let inliers = vec![None; predictions.len()];
        let nothing = Self { inliers, evidence: Evidence::default(), fit: prior };
        let Some((fit, _)) = best else { return nothing };
        (0..REFITS).fold(Self { fit, ..nothing }, |last, _| last.fit.refit(predictions, covariance))
    }

    pub(super) fn found(&self) -> usize {
        self.inliers.iter().flatten().count()
    }
}

impl Fit {
    /// The fit of the set that grows from one match, and the logarithm of the odds on it.
    fn grown<'a>(
        &self,
        first: &Prediction,
        start: Match,
        others: impl Iterator<Item = &'a Prediction>,
    ) -> (Self, f64) {
        let (mut fit, mut log_odds, mut size) = (self.clone(), self.judge(first, &[start]).1, 1);
        fit.join(first, start);
        for landmark in others {
            let needed = if size < VAGUE_SET { VAGUE_LOG_ODDS } else { 0.0 };
            if let (Some(found), odds) = fit.judge(landmark, &landmark.matches)
                && odds > needed
            {
                fit.join(landmark, found);
                (log_odds, size) = (log_odds + odds, size + 1);
            }
        }
        (fit, log_odds)
    }

    /// The likeliest of some matches of a landmark, and the logarithm of the odds that it is right.
    fn judge(&self, landmark: &Prediction, matches: &[Match]) -> (Option<Match>, f64) {
        let slopes = &landmark.by_viewpoint;
        let spread = slopes * self.covariance * slopes.transpose() + landmark.noise;
        let clutter = match landmark.is_edge {
            true => EDGE_CLUTTER / (TAU.sqrt() * ALONG_EDGE_PX),
            false => CORNER_CLUTTER,
        };
        let by_chance = (TAU * spread.determinant().sqrt() * clutter).ln();
        let (expected, information) = (slopes * self.correction, inverse(spread));
        let odds = matches.iter().map(|found| {
            let error = found.offset_px - expected;
            let misfit = error.dot(&(information * error));
            (Some(*found), (found.score - EVEN_SCORE) * 10.0 - misfit / 2.0 - by_chance)
        });
        odds.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((None, f64::NEG_INFINITY))
    }

    /// One step of a Kalman filter.
    fn join(&mut self, landmark: &Prediction, found: Match) {
        let slopes = &landmark.by_viewpoint;
        let shared = self.covariance * slopes.transpose();
        let gain = shared * inverse(slopes * shared + landmark.noise);
        self.correction += gain * (found.offset_px - slopes * self.correction);
        self.covariance -= gain * shared.transpose();
    }

    /// Takes every match that this fit explains, and fits those afresh.
    fn refit(&self, predictions: &[Prediction], prior: &Matrix6<f64>) -> Consensus {
        let (mut evidence, mut inliers) = (Evidence::default(), Vec::new());
        for landmark in predictions {
            let (found, log_odds) = self.judge(landmark, &landmark.matches);
            let Some(found) = *inliers.push_mut(found.filter(|_| log_odds > 0.0)) else { continue };
            let (slopes, information) = (&landmark.by_viewpoint, inverse(landmark.noise));
            let error = found.offset_px - slopes * self.correction;
            let weight = 1.0 / (1.0 + error.dot(&(information * error)) / HALVING_MISFIT.powi(2));
            let weighted = slopes.transpose() * (information * weight);
            evidence.matrix += weighted * slopes;
            evidence.vector += weighted * found.offset_px;
        }
        let covariance = prior * evidence.shrinkage(prior);
        let fit = Self { correction: covariance * evidence.vector, covariance };
        Consensus { inliers, evidence, fit }
    }
}

impl Evidence {
    /// What a covariance is multiplied by, from the right, when it is combined with this.
    pub(super) fn shrinkage(&self, covariance: &Matrix6<f64>) -> Matrix6<f64> {
        (Matrix6::identity() + self.matrix * covariance).try_inverse().unwrap_or_default()
    }
}

fn inverse(covariance: Matrix2<f64>) -> Matrix2<f64> {
    covariance.try_inverse().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use geometry::Point;
    use nalgebra::{Matrix2x6, Vector2};

    use super::*;

    #[test]
    fn agreement_wins_over_better_looking_matches() {
        let truth = Vector6::new(0.1, -0.2, 0.15, 0.0, 0.05, 0.0);
        let prediction = |n: i32| {
            let (side, up) = (f64::from(n - 10) / 20.0, f64::from(n * 3 % 7 - 3) / 10.0);
            let inverse_depth = 0.15 + f64::from(n * 7 % 5) / 10.0;
            let column = [-side * inverse_depth, inverse_depth, 1.0 + side * side, 0.0, 0.0, -up];
            let row = [-up * inverse_depth, 0.0, side * up, inverse_depth, -1.0, side];
            let by_viewpoint = 180.0 * Matrix2x6::from_row_slice([column, row].as_flattened());
            let decoy = Vector2::new(n * 37 % 90 - 45, n * 11 % 30 - 15).cast();
            let matches = [(decoy, 0.95), (by_viewpoint * truth, 0.9)];
            Prediction {
                pixel: Point::ZERO,
                by_viewpoint,
                match_noise: Matrix2::identity(),
                noise: Matrix2::identity(),
                is_edge: false,
                chance: 1.0,
                area_px: 0.0,
                matches: matches.map(|(offset_px, score)| Match { offset_px, score }).into(),
            }
        };
        let predictions = Vec::from_iter((0..20).map(prediction));
        let deviations = Vector6::new(0.3, 0.3, 0.2, 0.02, 0.05, 0.03);
        let found =
            Consensus::find(&predictions, &Matrix6::from_diagonal(&deviations.map(|it| it * it)));
        assert!(found.found() == 20 && (found.fit.correction - truth).norm() < 0.03, "{found:?}");
    }
}
