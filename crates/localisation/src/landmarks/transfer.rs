//! Where something that one camera saw appears to another.

use geometry::{Point, Pose};
use model::{Camera, Picture};
use vision::patches::Patch;

/// A patch is no longer recognisable when its size changes by more than this factor.
const MAX_ZOOM: f64 = 2.2;

/// A camera at one pose.
#[derive(Debug, Clone, Copy)]
pub(super) struct Eye {
    route_from_camera: Pose,
    height_m: f64,
    focal_px: f64,
    centre: Point,
}

impl Eye {
    pub(super) fn new(camera: &Camera, route_from_robot: Pose, size: Point) -> Self {
        Self {
            route_from_camera: route_from_robot * camera.robot_from_camera,
            height_m: camera.height_m,
            focal_px: camera.lens.focal.x * size.x,
            centre: (size - 1.0) / 2.0,
        }
    }
}

/// Carries pixels from one eye to another.
///
/// Distance is given as nearness, one over the depth in metres, because image motion is close to linear
/// in it and the horizon is simply 0.
#[derive(Debug, Clone, Copy)]
pub(super) struct Transfer {
    from: Eye,
    to: Eye,
    rotation: Point,
    translation: Point,
}

impl Transfer {
    pub(super) fn new(from: Eye, to: Eye) -> Self {
        let to_from_from = to.route_from_camera.to(from.route_from_camera);
        Self { from, to, rotation: to_from_from.direction(), translation: to_from_from.position() }
    }

    /// Where a pixel lands, unless it is beside or behind the other eye.
    pub(super) fn of(&self, pixel: Point, nearness: f64) -> Option<Point> {
        let ray = (self.from.centre - pixel) / self.from.focal_px;
        let seen = self.rotation.rotate(Point::new(1.0, ray.x)) + self.translation * nearness;
        let up = ray.y + (self.from.height_m - self.to.height_m) * nearness;
        (seen.x > 0.2).then(|| self.to.centre - Point::new(seen.y, up) / seen.x * self.to.focal_px)
    }

    /// How far a pixel's image moves for each unit of nearness.
    pub(super) fn parallax(&self, pixel: Point, nearness: f64) -> Option<Point> {
        const STEP: f64 = 1e-3;
        Some((self.of(pixel, nearness + STEP)? - self.of(pixel, nearness)?) / STEP)
    }

    /// The patch around a pixel, at the size that the other eye would see it.
    pub(super) fn patch(&self, picture: &Picture, pixel: Point, nearness: f64) -> Option<Patch> {
        let here = self.of(pixel, nearness)?;
        let across = self.of(pixel + Point::X, nearness)?.x - here.x;
        let down = self.of(pixel + Point::Y, nearness)?.y - here.y;
        let recognisable = (1.0 / MAX_ZOOM..MAX_ZOOM).contains(&down);
        recognisable.then(|| Patch::cut(picture, pixel, Point::new(across, down).recip()))?
    }
}
