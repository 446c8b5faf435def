//! Whole methods, in small buildings with noisy scans and poor wheels.

use std::f64::consts::{PI, TAU};

use geometry::{Grid, Occupancy, Point, Pose, Segment, Sweep};
use rand::SeedableRng;

use crate::motion::normal;
use crate::papers::{Filter, Method};
use crate::{
    Doubt, Locator, MergeError, MountVerdict, Random, Remount, Slam, check_mount, draw, place,
    telling_pairs,
};

fn ring(corners: &[[f64; 2]]) -> Vec<Segment> {
    let next = corners.iter().cycle().skip(1);
    corners.iter().zip(next).map(|(from, to)| Segment::new((*from).into(), (*to).into())).collect()
}

fn rectangle([left, bottom, right, top]: [f64; 4]) -> Vec<Segment> {
    ring(&[[left, bottom], [right, bottom], [right, top], [left, top]])
}

/// A corridor round a block, with cupboards that make no two spots alike.
fn building() -> Vec<Segment> {
    let boxes = [
        [0., 0., 24., 16.],
        [3., 3., 21., 13.],
        [5., 0., 6., 0.5],
        [9., 2.6, 11., 3.],
        [15., 0., 15.5, 0.8],
        [23.4, 5., 24., 7.],
        [21., 9., 21.5, 9.6],
        [17., 15.3, 20., 16.],
        [11., 13., 11.6, 13.7],
        [6., 15.5, 7., 16.],
        [0., 9., 0.7, 9.8],
        [2.6, 5., 3., 6.5],
        [18., 2.5, 18.4, 3.],
    ];
    boxes.into_iter().flat_map(rectangle).collect()
}

/// Poses 0.1 m apart, with turns on the spot at the corners.
fn path(corners: &[[f64; 2]]) -> Vec<Pose> {
    let mut poses: Vec<Pose> = Vec::new();
    for [from, to] in corners.array_windows().map(|leg| leg.map(Point::from)) {
        let (start, steps) =
            (Pose::new(from.x, from.y, (to - from).to_angle()), (10.0 * from.distance(to)) as u32);
        let last = poses.last().copied().unwrap_or(start);
        poses.extend((1..15).map(|step| last.lerp(start, f64::from(step) / 15.0)));
        poses.extend((0..=steps).map(|step| start * Pose::new(0.1 * f64::from(step), 0.0, 0.0)));
    }
    poses
}

const LAP: [[f64; 2]; 6] =
    [[1.5, 1.5], [22.5, 1.5], [22.5, 14.5], [1.5, 14.5], [1.5, 1.5], [12.0, 1.5]];

/// The wheels overstate distance by 3%, and drift by a degree a metre.
fn drive(walls: &[Segment], poses: &[Pose], reach_m: f64) -> Vec<Sweep> {
    let (mut random, mut last, mut odometry) = (Random::seed_from_u64(0), poses[0], poses[0]);
    let mut sweep = |pose: &Pose| {
        let motion = std::mem::replace(&mut last, *pose).to(*pose);
        odometry =
            odometry * Pose::new(1.03 * motion.x, motion.y, motion.yaw + motion.x.to_radians());
        let echo = |degree: i32| {
            let beam = Point::from_angle(f64::from(degree).to_radians());
            let hits = walls
                .iter()
                .filter_map(|wall| wall.hit_by(pose.position(), pose.direction().rotate(beam)));
            let range_m = hits.map(|(range_m, _)| range_m).fold(f64::INFINITY, f64::min)
                + 0.01 * normal(&mut random);
            (range_m < reach_m).then(|| beam * range_m)
        };
        Sweep {
            odometry,
            origin: Point::ZERO,
            points: (-120..=120).step_by(2).filter_map(echo).collect(),
            misses: Vec::new(),
        }
    };
    poses.iter().map(&mut sweep).collect()
}

fn map_of(walls: &[Segment], poses: &[Pose], frame: Pose, resolution_m: f64) -> Grid {
    draw(poses.iter().map(|pose| frame.to(*pose)).zip(&drive(walls, poses, 6.0)), resolution_m)
        .unwrap()
}

fn worst_m(found: &[Pose], truth: &[Pose]) -> f64 {
    assert_eq!(found.len(), truth.len());
    found.iter().zip(truth).map(|(a, b)| a.distance(*b)).fold(0.0, f64::max)
}

#[test]
fn slam_closes_a_loop_that_the_wheels_miss_by_metres_even_through_a_reset() {
    let (truth, mut slam) = (path(&LAP), Slam::default());
    let mut sweeps = drive(&building(), &truth, 8.0);
    assert!(worst_m(&Vec::from_iter(sweeps.iter().map(|sweep| sweep.odometry)), &truth) > 5.0);
    sweeps[300..]
        .iter_mut()
        .for_each(|sweep| sweep.odometry = Pose::new(900.0, 0.0, 2.0) * sweep.odometry);
    sweeps[400].points.clear();
    sweeps.iter().for_each(|sweep| _ = slam.handle_sweep(sweep));
    let worst_m = worst_m(&slam.finish(), &truth);
    assert!(worst_m < 0.15, "{worst_m}");
}

#[test]
fn each_of_the_papers_filters_beats_the_wheels() {
    let truth = path(&LAP[..3]);
    let sweeps = drive(&building(), &truth, 8.0);
    let wheels_m = worst_m(&Vec::from_iter(sweeps.iter().map(|sweep| sweep.odometry)), &truth);
    for (method, particles) in
        [(Method::ScanMatching, 1), (Method::FastSlam, 60), (Method::RaoBlackwellised, 5)]
    {
        let mut filter = Filter::new(method, particles, 0);
        sweeps.iter().for_each(|sweep| filter.handle_sweep(sweep));
        let worst_m = worst_m(&filter.finish(), &truth);
        assert!(worst_m < wheels_m / 3.0, "{method:?}: {worst_m} against {wheels_m}");
    }
}

#[test]
fn a_laser_that_is_turned_or_mirrored_is_found_out_and_so_is_odometry_that_fits_no_mount() {
    let sweeps = drive(&building(), &path(&LAP[..4]), 8.0);
    let verdict = |change: &dyn Fn(&Sweep) -> Sweep| {
        let sweeps = Vec::from_iter(sweeps.iter().map(change));
        let pairs = telling_pairs(&Vec::from_iter(sweeps.iter().map(|sweep| sweep.odometry)));
        check_mount(&Vec::from_iter(
            pairs.iter().map(|pair| pair.map(|index| sweeps[index].clone())),
        ))
    };
    assert_eq!(verdict(&Sweep::clone), MountVerdict::Agrees);
    for (is_mirrored, turn_rad) in [(false, PI / 2.0), (false, 3.0), (true, 0.0), (true, 2.0)] {
        let fault = Remount { is_mirrored, turn_rad, shift: Point::ZERO };
        let MountVerdict::Wrong(remedy) = verdict(&|sweep| fault.applied_to(sweep)) else {
            panic!("{fault:?}")
        };
        let mended = remedy.applied_to(&fault.applied_to(&sweeps[0]));
        assert!(mended.points[0].distance(sweeps[0].points[0]) < 0.1, "{fault:?} {remedy:?}");
    }
    let spinning = |sweep: &Sweep| {
        let Pose { x, y, .. } = sweep.odometry;
        Sweep { odometry: Pose::new(x, y, 2.0 * (x + y)), ..sweep.clone() }
    };
    assert_eq!(verdict(&spinning), MountVerdict::Contradiction);
}

fn merge(first: &Grid, others: &[Grid]) -> Result<(Grid, Vec<crate::Placement>), MergeError> {
    crate::merge(first, others, true)
}

#[track_caller]
fn assert_placed(found: Pose, frame: Pose) {
    let middle = Pose::new(12.0, 8.0, 0.0);
    let error = middle.to(found * frame.to(middle));
    assert!(error.position().length() < 0.1 && error.yaw.abs() < 0.5f64.to_radians(), "{error:?}");
}

#[test]
fn a_map_inside_another_is_placed_at_any_angle_and_resolution() {
    let whole = map_of(&building(), &path(&LAP), Pose::default(), 0.05);
    for (turn, resolution_m) in [(0.0, 0.05), (0.65, 0.1), (PI, 0.04), (-2.1, 0.05)] {
        let frame = Pose::new(7.0, -4.0, turn);
        let (merged, placements) =
            merge(&whole, &[map_of(&building(), &path(&LAP[..3]), frame, resolution_m)]).unwrap();
        assert_placed(placements[1].pose, frame);
        assert_eq!(merged.resolution_m, resolution_m.min(0.05));
    }
}

#[test]
fn a_map_is_placed_through_one_that_comes_after_it() {
    let frames = [0.0, 1.0, 2.0].map(|turn| Pose::new(turn, 0.0, turn));
    let parts =
        [&[[8.0, 1.5], [22.5, 1.5], [22.5, 3.0]], &[[14.0, 14.5], [1.5, 14.5], [1.5, 10.0]]]
            .map(|corners| path(corners));
    let [south, north] = [0, 1].map(|part| map_of(&building(), &parts[part], frames[part], 0.05));
    assert_eq!(merge(&south, std::slice::from_ref(&north)).ok().map(|(_, found)| found), None);
    let (merged, placements) =
        merge(&south, &[north, map_of(&building(), &path(&LAP[..4]), frames[2], 0.05)]).unwrap();
    placements
        .iter()
        .zip(frames)
        .for_each(|(placement, frame)| assert_placed(placement.pose, frame));
    assert_eq!(
        [[1.5, 10.0], [12.0, 8.0]].map(|at| merged.at(at.into())),
        [Occupancy::Free, Occupancy::Unknown]
    );
}

#[test]
fn as_overlap_grows_a_merge_waits_and_then_stays_put() {
    let (ours, frame) =
        (map_of(&building(), &path(&LAP[..3]), Pose::default(), 0.05), Pose::new(3.0, 1.0, 2.0));
    let theirs = path(&[[1.5, 14.5], [22.5, 14.5], [22.5, 1.5], [8.0, 1.5]]);
    let found = (40..theirs.len())
        .step_by(60)
        .map(|len| merge(&ours, &[map_of(&building(), &theirs[..len], frame, 0.05)]).ok());
    let found =
        Vec::from_iter(found.map(|merged| merged.map(|(_, placements)| placements[1].pose)));
    assert!(
        found[0].is_none()
            && found[found.len() - 1].is_some()
            && found.is_sorted_by_key(Option::is_some),
        "{found:?}"
    );
    found.into_iter().flatten().for_each(|pose| assert_placed(pose, frame));
}

#[test]
fn a_sighting_makes_a_small_overlap_do_but_a_false_one_places_nothing() {
    let frame = Pose::new(3.0, 1.0, 2.0);
    let ours =
        map_of(&building(), &path(&[[12.0, 1.5], [22.5, 1.5], [22.5, 3.0]]), Pose::default(), 0.05);
    let theirs = map_of(&building(), &path(&[[22.5, 12.0], [22.5, 4.0]]), frame, 0.05);
    let (here, error) = (Point::new(22.5, 3.0), Point::new(0.4, -0.3));
    let sighted =
        |there: Point| place(&ours, &theirs, Some([here + error, frame.inverse() * there]));
    assert_eq!(place(&ours, &theirs, None), None);
    assert_placed(sighted(here).unwrap().pose, frame);
    assert_eq!(sighted(Point::new(22.5, 9.0)), None);
}

#[test]
fn a_room_that_fits_both_ways_round_is_refused() {
    let turning = Vec::from_iter((0..40).map(|step| {
        Pose::new(4.0 + 0.1 * f64::from(step), 4.0, 3.0 * TAU * f64::from(step) / 40.0)
    }));
    let room = map_of(&rectangle([0.0, 0.0, 12.0, 8.0]), &turning, Pose::default(), 0.05);
    assert!(matches!(
        merge(&room, std::slice::from_ref(&room)),
        Err(MergeError::NotPlaced(1, Doubt::Ambiguous))
    ));
}

#[test]
fn a_robot_finds_itself_sheds_particles_and_recovers_from_a_kidnap() {
    let map = map_of(&building(), &path(&LAP), Pose::default(), 0.05);
    let (first, second) = (path(&LAP[..3]), path(&LAP[2..]));
    let (mut locator, mut sweeps) =
        (Locator::new(&map, 0).unwrap(), drive(&building(), &first[..250], 8.0));
    let beliefs = Vec::from_iter(sweeps.iter().map(|sweep| locator.handle_sweep(sweep)));
    assert!(beliefs[249].pose.distance(first[249]) < 0.2 && beliefs[249].confidence > 0.9);
    assert!(beliefs[249].particles < beliefs[0].particles / 3);

    let unnoticed = sweeps[249].odometry * second[100].inverse();
    sweeps = drive(&building(), &second[100..], 8.0);
    sweeps.iter_mut().for_each(|sweep| sweep.odometry = unnoticed * sweep.odometry);
    let belief = sweeps.iter().map(|sweep| locator.handle_sweep(sweep)).last().unwrap();
    assert!(belief.pose.distance(second[second.len() - 1]) < 0.2, "{belief:?}");
}

#[test]
fn a_hall_wider_than_the_lasers_reach_is_crossed_but_silence_among_walls_is_not_believed() {
    let mut walls = rectangle([0., 0., 20., 14.]);
    walls.extend([[2., 4., 3., 5.], [16., 9., 17., 10.]].into_iter().flat_map(rectangle));
    let survey = path(&[[1., 2.], [18., 2.], [18., 12.], [1., 12.], [1., 7.], [18., 7.]]);
    let map = map_of(&walls, &survey, Pose::default(), 0.05);
    let truth = path(&[[1.5, 7.0], [18.0, 7.0]]);
    let mut sweeps = drive(&walls, &truth, 5.6);
    for sweep in &mut sweeps {
        let beams =
            (-120..=120).step_by(2).map(|deg| Point::from_angle(f64::from(deg).to_radians()));
        let has_echo = |beam: &Point| sweep.points.iter().any(|at| at.angle_to(*beam).abs() < 0.01);
        sweep.misses = beams.filter(|beam| !has_echo(beam)).map(|beam| 5.0 * beam).collect();
    }
    let silent = sweeps.iter().find(|sweep| sweep.points.is_empty()).unwrap();
    let mut locator = Locator::new(&map, 0).unwrap();
    locator.place(truth[0]);
    for (sweep, pose) in sweeps.iter().zip(&truth) {
        let belief = locator.handle_sweep(sweep);
        assert!(belief.confidence > 0.5 && belief.pose.distance(*pose) < 0.75, "{belief:?}");
    }
    let dead = Sweep { odometry: sweeps[sweeps.len() - 1].odometry, ..silent.clone() };
    assert_eq!((0..10).map(|_| locator.handle_sweep(&dead)).last().unwrap().confidence, 0.0);
}

#[test]
fn in_a_symmetric_corridor_a_sighting_at_least_halves_the_way_to_being_sure() {
    // It looks the same from either end, but for one cupboard.
    let boxes = [
        [0., 0., 40., 2.4],
        [6., 0., 7., 0.4],
        [33., 2., 34., 2.4],
        [15., 2., 17., 2.4],
        [23., 0., 25., 0.4],
        [36., 0., 38., 0.6],
    ];
    let walls = Vec::from_iter(boxes.into_iter().flat_map(rectangle));
    let map = map_of(&walls, &path(&[[1.0, 1.2], [39.0, 1.2], [1.0, 1.2]]), Pose::default(), 0.05);
    let truth = path(&[[12.0, 1.2], [38.0, 1.2]]);
    let sweeps = drive(&walls, &truth, 5.6);
    let way_m = |seed: u64, is_seen: bool| {
        let (mut locator, mut observer) =
            (Locator::new(&map, seed).unwrap(), Locator::new(&map, seed).unwrap());
        let post = Pose::new(18.0, 0.5, PI);
        observer.place(post);
        let mut last_unsure = 0;
        for (step, sweep) in sweeps.iter().enumerate() {
            let belief = locator.handle_sweep(sweep);
            if belief.confidence < 0.95 || belief.pose.distance(truth[step]) > 0.5 {
                last_unsure = step;
            }
            if is_seen && step == 40 {
                let spots = observer.spots_of(post.to(truth[step]).position() + 0.1);
                locator.handle_sighting(&spots, 0.3);
            }
        }
        truth[last_unsure].distance(truth[0])
    };
    let [alone_m, seen_m] =
        [false, true].map(|is_seen| (0..8).map(|seed| way_m(seed, is_seen)).sum::<f64>() / 8.0);
    assert!(seen_m < alone_m / 2.0, "{seen_m} against {alone_m}");
}
