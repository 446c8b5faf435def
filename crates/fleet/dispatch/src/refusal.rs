//! Why a request is not granted.

use layout::JunctionId;
use model::{BadMission, BodyKind, Name};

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
    #[error("there is no saved mission \"{0}\"\nhelp: `cicerone mission saved` shows them")]
    UnknownSaved(Name),
    #[error("there is no junction {0}\nhelp: `cicerone junction list` shows the junctions")]
    UnknownJunction(JunctionId),
    #[error("there is no zone \"{0}\"\nhelp: `cicerone zone list` shows the zones")]
    UnknownZone(Name),
    #[error("there is no photo \"{0}\"\nhelp: `cicerone photo list` shows the photos")]
    UnknownPhoto(Name),
    #[error("there is no floor \"{0}\"\nhelp: `cicerone floor list` shows the floors")]
    UnknownFloor(Name),
    #[error("there is no door \"{0}\"\nhelp: `cicerone door list` shows the doors")]
    UnknownDoor(Name),
    #[error("there is no lift \"{0}\"\nhelp: `cicerone lift list` shows the lifts")]
    UnknownLift(Name),
    #[error("there is no alarm input \"{0}\"")]
    UnknownAlarmInput(Name),

    #[error("there is no alert {0}")]
    UnknownAlert(u64),
    #[error(
        "there is no webhook or mail receiver \"{0}\"\nhelp: `cicerone webhook list` and `cicerone mail list` show them"
    )]
    UnknownReceiver(Name),
    #[error("there is a {0} \"{1}\" already\nhelp: choose another name")]
    NameTaken(&'static str, Name),
    /// The request would be sound at another time.
    #[error("{0}")]
    NotNow(String),
    #[error("only \"{0}\" may take this delivery\nhelp: give the code, or sign in as them")]
    NeedsProof(Name),
    #[error("the code is wrong; tries left: {0}")]
    WrongCode(usize),
    #[error(
        "too many wrong codes have been given\nhelp: \"{0}\" can still sign in and confirm, or an operator can hand it over"
    )]
    Locked(Name),
    #[error("{0}")]
    Forbidden(&'static str),
    #[error(transparent)]
    BadMission(#[from] BadMission),
    #[error("{0}")]
    Invalid(String),
    /// With the step's index.
    #[error("{1}")]
    InStep(usize, Box<Refusal>),

    #[error(
        "no taught route leads to {goal} from {from}\nhelp: teach one with `cicerone teach`, or draw one for laser robots with `cicerone route draw`"
    )]
    Unreachable { goal: String, from: String },
    #[error(
        "{robots} lacks a capability that the mission needs: {needs}\nhelp: start an agent with --capability"
    )]
    Incapable { robots: String, needs: String },
    #[error("the mission is for {body}, but {robots}")]
    WrongBody { body: BodyKind, robots: String },
    #[error(
        "it is not known which place \"{0}\" is near: they are offline, on another floor, or have not been put at a place"
    )]
    Nowhere(Name),
    #[error(
        "there is a route \"{0}\" already\nhelp: choose another name, or replace it with --replace"
    )]
    RouteExists(Name),
    #[error(
        "there is a photo \"{0}\" already\nhelp: choose another name, or replace it with --replace"
    )]
    PhotoExists(Name),
    #[error(
        "the route \"{route}\" is in use by {user}\nhelp: `cicerone route close` keeps robots off it"
    )]
    RouteInUse { route: Name, user: String },
    #[error("the lift \"{lift}\" is in use by \"{robot}\"")]
    LiftInUse { lift: Name, robot: Name },
    #[error("the floor \"{floor}\" is in use by {user}")]
    FloorInUse { floor: Name, user: String },
    #[error("the site has {0} already\nhelp: --replace replaces all that the site has")]
    AlreadyInSite(String),
    #[error("no lift is called during an alarm")]
    InAlarm,
    #[error("the alarm input \"{0}\" is still on\nhelp: reset it, or delete it if it is broken")]
    AlarmInputOn(Name),
    #[error("the place \"{place}\" is in use by {user}")]
    PlaceInUse { place: Name, user: String },
    #[error(
        "the place \"{0}\" lies on the map\nhelp: delete it and its routes first, or import another map with --replace"
    )]
    MapInUse(Name),
    #[error(
        "the place \"{0}\" is not on the map\nhelp: put it there with `cicerone place set --at`"
    )]
    Unpinned(Name),
    #[error(
        "the place \"{0}\" has no square\nhelp: give it one with `cicerone place set --at --square`"
    )]
    NoSquare(Name),
    #[error(
        "\"{0}\" wears no marker, so no robot can follow it\nhelp: fit one, and set `marker` under [body] in its file"
    )]
    NoMarker(Name),
    #[error("the photo \"{photo}\" is in use by {user}")]
    PhotoInUse { photo: Name, user: String },
    #[error("the route \"{0}\" does not end where it starts, so it cannot be patrolled")]
    NotALoop(Name),
    #[error(
        "a robot called \"{0}\" is connected already\nhelp: give each agent a --name of its own"
    )]
    RobotConnected(Name),
    #[error(
        "the robot \"{0}\" is connected\nhelp: drain it, stop its agent, and take it off the routes first"
    )]
    RobotInService(Name),
    #[error(
        "\"{by}\" controls \"{robot}\"\nhelp: an administrator can take over with `cicerone robot take`"
    )]
    Controlled { robot: Name, by: Name },
    #[error(
        "\"{robot}\" is on mission {mission} for \"{by}\"\nhelp: pause or cancel that mission first"
    )]
    OnMission { robot: Name, mission: MissionId, by: Name },
    #[error("\"{0}\" is not free just now")]
    Engaged(Name),
    #[error("\"{0}\" is not offered from here")]
    NotOffered(Name),
    #[error("mission {0} has already {1}")]
    MissionEnded(MissionId, MissionState),
    #[error("mission {0} is not waiting for anyone to confirm")]
    NothingToConfirm(MissionId),
    #[error("the request id was used for another mission, number {0}")]
    RequestIdReused(MissionId),
    #[error("there are {0} {1} already, which is the limit")]
    TooMany(usize, &'static str),
}

impl Refusal {
    /// Refuses one more of something if there are `most` already.
    pub(crate) fn unless_room(count: usize, most: usize, things: &'static str) -> Result<(), Self> {
        (count < most).then_some(()).ok_or(Self::TooMany(most, things))
    }
}
