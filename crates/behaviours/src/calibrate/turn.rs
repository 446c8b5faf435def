//! The field of view, from how far the picture moves in one whole turn.
//!
//! The last picture is matched with the first, so the turn is known to be 360° whatever odometry says.
//! Odometry only bridges the directions in which there is nothing to see.

use std::f64::consts::TAU;

use geometry::{Point, wrap_angle};
use model::Camera;
use vision::patches::{self, Patch, Searchable};

use super::{Shot, best_of, median};

const MIN_MATCHES: usize = 4;
const MIN_SCORE: f32 = 0.85;
/// What is beyond the range sensors is taken to be this far away.
const FAR_M: f64 = 4.5;

/// Two pictures in a row.
struct Pair {
    odometry_rad: f64,
    /// Each patch's offset to the right of the centre in both, as a share of half the width.
    matches: Vec<[f64; 2]>,
    /// How much faster than the robot's turn the scene goes by, since the lens is ahead of the axle.
    parallax: f64,
}

pub(super) fn field_of_view(shots: &[Shot], said: &Camera) -> Option<f64> {
    let next = shots.iter().cycle().skip(1);
    let pairs: Vec<Pair> = shots.iter().zip(next).map(|(a, b)| Pair::new(a, b, said)).collect();
    let is_seen = |pair: &&Pair| pair.matches.len() >= MIN_MATCHES;
    let odometry_rad = |seen: bool| {
        pairs.iter().filter(|pair| is_seen(pair) == seen).map(|pair| pair.odometry_rad).sum::<f64>()
    };
    if odometry_rad(true) < TAU / 4.0 {
        return None;
    }
    let misfit = |field_of_view_rad: f64| {
        let seen_rad: f64 =
            pairs.iter().filter(is_seen).filter_map(|pair| pair.turn_rad(field_of_view_rad)).sum();
        (seen_rad + odometry_rad(false) - TAU).abs()
    };
    Some(best_of(10f64.to_radians(), 150f64.to_radians(), 1400, misfit).0)
}

impl Pair {
    fn new(a: &Shot, b: &Shot, said: &Camera) -> Self {
        let later = Searchable::new(&b.picture);
        let half_px = later.size().x / 2.0;
        let follow = |at: Point| {
            let patch = Patch::cut(&a.picture, at, Point::ONE)?;
            let found = *later.find(&patch, at, Point::new(0.6 * half_px, 3.0)).first()?;
            (found.score > MIN_SCORE)
                .then(|| [at.x, found.at.x].map(|x| (x + 0.5 - half_px) / half_px))
        };
        let mut matches: Vec<[f64; 2]> =
            patches::select(&a.picture).into_iter().filter_map(follow).collect();
        let usual = median(matches.iter().map(|[from, to]| to - from).collect()).unwrap_or(0.0);
        matches.retain(|[from, to]| (to - from - usual).abs() < 0.03 + 0.3 * usual.abs());

        let depth_m = a.ahead_m.unwrap_or(FAR_M);
        let parallax = depth_m / (depth_m - said.robot_from_camera.x).max(0.1);
        Self { odometry_rad: wrap_angle(b.odometry.yaw - a.odometry.yaw), matches, parallax }
    }

    fn turn_rad(&self, field_of_view_rad: f64) -> Option<f64> {
        let bearing = |offset: f64| (offset * (field_of_view_rad / 2.0).tan()).atan();
        Some(
            median(self.matches.iter().map(|[from, to]| bearing(*to) - bearing(*from)).collect())?
                / self.parallax,
        )
    }
}
