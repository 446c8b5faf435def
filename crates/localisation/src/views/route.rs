//! One taught route inside the filter: its belief, and what pictures have said about its views.

use model::RouteId;
use sdm::Memory;
use vision::Encoding;

use super::evidence::Baseline;
use super::track::Track;

/// How many of a route's own views are tried against it to learn its [`Baseline`].
const SAMPLES: usize = 32;

#[derive(Debug, Clone)]
pub(super) struct Route {
    id: RouteId,
    pub(super) track: Track,
    baseline: Baseline,
    /// What the last picture said for each view.
    last_log_odds: Vec<f32>,
}

impl Route {
    /// A route whose encodings are already in the memory.
    pub(super) fn new(
        id: RouteId,
        encodings: &[Encoding],
        along_m: Option<&[f64]>,
        memory: &Memory,
    ) -> Self {
        let try_out = |sample: &Encoding| {
            let variants = sample.variants();
            differences(memory, id, &variants.iter().map(Encoding::as_bytes).collect::<Vec<_>>())
        };
        let samples = encodings.iter().step_by((encodings.len() / SAMPLES).max(1));
        Self {
            id,
            track: Track::new(encodings, along_m),
            baseline: Baseline::of(&samples.map(try_out).collect::<Vec<_>>(), encodings.len()),
            last_log_odds: vec![0.0; encodings.len()],
        }
    }

    /// Drops all belief, and all that pictures have said.
    pub(super) fn forget(&mut self) {
        self.track.belief.fill(0.0);
        self.last_log_odds.fill(0.0);
    }

    /// Multiplies each view's belief by the odds that a picture gives it. Returns the log odds that
    /// this picture and the last both gave, summed over the views by their new belief.
    pub(super) fn weigh(&mut self, memory: &Memory, variants: &[&[u8]], freshness: f64) -> f64 {
        let log_odds = self.baseline.log_odds(&differences(memory, self.id, variants));
        let mut repeated = 0.0;
        let said = log_odds.into_iter().zip(&mut self.last_log_odds);
        for (belief, (now, last)) in self.track.belief.iter_mut().zip(said) {
            *belief *= (freshness * f64::from(now)).exp();
            repeated += *belief * f64::from(now.min(*last));
            *last += freshness as f32 * (now - *last);
        }
        repeated
    }
}

fn differences(memory: &Memory, route: RouteId, variants: &[&[u8]]) -> Vec<f32> {
    let distances = memory.distances(route.0, 0..memory.locations(route.0), variants);
    distances.into_iter().map(Encoding::difference_at).collect()
}
