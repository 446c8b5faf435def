//! All echoes so far, for a new scan to be matched against. The paper matches against the last scan
//! alone, so that every match's error stays for good.

use std::collections::BTreeMap;

use geometry::{Point, Pose};
use mapping::papers::{Blur, p_ic_of_blurs};
use nalgebra::{Matrix2, Matrix3, Vector2};

use crate::Scan;

/// The sharpest echo of each square of this side is kept.
const CELL_M: f64 = 0.5;
/// The direction of a wall is that of the echoes within this distance, if there are enough, and if they spread
/// this many times further one way than the other.
const WALL_M: f64 = 4.0;
const WALL_ECHOES: usize = 6;
const WALL_SLENDERNESS: f64 = 3.0;
/// Walls hold a scan in a direction if at least this share of its echoes faces that way.
const HOLDING_SHARE: f64 = 0.12;

#[derive(Debug, Default)]
pub(crate) struct Chart(BTreeMap<[i32; 2], Blur>);

impl Chart {
    /// Where a scan lies. Along a channel, where pIC would pull it back onto the last one, it stays at the guess.
    pub(crate) fn place(&self, scan: &Scan, guess: Pose, doubt: &Matrix3<f64>) -> Pose {
        let reach_m = scan.echoes.iter().map(|echo| echo.at.length()).fold(0.0, f64::max) + WALL_M;
        let is_near = |echo: &Blur| echo.at.distance(guess.position()) < reach_m;
        let near = Vec::from_iter(self.0.values().copied().filter(is_near));
        let matched = p_ic_of_blurs(&near, &scan.echoes, guess, doubt);

        // In one scan a wall is a thin line. In the chart, far and false echoes make a band of it.
        let own = Vec::from_iter(scan.echoes.iter().map(|echo| matched * echo.at));
        let normals = own.iter().filter_map(|at| normal_at(*at, &own));
        let facing: Matrix2<f64> = normals.map(|normal| normal * normal.transpose()).sum();
        let (share, loose) = least_axis(&facing);
        if share >= HOLDING_SHARE {
            return matched;
        }
        let loose = Point::new(loose.x, loose.y);
        let at = matched.position() - loose * loose.dot(matched.position() - guess.position());
        Pose::new(at.x, at.y, matched.yaw)
    }

    pub(crate) fn add(&mut self, scan: &Scan, pose: Pose) {
        for echo in scan.echoes.iter().map(|echo| echo.seen_from(pose, &Matrix3::zeros())) {
            let kept = self.0.entry((echo.at / CELL_M).floor().as_ivec2().into()).or_insert(echo);
            if echo.spread.trace() < kept.spread.trace() {
                *kept = echo;
            }
        }
    }
}

/// The normal of the straight wall at a spot, if there is one.
fn normal_at(at: Point, echoes: &[Point]) -> Option<Vector2<f64>> {
    let near = echoes.iter().filter(|echo| echo.distance_squared(at) < WALL_M * WALL_M);
    let near = Vec::from_iter(near.map(|echo| Vector2::new(echo.x, echo.y)));
    let mean = near.iter().sum::<Vector2<f64>>() / near.len() as f64;
    let (share, normal) =
        least_axis(&near.iter().map(|at| (at - mean) * (at - mean).transpose()).sum());
    (near.len() >= WALL_ECHOES && share < WALL_SLENDERNESS.powi(-2)).then_some(normal)
}

/// The direction in which a symmetric matrix is least, and its share of the whole there.
fn least_axis(matrix: &Matrix2<f64>) -> (f64, Vector2<f64>) {
    let axes = matrix.symmetric_eigen();
    let (index, least) = axes.eigenvalues.argmin();
    (least / matrix.trace().max(f64::MIN_POSITIVE), axes.eigenvectors.column(index).into())
}
