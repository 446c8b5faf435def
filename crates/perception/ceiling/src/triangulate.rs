//! The point that some rays meet at, by least squares on their angles.

use nalgebra::Matrix3;

use crate::Vector;

/// Gauss-Newton steps. The start is close.
const STEPS: usize = 3;

/// A line of sight on the site.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ray {
    pub(crate) from: Vector,
    /// A unit vector.
    pub(crate) towards: Vector,
}

/// Midway between two rays where they pass closest, if that is ahead of both.
pub(crate) fn crossing(a: &Ray, b: &Ray) -> Option<Vector> {
    let (gap, cosine) = (b.from - a.from, a.towards.dot(&b.towards));
    let (on_a, on_b) = (gap.dot(&a.towards), gap.dot(&b.towards));
    let [far_a, far_b] =
        [on_a - cosine * on_b, cosine * on_a - on_b].map(|it| it / (1.0 - cosine * cosine));
    (far_a > 0.0 && far_b > 0.0)
        .then(|| (a.from + a.towards * far_a + b.from + b.towards * far_b) / 2.0)
}

/// The best point near `start`, and its error in metres for each radian by which the rays err.
pub(crate) fn triangulate(start: Vector, rays: &[Ray]) -> Option<(Vector, f64)> {
    let (mut point, mut dilution) = (start, f64::INFINITY);
    for _ in 0..STEPS {
        let (mut information, mut pull) = (Matrix3::zeros(), Vector::zeros());
        for ray in rays {
            let range_m = (point - ray.from).norm();
            let along = (point - ray.from) / range_m;
            let slope = (Matrix3::identity() - along * along.transpose()) / range_m;
            information += slope / range_m;
            pull += slope * ray.towards;
        }
        let covariance = information.try_inverse()?;
        point += covariance * pull;
        dilution = covariance.trace().sqrt();
    }
    (point.sum() + dilution).is_finite().then_some((point, dilution))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rays_meet_where_they_point_and_never_behind() {
        let point = Vector::new(1.0, 2.0, 5.0);
        let rays = [Vector::zeros(), Vector::x() * 3.0]
            .map(|from| Ray { from, towards: (point - from).normalize() });
        assert!((crossing(&rays[0], &rays[1]).unwrap() - point).norm() < 1e-9);
        assert!((triangulate(point * 1.1, &rays).unwrap().0 - point).norm() < 1e-4);
        assert!(crossing(&rays[0], &Ray { towards: -rays[1].towards, ..rays[1] }).is_none());
    }
}
