use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;

/// A wall of random panels, through a pinhole camera that is turned to the left.
fn photograph(seed: u64, (width, height): (u32, u32), angle_deg: f64, turn_deg: f64) -> Picture {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut random = || rng.random_range(-0.8..0.8);
    let panels: Vec<[f64; 4]> = (0..80).map(|_| [random(), random(), random(), random()]).collect();
    let focal_px = f64::from(width) / 2.0 / (angle_deg / 2.0).to_radians().tan();
    Picture::from_fn(width, height, |x, y| {
        let tangent = |at, size| (f64::from(at) + 0.5 - f64::from(size) / 2.0) / focal_px;
        let (u, v) = (tangent(x, width) - turn_deg.to_radians(), tangent(y, height));
        let covers = |[x, y, lean, _]: &&[f64; 4]| {
            (u - x + lean * (v - y)).abs() < 0.1 && (v - y - lean * (u - x)).abs() < 0.13
        };
        [panels.iter().find(covers).map_or(128, |panel| (128.0 + 120.0 * panel[3]) as u8)].into()
    })
}

fn scene(seed: u64) -> Picture {
    photograph(seed, (192, 144), 70.0, 0.0)
}

/// A picture with other grey levels, and with noise of the given deviation.
fn relit(picture: &Picture, noise: f32, light: impl Fn(u32, f32) -> f32) -> Picture {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
    Picture::from_fn(picture.width(), picture.height(), |x, y| {
        let normal: f32 = (0..3).map(|_| rng.random_range(-1.0..1.0)).sum();
        [(light(x, picture[(x, y)][0].into()) + noise * normal).round() as u8].into()
    })
}

fn encode(picture: &Picture, angle_deg: f64) -> Encoding {
    Encoding::of(picture, Some(angle_deg.to_radians()))
}

#[test]
fn difference_runs_from_nothing_to_about_one() {
    let encoding = encode(&scene(1), 70.0);
    assert_eq!(encoding.difference(&encode(&scene(1), 70.0)), 0.0);
    let unrelated = encoding.difference(&encode(&scene(2), 70.0));
    assert!((0.85..1.15).contains(&unrelated), "{unrelated}");
}

#[test]
fn dim_uneven_or_inverted_light_changes_little() {
    let lights: [fn(u32, f32) -> f32; 3] =
        [|_, grey| grey * 0.4, |x, grey| grey * (0.3 + x as f32 / 280.0), |_, grey| 255.0 - grey];
    for light in lights {
        let relit = encode(&relit(&scene(1), 1.0, light), 70.0);
        let difference = encode(&scene(1), 70.0).difference(&relit);
        assert!(difference < 0.3, "{difference}");
    }
}

#[test]
fn cameras_of_other_angles_and_sizes_agree() {
    let taught = encode(&scene(1), 70.0);
    for (size, angle, limit) in
        [((192, 144), 55.0, 0.3), ((640, 360), 90.0, 0.3), ((160, 90), 45.0, 0.65)]
    {
        let difference = taught.difference(&encode(&photograph(1, size, angle, 0.0), angle));
        assert!(difference < limit, "{angle}°: {difference}");
    }
}

#[test]
fn a_query_finds_a_view_from_a_turned_camera() {
    let taught = encode(&scene(1), 70.0);
    for turn_deg in [-9.0, 5.0] {
        let query =
            Query::of(&photograph(1, (192, 144), 70.0, turn_deg), Some(70_f64.to_radians()));
        let nearest = query.variants.iter().map(|v| v.difference(&taught)).fold(1.0, f32::min);
        assert!(nearest < 0.5, "{nearest}");
        assert!(query.encoding().difference(&taught) > 0.8);
    }
}

#[test]
fn the_index_finds_nine_in_ten_nearest_views_even_among_scenes_unlike_its_tuning() {
    // Most edges here are slanted, no view is like its neighbours, and no query shows a taught place.
    let scenes: Vec<_> = (0..24).map(|seed| encode(&scene(seed), 70.0).variants()).collect();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let mut patchwork = || {
        let mut bytes = Box::new([NEUTRAL; Encoding::BYTES]);
        for at in (0..PATTERN_BYTES).step_by(PATTERN_BYTES / 4) {
            let source = &scenes[rng.random_range(0..scenes.len())][rng.random_range(0..9)];
            bytes[at..].copy_from_slice(&source.as_bytes()[at..]);
        }
        Encoding::with_ballast(bytes)
    };
    let mut memory = sdm::Memory::new(Encoding::BYTES);
    let mut index = sdm::Index::new(Encoding::SKETCHING);
    for id in 0..40 {
        let views: Vec<_> = (0..100).flat_map(|_| *patchwork().0).collect();
        memory.insert(id, &views).unwrap();
        index.insert(&memory, id).unwrap();
    }
    let untaught = (100..150).map(|seed| encode(&scene(seed), 70.0));
    let is_missed = |encoding: &Encoding| {
        let query = Query::of_encoding(encoding, false);
        let exact = memory.nearest(&sdm::Scope::Whole, &[query.variants()], 1).unwrap().concat();
        index.nearest(&memory, &query.variants(), 1).unwrap() != exact
    };
    let misses = [
        untaught.filter(is_missed).count(),
        (0..150).map(|_| patchwork()).filter(is_missed).count(),
    ];
    assert!(misses[0] <= 5 && misses[1] <= 15, "{misses:?}");
}

#[test]
fn the_distances_of_tiles_add_up_to_that_of_the_whole() {
    let (scene, black) = (encode(&scene(1), 70.0), encode(&Picture::new(192, 144), 70.0));
    let tiles = scene.tiles().into_iter().zip(black.tiles());
    let sum: u32 = tiles.map(|(a, b)| sdm::distance(&a, &b)).sum();
    assert_eq!(sum, sdm::distance(scene.as_bytes(), black.as_bytes()));
}

#[test]
fn a_noisy_wall_is_blank_and_near_to_no_scene() {
    let black = encode(&Picture::new(192, 144), 70.0);
    for (grey, noise) in [(0.0, 2.0), (90.0, 1.0), (90.0, 3.0), (90.0, 6.0), (255.0, 2.0)] {
        let wall = relit(&scene(1), noise, |x, _| grey + x as f32 / 20.0);
        let query = Query::of(&wall, Some(55_f64.to_radians()));
        assert!(query.is_blank(), "{grey} ± {noise}");
        let texture = query.encoding().difference(&black);
        assert!(texture < 0.35, "{grey} ± {noise}: {texture}");
        assert!(query.encoding().difference(&encode(&scene(1), 70.0)) > 0.85);
    }
}

#[test]
fn a_caption_on_black_is_blank() {
    let scene = scene(1);
    let caption = |x, y| [if y < 9 && x > 100 { scene[(x, y + 60)][0] } else { 0 }].into();
    assert!(Query::of(&Picture::from_fn(192, 144, caption), None).is_blank());
}

#[test]
fn one_door_frame_is_not_blank() {
    let wall = relit(&scene(1), 3.0, |x, _| if x < 90 { 90.0 } else { 130.0 });
    assert!(!Query::of(&wall, Some(1.2)).is_blank());
}

#[test]
fn any_size_and_any_angle_can_be_encoded() {
    for (width, height) in [(0, 0), (0, 5), (1, 1), (2, 3), (1, 900), (3000, 1)] {
        for angle in [None, Some(0.0), Some(0.011), Some(1.0), Some(3.09), Some(f64::NAN)] {
            let query = Query::of(&Picture::from_pixel(width, height, [200].into()), angle);
            assert!(query.is_blank(), "{width}×{height} at {angle:?}");
        }
    }
}
