use geometry::{Point, Pose, Segment};
use rand::{RngExt, SeedableRng};

use super::*;

const SEEDS: Range<u64> = 0..2;

/// A square of lamps 3 m apart, each up to `scatter_m` from its place.
fn scattered(side: i32, scatter_m: f64, seed: u64) -> Layout {
    let mut random = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut along =
        |index: i32| 3.0 * f64::from(index) + random.random_range(-scatter_m..scatter_m);
    let lamps =
        (0..side * side).map(|i| Lamp::new(along(i % side), along(i / side), 3.5)).collect();
    Layout {
        lamps,
        walls: Vec::new(),
        floor: (Point::ZERO, Point::splat(3.0 * f64::from(side - 1))),
    }
}

#[test]
fn the_example_file_lists_the_museums_lamps() {
    let rows = include_str!("../../../../../examples/lights.csv").lines().skip(1);
    let numbers = rows.flat_map(|row| row.split(',')).map(|cell| cell.parse::<f64>().unwrap());
    let lamps = Layout::museum().lamps;
    assert!(numbers.eq(lamps.iter().flat_map(|it| [it.position.x, it.position.y, it.height_m])));
}

#[test]
fn single_images_beat_the_papers_figures_and_its_method() {
    let run =
        |method, seeds| single_images(method, Conditions::default(), seeds, &mut |work| work());
    let (pairs, paper) = (run(Method::Pairs, SEEDS).unwrap(), run(Method::Paper, 0..1).unwrap());
    assert!(pairs.mean_m < 0.1 && pairs.mean_deg < 0.5 && pairs.worst_m < 0.53, "{pairs:?}");
    assert!(pairs.tracking_share > 0.9 && pairs.sure_and_wrong == 0, "{pairs:?}");
    assert!((pairs.mean_m..0.53).contains(&paper.median_m), "{paper:?}");
}

#[test]
fn with_odometry_the_error_stays_under_a_fifth_of_a_metre() {
    let figures = drives(Conditions::default(), 0..1, &mut |work| work()).unwrap();
    assert!(figures.worst_m < 0.2 && figures.tracking_share > 0.95, "{figures:?}");
}

#[test]
fn a_kidnapped_robot_recovers_and_is_never_sure_of_its_old_pose() {
    let figures = kidnaps(Conditions::default(), 0..1).unwrap();
    assert_eq!((figures.kidnaps, figures.recovered, figures.sure_and_wrong), (5, 5, 0));
}

#[test]
fn a_symmetric_layout_is_uncertain_unless_the_robot_was_told() {
    let Symmetry { untold, told, carried } = symmetric(Conditions::default(), 0..1).unwrap();
    assert!(untold.tracking_share == 0.0 && untold.uncertain_share > 0.95, "{untold:?}");
    assert!(told.tracking_share > 0.95 && told.worst_m < 0.2, "{told:?}");
    assert_eq!(carried.tracking_share, 0.0, "{carried:?}");
}

#[test]
fn a_survey_finds_the_lamps_and_nothing_else() {
    let figures = survey(Conditions::default(), 0..1).unwrap();
    assert!(figures.found + 1 >= figures.lit && figures.false_lamps == 0, "{figures:?}");
    assert!(figures.mean_m < 0.1 && figures.mean_height_m < 0.1, "{figures:?}");
    assert!(figures.drive.worst_tracking_m < 0.2 && figures.drive.tracking_share > 0.95);
}

#[test]
fn a_large_site_is_searched_twice_over_before_the_robot_is_sure() {
    let mut hall = Hall::new(scattered(25, 1.0, 0), Conditions::default(), 0);
    let (mut locator, mut drive) = (hall.locator().unwrap(), Drive::new(&mut hall));
    let first = follow(&mut locator, &mut hall, &mut drive, 25, &mut Tally::default());
    assert!(first.is_some_and(|pictures| pictures >= 10), "{first:?}");
}

#[test]
fn another_sites_lamps_are_never_tracked() {
    let mut hall = Hall::new(scattered(6, 1.0, 0), Conditions::default(), 0);
    let mut locator = Locator::new(&scattered(6, 1.0, 1).lamps, hall.fisheye, 0).unwrap();
    let (mut drive, mut tally) = (Drive::new(&mut hall), Tally::default());
    locator.place(drive.truth);
    follow(&mut locator, &mut hall, &mut drive, 20, &mut tally);
    assert_eq!(tally.accuracy().tracking_share, 0.0);
}

#[test]
fn a_rough_placing_is_enough_in_rooms_with_four_lamps() {
    let mut layout = scattered(6, 0.3, 0);
    for at in [4.5, 10.5] {
        layout.walls.push(Segment::new(Point::new(at, -2.0), Point::new(at, 17.0)));
        layout.walls.push(Segment::new(Point::new(-2.0, at), Point::new(17.0, at)));
    }
    let mut hall = Hall::new(layout, Conditions::default(), 0);
    let (mut locator, mut drive) = (hall.locator().unwrap(), Drive::new(&mut hall));
    locator.place(drive.truth * Pose::new(0.25, -0.2, 0.1));
    let mut tally = Tally::default();
    follow(&mut locator, &mut hall, &mut drive, 150, &mut tally);
    let figures = tally.accuracy();
    assert!(figures.tracking_share > 0.7 && figures.sure_and_wrong == 0, "{figures:?}");
}
