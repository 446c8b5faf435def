//! A short memory of echoes, in the route's frame, that knows which of them the teacher heard too.
//!
//! A sonar's echo could come from anywhere across its cone, which would close every gap. So the parts
//! of the cone that other beams have lately seen through are ruled out.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::time::Duration;

use geometry::{Point, Pose};
use model::{Beam, FreeRoom, Outline};

use super::situation::Situation;
use crate::senses::Senses;
use crate::surroundings::across;

/// Marks share a cell of this size, and are kept this near to the robot and for this long.
const CELL_M: f64 = 0.05;
const REACH_M: f64 = 3.0;
const LIFE: Duration = Duration::from_secs(12);
/// A mark goes once this many beams in a row have seen through it.
const CLEARING_BEAMS: u8 = 3;
/// A beam vouches for the room up to this far short of its echo.
const ECHO_SLACK_M: f64 = 0.1;
/// A ring of sonars over a metre and a half.
const REMEMBERED_CONES: usize = 360;
/// An echo is the teacher's too if it is no more than this nearer than the room that a view recorded.
const FAMILIAR_SLACK_M: f64 = 0.2;
/// A laser's beams are about this far apart, and each speaks for the room between them.
const NARROWEST_CONE_RAD: f64 = 0.02;
/// What is this close to the robot's side, as it drives along the route, is in its way.
const LANE_MARGIN_M: f64 = 0.08;
const LANE_STEP_M: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
struct Mark {
    at: Point,
    is_new: bool,
    heard: Duration,
    seen_through: u8,
}

/// The room that one beam found empty.
#[derive(Debug, Clone, Copy)]
struct Cone {
    apex: Point,
    axis: Point,
    spread: f64,
    length_m: f64,
}

impl Cone {
    fn new(beam: &Beam, robot: Pose) -> Self {
        let from = robot * beam.robot_from_beam;
        let spread = (beam.width_rad.max(NARROWEST_CONE_RAD) / 2.0).tan();
        Self {
            apex: from.position(),
            axis: from.direction(),
            spread,
            length_m: beam.range_m - ECHO_SLACK_M,
        }
    }

    fn holds(&self, point: Point) -> bool {
        let offset = point - self.apex;
        self.axis.perp_dot(offset).abs() < self.spread * self.axis.dot(offset)
            && self.length_m > 0.0
            && offset.length_squared() < self.length_m * self.length_m
    }
}

#[derive(Debug, Default)]
pub(crate) struct Obstacles {
    marks: BTreeMap<[i32; 2], Mark>,
    wide_cones: VecDeque<Cone>,
    remembered_from: Pose,
}

impl Obstacles {
    pub(super) fn update(&mut self, situation: &Situation) {
        // A wall that is met at a glance answers from the cone's outer edge.
        let route = situation.course.path.pose_of(situation.along_m).inverse();
        let outermost = |sources: &[Point]| {
            sources
                .iter()
                .copied()
                .min_by(|a, b| (route * *b).y.abs().total_cmp(&(route * *a).y.abs()))
        };
        self.observe(situation.senses, situation.belief.pose, |sources| {
            sources.iter().any(|&at| was_taught(at, situation)).then(|| outermost(sources))?
        });
    }

    /// Takes in the echoes of a robot at a pose. `familiar` picks the source of one that the teacher heard too.
    pub(crate) fn observe(
        &mut self,
        senses: &Senses,
        pose: Pose,
        familiar: impl Fn(&[Point]) -> Option<Point>,
    ) {
        let (now, beams) = (senses.now, senses.surroundings.beams());
        let cones: Vec<Cone> = beams.iter().map(|beam| Cone::new(beam, pose)).collect();
        self.marks.retain(|_, mark| {
            mark.seen_through += u8::from(cones.iter().any(|cone| cone.holds(mark.at)));
            mark.seen_through < CLEARING_BEAMS
                && now - mark.heard < LIFE
                && mark.at.distance(pose.position()) < REACH_M
        });
        self.remember(beams, cones, pose);

        for beam in beams.iter().filter(|beam| beam.has_echo() && beam.range_m < REACH_M) {
            let sources = self.likely_sources(beam, pose);
            let (sources, is_new) =
                familiar(&sources).map_or((sources, true), |at| (vec![at], false));
            for at in sources {
                let cell = (at / CELL_M).round().as_ivec2().to_array();
                self.marks.insert(cell, Mark { at, is_new, heard: now, seen_through: 0 });
            }
        }
    }

    /// Remembers cones only from a new point of view, or standing still would push out all the others.
    fn remember(&mut self, beams: &[Beam], cones: Vec<Cone>, pose: Pose) {
        let motion = self.remembered_from.to(pose);
        if motion.position().length() + motion.yaw.abs() > CELL_M {
            self.remembered_from = pose;
            self.wide_cones.extend(
                beams
                    .iter()
                    .zip(cones)
                    .filter(|(beam, _)| beam.width_rad > 0.0)
                    .map(|(_, cone)| cone),
            );
            self.wide_cones.drain(..self.wide_cones.len().saturating_sub(REMEMBERED_CONES));
        }
    }

    /// The points across a beam's cone that have least often been found empty.
    fn likely_sources(&self, beam: &Beam, pose: Pose) -> Vec<Point> {
        let emptiness = |at: Point| {
            self.wide_cones.iter().filter(|cone| beam.width_rad > 0.0 && cone.holds(at)).count()
        };
        let points: Vec<(Point, usize)> =
            across(beam).map(|end| (pose * end, emptiness(pose * end))).collect();
        let least = points.iter().map(|(_, emptiness)| *emptiness).min().unwrap_or(0);
        points
            .into_iter()
            .filter(|(_, emptiness)| *emptiness <= least + 2)
            .map(|(at, _)| at)
            .collect()
    }

    /// Everything that is remembered, and whether it is new.
    pub(crate) fn all(&self) -> impl Iterator<Item = (Point, bool)> {
        self.marks.values().map(|mark| (mark.at, mark.is_new))
    }

    fn new_points(&self) -> impl Iterator<Item = Point> {
        self.all().filter_map(|(at, is_new)| is_new.then_some(at))
    }

    /// Metres from the robot's centre to the nearest new thing that it has not yet passed.
    pub(super) fn nearest_new_m(&self, pose: Pose) -> f64 {
        let ahead =
            self.new_points().filter(|at| (*at - pose.position()).dot(pose.direction()) > 0.0);
        ahead.map(|at| at.distance(pose.position())).fold(f64::INFINITY, f64::min)
    }

    /// Metres ahead to the nearest new thing that is within `aside_m` of the robot's heading.
    pub(super) fn nearest_new_in_lane_m(&self, pose: Pose, aside_m: f64) -> f64 {
        let robot_from_route = pose.inverse();
        let in_lane = self
            .new_points()
            .map(|at| robot_from_route * at)
            .filter(|at| at.x > 0.0 && at.y.abs() < aside_m);
        in_lane.map(|at| at.x).fold(f64::INFINITY, f64::min)
    }

    /// Whether anything new is within 30° of straight ahead.
    pub(super) fn any_new_ahead(&self, pose: Pose) -> bool {
        let robot_from_route = pose.inverse();
        self.new_points().map(|at| robot_from_route * at).any(|at| at.y.abs() < 0.58 * at.x)
    }

    /// The first granted spot of a part of the route at which the robot would touch something new.
    pub(super) fn first_on_route(&self, situation: &Situation, part_m: Range<f64>) -> Option<f64> {
        let outline = situation.senses.outline.as_ref();
        let half_width_m = outline.map_or(situation.body.radius_m, Outline::half_width_m);
        let path = &situation.course.path;
        let end_m = path.length_m().min(situation.lane.end_m);
        let steps = ((part_m.end.min(end_m) - part_m.start) / LANE_STEP_M).ceil() as u32;
        (1..=steps).map(|step| (part_m.start + f64::from(step) * LANE_STEP_M).min(end_m)).find(
            |&along_m| {
                let centre = path.position_at(along_m);
                self.new_points().any(|at| at.distance(centre) < half_width_m + LANE_MARGIN_M)
            },
        )
    }
}

/// Whether a point lies at or beyond the edge of the room that the teacher had hereabouts.
fn was_taught(at: Point, Situation { course, along_m, .. }: &Situation) -> bool {
    course.path.views_around(*along_m, 0.3).any(|view| {
        let seen = course.path.pose(view).inverse() * at;
        let room_m = f64::from(course.rooms[view].0[FreeRoom::sector(seen.to_angle())]);
        room_m > 0.0 && seen.length() > room_m - FAMILIAR_SLACK_M
    })
}
