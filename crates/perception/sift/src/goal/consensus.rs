//! The largest set of matches that agree on where a photo lies in a frame.
//!
//! One match gives a position, a scale and a rotation. As in Lowe (2004), matches that roughly agree
//! on these are grouped, and an affine map is fitted to each group. The groups form about the
//! clearest matches and not in Hough bins, and are fitted by seeded RANSAC. A homography takes over
//! where it explains clearly more, as it does for a near and slanted photo.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::evidence;
use super::pair::Pair;
use super::warp::{Tie, Warp};
use crate::features::Features;

/// Matches that a group, and its best first map, need to be worth refining. Any three fit a map.
const LEAST_START: usize = 4;
/// With this many matches verified, the search ends after this many groups, as more gain little.
const PLENTY: usize = 40;
const SEEDS_WITH_PLENTY: usize = 4;
/// Matches that a group is tried about, and affine maps that are tried in each.
const SEEDS: usize = 48;
const TRIES: usize = 16;
/// Times that a warp is fitted afresh to the matches that it explains. It has mostly settled by then.
const REFITS: usize = 4;
/// How far a match may stray from a seed's prediction, as a share of its distance from the seed. A
/// look from 50° to the side and 10° of error in the seed's direction come to about this.
const GROUP_SLACK: f32 = 0.45;
/// How far a match may stray from a warp: this, for the keypoints' own error, and a share of the
/// photo's size in the frame, for lenses and for scenes that are not flat.
const SLACK_PX: f64 = 1.5;
const SLACK_SHARE: f64 = 0.012;
/// The cosine of the greatest error in a direction, 25°, and the greatest factor of error in a size.
const LEAST_COSINE: f64 = 0.9;
const MOST_SIZE_FACTOR: f64 = 1.5;
/// Foreshortening beyond this, a look from 66° to the side, leaves no true matches.
const LEAST_SQUEEZE: f64 = 0.4;
/// A homography bends to fit a few matches whether or not they are true, so it needs this many, and
/// this many times what the affine map explains.
const LEAST_PROJECTIVE_PAIRS: usize = 12;
const LEAST_PROJECTIVE_GAIN: f64 = 1.05;

/// A warp, and the matches that it explains, each at a place of its own.
pub(super) struct Consensus {
    pub(super) warp: Warp,
    pub(super) pairs: Vec<Pair>,
}

/// `pairs` has the clearest first.
pub(super) fn find(pairs: &[Pair], photo_px: [f64; 2], frame: &Features) -> Option<Consensus> {
    let search = Ransac { pairs, photo_px, frame_width_px: frame.width_px.into() };
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let (mut best, mut tried): (Option<Consensus>, _) = (None, 0);
    for seed in pairs.iter().take(SEEDS) {
        let most = best.as_ref().map_or(0, |best| best.pairs.len());
        if most >= PLENTY && tried >= SEEDS_WITH_PLENTY {
            break;
        }
        if best.as_ref().is_some_and(|best| search.explains(&best.warp, seed)) {
            continue;
        }
        tried += 1;
        let found = search.about(seed, &mut rng).map(|affine| search.in_perspective(affine));
        let better = |Consensus { warp, pairs }: &Consensus| {
            pairs.len() > most && evidence::is_enough(pairs.len(), warp, photo_px, frame)
        };
        best = found.filter(better).or(best);
    }
    best
}

struct Ransac<'a> {
    pairs: &'a [Pair],
    photo_px: [f64; 2],
    frame_width_px: f64,
}

impl Ransac<'_> {
    /// The best affine map through a seed.
    fn about(&self, seed: &Pair, rng: &mut Xoshiro256PlusPlus) -> Option<Consensus> {
        let group = self.select(|pair| roughly_predicts(seed, pair));
        if group.len() < LEAST_START {
            return None;
        }
        let warps = (0..TRIES).filter_map(|_| {
            let mut any = || group[rng.random_range(0..group.len() as u32) as usize].tie();
            Warp::affine(&[seed.tie(), any(), any()]).filter(|warp| self.is_plausible(warp))
        });
        let explained =
            |warp| Vec::from_iter(group.iter().copied().filter(|pair| self.explains(&warp, pair)));
        let start = warps.map(explained).max_by_key(Vec::len)?;
        if start.len() < LEAST_START { None } else { self.refit(&start, Warp::affine) }
    }

    fn in_perspective(&self, affine: Consensus) -> Consensus {
        if affine.pairs.len() < LEAST_PROJECTIVE_PAIRS {
            return affine;
        }
        let least = LEAST_PROJECTIVE_GAIN * affine.pairs.len() as f64;
        let projective = self.refit(&affine.pairs, Warp::projective);
        projective.filter(|found| found.pairs.len() as f64 >= least).unwrap_or(affine)
    }

    /// The first match at each place in the frame that passes a test.
    fn select(&self, test: impl Fn(&Pair) -> bool) -> Vec<Pair> {
        let mut taken = vec![false; self.pairs.len()];
        let mut chosen = Vec::new();
        for pair in self.pairs {
            if !taken[pair.place] && test(pair) {
                taken[pair.place] = true;
                chosen.push(*pair);
            }
        }
        chosen
    }

    fn refit(&self, start: &[Pair], fit: fn(&[Tie]) -> Option<Warp>) -> Option<Consensus> {
        let mut found: Option<Consensus> = None;
        for _ in 0..REFITS {
            let before = found.as_ref().map_or(start, |found| &found.pairs);
            let ties = Vec::from_iter(before.iter().map(Pair::tie));
            let Some(warp) = fit(&ties).filter(|warp| self.is_plausible(warp)) else { break };
            let pairs = self.select(|pair| self.explains(&warp, pair));
            let settled = pairs.len() == ties.len();
            found = Some(Consensus { warp, pairs });
            if settled {
                break;
            }
        }
        found
    }

    /// Whether the photo's middle is neither mirrored nor squeezed flat, and all of it is in front.
    fn is_plausible(&self, warp: &Warp) -> bool {
        let [width, height] = self.photo_px;
        let [most, least] = warp.near([width / 2.0, height / 2.0]).stretches();
        let corners = [[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]];
        least > LEAST_SQUEEZE * most && corners.iter().all(|&corner| warp.near(corner).area() > 0.0)
    }

    fn explains(&self, warp: &Warp, pair: &Pair) -> bool {
        let [from, to] = pair.tie();
        let local = warp.near(from);
        let scale = local.area().sqrt();
        let size_px = (scale * self.photo_px[0].max(self.photo_px[1])).min(self.frame_width_px);
        let slack_px = SLACK_PX + SLACK_SHARE * size_px;
        let (dx, dy) = (to[0] - local.at[0], to[1] - local.at[1]);
        dx * dx + dy * dy <= slack_px * slack_px && {
            // A gradient is carried back into the photo by the transpose.
            let ([[a, b], [c, d]], [x, y]) = (local.slope, pair.frame.direction.map(f64::from));
            let (x, y, wanted) =
                (a * x + c * y, b * x + d * y, pair.photo.direction.map(f64::from));
            x * wanted[0] + y * wanted[1] >= LEAST_COSINE * (x * x + y * y).sqrt()
                && alike(f64::from(pair.scale()), scale)
        }
    }
}

fn roughly_predicts(seed: &Pair, other: &Pair) -> bool {
    let ([cos, sin], theirs, scale) = (seed.rotation(), other.rotation(), seed.scale());
    let [x, y] = [0, 1].map(|n| scale * (other.photo.at_px[n] - seed.photo.at_px[n]));
    let [u, v] = [0, 1].map(|n| other.frame.at_px[n] - seed.frame.at_px[n]);
    let (dx, dy) = (cos * x - sin * y - u, sin * x + cos * y - v);
    f64::from(cos * theirs[0] + sin * theirs[1]) >= LEAST_COSINE
        && alike(f64::from(scale), f64::from(other.scale()))
        && (dx * dx + dy * dy).sqrt() <= SLACK_PX as f32 + GROUP_SLACK * (x * x + y * y).sqrt()
}

fn alike(a: f64, b: f64) -> bool {
    a < MOST_SIZE_FACTOR * b && b < MOST_SIZE_FACTOR * a
}
