//! Pictures as Mendes, Coimbra and Crisóstomo use them: 80×64 grey pixels, equalised.

use image::imageops::{self, FilterType};
use model::Picture;

const WIDTH: u32 = 80;
const HEIGHT: u32 = 64;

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
        let mut greys =
            imageops::resize(&crate::shrink(picture), WIDTH, HEIGHT, FilterType::Triangle)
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
        Self { greys, is_blank: crate::Query::of(picture, None).is_blank() }
    }

    /// The pixels, row by row.
    pub fn greys(&self) -> &[u8] {
        &self.greys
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
