//! A floor plan as square cells.

use std::collections::BTreeMap;

use crate::{Point, Pose, Segment};

/// What is known of one cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Occupancy {
    /// Floor.
    Free,
    /// A wall, or something else that is solid.
    Occupied,
    /// Never seen.
    Unknown,
}

/// Cells in rows, from the corner at the grid's origin. Columns run along its x axis.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    /// The outer corner of the first cell.
    pub site_from_grid: Pose,
    /// The side of a cell.
    pub resolution_m: f64,
    /// Cells in a row.
    pub width: usize,
    /// All the cells.
    pub cells: Vec<Occupancy>,
}

impl Grid {
    /// Whether a point of the site is on known floor.
    pub fn is_free(&self, at: Point) -> bool {
        self.at(at) == Occupancy::Free
    }

    /// What is at a point of the site. All that is outside the grid is unknown.
    pub fn at(&self, at: Point) -> Occupancy {
        self.index(at).map_or(Occupancy::Unknown, |index| self.cells[index])
    }

    /// The cell that a point of the site is in.
    pub fn index(&self, at: Point) -> Option<usize> {
        let cell = self.site_from_grid.inverse() * at / self.resolution_m;
        let index = (cell.y as usize).checked_mul(self.width)?.checked_add(cell.x as usize)?;
        (cell.x >= 0.0 && cell.y >= 0.0 && cell.x < self.width as f64 && index < self.cells.len())
            .then_some(index)
    }

    /// The middle of a cell, in the site's frame.
    pub fn centre(&self, index: usize) -> Point {
        let cell = Point::new((index % self.width) as f64, (index / self.width) as f64);
        self.site_from_grid * ((cell + 0.5) * self.resolution_m)
    }

    /// How many rows it has.
    pub fn height(&self) -> usize {
        self.cells.len() / self.width.max(1)
    }

    /// How many cells are of a kind.
    pub fn count(&self, kind: Occupancy) -> usize {
        self.cells.iter().filter(|cell| **cell == kind).count()
    }

    /// The middles of all cells of a kind.
    pub fn centres(&self, kind: Occupancy) -> impl Iterator<Item = Point> {
        (0..self.cells.len())
            .filter(move |index| self.cells[*index] == kind)
            .map(|index| self.centre(index))
    }

    fn is_free_cell(&self, [x, y]: [i64; 2]) -> bool {
        let is_inside = (0..self.width as i64).contains(&x) && y >= 0;
        is_inside
            && self.cells.get((y as usize).saturating_mul(self.width).saturating_add(x as usize))
                == Some(&Occupancy::Free)
    }

    /// The corners of the grid, in the site's frame.
    pub fn corners(&self) -> [Point; 4] {
        let (width, height) = (self.width as i64, self.height() as i64);
        [[0, 0], [width, 0], [width, height], [0, height]].map(|corner| self.in_site(corner))
    }

    fn in_site(&self, [x, y]: [i64; 2]) -> Point {
        self.site_from_grid * (Point::new(x as f64, y as f64) * self.resolution_m)
    }

    /// The closed borders of the free floor, each with its steps straightened to within a cell.
    pub fn borders(&self) -> Vec<Vec<Segment>> {
        let mut edges = self.border_edges();
        let mut borders = Vec::new();
        while let Some(&start) = edges.keys().next() {
            let (mut ring, mut at) = (vec![self.in_site(start)], start);
            while let Some(next) = edges.get_mut(&at).and_then(Vec::pop) {
                if edges[&at].is_empty() {
                    edges.remove(&at);
                }
                ring.push(self.in_site(next));
                at = next;
            }
            borders.push(straighten(&ring, self.resolution_m));
        }
        borders
    }

    /// From each corner, the corners that the border runs on to with the floor on its left.
    fn border_edges(&self) -> BTreeMap<[i64; 2], Vec<[i64; 2]>> {
        let mut edges: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let cells = (0..self.cells.len())
            .map(|index| [(index % self.width) as i64, (index / self.width) as i64]);
        for [x, y] in cells.filter(|cell| self.is_free_cell(*cell)) {
            let corners = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]];
            for (side, beyond) in
                [[x, y - 1], [x + 1, y], [x, y + 1], [x - 1, y]].into_iter().enumerate()
            {
                if !self.is_free_cell(beyond) {
                    edges.entry(corners[side]).or_default().push(corners[(side + 1) % 4]);
                }
            }
        }
        edges
    }
}

/// Douglas and Peucker's simplification: a run is split at its furthest point until none is too far.
fn straighten(points: &[Point], tolerance_m: f64) -> Vec<Segment> {
    let (mut segments, mut runs) = (Vec::new(), vec![points]);
    while let Some(run) = runs.pop() {
        let chord = Segment::new(run[0], run[run.len() - 1]);
        let distances = run.iter().map(|at| chord.distance(*at)).enumerate();
        match distances.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((furthest, distance_m)) if distance_m > tolerance_m => {
                runs.extend([&run[furthest..], &run[..=furthest]])
            }
            _ => segments.extend(Some(chord).filter(|chord| chord.length() > 0.0)),
        }
    }
    segments
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_room_with_a_pillar_has_two_borders_of_four_walls() {
        let cell = |index: usize| {
            if (index % 40).abs_diff(20).max((index / 40).abs_diff(15)) < 4 {
                Occupancy::Occupied
            } else {
                Occupancy::Free
            }
        };
        let site_from_grid = Pose::new(1.0, 0.0, std::f64::consts::FRAC_PI_2);
        let grid = Grid {
            site_from_grid,
            resolution_m: 0.1,
            width: 40,
            cells: (0..1200).map(cell).collect(),
        };
        let lengths_dm = |border: &Vec<Segment>| {
            border.iter().map(|wall| (wall.length() * 10.0).round()).collect::<Vec<_>>()
        };
        assert_eq!(
            grid.borders().iter().map(lengths_dm).collect::<Vec<_>>(),
            [[40.0, 30.0, 40.0, 30.0], [7.0; 4]]
        );
        assert_eq!(
            [[0.5, 0.5], [-0.5, 2.0], [1.5, 0.5]].map(|at| grid.is_free(at.into())),
            [true, false, false]
        );
    }
}
