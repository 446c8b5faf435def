//! The shift that most matches agree on.

use super::Shift;

/// Matches agree within this share of the picture's width, which allows for parallax.
const AGREEMENT: f64 = 0.025;
/// A shift is a rival of the winner if it is this many times as far, so that they share no votes.
const RIVAL_AGREEMENTS: f64 = 2.0;
/// The lead, in deviations of a count of votes, that is as likely true as chance. Patches overlap
/// and so err together, which makes it larger than for independent votes.
const EVEN_LEAD: f64 = 1.5;

/// The median of the matches around the best supported one, unless there are none.
pub(super) fn elect(mut shifts: Vec<f64>, width_px: f64) -> Option<Shift> {
    shifts.sort_by(f64::total_cmp);
    let reach = AGREEMENT * width_px;
    let voters = |at: f64| {
        let below = |limit: f64| shifts.partition_point(|shift| *shift < limit);
        &shifts[below(at - reach)..below(at + reach)]
    };
    let support = |at: f64| voters(at).iter().map(|shift| 1.0 - (shift - at).abs() / reach).sum();
    let tally: Vec<(f64, f64)> = shifts.iter().map(|at| (*at, support(*at))).collect();
    let (winner, votes) = *tally.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let rivals = tally.iter().filter(|(at, _)| (at - winner).abs() > RIVAL_AGREEMENTS * reach);
    let rival_votes = rivals.map(|(_, votes)| *votes).fold(0.0, f64::max);
    let agreed = voters(winner);
    Some(Shift { right_px: agreed[agreed.len() / 2], confidence: confidence(votes, rival_votes) })
}

fn confidence(votes: f64, rival_votes: f64) -> f32 {
    let lead = (votes - rival_votes) / (votes + rival_votes).sqrt();
    let odds = (lead / EVEN_LEAD).powi(4);
    (odds / (1.0 + odds)) as f32
}
