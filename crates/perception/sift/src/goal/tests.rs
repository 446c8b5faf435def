use image::imageops::{flip_horizontal, replace};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::pictures::leaves;

const WIDTH: u32 = 352;
const HEIGHT: u32 = 288;
const FOCAL_PX: f64 = 300.0;

/// Coarse enough to show detail from afar.
fn photo(seed: u64) -> GrayImage {
    let small = leaves(seed, WIDTH / 3 + 1, HEIGHT / 3);
    GrayImage::from_fn(WIDTH, HEIGHT, |x, y| small[(x / 3, y / 3)])
}

/// How a photo hangs before the camera.
#[derive(Debug, Clone, Copy)]
struct Hung {
    centre_px: [f64; 2],
    width_px: f64,
    slant_deg: f64,
    noise: i16,
}

const AHEAD: Hung = Hung { centre_px: [200.0, 130.0], width_px: 160.0, slant_deg: 0.0, noise: 3 };

impl Hung {
    /// Against clutter, with 16 rays to a pixel.
    fn frame(self, photo: &GrayImage) -> GrayImage {
        let (sin, cos) = self.slant_deg.to_radians().sin_cos();
        let (mut rng, clutter) = (Xoshiro256PlusPlus::seed_from_u64(1), leaves(99, WIDTH, HEIGHT));
        let (width, height) = (f64::from(photo.width()), f64::from(photo.height()));
        GrayImage::from_fn(WIDTH, HEIGHT, |x, y| {
            let rays = (0..16).map(|ray| {
                let right = f64::from(x) + (f64::from(ray % 4) + 0.5) / 4.0 - self.centre_px[0];
                let down = f64::from(y) + (f64::from(ray / 4) + 0.5) / 4.0 - self.centre_px[1];
                let gain = width / self.width_px / (cos - right * sin / FOCAL_PX);
                let (u, v) = (right * gain + width / 2.0, down * cos * gain + height / 2.0);
                let hit = (0.0..width).contains(&u) && (0.0..height).contains(&v);
                i16::from(if hit { photo[(u as u32, v as u32)][0] } else { clutter[(x, y)][0] })
            });
            [(rays.sum::<i16>() / 16 + rng.random_range(-self.noise..=self.noise)).clamp(0, 255)
                as u8]
            .into()
        })
    }

    fn assert_is(self, sight: Option<GoalMatch>) -> GoalMatch {
        let sight = sight.unwrap_or_else(|| panic!("not found: {self:?}"));
        let [x, y] =
            [0, 1].map(|axis| sight.centre[axis] * f64::from(WIDTH) - self.centre_px[axis]);
        let size = sight.scale * f64::from(WIDTH) / self.width_px;
        assert!(x.hypot(y) < 2.0 && (size - 1.0).abs() < 0.06, "{self:?}: {x}, {y}, {size}");
        sight
    }

    fn assert_found(self) {
        let photo = photo(1);
        let (goal, frame) = (Goal::new(&photo).unwrap(), self.frame(&photo));
        self.assert_is(goal.find(&Features::of(&frame)));
        self.assert_is(goal.find(&Features::quick(&frame)));
    }
}

#[test]
fn a_far_goal_is_found() {
    Hung { width_px: 50.0, ..AHEAD }.assert_found();
}

#[test]
fn a_slanted_goal_is_found_at_its_true_scale() {
    Hung { width_px: 70.0, slant_deg: -40.0, ..AHEAD }.assert_found();
    Hung { width_px: 260.0, slant_deg: 40.0, ..AHEAD }.assert_found();
}

#[test]
fn a_goal_is_found_with_its_centre_out_of_the_frame() {
    Hung { centre_px: [-15.0, 130.0], ..AHEAD }.assert_found();
}

#[test]
fn a_goal_is_found_through_noise() {
    Hung { noise: 35, ..AHEAD }.assert_found();
}

#[test]
fn a_goal_is_found_from_nearer_than_its_photo_was_taken() {
    Hung { width_px: 600.0, ..AHEAD }.assert_found();
}

#[test]
fn only_the_unhidden_part_of_a_goal_gives_points() {
    let photo = photo(1);
    let mut frame = AHEAD.frame(&photo);
    replace(&mut frame, &leaves(7, 200, HEIGHT), 0, 0);
    let sight = AHEAD.assert_is(Goal::new(&photo).unwrap().find(&Features::quick(&frame)));
    assert!(sight.points.iter().all(|[x, _]| (195.0..282.0).contains(&(x * f64::from(WIDTH)))));
}

#[test]
fn the_scale_is_one_where_the_photo_was_taken_whatever_the_sizes() {
    let photo = leaves(1, 900, 600);
    let goal = Goal::new(&photo).unwrap();
    for factor in [0.2, 0.5] {
        let sight = goal.find(&Features::quick(&shrink(&photo, factor, factor))).unwrap();
        assert!((sight.scale - 1.0).abs() < 0.01, "{}", sight.scale);
        assert!((sight.centre[0] - 0.5).hypot(sight.centre[1] - 1.0 / 3.0) < 0.003);
    }
}

#[test]
fn other_pictures_of_the_same_kind_give_no_sight() {
    let goals = [1, 2, 3].map(|seed| Goal::new(&photo(seed)).unwrap());
    let others = (4..9).flat_map(|seed| [photo(seed), leaves(seed, WIDTH, HEIGHT)]);
    for frame in others.chain([flip_horizontal(&photo(1)), GrayImage::new(0, 0)]) {
        let features = Features::quick(&frame);
        assert!(goals.iter().all(|goal| goal.find(&features).is_none()));
    }
}

#[test]
fn a_small_part_in_common_gives_no_sight() {
    let (mut photo, mut other, badge) =
        (leaves(1, WIDTH, HEIGHT), leaves(2, WIDTH, HEIGHT), leaves(3, 50, 50));
    replace(&mut photo, &badge, 150, 120);
    replace(&mut other, &badge, 150, 120);
    let (goal, features) = (Goal::new(&photo).unwrap(), Features::quick(&other));
    let pairs = pair::all(&goal.views[..1], &features);
    assert!(pairs.iter().filter(|pair| pair.photo.at_px == pair.frame.at_px).count() >= 10);
    assert_eq!(goal.find(&features), None);
}

#[test]
fn a_plain_photo_is_refused_with_the_counts() {
    let mut wall = GrayImage::from_pixel(WIDTH, HEIGHT, [128].into());
    replace(&mut wall, &leaves(1, 30, 30), 100, 100);
    let error = Goal::new(&wall).unwrap_err();
    assert!((1..error.needed).contains(&error.found));
    assert!(
        error.to_string().contains(&format!("{} keypoints were found and 40 are", error.found))
    );
    for (width, height) in [(0, 0), (0, 9), (1, 1), (1, 5000), (5000, 1)] {
        assert_eq!(Goal::new(&leaves(1, width, height)).unwrap_err().found, 0);
    }
}
