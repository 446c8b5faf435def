//! Pictures as Mendes, Coimbra and Crisóstomo use them: 80×64 grey pixels, equalised.

use image::imageops::{self, FilterType};
use model::Picture;

const WIDTH: u32 = 80;
const HEIGHT: u32 = 64;
/// Larger pictures are first averaged down to this, which is quicker than filtering them whole.
const MAX_SIDE_PX: u32 = 240;

/// A whole picture at the papers' size, with its grey levels spread evenly.
#[derive(Debug, Clone)]
pub struct Equalised {
    greys: Vec<u8>,
    is_blank: bool,
}

impl Equalised {
    /// How many pixels there are.
    pub const PIXELS: usize = (WIDTH * HEIGHT) as usize;

    /// Resizes and equalises a picture of any size.
    pub fn of(picture: &Picture) -> Self {
        let mut greys = imageops::resize(
            &crate::shrink_to(picture, MAX_SIDE_PX),
            WIDTH,
            HEIGHT,
            FilterType::Triangle,
        )
        .into_raw();
        let mut at_most = [0usize; 256];
        for &grey in &greys {
            at_most[usize::from(grey)] += 1;
        }
        for grey in 1..256 {
            at_most[grey] += at_most[grey - 1];
        }
        for grey in &mut greys {
            *grey = (at_most[usize::from(*grey)] * 255 / Self::PIXELS) as u8;
        }
        Self { greys, is_blank: crate::encoding::is_blank(picture) }
    }

    /// The pixels, row by row.
    pub fn greys(&self) -> &[u8] {
        &self.greys
    }

    /// How far the scene lies to the right in `other`, as a share of the width, by block matching: the
    /// middle half of this picture is slid across the other to where they differ least.
    pub fn shift_to(&self, other: &Self) -> f64 {
        const MARGIN: usize = WIDTH as usize / 4;
        let difference = |left: &usize| -> u32 {
            let rows = self
                .greys
                .chunks_exact(WIDTH as usize)
                .zip(other.greys.chunks_exact(WIDTH as usize));
            rows.map(|(ours, theirs)| sdm::distance(&ours[MARGIN..3 * MARGIN], &theirs[*left..]))
                .sum()
        };
        let left = (0..=2 * MARGIN).min_by_key(difference).unwrap_or(MARGIN);
        (left as f64 - MARGIN as f64) / f64::from(WIDTH)
    }

    /// Whether the picture showed nothing, in which case equalising has only amplified its noise.
    pub fn is_blank(&self) -> bool {
        self.is_blank
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brightness_and_contrast_make_no_difference() {
        let scene = |gain: u32, offset: u32| {
            Picture::from_fn(80, 64, |x, y| [((x * y % 50) * gain + offset) as u8].into())
        };
        assert_eq!(Equalised::of(&scene(1, 10)).greys(), Equalised::of(&scene(4, 40)).greys());
    }
}
