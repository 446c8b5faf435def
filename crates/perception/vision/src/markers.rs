//! Finding robots' markers by hue and saturation, after León et al. (2009).

use image::{Rgb, RgbImage};
use model::Marker;

/// A pixel is of a marker's colour if it is this saturated, this bright, and within this share of the 60° between
/// two markers' hues.
const LEAST_SATURATION: f32 = 0.5;
const LEAST_VALUE: f32 = 25.0;
const HUE_TOLERANCE: f32 = 0.3;
const LEAST_PIXELS: u32 = 6;
/// A cylinder fills at least this share of the box around it.
const LEAST_FILL: f64 = 0.6;

/// A solid patch of one strong colour.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Blob {
    /// Its hue, in sixths of the circle from red.
    pub hue: usize,
    /// From the picture's left edge to its middle.
    pub x_px: f64,
    /// How wide it is.
    pub width_px: f64,
    /// How high it is.
    pub height_px: f64,
}

/// The blobs in a picture, except those that touch its sides and so may be cut off.
pub fn blobs(picture: &RgbImage) -> Vec<Blob> {
    let (width, mut found) = (picture.width() as usize, Vec::new());
    let mut hues = Vec::from_iter(picture.pixels().map(hue));
    for start in 0..hues.len() {
        let Some(hue) = hues[start].take() else { continue };
        let (mut open, mut count, mut sum) = (vec![start], 0, 0);
        let (mut left, mut right, mut bottom) = (width, 0, 0);
        while let Some(index) = open.pop() {
            let x = index % width;
            (count, sum) = (count + 1, sum + x);
            (left, right, bottom) = (left.min(x), right.max(x), bottom.max(index / width));
            let beside = [(x > 0).then(|| index - 1), (x + 1 < width).then_some(index + 1)];
            for next in
                beside.into_iter().chain([index.checked_sub(width), Some(index + width)]).flatten()
            {
                open.extend(
                    hues.get_mut(next)
                        .and_then(|other| other.take_if(|it| *it == hue))
                        .map(|_| next),
                );
            }
        }
        let (width_px, height_px) =
            ((right + 1 - left) as f64, (bottom + 1 - start / width) as f64);
        let is_solid =
            count >= LEAST_PIXELS && f64::from(count) >= LEAST_FILL * width_px * height_px;
        if is_solid && left > 0 && right + 1 < width {
            found.push(Blob {
                hue,
                x_px: sum as f64 / f64::from(count) + 0.5,
                width_px,
                height_px,
            });
        }
    }
    found
}

/// The marker whose colour a pixel has.
pub fn colour(pixel: &Rgb<u8>) -> Option<Marker> {
    Marker::ALL.get(hue(pixel)?).copied()
}

fn hue(&Rgb(pixel): &Rgb<u8>) -> Option<usize> {
    let [red, green, blue] = pixel.map(f32::from);
    let most = red.max(green).max(blue);
    let chroma = most - red.min(green).min(blue);
    if most < LEAST_VALUE || chroma < LEAST_SATURATION * most {
        return None;
    }
    let sixths = match most {
        _ if most == red => (green - blue) / chroma + 6.0,
        _ if most == green => (blue - red) / chroma + 2.0,
        _ => (red - green) / chroma + 4.0,
    };
    ((sixths - sixths.round()).abs() <= HUE_TOLERANCE).then_some(sixths.round() as usize % 6)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_strong_colour_is_found_in_dim_light_but_not_a_pale_one_or_one_between_two() {
        let picture =
            RgbImage::from_fn(60, 20, |x, y| match (x / 10, x % 10 < 4 && (5..11).contains(&y)) {
                (1, true) => Rgb([8, 50, 10]),
                (2, true) => Rgb([140, 200, 140]),
                (3, true) => Rgb([220, 120, 20]),
                (4, true) => Rgb([200, 20, 40]),
                _ => Rgb([90, 90, 95]),
            });
        let blob = |hue, x_px| Blob { hue, x_px, width_px: 4.0, height_px: 6.0 };
        assert_eq!(blobs(&picture), [blob(2, 12.0), blob(0, 42.0)]);
    }
}
