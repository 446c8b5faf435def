//! Routes that look like real ones but show no taught place, at a fraction of the cost of rendering.
//!
//! Each picture is a crop of one pass on the left and of another on the right, both mirrored. A route
//! keeps its crops and goes through consecutive pictures, so its neighbours are as alike as a pass's.

use image::imageops::{FilterType, resize};
use model::Picture;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};
use vision::Encoding;

use super::building::VIEWS_PER_ROUTE;

/// The size at which every source is kept: that of a rendered picture.
const WIDTH: usize = 192;
const HEIGHT: usize = 144;
/// A rendered view encodes 133 of the columns, and a photograph all of them.
const CROP_WIDTHS: std::ops::Range<usize> = 120..184;

/// Mirrored pictures, pass after pass.
pub struct Sources(Vec<Picture>);

/// Where one side of a route's pictures comes from.
struct Crop {
    first_picture: usize,
    left: usize,
    top: usize,
}

impl Sources {
    pub fn new<'a>(pictures: impl IntoIterator<Item = &'a Picture>) -> Self {
        let (width, height) = (WIDTH as u32, HEIGHT as u32);
        let mirrored = |picture| {
            image::imageops::flip_horizontal(&resize(picture, width, height, FilterType::Triangle))
        };
        Self(pictures.into_iter().map(mirrored).collect())
    }

    /// The encodings of one route.
    pub fn route(&self, seed: u64) -> Vec<u8> {
        let mut random = Random::seed_from_u64(seed);
        let width = random.random_range(CROP_WIDTHS);
        let height = width * HEIGHT / WIDTH;
        let seam = random.random_range(0..width);
        let sides = [0..seam, seam..width].map(|columns| {
            let crop = Crop {
                first_picture: random.random_range(0..self.0.len()),
                left: random.random_range(0..=WIDTH - width),
                top: random.random_range(0..=HEIGHT - height),
            };
            (columns, crop)
        });
        let mut picture = Picture::new(width as u32, height as u32);
        let mut encodings = Vec::with_capacity(VIEWS_PER_ROUTE * Encoding::BYTES);
        for view in 0..VIEWS_PER_ROUTE {
            for (columns, crop) in &sides {
                let source = &self.0[(crop.first_picture + view) % self.0.len()];
                let source_rows = source.chunks(WIDTH).skip(crop.top);
                for (row, source) in picture.chunks_mut(width).zip(source_rows) {
                    row[columns.clone()].copy_from_slice(&source[crop.left..][columns.clone()]);
                }
            }
            encodings.extend(Encoding::of(&picture, None).as_bytes());
        }
        encodings
    }
}
