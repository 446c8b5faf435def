//! Smaller copies of a picture.

use image::GrayImage;

/// Gives each pixel the mean of the area that it covers, as a coarser camera would.
///
/// The picture must not be empty. No side grows, or falls below one pixel.
pub(crate) fn shrink(picture: &GrayImage, across: f64, down: f64) -> GrayImage {
    let side = |old: u32, factor: f64| ((f64::from(old) * factor).round() as u32).clamp(1, old);
    let (old_width, old_height) = picture.dimensions();
    let (width, height) = (side(old_width, across), side(old_height, down));
    let area = u64::from(old_width) * u64::from(old_height);
    let mut small = GrayImage::new(width, height);
    let mut column_sums = vec![0u64; old_width as usize];
    for (y, out) in (0..).zip(small.chunks_exact_mut(width as usize)) {
        column_sums.fill(0);
        for (old_y, weight) in overlaps(y, height, old_height) {
            let row = &picture.as_raw()[old_y * old_width as usize..];
            column_sums
                .iter_mut()
                .zip(row)
                .for_each(|(sum, &grey)| *sum += weight * u64::from(grey));
        }
        for (x, grey) in (0..).zip(out) {
            let sum: u64 = overlaps(x, width, old_width).map(|(at, by)| column_sums[at] * by).sum();
            *grey = ((sum + area / 2) / area) as u8;
        }
    }
    small
}

/// The old pixels under a new one, with weights that add up to `old_count`.
fn overlaps(at: u64, count: u32, old_count: u32) -> impl Iterator<Item = (usize, u64)> {
    let (count, old_count) = (u64::from(count), u64::from(old_count));
    let (start, end) = (at * old_count, (at + 1) * old_count);
    (start / count..end.div_ceil(count))
        .map(move |old| (old as usize, end.min((old + 1) * count) - start.max(old * count)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pixel_on_a_boundary_is_shared() {
        let picture = GrayImage::from_raw(3, 2, vec![0, 60, 240, 0, 120, 240]).unwrap();
        assert_eq!(shrink(&picture, 2.0 / 3.0, 0.1).into_raw(), [30, 190]);
        assert_eq!(shrink(&picture, 1.0, 7.0), picture);
    }
}
