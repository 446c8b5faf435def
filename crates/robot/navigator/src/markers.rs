//! Seeing another robot: the camera says who and which way, and the laser how far (León et al., 2009).

use geometry::{Point, Sweep};
use model::{Camera, Colours, Marker};
use vision::markers::{Blob, blobs};

/// From the face of a robot to its middle. Robots differ by less than a sighting's error.
const USUAL_RADIUS_M: f64 = 0.2;
/// A patch of colour is a marker only if it is as large as one would be at the laser's range, within this
/// factor and this many pixels. That rules out clothes and posters.
const SIZE_FACTOR: f64 = 1.35;
const SIZE_SLACK_PX: f64 = 1.0;

/// Each marker in a picture, with its spot in the frame of a sweep.
pub(super) fn seen(colours: &Colours, camera: &Camera, sweep: &Sweep) -> Vec<(Marker, Point)> {
    let (colours, camera) = vision::rectify(colours, camera);
    let (focal_px, lens) = (camera.focal_px(colours.width()), camera.robot_from_camera);
    let ranged = |Blob { hue, x_px, width_px, height_px }| {
        let ray = Point::new(focal_px, f64::from(colours.width()) / 2.0 - x_px).normalize();
        let offsets = sweep.points.iter().map(|at| lens.inverse() * *at);
        let on_ray = offsets
            .filter(|at| ray.dot(*at) > 0.0 && ray.perp_dot(*at).abs() < Marker::WIDTH_M / 2.0);
        let at = ray * (on_ray.map(|at| ray.dot(at)).reduce(f64::min)? + USUAL_RADIUS_M);
        let is_of_size = |found_px: f64, size_m: f64| {
            let due_px = size_m * focal_px / at.x;
            (due_px / SIZE_FACTOR - SIZE_SLACK_PX..due_px * SIZE_FACTOR + SIZE_SLACK_PX)
                .contains(&found_px)
        };
        (is_of_size(width_px, Marker::WIDTH_M) && is_of_size(height_px, Marker::HEIGHT_M))
            .then(|| (Marker::ALL[hue], lens * at))
    };
    blobs(&colours).into_iter().filter_map(ranged).collect()
}

#[cfg(test)]
mod tests {
    use geometry::Pose;

    use super::*;

    #[test]
    fn colour_counts_only_where_the_laser_agrees_with_its_size() {
        // With a focal length of 100 pixels, this is a marker at 2.5 m.
        let is_green = |x: u32, y: u32| (97..103).contains(&x) && (40..48).contains(&y);
        let colours = Colours::from_fn(200, 150, |x, y| {
            if is_green(x, y) { [10, 160, 20] } else { [90; 3] }.into()
        });
        let camera = Camera::ideal(90f64.to_radians(), 0.5, Pose::default());
        let with = |echo: [f64; 2]| {
            seen(&colours, &camera, &Sweep { points: vec![echo.into()], ..Sweep::default() })
        };
        assert_eq!(with([2.3, 0.02]), [(Marker::Green, Point::new(2.5, 0.0))]);
        assert_eq!([with([5.0, 0.0]), with([2.3, 1.0])], [[]; 2]);
    }
}
