//! Laying one map on another although the two are bent differently, as every SLAM program's are a little.
//!
//! This is non-rigid ICP. After a rigid pose, each node of a coarse lattice has a shift of its own. Walls pull the nodes
//! near them onto the other map's walls, and springs between the nodes keep the shifts smooth.

use geometry::{Grid, Occupancy, Point, Pose};
use nalgebra::{Matrix2, Vector2};

use super::walls::{AGREEMENT_M, Walls};
use crate::cloud::Shape;

/// Nodes are at least this far apart, and further if there would be more to a side.
const SPACING_M: f64 = 3.0;
const MAX_SIDE: f64 = 48.0;
/// How far to look for each sample's wall, in each round.
const RADII_M: [f64; 10] = [0.6, 0.6, 0.5, 0.4, 0.4, 0.3, 0.3, 0.3, 0.2, 0.2];
const SWEEPS: usize = 30;
/// A spring pulls as hard as this many samples do. A node has about 40, so no piece of furniture can drag it.
const STIFFNESS: f64 = 12.0;

/// The fixed map's frame from the moving one's.
#[derive(Debug, Clone)]
pub(super) struct Bend {
    pose: Pose,
    corner: Point,
    spacing_m: f64,
    side: usize,
    /// In the fixed map's frame.
    shifts: Vec<Point>,
}

impl Bend {
    pub(super) fn fitted(fixed: &Walls, moving: &Walls, pose: Pose) -> Self {
        let (corner, width_m) = (pose * moving.middle - moving.radius_m, 2.0 * moving.radius_m);
        let spacing_m = SPACING_M.max(width_m / MAX_SIDE);
        let side = (width_m / spacing_m) as usize + 2;
        let mut bend =
            Self { pose, corner, spacing_m, side, shifts: vec![Point::ZERO; side * side] };
        let samples = Vec::from_iter(moving.samples.iter().map(|echo| pose * echo.at));
        RADII_M.into_iter().for_each(|radius_m| bend.pull(fixed, &samples, radius_m));
        bend
    }

    /// The four nodes around a point, each with its share.
    fn nodes(&self, at: Point) -> [(usize, f64); 4] {
        let cells = ((at - self.corner) / self.spacing_m)
            .clamp(Point::ZERO, Point::splat(self.side as f64 - 1.000_001));
        let (first, Point { x, y }) =
            (cells.y as usize * self.side + cells.x as usize, cells.fract());
        let above = first + self.side;
        [
            (first, (1.0 - x) * (1.0 - y)),
            (first + 1, x * (1.0 - y)),
            (above, (1.0 - x) * y),
            (above + 1, x * y),
        ]
    }

    fn shift(&self, at: Point) -> Point {
        self.nodes(at).into_iter().map(|(node, share)| share * self.shifts[node]).sum()
    }

    /// One round: each sample's wall is found, and then the nodes settle by Gauss-Seidel.
    fn pull(&mut self, fixed: &Walls, samples: &[Point], radius_m: f64) {
        let mut pulls = vec![(Matrix2::zeros(), Vector2::zeros()); self.shifts.len()];
        for &at in samples {
            let bent = at + self.shift(at);
            let Some(patch) = fixed.near(bent, radius_m) else { continue };
            let Shape::Wall(normal) = patch.shape else { continue };
            let miss_m = normal.dot(patch.at - bent);
            let (weight, along) = (
                (1.0 + (2.5 * miss_m / radius_m).powi(2)).recip(),
                Vector2::new(normal.x, normal.y),
            );
            for (node, share) in self.nodes(at) {
                pulls[node].0 += share * weight * along * along.transpose();
                pulls[node].1 += share * weight * (normal.dot(self.shifts[node]) + miss_m) * along;
            }
        }
        let side = self.side;
        for _ in 0..SWEEPS {
            for (node, (firmness, force)) in pulls.iter().enumerate() {
                let (column, row) = (node % side, node / side);
                let neighbours = [
                    (column > 0).then(|| node - 1),
                    (column + 1 < side).then(|| node + 1),
                    (row > 0).then(|| node - side),
                    (row + 1 < side).then(|| node + side),
                ];
                let sum = STIFFNESS
                    * neighbours.iter().flatten().map(|next| self.shifts[*next]).sum::<Point>();
                let springs =
                    STIFFNESS * neighbours.iter().flatten().count() as f64 * Matrix2::identity();
                let shift = (firmness + springs).try_inverse().unwrap_or_default()
                    * (force + Vector2::new(sum.x, sum.y));
                self.shifts[node] = Point::new(shift.x, shift.y);
            }
        }
    }

    /// Where a point of the moving map lies on the fixed one.
    pub(super) fn forward(&self, at: Point) -> Point {
        let rigid = self.pose * at;
        rigid + self.shift(rigid)
    }

    /// The other way. Shifts change slowly, so two steps find it.
    pub(super) fn back(&self, at: Point) -> Point {
        self.pose.inverse() * (at - self.shift(at - self.shift(at)))
    }

    /// The rigid pose that comes nearest to it, where the maps' walls agree.
    pub(super) fn nearest_pose(&self, fixed: &Walls, moving: &Walls) -> Pose {
        let pairs = moving.samples.iter().map(|echo| (echo.at, self.forward(echo.at)));
        let shared = Vec::from_iter(pairs.filter(|(_, to)| fixed.near(*to, AGREEMENT_M).is_some()));
        geometry::best_fit(&shared).unwrap_or(self.pose)
    }

    /// The moving map, bent so that `pose` lays it on the fixed one. `None` if that would move no wall by a cell.
    pub(super) fn applied_to(&self, moving: &Walls, pose: Pose) -> Option<Grid> {
        let (grid, moved) = (moving.grid, |at: Point| pose.inverse() * self.forward(at));
        let furthest_m =
            moving.samples.iter().map(|echo| moved(echo.at).distance(echo.at)).fold(0.0, f64::max);
        let margin =
            Some((furthest_m / grid.resolution_m) as usize).filter(|cells| *cells > 0)? + 1;
        let (width, margin_m) = (grid.width + 2 * margin, margin as f64 * grid.resolution_m);
        let cells = vec![Occupancy::Unknown; width * (grid.height() + 2 * margin)];
        let mut bent = Grid {
            site_from_grid: grid.site_from_grid * Pose::new(-margin_m, -margin_m, 0.0),
            width,
            cells,
            ..*grid
        };
        // Looking cells up leaves no holes, and carrying walls over loses none.
        for index in 0..bent.cells.len() {
            bent.cells[index] = grid.at(self.back(pose * bent.centre(index)));
        }
        for at in grid.centres(Occupancy::Occupied) {
            bent.index(moved(at))
                .into_iter()
                .for_each(|index| bent.cells[index] = Occupancy::Occupied);
        }
        Some(bent)
    }
}
