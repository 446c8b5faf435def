//! Finds the lights in a picture: bright blobs, and under a second threshold the cores of those that glare.
//!
//! The two thresholds are the paper's (section III-D). Here they follow the picture's own ground and white,
//! blobs are filled and not traced along their edges, and the second threshold also parts lamps that touch.

use geometry::Point;
use model::{Fisheye, Picture};

use crate::{Vector, raised};

/// Grey levels above the ground at which a blob begins: many times a sensor's noise.
const CONTRAST: u8 = 25;
/// A blob must rise this much further, or it is noise on the skirt of some glare.
const PROMINENCE: u8 = 20;
/// The second threshold, as a share of the way from the ground to the picture's white.
const CORE: f64 = 0.88;
/// A core must come this near to white, or it is noise on the slope of some glare.
const CORE_PEAK: f64 = 0.98;
/// A blob of a greater radius is glare. A lamp of 0.2 m that is 2 m away has this one.
const GLARE_RAD: f64 = 0.05;
/// A core of a greater radius is a window or the sun, and its middle says little.
const MAX_CORE_RAD: f64 = 0.25;
/// Anything smaller is a hot pixel.
const MIN_PIXELS: usize = 2;
/// More add time, and no accuracy.
const MAX_LIGHTS: usize = 32;
/// The ground is the median of a lattice with so many points a side.
const GROUND_SAMPLES: u32 = 32;

/// A bright spot, which may be a lamp.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Light {
    /// The unit vector towards it, in the camera's frame.
    pub(crate) ray: Vector,
}

impl Light {
    fn new(sky: Point) -> Self {
        let (sin, cos) = sky.length().sin_cos();
        Self { ray: raised(sky.normalize_or_zero() * sin, cos) }
    }
}

/// The strongest lights, strongest first.
pub(crate) fn detect(picture: &Picture, fisheye: &Fisheye) -> Vec<Light> {
    let size = picture.dimensions();
    let Some(ground) = ground(picture, fisheye) else { return Vec::new() };
    let width = size.0 as usize;
    let greys = &picture.as_raw()[..width * size.1 as usize];
    let white = greys.iter().fold(ground, |white, grey| white.max(*grey));
    let grey_at = |share: f64| ground + (share * f64::from(white - ground)) as u8;
    let px_per_rad = f64::from(size.0.min(size.1)) / fisheye.field_of_view_rad;
    let area_px = |radius_rad: f64| std::f64::consts::PI * (radius_rad * px_per_rad).powi(2);

    let first = ground.saturating_add(CONTRAST);
    let second = grey_at(CORE).max(first);
    let (mut outer, mut inner) = (Unfilled::new(greys, width), Unfilled::new(greys, width));
    let mut found = Vec::new();
    let mut keep = |pixels: &[usize], threshold: u8| {
        let (mut sum, mut total, mut strength) = (Point::ZERO, 0.0, 0.0);
        for &index in pixels {
            let weight = f64::from(greys[index] - threshold);
            sum += weight * Point::new((index % width) as f64 + 0.5, (index / width) as f64 + 0.5);
            total += weight;
            strength += f64::from(greys[index] - ground);
        }
        if pixels.len() >= MIN_PIXELS {
            found.extend(fisheye.sky(sum / total, size).map(|sky| (strength, Light::new(sky))));
        }
    };
    for start in (0..greys.len()).filter(|index| greys[*index] > first.saturating_add(PROMINENCE)) {
        let Some(blob) = outer.fill(start, first) else { continue };
        let peaks = blob.iter().filter(|index| greys[**index] >= grey_at(CORE_PEAK));
        let cores = Vec::from_iter(peaks.filter_map(|index| inner.fill(*index, second)));
        if cores.len() < 2 && blob.len() as f64 <= area_px(GLARE_RAD) {
            keep(&blob, first);
        } else {
            let is_lamp = |core: &&Vec<usize>| core.len() as f64 <= area_px(MAX_CORE_RAD);
            cores.iter().filter(is_lamp).for_each(|core| keep(core, second));
        }
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.into_iter().take(MAX_LIGHTS).map(|(_, light)| light).collect()
}

/// The usual grey within the rim, unless the picture has no pixels.
fn ground(picture: &Picture, fisheye: &Fisheye) -> Option<u8> {
    let (width, height) = picture.dimensions();
    let along = |side: u32| (0..side).step_by((side / GROUND_SAMPLES).max(1) as usize);
    let is_lit = |&(x, y): &(u32, u32)| {
        fisheye.sky(Point::new(f64::from(x), f64::from(y)) + 0.5, (width, height)).is_some()
    };
    let samples = along(height).flat_map(|y| along(width).map(move |x| (x, y))).filter(is_lit);
    let mut greys = Vec::from_iter(samples.map(|at| picture[at].0[0]));
    let middle = greys.len() / 2;
    (!greys.is_empty()).then(|| *greys.select_nth_unstable(middle).1)
}

/// A picture in which the blobs that have been taken are black.
struct Unfilled {
    greys: Vec<u8>,
    width: usize,
}

impl Unfilled {
    fn new(greys: &[u8], width: usize) -> Self {
        Self { greys: greys.to_vec(), width }
    }

    /// Takes the pixels above a threshold that are joined to `start`, if that is one.
    fn fill(&mut self, start: usize, threshold: u8) -> Option<Vec<usize>> {
        let mut take = |index: usize| {
            let grey = self.greys.get_mut(index).filter(|grey| **grey > threshold)?;
            *grey = 0;
            Some(index)
        };
        let mut blob = vec![take(start)?];
        let mut next = 0;
        while let Some(&index) = blob.get(next) {
            let x = index % self.width;
            let beside = [
                (x > 0).then(|| index - 1),
                (x + 1 < self.width).then_some(index + 1),
                index.checked_sub(self.width),
                Some(index + self.width),
            ];
            blob.extend(beside.into_iter().flatten().filter_map(&mut take));
            next += 1;
        }
        Some(blob)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: (u32, u32) = (320, 240);

    /// Whether the lights among some spots (centre, width in pixels, peak) are just those at `expected`.
    fn finds(spots: &[(Point, f64, f64)], expected: &[Point]) -> bool {
        let mut picture = Picture::new(SIZE.0, SIZE.1);
        for (x, y, pixel) in picture.enumerate_pixels_mut() {
            let at = Point::new(f64::from(x), f64::from(y)) + 0.5;
            let light = |&(centre, width, peak): &(Point, f64, f64)| {
                peak * (-(at.distance(centre) / width).powi(2) / 2.0).exp()
            };
            pixel.0 = [(20.0 + spots.iter().map(light).sum::<f64>()) as u8];
        }
        let lights = detect(&picture, &Fisheye::default());
        lights.len() == expected.len()
            && expected.iter().all(|pixel| {
                let ray = Light::new(Fisheye::default().sky(*pixel, SIZE).unwrap()).ray;
                lights.iter().any(|light| (light.ray - ray).norm() < 0.007)
            })
    }

    #[test]
    fn bright_and_dim_lamps_are_placed_to_half_a_pixel() {
        let (a, b) = (Point::new(100.3, 80.8), Point::new(200.0, 170.5));
        assert!(finds(&[(a, 1.0, 2000.0), (b, 1.0, 90.0)], &[a, b]));
    }

    #[test]
    fn the_second_threshold_parts_lamps_in_one_glare() {
        let (a, b) = (Point::new(150.0, 100.0), Point::new(165.0, 108.0));
        assert!(finds(&[(a, 1.5, 2000.0), (b, 1.5, 2000.0), (a, 15.0, 170.0)], &[a, b]));
    }

    #[test]
    fn noise_on_the_skirt_of_glare_is_no_light() {
        let lamp = Point::new(150.0, 100.0);
        let around = |i: i32| lamp + Point::from_angle(f64::from(i)) * f64::from(30 + i / 3);
        let mut spots = Vec::from_iter((0..40).map(|i| (around(i), 1.0, 12.0)));
        spots.extend([(lamp, 1.5, 2000.0), (lamp, 15.0, 170.0)]);
        assert!(finds(&spots, &[lamp]));
    }

    #[test]
    fn daylight_hot_pixels_and_what_is_beyond_the_rim_are_no_lights() {
        let lamp = Point::new(100.0, 80.0);
        let smudge = (Point::new(200.0, 150.0), 10.0, 120.0);
        let window = (Point::new(130.0, 180.0), 9.0, 9000.0);
        let hot = (Point::new(180.5, 50.5), 0.1, 255.0);
        let outside = (Point::new(10.0, 10.0), 1.0, 500.0);
        assert!(finds(&[(lamp, 1.0, 900.0), smudge, window, hot, outside], &[lamp]));
    }
}
