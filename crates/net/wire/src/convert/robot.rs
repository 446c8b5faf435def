//! Orders, and what a robot says, in the types of `robot.proto`.

use geometry::{Point, Pose, Twist};
use model::{
    Activity, BodyKind, Build, Fix, HandOdometry, MapFix, Odometer, OffRouteStatus, Order, Outcome,
    Outline, PlanProgress, Profile, Reckoning, Recognition, Report, RoutePosition, Sighting,
    Square, Wait,
};
use proto::v1::{self, order};
use tonic::Status;

use super::{FromWire, ToWire, finite, finite_optional, parse_all};

/// More than an agent sends.
const MAX_SIGHTINGS: usize = 64;
const MAX_CAPABILITIES: usize = 100;

impl ToWire for Profile {
    type Wire = v1::Profile;

    fn to_wire(&self) -> v1::Profile {
        let Self { boot, radius_m, max_speed, endurance_s, ref capabilities, marker, body, .. } =
            *self;
        v1::Profile {
            boot,
            radius_m,
            max_speed,
            endurance_s,
            capabilities: capabilities.iter().map(ToString::to_string).collect(),
            marker: marker.to_wire(),
            body: body.to_wire().into(),
            outline: self
                .build
                .outline
                .iter()
                .flat_map(Outline::corners)
                .map(ToWire::to_wire)
                .collect(),
        }
    }
}

impl FromWire for Profile {
    fn from_wire(profile: v1::Profile) -> Result<Self, Status> {
        let body = BodyKind::from_wire(profile.body())?;
        let v1::Profile {
            boot,
            radius_m,
            max_speed,
            endurance_s,
            capabilities,
            marker,
            outline,
            ..
        } = profile;
        let corners = Some(Vec::<Point>::from_wire(outline)?).filter(|corners| !corners.is_empty());
        let outline = corners.map(Outline::try_from).transpose();
        let outline = outline.map_err(|bad| Status::invalid_argument(bad.to_string()))?;
        let rules = [
            ((0.01..=3.0).contains(&radius_m), "a robot's radius is from 0.01 to 3 m"),
            ((0.01..=10.0).contains(&max_speed), "a robot's top speed is from 0.01 to 10 m/s"),
            (
                (1.0..f64::INFINITY).contains(&endurance_s),
                "a robot's endurance is at least a second",
            ),
            (capabilities.len() <= MAX_CAPABILITIES, "a robot has at most 100 capabilities"),
        ];
        rules.into_iter().try_for_each(|(holds, rule)| {
            holds.then_some(()).ok_or_else(|| Status::invalid_argument(rule))
        })?;
        Ok(Self {
            boot,
            radius_m,
            max_speed,
            endurance_s,
            capabilities: parse_all(&capabilities, "capabilities")?,
            marker: Option::from_wire(marker)?,
            body,
            build: Build { outline, ..Build::default() },
        })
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
            Self::LookRound => order::Order::LookRound(order::Empty {}),
            Self::StartTeaching => order::Order::StartTeaching(order::Empty {}),
            Self::EndTeaching => order::Order::EndTeaching(order::Empty {}),
            Self::Map(is_mapping) => order::Order::Map(is_mapping),
            Self::SurveyLights(is_surveying) => order::Order::SurveyLights(is_surveying),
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
            order::Order::LookRound(_) => Self::LookRound,
            order::Order::StartTeaching(_) => Self::StartTeaching,
            order::Order::EndTeaching(_) => Self::EndTeaching,
            order::Order::Map(is_mapping) => Self::Map(is_mapping),
            order::Order::SurveyLights(is_surveying) => Self::SurveyLights(is_surveying),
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
            v1::RobotState::Unspecified
            | v1::RobotState::Lost
            | v1::RobotState::Offline
            | v1::RobotState::Roaming
            | v1::RobotState::Waiting
            | v1::RobotState::Charging => {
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
        let (outcome, failure, sightings) = match self.outcome() {
            None => (v1::Outcome::Unspecified, "", &[][..]),
            Some(Outcome::Done) => (v1::Outcome::Done, "", &[][..]),
            Some(Outcome::Lost(sightings)) => (v1::Outcome::Lost, "", &sightings[..]),
            Some(Outcome::Failed(reason)) => (v1::Outcome::Failed, reason.as_str(), &[][..]),
        };
        v1::Report {
            state: self.activity.to_wire().into(),
            waiting_for: self.waiting_for.as_ref().map(Wait::to_string),
            battery: self.battery,
            plan_id: self.plan_id(),
            outcome: outcome.into(),
            failure: failure.to_owned(),
            position: self.position.as_ref().map(ToWire::to_wire),
            fix: self.fix.as_ref().map(ToWire::to_wire),
            progress_m: self.progress_m(),
            charging: self.is_charging,
            aside_m: self.aside_m,
            detour: self.detour,
            by_hand_m: self.by_hand_m,
            odometer: self
                .odometer
                .map(|Odometer { driven_m, moving_s }| v1::report::Odometer { driven_m, moving_s }),
            fault: self.has_fault,
            awaits_battery: self.awaits_battery,
            saying: self.saying.clone(),
            loop_closed: self.loop_closed,
            taught_m: self.taught_m,
            taught_pose: self.taught_pose.as_ref().map(ToWire::to_wire),
            picture_fault: self.picture_fault.to_wire().into(),
            hand_odometry: self.hand_odometry.as_ref().map(ToWire::to_wire),
            recognitions: self.recognitions.to_wire(),
            on_map: self.on_map.as_ref().map(ToWire::to_wire),
            mapping: self.is_mapping,
            surveying: self.is_surveying,
            away_m: self.off_route.away_m,
            behaviour: self.behaviour.clone(),
            square: self.off_route.square.map(u32::from),
            leader_at: self.off_route.leader_at.as_ref().map(ToWire::to_wire),
            unseen_arrival_m: self.plan.as_ref().and_then(|plan| plan.unseen_arrival_m),
            reckoning: self.reckoning.as_ref().map(ToWire::to_wire),
            sightings: sightings.iter().map(ToWire::to_wire).collect(),
        }
    }
}

/// The protocol has only words for a wait, and those for the end of a grant are fixed.
fn wait(words: String) -> Wait {
    if words == Wait::ItsTurn.to_string() { Wait::ItsTurn } else { Wait::Other(words) }
}

fn odometer(
    v1::report::Odometer { driven_m, moving_s }: v1::report::Odometer,
) -> Result<Odometer, Status> {
    Ok(Odometer {
        driven_m: finite(driven_m, "driven_m")?,
        moving_s: finite(moving_s, "moving_s")?,
    })
}

impl FromWire for Report {
    fn from_wire(report: v1::Report) -> Result<Self, Status> {
        let activity = Activity::from_wire(report.state())?;
        let picture_fault = FromWire::from_wire(report.picture_fault())?;
        let outcome = match report.outcome() {
            v1::Outcome::Unspecified => None,
            v1::Outcome::Done => Some(Outcome::Done),
            v1::Outcome::Lost => Some(Outcome::Lost(
                report
                    .sightings
                    .into_iter()
                    .take(MAX_SIGHTINGS)
                    .map(Sighting::from_wire)
                    .collect::<Result<_, _>>()?,
            )),
            v1::Outcome::Failed => Some(Outcome::Failed(report.failure)),
        };
        let driven_m = finite(report.progress_m, "progress_m")?;
        let unseen_arrival_m = finite_optional(report.unseen_arrival_m, "unseen_arrival_m")?;
        Ok(Self {
            activity,
            waiting_for: report.waiting_for.map(wait),
            battery: finite_optional(report.battery, "battery")?,
            plan: report.plan_id.map(|id| PlanProgress { id, driven_m, outcome, unseen_arrival_m }),
            position: RoutePosition::optional(report.position)?,
            fix: Fix::optional(report.fix)?,

            is_charging: report.charging,
            aside_m: finite(report.aside_m, "aside_m")?,
            detour: report.detour,
            by_hand_m: finite(report.by_hand_m, "by_hand_m")?,
            saying: report.saying,
            loop_closed: report.loop_closed,
            taught_m: finite_optional(report.taught_m, "taught_m")?,
            taught_pose: Pose::optional(report.taught_pose)?,
            picture_fault,
            hand_odometry: HandOdometry::optional(report.hand_odometry)?,
            recognitions: Vec::from_wire(
                report.recognitions.into_iter().take(Recognition::MAX).collect(),
            )?,
            floor: None,
            load: None,
            lookahead_m: 0.0,
            odometer: report.odometer.map(odometer).transpose()?,
            has_fault: report.fault,
            awaits_battery: report.awaits_battery,
            on_map: MapFix::optional(report.on_map)?,
            is_mapping: report.mapping,
            is_surveying: report.surveying,
            behaviour: report.behaviour,
            off_route: OffRouteStatus {
                away_m: finite_optional(report.away_m, "away_m")?,
                square: report.square.map(Square::from_wire).transpose()?,
                leader_at: Point::optional(report.leader_at)?,
            },
            reckoning: Reckoning::optional(report.reckoning)?,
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
