//! A robot with no body and no camera, which does what its assignment allows.

use geometry::Point;
use model::{
    Activity, Assignment, Grant, Name, Outcome, Plan, PlanProgress, Profile, Purpose, Report,
    RoutePosition, Sighting, Wait,
};

use crate::fake_building::Passenger;
use crate::sketch::FLOOR_SHIFT;
use crate::{Sketch, Violation};

const SPEED: f64 = 0.5;
/// The seconds that it stands at the start of a leg to find its route, and that other plans take.
const SETTING_OFF_S: f64 = 4.0;
const PERFORMING_S: f64 = 3.0;
const DOCKING_S: f64 = 8.0;
/// Standing drains the battery by this share of what driving does.
const STANDING_DRAIN: f64 = 0.23;
/// Its grant is looked at in steps of this length.
const SAMPLE_M: f64 = 0.25;
/// Its range sensors stop it this far from something shut.
const KEEPING_OFF_M: f64 = 0.3;

/// A robot's half of the protocol.
#[derive(Debug, Clone)]
pub struct FakeRobot {
    /// What it says on connecting.
    pub profile: Profile,
    /// The charge that is left.
    pub battery: f64,
    /// How long a full battery really drives for.
    pub endurance_s: f64,
    /// How long a battery takes to fill.
    pub charging_s: f64,
    /// Whether an obstacle holds it up.
    pub is_obstructed: bool,
    /// While it cannot see its goals: how uncertain it says that it is when it arrives.
    pub unseen_arrival_m: Option<f64>,
    /// While an operator has it: how far it says that it has been driven.
    pub by_hand_m: Option<f64>,
    /// Whether its emergency stop is latched, which outlasts a restart.
    pub(crate) is_stopped: bool,
    /// Where it really is.
    pub(crate) at: Point,
    /// The same, on the route that it last followed.
    pub(crate) truth: Option<RoutePosition>,
    /// How many floors higher it is than that route, which looks the same.
    floors_off: f64,
    /// The shut spot that stands in its way.
    blocked_by: Option<Point>,
    knows_position: bool,
    is_charging: bool,
    plan: Option<Plan>,
    grant: Grant,
    outcome: Option<Outcome>,
    leg: usize,
    is_on_leg: bool,
    busy_s: f64,
}

impl FakeRobot {
    /// An ordinary robot with a full battery, at a place.
    pub fn new(sketch: &Sketch, place: &Name) -> Result<Self, Violation> {
        let endurance_s = 1e7;
        Ok(Self {
            profile: Profile {
                marker: None,
                boot: 0,
                radius_m: 0.2,
                max_speed: SPEED,
                endurance_s,
                capabilities: [].into(),
                body: model::BodyKind::Ground,
                build: model::Build::default(),
            },
            battery: 1.0,
            endurance_s,
            charging_s: 600.0,
            is_obstructed: false,
            unseen_arrival_m: None,
            by_hand_m: None,
            is_stopped: false,
            at: sketch.position(place)?,
            truth: sketch
                .routes
                .values()
                .find(|route| route.from == *place)
                .map(|route| route.at(0.0)),
            floors_off: 0.0,
            blocked_by: None,
            knows_position: false,
            is_charging: false,
            plan: None,
            grant: Grant::default(),
            outcome: None,
            leg: 0,
            is_on_leg: false,
            busy_s: 0.0,
        })
    }

    /// Where it really is.
    pub fn position(&self) -> Point {
        self.at
    }

    /// Forgets all that an agent would in a crash.
    pub(crate) fn restart(&mut self) {
        self.profile.boot += 1;
        (self.plan, self.outcome, self.knows_position, self.is_on_leg) = (None, None, false, false);
    }

    /// Takes what the coordinator says.
    pub fn handle_assignment(&mut self, Assignment { plan, grant }: Assignment) {
        self.grant = grant;
        let Some(plan) = plan.filter(|new| self.plan.as_ref().is_none_or(|old| old.id != new.id))
        else {
            return;
        };
        if self.plan.as_ref().is_none_or(|old| old.placement != plan.placement)
            || plan.purpose == Purpose::Locate
        {
            (self.knows_position, self.outcome) = (false, None);
        }
        self.outcome.take_if(|outcome| !matches!(outcome, Outcome::Lost(_)));
        match plan.purpose.is_a_trip() {
            true => {
                let leg = self
                    .truth
                    .filter(|_| self.knows_position)
                    .and_then(|at| plan.inherited_leg(at));
                (self.leg, self.is_on_leg) = (leg.unwrap_or(0), leg.is_some());
            }
            false => self.busy_s = if plan.purpose == Purpose::Halt { 0.0 } else { PERFORMING_S },
        }
        self.plan = Some(plan);
    }

    /// Lets some seconds pass.
    pub fn step(&mut self, sketch: &Sketch, seconds: f64) {
        let before = self.at;
        (self.busy_s, self.blocked_by) = (self.busy_s - seconds, None);
        if let Some(plan) = self.plan.take() {
            if self.outcome.is_none() && self.busy_s <= 0.0 && !self.is_stopped {
                self.outcome = self.pursue(&plan, sketch, seconds);
            }
            self.plan = Some(plan);
        }
        self.is_charging &= self.at == before;
        let drain = if self.at == before { STANDING_DRAIN } else { 1.0 } / self.endurance_s;
        self.battery = (self.battery
            + seconds * if self.is_charging { self.charging_s.recip() } else { -drain })
        .clamp(0.0, 1.0);
    }

    fn pursue(&mut self, plan: &Plan, sketch: &Sketch, seconds: f64) -> Option<Outcome> {
        if plan.purpose == Purpose::Locate {
            let seen = self.truth.into_iter().flat_map(|at| sketch.look_alikes(at));
            let sighting = |position| Sighting { position, strength: 1.0, ends: [Point::ZERO; 2] };
            return Some(Outcome::Lost(seen.map(sighting).collect()));
        }
        let Some(stretch) =
            plan.legs.get(self.leg).map(|leg| leg.stretch).filter(|_| plan.purpose.is_a_trip())
        else {
            return Some(Outcome::Done);
        };
        let granted_m =
            (stretch.from_m + self.grant.until_m - plan.metres_to(self.leg)).min(stretch.to_m);
        let along_m = self.truth.map_or(0.0, |at| at.along_m);
        match self.is_on_leg {
            false if granted_m <= stretch.from_m + 1e-3 => {}
            false => {
                // It finds the route where it really stands, which may be a little way along.
                let floors = [self.at, sketch.point(stretch.start())].map(Sketch::floor_at);
                self.floors_off = floors[0] as f64 - floors[1] as f64;
                let distance_m = |at: &RoutePosition| self.point(sketch, *at).distance(self.at);
                let spots = (-8..=8).map(|step| RoutePosition {
                    along_m: (stretch.from_m + 0.05 * f64::from(step)).max(0.0),
                    ..stretch.start()
                });
                self.truth = spots.min_by(|a, b| distance_m(a).total_cmp(&distance_m(b)));
                (self.is_on_leg, self.knows_position, self.busy_s) = (true, true, SETTING_OFF_S);
            }
            true if along_m < stretch.to_m - 1e-6 => {
                let here_m = plan.metres_to(self.leg) + along_m - stretch.from_m;
                let limits = plan
                    .speed_limits
                    .iter()
                    .filter(|limit| (limit.from_m..limit.to_m).contains(&here_m));
                let speed = limits.map(|limit| limit.speed).fold(
                    if self.is_obstructed || self.battery == 0.0 { 0.0 } else { SPEED },
                    f64::min,
                );
                let position = RoutePosition {
                    along_m: (along_m + speed * seconds).min(granted_m).max(along_m),
                    ..stretch.start()
                };
                let next = self.point(sketch, position);
                let is_nearing =
                    |shut: &&Point| shut.distance(next) < shut.distance(self.at).min(KEEPING_OFF_M);
                self.blocked_by = sketch.shut.iter().find(is_nearing).copied();
                if self.blocked_by.is_none() {
                    (self.truth, self.at) = (Some(position), next);
                }
            }
            true if self.leg + 1 < plan.legs.len() => {
                (self.leg, self.is_on_leg) = (self.leg + 1, false)
            }
            true if plan.purpose == Purpose::Dock && !self.is_charging => {
                (self.is_charging, self.busy_s) = (true, DOCKING_S)
            }
            true => return Some(Outcome::Done),
        }
        None
    }

    /// What it has to say.
    pub fn report(&self) -> Report {
        let trip = self.trip();
        let is_held =
            trip.is_some() && self.grant.until_m <= self.progress_m() + 1e-3 && self.busy_s <= 0.0;
        Report {
            activity: match self
                .plan
                .as_ref()
                .filter(|_| self.outcome.is_none())
                .map(|plan| &plan.purpose)
            {
                _ if self.is_stopped => Activity::Stopped,
                _ if self.by_hand_m.is_some() => Activity::Manual,
                None | Some(Purpose::Halt) => Activity::Idle,
                Some(Purpose::Locate) => Activity::Searching,
                Some(_) => Activity::Following,
            },
            waiting_for: is_held.then_some(Wait::ItsTurn),
            battery: Some(self.battery),
            is_charging: self.is_charging,
            plan: self.plan.as_ref().map(|plan| PlanProgress {
                id: plan.id,
                driven_m: self.progress_m(),
                outcome: self.outcome.clone(),
                unseen_arrival_m: self
                    .unseen_arrival_m
                    .filter(|_| self.outcome == Some(Outcome::Done)),
            }),
            position: self.truth.filter(|_| self.knows_position),
            detour: ((self.is_obstructed || self.blocked_by.is_some()) && trip.is_some())
                .then_some(0),
            by_hand_m: self.by_hand_m.unwrap_or(0.0),
            ..Report::default()
        }
    }

    /// Where it is, and points all along what it believes itself granted.
    pub(crate) fn claim(&self, sketch: &Sketch) -> Vec<Point> {
        let mut points = vec![self.at];
        let Some(plan) = self.trip() else { return points };
        let legs = plan.legs.iter().enumerate().skip(self.leg);
        for (index, leg) in
            legs.take_while(|(index, _)| plan.metres_to(*index) < self.grant.until_m)
        {
            let offset_m = plan.metres_to(index) - leg.stretch.from_m;
            let (from_m, to_m) = (
                (self.progress_m() - offset_m).max(leg.stretch.from_m),
                (self.grant.until_m - offset_m).min(leg.stretch.to_m),
            );
            let samples = (0..)
                .map(|step| to_m - SAMPLE_M * f64::from(step))
                .take_while(|along_m| *along_m > from_m);
            points.extend(
                samples
                    .map(|along_m| sketch.point(RoutePosition { along_m, ..leg.stretch.start() })),
            );
        }
        points
    }

    /// Where a spot of its route is, on the floor that it is really on.
    fn point(&self, sketch: &Sketch, at: RoutePosition) -> Point {
        sketch.point(at) + FLOOR_SHIFT * self.floors_off
    }

    fn trip(&self) -> Option<&Plan> {
        self.plan.as_ref().filter(|plan| plan.purpose.is_a_trip() && self.outcome.is_none())
    }

    fn progress_m(&self) -> f64 {
        let Some(plan) = self.plan.as_ref().filter(|plan| plan.purpose.is_a_trip()) else {
            return 0.0;
        };
        let into_m = plan
            .legs
            .get(self.leg)
            .zip(self.truth)
            .filter(|_| self.is_on_leg)
            .map(|(leg, at)| at.along_m - leg.stretch.from_m);
        plan.metres_to(self.leg) + into_m.unwrap_or(0.0).max(0.0)
    }
}

impl Passenger for FakeRobot {
    fn points(&self) -> Vec<Point> {
        vec![self.at]
    }

    fn carry(&mut self, floors: f64) {
        self.at += FLOOR_SHIFT * floors;
        self.floors_off += floors;
    }

    fn blocked_by(&self) -> Option<Point> {
        self.blocked_by
    }

    fn is_on_its_floor(&self) -> bool {
        self.floors_off == 0.0
    }
}
