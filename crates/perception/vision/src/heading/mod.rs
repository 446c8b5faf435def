//! How far the scene has moved sideways between two pictures of one place, in any season.
//!
//! Patches of one picture are described by their gradients (`describe`) and sought all across the
//! other (`matching`), and the matches vote on the shift (`vote`). Patches lie on a grid, since
//! corners found in summer are seldom found again in winter. They are matched one by one, since
//! parallax and roll smear any correlation of whole pictures.

mod describe;
mod matching;
#[cfg(test)]
mod tests;
mod vote;

use image::imageops::{self, FilterType};
use model::Picture;

use describe::{PATCH_PX, Patches};

/// The pixels that the first picture is resampled to. Finer detail does not outlast a season.
const WORKING_AREA_PX: f64 = 256.0 * 96.0;
/// How far up or down a patch is sought, as a share of the height: a pitch of some 6°.
const RISE: f64 = 0.15;
/// Pictures whose widths differ by more than this factor are not taken for crops of each other.
const MAX_CROP: f64 = 3.0;

/// The sideways motion of a scene.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shift {
    /// x in the second picture minus x in the first, in the first's pixels.
    pub right_px: f64,
    /// From 0 to 1: how far this shift leads every other. Unrelated pictures seldom reach a half.
    pub confidence: f32,
}

/// The shift from one picture to another, unless they have nothing to match.
///
/// Pictures of unequal width may show the same angle at two resolutions, or two angles at the same
/// resolution. Both are tried, and the surer answer is given.
pub fn shift(from: &Picture, to: &Picture) -> Option<Shift> {
    if from.is_empty() || to.is_empty() {
        return None;
    }
    let (width, height) = (f64::from(from.width()), f64::from(from.height()));
    let scale = (WORKING_AREA_PX / (width * height)).sqrt();
    let small = resample(from, scale, height * scale)?;
    let scale = f64::from(small.width()) / width;
    let patches = Patches::of(&small);
    let rise_px = RISE * f64::from(small.height());
    let at_zoom = |zoom: f64| {
        let other = resample(to, scale * zoom, f64::from(small.height()) + 2.0 * rise_px)?;
        let shifts = matching::shifts(&patches, &Patches::of(&other), rise_px as usize);
        let found = vote::elect(shifts, f64::from(small.width()))?;
        Some(Shift { right_px: found.right_px / scale, ..found })
    };
    let zoom = width / f64::from(to.width());
    let may_be_cropped = from.width() != to.width() && zoom.max(zoom.recip()) <= MAX_CROP;
    let answers = [Some(zoom), may_be_cropped.then_some(1.0)].into_iter().flatten();
    answers.filter_map(at_zoom).max_by(|a, b| a.confidence.total_cmp(&b.confidence))
}

/// The middle rows of a picture at another scale, unless they could not hold a patch.
fn resample(picture: &Picture, scale: f64, max_height_px: f64) -> Option<Picture> {
    let rows = picture.height().min((max_height_px / scale).round() as u32);
    let [width, height] = [picture.width(), rows].map(|px| (f64::from(px) * scale).round() as u32);
    let middle =
        imageops::crop_imm(picture, 0, (picture.height() - rows) / 2, picture.width(), rows);
    let fits = width.min(height) as usize >= PATCH_PX;
    fits.then(|| imageops::resize(&*middle, width, height, FilterType::Triangle))
}
