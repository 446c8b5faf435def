//! The belief along one route, and how it moves when the robot does.

use std::ops::Range;

/// Views closer together than this were taken on one spot, while the robot turned.
const SPOT_M: f64 = 0.05;
/// A fix is right if it is within this many spots.
const NEAR_SPOTS: usize = 2;
/// Without odometry, the chance of advancing by 0, 1, 2… views between pictures: anything from a
/// halt to four times the taught pace.
const PACES: [f64; 5] = [0.2, 0.4, 0.25, 0.12, 0.03];
/// With odometry, the true progress as a multiple of the measured, and its chance. The tails are
/// for slipping wheels, cut corners and swerves.
const SLIPS: [(f64, f64); 5] = [(0.0, 0.03), (0.7, 0.17), (1.0, 0.6), (1.3, 0.17), (2.0, 0.03)];

/// The chance that the robot is at each view of a route.
#[derive(Debug, Clone)]
pub(super) struct Track {
    pub(super) belief: Vec<f64>,
    spots: Vec<Spot>,
    is_measured: bool,
}

/// The views that were taken at one position.
#[derive(Debug, Clone)]
struct Spot {
    views: Range<usize>,
    along_m: f64,
}

impl Track {
    /// A route with no belief on it. `along_m` has one distance a view, and never falls.
    pub(super) fn new(views: usize, along_m: Option<&[f64]>) -> Self {
        let mut spots: Vec<Spot> = Vec::new();
        for view in 0..views {
            let along_m = along_m.map_or(view as f64, |along_m| along_m[view]);
            match spots.last_mut() {
                Some(spot) if along_m - spot.along_m < SPOT_M => spot.views.end += 1,
                _ => spots.push(Spot { views: view..view + 1, along_m }),
            }
        }
        Self { belief: vec![0.0; views], spots, is_measured: along_m.is_some() }
    }

    /// Moves the belief along. What would pass an end of the route stays there.
    pub(super) fn advance(&mut self, travelled_m: Option<f64>) {
        self.belief = match travelled_m.filter(|_| self.is_measured) {
            Some(travelled_m) => self.after_distance(travelled_m),
            None => self.after_any_pace(),
        };
    }

    fn after_any_pace(&self) -> Vec<f64> {
        let mut next = vec![0.0; self.belief.len()];
        for (view, belief) in self.belief.iter().enumerate() {
            for (pace, chance) in PACES.iter().enumerate() {
                next[(view + pace).min(self.belief.len() - 1)] += belief * chance;
            }
        }
        next
    }

    fn after_distance(&self, travelled_m: f64) -> Vec<f64> {
        let mut next = vec![0.0; self.belief.len()];
        for spot in &self.spots {
            let belief = self.belief_in(spot.views.clone());
            for (slip, chance) in SLIPS {
                for (end, share) in self.spots_around(spot.along_m + slip * travelled_m) {
                    let each = belief * chance * share / end.views.len() as f64;
                    next[end.views.clone()].iter_mut().for_each(|belief| *belief += each);
                }
            }
        }
        next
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
        let belief = |view: &usize| self.belief[*view];
        let view = (0..self.belief.len()).max_by(|a, b| belief(a).total_cmp(&belief(b)));
        let view = view.unwrap_or_default();
        let spot = self.spots.partition_point(|spot| spot.views.end <= view);
        (view, self.belief_in(self.views_near(spot)))
    }

    fn views_near(&self, spot: usize) -> Range<usize> {
        let first = &self.spots[spot.saturating_sub(NEAR_SPOTS)];
        let last = &self.spots[(spot + NEAR_SPOTS).min(self.spots.len() - 1)];
        first.views.start..last.views.end
    }

    fn belief_in(&self, views: Range<usize>) -> f64 {
        self.belief[views].iter().sum()
    }
}
