//! `cicerone teach`.

use std::time::Duration;

use anyhow::bail;
use model::{Name, Order};
use proto::v1::{Route, RouteLabel, SaveRouteRequest};
use tonic::Status;

use super::keys::{self, Ending};
use super::{Printer, robot};
use crate::client::Client;

/// For a robot to come to rest, and for its camera to show where.
const SETTLING: Duration = Duration::from_millis(700);

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Record a route while driving by keyboard, and save it on Enter
    Drive {
        /// A robot that stands at the route's start
        robot: Name,
        #[command(flatten)]
        label: Label,
    },
    /// Begin recording; then drive with `cicerone robot step` or `cicerone robot drive`
    Start {
        /// A robot that stands at the route's start
        robot: Name,
    },
    /// Save what has been recorded as a route, and add its places
    Save {
        /// A robot that has reached the route's goal
        robot: Name,
        #[command(flatten)]
        label: Label,
    },
    /// Stop recording without saving
    Discard {
        /// The robot's name
        robot: Name,
    },
}

/// What a new route is to be known as.
#[derive(clap::Args)]
pub(crate) struct Label {
    /// The place where the route starts
    #[arg(long, value_name = "PLACE")]
    pub(crate) from: Name,
    /// The place where it ends [default: the start, if the robot sees that it is back there]
    #[arg(long, value_name = "PLACE")]
    pub(crate) to: Option<Name>,
    /// What to call the route [default: FROM-to-TO, or FROM-loop]
    #[arg(long)]
    pub(crate) name: Option<Name>,
    /// Replace the route that has this name, to teach it again
    #[arg(long)]
    pub(crate) replace: bool,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::Drive { robot, label } => {
            keys::check_terminal()?;
            robot::order(client, &robot, Order::StartTeaching).await?;
            if keys::drive(client, &robot).await?.1 == Ending::GaveUp {
                robot::order(client, &robot, Order::EndTeaching).await?;
                bail!("the route was not saved");
            }
            tokio::time::sleep(SETTLING).await;
            print.one(&save(client, &robot, label).await?)
        }
        Command::Start { robot } => {
            print.one(&robot::order(client, &robot, Order::StartTeaching).await?)
        }
        Command::Save { robot, label } => print.one(&save(client, &robot, label).await?),
        Command::Discard { robot } => {
            print.one(&robot::order(client, &robot, Order::EndTeaching).await?)
        }
    }
}

pub(crate) async fn save(client: &mut Client, robot: &Name, label: Label) -> Result<Route, Status> {
    let Label { from, to, name, replace } = label;
    let [to, name] =
        [to, name].map(|given| given.as_ref().map(Name::to_string).unwrap_or_default());
    let label = Some(RouteLabel { name, from: from.to_string(), to, replace });
    Ok(client
        .site
        .save_route(SaveRouteRequest { robot: robot.to_string(), label })
        .await?
        .into_inner())
}
