//! A map's walls, ready to be compared with another's.

use geometry::{Grid, Point, Pose, wrap_angle};

use crate::cloud::{Cloud, Echo, Patch, Shape, thinned};
use crate::fit::{Estimate, WIDE, fit};

/// Walls are compared at points this far apart, and agree within this distance.
pub(super) const SAMPLE_M: f64 = 0.15;
pub(super) const AGREEMENT_M: f64 = 0.15;
/// Two poses that put the walls further apart than this are two answers.
const DISTINCT_M: f64 = 1.0;
/// Patches are sized for maps whose cells are no larger than this.
const FINE_M: f64 = 0.05;

pub(super) struct Walls<'a> {
    pub(super) grid: &'a Grid,
    pub(super) cloud: Cloud,
    pub(super) samples: Vec<Echo>,
    pub(super) middle: Point,
    pub(super) radius_m: f64,
}

impl<'a> Walls<'a> {
    pub(super) fn of(grid: &'a Grid) -> Self {
        let faces = Vec::from_iter(Echo::of_walls(grid));
        let samples = thinned(faces.iter().copied(), SAMPLE_M);
        let middle =
            samples.iter().map(|echo| echo.at).sum::<Point>() / samples.len().max(1) as f64;
        let radius_m = samples.iter().map(|echo| echo.at.distance(middle)).fold(0.0, f64::max);
        Self { grid, cloud: Cloud::new(faces), samples, middle, radius_m }
    }

    /// Points of straight walls, with their normals. A coarse map is shrunk for this, or its thick walls would be lumps.
    pub(super) fn straight_points(&self) -> Vec<(Point, Point)> {
        let scale = (self.grid.resolution_m / FINE_M).max(1.0);
        let shrunk = (scale > 1.0).then(|| {
            Cloud::new(Echo::of_walls(self.grid).map(|echo| Echo { at: echo.at / scale, ..echo }))
        });
        let straight = |patch: &Patch| match patch.shape {
            Shape::Wall(normal) => Some((scale * patch.at, normal)),
            Shape::Lump | Shape::Lone => None,
        };
        shrunk.as_ref().unwrap_or(&self.cloud).patches.iter().filter_map(straight).collect()
    }

    /// The map's frame from one in the middle of its walls, which a fit turns about.
    pub(super) fn centre(&self) -> Pose {
        Pose::new(self.middle.x, self.middle.y, 0.0)
    }

    pub(super) fn centred(&self, spacing_m: f64) -> Vec<Echo> {
        thinned(
            self.samples.iter().map(|echo| Echo { at: echo.at - self.middle, ..*echo }),
            spacing_m,
        )
    }

    pub(super) fn settle(&self, echoes: &[Echo], start: Pose) -> Pose {
        fit(&self.cloud, echoes, start, Estimate::within(start, 2.0, 1.0), WIDE).estimate.pose
    }

    /// The pose of another map, fitted by all of its walls.
    pub(super) fn refined(&self, other: &Self, pose: Pose) -> Pose {
        self.settle(&other.centred(SAMPLE_M / 2.0), pose * other.centre())
            * other.centre().inverse()
    }

    /// The wall within some metres of a point, or within what its cells can tell.
    pub(super) fn near(&self, at: Point, metres: f64) -> Option<&Patch> {
        self.cloud
            .nearest(Echo { at, facing: Point::ZERO }, metres.max(1.5 * self.grid.resolution_m))
    }

    /// Takes two poses of this map's frame.
    pub(super) fn is_distinct(&self, [a, b]: [Pose; 2]) -> bool {
        (a * self.middle).distance(b * self.middle)
            + self.radius_m * wrap_angle(a.yaw - b.yaw).abs() / 2.0
            > DISTINCT_M
    }
}

/// How firmly some walls hold a pose in every direction, as a bare corridor's do not.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Grip {
    straight: f64,
    /// The sum of the straight samples' normals at twice their angles. It is long if they are all parallel.
    lean: Point,
}

impl Grip {
    pub(super) fn add(&mut self, patch: &Patch) {
        if let Shape::Wall(normal) = patch.shape {
            (self.straight, self.lean) = (self.straight + 1.0, self.lean + normal.rotate(normal));
        }
    }

    /// The metres of wall that hold the weakest direction.
    pub(super) fn metres(self) -> f64 {
        (self.straight - self.lean.length()) / 2.0 * SAMPLE_M
    }
}
