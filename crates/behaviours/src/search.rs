//! Finding out where a lost robot is: look all round, ask the whole memory, and check its answers.
//!
//! The memory only says which views look alike. Each is believed only if its landmarks are all where
//! one pose puts them. Every position that passes is reported, because only the coordinator knows
//! whether two routes share a corridor or merely look as if they did.

use std::f64::consts::TAU;
use std::ops::ControlFlow;
use std::sync::Arc;

use geometry::{Pose, Twist};
use localisation::landmarks::{Sight, Tracker};
use model::{Body, Picture, RouteId, RoutePosition, Sighting};
use vision::Encoding;

use crate::follow::Course;
use crate::guide::VIEW_REACH_M;
use crate::proposal::Proposal;
use crate::senses::Senses;
use crate::spin::Spin;

/// Close enough for some picture to be within the memory's tolerance of any taught heading.
const PICTURE_EVERY_RAD: f64 = 0.2;
/// The most views that are checked, in all and of one route.
const MAX_CANDIDATES: usize = 40;
const MAX_OF_A_ROUTE: usize = 16;
/// Views this close in one route are the same candidate.
const SAME_VIEWS: usize = 2;
/// A robot that is further than this from a route is not on it.
const MAX_ASIDE_M: f64 = 0.8;
/// A match too weak to be believed by itself still casts doubt on a clear one elsewhere.
const MIN_RIVAL_LANDMARKS: usize = 7;
const MIN_RIVAL_SHARE: f64 = 0.62;
/// A sighting's strength counts this many more landmarks as missing, since a few are easily matched by chance.
const FEW_LANDMARKS: usize = 4;
/// Far landmarks match from metres away too, so a sighting that is vaguer than this counts for less.
const SHARP_M: f64 = 0.14;
/// Where there are few landmarks, a match is clear all the same if the memory, which compares whole
/// pictures, puts it this much nearer than its other matches, and this share of them is found.
const FAVOURITE_DISTANCE: f64 = 0.8;
const FAVOURITE_SHARE: f64 = 0.6;
/// If opposite directions differ by less than this, the camera is stuck or there is nothing to see.
const MIN_VARIETY: f32 = 0.1;

/// A view that the memory found to be like one of the pictures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Resemblance {
    /// The picture's index.
    pub picture: usize,
    /// The view's route.
    pub route: RouteId,
    /// The view's index.
    pub view: usize,
    /// How unlike they are.
    pub distance: u32,
}

impl Resemblance {
    /// How many to ask for with each picture: enough to bring up the look-alikes of the best.
    pub const WANTED: usize = 12;
}

#[derive(Debug)]
pub(crate) struct Search {
    spin: Spin,
    /// Each with the odometry pose that it was taken from.
    pictures: Vec<(Arc<Picture>, Pose)>,
    /// Those that are still to be checked, once the memory has answered; each route's are together.
    candidates: Option<Vec<Resemblance>>,
    /// The median of the candidates'.
    usual_distance: u32,
    course: Option<Arc<Course>>,
    sightings: Vec<(Sighting, bool)>,
}

impl Search {
    pub(crate) fn new(senses: &Senses) -> Self {
        Self {
            spin: Spin::new(senses),
            pictures: Vec::new(),
            candidates: None,
            usual_distance: 0,
            course: None,
            sightings: Vec::new(),
        }
    }

    /// The pictures to ask the memory about, once they have all been taken.
    pub(crate) fn question(&self) -> Option<Vec<Arc<Picture>>> {
        let is_due = self.spin.turned_rad >= TAU && self.candidates.is_none();
        is_due.then(|| self.pictures.iter().map(|(picture, _)| picture.clone()).collect())
    }

    pub(crate) fn handle_answer(&mut self, mut found: Vec<Resemblance>) {
        found.retain(|found| found.picture < self.pictures.len());
        found.sort_by_key(|found| found.distance);
        let mut chosen: Vec<Resemblance> = Vec::new();
        for next in found {
            let of_route = || chosen.iter().filter(|other| other.route == next.route);
            if of_route().count() < MAX_OF_A_ROUTE
                && of_route().all(|other| other.view.abs_diff(next.view) > SAME_VIEWS)
            {
                chosen.push(next);
            }
        }
        chosen.truncate(MAX_CANDIDATES);
        self.usual_distance = chosen.get(chosen.len() / 2).map_or(0, |middle| middle.distance);
        chosen.sort_by_key(|candidate| candidate.route);
        self.candidates.get_or_insert(chosen);
    }

    pub(crate) fn wanted_route(&self) -> Option<RouteId> {
        let next = self.candidates.as_ref()?.last()?.route;
        self.course.as_ref().is_none_or(|course| course.id != next).then_some(next)
    }

    /// Takes the wanted route, or learns that it cannot be had.
    pub(crate) fn handle_route(&mut self, id: RouteId, course: Option<Arc<Course>>) {
        if let (None, Some(candidates)) = (&course, &mut self.candidates) {
            candidates.retain(|candidate| candidate.route != id);
        }
        self.course = course;
    }

    /// What to do next, or else everywhere that the robot may be.
    pub(crate) fn step(
        &mut self,
        senses: &Senses,
        body: &Body,
    ) -> ControlFlow<Vec<Sighting>, Proposal> {
        if self.spin.turned_rad < TAU {
            self.look_round(senses, body);
            return ControlFlow::Continue(Proposal::Move(Spin::TWIST));
        }
        if self.candidates.is_none() || self.wanted_route().is_some() {
            return ControlFlow::Continue(Proposal::WaitFor(
                "the memory server to say where it is",
            ));
        }
        // One check in each step keeps the step short.
        let Some(candidate) = self.candidates.as_mut().and_then(Vec::pop) else {
            let is_any_clear = self.sightings.iter().any(|(_, is_clear)| *is_clear);
            return ControlFlow::Break(
                self.sightings
                    .iter()
                    .filter(|_| is_any_clear)
                    .map(|(sighting, _)| *sighting)
                    .collect(),
            );
        };
        self.sightings.extend(
            self.course.as_ref().and_then(|course| self.check(course, candidate, senses, body)),
        );
        ControlFlow::Continue(Proposal::Move(Twist::STOP))
    }

    fn look_round(&mut self, senses: &Senses, body: &Body) {
        self.spin.update(senses);
        let is_due = self.spin.turned_rad >= self.pictures.len() as f64 * PICTURE_EVERY_RAD;
        if let Some(glimpse) = senses.glimpse.as_ref().filter(|_| is_due) {
            self.pictures.push((Arc::new(glimpse.picture.clone()), glimpse.odometry));
        }
        if self.spin.turned_rad >= TAU && !self.has_variety(body) {
            self.candidates = Some(Vec::new());
        }
    }

    fn has_variety(&self, body: &Body) -> bool {
        let quarters = self.pictures.iter().step_by(self.pictures.len().div_ceil(4).max(1));
        let encodings: Vec<_> =
            quarters.map(|(picture, _)| Encoding::of_camera(picture, &body.camera)).collect();
        encodings.array_windows().any(|[a, b]| a.difference(b) > MIN_VARIETY)
    }

    /// Where a candidate would put the robot, and whether the match is a clear one.
    fn check(
        &self,
        course: &Course,
        candidate: Resemblance,
        senses: &Senses,
        body: &Body,
    ) -> Option<(Sighting, bool)> {
        let (path, (picture, odometry)) = (&course.path, &self.pictures[candidate.picture]);
        let near_m =
            (candidate.view < course.view_count()).then(|| path.along_m(candidate.view))?;
        let sight = Sight::new(picture, body.camera, *odometry);
        let (tracker, agreement) = Tracker::acquire(
            &course.landmarks,
            path.views_around(near_m, VIEW_REACH_M),
            path.pose(candidate.view),
            &sight,
        );

        let pose = tracker.pose(senses.odometry());
        let along_m = path.nearest_m(pose.position(), path.along_m(agreement.view));
        let is_favourite = f64::from(candidate.distance)
            < FAVOURITE_DISTANCE * f64::from(self.usual_distance)
            && agreement.confirms()
            && agreement.share() >= FAVOURITE_SHARE;
        let is_plausible = is_favourite
            || (agreement.found >= MIN_RIVAL_LANDMARKS && agreement.share() >= MIN_RIVAL_SHARE);
        let is_on_route =
            is_plausible && path.position_at(along_m).distance(pose.position()) < MAX_ASIDE_M;
        let sighting = Sighting {
            position: RoutePosition { route: course.id, along_m },
            strength: agreement.found as f64 / (agreement.expected + FEW_LANDMARKS) as f64
                * (SHARP_M / tracker.deviation_m()).min(1.0),
            ends: [path.pose(0), path.goal()].map(|end| pose.to(end).position()),
        };
        is_on_route.then_some((sighting, is_favourite || agreement.is_clear()))
    }
}
