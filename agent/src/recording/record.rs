//! What the pilot was given, as the messages of `recording.proto`.

use std::sync::Arc;
use std::time::Duration;

use behaviours::{Course, Departure, Pilot, Resemblance, Settings};
use geometry::Twist;
use model::{
    Activity, Advice, AlertKind, Assignment, Bearings, Body, Camera, Frame, Line, LookLabel,
    MapFix, Order, Picture, Readings, RouteId,
};
use proto::v1::recorded_input::{self as recorded, Input as Recorded};
use tonic::Status;
use wire::convert::parse;
use wire::route::PackedRoute;
use wire::{FromWire, ToWire};

use super::FORMAT;
use crate::input::Input;
use crate::photo::Photo;

pub(crate) enum Record {
    /// With the command, and what the pilot was doing.
    Step(Readings, (Twist, Activity), Detail),
    /// With the last photo that the pilot was given.
    Departure(Box<Departure>, Option<Input>),
    Input(Input),
    Views(PackedRoute),
    Line(Line),
}

/// How much of a step's picture the pilot may have used, and a replay therefore needs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    Small,
    Whole,
    Coloured,
}

impl Detail {
    pub(crate) fn wanted_by(pilot: &Pilot) -> Self {
        match (pilot.looks_at_colour(), pilot.looks_closely()) {
            (true, _) => Self::Coloured,
            (false, true) => Self::Whole,
            (false, false) => Self::Small,
        }
    }
}

impl Record {
    /// A route takes several.
    pub(super) fn into_messages(self) -> Vec<Recorded> {
        match self {
            Self::Step(readings, command, detail) => {
                vec![Recorded::Step(pack_step(readings, command, detail))]
            }
            Self::Input(input) => vec![pack_input(input)],
            Self::Departure(departure, photo) => vec![pack_departure(*departure, photo)],
            Self::Views(route) => route.into_chunks().into_iter().map(Recorded::Views).collect(),
            Self::Line(line) => vec![Recorded::Line(line.to_wire())],
        }
    }
}

pub(super) fn pack_start(body: &Body, settings: &Settings) -> Recorded {
    Recorded::Start(recorded::Start {
        format: FORMAT,
        body: Some(body.to_wire()),
        settings: toml::to_string(settings).unwrap_or_default(),
        weights: toml::to_string(&*settings.network).unwrap_or_default(),
    })
}

pub(super) fn unpack_start(start: recorded::Start) -> Result<(Body, Settings), Status> {
    if start.format > FORMAT {
        return Err(Status::unimplemented(format!(
            "it has format {}, which only a newer Cicerone can read",
            start.format
        )));
    }
    let unreadable = |why: toml::de::Error| Status::invalid_argument(why.to_string());
    let network = Arc::new(toml::from_str(&start.weights).map_err(unreadable)?);
    let settings = Settings { network, ..toml::from_str(&start.settings).map_err(unreadable)? };
    Ok((Body::required(start.body, "body")?, settings))
}

fn pack_departure(
    Departure { assignment, courses, camera, memory }: Departure,
    photo: Option<Input>,
) -> Recorded {
    let wanted = assignment.plan.as_ref().and_then(|plan| plan.photo());
    let photo =
        photo.filter(|it| matches!(it, Input::Photo(id, _) if Some(*id) == wanted)).map(pack_input);
    Recorded::Departure(recorded::Departure {
        assignment: Some(assignment.to_wire()),
        routes: courses.into_iter().map(|course| pack_route(course.id(), Ok(course))).collect(),
        camera: Some(camera.to_wire()),
        photo: if let Some(Recorded::Photo(photo)) = photo { Some(photo) } else { None },
        memory: serde_json::to_string(&memory).unwrap_or_default(),
    })
}

/// Without its photo.
pub(super) fn unpack_departure(
    departure: recorded::Departure,
    mut course: impl FnMut(RouteId, Vec<(RouteId, LookLabel)>) -> Result<Arc<Course>, Status>,
) -> Result<Departure, Status> {
    let route = |route: recorded::Route| {
        course(parse(&route.route_id, "route_id")?, Vec::from_wire(route.looks)?)
    };
    Ok(Departure {
        assignment: Assignment::required(departure.assignment, "assignment")?,
        courses: departure.routes.into_iter().map(route).collect::<Result<_, _>>()?,
        camera: Camera::required(departure.camera, "camera")?,
        memory: serde_json::from_str(&departure.memory)
            .map_err(|why| Status::data_loss(why.to_string()))?,
    })
}

fn pack_route(id: RouteId, course: Result<Arc<Course>, String>) -> recorded::Route {
    let looks = course.iter().flat_map(|it| it.looks()).map(|look| (id, look).to_wire()).collect();
    recorded::Route { route_id: id.to_string(), failure: course.err(), looks }
}

fn pack_step(
    mut readings: Readings,
    (command, activity): (Twist, Activity),
    detail: Detail,
) -> recorded::Step {
    readings.ceiling = None;
    if let Some(frame) = &mut readings.frame {
        frame.picture = Arc::default();
        frame.colours.take_if(|_| detail != Detail::Coloured);
    }
    let us = |taken: Duration| taken.as_micros() as u64;
    recorded::Step {
        frame_us: readings.frame.as_ref().map(|frame| us(frame.taken)),
        odometry_us: readings.odometry.map_or(0, |odometry| us(odometry.taken)),
        sonar_us: readings.sonar.as_ref().map_or(0, |scan| us(scan.taken)),
        laser_us: readings.laser.as_ref().map_or(0, |scan| us(scan.taken)),
        readings: Some(readings.to_wire()),
        command: Some(command.to_wire()),
        activity: activity.to_wire().into(),
    }
}

/// Takes the last picture before the step.
pub(super) fn unpack_step(
    step: recorded::Step,
    picture: Option<Picture>,
) -> Result<(Readings, Twist), Status> {
    let mut readings = Readings::required(step.readings, "readings")?;
    readings
        .odometry
        .iter_mut()
        .for_each(|odometry| odometry.taken = Duration::from_micros(step.odometry_us));
    readings.sonar.iter_mut().for_each(|scan| scan.taken = Duration::from_micros(step.sonar_us));
    readings.laser.iter_mut().for_each(|scan| scan.taken = Duration::from_micros(step.laser_us));
    if let Some(taken) = step.frame_us.map(Duration::from_micros) {
        let picture = picture.ok_or_else(|| Status::data_loss("a step lacks its picture"))?;
        let rest = readings.frame.take().unwrap_or_else(|| Frame::grey(taken, Picture::default()));
        readings.frame = Some(Frame { picture: picture.into(), ..rest });
    }
    Ok((readings, Twist::required(step.command, "command")?))
}

fn pack_input(input: Input) -> Recorded {
    let found = |Resemblance { picture, route, view, distance }| recorded::Found {
        picture: picture as u32,
        route_id: route.to_string(),
        view: view as u32,
        distance,
    };
    match input {
        Input::Order(order) => Recorded::Order(order.to_wire()),
        Input::Assignment(assignment) => Recorded::Assignment(assignment.to_wire()),
        Input::Route(id, course) => Recorded::Route(pack_route(id, course)),
        Input::Photo(id, photo) => Recorded::Photo(recorded::Photo {
            id,
            picture: photo.as_ref().map(|photo| photo.file.to_vec()).unwrap_or_default(),
            failure: photo.err(),
        }),
        Input::ActionEnd(plan_id, result) => {
            Recorded::ActionEnd(recorded::ActionEnd { plan_id, failure: result.err() })
        }
        Input::Answer(all) => {
            Recorded::Answer(recorded::Answer { found: all.into_iter().map(found).collect() })
        }
        Input::AlertDelivered(kind, (plan_id, number)) => {
            Recorded::Delivered(recorded::Delivered {
                kind: kind.to_wire().into(),
                plan_id,
                number,
            })
        }
        Input::Camera(camera) => Recorded::Camera(camera.to_wire()),
        Input::Bearings(bearings) => Recorded::Bearings(pack_bearings(bearings)),
    }
}

fn pack_bearings(Bearings { taken, placement, fix, advice }: Bearings) -> recorded::Bearings {
    let (plan_id, advice) = advice.unzip();
    let (taken_us, fix) = (taken.as_micros() as u64, fix.as_ref().map(ToWire::to_wire));
    let bare = recorded::Bearings { taken_us, placement, fix, plan_id, ..Default::default() };
    match advice {
        None => bare,
        Some(Advice::Go(way)) => recorded::Bearings { way: way.to_wire(), ..bare },
        Some(Advice::Done) => recorded::Bearings { done: true, ..bare },
        Some(Advice::Failed(reason)) => recorded::Bearings { failure: Some(reason), ..bare },
    }
}

fn unpack_bearings(bearings: recorded::Bearings) -> Result<Bearings, Status> {
    let advice = match bearings.failure {
        Some(reason) => Advice::Failed(reason),
        None if bearings.done => Advice::Done,
        None => Advice::Go(Vec::from_wire(bearings.way)?),
    };
    Ok(Bearings {
        taken: Duration::from_micros(bearings.taken_us),
        placement: bearings.placement,
        fix: MapFix::optional(bearings.fix)?,
        advice: bearings.plan_id.map(|id| (id, advice)),
    })
}

/// `None` for a message that is no [`Input`].
pub(super) fn unpack_input(
    message: Recorded,
    course: impl FnOnce(RouteId, Vec<(RouteId, LookLabel)>) -> Result<Arc<Course>, Status>,
) -> Result<Option<Input>, Status> {
    let found =
        |recorded::Found { picture, route_id, view, distance }| -> Result<Resemblance, Status> {
            Ok(Resemblance {
                picture: picture as usize,
                route: parse(&route_id, "route_id")?,
                view: view as usize,
                distance,
            })
        };
    Ok(Some(match message {
        Recorded::Order(order) => Input::Order(Order::from_wire(order)?),
        Recorded::Assignment(assignment) => Input::Assignment(Assignment::from_wire(assignment)?),
        Recorded::Route(recorded::Route { route_id, failure, looks }) => {
            let id = parse(&route_id, "route_id")?;
            Input::Route(
                id,
                if let Some(reason) = failure {
                    Err(reason)
                } else {
                    Ok(course(id, Vec::from_wire(looks)?)?)
                },
            )
        }
        Recorded::Photo(recorded::Photo { id, failure: Some(reason), .. }) => {
            Input::Photo(id, Err(reason))
        }
        Recorded::Photo(recorded::Photo { id, picture, .. }) => {
            Input::Photo(id, Ok(Photo::new(picture)?))
        }
        Recorded::ActionEnd(recorded::ActionEnd { plan_id, failure }) => {
            Input::ActionEnd(plan_id, failure.map_or(Ok(()), Err))
        }
        Recorded::Answer(answer) => {
            Input::Answer(answer.found.into_iter().map(found).collect::<Result<_, _>>()?)
        }
        Recorded::Delivered(alert) => Input::AlertDelivered(
            AlertKind::from_wire(alert.kind())?,
            (alert.plan_id, alert.number),
        ),
        Recorded::Camera(camera) => Input::Camera(Camera::from_wire(camera)?),
        Recorded::Bearings(bearings) => Input::Bearings(unpack_bearings(bearings)?),
        Recorded::Start(_)
        | Recorded::Departure(_)
        | Recorded::Step(_)
        | Recorded::Views(_)
        | Recorded::Line(_) => {
            return Ok(None);
        }
    }))
}
