//! The two scan matchers that Hernández et al. (2009) compare: MbICP (Minguez et al., 2005) and pIC
//! (Montesano et al., 2005). Both compare every pair of points, and give the new scan's pose in the frame of
//! the reference.

use geometry::{Point, Pose};
use nalgebra::{Matrix2, Matrix2x3, Matrix3, Rotation2, Vector2, Vector3};

use crate::fit;

const MAX_STEPS: usize = 100;
const SETTLED: f64 = 1e-4;
/// MbICP's L: the metres that a radian counts for. The paper leaves it open; its source has 3.
const LEVER_M: f64 = 3.0;
/// χ² with two degrees of freedom, at 95%.
const COMPATIBLE: f64 = 5.991;

/// Standard deviations: of a beam's range and bearing, or of a guess's position and heading.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Noise {
    pub metres: f64,
    pub radians: f64,
}

/// A point whose place is uncertain.
#[derive(Debug, Clone, Copy)]
pub struct Blur {
    /// Its mean.
    pub at: Point,
    /// Its covariance.
    pub spread: Matrix2<f64>,
}

impl Blur {
    /// The same point, in the frame that an uncertain pose is given in.
    pub fn seen_from(self, pose: Pose, doubt: &Matrix3<f64>) -> Self {
        let (turn, slope) = (Rotation2::new(pose.yaw), slope(pose.direction().rotate(self.at)));
        let spread = turn * self.spread * turn.transpose() + slope * doubt * slope.transpose();
        Self { at: pose * self.at, spread }
    }
}

impl Noise {
    /// An echo at a point, as seen from its scanner.
    pub fn blur(self, point: Point) -> Blur {
        let [along, across] =
            [point.normalize_or(Point::X) * self.metres, point.perp() * self.radians].map(column);
        Blur { at: point, spread: along * along.transpose() + across * across.transpose() }
    }
}

fn column(point: Point) -> Vector2<f64> {
    Vector2::new(point.x, point.y)
}

/// How a point moves with the position and the heading of a pose, at the end of an arm from that.
fn slope(arm: Point) -> Matrix2x3<f64> {
    Matrix2x3::new(1.0, 0.0, -arm.y, 0.0, 1.0, arm.x)
}

/// Repeats weighted least squares. For a new point's index, `pair` gives the way to its partner, and that way's weight.
fn iterate(
    new: &[Point],
    guess: Pose,
    pair: impl Fn(Pose, usize) -> Option<(Vector2<f64>, Matrix2<f64>)>,
) -> Pose {
    let mut pose = guess;
    for _ in 0..MAX_STEPS {
        let (mut curvature, mut pull) = (Matrix3::zeros(), Vector3::zeros());
        for (point, (way, weight)) in
            new.iter().enumerate().filter_map(|(index, point)| Some((point, pair(pose, index)?)))
        {
            let slope = slope(pose.direction().rotate(*point));
            curvature += slope.transpose() * weight * slope;
            pull += slope.transpose() * weight * way;
        }
        let step = curvature.try_inverse().unwrap_or_default() * pull;
        pose = fit::pose(fit::vector(pose) + step);
        if step.amax() < SETTLED {
            break;
        }
    }
    pose
}

/// ICP under a metric in which a point that a small turn would bring into place is near.
pub fn mb_icp(reference: &[Point], new: &[Point], guess: Pose) -> Pose {
    let metric = |point: &Point| {
        Matrix2::identity()
            - column(point.perp()) * column(point.perp()).transpose()
                / (point.length_squared() + LEVER_M * LEVER_M)
    };
    let metrics = Vec::from_iter(reference.iter().map(metric));
    iterate(new, guess, |pose, index| {
        let at = pose * new[index];
        let ways = reference
            .iter()
            .zip(&metrics)
            .map(|(partner, metric)| (column(*partner - at), *metric));
        ways.min_by(|(a, first), (b, second)| a.dot(&(first * a)).total_cmp(&b.dot(&(second * b))))
    })
}

/// ICP in which each point's partner is the mean of all that could be, by their probabilities.
pub fn p_ic(reference: &[Point], new: &[Point], beams: Noise, guess: Pose, doubt: Noise) -> Pose {
    let [reference, new] =
        [reference, new].map(|points| Vec::from_iter(points.iter().map(|at| beams.blur(*at))));
    let deviations = Vector3::new(doubt.metres, doubt.metres, doubt.radians);
    p_ic_of_blurs(&reference, &new, guess, &Matrix3::from_diagonal(&deviations.map(|it| it * it)))
}

/// [`p_ic`] for points that each have their own covariance, and a guess with a full covariance.
pub fn p_ic_of_blurs(reference: &[Blur], new: &[Blur], guess: Pose, doubt: &Matrix3<f64>) -> Pose {
    iterate(&Vec::from_iter(new.iter().map(|blur| blur.at)), guess, |pose, index| {
        let Blur { at, spread: own } = new[index].seen_from(pose, doubt);
        // No covariance reaches further in any direction than its trace says.
        let may_be = |other: &&Blur| {
            other.at.distance_squared(at) <= COMPATIBLE * (own.trace() + other.spread.trace())
        };
        let (mut total, mut mean, mut square) = (0.0, Vector2::zeros(), Matrix2::zeros());
        for Blur { at: partner, spread } in reference.iter().filter(may_be) {
            let (way, both) = (column(*partner - at), own + spread);
            let distance = way.dot(&(both.try_inverse()? * way));
            if distance <= COMPATIBLE {
                let density = (-distance / 2.0).exp() / both.determinant().sqrt();
                (total, mean, square) = (
                    total + density,
                    mean + density * way,
                    square + density * (way * way.transpose() + spread),
                );
            }
        }
        let way = (total > 0.0).then(|| mean / total)?;
        Some((way, (square / total - way * way.transpose() + own).try_inverse()?))
    })
}
