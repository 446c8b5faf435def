//! People, blimps and underwater vehicles. They hold no space on the routes, so all that is kept of their
//! whereabouts is the place at which they were last put.

use geometry::{Pose, wrap_angle};
use layout::{Layout, Route, Spot};
use model::{BodyKind, Name, PlaceKind, Plan, Reckoning, RouteId};
use traffic::RobotKey;

use crate::fleet::{Fleet, RobotView};
use crate::missions::life;
use crate::motion::plans;
use crate::{Anchor, Event, Refusal, Whereabouts};

/// Routes that leave a place within this angle of each other lead the same way.
const SAME_WAY_RAD: f64 = 0.1;

pub(crate) fn anchor(
    fleet: &mut Fleet,
    key: RobotKey,
    place: Name,
    route: Option<&Name>,
) -> Result<(), Refusal> {
    let (name, robot) = (fleet.name(key), fleet.robot(key).stored);
    let route = match (robot.profile.body, route) {
        (BodyKind::Person, route) => Some(way_out(fleet, &place, route)?),
        (_, None) => None,
        (body, Some(_)) => {
            return Err(Refusal::Invalid(format!(
                "\"{name}\" is {body}; only a person needs a route to set off along"
            )));
        }
    };
    // Its waypoints count from where it was put.
    if let Some(mission) = robot.mission.filter(|_| robot.profile.body == BodyKind::Underwater) {
        return Err(Refusal::Invalid(format!(
            "\"{name}\" is on mission {mission}\nhelp: cancel that first"
        )));
    }
    fleet.record(Event::RobotAnchored { robot: name, anchor: Anchor { place, route } });
    fleet.locate(key, |it| {
        *it = Whereabouts { placement: it.placement + 1, ..Whereabouts::default() }
    });
    plans::give(fleet, key, Plan::halt());
    Ok(())
}

/// An agent that has restarted no longer knows where it was put, or how high it was to fly.
pub(crate) fn handle_restart(fleet: &mut Fleet, key: RobotKey) {
    if let Some(id) = fleet.robot(key).stored.mission {
        life::fail(fleet, id, format!("the agent of \"{}\" restarted", fleet.name(key)));
    }
    plans::give(fleet, key, Plan::halt());
}

pub(crate) fn pose(robot: RobotView) -> Option<(usize, Pose)> {
    let (anchor, layout) = (robot.stored.anchor.as_ref()?, robot.fleet.network.layout());
    let Some(route) = anchor.route else { return layout.locate(&Spot::At(anchor.place.clone())) };
    let (frame, start) = departure(layout, route)?;
    Some((frame, start * reckoning(robot).and_then(|it| it.pose).unwrap_or_default()))
}

pub(crate) fn near(robot: RobotView<'_>) -> Option<&Name> {
    let (anchor, layout) = (robot.stored.anchor.as_ref()?, robot.fleet.network.layout());
    if anchor.route.is_none() {
        return Some(&anchor.place);
    }
    let is_upstairs = reckoning(robot).is_some_and(|it| it.floor.unwrap_or(0) != 0);
    let (frame, pose) = pose(robot).filter(|_| !is_upstairs)?;
    let stops =
        robot.fleet.state().site.places.iter().filter(|(_, kind)| **kind == PlaceKind::Stop);
    let distances = stops.filter_map(|(place, _)| {
        let (_, at) =
            layout.locate(&Spot::At(place.clone())).filter(|(other, _)| *other == frame)?;
        Some((place, at.distance(pose)))
    });
    distances.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(place, _)| place)
}

/// What a companion has said since it was last put.
fn reckoning(robot: RobotView) -> Option<Reckoning> {
    robot.report().reckoning.filter(|it| it.placement == robot.stored.whereabouts.placement)
}

/// A route's frame, and its start, facing as a person who sets off along it is taken to.
fn departure(layout: &Layout, route: RouteId) -> Option<(usize, Pose)> {
    let (frame, poses) = layout.line(route)?;
    let start = *poses.first()?;
    let away = poses
        .iter()
        .find(|pose| pose.distance(start) >= Reckoning::SETTING_OFF_M)
        .or(poses.last())?;
    Some((frame, Pose { yaw: (away.position() - start.position()).to_angle(), ..start }))
}

/// The named route from a place, or else any, if they all lead the same way.
fn way_out(fleet: &Fleet, place: &Name, named: Option<&Name>) -> Result<RouteId, Refusal> {
    let leaves =
        |route: &&Route| route.from == *place && named.is_none_or(|name| *name == route.name);
    let routes = Vec::from_iter(fleet.state().site.routes.values().filter(leaves));
    let yaws = Vec::from_iter(
        routes.iter().filter_map(|route| Some(departure(fleet.network.layout(), route.id)?.1.yaw)),
    );
    let why = match (routes.first(), named) {
        (Some(route), _)
            if yaws.iter().all(|yaw| wrap_angle(yaw - yaws[0]).abs() < SAME_WAY_RAD) =>
        {
            return Ok(route.id);
        }
        (Some(_), _) => {
            let names = Vec::from_iter(routes.iter().map(|route| format!("\"{}\"", route.name)));
            format!(
                "routes leave \"{place}\" in several directions\nhelp: say --along which: {}",
                names.join(", ")
            )
        }
        (None, Some(name)) => format!("no route \"{name}\" leaves \"{place}\""),
        (None, None) => format!("a person sets off along a route, but none leaves \"{place}\""),
    };
    Err(Refusal::Invalid(why))
}
