//! What the coordinator keeps of a route's views.

use std::f64::consts::FRAC_PI_2;

use geometry::Pose;
use model::{FreeRoom, TaughtRoute, View};
use serde::{Deserialize, Serialize};

/// Stations are about this far apart, which is how finely space is granted.
pub(crate) const SPACING_M: f64 = 0.5;
/// Robots drive no slower than this, however slowly they were taught.
const MIN_SPEED: f64 = 0.2;
/// What a robot needs between its shell and a wall.
const SIDE_MARGIN_M: f64 = 0.05;

/// The line that a route takes, in the frame of its teacher's odometry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    /// By the teacher's odometry.
    pub length_m: f64,
    /// How many views it has.
    pub view_count: u32,
    /// The radius of the largest robot that fits through, if the teacher had range sensors.
    pub room_m: Option<f64>,
    /// The usual metres a second.
    pub(crate) speed: f64,
    /// Poses at even steps from start to goal: at least three.
    pub(crate) stations: Vec<Pose>,
}

impl Shape {
    /// The shape of a route with at least two views.
    pub fn of(route: &TaughtRoute) -> Self {
        let mut speeds: Vec<f64> = route.views.iter().map(|view| view.motion.speed.abs()).collect();
        speeds.sort_by(f64::total_cmp);
        let poses: Vec<Pose> = route.views.iter().map(|view| view.pose).collect();
        // Someone who walked by shows in one view, and a door frame in several.
        let rooms_m = route
            .views
            .array_windows()
            .filter_map(|[a, b]| Some(side_room_m(a)?.max(side_room_m(b)?)));
        Self {
            room_m: rooms_m.reduce(f64::min).map(|room_m| room_m - SIDE_MARGIN_M),
            ..Self::through(&poses, speeds[speeds.len() * 3 / 4])
        }
    }

    /// The shape of a line through at least two poses, driven at a speed.
    pub fn through(poses: &[Pose], speed: f64) -> Self {
        let along_m = distances(poses.iter().copied());
        let length_m = along_m[poses.len() - 1];
        let steps = ((length_m / SPACING_M).round() as usize).clamp(2, TaughtRoute::MAX_VIEWS);
        let station = |step: usize| {
            let at_m = length_m * step as f64 / steps as f64;
            let next =
                along_m.partition_point(|along_m| *along_m <= at_m).clamp(1, poses.len() - 1);
            let share = (at_m - along_m[next - 1]) / (along_m[next] - along_m[next - 1]).max(1e-9);
            poses[next - 1].lerp(poses[next], share.min(1.0))
        };
        let stations = (0..steps).map(station).chain(poses.last().copied()).collect();
        Self {
            length_m,
            view_count: poses.len() as u32,
            room_m: None,
            speed: speed.max(MIN_SPEED),
            stations,
        }
    }

    /// The seconds that it usually takes.
    pub fn seconds(&self) -> f64 {
        self.length_m / self.speed
    }

    /// The pose at a spot, or at the nearer end.
    pub fn pose(&self, along_m: f64) -> Pose {
        let steps = (along_m / self.step_m()).clamp(0.0, self.last() as f64);
        let before = (steps as usize).min(self.last() - 1);
        self.stations[before].lerp(self.stations[before + 1], steps - before as f64)
    }

    /// The index of the goal's station.
    pub(crate) fn last(&self) -> usize {
        self.stations.len() - 1
    }

    pub(crate) fn step_m(&self) -> f64 {
        (self.length_m / self.last() as f64).max(1e-9)
    }

    pub(crate) fn along_m(&self, station: usize) -> f64 {
        if station == self.last() { self.length_m } else { station as f64 * self.step_m() }
    }

    pub(crate) fn nearest(&self, along_m: f64) -> usize {
        ((along_m / self.step_m()).round() as usize).min(self.last())
    }
}

/// The metres from the first of some poses to each.
pub(crate) fn distances(poses: impl Iterator<Item = Pose>) -> Vec<f64> {
    let step = |(along_m, last): &mut (f64, Option<Pose>), pose: Pose| {
        *along_m += last.replace(pose).map_or(0.0, |last| last.distance(pose));
        Some(*along_m)
    };
    poses.scan((0.0, None), step).collect()
}

fn side_room_m(view: &View) -> Option<f64> {
    let sides = [FRAC_PI_2, -FRAC_PI_2].map(|side| f64::from(view.room.0[FreeRoom::sector(side)]));
    sides.into_iter().filter(|room_m| *room_m > 0.0 && view.motion.speed != 0.0).reduce(f64::min)
}
