//! How long a robot would take over some steps, if it had the site to itself.

use model::{Name, PlaceKind, Step};
use traffic::{EdgeId, Node, Time, Traffic, Vehicle};

use crate::Robot;
use crate::fleet::{Fleet, RobotView};
use crate::step::{self, Destination};

#[derive(Clone, Copy)]
pub(crate) struct Estimator<'a> {
    fleet: &'a Fleet,
    /// Without one, a robot that fits everywhere but on lanes.
    robot: Option<&'a Robot>,
    vehicle: Vehicle,
    timing: fn(&Traffic, Vehicle, Node, Node) -> Option<Time>,
}

impl<'a> Estimator<'a> {
    /// By the routes that are open now.
    pub(crate) fn on_open_routes(robot: RobotView<'a>) -> Self {
        Self { timing: Traffic::time_alone, ..Self::on_all_routes(robot.fleet, Some(robot.stored)) }
    }

    /// As if no route were closed.
    pub(crate) fn on_all_routes(fleet: &'a Fleet, robot: Option<&'a Robot>) -> Self {
        let vehicle = robot.map_or(Vehicle::POINT, Robot::vehicle);
        Self { fleet, robot, vehicle, timing: Traffic::time_if_open }
    }

    /// The time that some steps take and where they end, or else the index of one that cannot be done.
    /// A patrol counts as one lap, since a robot can charge between laps.
    pub(crate) fn steps(&self, mut at: Node, steps: &[Step]) -> Result<(Time, Node), usize> {
        let (mut total, mut own, mut load) = (0, *self, self.robot.and_then(|it| it.load.clone()));
        for (index, step) in steps.iter().enumerate() {
            let terms = step::terms(step);
            let (driving, end) = own.drive(at, terms.destination).ok_or(index)?;
            (total, at) = (total + driving + terms.duration, end);
            if let (Step::Action(action), Some(robot)) = (step, self.robot) {
                load = action.load_after(load);
                own.vehicle = robot.vehicle_with(load.as_ref());
            }
        }
        Ok((total, at))
    }

    /// The closed edges on the way of the first of some steps for which there is no other.
    pub(crate) fn closed_edges(&self, mut at: Node, steps: &[Step]) -> Vec<EdgeId> {
        let traffic = &self.fleet.traffic;
        for step in steps {
            let Some((_, end)) = self.drive(at, step::terms(step).destination) else { break };
            if traffic.time_alone(self.vehicle, at, end).is_none() {
                return traffic.closed_on_way(self.vehicle, at, end);
            }
            at = end;
        }
        Vec::new()
    }

    /// The time to the nearest place of a kind, and its node.
    pub(crate) fn nearest(&self, from: Node, kind: PlaceKind) -> Option<(Time, Node)> {
        self.fleet.network.places_of_kind(kind).filter_map(|node| self.way(from, node)).min()
    }

    fn drive(&self, from: Node, destination: Destination) -> Option<(Time, Node)> {
        let way_to = |place: &Name| self.way(from, self.fleet.network.goal(place, self.vehicle)?);
        match destination {
            Destination::Nowhere => Some((0, from)),
            Destination::Place(place) => way_to(place),
            Destination::Nearest(kind) => self.nearest(from, kind),
            Destination::Loop(route) => {
                let route = self.fleet.state().site.route(route)?;
                let (time, start) = way_to(&route.from).filter(|_| route.admits(self.vehicle))?;
                let lap = 1000.0 * route.shape.seconds() * self.vehicle.slowness;
                Some((time + lap as Time, start))
            }
        }
    }

    fn way(&self, from: Node, to: Node) -> Option<(Time, Node)> {
        Some(((self.timing)(&self.fleet.traffic, self.vehicle, from, to)?, to))
    }
}

/// With every route open. No time at all if the robot has no mission.
pub(crate) fn time_for_rest_of_mission(robot: RobotView, from: Node) -> Option<Time> {
    let steps = robot.mission().map_or(&[][..], |mission| mission.steps_left());
    let estimator = Estimator::on_all_routes(robot.fleet, Some(robot.stored));
    estimator.steps(from, steps).ok().map(|(time, _)| time)
}
