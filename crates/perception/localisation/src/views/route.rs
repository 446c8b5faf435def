//! One taught route inside the filter: its belief, and what pictures have said about its views.

use vision::Encoding;

use super::belief::Belief;
use super::compare::{Probe, Views};
use super::evidence::Evidence;
use super::track::Track;

#[derive(Debug, Clone)]
pub(super) struct Route {
    views: Views,
    pub(super) track: Track,
    evidence: Evidence,
    /// What the last picture said for each view.
    last_log_odds: Vec<f32>,
}

impl Route {
    pub(super) fn new(encodings: &[Encoding], along_m: Option<&[f64]>) -> Result<Self, sdm::Error> {
        Ok(Self {
            views: Views::new(encodings)?,
            evidence: Evidence::new(encodings.len()),
            track: Track::new(encodings, along_m),
            last_log_odds: vec![0.0; encodings.len()],
        })
    }

    /// Drops all belief, and all that pictures have said.
    pub(super) fn forget(&mut self) {
        self.track.belief.fill(Belief::NONE);
        self.evidence.forget();
        self.last_log_odds.fill(0.0);
    }

    /// Multiplies each view's belief by the odds that a picture gives it. Returns the log odds that
    /// this picture and the last both gave, summed over the views by their new belief.
    pub(super) fn weigh(&mut self, probe: &Probe, freshness: f64) -> f64 {
        let log_odds = self.evidence.log_odds(&self.views.compare(probe), freshness as f32);
        let mut repeated = 0.0;
        let said = log_odds.into_iter().zip(&mut self.last_log_odds);
        for (belief, (now, last)) in self.track.belief.iter_mut().zip(said) {
            *belief = *belief * (freshness * f64::from(now)).exp();
            repeated += belief.total() * f64::from(now.min(*last));
            *last += freshness as f32 * (now - *last);
        }
        repeated
    }
}
