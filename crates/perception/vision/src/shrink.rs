//! Pictures of any camera, at the size that routes are taught and followed at.

use model::Picture;

/// At this size a 70° camera resolves a third of a degree, which places a robot to a centimetre or two.
const MAX_PIXELS: f64 = 240.0 * 180.0;
/// A picture that is far wider than it is high may spend those on its width, up to this.
const MAX_SIDE_PX: u32 = 320;

/// Averages pixels, by the smallest whole factor that makes the picture fit, or by one and a half if that does.
pub fn shrink(picture: &Picture) -> Picture {
    let (width, height) = picture.dimensions();
    let excess = (f64::from(width) * f64::from(height) / MAX_PIXELS).sqrt();
    let excess = excess.max(f64::from(width.max(height)) / f64::from(MAX_SIDE_PX));
    if excess > 1.0 && excess <= 1.5 && width.min(height) > 1 {
        return two_thirds(picture);
    }
    shrink_to(picture, width.max(height).div_ceil((excess.ceil() as u32).max(1)).max(1))
}

/// Halving a picture that is only a little too large, such as 320×240, would waste most of its detail.
fn two_thirds(picture: &Picture) -> Picture {
    // Each pixel covers one of the larger picture's, and half of the next or of the last.
    let sources = |at: u32| [(at * 3 / 2, 2 - at % 2), (at * 3 / 2 + 1, 1 + at % 2)];
    Picture::from_fn(picture.width() * 2 / 3, picture.height() * 2 / 3, |x, y| {
        let row =
            |y: u32| sources(x).map(|(x, weight)| weight * u32::from(picture.get_pixel(x, y)[0]));
        let sum: u32 =
            sources(y).map(|(y, weight)| weight * row(y).iter().sum::<u32>()).iter().sum();
        [((sum + 4) / 9) as u8].into()
    })
}

/// Shrinks a picture to fit `max_side_px`, by averaging whole blocks of pixels.
pub fn shrink_to(picture: &Picture, max_side_px: u32) -> Picture {
    let (width, height) = picture.dimensions();
    let block = width.max(height).div_ceil(max_side_px).min(width).min(height) as usize;
    if block <= 1 {
        return picture.clone();
    }
    let mut small = Picture::new(width / block as u32, height / block as u32);
    let (width, small_width) = (width as usize, small.width() as usize);
    let mut column_sums = vec![0u32; width];
    for (rows, out) in picture.chunks_exact(width * block).zip(small.chunks_exact_mut(small_width))
    {
        column_sums.fill(0);
        for row in rows.chunks_exact(width) {
            column_sums.iter_mut().zip(row).for_each(|(sum, &grey)| *sum += u32::from(grey));
        }
        for (sums, grey) in column_sums[width % block / 2..].chunks_exact(block).zip(out) {
            *grey = (sums.iter().sum::<u32>() as f32 / (block * block) as f32 + 0.5) as u8;
        }
    }
    small
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_picture_is_averaged_and_a_small_one_kept() {
        let stripes = Picture::from_fn(640, 480, |x, _| [(x % 3 * 100) as u8].into());
        let small = shrink(&stripes);
        assert_eq!(small.dimensions(), (213, 160));
        assert!(small.iter().all(|&grey| grey == 100));
        assert_eq!(shrink(&small), small);
    }

    #[test]
    fn a_picture_that_is_a_little_too_large_keeps_two_thirds() {
        let small =
            shrink(&Picture::from_fn(320, 240, |x, _| [[0, 90, 180][x as usize % 3]].into()));
        assert_eq!(
            (small.dimensions(), &small.as_raw()[..4]),
            ((213, 160), &[30, 150, 30, 150][..])
        );
        assert_eq!(shrink(&Picture::new(620, 188)).dimensions(), (310, 94));
    }
}
