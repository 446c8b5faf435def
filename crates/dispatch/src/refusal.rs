//! Why a request is not granted.

use model::Name;

use crate::{MissionId, MissionState};

/// A request that changes nothing, and why.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Refusal {
    #[error("there is no place \"{0}\"\nhelp: `cicerone place list` shows the places")]
    UnknownPlace(Name),
    #[error("there is no route \"{0}\"\nhelp: `cicerone route list` shows the routes")]
    UnknownRoute(Name),
    #[error("there is no robot \"{0}\"\nhelp: `cicerone robot list` shows the robots")]
    UnknownRobot(Name),
    #[error("there is no mission {0}")]
    UnknownMission(MissionId),
    #[error(
        "no taught route leads to \"{place}\" from where {who} is\nhelp: teach one with `cicerone teach`"
    )]
    Unreachable { place: Name, who: String },
    #[error(
        "there is a route \"{0}\" already\nhelp: choose another name, or replace it with --replace"
    )]
    RouteExists(Name),
    #[error("robot \"{robot}\" is following the route \"{route}\"; wait, or cancel its mission")]
    RouteInUse { route: Name, robot: Name },
    #[error("the route \"{route}\" starts or ends at \"{place}\"; delete that first")]
    PlaceInUse { place: Name, route: Name },
    #[error("the route \"{0}\" does not end where it starts, so it cannot be patrolled")]
    NotALoop(Name),
    #[error("a robot called \"{0}\" is connected already")]
    RobotConnected(Name),
    #[error("mission {0} has already {1}")]
    MissionEnded(MissionId, MissionState),
    #[error("{0} missions are waiting, which is the limit; try again when some have ended")]
    QueueFull(usize),
    #[error("the request id was used for another mission, number {0}")]
    RequestIdReused(MissionId),
}
