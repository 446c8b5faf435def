//! What the coordinator keeps of a route's views.

use std::f64::consts::FRAC_PI_2;

use geometry::{Point, Pose};
use model::{FreeRoom, TaughtRoute, View};
use serde::{Deserialize, Serialize};

/// Stations are about this far apart, which is how finely space is granted.
pub(crate) const SPACING_M: f64 = 0.5;
/// The metres a second of a route that is drawn.
const DRAWN_SPEED: f64 = 0.5;
/// The same for a street of tape, and the metres between the poses of its line.
const TAPE_SPEED: f64 = 0.4;
const TAPE_STEP_M: f64 = 0.15;
/// A teacher may be unsure of its pose on the map for this far. From one view to the next, that pose may differ from
/// odometry by this many metres or radians; a greater jump shows that it had been wrong.
const MAX_UNPINNED_M: f64 = 1.5;
const MAX_JUMP: f64 = 0.4;
/// Robots drive no slower than this, however slowly they were taught.
const MIN_SPEED: f64 = 0.2;
/// What a robot needs between its shell and a wall.
const SIDE_MARGIN_M: f64 = 0.05;
/// Room is measured on a map this often, and any beyond this much is all the same.
const MEASURING_M: f64 = 0.1;
const MOST_ROOM_M: f64 = 10.0;

/// A spot's counterpart on a spliced route is looked for this far beyond where it should be, in these steps.
const COUNTERPART_REACH_M: f64 = 1.5;
const COUNTERPART_STEP_M: f64 = 0.02;

/// The line that a route takes, in the frame of its teacher's odometry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    /// By the teacher's odometry.
    pub length_m: f64,
    /// How many views it has: none if it was drawn on the map.
    pub view_count: u32,
    /// The radius of the largest robot that fits through, if the teacher had range sensors.
    pub room_m: Option<f64>,
    /// The room all round each station, for robots that are not round. Empty if that is not known.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) turning_rooms_m: Vec<f32>,
    /// Where it lies on the site's map, each pose with its metres from the start. Empty if that is not known.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub line: Vec<(f64, Pose)>,
    /// Whether that line is a street of floor tape.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_tape: bool,
    /// The usual metres a second.
    pub speed: f64,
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
        let shape = Self::through(&poses, speeds[speeds.len() * 3 / 4]);
        let room_m = rooms_m.reduce(f64::min).map(|room_m| room_m - SIDE_MARGIN_M);
        let views_m = distances(poses.iter().copied());
        let all_round = |along_m: f64| {
            let first = views_m.partition_point(|at_m| *at_m < along_m - SPACING_M / 2.0);
            let end = views_m.partition_point(|at_m| *at_m <= along_m + SPACING_M / 2.0);
            let near = &route.views[first.saturating_sub(1)..route.views.len().min(end + 1)];
            let rooms_m = near.array_windows().map(|[a, b]| least_room_m(a).max(least_room_m(b)));
            rooms_m.fold(MOST_ROOM_M as f32, f32::min) - SIDE_MARGIN_M as f32
        };
        let turning_rooms_m =
            room_m.iter().flat_map(|_| shape.stations_m()).map(all_round).collect();
        Self { line: pinned(route).unwrap_or_default(), room_m, turning_rooms_m, ..shape }
    }

    /// The shape of a lane through at least two points of the site's map.
    pub fn lane(points: &[Point], speed: f64) -> Self {
        let ends =
            points.array_windows().filter(|[from, to]| from != to).flat_map(|&[from, to]| {
                [from, to].map(|at| Pose::new(at.x, at.y, (to - from).to_angle()))
            });
        let mut poses = Vec::from_iter(ends);
        if poses.is_empty() {
            poses = points.iter().map(|at| Pose::new(at.x, at.y, 0.0)).collect();
        }
        Self { view_count: 0, line: measured(&poses), ..Self::through(&poses, speed) }
    }

    /// Takes the room along a line on the map from a function that gives the room round a point.
    pub fn measure_room(&mut self, room_m: impl Fn(Point) -> f64) {
        let steps = (self.length_m / MEASURING_M).ceil() as u32;
        let at = |along_m| self.on_map(along_m).map_or(MOST_ROOM_M, |pose| room_m(pose.position()));
        let least_m =
            (0..=steps).map(|step| at(MEASURING_M * f64::from(step))).fold(MOST_ROOM_M, f64::min);
        self.turning_rooms_m =
            self.stations_m().map(|along_m| at(along_m).min(MOST_ROOM_M) as f32).collect();
        self.room_m = self.room_m.or(Some(least_m));
    }

    /// The radius of the room that a robot has to turn in at a station, if that is known.
    pub(crate) fn turning_room_m(&self, station: usize) -> Option<f64> {
        self.turning_rooms_m.get(station).map(|it| f64::from(*it)).or(self.room_m)
    }

    /// The shape of a line through at least two poses of the site's map.
    pub fn drawn(poses: &[Pose], room_m: f64) -> Self {
        Self {
            view_count: 0,
            room_m: Some(room_m),
            line: measured(poses),
            ..Self::through(poses, DRAWN_SPEED)
        }
    }

    /// The shape of a straight street of tape. A robot ends it by turning to `last_yaw`, if that is given.
    pub fn taped(from: Point, to: Point, last_yaw: Option<f64>) -> Self {
        let steps = (from.distance(to) / TAPE_STEP_M).ceil().max(1.0);
        let pose = |step: u32| {
            let at = from.lerp(to, f64::from(step) / steps);
            Pose::new(at.x, at.y, (to - from).to_angle())
        };
        let turned = last_yaw.map(|yaw| Pose { yaw, ..pose(steps as u32) });
        let poses = Vec::from_iter((0..=steps as u32).map(pose).chain(turned));
        Self {
            view_count: 0,
            line: measured(&poses),
            is_tape: true,
            ..Self::through(&poses, TAPE_SPEED)
        }
    }

    /// The shape of a line through at least two poses, driven at a speed.
    pub fn through(poses: &[Pose], speed: f64) -> Self {
        let line = measured(poses);
        let length_m = line[poses.len() - 1].0;
        let steps = ((length_m / SPACING_M).round() as usize).clamp(2, TaughtRoute::MAX_VIEWS);
        let station = |step: usize| pose_on(&line, length_m * step as f64 / steps as f64);
        let stations = (0..steps).map(station).chain(poses.last().copied()).collect();
        Self {
            length_m,
            view_count: poses.len() as u32,
            room_m: None,
            turning_rooms_m: Vec::new(),
            line: Vec::new(),
            is_tape: false,
            speed: speed.max(MIN_SPEED),
            stations,
        }
    }

    /// Whether it can be followed by camera.
    pub fn has_views(&self) -> bool {
        self.view_count > 0
    }

    /// The pose of a spot on the site's map, if the route lies on that.
    pub fn on_map(&self, along_m: f64) -> Option<Pose> {
        let &(length_m, goal) = self.line.last()?;
        Some(if along_m < length_m { pose_on(&self.line, along_m.max(0.0)) } else { goal })
    }

    /// The metres to each station.
    pub fn stations_m(&self) -> impl Iterator<Item = f64> {
        (0..=self.last()).map(|station| self.along_m(station))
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

    /// The spot that is nearest to one of another shape in the same frame, and how far apart they are. The two shapes
    /// differ in one stretch, so the spot is about as far from the start, or from the goal.
    pub fn counterpart(&self, other: &Self, along_m: f64) -> (f64, f64) {
        let (pose, from_goal_m) = (other.pose(along_m), along_m + self.length_m - other.length_m);
        let first_m = (along_m.min(from_goal_m) - COUNTERPART_REACH_M).max(0.0);
        let last_m = (along_m.max(from_goal_m) + COUNTERPART_REACH_M).min(self.length_m);
        let steps = ((last_m - first_m) / COUNTERPART_STEP_M).ceil().max(1.0);
        let sweep =
            (0..=steps as u32).map(|step| first_m + (last_m - first_m) * f64::from(step) / steps);
        let guesses = [along_m, from_goal_m].map(|it| it.clamp(0.0, self.length_m));
        let spots = guesses.into_iter().chain(sweep).map(|it| (it, self.pose(it).distance(pose)));
        spots.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// The index of the goal's station.
    pub(crate) fn last(&self) -> usize {
        self.stations.len() - 1
    }

    /// The metres from one station to the next.
    pub fn step_m(&self) -> f64 {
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
pub fn distances(poses: impl Iterator<Item = Pose>) -> Vec<f64> {
    let step = |(along_m, last): &mut (f64, Option<Pose>), pose: Pose| {
        *along_m += last.replace(pose).map_or(0.0, |last| last.distance(pose));
        Some(*along_m)
    };
    poses.scan((0.0, None), step).collect()
}

fn pinned(route: &TaughtRoute) -> Option<Vec<(f64, Pose)>> {
    route.views.first()?.on_map.and(route.views.last()?.on_map)?;
    let views = distances(route.views.iter().map(|view| view.pose)).into_iter().zip(&route.views);
    let known = Vec::from_iter(
        views.filter_map(|(along_m, view)| Some((along_m, view.on_map?, view.pose))),
    );
    let is_steady =
        known.array_windows().all(|&[(from_m, from, wheels_from), (to_m, to, wheels_to)]| {
            let jump = wheels_from.to(wheels_to).to(from.to(to));
            to_m - from_m <= MAX_UNPINNED_M
                && jump.position().length().max(jump.yaw.abs()) <= MAX_JUMP
        });
    is_steady.then(|| known.into_iter().map(|(along_m, pose, _)| (along_m, pose)).collect())
}

fn measured(poses: &[Pose]) -> Vec<(f64, Pose)> {
    distances(poses.iter().copied()).into_iter().zip(poses.iter().copied()).collect()
}

fn pose_on(line: &[(f64, Pose)], at_m: f64) -> Pose {
    let next = line.partition_point(|(along_m, _)| *along_m <= at_m).clamp(1, line.len() - 1);
    let [(from_m, from), (to_m, to)] = [line[next - 1], line[next]];
    from.lerp(to, ((at_m - from_m) / (to_m - from_m).max(1e-9)).min(1.0))
}

fn side_room_m(view: &View) -> Option<f64> {
    let sides = [FRAC_PI_2, -FRAC_PI_2].map(|side| f64::from(view.room.0[FreeRoom::sector(side)]));
    sides.into_iter().filter(|room_m| *room_m > 0.0 && view.motion.speed != 0.0).reduce(f64::min)
}

fn least_room_m(view: &View) -> f32 {
    view.room.0.into_iter().filter(|room_m| *room_m > 0.0).fold(f32::INFINITY, f32::min)
}
