use model::{Fix, FixState, Picture, RouteId};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use vision::{Encoding, Query};

use super::compare::{Differences, Probe, Views};
use super::evidence::Evidence;
use super::*;

const ROUTE: RouteId = RouteId(7);
const SPACING_M: f64 = 0.25;

/// A place of random blocks that changes gradually, and wholly in about a metre.
fn picture(world: u64, along_m: f64) -> Picture {
    let block = |index: u64| {
        let phase = Xoshiro256PlusPlus::seed_from_u64(index).random::<f64>();
        let age = (along_m + phase).floor() as u64;
        Xoshiro256PlusPlus::seed_from_u64(world << 40 | age << 20 | index).random::<[u8; 3]>()
    };
    let blocks: Vec<[u8; 3]> = (0..48).map(block).collect();
    Picture::from_fn(96, 72, |x, y| {
        let [across, down, grey] = blocks[(y / 12 * 8 + x / 12) as usize].map(i32::from);
        let stripe = (across - 128) * (x % 12) as i32 + (down - 128) * (y % 12) as i32;
        [(60 + grey / 8 + 100 * (stripe.div_euclid(600) & 1)) as u8].into()
    })
}

fn query(world: u64, along_m: f64) -> Query {
    let mut dim = picture(world, along_m);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(along_m.to_bits());
    dim.iter_mut().for_each(|grey| *grey = *grey / 2 + rng.random_range(0..12));
    Query::of(&dim, None)
}

fn at(view: usize) -> f64 {
    view as f64 * SPACING_M
}

fn encodings(world: u64, along_m: &[f64]) -> Vec<Encoding> {
    along_m.iter().map(|along_m| Encoding::of(&picture(world, *along_m), None)).collect()
}

fn taught(views: usize) -> Localiser {
    let along_m: Vec<f64> = (0..views).map(at).collect();
    let mut localiser = Localiser::new();
    localiser.add_route(ROUTE, &encodings(1, &along_m), Some(&along_m)).unwrap();
    localiser
}

fn drive(
    localiser: &mut Localiser,
    world: u64,
    views: impl IntoIterator<Item = usize>,
    travelled_m: Option<f64>,
) -> Vec<Fix> {
    let fix = |view| localiser.update(&query(world, at(view)), travelled_m).unwrap();
    views.into_iter().map(fix).collect()
}

#[track_caller]
fn assert_tracks(fix: Fix, view: usize) {
    assert_eq!((fix.route, fix.state), (ROUTE, FixState::Tracking), "{fix:?} at {view}");
    assert!(fix.view.abs_diff(view) <= 1, "{fix:?} at {view}");
}

#[test]
fn a_robot_is_tracked_through_halts_and_sprints() {
    let mut localiser = taught(60);
    let other: Vec<f64> = (0..30).map(at).collect();
    localiser.add_route(RouteId(1), &encodings(2, &other), None).unwrap();
    let views = [9, 10, 11, 12, 12, 12, 12, 12, 12, 13, 16, 19, 22, 23, 23, 25, 26];
    for (fix, view) in drive(&mut localiser, 1, views, None).into_iter().zip(views).skip(3) {
        assert_tracks(fix, view);
    }
}

#[test]
fn pictures_far_denser_than_the_views_are_tracked() {
    for (travelled_m, slack) in [(None, 2), (Some(SPACING_M / 8.0), 1)] {
        let mut localiser = taught(40);
        localiser.start_at(ROUTE, 0).unwrap();
        for step in 0..120 {
            let fix = localiser.update(&query(1, at(step) / 8.0), travelled_m).unwrap();
            assert_eq!(fix.state, FixState::Tracking);
            assert!(fix.view.abs_diff(step / 8) <= slack, "{fix:?} at step {step}");
        }
    }
}

#[test]
fn a_kidnapped_robot_is_found_again() {
    for travelled_m in [None, Some(SPACING_M)] {
        let fixes = drive(&mut taught(60), 1, (35..50).chain(5..12), travelled_m);
        assert_tracks(fixes[14], 49);
        assert_tracks(fixes[21], 11);
    }
}

#[test]
fn an_untaught_place_is_lost_whatever_the_prior() {
    let mut localiser = taught(60);
    localiser.start_at(ROUTE, 0).unwrap();
    let fixes = drive(&mut localiser, 3, 0..40, Some(SPACING_M));
    assert!(fixes[4..].iter().all(|fix| fix.state == FixState::Lost), "{fixes:?}");
}

#[test]
fn a_frozen_camera_on_a_moving_robot_gets_lost() {
    let mut localiser = taught(60);
    let fixes = drive(&mut localiser, 1, (0..20).chain([19; 30]), Some(SPACING_M));
    assert!(fixes[32..].iter().all(|fix| fix.state == FixState::Lost), "{fixes:?}");
}

#[test]
fn staring_adds_no_confidence() {
    let fixes = drive(&mut taught(60), 1, [20; 30], Some(0.0));
    assert!((fixes[29].confidence - fixes[0].confidence).abs() < 1e-4);
}

#[test]
fn a_blank_picture_is_lost_but_the_place_is_kept() {
    let mut localiser = taught(60);
    drive(&mut localiser, 1, 0..10, Some(SPACING_M));
    let black = Query::of(&Picture::new(96, 72), None);
    let fix = localiser.update(&black, Some(SPACING_M)).unwrap();
    assert_eq!((fix.view, fix.state), (10, FixState::Lost));
    assert_tracks(drive(&mut localiser, 1, [11], Some(SPACING_M))[0], 11);
}

#[test]
fn odometry_tells_apart_stretches_that_look_the_same() {
    let along_m: Vec<f64> = (0..60).map(at).collect();
    let seen = |view: usize| if (20..40).contains(&view) { 20 } else { view };
    let looks: Vec<f64> = (0..60).map(seen).map(at).collect();
    let mut localiser = Localiser::new();
    localiser.add_route(ROUTE, &encodings(1, &looks), Some(&along_m)).unwrap();
    let fixes = drive(&mut localiser, 1, (10..=32).map(seen), Some(SPACING_M));
    assert!(fixes[22].view.abs_diff(32) <= 1, "{:?}", fixes[22]);
}

#[test]
fn a_turn_on_the_spot_and_reversing_are_tracked() {
    let turn = 15..23;
    let along_m: Vec<f64> = (0..50).map(|view| at(view - (view.clamp(15, 22) - 15))).collect();
    let looks: Vec<f64> = (0..50).map(at).collect();
    let mut localiser = Localiser::new();
    localiser.add_route(ROUTE, &encodings(1, &looks), Some(&along_m)).unwrap();
    localiser.start_at(ROUTE, 0).unwrap();
    let views: Vec<usize> = (0..30).chain((turn.end..29).rev()).collect();
    for &[from, to] in views.array_windows() {
        assert_tracks(drive(&mut localiser, 1, [to], Some(along_m[to] - along_m[from]))[0], to);
    }
}

#[test]
fn parallax_is_forgiven_tile_by_tile() {
    let taught = picture(1, 0.0);
    let aside =
        Picture::from_fn(96, 72, |x, y| taught[((x + if y < 36 { 8 } else { 88 }) % 96, y)]);
    let views = Views::new(&[Encoding::of(&taught, None)]).unwrap();
    let found = views.compare(&Probe::new(Query::of(&aside, None).encodings()));
    assert!(found.tolerant[0] < 0.8 * found.rigid[0], "{:?} {:?}", found.tolerant, found.rigid);
}

#[test]
fn a_view_that_is_near_to_every_picture_stops_counting() {
    const ALWAYS_NEAR: usize = 50;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut evidence = Evidence::new(60);
    for view in 0..20 {
        let mut rigid: Vec<f32> = (0..60).map(|_| rng.random_range(0.77..0.83)).collect();
        (rigid[view], rigid[ALWAYS_NEAR]) = (0.74, 0.72);
        let log_odds = evidence.log_odds(&Differences { tolerant: rigid.clone(), rigid }, 1.0);
        assert!(view < 8 || log_odds[view] > 0.0 && log_odds[ALWAYS_NEAR] < 0.0, "at {view}");
    }
}

#[test]
fn a_steady_pace_is_kept_up_while_pictures_say_nothing() {
    for (pace, onward) in [(1, 3..=5), (3, 9..=12)] {
        let mut localiser = taught(90);
        drive(&mut localiser, 1, (0..=20).map(|step| step * pace), None);
        let fixes = drive(&mut localiser, 3, [0, 8, 16, 24], None);
        assert!(onward.contains(&(fixes[3].view - 20 * pace)), "{:?} at pace {pace}", fixes[3]);
    }
}

#[test]
fn the_shortest_routes_are_tracked() {
    for views in [1, 2, 3, 5, 8] {
        let mut localiser = taught(views);
        localiser.start_at(ROUTE, 0).unwrap();
        assert_tracks(drive(&mut localiser, 1, [0], Some(0.0))[0], 0);
        for view in 1..views {
            assert_tracks(drive(&mut localiser, 1, [view], Some(SPACING_M))[0], view);
        }
    }
}

#[test]
fn bad_views_are_refused_and_wild_odometry_is_survived() {
    let mut localiser = Localiser::new();
    assert_eq!(localiser.update(&query(1, 0.0), None), None);
    assert!(matches!(localiser.add_route(ROUTE, &[], None), Err(BadViews::Memory(_))));
    for along_m in [&[0.0][..], &[1.0, 0.0], &[0.0, f64::INFINITY]] {
        let added = localiser.add_route(ROUTE, &encodings(1, &[0.0, 1.0]), Some(along_m));
        assert_eq!(added, Err(BadViews::Distances));
    }
    let mut localiser = taught(30);
    assert_eq!(localiser.start_at(ROUTE, 30), Err(BadViews::NoSuchView(ROUTE, 30)));
    for travelled_m in [f64::NAN, f64::MAX, -1e9] {
        drive(&mut localiser, 1, [3], Some(travelled_m));
    }
    assert_tracks(drive(&mut localiser, 1, 4..12, Some(SPACING_M))[7], 11);
}

#[test]
fn one_picture_is_trusted_only_without_a_rival() {
    let found = |sequence, index, difference: f32| sdm::Match {
        sequence,
        index,
        distance: (difference / Encoding::difference_at(1)) as u32,
    };
    let state =
        |query: &Query, matches: &[sdm::Match]| single_fix(query, matches).map(|fix| fix.state);
    let (scene, black) = (query(1, 0.0), Query::of(&Picture::new(9, 9), None));
    let clear = [found(7, 20, 0.5), found(7, 21, 0.51), found(7, 60, 0.8)];
    assert_tracks(single_fix(&scene, &clear).unwrap(), 20);
    assert_eq!(state(&black, &clear), Some(FixState::Lost));
    for rival in [found(7, 60, 0.51), found(8, 20, 0.51)] {
        assert_eq!(state(&scene, &[clear[0], rival]), Some(FixState::Lost));
    }
    assert_eq!(state(&scene, &[found(7, 20, 0.9)]), Some(FixState::Lost));
    assert_eq!(state(&scene, &[]), None);
}

#[test]
fn other_scenery_is_lost_at_once_and_the_journey_is_taken_up_again_after_it() {
    let mut localiser = taught(90);
    drive(&mut localiser, 1, 0..=20, None);
    assert_eq!(drive(&mut localiser, 3, [0, 8], None)[1].state, FixState::Lost);
    let fix = drive(&mut localiser, 1, [23, 24], None)[1];
    assert_eq!((fix.view, fix.state), (24, FixState::Tracking));
}
