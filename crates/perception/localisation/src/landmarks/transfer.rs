//! Where something that one camera saw appears to another.
//!
//! A point is given by its ray from the first camera, with an x of 1, and by its inverse depth. Image motion is
//! close to linear in that, and the horizon is simply 0.

use geometry::{Direction, Point};
use model::Projection;
use nalgebra::{Matrix2, Matrix2x6, Vector2};

use super::viewpoint::Viewpoint;

/// A point that is less than this share of its first depth ahead of the second camera has been passed.
const MIN_DEPTH_SHARE: f64 = 0.2;

/// Carries points from one viewpoint into the picture of another.
#[derive(Debug, Clone, Copy)]
pub(super) struct Transfer<'a> {
    pub(super) from: &'a Viewpoint,
    pub(super) to: &'a Viewpoint,
    /// The lens at `to`.
    pub(super) projection: &'a Projection,
}

impl<'a> Transfer<'a> {
    /// Where a point appears, unless it is beside or behind the second camera.
    pub(super) fn pixel(&self, ray: Direction, inverse_depth: f64) -> Option<Point> {
        let [_, onward] = self.rays(ray, inverse_depth);
        self.projection.project(self.in_camera(onward)?)
    }

    /// Where a point appears in the second camera, with the derivatives of that pixel.
    pub(super) fn image(self, ray: Direction, inverse_depth: f64) -> Option<Image<'a>> {
        let [first_ray, second_ray] = self.rays(ray, inverse_depth);
        let (pixel, gradients) =
            project_with_gradients(self.projection, self.in_camera(second_ray)?)?;
        let gradients = gradients.map(|gradient| self.to.route_from_camera() * gradient);
        Some(Image { pixel, transfer: self, inverse_depth, first_ray, second_ray, gradients })
    }

    /// From each camera to the point, in the route's frame, in units of its first depth.
    fn rays(&self, ray: Direction, inverse_depth: f64) -> [Direction; 2] {
        let first = self.from.route_from_camera() * ray;
        [first, first + self.baseline() * inverse_depth]
    }

    fn baseline(&self) -> Direction {
        self.from.position() - self.to.position()
    }

    fn in_camera(&self, ray: Direction) -> Option<Direction> {
        Some(self.to.route_from_camera().transpose() * ray).filter(|ray| ray.x > MIN_DEPTH_SHARE)
    }
}

/// A point in the second camera's picture. Each `by_` method gives the derivatives of its column and row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Image<'a> {
    pub(super) pixel: Point,
    transfer: Transfer<'a>,
    inverse_depth: f64,
    first_ray: Direction,
    second_ray: Direction,
    /// The gradients of the column and the row, with respect to the ray from the second camera.
    gradients: [Direction; 2],
}

impl Image<'_> {
    pub(super) fn by_first_viewpoint(&self) -> Matrix2x6<f64> {
        self.by_viewpoint(self.transfer.from, self.first_ray)
    }

    pub(super) fn by_second_viewpoint(&self) -> Matrix2x6<f64> {
        -self.by_viewpoint(self.transfer.to, self.second_ray)
    }

    fn by_viewpoint(&self, viewpoint: &Viewpoint, ray: Direction) -> Matrix2x6<f64> {
        Matrix2x6::from_rows(&self.gradients.map(|gradient| {
            viewpoint.by_coordinates(gradient * self.inverse_depth, ray.cross(gradient)).transpose()
        }))
    }

    pub(super) fn by_inverse_depth(&self) -> Vector2<f64> {
        self.by_parallax(self.transfer.baseline())
    }

    /// By the inverse depth, if the cameras were so far apart.
    pub(super) fn by_parallax(&self, baseline: Direction) -> Vector2<f64> {
        self.gradients.map(|gradient| gradient.dot(baseline)).into()
    }

    /// By the y and z of the ray.
    pub(super) fn by_ray(&self) -> Matrix2<f64> {
        let camera_from_route = self.transfer.from.route_from_camera().transpose();
        by_y_and_z(self.gradients.map(|gradient| camera_from_route * gradient))
    }

    /// The sine of the angle between the two cameras, seen from the point.
    pub(super) fn parallax(&self) -> f64 {
        let [first, second] = [self.first_ray, self.second_ray].map(Direction::normalize);
        first.cross(second).length()
    }
}

/// Where a direction appears, and the gradients of its column and its row.
pub(super) fn project_with_gradients(
    projection: &Projection,
    direction: Direction,
) -> Option<(Point, [Direction; 2])> {
    const NUDGE: f64 = 1e-6;
    let pixel = projection.project(direction)?;
    let slope =
        |axis: Direction| Some((projection.project(direction + axis * NUDGE)? - pixel) / NUDGE);
    let (y, z) = (slope(Direction::Y)?, slope(Direction::Z)?);
    // A step along the direction itself moves nothing.
    let x = -(y * direction.y + z * direction.z) / direction.x;
    Some((pixel, [Direction::new(x.x, y.x, z.x), Direction::new(x.y, y.y, z.y)]))
}

pub(super) fn by_y_and_z([column, row]: [Direction; 2]) -> Matrix2<f64> {
    Matrix2::new(column.y, column.z, row.y, row.z)
}

pub(super) fn vector(point: Point) -> Vector2<f64> {
    Vector2::new(point.x, point.y)
}

#[cfg(test)]
mod tests {
    use geometry::Pose;
    use model::{Distortion, Lens};
    use nalgebra::Vector6;

    use super::*;

    #[test]
    fn the_derivatives_are_those_of_small_steps() {
        let distortion = Distortion::PlumbBob([-0.2, 0.05, 0.0, 0.0, 0.0]);
        let projection = Lens { distortion, ..Lens::ideal(1.4) }.at([200, 150]);
        let from = Viewpoint::new(Pose::new(1.0, 2.0, 0.7), 0.5, 0.2, -0.1);
        let to = Viewpoint::new(Pose::new(1.3, 2.1, 0.9), 0.3, 0.1, 0.05);
        let ray = Direction::new(1.0, 0.3, 0.2);
        let image =
            Transfer { from: &from, to: &to, projection: &projection }.image(ray, 0.5).unwrap();
        let slope = |from: Viewpoint, to: Viewpoint, inverse_depth| {
            let transfer = Transfer { from: &from, to: &to, projection: &projection };
            vector(transfer.pixel(ray, inverse_depth).unwrap() - image.pixel) / 1e-6
        };
        for axis in 0..6 {
            let step = Vector6::ith(axis, 1e-6);
            let (first, second) =
                (slope(from.moved(&step), to, 0.5), slope(from, to.moved(&step), 0.5));
            assert!((first - image.by_first_viewpoint().column(axis)).norm() < 0.01, "{axis}");
            assert!((second - image.by_second_viewpoint().column(axis)).norm() < 0.01, "{axis}");
        }
        assert!((slope(from, to, 0.5 + 1e-6) - image.by_inverse_depth()).norm() < 0.01);
    }
}
