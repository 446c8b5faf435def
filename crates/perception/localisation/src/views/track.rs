//! The belief along one route, and how it moves when the robot does.

use std::ops::Range;

use vision::Encoding;

use super::belief::Belief;

/// Views closer together than this were taken on one spot, while the robot turned.
const SPOT_M: f64 = 0.05;
/// A step that ends this far beyond a route's end has left the route: two or three views' spacing.
const OVERRUN_M: f64 = 0.75;
/// A fix is right if it is within this many spots.
const NEAR_SPOTS: usize = 3;
/// A robot is surely moving once its picture changes by this share of the change to the next view.
const MOVING_CHANGE: f32 = 0.8;
/// The chance that it moves although its picture does not change, as along a bare wall.
const MOVING_UNSEEN: f32 = 0.1;
/// A best view is chosen with its neighbours' belief at these weights, nearest first. That finds
/// the middle of a broad peak, where the highest view alone would follow the noise.
const NEIGHBOURS: [f64; 3] = [1.0, 0.85, 0.6];
/// With odometry, the true progress as a multiple of the measured, and its chance. The tails are
/// for slipping wheels, cut corners and swerves.
const SLIPS: [(f64, f64); 5] = [(0.0, 0.03), (0.7, 0.17), (1.0, 0.6), (1.3, 0.17), (2.0, 0.03)];

/// The chance that the robot is at each view of a route.
#[derive(Debug, Clone)]
pub(super) struct Track {
    pub(super) belief: Vec<Belief>,
    spots: Vec<Spot>,
    is_measured: bool,
    /// How much each view differs from the next.
    changes: Vec<f32>,
}

/// What is known of the robot's motion since its last picture.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    /// The difference between that picture and the new one.
    pub(super) change: f32,
    pub(super) travelled_m: Option<f64>,
}

/// The views that were taken at one position.
#[derive(Debug, Clone)]
struct Spot {
    views: Range<usize>,
    along_m: f64,
}

impl Track {
    /// A route with no belief on it. `along_m` has one distance a view, and never falls.
    pub(super) fn new(encodings: &[Encoding], along_m: Option<&[f64]>) -> Self {
        let views = encodings.len();
        let mut spots: Vec<Spot> = Vec::new();
        for view in 0..views {
            let along_m = along_m.map_or(view as f64, |along_m| along_m[view]);
            match spots.last_mut() {
                Some(spot) if along_m - spot.along_m < SPOT_M => spot.views.end += 1,
                _ => spots.push(Spot { views: view..view + 1, along_m }),
            }
        }
        let mut changes: Vec<f32> =
            encodings.array_windows().map(|[a, b]| a.difference(b)).collect();
        changes.push(changes.last().copied().unwrap_or(1.0));
        Self { belief: vec![Belief::NONE; views], spots, is_measured: along_m.is_some(), changes }
    }

    /// Moves the belief along, and gives back the part that has passed an end of the route.
    pub(super) fn advance(&mut self, step: Step) -> f64 {
        let before = self.total();
        self.belief = match step.travelled_m.filter(|_| self.is_measured) {
            Some(travelled_m) => self.after_distance(travelled_m),
            None => self.after_change(step.change),
        };
        (before - self.total()).max(0.0)
    }

    pub(super) fn total(&self) -> f64 {
        self.belief_in(0..self.belief.len())
    }

    fn after_change(&self, change: f32) -> Vec<Belief> {
        let mut next = vec![Belief::NONE; self.belief.len()];
        for (view, (belief, to_next)) in self.belief.iter().zip(&self.changes).enumerate() {
            let moving = change / (MOVING_CHANGE * to_next).max(f32::EPSILON);
            let moving = f64::from(moving.clamp(MOVING_UNSEEN, 1.0));
            for (ahead, arriving) in next[view..].iter_mut().zip(belief.spread(moving)) {
                *ahead = *ahead + arriving;
            }
        }
        next
    }

    fn after_distance(&self, travelled_m: f64) -> Vec<Belief> {
        let mut next = vec![0.0; self.belief.len()];
        for spot in &self.spots {
            let belief = self.belief_in(spot.views.clone());
            for (slip, chance) in SLIPS {
                let along_m = spot.along_m + slip * travelled_m;
                let arriving = belief * chance * self.share_within_ends(along_m);
                for (end, share) in self.spots_around(along_m) {
                    let each = arriving * share / end.views.len() as f64;
                    next[end.views.clone()].iter_mut().for_each(|belief| *belief += each);
                }
            }
        }
        next.into_iter().map(Belief::new).collect()
    }

    /// 1 on the route, falling to 0 at [`OVERRUN_M`] beyond an end.
    fn share_within_ends(&self, along_m: f64) -> f64 {
        let (start_m, end_m) = (self.spots[0].along_m, self.spots[self.spots.len() - 1].along_m);
        (1.0 - (start_m - along_m).max(along_m - end_m) / OVERRUN_M).clamp(0.0, 1.0)
    }

    /// The spots on either side of a position, with shares whose mean is that position, so that
    /// steps shorter than the spacing add up.
    fn spots_around(&self, along_m: f64) -> [(&Spot, f64); 2] {
        let passed = self.spots.partition_point(|spot| spot.along_m <= along_m);
        let before = &self.spots[passed.saturating_sub(1)];
        let after = &self.spots[passed.min(self.spots.len() - 1)];
        let gap_m = after.along_m - before.along_m;
        let beyond = if gap_m > 0.0 { (along_m - before.along_m) / gap_m } else { 0.0 };
        [(before, 1.0 - beyond), (after, beyond)]
    }

    /// The likeliest view, and the chance that the robot is near it.
    pub(super) fn best(&self) -> (usize, f64) {
        let supports = (0..self.belief.len()).map(|view| (view, self.support(view)));
        let view = supports.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(view, _)| view);
        let spot = self.spots.partition_point(|spot| spot.views.end <= view);
        (view, self.belief_in(self.views_near(spot)))
    }

    fn support(&self, view: usize) -> f64 {
        let reach = NEIGHBOURS.len() - 1;
        let around = view.saturating_sub(reach)..self.belief.len().min(view + reach + 1);
        around.map(|other| self.belief[other].total() * NEIGHBOURS[other.abs_diff(view)]).sum()
    }

    fn views_near(&self, spot: usize) -> Range<usize> {
        let first = &self.spots[spot.saturating_sub(NEAR_SPOTS)];
        let last = &self.spots[(spot + NEAR_SPOTS).min(self.spots.len() - 1)];
        first.views.start..last.views.end
    }

    fn belief_in(&self, views: Range<usize>) -> f64 {
        self.belief[views].iter().map(|belief| belief.total()).sum()
    }
}
