//! The map that some SLAM program might make of a floor: bent, stretched, noisy, and in a frame of its own.

use std::f64::consts::{PI, TAU};

use geometry::{Grid, Occupancy, Point, Pose, Sweep};
use mapping::{Random, TooLarge};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::floor::Floor;

const BEAMS: u32 = 360;
/// A map's heading drifts by up to this from one end of 40 m to the other, and its scale is off by up to this share.
const BEND_RAD: f64 = 2_f64.to_radians();
const STRETCH: f64 = 0.005;

#[derive(Debug, Clone, Copy)]
pub(super) struct Mapper {
    map_from_floor: Pose,
    curvature: f64,
    scale: f64,
    resolution_m: f64,
    reach_m: f64,
    noise_m: f64,
    /// Whether it draws walls a cell thicker on each side.
    blurs: bool,
}

impl Mapper {
    pub(super) fn new(random: &mut Random) -> Self {
        Self {
            map_from_floor: Pose::new(
                random.random_range(-20.0..20.0),
                random.random_range(-20.0..20.0),
                random.random_range(-PI..PI),
            ),
            curvature: random.random_range(-BEND_RAD..BEND_RAD) / 40.0,
            scale: 1.0 + random.random_range(-STRETCH..STRETCH),
            resolution_m: [0.03, 0.05, 0.05, 0.1][random.random_range(0..4)],
            reach_m: random.random_range(5.0..20.0),
            noise_m: random.random_range(0.005..0.03),
            blurs: random.random_bool(0.3),
        }
    }

    /// Where a spot of the floor is on the map, and how the floor's x axis runs there.
    pub(super) fn pose_of(&self, at: Point) -> Pose {
        let Point { x, y } = self.scale * at;
        self.map_from_floor * Pose::arc(x, self.curvature * x) * Pose::new(0.0, y, 0.0)
    }

    /// Of the stretch of the corridor between two distances along it.
    pub(super) fn map(
        &self,
        floor: &Floor,
        span_m: [f64; 2],
        random: &mut Random,
    ) -> Result<Grid, TooLarge> {
        let (solids, viewpoints) = (floor.solids(), floor.viewpoints(span_m, random));
        let sweep = |from: Point| {
            let near =
                Vec::from_iter(solids.iter().filter(|solid| solid.distance(from) < self.reach_m));
            let first_rad = random.random_range(0.0..TAU);
            let echo = |beam: u32| {
                let way = Point::from_angle(first_rad + TAU * f64::from(beam) / f64::from(BEAMS));
                let range_m = near
                    .iter()
                    .filter_map(|solid| solid.hit_by(from, way))
                    .map(|hit| hit.0)
                    .fold(f64::INFINITY, f64::min);
                let noise_m = self.noise_m * random.sample::<f64, _>(StandardNormal);
                (range_m < self.reach_m)
                    .then(|| self.pose_of(from + (range_m + noise_m) * way).position())
            };
            let (origin, points) =
                (self.pose_of(from).position(), (0..BEAMS).filter_map(echo).collect());
            (Pose::default(), Sweep { origin, points, ..Sweep::default() })
        };

        let mut grid = mapping::draw(viewpoints.into_iter().map(sweep), self.resolution_m)?;
        let walls = Vec::from_iter(grid.centres(Occupancy::Occupied).filter(|_| self.blurs));
        for at in walls.into_iter().flat_map(|at| {
            [Point::X, Point::Y, Point::NEG_X, Point::NEG_Y].map(|way| at + self.resolution_m * way)
        }) {
            grid.index(at).into_iter().for_each(|index| grid.cells[index] = Occupancy::Occupied);
        }
        Ok(grid)
    }
}
