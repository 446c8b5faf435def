//! `cicerone robot`.

use model::{Name, Order};
use proto::v1::{ListRobotsRequest, OrderRobotRequest, PutRobotRequest, Robot};
use serde_json::{Value, json};
use tonic::Status;
use wire::ToWire;

use super::{Printer, Row, keys, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the robots that have ever connected
    List,
    /// Say at which place a robot stands
    Put {
        /// The robot's name
        robot: Name,
        /// The place, within about half a metre
        place: Name,
    },
    /// Drive a robot with the keyboard
    Drive {
        /// The robot's name
        robot: Name,
    },
    /// Move a robot by a set amount; with both flags, along an arc
    #[command(allow_negative_numbers = true)]
    Step {
        /// The robot's name
        robot: Name,
        /// How far to drive; negative for backwards
        #[arg(
            long,
            value_name = "METRES",
            default_value_t = 0.0,
            required_unless_present = "turn"
        )]
        forward: f64,
        /// How far to turn to the left; negative for right
        #[arg(long, value_name = "DEGREES", default_value_t = 0.0)]
        turn: f64,
    },
    /// Latch a robot's emergency stop
    Stop {
        /// The robot's name
        robot: Name,
    },
    /// Release a robot's emergency stop
    Release {
        /// The robot's name
        robot: Name,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let robot = match command {
        Command::List => return print.list(&list(client).await?),
        Command::Put { robot, place } => put(client, &robot, &place).await?,
        Command::Drive { robot } => keys::drive(client, &robot).await?.0,
        Command::Step { robot, forward, turn } => {
            order(client, &robot, Order::Step { forward_m: forward, turn_rad: turn.to_radians() })
                .await?
        }
        Command::Stop { robot } => order(client, &robot, Order::Stop).await?,
        Command::Release { robot } => order(client, &robot, Order::Release).await?,
    };
    print.one(&robot)
}

pub(crate) async fn list(client: &mut Client) -> Result<Vec<Robot>, Status> {
    Ok(client.robots.list_robots(ListRobotsRequest {}).await?.into_inner().robots)
}

pub(crate) async fn put(client: &mut Client, robot: &Name, place: &Name) -> Result<Robot, Status> {
    let request = PutRobotRequest { robot: robot.to_string(), place: place.to_string() };
    Ok(client.robots.put_robot(request).await?.into_inner())
}

pub(crate) async fn order(
    client: &mut Client,
    robot: &Name,
    order: Order,
) -> Result<Robot, Status> {
    let request = OrderRobotRequest { robot: robot.to_string(), order: Some(order.to_wire()) };
    Ok(client.robots.order_robot(request).await?.into_inner())
}

impl Row for Robot {
    const COLUMNS: &[&str] = &["name", "state", "battery", "place", "mission", "waiting_for"];

    fn to_json(&self) -> Value {
        json!({
            "name": self.name,
            "state": word(self.state().as_str_name()),
            "battery": self.battery,
            "place": self.place,
            "route_id": self.position.as_ref().map(|position| &position.route_id),
            "along_m": self.position.as_ref().map(|position| position.along_m),
            "fix": self.fix.as_ref().map(|fix| word(fix.state().as_str_name())),
            "confidence": self.fix.as_ref().map(|fix| fix.confidence),
            "mission": self.mission_id,
            "waiting_for": self.waiting_for,
        })
    }
}
