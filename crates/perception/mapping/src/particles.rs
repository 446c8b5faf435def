//! What the particle filters share.

use geometry::Pose;
use rand::RngExt;

use crate::Random;

/// A step in heading is this many radians for each metre of a step in position.
const TURN_PER_M: f64 = 0.4;
const MAX_CLIMBS: usize = 200;

/// Systematic resampling: `count` indices, each about as often as its weight says.
pub(crate) fn draw_lots(weights: &[f64], count: usize, random: &mut Random) -> Vec<usize> {
    let step = weights.iter().sum::<f64>() / count as f64;
    let (start, mut index, mut passed) = (random.random::<f64>(), 0, 0.0);
    let mut lot = |number: usize| {
        while index + 1 < weights.len() && passed + weights[index] <= (start + number as f64) * step
        {
            (passed, index) = (passed + weights[index], index + 1);
        }
        index
    };
    (0..count).map(&mut lot).collect()
}

/// Weights that sum to 1, from their logarithms.
pub(crate) fn normalised(logs: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let most = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    let total: f64 = logs.clone().map(|log| (log - most).exp()).sum();
    logs.map(|log| (log - most).exp() / total).collect()
}

/// Hill climbing, with a step that is halved each time that no neighbour is higher.
pub(crate) fn climb(
    start: Pose,
    mut step_m: f64,
    halvings: u32,
    height: impl Fn(Pose) -> f64,
) -> Pose {
    let (mut best, least_m) = ((height(start), start), step_m / f64::from(1 << halvings));
    for _ in 0..MAX_CLIMBS {
        let moves = [step_m, -step_m].map(|step| {
            [
                Pose::new(step, 0.0, 0.0),
                Pose::new(0.0, step, 0.0),
                Pose::new(0.0, 0.0, TURN_PER_M * step),
            ]
        });
        let neighbours =
            moves.into_iter().flatten().map(|step| best.1 * step).map(|pose| (height(pose), pose));
        match neighbours.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|next| next.0 > best.0) {
            Some(next) => best = next,
            None if step_m > least_m => step_m /= 2.0,
            None => break,
        }
    }
    best.1
}
