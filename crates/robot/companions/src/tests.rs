use std::time::Duration;

use geometry::{Point, Pose};
use model::{
    Activity, Attitude, BodyKind, Doppler, Gondola, Order, Outcome, Ping, Plan, Purpose, Sample,
    Task, Thrust,
};

use crate::{Companion, Settings};

/// A companion whose sensors keep saying the same.
struct Bench {
    companion: Companion,
    steps: u32,
    is_linked: bool,
}

impl Bench {
    fn new(body: BodyKind, task: Task) -> Self {
        let mut companion = Companion::new(Settings::usual(body).unwrap());
        companion.handle_plan(Some(&Plan { id: 1, purpose: Purpose::Task(task), ..Plan::halt() }));
        Self { companion, steps: 0, is_linked: true }
    }

    fn run(&mut self, seconds: u32, samples: impl Fn(u32) -> Vec<Sample>) -> Thrust {
        let step = |_| {
            self.steps += 1;
            let now = Duration::from_millis(100) * self.steps;
            let samples = Vec::from_iter(samples(self.steps).into_iter().map(|it| (now, it)));
            self.companion.step(now, &samples, self.is_linked)
        };
        (0..10 * seconds).map(step).collect::<Vec<_>>().pop().unwrap()
    }

    fn failure(&self) -> String {
        match self.companion.report().outcome().cloned() {
            Some(Outcome::Failed(reason)) => reason,
            other => panic!("{other:?}"),
        }
    }
}

fn gondola(below_m: Option<f64>, battery: f64) -> impl Fn(u32) -> Vec<Sample> {
    move |_| vec![Sample::Gondola(Gondola { below_m, ahead_m: None }), Sample::Battery(battery)]
}

/// In a round tank, heading east.
fn in_a_tank(radius_m: usize) -> impl Fn(u32) -> Vec<Sample> {
    move |step| {
        let mut strengths = vec![0; 200];
        strengths[10 * radius_m] = 200;
        let vehicle_from_beam = Pose::new(0.0, 0.0, geometry::wrap_angle(0.1 * f64::from(step)));
        vec![
            Sample::Attitude(Attitude([0.0; 3])),
            Sample::Doppler(Doppler { velocity: [0.0; 3], deviation: 0.02 }),
            Sample::Ping(Ping { vehicle_from_beam, bin_m: 0.1, strengths }),
        ]
    }
}

#[test]
fn a_blimp_lands_for_each_danger_and_says_which() {
    let hover = || {
        let mut bench = Bench::new(BodyKind::Blimp, Task::Hover { height_m: 1.0, seconds: 600.0 });
        assert!(bench.run(5, gondola(Some(0.95), 0.9)).up > 0.0);
        bench
    };
    let (mut flat, mut cut_off, mut deaf, mut floorless, mut stopped) =
        (hover(), hover(), hover(), hover(), hover());
    cut_off.is_linked = false;
    assert!(cut_off.run(12, gondola(Some(0.95), 0.9)).up > 0.0);
    stopped.companion.handle_order(Order::Stop).unwrap();
    for (thrust, bench, reason) in [
        (flat.run(1, gondola(Some(0.95), 0.1)), &flat, "its battery is low"),
        (cut_off.run(4, gondola(Some(0.95), 0.9)), &cut_off, "link to the coordinator"),
        (deaf.run(4, |_| Vec::new()), &deaf, "no radio link"),
        (floorless.run(5, gondola(None, 0.9)), &floorless, "finds no floor"),
        (stopped.run(1, gondola(Some(0.95), 0.9)), &stopped, "was stopped"),
    ] {
        assert!(thrust.up < 0.0 && bench.failure().contains(reason), "{}", bench.failure());
    }
    assert_eq!(flat.run(1, gondola(Some(0.03), 0.1)), Thrust::default());
    assert!(flat.companion.pending_alert().unwrap().message.contains("battery"));
}

#[test]
fn a_blimp_that_is_too_heavy_gives_up() {
    let mut bench = Bench::new(BodyKind::Blimp, Task::TakeOff(1.0));
    assert_eq!(bench.run(62, gondola(Some(0.03), 0.9)), Thrust::default());
    assert_eq!(bench.failure(), "it cannot reach that height");
}

#[test]
fn a_vehicle_looks_before_it_moves_and_stands_while_it_is_stopped_or_blind() {
    let mut bench = Bench::new(BodyKind::Underwater, Task::Survey(vec![Point::new(9.0, 1.0)]));
    assert_eq!(bench.run(5, in_a_tank(15)), Thrust::default());
    let thrust = bench.run(3, in_a_tank(15));
    assert!(thrust.forward == 1.0 && thrust.left_turn > 0.0);
    bench.companion.handle_order(Order::Stop).unwrap();
    assert_eq!(bench.run(1, in_a_tank(15)), Thrust::default());
    bench.companion.handle_order(Order::Release).unwrap();
    assert_eq!(bench.run(4, |step| in_a_tank(15)(step)[..2].to_vec()), Thrust::default());
    assert_eq!(bench.companion.report().waiting_for.unwrap().to_string(), "its sonar");
    assert_eq!(bench.run(1, in_a_tank(15)).forward, 1.0);
}

#[test]
fn a_wall_in_the_way_ends_a_survey_but_only_once_its_map_is_delivered() {
    let mut bench = Bench::new(BodyKind::Underwater, Task::Survey(vec![Point::new(9.0, 0.0)]));
    assert_eq!(bench.run(8, in_a_tank(4)), Thrust::default());
    assert_eq!(bench.companion.report().activity, Activity::Following);
    let (plan, map) = bench.companion.pending_map().unwrap();
    assert!(map.is_free(Point::new(1.0, 0.1)) && !map.is_free(Point::new(5.0, 0.1)));
    bench.companion.handle_map_delivered(plan, Ok(()));
    assert_eq!(bench.failure(), "something is in the way to waypoint 1");
}

#[test]
fn a_person_takes_no_task_no_driving_and_no_stop() {
    let mut bench = Bench::new(BodyKind::Person, Task::Land);
    assert_eq!(bench.failure(), "a person cannot do that");
    assert!(bench.companion.handle_order(Order::Calibrate).is_err());
    bench.companion.handle_order(Order::Stop).unwrap();
    assert_eq!(bench.companion.report().activity, Activity::Idle);
}
