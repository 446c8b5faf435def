//! Pictures of any camera, at the size that routes are taught and followed at.

use model::Picture;

/// At this size a 70° camera resolves a third of a degree, which places a robot to a centimetre or two.
const MAX_SIDE_PX: u32 = 240;

/// Averages square blocks of pixels, just large enough for the picture to fit.
pub fn shrink(picture: &Picture) -> Picture {
    shrink_to(picture, MAX_SIDE_PX)
}

/// The same for another size.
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
}
