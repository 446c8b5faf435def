use std::f64::consts::TAU;

use image::imageops::rotate90;
use rayon::ThreadPoolBuilder;

use super::blur::Gaussian;
use super::extrema::{BORDER, Sample};
use super::octave::Plane;
use super::*;
use crate::matches;
use crate::pictures::leaves;

fn octave() -> Octave {
    Octave::first(Kernel::detect(), &leaves(1, 61, 47), FULL).unwrap()
}

/// The offset, strength and angle in turns of each gradient in the rows that a keypoint uses.
///
/// The angle is the fast one, as an exact diagonal lies on the line between two bins.
fn plain_gradients(plane: Plane<'_>, keypoint: &Keypoint) -> Vec<[f64; 4]> {
    let step = gradients::row_step(keypoint);
    let rows = (1..plane.height - 1).filter(|y| y.abs_diff(keypoint.sample.y).is_multiple_of(step));
    let samples = rows.flat_map(|y| (1..plane.width - 1).map(move |x| (x, y)));
    Vec::from_iter(samples.map(|(x, y)| {
        let dx = f64::from(plane.row(y)[x + 1] - plane.row(y)[x - 1]);
        let dy = f64::from(plane.row(y + 1)[x] - plane.row(y - 1)[x]);
        let [left, top] = keypoint.at.map(f64::from);
        [
            x as f64 - left,
            y as f64 - top,
            dx.hypot(dy),
            gradients::turns(dx as f32, dy as f32).into(),
        ]
    }))
}

/// The length of the difference, as a share of the plain one's length.
fn difference(fast: &[f32], plain: &[f64]) -> f64 {
    let squares = fast.iter().zip(plain).map(|(&a, b)| (f64::from(a) - b).powi(2));
    (squares.sum::<f64>() / plain.iter().map(|b| b * b).sum::<f64>()).sqrt()
}

#[test]
fn blur_agrees_with_a_plain_convolution() {
    for (width, height) in [(12, 12), (45, 13)] {
        let values = Vec::from_iter(leaves(1, width, height).iter().map(|&grey| f32::from(grey)));
        let plane = Plane { values: &values, width: width as usize, height: height as usize };
        let mirror =
            |at: i32, side: u32| (side as i32 - 1 - (side as i32 - 1 - at.abs()).abs()) as usize;
        let offsets = (-10..=10).flat_map(|y| (-10..=10).map(move |x| (x, y)));
        let taps =
            Vec::from_iter(offsets.map(|(x, y)| (x, y, (-f64::from(x * x + y * y) / 18.0).exp())));
        let total: f64 = taps.iter().map(|tap| tap.2).sum();
        let plain = Vec::from_iter((0..width * height).map(|at| {
            let (x, y) = ((at % width) as i32, (at / width) as i32);
            let grey = |dx, dy| f64::from(plane.row(mirror(y + dy, height))[mirror(x + dx, width)]);
            taps.iter().map(|&(dx, dy, weight)| weight * grey(dx, dy)).sum::<f64>() / total
        }));
        let mut fast = vec![0.0; values.len()];
        Gaussian::between(4.0, 5.0).blur(Kernel::detect(), plane, &mut fast);
        assert!(difference(&fast, &plain) < 1e-6);
    }
}

#[test]
fn extrema_are_those_that_a_plain_search_finds() {
    let octave = octave();
    let rows = BORDER..octave.height - BORDER;
    let mut plain = Vec::new();
    for (layer, y) in (1..=3).flat_map(|layer| rows.clone().map(move |y| (layer, y))) {
        for x in BORDER..octave.width - BORDER {
            let value = octave.difference(layer, x, y);
            let mut cube = (0..27)
                .map(|n| octave.difference(layer + n / 9 - 1, x + n % 3 - 1, y + n / 3 % 3 - 1));
            if value.abs() >= 2.0
                && cube.all(|other| if value > 0.0 { value >= other } else { value <= other })
            {
                plain.push(Sample { layer, y, x });
            }
        }
    }
    assert!(plain.len() > 20);
    assert_eq!(extrema::within(&octave, rows, 2.0), plain);
}

#[test]
fn orientation_histograms_agree_with_plain_ones() {
    let octave = octave();
    let keypoints = keypoint::all(Kernel::detect(), &octave);
    assert!(keypoints.len() > 20);
    for keypoint in &keypoints {
        let (plane, deviation) =
            (octave.plane(keypoint.sample.layer), 1.5 * f64::from(keypoint.size));
        let mut plain = [0.0; 36];
        for [x, y, strength, turns] in plain_gradients(plane, keypoint) {
            let out = x.hypot(y) / deviation;
            if out <= 3.0 {
                plain[(turns as f32 * 36.0).round_ties_even().rem_euclid(36.0) as usize] +=
                    strength * (-out * out / 2.0).exp();
            }
        }
        let fast = orientation::histogram(plane, keypoint, &mut Gradients::default());
        assert!(difference(&fast, &plain) < 0.01, "{keypoint:?}");
    }
}

#[test]
fn the_fast_angle_and_weight_are_close_to_the_true_ones() {
    for share in (0..1000).map(|n| f64::from(n) / 1000.0) {
        let (sin, cos) = (share * TAU).sin_cos();
        let turns = f64::from(gradients::turns(7.0 * cos as f32, 7.0 * sin as f32));
        assert!((turns - share).abs() * TAU < 0.001, "{share}");
        let weight = f64::from(gradients::decay(4.5 * share as f32));
        assert!((weight - (-4.5 * share).exp()).abs() < 0.001, "{share}");
    }
}

#[test]
fn descriptor_histograms_agree_with_plain_ones() {
    let (octave, mut gradients) = (octave(), Gradients::default());
    let keypoints = keypoint::all(Kernel::detect(), &octave);
    assert!(keypoints.len() > 20);
    let directions = [[1.0, 0.0], [0.0, -1.0], [0.6, 0.8], [-0.96, 0.28], [-0.8, -0.6]];
    for (keypoint, &direction) in keypoints.iter().zip(directions.iter().cycle()) {
        let (plane, cell) = (octave.plane(keypoint.sample.layer), 3.0 * f64::from(keypoint.size));
        let [cos, sin] = direction.map(f64::from);
        let mut plain = [0.0; DESCRIPTOR_BYTES];
        for [x, y, strength, turns] in plain_gradients(plane, keypoint) {
            let (u, v) = ((cos * x + sin * y) / cell, (cos * y - sin * x) / cell);
            let (sector, weight) =
                (8.0 * (turns - sin.atan2(cos) / TAU), (-(u * u + v * v) / 8.0).exp());
            let tent = |from: f64| (1.0 - from.abs()).max(0.0);
            for (n, bin) in plain.iter_mut().enumerate().filter(|_| u.abs().max(v.abs()) < 2.5) {
                let [row, column, round] = [n / 32, n / 8 % 4, n % 8].map(|it| it as f64);
                let share = tent((sector - round + 4.0).rem_euclid(8.0) - 4.0);
                *bin += strength * weight * share * tent(v + 1.5 - row) * tent(u + 1.5 - column);
            }
        }
        let fast = descriptor::histograms(plane, keypoint, direction, &mut gradients);
        assert!(difference(&fast, &plain) < 0.003, "{keypoint:?}");
    }
}

#[test]
fn neither_the_kernel_nor_the_threads_change_a_bit() {
    let picture = leaves(1, 211, 157);
    let expected = Features::of(&picture);
    for (kernel, threads) in Kernel::supported().flat_map(|kernel| [(kernel, 1), (kernel, 3)]) {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert!(pool.install(|| Features::extract(kernel, &picture, FULL)) == expected);
    }
}

/// A change here makes recorded runs replay differently.
#[test]
fn every_machine_finds_the_same_features() {
    let features = Features::of(&leaves(1, 120, 90));
    let spots =
        features.spots.iter().flat_map(|spot| [spot.at_px, spot.direction, [spot.size_px; 2]]);
    let words = spots
        .flatten()
        .map(f32::to_bits)
        .chain(features.descriptors.concat().into_iter().map(u32::from));
    let digest = words.fold(0u32, |digest, word| digest.wrapping_mul(31).wrapping_add(word));
    assert_eq!((features.len(), digest), (164, 2_552_711_178));
}

#[test]
fn a_blob_is_found_at_its_place_and_size() {
    for deviation in [2.5, 5.0, 9.0f32] {
        let blob = GrayImage::from_fn(128, 128, |x, y| {
            let out = (x as f32 - 60.3).hypot(y as f32 - 66.6) / deviation;
            [(30.0 + 200.0 * (-out * out / 2.0).exp()) as u8].into()
        });
        for features in [Features::of(&blob), Features::quick(&blob)] {
            // A difference is named for the lesser of its two Gaussians, which is 11% below their mean.
            let right = |spot: &Spot| {
                (spot.at_px[0] - 60.3).hypot(spot.at_px[1] - 66.6) < 0.06 * deviation
                    && (spot.size_px / deviation - 0.89).abs() < 0.06
            };
            assert!(features.spots.iter().any(right), "{deviation}: {:?}", features.spots);
        }
    }
}

#[test]
fn a_straight_edge_has_no_features() {
    let edge = GrayImage::from_fn(90, 70, |x, _| [if x < 41 { 30 } else { 220 }].into());
    assert!(Features::of(&edge).is_empty());
}

#[test]
fn matches_survive_turning_shrinking_and_dimming() {
    let picture = leaves(1, 240, 200);
    let mut other = rotate90(&shrink(&picture, 0.6, 0.6));
    other.iter_mut().for_each(|grey| *grey = *grey / 2 + 10);
    let found = matches(&Features::of(&picture), &Features::of(&other));
    let right = found.iter().filter(|found| {
        let ([x, y], [u, v]) = (found.first_px.map(|px| (px + 0.5) * 0.6 - 0.5), found.second_px);
        (119.0 - y - u).hypot(x - v) < 1.5
    });
    let right = right.count();
    assert!(right > 80 && right * 10 > found.len() * 8, "{right} of {}", found.len());
}

#[test]
fn a_picture_of_any_size_is_taken() {
    let sides = [0, 1, 2, 5, 6, 7, 11, 12, 13, 23, 24, 33];
    let small = sides.into_iter().flat_map(|width| sides.map(|height| (width, height)));
    for (width, height) in small.chain([(1, 5000), (5000, 1), (0, 5000), (6, 5000), (5000, 12)]) {
        let picture = leaves(3, width, height);
        for spot in [Features::of(&picture).spots, Features::quick(&picture).spots].concat() {
            let [x, y] = spot.at_px;
            assert!((0.0..width as f32).contains(&x) && (0.0..height as f32).contains(&y));
        }
    }
}

#[test]
fn a_large_photo_is_not_doubled_and_a_huge_one_is_shrunk() {
    assert_eq!(within_budget((1920, 1080), FULL), (FULL, 1.0));
    let undoubled = Start { doubled: false, ..FULL };
    assert_eq!(within_budget((3000, 2000), FULL), (undoubled, 1.0));
    assert_eq!(within_budget((8192, 4096), FULL), (undoubled, 0.5));
}

#[test]
fn a_spot_is_carried_into_a_stretched_picture() {
    let spot = Spot { at_px: [4.5, 0.0], size_px: 2.0, direction: [0.970_142_5, 0.242_535_6] };
    let carried = spot.carried(&GrayImage::new(10, 10), &GrayImage::new(40, 10));
    assert_eq!((carried.at_px, carried.size_px), ([19.5, 0.0], 4.0));
    assert!(carried.direction.iter().all(|part| (part - 0.5f32.sqrt()).abs() < 1e-5));
}
