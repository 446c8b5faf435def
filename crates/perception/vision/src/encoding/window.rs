//! The part of a picture that is encoded, resampled to one size.

use std::ops::Range;

use model::Picture;

/// The window's width in samples: about what a 192-pixel, 70° camera has in the encoded angle.
pub(super) const WIDTH: usize = 120;
/// The window's height in samples.
pub(super) const HEIGHT: usize = 96;

/// The encoded angle, a little under that of the narrowest common webcams.
const ANGLE_RAD: f64 = 52_f64.to_radians();
/// The encoded part's height over its width.
const ASPECT: f64 = 0.75;
/// The grey levels that are neither black nor saturated, allowing for noise.
const EXPOSED: Range<f32> = 4.0..252.0;
/// The least share of such levels in a usable picture. A lamp or a burnt-in clock covers less.
const MIN_EXPOSED: f64 = 0.04;

/// Grey levels on a grid of [`WIDTH`] by [`HEIGHT`].
pub(super) struct Window {
    /// The rows that the camera saw, which start at row `top`.
    pub(super) rows: Vec<[f32; WIDTH]>,
    pub(super) top: usize,
    /// The columns that the camera saw.
    pub(super) columns: Range<usize>,
}

impl Window {
    pub(super) fn of(picture: &Picture, field_of_view_rad: Option<f64>) -> Self {
        let (width, height) = (picture.width() as usize, picture.height() as usize);
        let (span_x, span_y) = match field_of_view_rad.and_then(|angle| span_px(width, angle)) {
            Some(span) => (span, span * ASPECT),
            None => (width as f64, height as f64),
        };
        let (across, down) = (Axis::new(width, span_x, WIDTH), Axis::new(height, span_y, HEIGHT));
        let mut line = vec![0.0; width];
        let resample = |(first, weights): (usize, &[f32])| {
            line.fill(0.0);
            for (row, weight) in picture.as_raw()[first * width..].chunks(width).zip(weights) {
                line.iter_mut().zip(row).for_each(|(sum, &grey)| *sum += weight * f32::from(grey));
            }
            across.resample(&line)
        };
        let rows = down.taps().map(resample).collect();
        Self { rows, top: down.seen.start, columns: across.seen }
    }

    /// Whether next to everything is black or saturated, edges in the rest notwithstanding.
    pub(super) fn is_clipped(&self) -> bool {
        let exposed = |row: &[f32; WIDTH]| {
            row[self.columns.clone()].iter().filter(|grey| EXPOSED.contains(grey)).count()
        };
        let exposed: usize = self.rows.iter().map(exposed).sum();
        (exposed as f64) < MIN_EXPOSED * (self.rows.len() * self.columns.len()) as f64
    }
}

/// The pixels that the encoded angle spans, unless no pinhole camera has such a field of view.
fn span_px(width: usize, field_of_view_rad: f64) -> Option<f64> {
    let is_pinhole = (0.01..3.1).contains(&field_of_view_rad);
    is_pinhole.then(|| width as f64 * (ANGLE_RAD / 2.0).tan() / (field_of_view_rad / 2.0).tan())
}

/// How pixels make samples in one direction. Each sample is the mean of the stretch that it covers,
/// widened to one pixel if it is less, which then interpolates linearly.
struct Axis {
    /// The samples that fall inside the picture.
    seen: Range<usize>,
    /// For each of those, its first pixel and its part of `weights`.
    taps: Vec<(usize, Range<usize>)>,
    weights: Vec<f32>,
}

impl Axis {
    fn new(pixels: usize, span_px: f64, samples: usize) -> Self {
        let (pixels, step) = (pixels as f64, span_px / samples as f64);
        let centre = |sample: usize| (pixels - span_px) / 2.0 + (sample as f64 + 0.5) * step;
        let margin = (0..samples / 2).take_while(|&sample| centre(sample) <= 0.0).count();
        let mut axis = Self { seen: margin..samples - margin, taps: vec![], weights: vec![] };
        for centre in axis.seen.clone().map(centre) {
            let reach = step.max(1.0) / 2.0;
            let (from, to) = ((centre - reach).max(0.0), (centre + reach).min(pixels));
            let share = |pixel: f64| (to.min(pixel + 1.0) - from.max(pixel)) / (to - from);
            let start = axis.weights.len();
            let covered = from as usize..to.ceil() as usize;
            axis.weights.extend(covered.map(|pixel| share(pixel as f64) as f32));
            axis.taps.push((from as usize, start..axis.weights.len()));
        }
        axis
    }

    fn taps(&self) -> impl Iterator<Item = (usize, &[f32])> {
        self.taps.iter().map(|(first, weights)| (*first, &self.weights[weights.clone()]))
    }

    fn resample(&self, line: &[f32]) -> [f32; WIDTH] {
        let mut row = [0.0; WIDTH];
        for (sample, (first, weights)) in row[self.seen.clone()].iter_mut().zip(self.taps()) {
            *sample = weights.iter().zip(&line[first..]).map(|(weight, grey)| weight * grey).sum();
        }
        row
    }
}
