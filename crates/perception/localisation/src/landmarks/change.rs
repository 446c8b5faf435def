//! What is different in a picture that was taken at a taught view.
//!
//! The taught picture is redrawn as the present camera would see it, and both are cut into blocks.
//! Depth is unknown for most blocks, so each may be found anywhere that some depth would put it, and
//! somewhat brighter or dimmer than the rest. A block that is still not found has changed.

use geometry::Point;
use model::{Camera, Picture};

use super::map::LandmarkMap;
use super::transfer::Transfer;
use super::viewpoint::Viewpoint;

/// Pictures are compared in samples of 2×2 pixels, and blocks of this many samples a side.
const BLOCK: usize = 5;
/// Samples by which a block may lie beside its spot, because the pose is a few centimetres off. With
/// fewer, stripes on near furniture look changed.
const ASIDE: [isize; 9] = [0, -1, 1, -2, 2, -3, 3, -4, 4];
/// Nothing in the taught scene is taken to be nearer than 0.8 m.
const MAX_INVERSE_DEPTH: f64 = 1.25;
/// A block may be this many times brighter or dimmer than the whole picture's light explains.
const LIGHT_SLACK: f32 = 1.3;
/// A block matches if it differs on average by no more than a share of its brightness, a share of its
/// contrast, and the sensor's noise in grey levels.
const BRIGHTNESS_SHARE: f32 = 0.04;
const CONTRAST_SHARE: f32 = 0.5;
const NOISE: f32 = 2.5;
const WHITE: f32 = 255.0;

/// A picture at half size. A sample that the camera could not see is NaN.
struct Samples {
    width: usize,
    values: Vec<f32>,
}

impl Samples {
    /// Takes each sample from `source`, at the pixel that `place` gives for its own.
    fn new(size: Point, source: &Picture, place: impl Fn(Point) -> Option<Point>) -> Self {
        let (width, height) = (size.x as usize / 2, size.y as usize / 2);
        let sample = |index: usize| {
            let centre = Point::new((index % width) as f64, (index / width) as f64) * 2.0 + 0.5;
            let corner = place(centre).filter(|at| at.min_element() >= 0.0)?.as_uvec2();
            let greys = [(0, 0), (1, 0), (0, 1), (1, 1)]
                .map(|(x, y)| source.get_pixel_checked(corner.x + x, corner.y + y));
            Some(
                greys.into_iter().map(|grey| Some(f32::from(grey?[0]))).sum::<Option<f32>>()? / 4.0,
            )
        };
        Self {
            width,
            values: (0..width * height).map(|index| sample(index).unwrap_or(f32::NAN)).collect(),
        }
        .blurred(1)
        .blurred(width)
    }

    /// Blurring takes out the difference in sharpness between a wide camera and a narrow one.
    fn blurred(self, step: usize) -> Self {
        let blur = |(index, here): (usize, &f32)| {
            let neighbours = [index.wrapping_sub(step), index + step];
            let is_beside = |other: &usize| step > 1 || other / self.width == index / self.width;
            let value =
                |other: usize| self.values.get(other).filter(|_| is_beside(&other)).unwrap_or(here);
            (value(neighbours[0]) + here + value(neighbours[1])) / 3.0
        };
        Self { values: self.values.iter().enumerate().map(blur).collect(), ..self }
    }

    fn block(&self, x: isize, y: isize) -> Option<[f32; BLOCK * BLOCK]> {
        let (x, y) = (usize::try_from(x).ok()?, usize::try_from(y).ok()?);
        let fits = x + BLOCK <= self.width && (y + BLOCK) * self.width <= self.values.len();
        let block = fits.then(|| {
            std::array::from_fn(|i| self.values[(y + i / BLOCK) * self.width + x + i % BLOCK])
        })?;
        block.iter().all(|value: &f32| value.is_finite()).then_some(block)
    }
}

impl LandmarkMap {
    /// The solid angle of the largest connected part of a picture that a view does not explain. The
    /// picture must have been taken within a few centimetres of the view.
    pub fn largest_change_sr(
        &self,
        view: usize,
        picture: &Picture,
        camera: &Camera,
        viewpoint: &Viewpoint,
    ) -> f64 {
        let keyframe = self.baseline(view);
        let size = Point::new(picture.width().into(), picture.height().into());
        let projection = self.lens_of(camera).at(picture.dimensions());
        let transfer =
            Transfer { from: viewpoint, to: &keyframe.viewpoint, projection: &keyframe.projection };
        let to_taught =
            |pixel, inverse_depth| transfer.pixel(projection.unproject(pixel)?, inverse_depth);
        let now = Samples::new(size, picture, Some);
        let then = Samples::new(size, &keyframe.picture, |pixel| to_taught(pixel, 0.0));
        let gain = light_gain(&now, &then);

        let (columns, rows) = (now.width / BLOCK, now.values.len() / now.width.max(1) / BLOCK);
        let has_changed = |index: usize| {
            let (x, y) = ((index % columns * BLOCK) as isize, (index / columns * BLOCK) as isize);
            let pixel = (Point::new(x as f64, y as f64) + BLOCK as f64 / 2.0) * 2.0;
            let far = to_taught(pixel, 0.0)?;
            let zoom = to_taught(pixel + Point::Y, 0.0)?.y - far.y;
            let nearest = (to_taught(pixel, MAX_INVERSE_DEPTH)? - far) / zoom / 2.0;
            let steps = nearest.abs().max_element().ceil().clamp(1.0, 24.0);
            let block = now.block(x, y)?;
            for step in -1..=steps as i32 {
                let shift = (nearest * f64::from(step) / steps).round();
                for aside in ASIDE {
                    // Where the teacher's camera did not see all that might explain it, nothing is known.
                    if matches(
                        &block,
                        &then.block(x + shift.x as isize + aside, y + shift.y as isize)?,
                        gain,
                    ) {
                        return None;
                    }
                }
            }
            Some(())
        };
        let changed = (0..columns * rows).map(|index| has_changed(index).is_some()).collect();
        largest_patch(changed, columns) as f64
            * (2.0 * BLOCK as f64 / projection.focal_px()).powi(2)
    }
}

/// How many times brighter the light is now, by the samples that neither picture has clipped.
fn light_gain(now: &Samples, then: &Samples) -> f32 {
    let usable = now
        .values
        .iter()
        .zip(&then.values)
        .step_by(5)
        .filter(|(a, b)| a.max(**b) < 0.95 * WHITE && **b > 4.0 * NOISE);
    let mut ratios: Vec<f32> =
        usable.map(|(a, b)| a / b).filter(|ratio| ratio.is_finite()).collect();
    ratios.sort_by(f32::total_cmp);
    ratios.get(ratios.len() / 2).copied().unwrap_or(1.0)
}

fn matches(now: &[f32; BLOCK * BLOCK], then: &[f32; BLOCK * BLOCK], gain: f32) -> bool {
    let mean = |values: &mut dyn Iterator<Item = f32>| values.sum::<f32>() / (BLOCK * BLOCK) as f32;
    let brightness = mean(&mut now.iter().copied());
    let gain = (brightness / mean(&mut then.iter().copied()).max(1.0))
        .clamp(gain / LIGHT_SLACK, gain * LIGHT_SLACK);
    let contrast = mean(&mut now.iter().map(|grey| (grey - brightness).abs()));
    // A taught sample that was clipped may have been any brighter.
    let error = |(now, then): (&f32, &f32)| match now - (gain * then).min(WHITE) {
        brighter if brighter > 0.0 && *then > 0.95 * WHITE => 0.0,
        difference => difference.abs(),
    };
    mean(&mut now.iter().zip(then).map(error))
        <= NOISE + BRIGHTNESS_SHARE * brightness + CONTRAST_SHARE * contrast
}

/// The most cells of a grid that are set and touch one another, corners included.
fn largest_patch(mut cells: Vec<bool>, columns: usize) -> usize {
    let mut largest = 0;
    for start in 0..cells.len() {
        let (mut size, mut open) = (0, vec![start]);
        while let Some(cell) = open.pop() {
            if cells.get_mut(cell).is_some_and(std::mem::take) {
                size += 1;
                let (x, y) = (cell % columns, cell / columns);
                let beside = x.saturating_sub(1)..columns.min(x + 2);
                open.extend(
                    beside.flat_map(|x| (y.saturating_sub(1)..y + 2).map(move |y| y * columns + x)),
                );
            }
        }
        largest = largest.max(size);
    }
    largest
}
