//! Looking for a patch in part of a picture.

use geometry::Point;
use model::Picture;

use super::{REACH_PX, SIDE, box_sums};

const AREA: f32 = (SIDE * SIDE) as f32;
/// Grey levels of sensor noise. A part of the picture with no more contrast than this matches nothing.
const NOISE: f32 = 2.0;
/// The least correlation that counts as a sighting.
const MIN_SCORE: f32 = 0.7;
/// How much the correlation must fall in the rows above and below, together, for a row to be certain.
const MIN_ROW_SHARPNESS: f32 = 0.04;
const MAX_PEAKS: usize = 3;
/// Neighbouring positions that are scored together, so that the compiler can use vector registers.
const LANES: usize = 16;

/// A square of a picture, with its brightness and contrast taken out.
#[derive(Debug, Clone)]
pub struct Patch([[f32; SIDE]; SIDE]);

impl Patch {
    /// Cuts out the patch around `centre`, taking a sample every `stride` pixels. `None` if it is flat
    /// or reaches beyond the picture.
    pub fn cut(picture: &Picture, centre: Point, stride: Point) -> Option<Self> {
        let width = picture.width() as usize;
        let (first, last) = (centre - stride * REACH_PX as f64, centre + stride * REACH_PX as f64);
        let limit = Point::new(picture.width().into(), picture.height().into()) - 1.0;
        if !(first.cmpge(Point::ZERO).all() && first.cmplt(last).all() && last.cmplt(limit).all()) {
            return None;
        }
        let split = |at: f64| (at as usize, (at - f64::from(at as u32)) as f32);
        let columns: [_; SIDE] = std::array::from_fn(|x| split(first.x + stride.x * x as f64));
        let pixels: &[u8] = picture;
        let mut samples: [[f32; SIDE]; SIDE] = std::array::from_fn(|y| {
            let (y, down) = split(first.y + stride.y * y as f64);
            let between = |a: f32, b: f32, share: f32| a + share * (b - a);
            let column = |x: usize| {
                between(pixels[y * width + x].into(), pixels[(y + 1) * width + x].into(), down)
            };
            columns.map(|(x, right)| between(column(x), column(x + 1), right))
        });

        let values = samples.as_flattened_mut();
        let mean = values.iter().sum::<f32>() / AREA;
        let length = values.iter().map(|value| (value - mean).powi(2)).sum::<f32>().sqrt();
        values.iter_mut().for_each(|value| *value = (*value - mean) / length);
        (length > NOISE * SIDE as f32).then_some(Self(samples))
    }
}

/// A spot where a patch fits better than anywhere close by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Peak {
    /// The patch's centre: to a fraction of a pixel across, and to the nearest row.
    pub at: Point,
    /// The correlation, at most 1.
    pub score: f32,
}

/// A picture that is ready to be searched.
#[derive(Debug, Clone)]
pub struct Searchable {
    width: usize,
    height: usize,
    /// With [`LANES`] of padding at the end.
    pixels: Vec<f32>,
    /// For each patch centre, one over the length of the patch there.
    scales: Vec<f32>,
}

impl Searchable {
    /// Prepares a picture.
    pub fn new(picture: &Picture) -> Self {
        let (width, height) = (picture.width() as usize, picture.height() as usize);
        let mut pixels: Vec<f32> = picture.iter().map(|&grey| grey.into()).collect();
        let squares: Vec<f32> = pixels.iter().map(|grey| grey * grey).collect();
        let mut scales = box_sums(&squares, width, REACH_PX);
        for (scale, sum) in scales.iter_mut().zip(box_sums(&pixels, width, REACH_PX)) {
            *scale = (*scale - sum * sum / AREA + AREA * NOISE * NOISE).sqrt().recip();
        }
        pixels.resize(pixels.len() + LANES, 0.0);
        Self { width, height, pixels, scales }
    }

    /// Width and height in pixels.
    pub fn size(&self) -> Point {
        Point::new(self.width as f64, self.height as f64)
    }

    /// Whether a patch that is centred here lies within the picture, with a pixel to spare.
    pub fn holds(&self, centre: Point) -> bool {
        let margin = Point::splat(REACH_PX as f64 + 1.0);
        centre.cmpge(margin).all() && centre.cmple(self.size() - 1.0 - margin).all()
    }

    /// The columns where a patch fits best within `reach` of `centre`, best first.
    pub fn find(&self, patch: &Patch, centre: Point, reach: Point) -> Vec<Peak> {
        let span = |centre: f64, reach: f64, size: usize| {
            let first = ((centre - reach + 0.5) as usize).max(REACH_PX);
            first..((centre + reach + 1.5) as usize).min(size.saturating_sub(REACH_PX))
        };
        // A peak needs a neighbour on each side.
        let columns = span(centre.x, reach.x + 1.0, self.width);
        let mut best = vec![(0.0, 0); columns.len()];
        for y in span(centre.y, reach.y, self.height) {
            for (x, best) in columns.clone().step_by(LANES).zip(best.chunks_mut(LANES)) {
                let scales = &self.scales[y * self.width + x..];
                for ((best, product), scale) in
                    best.iter_mut().zip(self.products(patch, x, y)).zip(scales)
                {
                    if product * scale > best.0 {
                        *best = (product * scale, y);
                    }
                }
            }
        }

        let peak = |(x, &[(left, _), (score, y), (right, _)]): (usize, &[(f32, usize); 3])| {
            let at = Point::new(x as f64 + vertex([left, score, right]), y as f64);
            (score > MIN_SCORE && score >= left && score > right).then_some(Peak { at, score })
        };
        let mut peaks: Vec<Peak> =
            (columns.start + 1..).zip(best.array_windows()).filter_map(peak).collect();
        peaks.sort_by(|a, b| b.score.total_cmp(&a.score));
        peaks.truncate(MAX_PEAKS);
        peaks
    }

    /// A peak's position to a fraction of a row too. `None` on an upright edge, where any row fits.
    pub fn pin_down(&self, patch: &Patch, peak: Peak) -> Option<Point> {
        let (x, y) = (peak.at.x.round() as usize, peak.at.y as usize);
        let score = |y: usize| self.products(patch, x, y)[0] * self.scales[y * self.width + x];
        let [above, here, below] = self.holds(peak.at).then(|| [y - 1, y, y + 1].map(score))?;
        let is_corner = here >= above.max(below) && 2.0 * here - above - below > MIN_ROW_SHARPNESS;
        is_corner.then(|| Point::new(peak.at.x, peak.at.y + vertex([above, here, below])))
    }

    /// The patch's dot product with the picture, centred at `x` and at each of the next columns.
    fn products(&self, patch: &Patch, x: usize, y: usize) -> [f32; LANES] {
        let mut sums = [0.0; LANES];
        for (row, weights) in patch.0.iter().enumerate() {
            let start = (y + row - REACH_PX) * self.width + x - REACH_PX;
            let pixels = &self.pixels[start..start + SIDE + LANES - 1];
            for (weight, run) in weights.iter().zip(pixels.array_windows::<LANES>()) {
                sums = std::array::from_fn(|lane| sums[lane] + weight * run[lane]);
            }
        }
        sums
    }
}

/// Where the parabola through three scores in a row has its top, from the middle one.
fn vertex([before, here, after]: [f32; 3]) -> f64 {
    ((before - after) / (2.0 * (before - 2.0 * here + after))).into()
}
