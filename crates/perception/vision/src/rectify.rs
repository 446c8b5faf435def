//! Redrawing a real camera's picture as a level pinhole would have taken it, so that other methods can stay simple.

use std::borrow::Cow;

use geometry::{Direction, Point};
use image::{ImageBuffer, Pixel};
use model::{Camera, Picture, Pinhole};

/// The lens is asked about one pixel in this many each way, and the rest are interpolated. Through a 110°
/// barrel lens that errs by under a tenth of a pixel.
const CELL_PX: usize = 8;
/// A camera is taken for level within this angle, which is a pixel or less.
const LEVEL_RAD: f64 = 0.002;
/// A flat picture stretches without bound towards its sides, so it ends at this slope, 60° off its axis.
const MAX_SLOPE: f64 = 1.73;
/// Each edge of the camera's picture is traced at this many points.
const EDGE_POINTS: u32 = 9;
/// What [`rectify_ahead`] shows: a little more than an encoding takes in.
const AHEAD_RAD: f64 = 54_f64.to_radians();
const AHEAD_SIZE: (u32, u32) = (128, 96);

type Image<P> = ImageBuffer<P, Vec<u8>>;

/// The largest level picture that the camera's own fills, at no larger a size, and the pinhole that would take it.
pub fn rectify<'a, P: Pixel<Subpixel = u8>>(
    picture: &'a Image<P>,
    camera: &Camera,
) -> (Cow<'a, Image<P>>, Pinhole) {
    let field_of_view_rad = camera.lens.field_of_view_rad();
    let own = Pinhole::centred(field_of_view_rad, camera.height_m, camera.robot_from_camera);
    let filled = (!is_pinhole(camera)).then(|| filled_slopes(camera, picture.dimensions()));
    let Some([side, up, down]) = filled.flatten() else { return (Cow::Borrowed(picture), own) };

    let (width, height) = (f64::from(picture.width()), f64::from(picture.height()));
    let focal_px = (camera.lens.focal.x * width).min(width / 2.0 / side).min(height / (up - down));
    let size = ((2.0 * side * focal_px) as u32, ((up - down) * focal_px) as u32);
    let pinhole = Pinhole {
        field_of_view_rad: 2.0 * (f64::from(size.0) / 2.0 / focal_px).atan(),
        horizon: (up + down) / 2.0 * focal_px / f64::from(size.0.max(1)),
        ..own
    };
    (Cow::Owned(redraw(picture, camera, &pinhole, size)), pinhole)
}

/// What lies straight ahead on the horizon, and the angle across that, for an [`Encoding`](crate::Encoding).
/// Where the camera does not see all of it, its outermost pixels are drawn on, which continues upright edges.
pub fn rectify_ahead<'a>(picture: &'a Picture, camera: &Camera) -> (Cow<'a, Picture>, f64) {
    if is_pinhole(camera) || picture.is_empty() {
        return (Cow::Borrowed(picture), camera.lens.field_of_view_rad());
    }
    let pinhole = Pinhole::centred(AHEAD_RAD, camera.height_m, camera.robot_from_camera);
    (Cow::Owned(redraw(&crate::shrink(picture), camera, &pinhole, AHEAD_SIZE)), AHEAD_RAD)
}

fn is_pinhole(camera: &Camera) -> bool {
    camera.lens.is_ideal() && camera.pitch_rad.abs().max(camera.roll_rad.abs()) < LEVEL_RAD
}

/// The slopes to either side, up to the top and up to the bottom of a level window that the picture fills.
fn filled_slopes(camera: &Camera, size: (u32, u32)) -> Option<[f64; 3]> {
    let (projection, level_from_camera) = (camera.lens.at(size), camera.level_from_camera());
    let last = Point::new(size.0.into(), size.1.into()) - 1.0;
    let edge = |from: Point, to: Point| {
        (0..EDGE_POINTS).filter_map(move |point| {
            let share = f64::from(point) / f64::from(EDGE_POINTS - 1);
            let seen = level_from_camera * projection.unproject(from.lerp(to, share) * last)?;
            (seen.x > 0.0).then(|| Point::new(seen.y, seen.z) / seen.x)
        })
    };
    let left = edge(Point::ZERO, Point::Y).map(|slopes| slopes.x);
    let right = edge(Point::X, Point::ONE).map(|slopes| -slopes.x);
    let side = left.chain(right).fold(MAX_SLOPE, f64::min);
    let up = edge(Point::ZERO, Point::X).map(|slopes| slopes.y).fold(MAX_SLOPE, f64::min);
    let down = edge(Point::Y, Point::ONE).map(|slopes| slopes.y).fold(-MAX_SLOPE, f64::max);
    (last.min_element() >= 1.0 && side > 0.0 && up > down).then_some([side, up, down])
}

fn redraw<P: Pixel<Subpixel = u8>>(
    picture: &Image<P>,
    camera: &Camera,
    pinhole: &Pinhole,
    size: (u32, u32),
) -> Image<P> {
    let mut drawn = Image::<P>::new(size.0, size.1);
    if picture.width().min(picture.height()) < 2 || drawn.is_empty() {
        return drawn;
    }
    let projection = camera.lens.at(picture.dimensions());
    let camera_from_level = camera.level_from_camera().transpose();
    let axis = Point::new(f64::from(size.0) / 2.0, pinhole.horizon_px(size)) - 0.5;
    let focal_px = pinhole.focal_px(size.0);
    let sources_of_row = |y: usize| {
        Vec::from_iter((0..size.0 as usize + CELL_PX).step_by(CELL_PX).map(|x| {
            let level = Direction::new(focal_px, axis.x - x as f64, axis.y - y as f64);
            projection.project(camera_from_level * level).unwrap_or_default().as_vec2()
        }))
    };
    let channels = usize::from(P::CHANNEL_COUNT);
    let row_len = size.0 as usize * channels;
    let mut below = sources_of_row(0);
    for (band, rows) in drawn.chunks_mut(row_len * CELL_PX).enumerate() {
        let above = std::mem::replace(&mut below, sources_of_row((band + 1) * CELL_PX));
        for (y, row) in rows.chunks_exact_mut(row_len).enumerate() {
            let source = |cell: usize| above[cell].lerp(below[cell], y as f32 / CELL_PX as f32);
            for (cell, pixels) in row.chunks_mut(CELL_PX * channels).enumerate() {
                let (first, step) =
                    (source(cell), (source(cell + 1) - source(cell)) / CELL_PX as f32);
                for (x, pixel) in pixels.chunks_exact_mut(channels).enumerate() {
                    sample(picture, (first + step * x as f32).into(), pixel);
                }
            }
        }
    }
    drawn
}

/// Interpolates between the four pixels around a spot, or around the nearest one within the picture.
#[inline]
fn sample<P: Pixel<Subpixel = u8>>(picture: &Image<P>, [x, y]: [f32; 2], pixel: &mut [u8]) {
    let split = |at: f32, side: u32| {
        let fixed = ((at * 256.0) as u32).min((side - 1) * 256 - 1);
        ((fixed / 256) as usize, fixed % 256)
    };
    let ((x, right), (y, down)) = (split(x, picture.width()), split(y, picture.height()));
    let channels = usize::from(P::CHANNEL_COUNT);
    let row_len = picture.width() as usize * channels;
    let around = &picture.as_raw()[y * row_len + x * channels..][..row_len + 2 * channels];
    for (channel, value) in pixel.iter_mut().enumerate() {
        let across = |at: usize| {
            u32::from(around[at]) * (256 - right) + u32::from(around[at + channels]) * right
        };
        let sum = across(channel) * (256 - down) + across(channel + row_len) * down;
        *value = ((sum + (1 << 15)) >> 16) as u8;
    }
}

#[cfg(test)]
mod tests {
    use geometry::Pose;
    use model::{Distortion, Lens};

    use super::*;

    /// The grey of a wall of soft checks, in a direction of the level frame.
    fn wall(direction: Direction) -> u8 {
        let wave = |slope: f64| (9.0 * slope / direction.x).sin();
        (128.0 + 100.0 * wave(direction.y) * wave(direction.z)) as u8
    }

    #[test]
    fn a_pitched_and_rolled_barrel_camera_gives_what_a_level_pinhole_sees() {
        let distortion = Distortion::PlumbBob([-0.22, 0.05, 0.0, 0.0, 0.0]);
        let lens = Lens { distortion, ..Lens::ideal(1.4) };
        let camera = Camera { lens, pitch_rad: 0.3, roll_rad: 0.05, ..Camera::NONE };
        let projection = lens.at([320, 240]);
        let picture = Picture::from_fn(320, 240, |x, y| {
            let direction = projection.unproject(Point::new(x.into(), y.into())).unwrap();
            [wall(camera.level_from_camera() * direction)].into()
        });
        let (level, pinhole) = rectify(&picture, &camera);
        assert!(pinhole.horizon < -0.1 && pinhole.field_of_view_rad > 1.3, "{pinhole:?}");
        let (width, horizon_px) = (level.width(), pinhole.horizon_px(level.dimensions()));
        for (x, y, grey) in level.enumerate_pixels() {
            let left_px = f64::from(width) / 2.0 - f64::from(x) - 0.5;
            let up_px = horizon_px - f64::from(y) - 0.5;
            let due = wall(Direction::new(pinhole.focal_px(width), left_px, up_px));
            assert!(grey[0].abs_diff(due) <= 3, "{x}, {y}: {} for {due}", grey[0]);
        }
    }

    #[test]
    fn a_level_pinholes_picture_is_not_redrawn_and_a_tiny_one_does_no_harm() {
        let (ideal, picture) = (Camera::ideal(1.2, 0.5, Pose::default()), Picture::new(64, 48));
        assert!(matches!(rectify(&picture, &ideal).0, Cow::Borrowed(_)));
        assert!(matches!(rectify_ahead(&picture, &ideal).0, Cow::Borrowed(_)));
        for (width, height) in [(0, 0), (1, 1), (2, 2), (1, 90), (90, 3)] {
            let (tiny, camera) = (Picture::new(width, height), Camera { pitch_rad: 0.7, ..ideal });
            assert!(rectify(&tiny, &camera).0.len() <= tiny.len());
            assert!(rectify_ahead(&tiny, &camera).0.iter().all(|grey| *grey == 0));
        }
    }
}
