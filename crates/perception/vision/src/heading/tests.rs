use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;

/// Random blots, moved right by some pixels and then magnified.
fn scene(seed: u64, (width, height): (u32, u32), right_px: f64, zoom: f64) -> Picture {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut random = || rng.random_range(-1.0..1.0);
    let blots: Vec<[f64; 3]> = (0..300).map(|_| [random(), random(), random()]).collect();
    Picture::from_fn(width, height, |x, y| {
        let (x, y) = ((f64::from(x) + 0.5) / zoom - right_px, (f64::from(y) + 0.5) / zoom);
        let shade = |[u, v, grey]: &[f64; 3]| {
            let squared = (x - 160.0 - 260.0 * u).powi(2) + (y - 60.0 - 70.0 * v).powi(2);
            60.0 * grey * (1.0 - squared / 150.0).max(0.0)
        };
        [(128.0 + blots.iter().map(shade).sum::<f64>()) as u8].into()
    })
}

fn taught() -> Picture {
    scene(1, (320, 120), 0.0, 1.0)
}

#[track_caller]
fn assert_shift(to: &Picture, right_px: f64) {
    let found = shift(&taught(), to).unwrap();
    assert!((found.right_px - right_px).abs() < 0.2 && found.confidence > 0.9, "{found:?}");
}

#[test]
fn a_shift_is_found_to_a_fraction_of_a_pixel() {
    for right_px in [0.0, 0.5, -17.3, 96.7] {
        assert_shift(&scene(1, (320, 120), right_px, 1.0), right_px);
    }
}

#[test]
fn dim_light_and_snow_change_nothing() {
    let mut winter = scene(1, (320, 120), 21.4, 1.0);
    for (_, y, pixel) in winter.enumerate_pixels_mut() {
        pixel[0] = if y > 80 { 255 } else { pixel[0] / 2 };
    }
    assert_shift(&winter, 21.4);
}

#[test]
fn another_resolution_or_a_crop_is_measured_in_the_first_pictures_pixels() {
    assert_shift(&scene(1, (640, 240), 30.0, 2.0), 30.0);
    assert_shift(&scene(1, (160, 60), -30.0, 0.5), -30.0);
    assert_shift(&scene(1, (220, 110), -45.0, 1.0), -45.0);
}

#[test]
fn another_place_gives_little_confidence() {
    for seed in 2..6 {
        let found = shift(&taught(), &scene(seed, (320, 120), 0.0, 1.0)).unwrap();
        assert!(found.confidence < 0.5, "{found:?}");
    }
}

#[test]
fn a_fence_gives_little_confidence() {
    let fence = |right| Picture::from_fn(256, 96, |x, _| [((x + right) % 28 * 9) as u8].into());
    let found = shift(&fence(0), &fence(5));
    assert!(found.is_none_or(|found| found.confidence < 0.5), "{found:?}");
}

#[test]
fn a_bare_picture_of_any_size_gives_no_shift() {
    let taught = taught();
    for (width, height) in [(0, 0), (0, 5), (1, 1), (2, 3), (1, 900), (3000, 1), (320, 120)] {
        let bare = Picture::from_pixel(width, height, [200].into());
        assert_eq!((shift(&taught, &bare), shift(&bare, &taught)), (None, None));
    }
}
