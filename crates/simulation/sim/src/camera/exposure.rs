//! From light to pixels: blur, noise, and a fixed exposure that clips.

use model::{Colours, Marker, Picture};
use rand::RngExt;

use super::render::{RAYS_PER_PIXEL, Rays, Shot};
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

/// How much brighter than its grey a marker is in its own channels, and in the others.
const DYED: [f32; 2] = [1.5, 0.3];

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
        Rays { radiance, .. }: &Rays,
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

    /// The same picture in colour. Each channel gets more noise of its own.
    pub(crate) fn colour(&mut self, picture: &Picture, Rays { colours, .. }: &Rays) -> Colours {
        let (width, height) = (picture.width() as usize, picture.height() as usize);
        let mut coloured = Colours::new(picture.width(), picture.height());
        for (y, (row, greys)) in
            coloured.chunks_exact_mut(3 * width).zip(picture.chunks_exact(width)).enumerate()
        {
            let noise = self.noise_pool[self.random.random_range(0..NOISE_POOL - 3 * width)..]
                .as_chunks::<3>()
                .0;
            for (x, ((pixel, grey), noise)) in
                row.as_chunks_mut().0.iter_mut().zip(greys).zip(noise).enumerate()
            {
                let mut gains = [1.0; 3];
                for marker in (0..RAYS_PER_PIXEL)
                    .filter_map(|ray| *colours.get((x * RAYS_PER_PIXEL + ray) * height + y)?)
                {
                    gains = [0, 1, 2].map(|channel| {
                        gains[channel] + (dye(marker, channel) - 1.0) / RAYS_PER_PIXEL as f32
                    });
                }
                *pixel = [0, 1, 2].map(|channel| {
                    (f32::from(*grey) * gains[channel] + READ_NOISE * noise[channel]) as u8
                });
            }
        }
        coloured
    }
}

/// Red, green and blue are every second hue, and each is in the hues beside it too.
fn dye(marker: Marker, channel: usize) -> f32 {
    DYED[usize::from((marker as usize + 7 - 2 * channel) % 6 > 2)]
}
