//! Looking for a patch in part of a picture.

use std::ops::Range;

use geometry::Point;
use model::Picture;

use super::{AREA, NOISE, Patch, REACH_PX, SIDE, Shape, box_sums};

/// The least correlation that counts as a match.
const MIN_SCORE: f32 = 0.7;
const MAX_PEAKS: usize = 3;
/// Peaks that are closer together than this are one.
const SAME_PEAK_PX: f64 = 1.5;
/// Neighbouring positions that are scored together, so that the compiler can use vector registers.
const LANES: usize = 16;

/// A spot where a patch fits better than anywhere close by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Peak {
    /// The patch's centre, to a fraction of a pixel. For an edge, it may be anywhere along that.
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

    /// Where a patch fits best within `reach` of `centre`, best first.
    pub fn find(&self, patch: &Patch, centre: Point, reach: Point) -> Vec<Peak> {
        // A peak needs a neighbour on each side.
        let span = |centre: f64, reach: f64, size: usize| {
            let first = ((centre - reach - 0.5) as usize).max(REACH_PX);
            first..((centre + reach + 2.5) as usize).min(size.saturating_sub(REACH_PX))
        };
        let columns = span(centre.x, reach.x, self.width);
        let rows = span(centre.y, reach.y, self.height);
        if columns.len() < 3 || rows.len() < 3 {
            return Vec::new();
        }
        let scores = self.scores(patch, columns.clone(), rows.clone());
        let mut peaks = Vec::new();
        for (y, three_rows) in
            (rows.start + 1..).zip(scores.windows(3 * columns.len()).step_by(columns.len()))
        {
            let middle = &three_rows[columns.len()..][..columns.len() - 1];
            for x in (1..middle.len()).filter(|x| middle[*x] > MIN_SCORE) {
                let around = std::array::from_fn(|row| {
                    std::array::from_fn(|column| three_rows[row * columns.len() + x + column - 1])
                });
                let at = Point::new((columns.start + x) as f64, y as f64);
                peaks.extend(
                    summit(around, patch.shape)
                        .map(|step| Peak { at: at + step, score: middle[x] }),
                );
            }
        }
        best_distinct(peaks, patch.shape)
    }

    /// The correlation at each spot of a window, row by row.
    #[allow(unsafe_code, reason = "calls into a SIMD kernel")]
    fn scores(&self, patch: &Patch, columns: Range<usize>, rows: Range<usize>) -> Vec<f32> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2, which is all that the function asks.
            return unsafe { self.scores_avx2(patch, columns, rows) };
        }
        self.scores_portable(patch, columns, rows)
    }

    /// The same arithmetic in wider registers, so the scores are the same to the last bit.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn scores_avx2(&self, patch: &Patch, columns: Range<usize>, rows: Range<usize>) -> Vec<f32> {
        self.scores_portable(patch, columns, rows)
    }

    #[inline(always)]
    fn scores_portable(
        &self,
        patch: &Patch,
        columns: Range<usize>,
        rows: Range<usize>,
    ) -> Vec<f32> {
        let mut scores = Vec::with_capacity(columns.len() * rows.len());
        for y in rows {
            let scales = &self.scales[y * self.width..][columns.clone()];
            for (x, scales) in columns.clone().step_by(LANES).zip(scales.chunks(LANES)) {
                let products = self.products(patch, x, y);
                scores.extend(products.iter().zip(scales).map(|(product, scale)| product * scale));
            }
        }
        scores
    }

    /// The patch's dot product with the picture, centred at `x` and at each of the next columns.
    #[inline(always)]
    fn products(&self, patch: &Patch, x: usize, y: usize) -> [f32; LANES] {
        let mut sums = [0.0; LANES];
        for (row, weights) in patch.samples.iter().enumerate() {
            let start = (y + row - REACH_PX) * self.width + x - REACH_PX;
            let pixels = &self.pixels[start..start + SIDE + LANES - 1];
            for (weight, run) in weights.iter().zip(pixels.array_windows::<LANES>()) {
                for lane in 0..LANES {
                    sums[lane] += weight * run[lane];
                }
            }
        }
        sums
    }
}

/// The step from the middle of nine scores to the top of the surface through them, if the middle one is a peak.
fn summit(scores: [[f32; 3]; 3], shape: Shape) -> Option<Point> {
    let [above, [left, here, right], below] = scores.map(|row| row.map(f64::from));
    let slope = Point::new(right - left, below[1] - above[1]) / 2.0;
    let bend = 2.0 * here - Point::new(left + right, above[1] + below[1]);
    let tops_row = here >= left && here > right;
    let tops_column = here >= above[1] && here > below[1];
    if shape.is_edge() && shape.across.x.abs() > shape.across.y.abs() {
        return tops_row.then(|| Point::new(slope.x / bend.x, 0.0));
    } else if shape.is_edge() {
        return tops_column.then(|| Point::new(0.0, slope.y / bend.y));
    }
    let tops_all =
        tops_row && tops_column && above.iter().chain(&below).all(|score| *score <= here);
    tops_all.then(|| {
        let twist = (above[2] + below[0] - above[0] - below[2]) / 4.0;
        let step =
            Point::new(bend.y * slope.x - twist * slope.y, bend.x * slope.y - twist * slope.x)
                / (bend.x * bend.y - twist * twist);
        if step.abs().cmplt(Point::ONE).all() { step } else { slope / bend }
    })
}

fn best_distinct(mut peaks: Vec<Peak>, shape: Shape) -> Vec<Peak> {
    let mut best = Vec::new();
    while best.len() < MAX_PEAKS
        && let Some(&peak) = peaks.iter().max_by(|a, b| a.score.total_cmp(&b.score))
    {
        peaks.retain(|other| {
            let gap = other.at - peak.at;
            SAME_PEAK_PX < if shape.is_edge() { gap.dot(shape.across).abs() } else { gap.length() }
        });
        best.push(peak);
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_gives_the_same_scores() {
        let picture = Picture::from_fn(64, 48, |x, y| [(x * x / 3 + x * y * 5) as u8].into());
        let patch = Patch::cut(&picture, Point::new(30.0, 20.0), Point::AXES).unwrap();
        let searchable = Searchable::new(&picture);
        let scores = searchable.scores(&patch, 5..59, 20..23);
        assert_eq!(scores, searchable.scores_portable(&patch, 5..59, 20..23));
        assert!(scores[25] > 0.99);
    }
}
