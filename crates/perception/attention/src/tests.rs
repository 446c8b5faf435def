use geometry::Point;

use super::*;

const RADIUS_M: f64 = 0.2;
const CAMERA: Pinhole = Pinhole::centred(1.2, 0.5, Pose::new(0.0, 0.0, 0.0));
const DECOY: Point = Point::new(3.5, 0.0);

/// Red markers, whose feet are 0.1 m above the lens.
fn picture(width: u32, robot: Pose, markers: &[Point]) -> Colours {
    let (focal_px, height) = (CAMERA.focal_px(width), width * 3 / 4);
    let markers = Vec::from_iter(markers.iter().map(|at| robot.inverse() * *at));
    Colours::from_fn(width, height, |x, y| {
        let slope = |at: u32, side: u32| (f64::from(side) / 2.0 - f64::from(at) - 0.5) / focal_px;
        let ray = Point::new(1.0, slope(x, width)).normalize();
        let is_hit = |at: &Point| {
            let above_m = slope(y, height) * (at.x - Marker::WIDTH_M / 2.0);
            at.x > 0.1
                && ray.perp_dot(*at).abs() < Marker::WIDTH_M / 2.0
                && (0.1..0.1 + Marker::HEIGHT_M).contains(&above_m)
        };
        if markers.iter().any(is_hit) { [180, 30, 30] } else { [110, 110, 115] }.into()
    })
}

/// One step of a robot, and all that may be odd about it.
#[derive(Default, Clone, Copy)]
struct Step {
    robot: Pose,
    /// Where it believes itself to be, if that is elsewhere.
    odometry: Option<Pose>,
    lateness: Duration,
    echo_m: Option<f64>,
    bumper: bool,
}

struct Bench {
    attention: Attention,
    now: Duration,
}

impl Bench {
    fn new() -> Self {
        Self { attention: Attention::new(Marker::Red, RADIUS_M), now: Duration::from_secs(10) }
    }

    /// One that has watched its leader drive past a decoy, and come to a point.
    fn holding(at: Point) -> Self {
        let mut bench = Self::new();
        for left in (0..30).rev() {
            bench.see(&[at + Point::new(0.0, 0.03 * f64::from(left)), DECOY]);
        }
        bench.stand(20, &[at, DECOY]);
        assert!(bench.holds(at));
        bench
    }

    fn step(&mut self, step: Step, markers: &[Point]) {
        self.now += Duration::from_millis(100);
        let (colours, odometry) =
            (picture(160, step.robot, markers), step.odometry.unwrap_or(step.robot));
        let beam = Beam {
            after_s: 0.0,
            robot_from_beam: Pose::new(RADIUS_M, 0.0, 0.0),
            width_rad: 0.4,
            range_m: step.echo_m.unwrap_or(2.5),
            reach_m: 2.5,
        };
        let taken = self.now - step.lateness;
        self.attention.handle_stimuli(&Stimuli {
            now: self.now,
            odometry,
            look: Some(ColourFrame { taken, colours: &colours, camera: CAMERA, odometry }),
            beams: &[beam],
            bumper: step.bumper,
        });
    }

    fn see(&mut self, markers: &[Point]) {
        self.step(Step::default(), markers);
    }

    fn stand(&mut self, steps: u32, markers: &[Point]) {
        (0..steps).for_each(|_| self.see(markers));
    }

    fn holds(&self, at: Point) -> bool {
        self.attention.leader().is_some_and(|leader| leader.at.distance(at) < 0.25)
    }
}

#[test]
fn a_still_decoy_is_never_taken_by_a_robot_that_drives_and_turns_on_poor_odometry() {
    let (mut bench, mut robot, mut odometry) = (Bench::new(), Pose::default(), Pose::default());
    for step in 0..120 {
        let turn_rad = 0.06 * (f64::from(step) / 6.0).cos();
        (robot, odometry) = (
            robot * Pose::arc(0.04, turn_rad),
            odometry * Pose::arc(0.042, 1.05 * turn_rad + 0.001),
        );
        let decoys = [Point::new(6.0, 0.4), Point::new(3.0, -0.8), Point::new(4.5, 1.2)];
        bench.step(Step { robot, odometry: Some(odometry), ..Step::default() }, &decoys);
        assert_eq!(bench.attention.leader(), None, "at step {step}");
    }
    assert!(bench.attention.candidates().count() >= 3);
}

#[test]
fn a_leader_that_keeps_its_spot_in_the_picture_of_a_moving_robot_is_seen_to_move() {
    let mut bench = Bench::new();
    for step in 0..30 {
        let robot = Pose::new(0.04 * f64::from(step), 0.0, 0.0);
        bench.step(Step { robot, ..Step::default() }, &[robot * Point::new(1.5, 0.2)]);
    }
    let leader = bench.attention.leader().unwrap();
    assert!(leader.velocity.distance(Point::new(0.4, 0.0)) < 0.05, "{leader:?}");
    assert_eq!(leader.colour, Some(Marker::Red));
}

#[test]
fn a_leader_that_crosses_in_front_of_a_decoy_is_kept() {
    let mut bench = Bench::holding(Point::new(2.0, 0.3));
    for step in 0..30 {
        let at = Point::new(2.0, 0.3 - 0.03 * f64::from(step));
        bench.see(&[at, DECOY]);
        assert!(bench.holds(at), "at step {step}");
    }
}

#[test]
fn a_hidden_leader_is_let_go_and_taken_again_only_where_it_went() {
    let at = Point::new(2.0, -0.6);
    let mut bench = Bench::holding(at);
    bench.stand(8, &[DECOY]);
    assert!(bench.holds(at));
    bench.stand(20, &[DECOY, Point::new(2.0, 0.6)]);
    assert_eq!(bench.attention.leader(), None);
    bench.stand(3, &[DECOY, at]);
    assert!(bench.holds(at));
}

#[test]
fn a_thing_that_was_only_presumed_to_be_the_leader_gives_way_to_one_that_moves() {
    let at = Point::new(2.0, -0.6);
    let mut bench = Bench::holding(at);
    bench.stand(15, &[]);
    bench.stand(3, &[at]);
    assert!(bench.holds(at));
    (0..20).for_each(|step| bench.see(&[at, Point::new(2.0, 0.2 + 0.04 * f64::from(step))]));
    assert!(bench.holds(Point::new(2.0, 0.96)));
}

#[test]
fn stale_pictures_are_dropped_unread() {
    let mut bench = Bench::new();
    bench.step(Step { lateness: Duration::from_millis(600), ..Step::default() }, &[DECOY]);
    assert_eq!((bench.attention.examined_px(), bench.attention.candidates().count()), (0, 0));
    bench.step(Step { lateness: Duration::from_millis(400), ..Step::default() }, &[DECOY]);
    assert_eq!(bench.attention.candidates().count(), 1);
}

#[test]
fn the_bumper_is_trusted_over_sonar_until_its_touch_is_stale() {
    let mut bench = Bench::new();
    let room_m = Vec::from_iter((0..7).map(|step| {
        bench.step(Step { echo_m: Some(1.0), bumper: step == 0, ..Step::default() }, &[]);
        bench.attention.room_ahead_m()
    }));
    assert_eq!(room_m, [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn a_sight_is_bound_to_the_most_trusted_percept_of_its_time_and_place() {
    let bound = |at: Point, step: Step| {
        let mut bench = Bench::new();
        bench.step(step, &[at]);
        let percept = bench.attention.candidates().next().unwrap().percept;
        (percept.sense, percept.at.x)
    };
    let (ahead, echo) = (Point::new(2.0, 0.0), Step { echo_m: Some(1.4), ..Step::default() });
    let (sense, range_m) = bound(ahead, echo);
    assert!(sense == Sense::Echo && (range_m - 1.8).abs() < 0.06, "{sense:?} {range_m}");

    assert_eq!(bound(Point::new(1.8, 0.9), echo).0, Sense::Detection);
    assert_eq!(bound(ahead, Step { echo_m: Some(0.6), ..echo }).0, Sense::Detection);
    assert_eq!(
        bound(ahead, Step { lateness: Duration::from_millis(300), ..echo }).0,
        Sense::Detection
    );

    let (sense, range_m) =
        bound(Point::new(0.5, 0.0), Step { echo_m: Some(0.2), bumper: true, ..echo });
    assert!(sense == Sense::Touch && (range_m - 0.4).abs() < 1e-6, "{sense:?} {range_m}");
}

#[test]
fn the_fovea_goes_to_each_of_many_decoys_in_turn() {
    let mut bench = Bench::new();
    let decoys = [-1.6, -0.8, 0.0, 0.8, 1.6].map(|y| Point::new(3.0, y));
    let known = [0; 3].map(|_| {
        bench.see(&decoys);
        bench.attention.candidates().count()
    });
    assert_eq!(known, [2, 4, 5]);
}

#[test]
fn a_marker_that_the_picture_crops_is_ranged_by_its_width_unless_only_a_sliver_shows() {
    let ranges_m = [14, 4].map(|rows| {
        let is_red = |x, y| (70..90).contains(&x) && y < rows;
        let colours =
            Colours::from_fn(160, 120, |x, y| [200 * u8::from(is_red(x, y)), 0, 0].into());
        let look = ColourFrame {
            taken: Duration::ZERO,
            colours: &colours,
            camera: CAMERA,
            odometry: Pose::default(),
        };
        let sights = fovea::sights(&look, Window::of(&colours), Marker::Red);
        sights.first().map(|sight| (10.0 * sight.percept.range_m()).round() / 10.0)
    });
    assert_eq!(ranges_m, [Some(0.9), None]);
}

#[test]
fn no_size_of_picture_and_no_lens_is_a_problem() {
    for (width, height) in [(0, 0), (0, 5), (5, 0), (1, 1), (2, 300), (300, 2), (33, 17)] {
        for field_of_view_rad in [1.2, 0.0, -1.0, 3.2, f64::NAN] {
            let colours = Colours::from_pixel(width, height, [200, 0, 0].into());
            let (camera, odometry) = (Pinhole { field_of_view_rad, ..CAMERA }, Pose::default());
            for make in [Attention::new, Attention::of_whole_frames] {
                let mut attention = make(Marker::Red, RADIUS_M);
                for now in (0..5).map(|step| Duration::from_millis(100 * step)) {
                    let look =
                        Some(ColourFrame { taken: now, colours: &colours, camera, odometry });
                    attention.handle_stimuli(&Stimuli {
                        now,
                        odometry,
                        look,
                        beams: &[],
                        bumper: false,
                    });
                }
                assert_eq!(attention.leader(), None);
            }
        }
    }
}
