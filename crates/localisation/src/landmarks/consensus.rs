//! Choosing, among the places where each landmark might be, those that one pose explains.
//!
//! Door frames look like each other, so the best-looking match is often wrong. Each of several starting
//! matches is taken as true in turn; the other landmarks then join if they fit the pose so far, which
//! each narrows further. The likeliest such set wins. No randomness is involved.

use nalgebra::{Matrix3, Vector3};

/// How many landmarks get to start a set.
const STARTS: usize = 16;
/// How often a patch fits some wrong column, per pixel searched.
const CLUTTER_PER_PX: f64 = 0.02;
/// A match of this correlation is as likely right as wrong, and each 0.1 above multiplies the odds by e.
const EVEN_SCORE: f64 = 0.85;

/// One landmark in one picture.
#[derive(Debug, Clone)]
pub(super) struct Sighting {
    /// Pixels that its column moves for each unit of the camera's x, y and yaw.
    pub(super) slope: Vector3<f64>,
    /// Of its column, if the pose were known.
    pub(super) variance: f64,
    /// Where it may be: pixels right of the expected column, and the correlation there.
    pub(super) options: Vec<(f64, f64)>,
}

/// A sighting at the one option that fits.
#[derive(Debug, Clone, Copy)]
pub(super) struct Inlier {
    pub(super) slope: Vector3<f64>,
    pub(super) variance: f64,
    pub(super) offset_px: f64,
}

/// A correction to the pose, and the sightings that support it.
#[derive(Debug, Clone)]
pub(super) struct Consensus {
    pub(super) inliers: Vec<Inlier>,
    pub(super) correction: Vector3<f64>,
    covariance: Matrix3<f64>,
    log_odds: f64,
}

/// The best-supported correction to a pose with this covariance.
pub(super) fn find(sightings: &[Sighting], covariance: Matrix3<f64>) -> Consensus {
    let empty =
        Consensus { inliers: Vec::new(), correction: Vector3::zeros(), covariance, log_odds: 0.0 };
    let mut best = empty.clone();
    let starts = sightings.iter().enumerate().filter(|(_, sighting)| !sighting.options.is_empty());
    for (index, start) in starts.take(STARTS) {
        for &option in &start.options {
            let mut set = empty.clone();
            set.join(start, option);
            for sighting in sightings[index + 1..].iter().chain(&sightings[..index]) {
                set.offer(sighting);
            }
            if set.log_odds > best.log_odds {
                best = set;
            }
        }
    }
    best
}

impl Consensus {
    fn offer(&mut self, sighting: &Sighting) {
        let odds =
            sighting.options.iter().map(|&option| (self.log_odds_of(sighting, option), option));
        // While the pose is vague even a true match has poor odds, and must be let in to narrow it.
        let needed = if self.inliers.len() < 3 { -1.5 } else { 0.0 };
        if let Some((_, option)) =
            odds.filter(|odds| odds.0 > needed).max_by(|a, b| a.0.total_cmp(&b.0))
        {
            self.join(sighting, option);
        }
    }

    fn variance_of(&self, sighting: &Sighting) -> f64 {
        sighting.slope.dot(&(self.covariance * sighting.slope)) + sighting.variance
    }

    fn log_odds_of(&self, sighting: &Sighting, (offset_px, score): (f64, f64)) -> f64 {
        let variance = self.variance_of(sighting);
        let error = offset_px - sighting.slope.dot(&self.correction);
        let chance = (std::f64::consts::TAU * variance).sqrt() * CLUTTER_PER_PX;
        (score - EVEN_SCORE) * 10.0 - error * error / variance / 2.0 - chance.ln()
    }

    fn join(&mut self, sighting: &Sighting, option: (f64, f64)) {
        let Sighting { slope, variance, .. } = *sighting;
        self.log_odds += self.log_odds_of(sighting, option);
        let spread = self.covariance * slope;
        let gain = spread / self.variance_of(sighting);
        self.correction += gain * (option.0 - slope.dot(&self.correction));
        self.covariance -= gain * spread.transpose();
        self.inliers.push(Inlier { slope, variance, offset_px: option.0 });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agreement_wins_over_better_looking_matches() {
        let truth = Vector3::new(0.1, -0.2, 0.15);
        let sighting = |n: i32| {
            let (side, nearness) = (f64::from(n - 10) / 20.0, 0.15 + f64::from(n * 7 % 5) / 10.0);
            let slope = 180.0 * Vector3::new(-side * nearness, nearness, 1.0 + side * side);
            let decoy = (f64::from(n * 37 % 90 - 45), 0.95);
            Sighting { slope, variance: 1.0, options: vec![decoy, (slope.dot(&truth), 0.9)] }
        };
        let sightings: Vec<Sighting> = (0..20).map(sighting).collect();
        let found = find(&sightings, Matrix3::identity() * 0.09);
        assert!(found.inliers.len() == 20 && (found.correction - truth).norm() < 0.03, "{found:?}");
    }
}
