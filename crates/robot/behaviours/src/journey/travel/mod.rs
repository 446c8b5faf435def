//! Driving a plan's legs within its grant. What the robot knows of where it is outlives each plan, so
//! that it can be rerouted without stopping, and can set off again where there is little to see.

mod docking;
mod outset;

use std::collections::BTreeMap;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use geometry::Point;
use model::{
    Body, Fix, Grant, Guidance, Leg, MapFix, Outcome, Picture, Plan, Purpose, RouteId,
    RoutePosition,
};
use sift::Goal;

pub(crate) use self::outset::Outset;
use super::dock::{self, Docking};
use super::photo_dock::PhotoDock;
use crate::follow::{Course, Doorway, Follower, Following, Lane, Seeker, Seeking};
use crate::guide::paper::PaperGuide;
use crate::guide::{Credit, MapGuide, OdometryGuide, TapeGuide};
use crate::proposal::{Proposal, THE_MAP};
use crate::senses::Senses;
use crate::undocking::Undocking;
use crate::{FollowerKind, Settings};

/// Two distances along a plan that differ by less than this are one.
const SAME_M: f64 = 1e-3;
/// A robot slows for a slow zone from this far before it.
const SLOWING_M: f64 = 0.4;

/// A robot that has been placed has `SETTLING` to localise on the map, within `THERE_M` of the plan's start.
const THERE_M: f64 = 1.0;
const SETTLING: Duration = Duration::from_secs(3);

/// The inputs of one control step along a plan.
pub(super) struct Trip<'a> {
    pub(super) plan: &'a Plan,
    pub(super) grant: &'a Grant,
    /// The plan's photo of a dock, once the robot has that.
    pub(super) goal: Option<&'a Goal>,
    pub(super) senses: &'a Senses,
    pub(super) body: &'a Body,
    pub(super) settings: &'a Settings,
}

/// `None` if the robot is not where it should be.
type Step = Option<ControlFlow<Outcome, Proposal>>;

#[derive(Debug, Default)]
enum Phase {
    /// At the start of the leg.
    #[default]
    Ready,
    /// Backing out of a dock, and where that ends, in metres from the start of the leg.
    Undocking(Undocking, f64),
    Seeking(Box<Seeker>),
    Following(Box<Follower>),
    /// At the end of the leg, which is this far along its route.
    Finished(Box<Follower>, f64),
    Docking(Box<Follower>, Docking),
    Homing(Box<Follower>, Box<PhotoDock>),
}

#[derive(Debug, Default)]
pub(crate) struct Travel {
    position: Option<RoutePosition>,
    fix: Option<Fix>,
    courses: BTreeMap<RouteId, Arc<Course>>,
    /// The index of the present leg in the plan.
    leg: usize,
    phase: Phase,
    /// The odometry heading at which the robot faces along the route at its position.
    heading_rad: Option<f64>,
    /// What the last picture on a route has earned for the next.
    credit: Option<Credit>,
    failed_dockings: usize,
    is_in_dock: bool,
    /// How far it has driven beyond the end of its route, into a dock.
    beyond_m: Option<f64>,
    /// Since when the robot has been waiting only for a map fix at the plan's start.
    unsettled: Option<Duration>,
    /// When the robot last set off along a leg, and what it brought to that.
    outset: Option<(Duration, Outset)>,
}

impl Travel {
    /// Where the robot is, if it has followed a route since it was last placed.
    pub(crate) fn position(&self) -> Option<RoutePosition> {
        self.position
    }

    pub(crate) fn fix(&self) -> Option<Fix> {
        self.fix
    }

    /// Forgets all but that the robot is lost.
    pub(super) fn give_up(&mut self) {
        *self = Self { fix: self.fix.map(Fix::lost), ..Self::default() };
    }

    /// Carries on with a new plan from where the robot is.
    pub(super) fn adopt(&mut self, plan: &Plan) {
        let leg = self.position.and_then(|position| plan.inherited_leg(position));
        self.phase = match (leg, std::mem::take(&mut self.phase)) {
            (None, _) => Phase::Ready,
            (Some(leg), Phase::Homing(follower, _))
                if plan.dock_photo.is_none() || leg + 1 < plan.legs.len() =>
            {
                Phase::Finished(follower, plan.legs[leg].stretch.to_m)
            }
            (Some(leg), Phase::Finished(follower, end_m))
                if plan.legs[leg].stretch.to_m > end_m + SAME_M =>
            {
                Phase::Following(follower)
            }
            (_, Phase::Docking(follower, _)) => Phase::Following(follower),
            (_, phase) => phase,
        };
        (self.leg, self.failed_dockings) = (leg.unwrap_or(0), 0);
        self.courses.retain(|id, _| plan.legs.iter().any(|leg| leg.stretch.route == *id));
    }

    pub(super) fn wanted_route(&self, plan: &Plan) -> Option<(RouteId, Guidance)> {
        plan.legs
            .iter()
            .skip(self.leg)
            .map(|leg| (leg.stretch.route, leg.guidance))
            .find(|(id, _)| !self.courses.contains_key(id))
    }

    /// How the present leg is followed.
    pub(super) fn guidance(&self, plan: &Plan) -> Option<Guidance> {
        plan.legs.get(self.leg).map(|leg| leg.guidance)
    }

    /// Where a plan that is followed by the map starts, until the robot has set off.
    pub(super) fn start_on_map(&self, plan: &Plan) -> Option<Point> {
        let leg = plan
            .legs
            .first()
            .filter(|leg| leg.guidance == Guidance::Map && self.position.is_none())?;
        Some(self.courses.get(&leg.stretch.route)?.path.position_at(leg.stretch.from_m))
    }

    pub(super) fn handle_route(&mut self, course: Arc<Course>) {
        self.courses.insert(course.id, course);
    }

    /// Takes newer looks of a route that it holds, for the next time that it sets off along that.
    pub(super) fn refresh(&mut self, course: Arc<Course>) {
        let held = self.courses.get_mut(&course.id).filter(|held| held.guidance == course.guidance);
        held.into_iter().for_each(|held| *held = course.clone());
    }

    pub(crate) fn follower(&self) -> Option<&Follower> {
        match &self.phase {
            Phase::Following(follower)
            | Phase::Finished(follower, _)
            | Phase::Docking(follower, _) => Some(follower),
            _ => None,
        }
    }

    /// Whether it has found its route, and has not come to the end of its leg.
    pub(crate) fn is_following(&self) -> bool {
        matches!(self.phase, Phase::Following(_))
    }

    /// The picture of the view that the robot is nearest to.
    pub(crate) fn taught_picture(&self) -> Option<&Picture> {
        let follower =
            self.follower().filter(|follower| follower.course.guidance == Guidance::Views)?;
        Some(follower.course.landmarks.picture(follower.belief?.view))
    }

    /// The metres of the plan that are behind the robot, less the room that it may need to back off and dock again.
    pub(super) fn progress_m(&self, plan: &Plan) -> f64 {
        let Some(Leg { stretch, .. }) = plan.legs.get(self.leg) else { return plan.length_m() };
        let into_m = match (&self.phase, self.position) {
            (Phase::Ready | Phase::Undocking(..), _) | (_, None) => 0.0,
            (Phase::Finished(..), _) => stretch.length_m(),
            (_, Some(position)) => {
                (position.along_m - stretch.from_m).min(stretch.length_m()).max(0.0)
            }
        };
        let kept_m = if plan.purpose == Purpose::Dock { dock::KEPT_M } else { 0.0 };
        (plan.metres_to(self.leg) + into_m).min(plan.length_m() - kept_m).max(0.0)
    }

    /// Follows the robot's motion while it is told to stop.
    pub(super) fn keep_track(&mut self, senses: &Senses, body: &Body) {
        if let Phase::Following(follower) | Phase::Docking(follower, _) = &mut self.phase {
            follower.keep_track(senses, body);
            self.note_position(senses);
        }
    }

    pub(super) fn step(&mut self, trip: &Trip) -> Step {
        let (Trip { plan, senses, body, .. }, stand) = (trip, Some(Continue(Proposal::STAND)));
        let Some(&leg) = plan.legs.get(self.leg) else { return Some(Break(Outcome::Done)) };
        if leg.guidance == Guidance::Map && self.waits_for_the_map(trip) {
            return Some(Continue(Proposal::WaitFor(THE_MAP)));
        }
        let is_last = self.leg + 1 == plan.legs.len();
        let is_docking = is_last && plan.purpose == Purpose::Dock;
        let (phase, step) = match std::mem::take(&mut self.phase) {
            Phase::Ready => self.set_off(leg, trip),
            Phase::Undocking(mut undocking, into_m) => match undocking.step(senses) {
                Continue(proposal) => {
                    (Phase::Undocking(undocking, into_m), Some(Continue(proposal)))
                }
                Break(Ok(())) if undocking.is_by_base() && into_m > 0.0 => {
                    let into_m = self.skip_reversing(leg).unwrap_or(into_m);
                    (self.seek(leg, into_m, trip), stand)
                }
                Break(Ok(())) => (self.seek(leg, into_m, trip), stand),
                Break(Err(outcome)) => {
                    self.is_in_dock = true;
                    (Phase::Ready, Some(Break(outcome)))
                }
            },
            Phase::Seeking(mut seeker) => match seeker.step(senses, body) {
                Seeking::Turning(twist) => {
                    (Phase::Seeking(seeker), Some(Continue(Proposal::Move(twist))))
                }
                Seeking::Found(follower) => (Phase::Following(follower), stand),
                Seeking::Failed => return None,
            },
            Phase::Following(follower) if is_docking && senses.is_charging => {
                (Phase::Docking(follower, Docking::new(senses)), stand)
            }
            Phase::Following(follower)
                if is_docking && let Some(docking) = Self::handover(&follower, leg, trip) =>
            {
                (Phase::Docking(follower, docking), stand)
            }
            Phase::Following(follower) => self.follow(follower, leg, trip),
            Phase::Finished(follower, _)
                if is_docking && let Some(docking) = Docking::by_base(senses) =>
            {
                (Phase::Docking(follower, docking), stand)
            }
            Phase::Finished(follower, _) if is_docking && plan.dock_photo.is_some() => {
                (Phase::Homing(follower, Box::new(PhotoDock::new(senses))), stand)
            }
            Phase::Homing(follower, homing) => self.home(follower, homing, leg, trip),
            Phase::Finished(follower, _) if is_docking => {
                (Phase::Docking(follower, Docking::new(senses)), stand)
            }
            Phase::Docking(follower, docking) => self.dock(follower, docking, leg, trip),
            finished @ Phase::Finished(..) if is_last => (finished, Some(Break(Outcome::Done))),
            finished @ Phase::Finished(..) => match self.hold_up(self.leg + 1, trip) {
                Some(wait) => (finished, Some(Continue(wait))),
                None => {
                    self.leg += 1;
                    self.set_off(plan.legs[self.leg], trip)
                }
            },
        };
        self.phase = phase;
        self.note_position(senses);
        step
    }

    fn waits_for_the_map(&mut self, Trip { plan, senses, .. }: &Trip) -> bool {
        let fix = senses.on_map(senses.odometry());
        let is_at = |start: Point| {
            fix.and_then(MapFix::tracked)
                .is_some_and(|pose| pose.position().distance(start) < THERE_M)
        };
        let is_unsettled =
            fix.is_some() && self.start_on_map(plan).is_some_and(|start| !is_at(start));
        self.unsettled = is_unsettled.then(|| self.unsettled.unwrap_or(senses.now));
        fix.is_none() || self.unsettled.is_some_and(|since| senses.now - since < SETTLING)
    }

    /// Why a leg cannot begin. The first waits for all routes, so that the memory server is not needed on the way.
    fn hold_up(&self, leg: usize, Trip { plan, grant, .. }: &Trip) -> Option<Proposal> {
        let is_missing = |leg: &Leg| !self.courses.contains_key(&leg.stretch.route);
        match leg {
            0 if plan.legs.iter().any(is_missing) => {
                Some(Proposal::WaitFor("the views of its routes"))
            }
            _ if is_missing(&plan.legs[leg]) => Some(Proposal::WaitFor("the views of its routes")),
            _ => (grant.until_m
                < plan.metres_to(leg + 1).min(plan.metres_to(leg) + 2.0 * SAME_M) - SAME_M)
                .then_some(Proposal::WaitForTurn),
        }
    }

    fn set_off(&mut self, leg: Leg, trip: &Trip) -> (Phase, Step) {
        if let Some(wait) = self.hold_up(self.leg, trip) {
            return (Phase::Ready, Some(Continue(wait)));
        }
        self.note_outset(trip.senses.now);
        let phase = match self.leave_dock(trip.senses) {
            Some((undocking, into_m)) => Phase::Undocking(undocking, into_m),
            None => self.seek(leg, 0.0, trip),
        };
        (phase, Some(Continue(Proposal::STAND)))
    }

    /// Begins a leg that the robot is `into_m` along.
    fn seek(
        &mut self,
        Leg { stretch, turn_rad, guidance }: Leg,
        into_m: f64,
        Trip { senses, settings, .. }: &Trip,
    ) -> Phase {
        let Some(course) = self.courses.get(&stretch.route).cloned() else { return Phase::Ready };
        let start_m = (stretch.from_m + into_m).min(stretch.to_m);
        self.position = Some(RoutePosition { route: stretch.route, along_m: start_m });
        self.heading_rad = self.heading_rad.zip(turn_rad).map(|(heading, turn)| heading + turn);
        let view = course.path.view_at(start_m);
        let following =
            |guide| Phase::Following(Box::new(Follower::new(course.clone(), guide, view)));
        match (settings.follower, &course.paper) {
            _ if guidance == Guidance::Map => following(Box::<MapGuide>::default()),
            _ if guidance == Guidance::Tape => following(Box::<TapeGuide>::default()),
            (FollowerKind::Paper, Some(route)) => following(Box::new(PaperGuide::new(route))),
            (FollowerKind::Odometry, _) => {
                following(Box::new(OdometryGuide::new(course.path.pose(view), senses)))
            }
            _ => Phase::Seeking(Box::new(Seeker::new(
                course,
                start_m,
                self.heading_rad,
                self.credit.take(),
                senses,
            ))),
        }
    }

    fn follow(&mut self, mut follower: Box<Follower>, leg: Leg, trip: &Trip) -> (Phase, Step) {
        let lane = self.lane(leg, &follower, trip);
        let proposal = match follower.step(trip.senses, trip.body, trip.settings, &lane) {
            Following::OnItsWay(proposal) => proposal,
            Following::AtEnd if lane.end_m < leg.stretch.to_m - SAME_M => Proposal::WaitForTurn,
            Following::AtEnd => {
                return (
                    Phase::Finished(follower, leg.stretch.to_m),
                    Some(Continue(Proposal::STAND)),
                );
            }
            Following::Lost => return (Phase::Following(follower), None),
        };
        (Phase::Following(follower), Some(Continue(proposal)))
    }

    /// The plan and the grant, in the terms of one leg's route.
    fn lane(
        &self,
        Leg { stretch, .. }: Leg,
        follower: &Follower,
        Trip { plan, grant, .. }: &Trip,
    ) -> Lane {
        let to_route_m = stretch.from_m - plan.metres_to(self.leg);
        let here_m = follower.position().along_m - to_route_m;
        let limits = plan
            .speed_limits
            .iter()
            .filter(|limit| (limit.from_m - SLOWING_M..limit.to_m).contains(&here_m));
        let is_docking = plan.purpose == Purpose::Dock
            && plan.dock_photo.is_none()
            && self.leg + 1 == plan.legs.len();
        let berths = grant.berths.iter().filter(|_| grant.detour == follower.detour());
        let berths = berths.map(|berth| (berth.at_m + to_route_m, berth.aside_m));
        let on_leg = berths
            .filter(|(at_m, _)| (stretch.from_m - SAME_M..stretch.to_m + SAME_M).contains(at_m));
        Lane {
            end_m: (grant.until_m + to_route_m).min(stretch.to_m),
            max_speed: limits
                .map(|limit| limit.speed)
                .chain(grant.max_speed)
                .chain(is_docking.then(|| dock::speed(plan.length_m() - here_m)))
                .fold(f64::INFINITY, f64::min),
            berths: on_leg
                .map(|(at_m, aside_m)| (follower.course.path.position_at(at_m), aside_m))
                .collect(),
            doorway: Doorway::near(plan, grant, here_m),
            dock_offset_m: is_docking
                .then(|| dock::OFFSETS_M[self.failed_dockings % dock::OFFSETS_M.len()]),
        }
    }

    fn note_position(&mut self, senses: &Senses) {
        if let Phase::Following(follower) | Phase::Docking(follower, _) = &self.phase {
            (self.position, self.fix) = (Some(follower.position()), follower.fix());
            if let Some(belief) = follower.belief.filter(|belief| belief.seen.is_some()) {
                self.credit = Credit::earned(&belief, senses);
            }
            self.heading_rad = follower.offset().map(|offset| senses.odometry().yaw - offset.yaw);
        }
    }
}
