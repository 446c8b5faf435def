//! Fitting echoes to a cloud from a pose that is nearly right: point-to-line ICP (Chen and Medioni, 1992),
//! with a Cauchy loss and a prior. A bare corridor gives it no grip lengthwise, and the prior then holds.

use geometry::{Point, Pose};
use nalgebra::{Matrix3, Vector3};

use crate::cloud::{Cloud, Echo, Shape};

/// How far to look for each echo's patch, from the first steps to the last.
pub(crate) const WIDE: &[f64] = &[0.5, 0.25, 0.15];
pub(crate) const NARROW: &[f64] = &[0.25, 0.15];
const MAX_STEPS: usize = 12;
/// A step of under this many metres or radians ends a stage.
const SETTLED: f64 = 2e-4;
/// The standard deviation of one echo, including the map's own error.
const NOISE_M: f64 = 0.04;
/// Neighbouring echoes share their errors, so any more than this many say no more.
const INDEPENDENT_ECHOES: f64 = 100.0;
/// A lump's nearest point is not quite the one that was hit.
const LUMP_WEIGHT: f64 = 0.15;
/// An echo this near to its patch is explained.
const EXPLAINED_M: f64 = 0.08;

/// A pose, with the inverse of its covariance in its own frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimate {
    pub(crate) pose: Pose,
    pub(crate) information: Matrix3<f64>,
}

impl Estimate {
    pub(crate) fn within(pose: Pose, metres: f64, radians: f64) -> Self {
        Self {
            pose,
            information: Matrix3::from_diagonal(
                &Vector3::new(metres, metres, radians).map(|it| it.powi(-2)),
            ),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Fit {
    pub(crate) estimate: Estimate,
    /// The share of the echoes that the cloud explains.
    pub(crate) explained: f64,
}

pub(crate) fn vector(pose: Pose) -> Vector3<f64> {
    Vector3::new(pose.x, pose.y, pose.yaw)
}

pub(crate) fn pose(vector: Vector3<f64>) -> Pose {
    Pose::new(vector.x, vector.y, vector.z)
}

pub(crate) fn fit(
    cloud: &Cloud,
    echoes: &[Echo],
    start: Pose,
    prior: Estimate,
    radii_m: &[f64],
) -> Fit {
    let mut found = Fit { estimate: Estimate { pose: start, ..prior }, explained: 0.0 };
    for &radius_m in radii_m {
        for _ in 0..MAX_STEPS {
            let (at, mut sums) =
                (found.estimate.pose, Sums::of(cloud, echoes, found.estimate.pose, radius_m));
            sums.curvature += prior.information;
            sums.slope += prior.information * vector(prior.pose.to(at));
            let step = -sums.curvature.try_inverse().unwrap_or_default() * sums.slope;
            let estimate = Estimate { pose: at * pose(step), information: sums.curvature };
            found = Fit { estimate, explained: sums.explained };
            if step.amax() < SETTLED {
                break;
            }
        }
    }
    found
}

/// The normal equations, for a step in the robot's own frame.
#[derive(Default)]
struct Sums {
    curvature: Matrix3<f64>,
    slope: Vector3<f64>,
    explained: f64,
}

impl Sums {
    fn of(cloud: &Cloud, echoes: &[Echo], pose: Pose, radius_m: f64) -> Self {
        let (mut sums, turn, count) = (Self::default(), pose.direction(), echoes.len() as f64);
        let (back, trust) = (
            turn * Point::new(1.0, -1.0),
            (INDEPENDENT_ECHOES / count).min(1.0) / (NOISE_M * NOISE_M),
        );
        for echo in echoes {
            let seen = Echo {
                at: pose.position() + turn.rotate(echo.at),
                facing: turn.rotate(echo.facing),
            };
            let Some(patch) = cloud.nearest(seen, radius_m) else { continue };
            let miss = back.rotate(seen.at - patch.at);
            let (directions, weight, miss_m): (&[Point], _, _) = match patch.shape {
                Shape::Wall(normal) => {
                    (&[back.rotate(normal)], 1.0, miss.dot(back.rotate(normal)).abs())
                }
                Shape::Lump => (&[Point::X, Point::Y], LUMP_WEIGHT, miss.length()),
                Shape::Lone => (&[], 0.0, miss.length()),
            };
            let weight = trust * weight / (1.0 + (4.0 * miss_m / radius_m).powi(2));
            for direction in directions {
                let row = Vector3::new(direction.x, direction.y, echo.at.perp_dot(*direction));
                sums.curvature += weight * row * row.transpose();
                sums.slope += weight * miss.dot(*direction) * row;
            }
            sums.explained += f64::from(miss_m < EXPLAINED_M) / count;
        }
        sums
    }
}
