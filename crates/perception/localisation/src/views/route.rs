//! One taught route inside the filter: its belief, and what pictures have said about its views.

use vision::Encoding;

use super::belief::Belief;
use super::compare::{Probe, Views};
use super::evidence::Evidence;
use super::track::Track;

/// What a second look that matches adds, as a share of its own log odds. Both show the same walls, so they are far from independent.
const SECOND_LOOK_WEIGHT: f32 = 0.3;
/// What each further look costs a view, since it is one more chance to match by accident.
const FURTHER_LOOK_LOG_ODDS: f32 = 0.3;

/// One picture for each view. Each look has its own light, so each has its own idea of a typical difference.
#[derive(Debug, Clone)]
struct Look {
    views: Views,
    evidence: Evidence,
}

impl Look {
    fn new(encodings: &[Encoding]) -> Result<Self, sdm::Error> {
        Ok(Self { views: Views::new(encodings)?, evidence: Evidence::new(encodings.len()) })
    }
}

/// What a picture has said, summed over the views by their new belief.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Weighed {
    /// The log odds that it and the last picture both gave.
    pub(super) repeated: f64,
    /// Its difference from the likest look.
    pub(super) difference: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Route {
    /// The taught views come first.
    looks: Vec<Look>,
    pub(super) track: Track,
    /// What the last picture said for each view.
    last_log_odds: Vec<f32>,
}

impl Route {
    pub(super) fn new(encodings: &[Encoding], along_m: Option<&[f64]>) -> Result<Self, sdm::Error> {
        Ok(Self {
            looks: vec![Look::new(encodings)?],
            track: Track::new(encodings, along_m),
            last_log_odds: vec![0.0; encodings.len()],
        })
    }

    pub(super) fn add_look(&mut self, encodings: &[Encoding]) -> Result<(), sdm::Error> {
        self.looks.push(Look::new(encodings)?);
        Ok(())
    }

    /// Drops all belief, and all that pictures have said.
    pub(super) fn forget(&mut self) {
        self.track.belief.fill(Belief::NONE);
        self.looks.iter_mut().for_each(|look| look.evidence.forget());
        self.last_log_odds.fill(0.0);
    }

    /// Multiplies each view's belief by the odds that a picture gives it.
    pub(super) fn weigh(&mut self, probe: &Probe, freshness: f64) -> Weighed {
        let of_look = |Look { views, evidence }: &mut Look| {
            let differences = views.compare(probe);
            (evidence.log_odds(&differences, freshness as f32), differences.rigid)
        };
        let by_look = Vec::from_iter(self.looks.iter_mut().map(of_look));
        let mut sums = Weighed::default();
        for (view, (belief, last)) in
            self.track.belief.iter_mut().zip(&mut self.last_log_odds).enumerate()
        {
            let now =
                by_look.iter().map(|(log_odds, _)| log_odds[view]).reduce(pooled).unwrap_or(0.0);
            let difference = by_look.iter().map(|(_, rigid)| rigid[view]).fold(f32::MAX, f32::min);
            *belief = *belief * (freshness * f64::from(now)).exp();
            sums.repeated += belief.total() * f64::from(now.min(*last));
            sums.difference += belief.total() * f64::from(difference);
            *last += freshness as f32 * (now - *last);
        }
        sums
    }
}

/// The log odds of a view by two looks. One that does not match says nothing against the other, since it may be of
/// another time of day.
fn pooled(a: f32, b: f32) -> f32 {
    a.max(b) + SECOND_LOOK_WEIGHT * a.min(b).max(0.0) - FURTHER_LOOK_LOG_ODDS
}
