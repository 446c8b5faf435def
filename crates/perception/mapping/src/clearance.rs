//! How far each spot of a map is from the nearest wall.

use geometry::{Grid, Point, Pose};

/// So many beams are followed across the map, in steps of this length, and to this far short of their ends.
const TRACED_BEAMS: usize = 24;
const TRACING_M: f64 = 0.1;
const SHORT_OF_END_M: f64 = 0.5;

#[derive(Debug, Clone)]
pub(crate) struct Clearance {
    site_from_grid: Pose,
    resolution_m: f64,
    width: usize,
    /// For each cell, up to 255.
    centimetres: Vec<u8>,
}

impl Clearance {
    /// By two passes of a chamfer mask, which is at most 8% long.
    pub(crate) fn new(map: &Grid, is_wall: impl Fn(usize) -> bool) -> Self {
        let (width, side_cm) = (map.width, 100.0 * map.resolution_m as f32);
        let mut distances = Vec::from_iter(
            (0..map.cells.len()).map(|index| if is_wall(index) { 0.0 } else { f32::INFINITY }),
        );
        for _ in 0..2 {
            let mut above: &[f32] = &[];
            for row in distances.chunks_mut(width.max(1)) {
                let mut left = f32::INFINITY;
                for (x, own) in row.iter_mut().enumerate() {
                    let over = |x: usize| above.get(x).copied().unwrap_or(f32::INFINITY);
                    let aslant = over(x.wrapping_sub(1)).min(over(x + 1)) + 1.414 * side_cm;
                    *own = own.min(left.min(over(x)) + side_cm).min(aslant);
                    left = *own;
                }
                above = row;
            }
            distances.reverse();
        }
        let centimetres = distances.into_iter().map(|cm| cm as u8).collect();
        Self {
            site_from_grid: map.site_from_grid,
            resolution_m: map.resolution_m,
            width,
            centimetres,
        }
    }

    /// Cells that are further off than `reach_m` stay as they are.
    pub(crate) fn add_wall(&mut self, cell: usize, reach_m: f64) {
        let (wall_x, wall_y, reach) =
            (cell % self.width, cell / self.width, (reach_m / self.resolution_m) as usize);
        let span =
            |middle: usize, len: usize| middle.saturating_sub(reach)..len.min(middle + reach + 1);
        for y in span(wall_y, self.centimetres.len() / self.width) {
            for x in span(wall_x, self.width) {
                let cells = ((x.abs_diff(wall_x).pow(2) + y.abs_diff(wall_y).pow(2)) as f64).sqrt();
                let own = &mut self.centimetres[y * self.width + x];
                *own = (*own).min((100.0 * self.resolution_m * cells) as u8);
            }
        }
    }

    pub(crate) fn widen(&mut self, cell: usize, least_m: f64) {
        self.centimetres[cell] = self.centimetres[cell].max((100.0 * least_m + 1.0) as u8);
    }

    pub(crate) fn of_cell_m(&self, index: usize) -> f64 {
        f64::from(self.centimetres[index]) / 100.0
    }

    /// The share of the beams from `origin` to `ends`, in the robot's frame, that pass through a wall.
    pub(crate) fn blocked_share(&self, robot: Pose, origin: Point, ends: &[Point]) -> f64 {
        let is_blocked = |end: &&Point| {
            let steps = 1..=((origin.distance(**end) - SHORT_OF_END_M) / TRACING_M) as u32;
            let beam = steps.map(|step| origin.move_towards(**end, TRACING_M * f64::from(step)));
            self.around_m(robot, &Vec::from_iter(beam)).any(|clear_m| clear_m <= TRACING_M / 2.0)
        };
        let traced = ends.iter().step_by(ends.len().div_ceil(TRACED_BEAMS).max(1));
        traced.clone().filter(is_blocked).count() as f64 / traced.len().max(1) as f64
    }

    /// The distance to the nearest wall from each of `points`, given in the robot's frame. Those off the map are left
    /// out.
    pub(crate) fn around_m(&self, robot: Pose, points: &[Point]) -> impl Iterator<Item = f64> {
        let (in_grid, scale) = (self.site_from_grid.to(robot), self.resolution_m.recip());
        let (shift, turn) = (in_grid.position() * scale, in_grid.direction() * scale);
        points.iter().filter_map(move |point| {
            let cell = shift + turn.rotate(*point);
            let index =
                (cell.y as usize).saturating_mul(self.width).saturating_add(cell.x as usize);
            let is_inside = cell.min_element() >= 0.0
                && cell.x < self.width as f64
                && index < self.centimetres.len();
            is_inside.then(|| self.of_cell_m(index))
        })
    }
}
