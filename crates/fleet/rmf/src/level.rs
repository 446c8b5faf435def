//! What a file gives of a floor besides its places and routes: a drawing, walls, and a map of those.

use std::collections::BTreeMap;

use geometry::{Grid, Occupancy, Point, Pose, Segment};
use model::Name;

use crate::Car;

/// As fine as the maps that robots make, unless a side would then have more cells than this.
const CELL_M: f64 = 0.05;
const MAX_SIDE: f64 = 4096.0;
/// Around all walls and lanes.
const BORDER_M: f64 = 1.0;

/// One floor of a building.
#[derive(Debug, Clone)]
pub struct Level {
    /// The floor's name.
    pub name: Name,
    /// Its height.
    pub elevation_m: f64,
    /// What the file has on it.
    pub figures: Figures,
    /// Its picture, if the file says where that lies.
    pub drawing: Option<Drawing>,
    /// Its walls, the doors that nothing opens, and the cars of lifts that robots do not take here.
    pub walls: Vec<Segment>,
    /// The doors that could open, but that no lane crosses. The site does not have them.
    pub unused_doors: Vec<Segment>,
    /// The car of each lift that robots take here.
    pub cars: BTreeMap<Name, Car>,
    /// The doors that the site has, and the lanes that its routes follow.
    pub(crate) doorways: Vec<Segment>,
    pub(crate) lanes: Vec<Segment>,
}

/// What a file has on one level, to compare with what its editor shows.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Figures {
    /// The scale of its drawing, or 0.
    pub metres_per_px: f64,
    /// The lanes of the graphs that were read. One with two ways counts once.
    pub lanes: usize,
    /// Their length.
    pub length_m: f64,
    /// Whether lanes reach them or not.
    pub named_vertices: usize,
    /// All its doors.
    pub doors: usize,
    /// Those that the lanes cross.
    pub crossed_doors: usize,
}

/// The picture on which a level was drawn.
#[derive(Debug, Clone, PartialEq)]
pub struct Drawing {
    /// From the folder of the building's file.
    pub file_name: String,
    /// The pixels from the picture's left edge and from its top, for a few places that lie far apart.
    pub pins: BTreeMap<Name, Point>,
}

impl Level {
    /// A laser map of its walls and cars, with every doorway open. `None` if it has no walls.
    pub fn map(&self) -> Option<Grid> {
        self.walls.first()?;
        let cars = Vec::from_iter(self.cars.values().flat_map(Car::walls));
        let (walls, doors) =
            ([&self.walls[..], &cars].concat(), [&self.unused_doors[..], &self.doorways].concat());
        let ends = || walls.iter().chain(&doors).chain(&self.lanes).flat_map(|it| [it.from, it.to]);
        let least = ends().reduce(Point::min)? - BORDER_M;
        let size = ends().reduce(Point::max)? + BORDER_M - least;
        let resolution_m = (size.max_element() / MAX_SIDE).clamp(CELL_M, 1.0);
        let [width, height] = (size / resolution_m).ceil().to_array().map(|cells| cells as usize);
        let mut grid = Grid {
            site_from_grid: Pose::new(least.x, least.y, 0.0),
            resolution_m,
            width,
            cells: vec![Occupancy::Free; width * height],
        };
        paint(&mut grid, &doors, Occupancy::Occupied);
        paint(&mut grid, &walls, Occupancy::Occupied);
        let enclosed = without_the_outside(grid.clone());
        let is_outside = |at: &Point| enclosed.at(*at) == Occupancy::Unknown;
        if !self.lanes.iter().flat_map(|lane| [lane.from, lane.to]).any(|at| is_outside(&at)) {
            grid = enclosed;
        }
        paint(&mut grid, &doors, Occupancy::Free);
        paint(&mut grid, &walls, Occupancy::Occupied);
        grid.cells.contains(&Occupancy::Free).then_some(grid)
    }
}

fn paint(grid: &mut Grid, lines: &[Segment], kind: Occupancy) {
    for line in lines {
        let steps = (2.0 * line.length() / grid.resolution_m).ceil().max(1.0);
        for step in 0..=steps as u32 {
            if let Some(cell) = grid.index(line.at(f64::from(step) / steps)) {
                grid.cells[cell] = kind;
            }
        }
    }
}

/// Makes all the floor unknown that can be reached from the first corner.
fn without_the_outside(mut grid: Grid) -> Grid {
    let mut open = std::collections::VecDeque::from([0usize]);
    while let Some(index) = open.pop_front() {
        if let Some(cell) = grid.cells.get_mut(index).filter(|cell| **cell == Occupancy::Free) {
            *cell = Occupancy::Unknown;
            // A step off one side leads onto the other, which is outside too.
            open.extend([
                index + 1,
                index.wrapping_sub(1),
                index + grid.width,
                index.wrapping_sub(grid.width),
            ]);
        }
    }
    grid
}
