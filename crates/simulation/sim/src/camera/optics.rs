//! A lens that distorts, on a mount that is not level.
//!
//! The renderer draws only level, straight pictures. So it draws one that takes in all that the lens sees, and
//! each of the sensor's rays is looked up in that.
//!
//! Distortion follows Fitzgibbon's division model, which no calibration of a robot's can match exactly. None of the
//! robots' own camera arithmetic is used here, or a mistake in it would cancel out.

use glam::{Vec2, Vec3};

use super::Tilt;
use super::render::{RAYS_PER_PIXEL, Rays, Shot};

/// The level picture ends 80° off its axis, and has at most this many times the sensor's pixels each way.
const MAX_SLOPE: f32 = 5.7;
const MAX_GROWTH: f64 = 2.0;
/// Each edge of the sensor is traced in this many steps.
const EDGE_STEPS: usize = 8;

/// Which way each spot of a sensor looks.
pub(crate) struct Optics<'a> {
    /// What a level, perfect lens of the same focal length would take.
    sensor: &'a Shot,
    /// The share by which the picture's left and right edges are drawn in.
    distortion: f32,
    /// The camera's axes, where x is ahead on the horizon, y to the right and z down.
    ahead: Vec3,
    right: Vec3,
    down: Vec3,
}

impl<'a> Optics<'a> {
    /// `None` for a level, perfect lens.
    pub(crate) fn new(sensor: &'a Shot, tilt: Tilt, distortion: f64) -> Option<Self> {
        let (pitch_sin, pitch_cos) = (tilt.pitch_rad as f32).sin_cos();
        let (roll_sin, roll_cos) = (tilt.roll_rad as f32).sin_cos();
        let below = Vec3::new(-pitch_sin, 0.0, pitch_cos);
        (tilt != Tilt::default() || distortion != 0.0).then(|| Self {
            sensor,
            distortion: distortion as f32,
            ahead: Vec3::new(pitch_cos, 0.0, pitch_sin),
            right: Vec3::Y * roll_cos + below * roll_sin,
            down: below * roll_cos - Vec3::Y * roll_sin,
        })
    }

    /// The light on the sensor, given a way to draw a level picture.
    pub(crate) fn gather(&self, render: impl FnOnce(&Shot) -> Rays) -> Rays {
        let level = self.level_shot();
        let drawn = render(&level);
        let (columns, rows) = (level.width_px * RAYS_PER_PIXEL, level.height_px);
        let scale = Vec2::new(RAYS_PER_PIXEL as f32, 1.0) * level.focal_px as f32;
        let axis = Vec2::new(columns as f32 / 2.0, level.horizon_px as f32) - 0.5;
        let last = Vec2::new(columns as f32, rows as f32) - 1.01;

        let Shot { width_px, height_px, .. } = *self.sensor;
        let mut radiance = Vec::with_capacity(width_px * RAYS_PER_PIXEL * height_px);
        let mut colours = Vec::new();
        // Finding a whole column's spots first lets the compiler take several at once.
        let mut spots = vec![Vec2::ZERO; height_px];
        for column in 0..width_px * RAYS_PER_PIXEL {
            let x_px = (column as f32 + 0.5) / RAYS_PER_PIXEL as f32;
            for (row, spot) in (0..).zip(&mut spots) {
                let slopes = self.slopes(Vec2::new(x_px, row as f32 + 0.5));
                *spot = (axis + slopes * scale).max(Vec2::ZERO).min(last);
            }
            radiance.extend(spots.iter().map(|spot| {
                let whole = spot.as_ivec2();
                let share = *spot - whole.as_vec2();
                let around = &drawn.radiance[whole.x as usize * rows + whole.y as usize..];
                let between = |at: usize| around[at] + share.y * (around[at + 1] - around[at]);
                between(0) + share.x * (between(rows) - between(0))
            }));
            if !drawn.colours.is_empty() {
                let nearest = |at: f32| (at + 0.5) as usize;
                colours.extend(
                    spots
                        .iter()
                        .map(|spot| drawn.colours[nearest(spot.x) * rows + nearest(spot.y)]),
                );
            }
        }
        Rays { radiance, colours }
    }

    /// How far a spot of the sensor looks to the right and down, for each metre ahead on the horizon.
    #[inline]
    fn slopes(&self, spot_px: Vec2) -> Vec2 {
        let middle = Vec2::new(self.sensor.width_px as f32, self.sensor.height_px as f32) / 2.0;
        let offset = spot_px - middle;
        let drawn_in = self.distortion / (middle.x * middle.x) * offset.length_squared();
        let depth_px = self.sensor.focal_px as f32 * (1.0 - drawn_in);
        let ray = self.ahead * depth_px + self.right * offset.x + self.down * offset.y;
        Vec2::new(ray.y, ray.z) * ray.x.max(f32::EPSILON).recip()
    }

    /// A level picture that takes in the sensor's edges, with a pixel to spare.
    fn level_shot(&self) -> Shot {
        let size = Vec2::new(self.sensor.width_px as f32, self.sensor.height_px as f32);
        let edges = (0..=EDGE_STEPS).flat_map(|step| {
            let share = step as f32 / EDGE_STEPS as f32;
            [[share, 0.0], [share, 1.0], [0.0, share], [1.0, share]]
        });
        let limit = Vec2::splat(MAX_SLOPE);
        let (least, most) = edges
            .map(|shares| self.slopes(Vec2::from(shares) * size).clamp(-limit, limit))
            .fold((limit, -limit), |(least, most), slopes| (least.min(slopes), most.max(slopes)));
        let span = Vec2::new(2.0 * most.x.max(-least.x), most.y - least.y).as_dvec2();
        let focal_px =
            self.sensor.focal_px.min(MAX_GROWTH * (size.as_dvec2() / span).min_element());
        Shot {
            focal_px,
            width_px: (span.x * focal_px) as usize + 3,
            height_px: (span.y * focal_px) as usize + 3,
            horizon_px: 1.0 - f64::from(least.y) * focal_px,
            ..*self.sensor
        }
    }
}

#[cfg(test)]
mod tests {
    use geometry::Pose;

    use super::*;

    const SENSOR: Shot = Shot {
        world_from_camera: Pose::new(0.0, 0.0, 0.0),
        height_m: 0.5,
        focal_px: 100.0,
        width_px: 160,
        height_px: 120,
        horizon_px: 60.0,
    };

    /// The row at which the horizon crosses a column of rays, in a world that is bright above it and dark below.
    fn horizon_px(tilt: Tilt, distortion: f64, column: usize) -> f32 {
        let rays = Optics::new(&SENSOR, tilt, distortion).unwrap().gather(|level| {
            let sky = |row| (level.horizon_px - row as f64).clamp(0.0, 1.0) as f32;
            let column = Vec::from_iter((0..level.height_px).map(sky));
            Rays { radiance: column.repeat(level.width_px * RAYS_PER_PIXEL), colours: Vec::new() }
        });
        rays.radiance[column * SENSOR.height_px..][..SENSOR.height_px].iter().sum()
    }

    #[test]
    fn looking_down_raises_the_horizon_and_leaning_right_raises_its_right_end() {
        let pitched = Tilt { pitch_rad: 0.2, roll_rad: 0.0 };
        for column in [0, 160, 319] {
            assert!((horizon_px(pitched, 0.0, column) - (60.0 - 100.0 * 0.2f32.tan())).abs() < 0.1);
        }
        let rolled = Tilt { pitch_rad: 0.0, roll_rad: 0.1 };
        assert!((horizon_px(rolled, 0.0, 319) - (60.0 - 79.75 * 0.1f32.tan())).abs() < 0.1);
    }

    #[test]
    fn a_barrel_lens_bends_a_straight_line_towards_the_middle_at_its_ends() {
        let above_px =
            |column| 60.0 - horizon_px(Tilt { pitch_rad: 0.2, roll_rad: 0.0 }, 0.15, column);
        assert!((above_px(0) / above_px(160) - 0.85).abs() < 0.01);
    }

    #[test]
    fn a_level_perfect_lens_needs_none_and_one_that_looks_straight_down_does_no_harm() {
        assert!(Optics::new(&SENSOR, Tilt::default(), 0.0).is_none());
        for pitch_rad in [1.0, 1.6, 3.1] {
            let sky_px = horizon_px(Tilt { pitch_rad, roll_rad: 0.3 }, 0.3, 160);
            assert!((0.0..=120.0).contains(&sky_px), "{sky_px}");
        }
    }
}
