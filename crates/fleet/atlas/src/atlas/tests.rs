//! Sheets of drives through one corridor, each in a frame of its own.

use geometry::{Key, Occupancy, Segment, Sweep};
use mapping::Slam;

use super::*;

const FRAME: Pose = Pose::new(30.0, 2.0, 2.2);

/// 2 m wide and 40 m long, with alcoves at uneven steps.
fn corridor() -> Vec<Segment> {
    let sides: [&[(f64, f64)]; 2] = [
        &[(2.0, 2.5), (9.0, 3.0), (15.5, 2.0), (21.0, 1.7), (24.0, 2.8), (36.0, 2.2)],
        &[(5.5, -2.0), (13.0, -3.0), (19.0, -2.4), (26.0, -1.8), (31.0, -2.9)],
    ];
    let corners = sides.map(|alcoves| {
        let y = alcoves[0].1.signum();
        let alcoves = alcoves
            .iter()
            .flat_map(|&(x, depth)| [[x, y], [x, depth], [x + 1.2, depth], [x + 1.2, y]]);
        Vec::from_iter(
            [[0.0, 0.0], [0.0, y]].into_iter().chain(alcoves).chain([[40.0, y], [40.0, 0.0]]),
        )
    });
    corners
        .iter()
        .flat_map(|side| side.array_windows().map(|[a, b]| Segment::new((*a).into(), (*b).into())))
        .collect()
}

/// Straight along it, with a laser that sees 4 m all round.
fn drive(from_m: f64, to_m: f64, frame: Pose) -> Vec<Key> {
    let (walls, mut slam, steps) =
        (corridor(), Slam::default(), (10.0 * (to_m - from_m).abs()) as u32);
    let sweep = |step: u32| {
        let pose =
            Pose::new(from_m + (to_m - from_m) * f64::from(step) / f64::from(steps), 0.0, 0.0);
        let echo = |degree: i32| {
            let beam = Point::from_angle(f64::from(degree).to_radians());
            let ranges_m =
                walls.iter().filter_map(|wall| Some(wall.hit_by(pose.position(), beam)?.0));
            ranges_m.reduce(f64::min).filter(|range_m| *range_m < 4.0).map(|range_m| beam * range_m)
        };
        Sweep {
            odometry: frame.to(pose),
            points: (0..360).step_by(2).filter_map(echo).collect(),
            ..Sweep::default()
        }
    };
    (0..=steps).filter_map(|step| slam.handle_sweep(&sweep(step))).collect()
}

fn part(keys: &[Key], first: usize) -> LocalMap {
    LocalMap {
        id: 1,
        first: first as u32,
        keys: keys.to_vec(),
        placement: None,
        is_finished: false,
    }
}

fn tell(
    atlas: &mut Atlas,
    now: Timestamp,
    robot: &str,
    sheet: LocalMap,
    rest: MapReport,
) -> Briefing {
    atlas
        .handle_report(now, &robot.parse().unwrap(), MapReport { sheet: Some(sheet), ..rest })
        .unwrap()
}

/// One whose site has the corridor up to 22 m.
fn begun() -> Atlas {
    let mut atlas = Atlas::new(None, 0);
    tell(&mut atlas, 0, "a", part(&drive(1.0, 19.0, Pose::default()), 0), MapReport::default());
    atlas
}

fn is_right(briefing: &Briefing) -> bool {
    let middle = Pose::new(20.0, 0.0, 0.0);
    let error = middle.to(briefing.placement.unwrap() * FRAME.to(middle));
    briefing.is_site && error.position().length() < 0.1 && error.yaw.abs() < 0.5f64.to_radians()
}

#[test]
fn as_overlap_grows_from_nothing_it_waits_merges_once_and_stays_put() {
    let (mut atlas, keys) = (begun(), drive(39.0, 2.0, FRAME));
    let send = |(step, keys)| {
        let (now, sheet) = (2000 * step as u64, part(keys, 8 * step));
        (tell(&mut atlas, now, "b", sheet, MapReport::default()), atlas.progress().loose)
    };
    let (briefings, mut loose): (Vec<_>, Vec<_>) = keys.chunks(8).enumerate().map(send).unzip();
    let first = briefings.iter().position(|briefing| briefing.is_site).unwrap();
    assert!(first > 6 && briefings[first..].iter().all(is_right), "{first}");
    loose.dedup();
    assert_eq!((loose, atlas.groups[0].members.len()), (vec![1, 0], 2), "one merge of two drives");
    assert!(atlas.groups[0].whole.is_free(Point::new(39.0, 0.0)));
}

#[test]
fn a_sighting_merges_sooner_and_matching_mends_its_error() {
    let theirs = part(&drive(39.0, 19.5, FRAME), 0);
    let attempt = |wearers: &[&str], seen_at: Point| {
        let mut atlas = begun();
        let green = MapReport { marker: Some(Marker::Green), ..MapReport::default() };
        let here =
            MapReport { position: Some(FRAME.inverse() * Point::new(20.0, 0.0)), ..green.clone() };
        assert!(!tell(&mut atlas, 0, "b", theirs.clone(), here.clone()).is_site);
        for wearer in wearers {
            atlas.handle_report(0, &wearer.parse().unwrap(), green.clone()).unwrap();
        }
        let seeing =
            MapReport { markers: vec![(Marker::Green, vec![seen_at])], ..MapReport::default() };
        tell(&mut atlas, 100, "a", part(&[], 0), seeing);
        tell(&mut atlas, 200, "b", theirs.clone(), here)
    };
    assert!(is_right(&attempt(&[], Point::new(20.5, 0.4))));
    assert!(!attempt(&[], Point::new(11.0, 0.0)).is_site, "a false sighting");
    assert!(!attempt(&["c"], Point::new(20.0, 0.0)).is_site, "a colour that two wear");
}

#[test]
fn a_sheet_that_has_drifted_is_bent_to_fit_and_doubles_no_wall() {
    let (mut atlas, mut keys) = (begun(), drive(2.0, 19.0, Pose::default()));
    let walls = |atlas: &Atlas| atlas.groups[0].whole.count(Occupancy::Occupied);
    let before = walls(&atlas);
    keys.iter_mut().for_each(|key| key.local.x *= 1.02);
    let placement = Some((atlas.edition().unwrap().frame, Pose::default()));
    let briefing = tell(
        &mut atlas,
        0,
        "b",
        LocalMap { placement, is_finished: true, ..part(&keys, 0) },
        MapReport::default(),
    );
    // The two drives end 0.38 m apart and are equally sure of themselves, so they meet halfway.
    assert!((briefing.placement.unwrap().x + 0.19).abs() < 0.02, "{:?}", briefing.placement);
    assert!(walls(&atlas) < before * 5 / 4, "{} from {before}", walls(&atlas));
}

#[test]
fn a_drive_takes_its_own_trace_off_a_map_that_is_set() {
    let mut map = Grid::clone(&begun().edition().unwrap().grid);
    let [trace, pillar] = [Point::new(10.0, 0.2), Point::new(12.0, -0.5)];
    for cell in [trace, pillar].map(|at| map.index(at).unwrap()) {
        map.cells[cell] = Occupancy::Occupied;
    }
    let mut atlas = Atlas::new(None, 0).replaced(Some(Arc::new(map)));
    let sheet = LocalMap {
        placement: Some((atlas.edition().unwrap().frame, Pose::default())),
        is_finished: true,
        ..part(&drive(2.0, 19.0, Pose::default()), 0)
    };
    tell(&mut atlas, 0, "b", sheet, MapReport::default());
    let map = &atlas.edition().unwrap().grid;
    assert_eq!([map.at(trace), map.at(pillar)], [Occupancy::Free, Occupancy::Occupied]);
}

#[test]
fn a_new_atlas_asks_for_the_sheet_again_and_takes_the_robots_word_on_where_it_lies() {
    let (edition, keys) = (begun().edition().unwrap().clone(), drive(18.0, 39.0, FRAME));
    let mut atlas = Atlas::new(Some(edition.clone()), 100);
    let sheet = |first| LocalMap {
        placement: Some((edition.frame, FRAME)),
        is_finished: true,
        ..part(&keys[first..], first)
    };
    assert_eq!(tell(&mut atlas, 0, "b", sheet(5), MapReport::default()).placement, None);
    assert!(is_right(&tell(&mut atlas, 1, "b", sheet(0), MapReport::default())));
    assert!(
        atlas.edition().unwrap().grid.is_free(Point::new(39.0, 0.0)),
        "a finished sheet is published at once"
    );
    let mut replaced = atlas.replaced(Some(edition.grid.clone()));
    assert!(!tell(&mut replaced, 2, "b", sheet(0), MapReport::default()).is_site);
}
