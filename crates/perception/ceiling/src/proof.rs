//! How much one fit of lights to lamps says for its pose.

use crate::fit::Fit;
use crate::search::is_same_place;

/// A picture bears out a pose with so many matches, if its other lights are fewer than those or than `FEW_STRAYS`.
pub(crate) const MIN_MATCHES: usize = 2;
pub(crate) const FEW_STRAYS: usize = 3;
/// Few matches must also be no more strained than this, and this much for each. Some tilt of the mast would
/// bring two lamps near two lights almost anywhere, but seldom a likely one.
const MAX_STRAIN: (f64, f64) = (2.0, 2.5);
/// A picture proves a pose with so many matches, if they are this share of its lights. Three would fit almost anywhere.
pub(crate) const PROVING_MATCHES: usize = 5;
const PROVING_SHARE: f64 = 0.6;
/// The evidence by which one place must beat another. One light gives up to 8, and could be an unlisted lamp.
pub(crate) const MARGIN: f64 = 12.0;

pub(crate) fn bears_out(fit: &Fit, lights: usize) -> bool {
    let matched = fit.matches.len();
    matched >= MIN_MATCHES && lights - matched < matched.max(FEW_STRAYS)
}

pub(crate) fn is_snug(fit: &Fit) -> bool {
    let matched = fit.matches.len();
    let is_easy = fit.strain < MAX_STRAIN.0 + MAX_STRAIN.1 * matched as f64;
    fit.evidence > 0.0 && (is_easy || matched >= PROVING_MATCHES)
}

pub(crate) fn proves(fit: &Fit, lights: usize) -> bool {
    let matched = fit.matches.len();
    matched >= PROVING_MATCHES && matched as f64 >= PROVING_SHARE * lights as f64
}

pub(crate) fn is_rivalled(fit: &Fit, others: &[Fit]) -> bool {
    others.iter().any(|other| {
        other.evidence > fit.evidence - MARGIN
            && !is_same_place(other.estimate.pose, fit.estimate.pose)
    })
}
