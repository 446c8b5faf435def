//! The shape of a route, in the frame of its first view.

use std::ops::Range;

use geometry::{Point, Pose, Segment, Twist, wrap_angle};
use model::{Line, Waypoint};

/// A turn tighter than this was made on the spot.
const PIVOT_RADIUS_M: f64 = 0.15;
/// A smaller turn on the spot was the operator correcting course, and is not worth stopping for.
const MIN_PIVOT_RAD: f64 = 0.3;
/// A robot's progress is looked for this far behind and ahead of where it last was.
const BEHIND_M: f64 = 0.6;
const AHEAD_M: f64 = 1.0;

/// The teacher at one view.
#[derive(Debug, Clone, Copy)]
struct Node {
    pose: Pose,
    along_m: f64,
    speed: f64,
}

/// A part of a route that is driven without stopping. Between two, the robot turns on the spot.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stretch {
    first_view: usize,
    last_view: usize,
    /// 1 if it is driven forwards, and -1 if backwards.
    pub(crate) direction: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Path {
    nodes: Vec<Node>,
    pub(crate) stretches: Vec<Stretch>,
}

impl Path {
    /// The path through the poses and velocities of at least two views.
    pub(super) fn new(views: impl Iterator<Item = (Pose, Twist)>) -> Self {
        let mut nodes: Vec<Node> = Vec::new();
        for (pose, motion) in views {
            let along_m = nodes.last().map_or(0.0, |last| last.along_m + last.pose.distance(pose));
            nodes.push(Node { pose, along_m, speed: motion.speed.abs() });
        }
        Self { stretches: stretches_of(&nodes), nodes }
    }

    /// The same path through better poses of its views. Its metres stay those of odometry, as the plans' are.
    pub(super) fn through(mut self, pose: impl Fn(usize) -> Pose) -> Self {
        self.nodes.iter_mut().enumerate().for_each(|(view, node)| node.pose = pose(view));
        self
    }

    /// The path of a line. Its metres are those of the plans, which differ a little from the map's if it was taught.
    pub(super) fn of_line(line: &Line) -> Self {
        let node = |at: &Waypoint| Node { pose: at.pose, along_m: at.along_m, speed: line.speed };
        let nodes = Vec::from_iter(line.waypoints.iter().map(node));
        Self { stretches: stretches_of(&nodes), nodes }
    }

    pub(crate) fn length_m(&self) -> f64 {
        self.along_m(self.nodes.len() - 1)
    }

    pub(crate) fn along_m(&self, view: usize) -> f64 {
        self.nodes[view].along_m
    }

    pub(crate) fn pose(&self, view: usize) -> Pose {
        self.nodes[view].pose
    }

    pub(crate) fn goal(&self) -> Pose {
        self.pose(self.nodes.len() - 1)
    }

    /// The views within `reach_m` of a spot, and the nearest one beyond on each side.
    pub(crate) fn views_around(&self, along_m: f64, reach_m: f64) -> Range<usize> {
        let first = self.nodes.partition_point(|node| node.along_m < along_m - reach_m);
        let end = self.nodes.partition_point(|node| node.along_m <= along_m + reach_m);
        first.saturating_sub(1)..self.nodes.len().min(end + 1)
    }

    /// The first view at or beyond a spot.
    pub(crate) fn view_at(&self, along_m: f64) -> usize {
        self.nodes.partition_point(|node| node.along_m < along_m).min(self.nodes.len() - 1)
    }

    /// The taught pose at a spot, or at the route's nearer end.
    pub(crate) fn pose_of(&self, along_m: f64) -> Pose {
        self.pose_at(self.whole(), along_m)
    }

    /// Where the route is at a spot, or at its nearer end.
    pub(crate) fn position_at(&self, along_m: f64) -> Point {
        self.pose_of(along_m).position()
    }

    /// The spot of the route that is nearest to a robot, which was last seen at `last_m`.
    pub(crate) fn nearest_m(&self, at: Point, last_m: f64) -> f64 {
        self.progress_m(self.whole(), at, last_m)
    }

    fn whole(&self) -> Stretch {
        Stretch { first_view: 0, last_view: self.nodes.len() - 1, direction: 1.0 }
    }

    /// The index of the first stretch that ends beyond a spot.
    pub(crate) fn stretch_at(&self, along_m: f64) -> usize {
        self.stretches.partition_point(|stretch| self.end_m(*stretch) <= along_m)
    }

    pub(crate) fn end_m(&self, stretch: Stretch) -> f64 {
        self.along_m(stretch.last_view)
    }

    /// The taught pose at a spot of a stretch, or at its nearer end.
    pub(crate) fn pose_at(&self, stretch: Stretch, along_m: f64) -> Pose {
        let nodes = &self.nodes[stretch.first_view..=stretch.last_view];
        let next = nodes.partition_point(|node| node.along_m <= along_m).clamp(1, nodes.len() - 1);
        let (a, b) = (nodes[next - 1], nodes[next]);
        a.pose.lerp(
            b.pose,
            ((along_m - a.along_m) / (b.along_m - a.along_m).max(1e-9)).clamp(0.0, 1.0),
        )
    }

    /// Radians that a stretch turns for each metre of a part of it.
    pub(crate) fn curvature(&self, stretch: Stretch, part_m: Range<f64>) -> f64 {
        let turn = self.pose_at(stretch, part_m.end).yaw - self.pose_at(stretch, part_m.start).yaw;
        wrap_angle(turn) / (part_m.end - part_m.start)
    }

    /// The teacher's top speed near a spot, which leaves out its pauses.
    pub(crate) fn taught_speed(&self, along_m: f64) -> f64 {
        self.nodes[self.views_around(along_m, 0.5)]
            .iter()
            .map(|node| node.speed)
            .fold(0.0, f64::max)
    }

    /// How far along a stretch a robot is, which was last seen at `last_m`.
    pub(crate) fn progress_m(&self, stretch: Stretch, at: Point, last_m: f64) -> f64 {
        let nearby =
            self.views_around(last_m + (AHEAD_M - BEHIND_M) / 2.0, (AHEAD_M + BEHIND_M) / 2.0);
        let views = nearby.start.max(stretch.first_view)..nearby.end.min(stretch.last_view + 1);
        let candidates = self.nodes.get(views).unwrap_or_default().array_windows().map(|[a, b]| {
            let piece = Segment::new(a.pose.position(), b.pose.position());
            (piece.distance(at), a.along_m + piece.nearest_share(at) * (b.along_m - a.along_m))
        });
        candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(last_m, |(_, along_m)| along_m)
    }
}

fn stretches_of(nodes: &[Node]) -> Vec<Stretch> {
    let mut stretches: Vec<Stretch> = Vec::new();
    let mut pivoted_rad = 0.0;
    for (view, [a, b]) in nodes.array_windows().enumerate() {
        let motion = a.pose.to(b.pose);
        if motion.position().length() <= PIVOT_RADIUS_M * motion.yaw.abs() {
            pivoted_rad += motion.yaw;
            continue;
        }
        let direction = motion.x.signum();
        match stretches.last_mut() {
            Some(last) if last.direction == direction && f64::abs(pivoted_rad) < MIN_PIVOT_RAD => {
                last.last_view = view + 1;
            }
            _ => stretches.push(Stretch { first_view: view, last_view: view + 1, direction }),
        }
        pivoted_rad = 0.0;
    }
    stretches
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(motions: &[(f64, f64)]) -> Path {
        let poses = motions.iter().scan(Pose::default(), |pose, &(length_m, turn_rad)| {
            *pose = *pose * Pose::arc(length_m, turn_rad);
            Some(*pose)
        });
        Path::new([Pose::default()].into_iter().chain(poses).map(|pose| (pose, Twist::STOP)))
    }

    #[test]
    fn pivots_and_reversals_split_a_path_but_nudges_and_curves_do_not() {
        let motions =
            [(0.3, 0.0), (0.0, 0.1), (0.3, 0.4), (0.0, 0.8), (0.0, 0.8), (0.3, 0.0), (-0.3, 0.0)];
        let stretches = path(&motions).stretches;
        let outline: Vec<_> =
            stretches.iter().map(|s| (s.first_view, s.last_view, s.direction)).collect();
        assert_eq!(outline, [(0, 3, 1.0), (5, 6, 1.0), (6, 7, -1.0)]);
    }

    #[test]
    fn progress_does_not_jump_to_the_end_of_a_loop() {
        let circle = path(&[(0.25, std::f64::consts::TAU / 40.0); 40]);
        assert_eq!(circle.progress_m(circle.stretches[0], Point::new(-0.1, 0.0), 0.0), 0.0);
    }
}
