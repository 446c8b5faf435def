//! Finding out where a lost robot is: look all round, ask the whole memory, and check its answers.
//!
//! The memory only says which views look alike. Each is believed only if its landmarks are all where
//! one pose puts them. Every position that passes is reported, because only the coordinator knows
//! whether two routes share a corridor or merely look as if they did.
//!
//! A robot that has merely lost its landmarks is still about where its wheels say. If it recognises that spot, it
//! reports no other, and it never takes another part of the same route for it.

use std::f64::consts::TAU;
use std::ops::ControlFlow;
use std::sync::Arc;

use geometry::{Pose, Twist, wrap_angle};
use localisation::landmarks::{Agreement, Tracker};
use model::{Body, LookLabel, Picture, RouteId, RoutePosition, Sighting};
use vision::Encoding;

use crate::follow::{Course, Follower};
use crate::guide::VIEW_REACH_M;
use crate::proposal::Proposal;
use crate::senses::{Senses, WorkingFrame};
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
const SHARP_M: f64 = 0.06;
/// With few landmarks, a match is still clear if its distance in the memory, which compares whole pictures, is under
/// `FAVOURITE_DISTANCE` times the median, and `FAVOURITE_SHARE` of the landmarks are found.
const FAVOURITE_DISTANCE: f64 = 0.8;
const FAVOURITE_SHARE: f64 = 0.6;
/// One shelf is much like another. So if the memory does not put a match at least this much nearer, it takes this
/// share of the landmarks to make it clear.
const LIKE_DISTANCE: f64 = 0.87;
const UNAIDED_SHARE: f64 = 0.87;
/// If opposite directions differ by less than this, the camera is stuck or there is nothing to see.
const MIN_VARIETY: f32 = 0.1;
/// How far odometry can have strayed by the time that a robot gives up on it: three standard deviations, and a turn
/// on the spot.
const REACH_M: f64 = 1.2;
const REACH_RAD: f64 = 0.8;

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
    /// How many to ask for with each picture: enough to bring up the look-alikes of the best, and more if later looks
    /// may repeat each.
    pub fn wanted(has_looks: bool) -> usize {
        if has_looks { 30 } else { 12 }
    }

    /// The taught view that it stands for, if the memory has found a picture of one of these looks.
    pub fn as_taught(self, looks: &[(RouteId, LookLabel)]) -> Self {
        let look = looks.iter().find(|(_, look)| look.id == self.route);
        look.map_or(self, |&(route, look)| Self {
            route,
            view: look.first_view + self.view,
            ..self
        })
    }
}

#[derive(Debug)]
pub(crate) struct Relocalisation {
    spin: Spin,
    pictures: Vec<WorkingFrame>,
    last_known: Option<LastKnown>,
    /// The matches still to be checked, grouped by route. `None` until the memory has answered.
    candidates: Option<Vec<Resemblance>>,
    /// The median of the candidates' distances.
    usual_distance: u32,
    course: Option<Arc<Course>>,
    sightings: Vec<(Sighting, Support)>,
}

/// Why a sighting may be believed, the best reason last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Support {
    /// The sighting is too weak to believe, but casts doubt on others.
    Weak,
    Clear,
    /// The sighting is where odometry puts the robot.
    Expected,
}

/// Where a robot was that has lost its route without having been carried off.
#[derive(Debug)]
pub(crate) struct LastKnown {
    route: RouteId,
    view: usize,
    route_from_odometry: Pose,
    /// The route's heading at that position.
    heading_rad: f64,
}

impl LastKnown {
    pub(crate) fn of(follower: &Follower, senses: &Senses) -> Option<Self> {
        let belief = follower.belief.filter(|belief| belief.is_established)?;
        Some(Self {
            route: follower.course.id,
            view: belief.view,
            route_from_odometry: belief.pose * senses.odometry().inverse(),
            heading_rad: follower.course.path.pose(belief.view).yaw,
        })
    }

    /// Its view, with each picture that faces the same way.
    fn candidates(&self, pictures: &[WorkingFrame]) -> Vec<Resemblance> {
        let is_facing = |picture: &usize| {
            let heading_rad = (self.route_from_odometry * pictures[*picture].odometry).yaw;
            wrap_angle(heading_rad - self.heading_rad).abs() < 2.0 * PICTURE_EVERY_RAD
        };
        let candidate = |picture| Resemblance {
            picture,
            route: self.route,
            view: self.view,
            distance: u32::MAX,
        };
        (0..pictures.len()).filter(is_facing).map(candidate).collect()
    }

    /// Whether a pose on its route is within reach of where the wheels put the robot.
    fn allows(&self, pose: Pose, odometry: Pose) -> bool {
        let offset = (self.route_from_odometry * odometry).to(pose);
        offset.position().length() < REACH_M && offset.yaw.abs() < REACH_RAD
    }
}

impl Relocalisation {
    pub(crate) fn new(senses: &Senses, last_known: Option<LastKnown>) -> Self {
        Self {
            last_known,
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
        is_due.then(|| {
            self.pictures
                .iter()
                .map(|working_frame| Arc::new(working_frame.picture.clone()))
                .collect()
        })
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
        chosen.extend(self.last_known.iter().flat_map(|last| last.candidates(&self.pictures)));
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
            return ControlFlow::Break(self.conclusion());
        };
        self.sightings.extend(
            self.course.as_ref().and_then(|course| self.check(course, candidate, senses, body)),
        );
        ControlFlow::Continue(Proposal::Move(Twist::STOP))
    }

    fn conclusion(&self) -> Vec<Sighting> {
        let best = self.sightings.iter().map(|(_, support)| *support).max();
        let is_told = |support: Support| match best {
            Some(Support::Expected) => support == Support::Expected,
            _ => best == Some(Support::Clear),
        };
        self.sightings
            .iter()
            .filter(|(_, support)| is_told(*support))
            .map(|(sighting, _)| *sighting)
            .collect()
    }

    fn look_round(&mut self, senses: &Senses, body: &Body) {
        self.spin.update(senses);
        let is_due = self.spin.turned_rad >= self.pictures.len() as f64 * PICTURE_EVERY_RAD;
        if let Some(working_frame) = senses.working_frame.as_ref().filter(|_| is_due) {
            self.pictures.push(working_frame.clone());
        }
        if self.spin.turned_rad >= TAU && !self.has_variety(body) {
            self.candidates = Some(Vec::new());
        }
    }

    fn has_variety(&self, body: &Body) -> bool {
        let quarters = self.pictures.iter().step_by(self.pictures.len().div_ceil(4).max(1));
        let encodings: Vec<_> = quarters
            .map(|working_frame| Encoding::of_camera(&working_frame.picture, &body.camera))
            .collect();
        encodings.array_windows().any(|[a, b]| a.difference(b) > MIN_VARIETY)
    }

    /// Where a candidate would put the robot, and why to believe that.
    fn check(
        &self,
        course: &Course,
        candidate: Resemblance,
        senses: &Senses,
        body: &Body,
    ) -> Option<(Sighting, Support)> {
        let (path, working_frame) = (&course.path, &self.pictures[candidate.picture]);
        let near_m =
            (candidate.view < course.view_count()).then(|| path.along_m(candidate.view))?;
        let sight = working_frame.sight(body.camera);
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
        let is_clear = agreement.is_clear()
            && (agreement.share() >= UNAIDED_SHARE
                || f64::from(candidate.distance) < LIKE_DISTANCE * f64::from(self.usual_distance));
        let is_plausible = is_favourite
            || (agreement.found >= MIN_RIVAL_LANDMARKS && agreement.share() >= MIN_RIVAL_SHARE);
        let is_on_route =
            is_plausible && path.position_at(along_m).distance(pose.position()) < MAX_ASIDE_M;
        let sighting = Sighting {
            position: RoutePosition { route: course.id, along_m },
            strength: strength(agreement, tracker.deviation_m()),
            ends: [path.pose(0), path.goal()].map(|end| pose.to(end).position()),
        };
        let support = match self.last_known.as_ref().filter(|last| last.route == course.id) {
            Some(last) => last.allows(pose, senses.odometry()).then_some(Support::Expected)?,
            None if is_favourite || is_clear => Support::Clear,
            None => Support::Weak,
        };
        is_on_route.then_some((sighting, support))
    }
}

/// From 0 to 1. A look-alike has most of a view's landmarks too, so the last few weigh the most.
fn strength(agreement: Agreement, deviation_m: f64) -> f64 {
    let share = agreement.found as f64 / (agreement.expected + FEW_LANDMARKS) as f64;
    share.powf(2.5) * (SHARP_M / deviation_m).min(1.0).sqrt()
}

#[cfg(test)]
mod tests {
    use geometry::Point;

    use super::*;

    fn told(supports: &[Support]) -> Vec<u64> {
        let sighting = |route| Sighting {
            position: RoutePosition { route: RouteId(route), along_m: 0.0 },
            strength: 0.5,
            ends: [Point::ZERO; 2],
        };
        let sightings = (0..).map(sighting).zip(supports.iter().copied()).collect();
        let search = Relocalisation { sightings, ..Relocalisation::new(&Senses::default(), None) };
        search.conclusion().iter().map(|sighting| sighting.position.route.0).collect()
    }

    #[test]
    fn the_spot_where_the_robot_was_beats_a_clear_look_alike() {
        assert_eq!(told(&[Support::Clear, Support::Expected, Support::Weak]), [1]);
        assert_eq!(told(&[Support::Clear, Support::Weak]), [0, 1]);
        assert!(told(&[Support::Weak]).is_empty());
    }
}
