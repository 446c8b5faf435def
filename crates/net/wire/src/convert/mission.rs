//! Requests for missions, in the types of `missions.proto`.

use model::{Action, Deadline, Fallback, Handling, MissionRequest, Name, Parameter, Step, Task};
use proto::v1::action::{self, parameter::Value};
use proto::v1::{self, step};
use tonic::Status;

use super::{FromWire, ToWire, expand, parse, parse_all, parse_optional};

impl ToWire for Step {
    type Wire = v1::Step;

    fn to_wire(&self) -> v1::Step {
        let step = match self.clone() {
            Self::Go(place) => step::Step::Go(place.to_string()),
            Self::Wait(seconds) => step::Step::WaitS(seconds),
            Self::Confirm { prompt, timeout_s, handling } => {
                let (handling, recipient) = match handling {
                    None => (v1::Handling::Unspecified, None),
                    Some(Handling::Load) => (v1::Handling::Load, None),
                    Some(Handling::Unload) => (v1::Handling::Unload, None),
                    Some(Handling::HandOver(name)) => {
                        (v1::Handling::Unload, Some(name.to_string()))
                    }
                    Some(Handling::Return) => (v1::Handling::Return, None),
                };
                step::Step::Confirm(step::Confirm {
                    prompt,
                    timeout_s,
                    handling: handling.into(),
                    recipient,
                })
            }
            Self::Say(text) => step::Step::Say(text),
            Self::Picture => step::Step::Picture(step::Empty {}),
            Self::Patrol { route, laps, until, seconds } => step::Step::Patrol(step::Patrol {
                route: route.to_string(),
                laps,
                until_ms: until,
                seconds,
            }),
            Self::Charge(level) => step::Step::Charge(level),
            Self::Park => step::Step::Park(step::Empty {}),
            Self::Task(task) => step::Step::Task(task.to_wire()),
            Self::Action(action) => step::Step::Action(action.to_wire()),
            Self::Signal { name, timeout_s } => {
                step::Step::Signal(step::Signal { name: name.to_string(), timeout_s })
            }
            Self::Explore => step::Step::Explore(step::Empty {}),
            Self::Photo { name, within_m } => {
                step::Step::Photo(step::Photo { name: name.to_string(), within_m })
            }
            Self::Follow { robot, distance_m, seconds } => {
                step::Step::Follow(step::Follow { robot: robot.to_string(), distance_m, seconds })
            }
        };
        v1::Step { step: Some(step), on_failure: None }
    }
}

/// Its numbers are left for [`Step::check`], and its fallback and any template for [`expand`].
impl FromWire for Step {
    fn from_wire(step: v1::Step) -> Result<Self, Status> {
        Ok(match step.step.ok_or_else(|| Status::invalid_argument("a step is empty"))? {
            step::Step::Go(place) => Self::Go(parse(&place, "place")?),
            step::Step::WaitS(seconds) => Self::Wait(seconds),
            step::Step::Confirm(confirm) => {
                let handling = handling(&confirm)?;
                Self::Confirm { prompt: confirm.prompt, timeout_s: confirm.timeout_s, handling }
            }
            step::Step::Words(words) => parse(&words, "words")?,
            step::Step::Deliver(_) | step::Step::Visit(_) => {
                Err(Status::invalid_argument("a template cannot stand here; give its steps"))?
            }
            step::Step::Say(text) => Self::Say(text),
            step::Step::Picture(_) => Self::Picture,
            step::Step::Patrol(step::Patrol { route, laps, until_ms, seconds }) => {
                Self::Patrol { route: parse(&route, "route")?, laps, until: until_ms, seconds }
            }
            step::Step::Charge(level) => Self::Charge(level),
            step::Step::Park(_) => Self::Park,
            step::Step::Task(task) => Self::Task(Task::from_wire(task)?),
            step::Step::Action(action) => Self::Action(Action::from_wire(action)?),
            step::Step::Signal(step::Signal { name, timeout_s }) => {
                Self::Signal { name: parse(&name, "signal")?, timeout_s }
            }
            step::Step::Explore(_) => Self::Explore,
            step::Step::Photo(step::Photo { name, within_m }) => {
                Self::Photo { name: parse(&name, "photo")?, within_m }
            }
            step::Step::Follow(step::Follow { robot, distance_m, seconds }) => {
                Self::Follow { robot: parse(&robot, "robot")?, distance_m, seconds }
            }
        })
    }
}

fn handling(confirm: &step::Confirm) -> Result<Option<Handling>, Status> {
    Ok(match (confirm.handling(), parse_optional(confirm.recipient.as_deref(), "recipient")?) {
        (v1::Handling::Unspecified | v1::Handling::Unload, Some(name)) => {
            Some(Handling::HandOver(name))
        }
        (_, Some(_)) => {
            return Err(Status::invalid_argument("only a step that unloads has a recipient"));
        }
        (v1::Handling::Unspecified, None) => None,
        (v1::Handling::Load, None) => Some(Handling::Load),
        (v1::Handling::Unload, None) => Some(Handling::Unload),
        (v1::Handling::Return, None) => Some(Handling::Return),
    })
}

impl ToWire for Action {
    type Wire = v1::Action;

    fn to_wire(&self) -> v1::Action {
        let parameters = self.parameters.iter().map(|(key, value)| action::Parameter {
            key: key.to_string(),
            value: Some(match value.clone() {
                Parameter::Text(text) => Value::Text(text),
                Parameter::Number(number) => Value::Number(number),
                Parameter::Flag(flag) => Value::Flag(flag),
            }),
        });
        v1::Action { name: self.name.to_string(), parameters: parameters.collect() }
    }
}

impl FromWire for Action {
    fn from_wire(wire: v1::Action) -> Result<Self, Status> {
        let mut action =
            Self { name: parse(&wire.name, "action")?, parameters: Default::default() };
        for action::Parameter { key, value } in wire.parameters {
            let bad = |what| Status::invalid_argument(format!("the parameter {key:?} {what}"));
            let value = match value.ok_or_else(|| bad("has no value"))? {
                Value::Text(text) => Parameter::Text(text),
                Value::Number(number) => Parameter::Number(number),
                Value::Flag(flag) => Parameter::Flag(flag),
            };
            if action.parameters.insert(parse(&key, "key")?, value).is_some() {
                return Err(bad("comes twice"));
            }
        }
        Ok(action)
    }
}

impl ToWire for MissionRequest {
    type Wire = v1::MissionRequest;

    fn to_wire(&self) -> v1::MissionRequest {
        let [robot, request_id, name] = [&self.pinned, &self.request_id, &self.name]
            .map(|name| name.as_ref().map(Name::to_string));
        let (steps, needs) = (
            self.instructions().iter().map(ToWire::to_wire).collect(),
            self.needs.iter().map(Name::to_string).collect(),
        );
        v1::MissionRequest {
            steps,
            robot,
            request_id,
            name,
            priority: self.priority,
            start_ms: self.start,
            needs,
            on_failure: self.fallback.as_deref().map(ToWire::to_wire),
            deadline_ms: if let Some(Deadline::At(moment)) = self.deadline {
                Some(moment)
            } else {
                None
            },
            within_s: if let Some(Deadline::Within(seconds)) = self.deadline {
                Some(seconds)
            } else {
                None
            },
        }
    }
}

impl FromWire for MissionRequest {
    fn from_wire(request: v1::MissionRequest) -> Result<Self, Status> {
        let deadline = match (request.deadline_ms, request.within_s) {
            (Some(_), Some(_)) => {
                return Err(Status::invalid_argument("give either deadline_ms or within_s"));
            }
            (moment, seconds) => moment.map(Deadline::At).or(seconds.map(Deadline::Within)),
        };
        Ok(Self {
            name: parse_optional(request.name.as_deref(), "name")?,
            priority: request.priority,
            start: request.start_ms,
            pinned: parse_optional(request.robot.as_deref(), "robot")?,
            needs: parse_all(&request.needs, "needs")?,
            request_id: parse_optional(request.request_id.as_deref(), "request_id")?,
            fallback: Fallback::optional(request.on_failure)?.map(Box::new),
            deadline,
            ..Self::of_instructions(expand(request.steps)?.instructions)
        })
    }
}
