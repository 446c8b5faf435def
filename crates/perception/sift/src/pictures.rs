//! Seeded pictures for the tests and the benchmark.

use image::GrayImage;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// Discs and boxes that hide one another, with detail at every scale as in a photograph.
pub(crate) fn leaves(seed: u64, width: u32, height: u32) -> GrayImage {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut picture = GrayImage::from_pixel(width, height, [128].into());
    for _ in 0..width * height / 40 {
        let (x, y) = (rng.random_range(0..width), rng.random_range(0..height));
        let reach = (2.5 / rng.random_range(0.002..1.0f32).sqrt()) as u32;
        let (grey, round) = (rng.random_range(20..=235), rng.random::<bool>());
        for row in y.saturating_sub(reach)..height.min(y + reach) {
            for column in x.saturating_sub(reach)..width.min(x + reach) {
                if !round || column.abs_diff(x).pow(2) + row.abs_diff(y).pow(2) < reach * reach {
                    picture.put_pixel(column, row, [grey].into());
                }
            }
        }
    }
    picture
}
