//! What a picture's differences from a route's views say about where it was taken.
//!
//! A true match at night can differ more than a false one by day, so a difference is judged mainly
//! by its *score*: how many deviations it lies below the picture's typical difference.

use std::ops::Range;

/// The typical difference between unrelated scenes at the best shift, as measured outdoors. It is
/// assumed until a route has views enough to show its own.
const PRIOR_TYPICAL: f32 = 0.93;
/// The deviation that is assumed likewise.
const PRIOR_DEVIATION: f32 = 0.03;
/// With this many views, a route's own figures and those assumptions count equally. Their weight
/// then fades with the square of the number, since a camera's own typical can be far from it.
const PRIOR_VIEWS: f32 = 4.0;
/// Added to the deviation, so that equal differences give no scores.
const MIN_DEVIATION: f32 = 0.002;
/// The share of a normal distribution that lies more than one deviation below its middle.
const ONE_DEVIATION_BELOW: f32 = 0.16;

/// The score that speaks neither for a view nor against it.
const EVEN_SCORE: f32 = 1.0;
/// Scores above this grow only logarithmically, because chance likeness has a long tail.
const KNEE_SCORE: f32 = 2.0;
/// Differences that mean nothing in themselves. A lower one speaks for a view even if all views
/// share it, as on a short route, and a higher one against it even if it is the best.
const ORDINARY: Range<f32> = 0.6..0.8;
/// The score gained or lost for each unit of difference outside that range.
const SCORE_PER_DIFFERENCE: f32 = 6.0;
/// The log of the odds that each unit of score gives.
const LOG_ODDS_PER_SCORE: f32 = 1.5;

/// How much further than average each view of a route lies from the route's pictures at large.
/// A view of nothing but corridor is near to all of them, so its being near says little.
#[derive(Debug, Clone)]
pub(super) struct Baseline(Vec<f32>);

impl Baseline {
    /// Learns from some pictures of the route, each given as its difference from every view.
    pub(super) fn of(samples: &[Vec<f32>], views: usize) -> Self {
        let typical = |view| quantile(samples.iter().map(|sample| sample[view]).collect(), 0.5);
        let typicals: Vec<f32> = (0..views).map(typical).collect();
        let mean = typicals.iter().sum::<f32>() / views as f32;
        Self(typicals.iter().map(|typical| typical - mean).collect())
    }

    /// For each view, the log of how much likelier a picture is there than at an untaught place.
    pub(super) fn log_odds(&self, differences: &[f32]) -> Vec<f32> {
        let trust = 1.0 / (1.0 + (PRIOR_VIEWS / differences.len() as f32).powi(2));
        let blend = |own: f32, prior: f32| trust * own + (1.0 - trust) * prior;
        let levelled = self.remove_from(differences, trust);
        let middle = quantile(levelled.clone(), 0.5);
        let deviation = middle - quantile(levelled.clone(), ONE_DEVIATION_BELOW);
        let typical = blend(middle, PRIOR_TYPICAL);
        let deviation = blend(deviation, PRIOR_DEVIATION) + MIN_DEVIATION;
        let weigh = |(levelled, difference): (&f32, &f32)| {
            let beyond = difference - difference.clamp(ORDINARY.start, ORDINARY.end);
            let score = soften((typical - levelled) / deviation) - SCORE_PER_DIFFERENCE * beyond;
            LOG_ODDS_PER_SCORE * (score - EVEN_SCORE)
        };
        levelled.iter().zip(differences).map(weigh).collect()
    }

    /// Takes out as much of the baseline as these differences show, by least squares. A picture
    /// from another building shows none, and taking it all out would invent matches.
    fn remove_from(&self, differences: &[f32], at_most: f32) -> Vec<f32> {
        let dot = |other: &[f32]| self.0.iter().zip(other).map(|(a, b)| a * b).sum::<f32>();
        let share = (dot(differences) / dot(&self.0).max(f32::EPSILON)).clamp(0.0, at_most);
        differences
            .iter()
            .zip(&self.0)
            .map(|(difference, base)| difference - share * base)
            .collect()
    }
}

/// A view that is worse than typical is merely no match, however much worse.
fn soften(score: f32) -> f32 {
    if score > KNEE_SCORE { KNEE_SCORE * (1.0 + (score / KNEE_SCORE).ln()) } else { score.max(0.0) }
}

/// The value that a share of one or more values lie below, interpolated between neighbours.
fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    let rank = share * (values.len() - 1) as f32;
    let (_, below, higher) = values.select_nth_unstable_by(rank as usize, f32::total_cmp);
    let above = higher.iter().copied().reduce(f32::min).unwrap_or(*below);
    *below + rank.fract() * (above - *below)
}
