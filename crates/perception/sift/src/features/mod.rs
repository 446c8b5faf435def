//! The scale-invariant feature transform, after Lowe (2004).
//!
//! Keypoints are the extrema of a difference of Gaussians over position and scale. Each is turned to
//! its strongest gradients and described by 4×4 histograms of 8 directions.
//!
//! Departures:
//! - The least contrast is OpenCV's 0.04 / 3 of the grey range and not 0.03, which leaves too few
//!   keypoints indoors.
//! - Descriptors hold the square roots of the histograms (RootSIFT, Arandjelović and Zisserman 2012),
//!   in seven bits.
//! - Histograms take rows about one deviation of the blur apart, and not every row.
//! - A picture of more than 2.1 million pixels is not doubled, and one of more than 8.4 million is
//!   shrunk to that, so that the scale space stays within about 200 MB.
//!
//! Only operations that IEEE 754 defines exactly are used, in a fixed order, with the `libm` crate in
//! place of the system's mathematics. So neither the CPU nor the number of threads changes a bit.

mod blur;
mod descriptor;
mod extrema;
mod gradients;
mod keypoint;
mod octave;
mod orientation;
#[cfg(test)]
mod tests;

use image::GrayImage;
use rayon::prelude::*;

use crate::kernel::Kernel;
use crate::resize::shrink;
pub(crate) use descriptor::{DESCRIPTOR_BYTES, Descriptor};
use gradients::Gradients;
use keypoint::Keypoint;
use octave::{Octave, Start};

/// Samples in the first octave, at most. A doubled 1920×1080 frame fits.
const MOST_SAMPLES: f64 = (1 << 23) as f64;
/// Lowe's choice: twice the resolution, and a blur of 1.6 samples.
const FULL: Start = Start { doubled: true, blur: 1.6 };
/// As fine a start as Lowe's, on a quarter of the samples. With 1.1, half of all far goals are lost.
const QUICK: Start = Start { doubled: false, blur: 0.8 };
/// Keypoints that a thread describes at a time: enough to outweigh handing them over.
const KEYPOINTS_A_TASK: usize = 32;

/// The features of one picture.
#[derive(Debug, Clone, PartialEq)]
pub struct Features {
    pub(crate) width_px: u32,
    pub(crate) spots: Vec<Spot>,
    /// One for each spot.
    pub(crate) descriptors: Vec<Descriptor>,
}

/// Where a feature lies in its picture.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Spot {
    /// Right and down from the middle of the top left pixel.
    pub(crate) at_px: [f32; 2],
    /// The deviation of the Gaussian that it was found at.
    pub(crate) size_px: f32,
    /// The unit vector along its strongest gradients.
    pub(crate) direction: [f32; 2],
}

impl Features {
    /// Finds them on rayon's threads. A picture that is tiny or blank has none.
    pub fn of(picture: &GrayImage) -> Self {
        Self::extract(Kernel::detect(), picture, FULL)
    }

    /// Does not double the picture but blurs it less, which is faster and a little less repeatable.
    ///
    /// The result can be matched with that of [`Features::of`].
    pub fn quick(picture: &GrayImage) -> Self {
        Self::extract(Kernel::detect(), picture, QUICK)
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.spots.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.spots.is_empty()
    }

    /// One spot for each keypoint, however many directions it has.
    pub(crate) fn keypoints(&self) -> impl Iterator<Item = &Spot> {
        self.spots.chunk_by(|a, b| a.at_px == b.at_px).map(|same| &same[0])
    }

    fn extract(kernel: Kernel, picture: &GrayImage, start: Start) -> Self {
        let (start, factor) = within_budget(picture.dimensions(), start);
        let small = (factor < 1.0).then(|| shrink(picture, factor, factor));
        let source = small.as_ref().unwrap_or(picture);
        let mut features = Self { width_px: picture.width(), spots: vec![], descriptors: vec![] };
        // Entering the pool once spares each of the many short parallel steps a hand-over.
        rayon::scope(|_| {
            let mut next = Octave::first(kernel, source, start);
            while let Some(octave) = next {
                features.add(kernel, &octave);
                next = octave.next(kernel);
            }
        });
        if let Some(small) = &small {
            features.spots.iter_mut().for_each(|spot| *spot = spot.carried(small, picture));
        }
        features
    }

    fn add(&mut self, kernel: Kernel, octave: &Octave) {
        let keypoints = keypoint::all(kernel, octave);
        let tasks = keypoints.par_chunks(KEYPOINTS_A_TASK);
        let described = tasks.map_init(Gradients::default, |gradients, keypoints| {
            kernel.run(
                #[inline(always)]
                || describe(octave, keypoints, gradients),
            )
        });
        for (spot, descriptor) in described.collect::<Vec<_>>().into_iter().flatten() {
            self.spots.push(spot);
            self.descriptors.push(descriptor);
        }
    }
}

impl Spot {
    /// The same spot in a copy of its picture that has another size or shape.
    pub(crate) fn carried(self, from: &GrayImage, to: &GrayImage) -> Self {
        let across = to.width() as f32 / from.width() as f32;
        let down = to.height() as f32 / from.height() as f32;
        // Stretching a picture flattens its gradients.
        let (dx, dy) = (self.direction[0] / across, self.direction[1] / down);
        let length = (dx * dx + dy * dy).sqrt();
        Self {
            at_px: [(self.at_px[0] + 0.5) * across - 0.5, (self.at_px[1] + 0.5) * down - 0.5],
            size_px: self.size_px * (across * down).sqrt(),
            direction: [dx / length, dy / length],
        }
    }
}

/// How to start on a picture of this size, and the factor to shrink its sides by beforehand.
fn within_budget((width, height): (u32, u32), start: Start) -> (Start, f64) {
    let room = MOST_SAMPLES / (f64::from(width) * f64::from(height));
    (Start { doubled: start.doubled && room >= 4.0, ..start }, room.sqrt().min(1.0))
}

#[inline(always)]
fn describe(
    octave: &Octave,
    keypoints: &[Keypoint],
    gradients: &mut Gradients,
) -> Vec<(Spot, Descriptor)> {
    let mut described = Vec::with_capacity(2 * keypoints.len());
    for keypoint in keypoints {
        let plane = octave.plane(keypoint.sample.layer);
        for direction in orientation::directions(plane, keypoint, gradients) {
            let spot = Spot {
                at_px: keypoint.at.map(|samples| octave.position_px(samples)),
                size_px: octave.length_px(keypoint.size),
                direction,
            };
            described.push((spot, descriptor::of(plane, keypoint, direction, gradients)));
        }
    }
    described
}
