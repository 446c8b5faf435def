//! The types of `robot.proto`.

use geometry::{Pose, Twist};
use model::{
    Activity, AlertKind, Fix, Order, Outcome, Plan, Purpose, Report, RoutePosition, Sighting,
};
use proto::v1::{self, order, plan};
use tonic::Status;

use super::{FromWire, ToWire, finite, parse};

/// More than an agent sends.
const MAX_SIGHTINGS: usize = 64;

impl ToWire for Plan {
    type Wire = v1::Plan;

    fn to_wire(&self) -> v1::Plan {
        let route_ids = self.routes.iter().map(ToString::to_string).collect();
        let purpose = match self.purpose {
            Purpose::Travel => None,
            Purpose::Patrol { laps, seconds } => {
                Some(plan::Purpose::Patrol(plan::Patrol { laps, seconds }))
            }
            Purpose::Locate => Some(plan::Purpose::Locate(plan::Locate {})),
        };
        v1::Plan { id: self.id, route_ids, start_m: self.start_m, purpose }
    }
}

impl FromWire for Plan {
    fn from_wire(plan: v1::Plan) -> Result<Self, Status> {
        let routes =
            plan.route_ids.iter().map(|id| parse(id, "route_ids")).collect::<Result<_, _>>()?;
        let purpose = match plan.purpose {
            None => Purpose::Travel,
            Some(plan::Purpose::Patrol(plan::Patrol { laps, seconds })) => {
                Purpose::Patrol { laps, seconds }
            }
            Some(plan::Purpose::Locate(_)) => Purpose::Locate,
        };
        Ok(Self { id: plan.id, routes, start_m: finite(plan.start_m, "start_m")?, purpose })
    }
}

impl ToWire for Order {
    type Wire = v1::Order;

    fn to_wire(&self) -> v1::Order {
        let order = match *self {
            Self::Stop => order::Order::Stop(order::Empty {}),
            Self::Release => order::Order::Release(order::Empty {}),
            Self::Drive(twist) => order::Order::Drive(twist.to_wire()),
            Self::Step { forward_m, turn_rad } => {
                order::Order::Step(order::Move { forward_m, turn_rad })
            }
            Self::Hold { direction_rad } => order::Order::HoldDirectionRad(direction_rad),
            Self::Calibrate => order::Order::Calibrate(order::Empty {}),
            Self::StartTeaching => order::Order::StartTeaching(order::Empty {}),
            Self::EndTeaching => order::Order::EndTeaching(order::Empty {}),
        };
        v1::Order { order: Some(order) }
    }
}

impl FromWire for Order {
    fn from_wire(order: v1::Order) -> Result<Self, Status> {
        Ok(match order.order.ok_or_else(|| Status::invalid_argument("the order is empty"))? {
            order::Order::Stop(_) => Self::Stop,
            order::Order::Release(_) => Self::Release,
            order::Order::Drive(twist) => Self::Drive(Twist::from_wire(twist)?),
            order::Order::Step(step) => Self::Step {
                forward_m: finite(step.forward_m, "forward_m")?,
                turn_rad: finite(step.turn_rad, "turn_rad")?,
            },
            order::Order::HoldDirectionRad(direction) => {
                Self::Hold { direction_rad: finite(direction, "the direction")? }
            }
            order::Order::Calibrate(_) => Self::Calibrate,
            order::Order::StartTeaching(_) => Self::StartTeaching,
            order::Order::EndTeaching(_) => Self::EndTeaching,
        })
    }
}

impl ToWire for Activity {
    type Wire = v1::RobotState;

    fn to_wire(&self) -> v1::RobotState {
        match self {
            Self::Idle => v1::RobotState::Idle,
            Self::Manual => v1::RobotState::Manual,
            Self::Teaching => v1::RobotState::Teaching,
            Self::Following => v1::RobotState::Following,
            Self::Searching => v1::RobotState::Searching,
            Self::Stopped => v1::RobotState::Stopped,
        }
    }
}

impl FromWire for Activity {
    fn from_wire(state: v1::RobotState) -> Result<Self, Status> {
        Ok(match state {
            v1::RobotState::Idle => Self::Idle,
            v1::RobotState::Manual => Self::Manual,
            v1::RobotState::Teaching => Self::Teaching,
            v1::RobotState::Following => Self::Following,
            v1::RobotState::Searching => Self::Searching,
            v1::RobotState::Stopped => Self::Stopped,
            v1::RobotState::Unspecified | v1::RobotState::Lost | v1::RobotState::Offline => {
                return Err(Status::invalid_argument(
                    "the report does not say what the robot is doing",
                ));
            }
        })
    }
}

impl ToWire for Report {
    type Wire = v1::Report;

    fn to_wire(&self) -> v1::Report {
        let (outcome, failure, sightings) = match &self.outcome {
            None => (v1::Outcome::Unspecified, "", &[][..]),
            Some(Outcome::Arrived) => (v1::Outcome::Arrived, "", &[][..]),
            Some(Outcome::Lost(sightings)) => (v1::Outcome::Lost, "", &sightings[..]),
            Some(Outcome::Failed(reason)) => (v1::Outcome::Failed, reason.as_str(), &[][..]),
        };
        v1::Report {
            state: self.activity.to_wire().into(),
            waiting_for: self.waiting_for.clone(),
            battery: self.battery,
            plan_id: self.plan,
            outcome: outcome.into(),
            failure: failure.to_owned(),
            position: self.position.as_ref().map(ToWire::to_wire),
            fix: self.fix.as_ref().map(ToWire::to_wire),
            laps: self.laps,
            loop_closed: self.loop_closed,
            sightings: sightings.iter().map(ToWire::to_wire).collect(),
        }
    }
}

impl FromWire for Report {
    fn from_wire(report: v1::Report) -> Result<Self, Status> {
        Ok(Self {
            activity: Activity::from_wire(report.state())?,
            outcome: match report.outcome() {
                v1::Outcome::Unspecified => None,
                v1::Outcome::Arrived => Some(Outcome::Arrived),
                v1::Outcome::Lost => Some(Outcome::Lost(
                    report
                        .sightings
                        .into_iter()
                        .take(MAX_SIGHTINGS)
                        .map(Sighting::from_wire)
                        .collect::<Result<_, _>>()?,
                )),
                v1::Outcome::Failed => Some(Outcome::Failed(report.failure)),
            },
            waiting_for: report.waiting_for,
            battery: report.battery.map(|charge| finite(charge, "battery")).transpose()?,
            plan: report.plan_id,
            position: RoutePosition::optional(report.position)?,
            fix: Fix::optional(report.fix)?,
            laps: report.laps,
            loop_closed: report.loop_closed,
        })
    }
}

impl ToWire for Sighting {
    type Wire = v1::Sighting;

    fn to_wire(&self) -> v1::Sighting {
        let [start, goal] = self.ends.map(|end| Some(Pose::new(end.x, end.y, 0.0).to_wire()));
        v1::Sighting {
            position: Some(self.position.to_wire()),
            strength: self.strength,
            start,
            goal,
        }
    }
}

impl FromWire for Sighting {
    fn from_wire(sighting: v1::Sighting) -> Result<Self, Status> {
        Ok(Self {
            position: RoutePosition::required(sighting.position, "position")?,
            strength: finite(sighting.strength, "strength")?,
            ends: [
                Pose::required(sighting.start, "start")?,
                Pose::required(sighting.goal, "goal")?,
            ]
            .map(Pose::position),
        })
    }
}

impl ToWire for AlertKind {
    type Wire = v1::AlertKind;

    fn to_wire(&self) -> v1::AlertKind {
        match self {
            Self::Blocked => v1::AlertKind::Blocked,
            Self::Changed => v1::AlertKind::Changed,
            Self::Lost => v1::AlertKind::Lost,
        }
    }
}

impl FromWire for AlertKind {
    fn from_wire(kind: v1::AlertKind) -> Result<Self, Status> {
        match kind {
            v1::AlertKind::Blocked => Ok(Self::Blocked),
            v1::AlertKind::Changed => Ok(Self::Changed),
            v1::AlertKind::Lost => Ok(Self::Lost),
            v1::AlertKind::Unspecified => Err(Status::invalid_argument("kind is missing")),
        }
    }
}
