//! One map from several whose poses are known.

use geometry::{Grid, Occupancy, Point, Pose};

use crate::evidence::TooLarge;

/// A map contradicts another's wall if it has floor this far all round, which is more than two maps are out by.
const CONTRADICTION_M: f64 = 0.15;

/// A map and where it lies.
#[derive(Debug, Clone, Copy)]
pub struct Layer<'a> {
    pose: Pose,
    grid: &'a Grid,
    is_firm: bool,
}

impl<'a> Layer<'a> {
    /// A layer whose walls all stay. Someone may have drawn them, where a laser sees through glass or over stairs.
    pub fn firm(pose: Pose, grid: &'a Grid) -> Self {
        Self { pose, grid, is_firm: true }
    }

    /// A layer whose walls go where another has open floor: they were a robot, or someone who has walked on.
    pub fn fresh(pose: Pose, grid: &'a Grid) -> Self {
        Self { pose, grid, is_firm: false }
    }

    fn is_open(&self, at: Point) -> bool {
        let Grid { width, cells, resolution_m, .. } = self.grid;
        let reach = (CONTRADICTION_M / resolution_m).round() as usize;
        let Some(middle) = self.grid.index(self.pose.inverse() * at) else { return false };
        let Some(corner) = middle.checked_sub(reach * width + reach) else { return false };
        (0..=2 * reach).all(|row| {
            let run = cells.get(corner + row * width..=corner + row * width + 2 * reach);
            run.is_some_and(|run| run.iter().all(|cell| *cell == Occupancy::Free))
        })
    }

    /// Calls `paint` with `samples`² points of each cell of a kind, in the cells of another grid.
    fn sample(&self, kind: Occupancy, samples: u32, onto: &Grid, mut paint: impl FnMut(usize)) {
        let pose = onto.site_from_grid.to(self.pose * self.grid.site_from_grid);
        let (shift, turn) = (
            pose.position() / onto.resolution_m,
            pose.direction() * self.grid.resolution_m / onto.resolution_m,
        );
        let offset = |n: u32| {
            (Point::new((n % samples).into(), (n / samples).into()) + 0.5) / f64::from(samples)
        };
        let offsets =
            Vec::from_iter((0..samples * samples).map(|n| shift + turn.rotate(offset(n))));
        let (right, top) = (onto.width - 1, onto.height() - 1);
        for (y, row) in self.grid.cells.chunks(self.grid.width.max(1)).enumerate() {
            for (x, _) in row.iter().enumerate().filter(|(_, cell)| **cell == kind) {
                let corner = turn.rotate(Point::new(x as f64, y as f64));
                for at in offsets.iter().map(|offset| corner + *offset) {
                    paint((at.y as usize).min(top) * onto.width + (at.x as usize).min(right));
                }
            }
        }
    }
}

/// Walls prevail over floor, and floor over what is unknown. The cells run as the first layer's do.
pub fn overlay(layers: &[Layer], resolution_m: f64) -> Result<Grid, TooLarge> {
    let frame =
        layers.first().map_or_else(Pose::default, |first| first.pose * first.grid.site_from_grid);
    let corners = || {
        layers.iter().flat_map(|layer| {
            layer.grid.corners().map(|at| frame.to(layer.pose) * at / resolution_m)
        })
    };
    let [first, last] = [Point::min, Point::max]
        .map(|extreme| corners().reduce(extreme).unwrap_or_default().round() * resolution_m);
    let [width, height] = TooLarge::check(last - first, resolution_m)?;
    let site_from_grid = frame * Pose::new(first.x, first.y, 0.0);
    let whole = Grid {
        site_from_grid,
        resolution_m,
        width,
        cells: vec![Occupancy::Unknown; width * height],
    };
    let mut cells = whole.cells.clone();
    let scale = |layer: &Layer| layer.grid.resolution_m / resolution_m;
    for layer in layers {
        // Turned, a cell's diagonal must leave no hole.
        let samples = (std::f64::consts::SQRT_2 * scale(layer)).ceil() as u32;
        layer.sample(Occupancy::Free, samples, &whole, |index| cells[index] = Occupancy::Free);
    }
    for (own, layer) in layers.iter().enumerate() {
        let others = || layers.iter().enumerate().filter(|(other, _)| *other != own);
        let samples = if scale(layer) > 1.0 { (2.0 * scale(layer)) as u32 } else { 1 };
        layer.sample(Occupancy::Occupied, samples, &whole, |index| {
            let stays =
                layer.is_firm || !others().any(|(_, other)| other.is_open(whole.centre(index)));
            cells[index] = if stays { Occupancy::Occupied } else { cells[index] };
        });
    }
    Ok(Grid { cells, ..whole })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn open_floor_clears_a_fresh_wall_but_never_a_firm_one() {
        let floor = Grid {
            site_from_grid: Pose::default(),
            resolution_m: 0.05,
            width: 20,
            cells: vec![Occupancy::Free; 400],
        };
        let mut post = floor.clone();
        post.cells[210] = Occupancy::Occupied;
        let walls = |layer| {
            let whole = overlay(&[layer, Layer::fresh(Pose::new(0.1, 0.0, 0.1), &floor)], 0.05);
            whole.unwrap().count(Occupancy::Occupied)
        };
        assert_eq!(
            [Layer::fresh, Layer::firm].map(|kind| walls(kind(Pose::default(), &post))),
            [0, 1]
        );
        assert_eq!(overlay(&[Layer::firm(Pose::default(), &post)], 0.05).unwrap(), post);
    }
}
