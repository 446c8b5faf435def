//! From light to pixels: blur, noise, and a fixed exposure that clips.

use model::Picture;
use rand::RngExt;

use super::render::{RAYS_PER_PIXEL, Shot};
use crate::{Random, noise};

/// How long the shutter is open, which smears the picture while the robot turns.
const SHUTTER_S: f64 = 1.0 / 60.0;
/// Grey levels of noise in the dark, and in addition at full brightness.
const READ_NOISE: f32 = 1.5;
const SHOT_NOISE: f32 = 2.0;
/// The grey level of a white wall in the usual light.
const WHITE: f32 = 200.0;
/// Drawing noise for every pixel would take longer than rendering, so columns take runs from a pool.
const NOISE_POOL: usize = 1 << 14;

/// An image sensor.
#[derive(Debug)]
pub(crate) struct Sensor {
    random: Random,
    noise_pool: Vec<f32>,
}

impl Sensor {
    pub(crate) fn new(mut random: Random) -> Self {
        let noise_pool = (0..NOISE_POOL).map(|_| noise(&mut random, 1.0) as f32).collect();
        Self { random, noise_pool }
    }

    /// The picture of some rendered light, taken while turning at `turn` radians a second.
    pub(crate) fn expose(
        &mut self,
        radiance: &[f32],
        shot: &Shot,
        level: f32,
        turn: f64,
    ) -> Picture {
        let (width, height) = (shot.width_px, shot.height_px);
        let smear_px = turn.abs() * SHUTTER_S * shot.focal_px;
        let spill = 1 + (smear_px * RAYS_PER_PIXEL as f64 / 2.0) as usize;
        let mut picture = Picture::new(width as u32, height as u32);
        let pixels: &mut [u8] = &mut picture;
        // One more row at each end, for the lens's blur to read.
        let mut light = vec![0.0; height + 2];
        let mut greys = vec![0.0; height];
        for x in 0..width {
            let first = (x * RAYS_PER_PIXEL).saturating_sub(spill);
            let end = ((x + 1) * RAYS_PER_PIXEL + spill).min(width * RAYS_PER_PIXEL);
            light.fill(0.0);
            for ray in radiance[first * height..end * height].chunks_exact(height) {
                light[1..].iter_mut().zip(ray).for_each(|(sum, value)| *sum += value);
            }
            (light[0], light[height + 1]) = (light[1], light[height]);

            let gain = level * WHITE / (end - first) as f32;
            let noise = &self.noise_pool[self.random.random_range(0..NOISE_POOL - height)..];
            for ((grey, [above, here, below]), noise) in
                greys.iter_mut().zip(light.array_windows()).zip(noise)
            {
                let clean = gain * (0.6 * here + 0.2 * (above + below));
                *grey = clean + noise * (READ_NOISE + SHOT_NOISE / 255.0 * clean) + 0.5;
            }
            for (row, grey) in pixels.chunks_exact_mut(width).zip(&greys) {
                row[x] = *grey as u8;
            }
        }
        picture
    }
}
