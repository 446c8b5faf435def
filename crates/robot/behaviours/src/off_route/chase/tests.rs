use std::f64::consts::PI;
use std::sync::Arc;

use geometry::{Point, Pose};
use model::{Colours, Frame, Grant, Odometry, OffRouteTask, Picture, Readings};

use super::*;
use crate::Settings;
use crate::off_route::TaskRunner;
use crate::senses::Senses;
use crate::senses::tests::{BODY, readings};

const DISTANCE_M: f64 = 1.2;

/// A follower with perfect wheels on an empty floor.
struct Bench {
    runner: TaskRunner,
    senses: Senses,
    pose: Pose,
    steps: u64,
    has_colour: bool,
    is_frozen: bool,
}

impl Bench {
    fn new() -> Self {
        let (senses, task) = (
            Senses::default(),
            OffRouteTask::Follow { marker: Marker::Red, distance_m: DISTANCE_M },
        );
        let runner = TaskRunner::new(task, None, None, None, &senses).unwrap();
        Self { runner, senses, pose: Pose::default(), steps: 0, has_colour: true, is_frozen: false }
    }

    fn picture(&self, marker: Point) -> Colours {
        let (at, focal_px) =
            (self.pose.inverse() * marker, BODY.camera.lens.at([120, 90]).focal_px());
        Colours::from_fn(120, 90, |x, y| {
            let ray = Point::new(focal_px, 59.5 - f64::from(x)).normalize();
            let above_m = (44.5 - f64::from(y)) / focal_px * (at.x - Marker::WIDTH_M / 2.0);
            let is_marker = at.x > 0.1
                && ray.perp_dot(at).abs() < Marker::WIDTH_M / 2.0
                && (0.0..Marker::HEIGHT_M).contains(&above_m);
            if is_marker { [180, 30, 30] } else { [110; 3] }.into()
        })
    }

    fn step(&mut self, marker: Point) -> ControlFlow<Outcome> {
        self.steps += 1;
        let quiet = readings(self.steps, 0.0, 2.5);
        let colours = self.has_colour.then(|| Arc::new(self.picture(marker)));
        let noise = if self.is_frozen { 0 } else { self.steps as u8 };
        let grey = Picture::from_pixel(8, 6, [noise].into());
        self.senses.update(
            &Readings {
                odometry: Some(Odometry { taken: quiet.now, pose: self.pose }),
                frame: Some(Frame { colours, ..Frame::grey(quiet.now, grey) }),
                ..quiet
            },
            &BODY.camera,
        );
        let grant = Grant { zone_m: 4.0, until_m: f64::INFINITY, ..Grant::default() };
        if let Proposal::Move(twist) =
            self.runner.step(&grant, &self.senses, &BODY, &Settings::default())?
        {
            self.pose = self.pose * twist.over(0.1);
        }
        Continue(())
    }

    /// The leader goes from one point to another in some steps. Returns the least gap meanwhile.
    fn lead(&mut self, from: Point, to: Point, steps: u32) -> f64 {
        let gap_m = |step| {
            let at = from.lerp(to, f64::from(step) / f64::from(steps));
            assert_eq!(self.step(at), Continue(()));
            at.distance(self.pose.position())
        };
        (1..=steps).map(gap_m).fold(f64::INFINITY, f64::min)
    }

    fn keeps_behind(&self, at: Point) -> bool {
        (at.distance(self.pose.position()) - DISTANCE_M).abs() < 0.25
            && self
                .runner
                .status(self.senses.now)
                .leader
                .is_some_and(|held| held.distance(at) < 0.2)
    }

    fn failure(&mut self, marker: Point) -> String {
        match (0..700).try_for_each(|_| self.step(marker)) {
            Break(Outcome::Failed(reason)) => reason,
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn a_leader_that_sets_off_late_behind_the_robot_is_found_and_held_when_it_stops() {
    let (mut bench, start, end) = (Bench::new(), Point::new(-2.0, 0.0), Point::new(-6.0, 1.0));
    bench.lead(start, start, 200);
    assert_eq!(bench.runner.status(bench.senses.now).leader, None);
    bench.lead(start, end, 120);
    bench.lead(end, end, 700);
    assert!(bench.keeps_behind(end), "{:?}", bench.pose);
}

#[test]
fn a_corner_is_not_cut_as_it_would_be_by_heading_for_the_leader() {
    let (mut bench, corner) = (Bench::new(), Point::new(6.0, 0.0));
    bench.lead(Point::new(1.5, 0.0), corner, 120);
    let inside_m = |step| {
        let _ = bench.step(corner + Point::new(0.0, 0.04 * f64::from(step)));
        assert!(bench.runner.status(bench.senses.now).leader.is_some());
        (corner.x - bench.pose.x).min(bench.pose.y)
    };
    // Heading straight for the leader would pass 0.58 m inside.
    let inside_m = (0..90).map(inside_m).fold(0.0, f64::max);
    assert!(inside_m < 0.4 && (bench.pose.yaw - PI / 2.0).abs() < 0.2, "{inside_m}");
}

#[test]
fn a_robot_gives_way_to_a_leader_that_backs_up() {
    let (mut bench, far, near) = (Bench::new(), Point::new(5.0, 0.0), Point::new(4.2, 0.0));
    bench.lead(Point::new(1.5, 0.0), far, 100);
    assert!(bench.lead(far, near, 30) > 0.8);
}

#[test]
fn a_decoy_alone_ends_in_failure_after_a_minute() {
    let mut bench = Bench::new();
    assert!(bench.failure(Point::new(2.0, 0.5)).contains("was seen to move"));
    assert!(bench.steps >= 600);
}

#[test]
fn a_robot_goes_to_where_its_leader_vanished_before_it_gives_up() {
    let (mut bench, last, nowhere) = (Bench::new(), Point::new(5.0, 0.0), Point::new(500.0, 0.0));
    bench.lead(Point::new(1.5, 0.0), last, 100);
    bench.lead(nowhere, nowhere, 50);
    assert!(bench.pose.position().distance(last) < 0.6, "{:?}", bench.pose);
    assert!(bench.failure(nowhere).contains("lost sight"));
}

#[test]
fn a_frozen_picture_of_a_leader_is_not_chased() {
    let mut bench = Bench::new();
    bench.lead(Point::new(1.5, 0.0), Point::new(5.0, 0.0), 100);
    let (stuck, froze_at) = (bench.pose.inverse() * Point::new(5.5, 0.0), bench.pose);
    bench.is_frozen = true;
    let outcome = (0..100).find_map(|_| bench.step(bench.pose * stuck).break_value());
    assert_eq!(outcome, Some(Outcome::Failed("its camera's picture is frozen".to_owned())));
    assert!(bench.pose.distance(froze_at) < 0.5, "{:?}", bench.pose);
}

#[test]
fn a_camera_without_colour_is_named() {
    let mut bench = Bench { has_colour: false, ..Bench::new() };
    assert!(bench.failure(Point::X).contains("no colour"));
    assert!(bench.steps < 30);
}
