//! A fix from one picture, with no history.

use model::{Fix, RouteId};
use sdm::Match;
use vision::{Encoding, Query};

use super::state_at;

/// How many of the nearest views [`single_fix`] wants to see.
pub const SINGLE_FIX_MATCHES: usize = 48;

/// Views this close to the best one on its route show the same place, and are not its rivals.
const SAME_PLACE_VIEWS: usize = 8;
/// The difference that chance reaches among a few hundred views: the rival when there is no other.
const CHANCE_DIFFERENCE: f32 = 0.85;
/// The lead over the nearest rival, as a difference, at which the best view is right half the time.
const EVEN_LEAD: f32 = 0.04;

/// The nearest view, with a confidence that grows with its lead over the nearest other place.
///
/// It is cautious: a place that looks like another, or that two routes share, is never `tracking`.
/// There is no fix only if there are no matches.
pub fn single_fix(query: &Query, best_first: &[Match]) -> Option<Fix> {
    let best = best_first.first()?;
    let is_rival = |other: &&Match| {
        other.sequence != best.sequence || other.index.abs_diff(best.index) > SAME_PLACE_VIEWS
    };
    let difference = |found: &Match| Encoding::difference_at(found.distance);
    let rival = best_first.iter().find(is_rival).map_or(CHANCE_DIFFERENCE, difference);
    let lead = (rival.min(CHANCE_DIFFERENCE) - difference(best)).max(0.0);
    let odds = if query.is_blank() { 0.0 } else { (lead / EVEN_LEAD).powi(2) };
    let confidence = odds / (1.0 + odds);
    let (route, view) = (RouteId(best.sequence), best.index);
    Some(Fix { route, view, confidence, state: state_at(confidence) })
}
