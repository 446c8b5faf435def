//! The best pose for some echoes in a whole window: correlative matching (Olson, 2009), pruned by branch
//! and bound over grids of maxima (Hess et al., 2016). It finds what trying every pose would.

use geometry::{Point, Pose};

use crate::cloud::{Cloud, Echo, cell_of};

const CELL_M: f64 = 0.1;
/// How fast a cell's score falls with its distance from the nearest patch.
const BLUR_M: f64 = 0.12;
const BLUR_CELLS: i32 = 3;
/// Further echoes would call for much finer turns, and add little.
const REACH_M: f64 = 15.0;
const MAX_DEPTH: usize = 6;
/// Another answer is a rival if it is at least this far from the best.
const RIVAL_M: f64 = 0.7;

/// The poses around a guess.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Window {
    pub(crate) middle: Pose,
    pub(crate) metres: f64,
    pub(crate) radians: f64,
}

/// A square of shifts at one turn, and the most that any of them scores.
#[derive(Clone, Copy)]
struct Branch {
    turn: usize,
    shift: [i32; 2],
    depth: usize,
    score: u32,
}

pub(crate) struct PoseSearch {
    window: Window,
    side: i32,
    /// At depth `d`, each cell has the best score of the square of `2^d` cells that starts there.
    levels: Vec<Vec<u8>>,
    /// Each heading, with the cell that each echo falls in before any shift.
    turns: Vec<(f64, Vec<i32>)>,
    reach: i32,
}

impl PoseSearch {
    pub(crate) fn new(cloud: &Cloud, echoes: &[Echo], window: Window) -> Self {
        let points =
            Vec::from_iter(echoes.iter().map(|echo| echo.at).filter(|at| at.length() < REACH_M));
        let (furthest_m, reach) = (
            points.iter().map(|at| at.length()).fold(1.0, f64::max),
            (window.metres / CELL_M).ceil() as i32,
        );
        let half = (furthest_m / CELL_M).ceil() as i32 + reach + 1;
        let side = 2 * half + 1;
        let mut scores = vec![0; (side * side) as usize];
        for at in cloud.patches.iter().map(|patch| patch.at - window.middle.position()) {
            let [x, y] = cell_of(at, CELL_M);
            let span =
                |middle: i32| (middle - BLUR_CELLS).max(-half)..=(middle + BLUR_CELLS).min(half);
            for (x, y) in span(y).flat_map(|y| span(x).map(move |x| (x, y))) {
                let square = at.distance_squared((Point::new(x.into(), y.into()) + 0.5) * CELL_M);
                let score = &mut scores[((y + half) * side + x + half) as usize];
                *score = (*score).max((255.0 * (-square / (2.0 * BLUR_M * BLUR_M)).exp()) as u8);
            }
        }
        let mut levels = vec![scores];
        for depth in 0..MAX_DEPTH.min(reach.max(1).ilog2() as usize) {
            let mut level = levels[depth].clone();
            for stride in [1 << depth, (side as usize) << depth] {
                (stride..level.len())
                    .for_each(|next| level[next - stride] = level[next - stride].max(level[next]));
            }
            levels.push(level);
        }
        let (step_rad, steps) = (
            1.5 * CELL_M / furthest_m,
            (window.radians * furthest_m / (1.5 * CELL_M)).ceil() as i32,
        );
        let turned = |step: i32| {
            let yaw = window.middle.yaw + f64::from(step) * step_rad;
            let turn = Point::from_angle(yaw);
            let cells = points.iter().map(|at| cell_of(turn.rotate(*at), CELL_M));
            (yaw, cells.map(|[x, y]| (y + half) * side + x + half).collect())
        };
        Self { window, side, levels, turns: (-steps..=steps).map(turned).collect(), reach }
    }

    /// The best pose with its score from 0 to 1, if that is over `least`.
    pub(crate) fn best(&self, least: f64) -> Option<(Pose, f64)> {
        self.best_where(least, |_| true)
    }

    /// Whether a pose well away from one scores over `least`.
    pub(crate) fn has_rival(&self, pose: Pose, least: f64) -> bool {
        self.best_where(least, |other| other.distance(pose) >= RIVAL_M).is_some()
    }

    fn best_where(&self, least: f64, is_wanted: impl Fn(Pose) -> bool) -> Option<(Pose, f64)> {
        let (depth, full) = (self.levels.len() - 1, 255.0 * self.turns[0].1.len() as f64);
        let starts = || (-self.reach..=self.reach).step_by(1 << depth);
        let shifts = || starts().flat_map(|x| starts().map(move |y| [x, y]));
        let roots = (0..self.turns.len())
            .flat_map(|turn| shifts().map(move |shift| self.branch(turn, shift, depth)));
        let (mut open, mut best, mut bar) = (Vec::from_iter(roots), None, (least * full) as u32);
        open.sort_by_key(|branch| branch.score);
        while let Some(branch @ Branch { turn, shift: [x, y], depth, score }) = open.pop() {
            if score > bar && depth > 0 {
                let (step, first) = (1 << (depth - 1), open.len());
                let quarters =
                    [[x, y], [x + step, y], [x, y + step], [x + step, y + step]].into_iter();
                open.extend(
                    quarters
                        .filter(|[x, y]| *x.max(y) <= self.reach)
                        .map(|shift| self.branch(turn, shift, depth - 1)),
                );
                open[first..].sort_by_key(|branch| branch.score);
            } else if score > bar && is_wanted(self.pose(branch)) {
                (best, bar) = (Some(self.pose(branch)), score);
            }
        }
        best.map(|pose| (pose, f64::from(bar) / full))
    }

    fn branch(&self, turn: usize, shift: [i32; 2], depth: usize) -> Branch {
        let (level, offset) = (&self.levels[depth], shift[1] * self.side + shift[0]);
        Branch {
            turn,
            shift,
            depth,
            score: self.turns[turn]
                .1
                .iter()
                .map(|cell| u32::from(level[(cell + offset) as usize]))
                .sum(),
        }
    }

    fn pose(&self, Branch { turn, shift: [x, y], .. }: Branch) -> Pose {
        let at = self.window.middle.position() + Point::new(x.into(), y.into()) * CELL_M;
        Pose::new(at.x, at.y, self.turns[turn].0)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn pruning_finds_the_score_that_trying_every_pose_does() {
        for seed in 0..10 {
            let mut random = crate::Random::seed_from_u64(seed);
            let mut echo = |_| Echo {
                at: Point::from([(); 2].map(|()| random.random_range(-3.0..3.0))),
                facing: Point::ZERO,
            };
            let (cloud, echoes) =
                (Cloud::new((0..150).map(&mut echo)), Vec::from_iter((0..30).map(echo)));
            let mut search = PoseSearch::new(
                &cloud,
                &echoes,
                Window { middle: Pose::default(), metres: 1.3, radians: 0.2 },
            );
            let pruned = search.best(0.0).unwrap().1;
            search.levels.truncate(1);
            assert_eq!(search.best(0.0).unwrap().1, pruned);
        }
    }
}
