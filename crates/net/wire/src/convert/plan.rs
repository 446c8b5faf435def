//! What a coordinator tells a robot, in the types of `robot.proto`.

use model::{
    Action, Assignment, Berth, Grant, Guidance, Leg, OffRouteTask, Plan, Purpose, SpeedLimit,
    Stretch, Task,
};
use proto::v1::{self, grant, plan};
use tonic::Status;

use super::{FromWire, ToWire, finite, finite_optional, parse};

impl ToWire for Assignment {
    type Wire = v1::Assignment;

    fn to_wire(&self) -> v1::Assignment {
        let Grant { until_m, detour, ref berths, zone_m, max_speed } = self.grant;
        let berths =
            berths.iter().map(|&Berth { at_m, aside_m }| grant::Berth { at_m, aside_m }).collect();
        v1::Assignment {
            plan: self.plan.as_ref().map(ToWire::to_wire),
            grant: Some(v1::Grant { until_m, detour, berths, zone_m, max_speed }),
            traceparent: None,
        }
    }
}

impl FromWire for Assignment {
    fn from_wire(assignment: v1::Assignment) -> Result<Self, Status> {
        let v1::Grant { until_m, detour, berths, zone_m, max_speed } =
            assignment.grant.unwrap_or_default();
        let berth = |berth: grant::Berth| {
            Ok(Berth {
                at_m: finite(berth.at_m, "at_m")?,
                aside_m: finite(berth.aside_m, "aside_m")?,
            })
        };
        let berths = berths.into_iter().map(berth).collect::<Result<_, Status>>()?;
        Ok(Self {
            plan: Plan::optional(assignment.plan)?,
            grant: Grant {
                until_m: finite(until_m, "until_m")?,
                detour,
                berths,
                zone_m: finite(zone_m, "zone_m")?,
                max_speed: finite_optional(max_speed, "max_speed")?,
            },
        })
    }
}

impl ToWire for Guidance {
    type Wire = v1::Guidance;

    fn to_wire(&self) -> v1::Guidance {
        match self {
            Self::Views => v1::Guidance::Views,
            Self::Map => v1::Guidance::Map,
            Self::Tape => v1::Guidance::Tape,
        }
    }
}

impl FromWire for Guidance {
    fn from_wire(guidance: v1::Guidance) -> Result<Self, Status> {
        Ok(match guidance {
            v1::Guidance::Unspecified | v1::Guidance::Views => Self::Views,
            v1::Guidance::Map => Self::Map,
            v1::Guidance::Tape => Self::Tape,
        })
    }
}

impl ToWire for Plan {
    type Wire = v1::Plan;

    fn to_wire(&self) -> v1::Plan {
        let (purpose, text) = match &self.purpose {
            Purpose::Travel => (v1::Purpose::Travel, ""),
            Purpose::Patrol => (v1::Purpose::Patrol, ""),
            Purpose::Dock => (v1::Purpose::Dock, ""),
            Purpose::Halt => (v1::Purpose::Halt, ""),
            Purpose::Locate => (v1::Purpose::Locate, ""),
            Purpose::Say(text) => (v1::Purpose::Say, text.as_str()),
            Purpose::Picture => (v1::Purpose::Picture, ""),
            Purpose::Explore => (v1::Purpose::Explore, ""),
            Purpose::Join(_) => (v1::Purpose::Join, ""),
            Purpose::OffRoute(OffRouteTask::Photo(_)) => (v1::Purpose::Photo, ""),
            Purpose::OffRoute(OffRouteTask::Tape) => (v1::Purpose::FindTape, ""),
            Purpose::OffRoute(OffRouteTask::Follow { .. }) => (v1::Purpose::Follow, ""),
            Purpose::OffRoute(OffRouteTask::Return) => (v1::Purpose::Return, ""),
            Purpose::Task(_) => (v1::Purpose::Task, ""),
            Purpose::Action(_) => (v1::Purpose::Action, ""),
        };
        let (marker, distance_m) = match self.purpose.off_route_task() {
            Some(OffRouteTask::Follow { marker, distance_m }) => (Some(marker), distance_m),
            _ => (None, 0.0),
        };
        let leg = |&Leg { stretch: Stretch { route, from_m, to_m }, turn_rad, guidance }: &Leg| {
            plan::Leg {
                route_id: route.to_string(),
                from_m,
                to_m,
                turn_rad,
                guidance: guidance.to_wire().into(),
            }
        };
        let limit = |&SpeedLimit { from_m, to_m, speed }: &SpeedLimit| plan::SpeedLimit {
            from_m,
            to_m,
            speed,
        };
        v1::Plan {
            id: self.id,
            placement: self.placement,
            purpose: purpose.into(),
            legs: self.legs.iter().map(leg).collect(),
            inherited_m: self.inherited_m,
            speed_limits: self.speed_limits.iter().map(limit).collect(),
            doors_m: self.doors_m.clone(),
            text: text.to_owned(),
            photo_id: self.photo(),
            marker: marker.to_wire(),
            distance_m,
            task: if let Purpose::Task(task) = &self.purpose { Some(task.to_wire()) } else { None },
            action: if let Purpose::Action(it) = &self.purpose { Some(it.to_wire()) } else { None },
            spots: if let Purpose::Join(spots) = &self.purpose {
                spots.to_wire()
            } else {
                Vec::new()
            },
        }
    }
}

impl FromWire for Plan {
    fn from_wire(plan: v1::Plan) -> Result<Self, Status> {
        let leg = |leg: &plan::Leg| {
            let stretch = Stretch {
                route: parse(&leg.route_id, "route_id")?,
                from_m: finite(leg.from_m, "from_m")?,
                to_m: finite(leg.to_m, "to_m")?,
            };
            Ok(Leg {
                stretch,
                turn_rad: finite_optional(leg.turn_rad, "turn_rad")?,
                guidance: Guidance::from_wire(leg.guidance())?,
            })
        };
        let limit = |limit: &plan::SpeedLimit| {
            Ok(SpeedLimit {
                from_m: finite(limit.from_m, "from_m")?,
                to_m: finite(limit.to_m, "to_m")?,
                speed: finite(limit.speed, "speed")?,
            })
        };
        let missing = |field| Status::invalid_argument(format!("{field} is missing"));
        Ok(Self {
            dock_photo: plan.photo_id.filter(|_| plan.purpose() == v1::Purpose::Dock),
            id: plan.id,
            placement: plan.placement,
            legs: plan.legs.iter().map(leg).collect::<Result<_, Status>>()?,
            inherited_m: finite(plan.inherited_m, "inherited_m")?,
            speed_limits: plan.speed_limits.iter().map(limit).collect::<Result<_, Status>>()?,
            doors_m: plan
                .doors_m
                .iter()
                .map(|at_m| finite(*at_m, "doors_m"))
                .collect::<Result<_, _>>()?,
            purpose: match plan.purpose() {
                v1::Purpose::Travel => Purpose::Travel,
                v1::Purpose::Patrol => Purpose::Patrol,
                v1::Purpose::Dock => Purpose::Dock,
                v1::Purpose::Halt | v1::Purpose::Unspecified => Purpose::Halt,
                v1::Purpose::Locate => Purpose::Locate,
                v1::Purpose::Say => Purpose::Say(plan.text),
                v1::Purpose::Picture => Purpose::Picture,
                v1::Purpose::Explore => Purpose::Explore,
                v1::Purpose::Join => Purpose::Join(Vec::from_wire(plan.spots)?),
                v1::Purpose::Photo => Purpose::OffRoute(OffRouteTask::Photo(
                    plan.photo_id.ok_or_else(|| missing("photo_id"))?,
                )),
                v1::Purpose::FindTape => Purpose::OffRoute(OffRouteTask::Tape),
                v1::Purpose::Follow => Purpose::OffRoute(OffRouteTask::Follow {
                    marker: Option::from_wire(plan.marker)?.ok_or_else(|| missing("marker"))?,
                    distance_m: finite(plan.distance_m, "distance_m")?,
                }),
                v1::Purpose::Return => Purpose::OffRoute(OffRouteTask::Return),
                v1::Purpose::Action => Purpose::Action(Action::required(plan.action, "action")?),
                v1::Purpose::Task => Purpose::Task(Task::required(plan.task, "task")?),
            },
        })
    }
}
