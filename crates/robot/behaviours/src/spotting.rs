//! Looking for a photo's goal in the camera's picture.

use geometry::{Point, Pose};
use sift::{Features, Goal, GoalMatch};

use crate::senses::FullFrame;

/// Larger pictures are shrunk, so that a look fits into a step of the control loop.
const MAX_SIDE_PX: u32 = 400;

/// A goal that has been seen.
#[derive(Debug)]
pub(crate) struct Spotting {
    pub(crate) sight: GoalMatch,
    /// Where the camera was and how it pointed, in the frame of odometry.
    pub(crate) eye: Pose,
    /// From there to the photo's centre, in units of the photo's width.
    pub(crate) offset: Point,
    /// 1 where the goal looks as large as in the photo without zoom, and 0.5 twice as far off.
    pub(crate) relative_size: f64,
    focal: f64,
    /// From the top of the picture, in its widths.
    horizon: f64,
}

impl Spotting {
    pub(crate) fn of(
        goal: &Goal,
        FullFrame { frame, gaze, camera, odometry }: FullFrame,
    ) -> Option<Self> {
        let small = vision::shrink_to(&frame.picture, MAX_SIDE_PX);
        let (picture, camera) = vision::rectify(&small, &camera);
        let sight = goal.find(&Features::quick(&picture))?;
        let (eye, focal) = (odometry * camera.robot_from_camera, camera.focal_px(1));
        let ray = Point::new(focal, 0.5 - sight.centre[0]);
        Some(Self {
            offset: eye.direction().rotate(ray) / sight.scale,
            relative_size: sight.scale / gaze.zoom * focal / ray.length(),
            horizon: camera.horizon_px(picture.dimensions()) / f64::from(picture.width()),
            sight,
            eye,
            focal,
        })
    }

    /// The heading from which the photo was taken, if that was square on.
    pub(crate) fn facing_rad(&self) -> Option<f64> {
        Some(self.eye.yaw + self.sight.slant_rad(self.focal, self.horizon)?)
    }
}
