//! The Gaussian scale space, one octave at a time.

use image::GrayImage;

use super::blur::{Gaussian, LEAST_SIDE};
use crate::kernel::Kernel;

/// Steps of scale to an octave. Lowe found three the most repeatable.
pub(super) const STEPS: usize = 3;
/// An extremum needs a difference above and below it, and a difference needs two planes.
const PLANES: usize = STEPS + 3;
/// Values after a plane's last row, so that a vector may be read at any sample.
pub(super) const SLACK: usize = 8;
/// The blur that a camera is taken to leave, in pixels: the least that avoids aliasing.
const CAMERA_BLUR_PX: f32 = 0.5;

/// How the first octave is made.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Start {
    /// Whether it has two samples to a pixel, each way.
    pub(super) doubled: bool,
    /// The deviation of each octave's first plane, in its own samples.
    pub(super) blur: f32,
}

/// Grey levels from 0 to 255, row by row, and then at least [`SLACK`] values of no meaning.
#[derive(Clone, Copy)]
pub(super) struct Plane<'a> {
    pub(super) values: &'a [f32],
    pub(super) width: usize,
    pub(super) height: usize,
}

impl<'a> Plane<'a> {
    #[inline(always)]
    pub(super) fn row(self, y: usize) -> &'a [f32] {
        &self.values[y * self.width..][..self.width]
    }
}

/// Ever more blurred copies of a picture at one resolution.
pub(super) struct Octave {
    pub(super) width: usize,
    pub(super) height: usize,
    start: Start,
    sample_px: f32,
    /// All the planes. Later octaves reuse it, as fresh pages cost about as much as blurring them.
    values: Vec<f32>,
}

impl Octave {
    /// None if the picture is too small to hold a keypoint.
    pub(super) fn first(kernel: Kernel, picture: &GrayImage, start: Start) -> Option<Self> {
        let factor = 1 + usize::from(start.doubled);
        let (width, height) =
            (picture.width() as usize * factor, picture.height() as usize * factor);
        if width.min(height) < LEAST_SIDE {
            return None;
        }
        let values = vec![0.0; PLANES * width * height + SLACK];
        let mut octave = Self { width, height, start, sample_px: 1.0 / factor as f32, values };
        let (first, sharp) = octave.values.split_at_mut(width * height);
        if start.doubled {
            double(picture, &mut sharp[..width * height]);
        } else {
            sharp.iter_mut().zip(picture.iter()).for_each(|(value, &grey)| *value = grey.into());
        }
        let sharp = Plane { values: sharp, width, height };
        Gaussian::between(CAMERA_BLUR_PX * factor as f32, start.blur).blur(kernel, sharp, first);
        octave.fill(kernel);
        Some(octave)
    }

    /// The octave of half this resolution, unless that is too small.
    pub(super) fn next(mut self, kernel: Kernel) -> Option<Self> {
        let (width, height) = (self.width.div_ceil(2), self.height.div_ceil(2));
        if width.min(height) < LEAST_SIDE {
            return None;
        }
        let (first, twice_as_blurred) = self.values.split_at_mut(STEPS * self.width * self.height);
        let rows = twice_as_blurred.chunks_exact(self.width).step_by(2).take(height);
        for (out, row) in first.chunks_exact_mut(width).zip(rows) {
            out.iter_mut().zip(row.chunks(2)).for_each(|(value, pair)| *value = pair[0]);
        }
        (self.width, self.height, self.sample_px) = (width, height, 2.0 * self.sample_px);
        self.fill(kernel);
        Some(self)
    }

    #[inline(always)]
    pub(super) fn plane(&self, layer: usize) -> Plane<'_> {
        let Self { width, height, .. } = *self;
        Plane { values: &self.values[layer * width * height..], width, height }
    }

    /// The difference of Gaussians between a plane and the next.
    #[inline(always)]
    pub(super) fn difference(&self, layer: usize, x: usize, y: usize) -> f32 {
        let area = self.width * self.height;
        let at = layer * area + y * self.width + x;
        self.values[at + area] - self.values[at]
    }

    /// The deviation of a layer, which may lie between two planes, in samples.
    pub(super) fn blur_at(&self, layer: f32) -> f32 {
        self.start.blur * libm::exp2f(layer / STEPS as f32)
    }

    pub(super) fn length_px(&self, samples: f32) -> f32 {
        samples * self.sample_px
    }

    /// Doubling puts the first sample a quarter of a pixel before the middle of the first pixel.
    pub(super) fn position_px(&self, samples: f32) -> f32 {
        self.length_px(samples) - if self.start.doubled { 0.25 } else { 0.0 }
    }

    /// Makes each plane after the first from the one before.
    fn fill(&mut self, kernel: Kernel) {
        let Self { width, height, .. } = *self;
        for layer in 0..PLANES - 1 {
            let step =
                Gaussian::between(self.blur_at(layer as f32), self.blur_at(layer as f32 + 1.0));
            let (before, after) = self.values.split_at_mut((layer + 1) * width * height);
            let source = Plane { values: &before[layer * width * height..], width, height };
            step.blur(kernel, source, &mut after[..width * height]);
        }
    }
}

/// Bilinear, with samples a quarter of a pixel to each side so that all are blurred alike.
fn double(picture: &GrayImage, doubled: &mut [f32]) {
    let (width, last) = (picture.width() as usize, picture.height() as usize - 1);
    let row = |y: usize| &picture.as_raw()[y * width..][..width];
    let mut mixed = vec![0.0; width + 2];
    for (y, out) in doubled.chunks_exact_mut(2 * width).enumerate() {
        let far = if y % 2 == 0 { (y / 2).saturating_sub(1) } else { (y / 2 + 1).min(last) };
        for ((value, &near), &far) in mixed[1..].iter_mut().zip(row(y / 2)).zip(row(far)) {
            *value = 0.75 * f32::from(near) + 0.25 * f32::from(far);
        }
        (mixed[0], mixed[width + 1]) = (mixed[1], mixed[width]);
        for (pair, [left, near, right]) in
            out.as_chunks_mut().0.iter_mut().zip(mixed.array_windows())
        {
            *pair = [0.75 * near + 0.25 * left, 0.75 * near + 0.25 * right];
        }
    }
}
