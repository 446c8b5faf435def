//! What a picture's differences from the views say about where it was taken.
//!
//! A true match at night differs more than a false one by day, so no difference is good or bad in
//! itself. Each is scored by how far it stands out from the picture's other differences.

/// The typical difference and its deviation, assumed until a route has views enough to show them.
const PRIOR: (f32, f32) = (0.93, 0.03);
/// How many views that assumption counts for.
const PRIOR_VIEWS: f32 = 4.0;
/// The score, in deviations, that speaks neither for a view nor against it.
const EVEN_SCORE: f32 = 1.5;
/// The log of the odds that each further deviation gives.
const LOG_ODDS_PER_SCORE: f32 = 1.5;

/// For each view, how much likelier the picture is there than at a place that was never taught.
pub(super) fn log_odds(differences: &[f32]) -> Vec<f32> {
    let trust = differences.len() as f32 / (differences.len() as f32 + PRIOR_VIEWS);
    let typical = trust * median(differences.to_vec()) + (1.0 - trust) * PRIOR.0;
    let spread = 1.4826 * median(differences.iter().map(|d| (d - typical).abs()).collect());
    let spread = trust * spread.min(0.1) + (1.0 - trust) * PRIOR.1 + 0.002;
    let score = |difference: &f32| ((typical - difference) / spread).max(0.0);
    let soften = |score: f32| if score > 4.0 { 4.0 + 4.0 * (score / 4.0).ln() } else { score };
    differences.iter().map(|d| LOG_ODDS_PER_SCORE * (soften(score(d)) - EVEN_SCORE)).collect()
}

fn median(mut values: Vec<f32>) -> f32 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f32::total_cmp).1
}
