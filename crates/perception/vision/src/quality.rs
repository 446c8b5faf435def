//! Whether a picture shows enough to follow a route by.
//!
//! A robot steers by upright edges, so only those count. An edge is sharp if much of its step in brightness lies
//! between two neighbouring pixels.

use model::{Picture, PictureFault};

/// Under this mean grey level, a sensor's noise drowns the scene.
const DARK: f64 = 16.0;
/// An edge is a step in brightness across this many pixels.
const SPAN_PX: usize = 8;
/// The least such step: several times the noise, and a share of the mean level.
const MIN_STEP: f64 = 12.0;
const MIN_STEP_SHARE: f64 = 0.12;
/// One edge of a tenth of the picture's height gives this share of the pixels.
const MIN_EDGE_SHARE: f64 = 0.004;
/// The share of a step that lies between two pixels is about 0.6 in focus, and falls under this with 2 pixels of blur.
const MIN_SHARPNESS: f64 = 0.27;

/// What is wrong with a [shrunk](crate::shrink) picture, if anything.
pub fn picture_fault(picture: &Picture) -> Option<PictureFault> {
    let pixels = picture.len().max(1) as f64;
    let mean = picture.iter().map(|grey| f64::from(*grey)).sum::<f64>() / pixels;
    if mean < DARK {
        return Some(PictureFault::Dark);
    }
    let least = MIN_STEP.max(MIN_STEP_SHARE * mean) as u8;
    let rows = picture.chunks_exact(picture.width() as usize);
    let (mut edges, mut steps, mut steepest) = (0.0, 0.0, 0.0);
    for span in rows.flat_map(|row| row.array_windows::<{ SPAN_PX + 1 }>()) {
        let step = span[0].abs_diff(span[SPAN_PX]);
        if step >= least {
            let slopes = span.array_windows().map(|[a, b]| a.abs_diff(*b));
            // Strong edges count for more, since noise alone makes a faint one look sharp.
            let weight = f64::from(step);
            edges += 1.0;
            steps += weight * f64::from(step);
            steepest += weight * f64::from(slopes.max().unwrap_or(0));
        }
    }
    if edges < MIN_EDGE_SHARE * pixels {
        Some(PictureFault::Bare)
    } else {
        (steepest < MIN_SHARPNESS * steps).then_some(PictureFault::Blurred)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Upright stripes whose edges are ramps of some width, with a little noise.
    fn stripes([dim, bright]: [f64; 2], ramp_px: f64) -> Picture {
        Picture::from_fn(192, 144, |x, y| {
            let from_edge_px = f64::from((x % 48).abs_diff(24)) - 12.0;
            let share = (from_edge_px / ramp_px + 0.5).clamp(0.0, 1.0);
            let noise = f64::from((x * 7 + y * 13 + x * y) % 5);
            [(dim + share * (bright - dim) + noise) as u8].into()
        })
    }

    #[test]
    fn each_fault_is_told_from_a_good_picture() {
        assert_eq!(picture_fault(&stripes([60.0, 160.0], 1.5)), None);
        assert_eq!(picture_fault(&stripes([15.0, 45.0], 1.5)), None);
        assert_eq!(picture_fault(&stripes([2.0, 14.0], 1.5)), Some(PictureFault::Dark));
        assert_eq!(picture_fault(&stripes([120.0, 124.0], 1.5)), Some(PictureFault::Bare));
        assert_eq!(picture_fault(&stripes([60.0, 160.0], 8.0)), Some(PictureFault::Blurred));
        assert_eq!(picture_fault(&Picture::default()), Some(PictureFault::Dark));
    }
}
