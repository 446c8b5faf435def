//! How long a robot would take over some steps, if it had the site to itself.

use model::{MissionRequest, Name, PlaceKind, Step};
use traffic::{Node, RobotKey, Time, Traffic, Vehicle};

use super::Dispatcher;
use crate::{Mission, Refusal, Robot};

/// What is allowed for someone to confirm, and for a step that the robot does on the spot.
const CONFIRMING: Time = 60_000;
const PERFORMING: Time = 5000;
const EXPLORING: Time = 600_000;
const SEARCHING: Time = 120_000;

/// [`Traffic::time_alone`], or [`Traffic::time_if_open`].
pub(super) type Timing = fn(&Traffic, Vehicle, Node, Node) -> Option<Time>;

impl Dispatcher {
    /// The time that some steps take and where they end, or else the index of one that cannot be done.
    /// A patrol counts as one lap, since a robot can charge between laps.
    pub(super) fn estimate(
        &self,
        vehicle: Vehicle,
        mut at: Node,
        steps: &[Step],
        timing: Timing,
    ) -> Result<(Time, Node), usize> {
        let way_to = |at: Node, place: &Name| {
            let goal = self.network.place(place)?;
            Some((timing(&self.traffic, vehicle, at, goal)?, goal))
        };
        let mut total = 0;
        for (index, step) in steps.iter().enumerate() {
            let outcome = match step {
                Step::Go(place) => way_to(at, place),
                Step::Wait(seconds) | Step::Follow { seconds: Some(seconds), .. } => {
                    Some(((1000.0 * seconds) as Time, at))
                }
                Step::Confirm { .. } => Some((CONFIRMING, at)),
                Step::Say(_) | Step::Picture => Some((PERFORMING, at)),
                Step::Explore | Step::Task(_) | Step::Follow { seconds: None, .. } => {
                    Some((EXPLORING, at))
                }
                Step::Photo { .. } => Some((SEARCHING, at)),
                Step::Charge(_) => self.nearest_of_kind(vehicle, at, PlaceKind::Charger, timing),
                Step::Park => self.nearest_of_kind(vehicle, at, PlaceKind::Parking, timing),
                Step::Patrol { route, .. } => self.state.site.route(route).and_then(|route| {
                    let (time, start) =
                        way_to(at, &route.from).filter(|_| route.admits(vehicle))?;
                    Some((
                        time + (1000.0 * route.shape.seconds() * vehicle.slowness) as Time,
                        start,
                    ))
                }),
            };
            let (time, end) = outcome.ok_or(index)?;
            (total, at) = (total + time, end);
        }
        Ok((total, at))
    }

    pub(super) fn nearest_of_kind(
        &self,
        vehicle: Vehicle,
        from: Node,
        kind: PlaceKind,
        timing: Timing,
    ) -> Option<(Time, Node)> {
        let nodes = self.network.places_of_kind(kind);
        nodes.filter_map(|node| Some((timing(&self.traffic, vehicle, from, node)?, node))).min()
    }

    /// With every route open. No time at all if the robot has no mission.
    pub(super) fn time_for_rest_of_mission(&self, key: RobotKey, from: Node) -> Option<Time> {
        let steps = self
            .mission_of(key)
            .map_or(&[][..], |mission| &mission.request.steps[mission.steps_done..]);
        self.estimate(self.stored(key).vehicle(), from, steps, Traffic::time_if_open)
            .ok()
            .map(|(time, _)| time)
    }

    /// Refuses a request that no robot could carry out, however long it waited.
    pub(super) fn check_doable(&self, request: &MissionRequest) -> Result<(), Refusal> {
        self.check_names(request)?;
        let who = request.pinned.as_ref().map(|name| format!("\"{name}\""));
        let able: Vec<(&Name, &Robot)> =
            self.state.robots.iter().filter(|(name, robot)| robot.suits(name, request)).collect();
        if able.is_empty() && !self.state.robots.is_empty() {
            self.check_body(request)?;
            let needs = Vec::from_iter(request.all_needs()).join(", ");
            return Err(Refusal::Incapable {
                robots: who.unwrap_or("every robot".to_owned()),
                needs,
            });
        }
        // Nobody knows where such a step will end.
        if request.needs_no_route() {
            return Ok(());
        }
        let mut stuck = 0;
        let nobody = able.is_empty().then_some((Vehicle::POINT, None));
        for (vehicle, start) in
            able.iter().map(|(name, robot)| (robot.vehicle(), self.next_start(name))).chain(nobody)
        {
            let starts =
                start.map_or_else(|| self.before_first_goal(&request.steps), |start| vec![start]);
            for start in starts {
                match self.estimate(vehicle, start, &request.steps, Traffic::time_if_open) {
                    Ok(_) => return Ok(()),
                    Err(step) => stuck = stuck.max(step),
                }
            }
        }
        Err(Refusal::InStep(stuck, Box::new(unreachable(&request.steps, stuck, who))))
    }

    fn check_body(&self, request: &MissionRequest) -> Result<(), Refusal> {
        let body = request.body();
        let robots = match &request.pinned {
            Some(name) => match self.robot(name)?.profile.body {
                own if own == body => return Ok(()),
                own => format!("\"{name}\" is {own}"),
            },
            None if self.state.robots.values().any(|robot| robot.profile.body == body) => {
                return Ok(());
            }
            None => "the fleet has none".to_owned(),
        };
        Err(Refusal::WrongBody { body, robots })
    }

    /// Checks a request against the site's places, routes and robots.
    pub(super) fn check_names(&self, request: &MissionRequest) -> Result<(), Refusal> {
        request.check()?;
        request.pinned.as_ref().map(|name| self.key(name)).transpose()?;
        let check = |step: &Step| match step {
            Step::Go(place) => self.check_place(place),
            Step::Patrol { route: name, .. } => self.route(name).and_then(|route| {
                (route.from == route.to).then_some(()).ok_or(Refusal::NotALoop(name.clone()))
            }),
            Step::Photo { name, .. } => self.photo(name).map(|_| ()),
            Step::Follow { robot, .. } if request.pinned.as_ref() == Some(robot) => {
                Err(Refusal::Invalid(format!("\"{robot}\" cannot follow itself")))
            }
            Step::Follow { robot, .. } => self
                .robot(robot)?
                .profile
                .marker
                .map(|_| ())
                .ok_or(Refusal::NoMarker(robot.clone())),
            _ => Ok(()),
        };
        request.steps.iter().enumerate().try_for_each(|(index, step)| {
            check(step).map_err(|refusal| Refusal::InStep(index, Box::new(refusal)))
        })
    }

    /// Where a robot will be when the work that it has, and all that is pinned to it, is done.
    fn next_start(&self, name: &Name) -> Option<Node> {
        let key = self.key(name).ok()?;
        let robot = self.stored(key);
        let here =
            self.network.node(robot.spot()?).filter(|_| !robot.is_on_a_trip()).or(self.node(key))?;
        let is_its = |mission: &&Mission| {
            mission.robot.as_ref().or(mission.request.pinned.as_ref()) == Some(name)
        };
        let last = self.state.open_missions().filter(is_its).last();
        let goal = last.and_then(|mission| {
            mission.request.steps.iter().rev().find_map(|step| self.goal_of(step))
        });
        goal.or(Some(here))
    }

    /// A robot whose whereabouts are not known may be just short of the first goal.
    fn before_first_goal(&self, steps: &[Step]) -> Vec<Node> {
        let roadmap = self.traffic.roadmap();
        match steps.iter().find_map(|step| self.goal_of(step)) {
            Some(goal) => {
                roadmap.entering(goal).iter().map(|edge| roadmap.edges()[*edge].from).collect()
            }
            None => self
                .state
                .site
                .places
                .keys()
                .filter_map(|place| self.network.place(place))
                .collect(),
        }
    }

    fn goal_of(&self, step: &Step) -> Option<Node> {
        match step {
            Step::Go(place) => self.network.place(place),
            Step::Patrol { route, .. } => self.network.place(&self.state.site.route(route)?.to),
            _ => None,
        }
    }
}

fn unreachable(steps: &[Step], stuck: usize, who: Option<String>) -> Refusal {
    let goal = |step: &Step| match step {
        Step::Go(place) => Some(format!("\"{place}\"")),
        Step::Patrol { route, .. } => Some(format!("the loop \"{route}\"")),
        Step::Charge(_) => Some("a charger".to_owned()),
        Step::Park => Some("a parking place".to_owned()),
        _ => None,
    };
    let robot = || format!("where {} is", who.as_deref().unwrap_or("any robot"));
    Refusal::Unreachable {
        goal: goal(&steps[stuck]).unwrap_or("a place".to_owned()),
        from: steps[..stuck].iter().rev().find_map(goal).unwrap_or_else(robot),
    }
}
