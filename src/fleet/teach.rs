//! `cicerone teach`.

use std::time::Duration;

use anyhow::{bail, ensure};
use cli::output;
use model::{Name, Order};
use proto::v1::{
    MarkDoorRequest, Robot, RobotState, Route, RouteLabel, RoutePart, SaveRouteRequest,
    SpliceRouteRequest,
};
use serde_json::{Value, json};
use tonic::Status;
use wire::route::PackedRoute;

use super::keys::{self, Ending};
use super::route::warn_of_loose_places;
use super::{Printer, Row, calibration, held_back, robot, text};
use crate::client::Client;
use crate::lesson::Drive;

/// For a robot to come to rest, and for its camera to show where.
const SETTLING: Duration = Duration::from_millis(700);

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Record a route while driving by keyboard, save it on Enter, and then the way back if you like
    #[command(after_help = "Example:\n  cicerone teach drive robot-1 --from lab --to office")]
    Drive {
        /// A robot that stands at the route's start
        robot: Name,
        #[command(flatten)]
        label: Label,
        #[command(flatten)]
        start: Start,
    },
    /// Begin recording; then drive with `cicerone robot step` or `cicerone robot drive`
    #[command(after_help = "Example:\n  cicerone teach start robot-1")]
    Start {
        /// A robot that stands at the route's start
        robot: Name,
        #[command(flatten)]
        start: Start,
    },
    /// Say that a robot that is being taught stands in a doorway now; saving the route adds the door
    #[command(after_help = "Example:\n  cicerone teach door robot-1 ward")]
    Door {
        /// The robot's name
        robot: Name,
        /// What the door is called
        name: Name,
        /// A person must open it
        #[arg(long)]
        manual: bool,
    },
    /// Save what has been recorded as a route, and add its places
    #[command(after_help = "Example:\n  cicerone teach save robot-1 --from lab --to office")]
    Save {
        /// A robot that has reached the route's goal
        robot: Name,
        #[command(flatten)]
        label: Label,
    },
    /// Put what has been recorded into a route, in place of the stretch between its two ends
    #[command(after_help = "Example:\n  cicerone teach splice robot-1 lab-to-office")]
    Splice {
        /// A robot that began recording on the route, and is on it again
        robot: Name,
        /// The route
        route: Name,
    },
    /// Teach a route from a drive that is over: an MCAP file, a ROS 1 bag, or images with odometry
    #[command(
        after_help = "Example:\n  cicerone teach from drive.bag --from lab --to office --camera-height 0.4"
    )]
    From {
        #[command(flatten)]
        drive: Drive,
        #[command(flatten)]
        label: Label,
    },
    /// Stop recording without saving
    #[command(after_help = "Example:\n  cicerone teach discard robot-1")]
    Discard {
        /// The robot's name
        robot: Name,
    },
}

/// How a recording begins.
#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Start {
    /// Leave out the turn on the spot that shows how other routes meet this one at its start
    #[arg(long)]
    pub(crate) no_look_round: bool,
}

/// What a new route is to be known as.
#[derive(Default, clap::Args)]
pub(crate) struct Label {
    /// The place where the route starts
    #[arg(long, value_name = "PLACE", required_unless_present = "from_lift")]
    pub(crate) from: Option<Name>,
    /// The place where it ends [default: the start, if the robot sees that it is back there]
    #[arg(long, value_name = "PLACE")]
    pub(crate) to: Option<Name>,
    /// It starts in the car of this lift
    #[arg(long, value_name = "LIFT", conflicts_with = "from")]
    pub(crate) from_lift: Option<Name>,
    /// It ends in the car of this lift
    #[arg(long, value_name = "LIFT", conflicts_with = "to")]
    pub(crate) to_lift: Option<Name>,
    /// The floor of its places, if they are new [default: that of the place which is known, or else the robot's]
    #[arg(long)]
    pub(crate) floor: Option<Name>,
    /// What to call the route [default: FROM-to-TO, or FROM-loop]
    #[arg(long)]
    pub(crate) name: Option<Name>,
    /// Replace the route that has this name, to teach it again
    #[arg(long)]
    pub(crate) replace: bool,
    /// Save it even if it contradicts its places or the layout, or has a stretch that cannot be followed
    #[arg(long)]
    pub(crate) insist: bool,
}

impl Label {
    fn into_wire(self) -> RouteLabel {
        RouteLabel {
            name: text(&self.name),
            from: text(&self.from),
            to: text(&self.to),
            replace: self.replace,
            insist: self.insist,
            floor: text(&self.floor),
            from_lift: text(&self.from_lift),
            to_lift: text(&self.to_lift),
        }
    }
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::Drive { robot, label, start } => {
            keys::check_terminal()?;
            calibration::warn_if_lacking(client, &robot).await?;
            let replace = label.replace;
            let route = drive(client, &robot, label, start).await?;
            print.one(&route)?;
            if !lacks_a_way_back(&route) {
                return Ok(());
            }
            output::note(
                "\nTo teach the way back as its pair, turn the robot round and press Enter. Esc leaves it.",
            );
            if keys::drive(client, &robot).await?.1 == Ending::GaveUp {
                return Ok(());
            }
            let label = Label {
                from: Some(route.to.parse()?),
                to: Some(route.from.parse()?),
                replace,
                ..Label::default()
            };
            print.one(&drive(client, &robot, label, start).await?)
        }
        Command::Start { robot, start } => {
            calibration::warn_if_lacking(client, &robot).await?;
            print.one(&begin(client, &robot, start).await?)
        }
        Command::Door { robot, name, manual } => {
            let request =
                MarkDoorRequest { robot: robot.to_string(), door: name.to_string(), manual };
            let along_m = client.building.mark_door(request).await?.get_ref().along_m;
            print.one(&Mark { door: name, along_m })
        }
        Command::Save { robot, label } => {
            let route = save(client, &robot, label).await?;
            warn_of_loose_places(client, |place| [&route.from, &route.to].contains(&place)).await?;
            if lacks_a_way_back(&route) {
                output::note(format_args!(
                    "Next, turn round and teach the same way back to \"{}\": the two become a pair.",
                    route.from
                ));
            }
            print.one(&route)
        }
        Command::From { drive, label } => {
            ensure!(
                label.to.is_some() || label.to_lift.is_some(),
                "name the goal with --to; for a loop, that is the start"
            );
            let taught = drive.route(label.insist)?;
            if !taught.camera.is_calibrated {
                output::note(
                    "warning: this drive's camera is not calibrated, so robots may follow the route poorly\nhelp: give its calibration with --camera-info, and without --field-of-view",
                );
            }
            let chunks = PackedRoute::pack(&taught)?.into_chunks();
            let mut label = Some(label.into_wire());
            let parts = Vec::from_iter(
                chunks
                    .into_iter()
                    .map(|chunk| RoutePart { label: label.take(), chunk: Some(chunk) }),
            );
            let answer = client.site.import_route(tokio_stream::iter(parts)).await;
            let route = held_back::saved(client, answer).await?;
            warn_of_loose_places(client, |place| [&route.from, &route.to].contains(&place)).await?;
            print.one(&route)
        }
        Command::Splice { robot, route } => {
            let request = SpliceRouteRequest { robot: robot.to_string(), route: route.to_string() };
            print.one(client.teaching.splice_route(request).await?.get_ref())
        }
        Command::Discard { robot } => {
            print.one(&robot::order(client, &robot, Order::EndTeaching).await?)
        }
    }
}

/// A door on the route that is being taught.
struct Mark {
    door: Name,
    along_m: f64,
}

impl Row for Mark {
    const COLUMNS: &[&str] = &["door", "along_m"];

    fn to_json(&self) -> Value {
        json!({ "door": self.door, "along_m": self.along_m })
    }
}

fn lacks_a_way_back(route: &Route) -> bool {
    route.pair.is_none() && route.from != route.to
}

async fn drive(
    client: &mut Client,
    robot: &Name,
    label: Label,
    start: Start,
) -> anyhow::Result<Route> {
    begin(client, robot, start).await?;
    if keys::drive(client, robot).await?.1 == Ending::GaveUp {
        robot::order(client, robot, Order::EndTeaching).await?;
        bail!("the route was not saved");
    }
    tokio::time::sleep(SETTLING).await;
    let route = save(client, robot, label).await?;
    warn_of_loose_places(client, |place| [&route.from, &route.to].contains(&place)).await?;
    Ok(route)
}

/// A robot in a dock must not turn, so its route goes without the look round.
pub(crate) async fn begin(
    client: &mut Client,
    robot: &Name,
    start: Start,
) -> Result<Robot, Status> {
    let is_docked =
        |found: &Robot| found.name == robot.as_str() && found.state() == RobotState::Charging;
    if !start.no_look_round && !robot::list(client).await?.iter().any(is_docked) {
        robot::order(client, robot, Order::LookRound).await?;
    }
    robot::order(client, robot, Order::StartTeaching).await
}

pub(crate) async fn save(client: &mut Client, robot: &Name, label: Label) -> Result<Route, Status> {
    let label = Some(label.into_wire());
    let answer = client.site.save_route(SaveRouteRequest { robot: robot.to_string(), label }).await;
    held_back::saved(client, answer).await
}
