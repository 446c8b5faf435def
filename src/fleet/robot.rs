//! `cicerone robot`.

use anyhow::ensure;
use cli::output;
use geometry::Twist;
use model::{Name, Order};
use proto::v1::{
    DrainRobotRequest, ListRobotsRequest, OrderRobotRequest, OrderRobotResponse, PutRobotRequest,
    ReleaseAllRobotsRequest, ReleaseControlRequest, RemoveRobotRequest, RenameRequest, Robot,
    StopAllRobotsRequest, TakeControlRequest, UnloadRobotRequest,
};
use serde_json::{Value, json};
use tonic::Status;
use wire::ToWire;

use super::{Printer, Row, calibration, keys, per_cent, text, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the robots
    #[command(after_help = "Example:\n  cicerone robot list --json")]
    List,
    /// Say at which place a robot stands, or only on which floor
    #[command(after_help = "Example:\n  cicerone robot put robot-1 lab")]
    Put {
        /// The robot's name
        robot: Name,
        /// The place, within about half a metre
        #[arg(required_unless_present = "floor")]
        place: Option<Name>,
        /// It is somewhere on this floor, and is to find out where
        #[arg(long, conflicts_with_all = ["place", "along"])]
        floor: Option<Name>,
        /// For a person: the route along which they will walk their first 3 m, if several leave the place
        #[arg(long, value_name = "ROUTE")]
        along: Option<Name>,
    },
    /// Drive a robot with the keyboard
    #[command(after_help = "Example:\n  cicerone robot drive robot-1")]
    Drive {
        /// The robot's name
        robot: Name,
    },
    /// Move a robot by a set amount, if there is room; with both flags, along an arc
    #[command(allow_negative_numbers = true)]
    #[command(after_help = "Example:\n  cicerone robot step robot-1 --forward 0.5")]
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
    /// Keep a robot going one way, around whatever is there, for 30 s or until another order
    #[command(allow_negative_numbers = true)]
    #[command(after_help = "Example:\n  cicerone robot hold robot-1 --direction 90")]
    Hold {
        /// The robot's name
        robot: Name,
        /// To the left of the way that it faces now
        #[arg(long, value_name = "DEGREES", default_value_t = 0.0)]
        direction: f64,
    },
    /// End a step or a held direction
    #[command(after_help = "Example:\n  cicerone robot halt robot-1")]
    Halt {
        /// The robot's name
        robot: Name,
    },
    /// Find a camera's field of view, distortion, angles and delay: the robot turns on the spot, drives forward and backs up
    #[command(after_help = "Example:\n  cicerone robot calibrate robot-1")]
    Calibrate {
        /// A robot that faces something to look at, 2 to 5 m away
        robot: Name,
    },
    /// Let a robot finish its mission, and give it no more
    #[command(after_help = "Example:\n  cicerone robot drain robot-1")]
    Drain {
        /// The robot's name
        robot: Name,
    },
    /// Give a drained robot missions again
    #[command(after_help = "Example:\n  cicerone robot undrain robot-1")]
    Undrain {
        /// The robot's name
        robot: Name,
    },
    /// Say that a robot with no mission carries nothing, so that it takes work again
    #[command(after_help = "Example:\n  cicerone robot unload robot-1")]
    Unload {
        /// The robot's name
        robot: Name,
    },
    /// Rename a robot, in its tokens, missions, schedules and reports; its agent needs no change
    #[command(after_help = "Example:\n  cicerone robot rename robot-1 porter")]
    Rename {
        /// The robot's name
        robot: Name,
        /// What it is to be called
        new_name: Name,
    },
    /// Forget a robot that is offline and off the routes, revoke its tokens, and free the space that it held
    #[command(after_help = "Example:\n  cicerone robot remove robot-1")]
    Remove {
        /// The robot's name
        robot: Name,
    },
    /// As an administrator, take control of a robot from whoever has it; it is held for 30 s
    #[command(after_help = "Example:\n  cicerone robot take robot-1")]
    Take {
        /// The robot's name
        robot: Name,
    },
    /// Give up control of a robot, without waiting for that to lapse
    #[command(after_help = "Example:\n  cicerone robot let-go robot-1")]
    LetGo {
        /// The robot's name
        robot: Name,
    },
    /// Latch a robot's emergency stop
    #[command(after_help = "Example:\n  cicerone robot stop --all")]
    Stop {
        /// The robot's name
        #[arg(required_unless_present = "all")]
        robot: Option<Name>,
        /// Stop every robot, and each that returns or joins, until they are released
        #[arg(long, conflicts_with = "robot")]
        all: bool,
    },
    /// Release a robot's emergency stop
    #[command(after_help = "Example:\n  cicerone robot release robot-1")]
    Release {
        /// The robot's name
        #[arg(required_unless_present = "all")]
        robot: Option<Name>,
        /// End the site's stop, and release every robot
        #[arg(long, conflicts_with = "robot")]
        all: bool,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let robot = match command {
        Command::List => return print.list(&list(client).await?),
        Command::Put { robot, place, floor, along } => {
            let [floor, along] = [floor, along].map(|name| name.as_ref().map(Name::to_string));
            let request =
                PutRobotRequest { robot: robot.to_string(), place: text(&place), along, floor };
            let put = client.robots.put_robot(request).await?.into_inner();
            let is_there_too = |other: &&Robot| {
                other.place.is_some() && other.place == put.place && other.name != put.name
            };
            for other in list(client).await?.iter().filter(is_there_too) {
                output::note(format_args!(
                    "warning: \"{}\" stands at \"{}\" too; put whichever is elsewhere at its true place, or robots may wait for each other",
                    other.name,
                    other.place()
                ));
            }
            put
        }
        Command::Drive { robot } => keys::drive(client, &robot).await?.0,
        Command::Step { robot, forward, turn } => {
            order(client, &robot, Order::Step { forward_m: forward, turn_rad: turn.to_radians() })
                .await?
        }
        Command::Hold { robot, direction } => {
            order(client, &robot, Order::Hold { direction_rad: direction.to_radians() }).await?
        }
        Command::Halt { robot } => order(client, &robot, Order::Drive(Twist::STOP)).await?,
        Command::Calibrate { robot } => return calibration::run(client, &robot, print).await,
        Command::Drain { robot } => client
            .robots
            .drain_robot(DrainRobotRequest { robot: robot.to_string(), drained: true })
            .await?
            .into_inner(),
        Command::Undrain { robot } => client
            .robots
            .drain_robot(DrainRobotRequest { robot: robot.to_string(), drained: false })
            .await?
            .into_inner(),
        Command::Unload { robot } => client
            .robots
            .unload_robot(UnloadRobotRequest { robot: robot.to_string() })
            .await?
            .into_inner(),
        Command::Rename { robot, new_name } => {
            let request = RenameRequest { name: robot.to_string(), new_name: new_name.to_string() };
            client.robots.rename_robot(request).await?.into_inner()
        }
        Command::Remove { robot } => {
            client.robots.remove_robot(RemoveRobotRequest { robot: robot.to_string() }).await?;
            return print.did("removed", &robot);
        }
        Command::Take { robot } => {
            let request = TakeControlRequest { robot: robot.to_string(), take_over: true };
            client.robots.take_control(request).await?.into_inner()
        }
        Command::LetGo { robot } => let_go(client, &robot).await?,
        Command::Stop { robot: Some(robot), .. } => {
            let robot = order(client, &robot, Order::Stop).await?;
            warn_of_paused_vehicles(std::slice::from_ref(&robot));
            robot
        }
        Command::Stop { robot: None, .. } => return stop_all(client, print).await,
        Command::Release { robot: Some(robot), .. } => {
            order(client, &robot, Order::Release).await?
        }
        Command::Release { robot: None, .. } => return release_all(client, print).await,
    };
    print.one(&robot)
}

async fn stop_all(client: &mut Client, print: Printer) -> anyhow::Result<()> {
    let answer = client.robots.stop_all_robots(StopAllRobotsRequest {}).await?.into_inner();
    print.list(&answer.robots)?;
    warn_of_paused_vehicles(&answer.robots);
    ensure!(
        answer.unreached.is_empty(),
        "these robots could not be reached: {}\nhelp: each stops at the end of its grant, and is held when it returns",
        answer.unreached.join(", ")
    );
    Ok(())
}

fn warn_of_paused_vehicles(stopped: &[Robot]) {
    let names = Vec::from_iter(stopped.iter().filter(|it| it.vehicle).map(|it| &it.name[..]));
    if !names.is_empty() {
        cli::output::note(format_args!(
            "warning: a pause over MQTT is no emergency stop, and these are only asked to pause: {}",
            names.join(", ")
        ));
    }
}

async fn release_all(client: &mut Client, print: Printer) -> anyhow::Result<()> {
    let answer = client.robots.release_all_robots(ReleaseAllRobotsRequest {}).await?.into_inner();
    print.list(&list(client).await?)?;
    let unreached = answer.unreached.iter().map(|name| format!("{name} (not reached)"));
    let left =
        Vec::from_iter(unreached.chain(
            answer.controlled.iter().map(|name| format!("{name} (somebody else controls it)")),
        ));
    ensure!(
        left.is_empty(),
        "the site's stop has ended, but these robots were not released: {}\nhelp: any that is stopped needs `cicerone robot release NAME`",
        left.join(", ")
    );
    Ok(())
}

pub(crate) async fn list(client: &mut Client) -> Result<Vec<Robot>, Status> {
    Ok(client.robots.list_robots(ListRobotsRequest {}).await?.into_inner().robots)
}

pub(crate) async fn put(client: &mut Client, robot: &Name, place: &Name) -> Result<Robot, Status> {
    let (robot, place) = (robot.to_string(), place.to_string());
    let request = PutRobotRequest { robot, place, ..PutRobotRequest::default() };
    Ok(client.robots.put_robot(request).await?.into_inner())
}

pub(crate) async fn let_go(client: &mut Client, robot: &Name) -> Result<Robot, Status> {
    let request = ReleaseControlRequest { robot: robot.to_string() };
    Ok(client.robots.release_control(request).await?.into_inner())
}

pub(crate) async fn order(
    client: &mut Client,
    robot: &Name,
    order: Order,
) -> Result<Robot, Status> {
    Ok(give(client, robot, order).await?.robot.unwrap_or_default())
}

pub(super) async fn give(
    client: &mut Client,
    robot: &Name,
    order: Order,
) -> Result<OrderRobotResponse, Status> {
    let request = OrderRobotRequest { robot: robot.to_string(), order: Some(order.to_wire()) };
    Ok(client.robots.order_robot(request).await?.into_inner())
}

impl Row for Robot {
    const COLUMNS: &[&str] = &[
        "name",
        "body",
        "state",
        "battery",
        "floor",
        "place",
        "near",
        "mission",
        "drained",
        "camera",
        "waiting_for",
    ];

    fn to_cells(&self) -> Value {
        let mut cells = self.to_json();
        cells["battery"] = cells["battery"].as_f64().map(per_cent).into();
        cells
    }

    fn to_json(&self) -> Value {
        json!({
            "name": self.name,
            "state": word(self.state().as_str_name()),
            "battery": self.battery,
            "place": self.place,
            "floor": self.floor,
            "door_to_open": self.door_to_open,
            "taught_m": self.taught_m,
            "body": word(self.body().as_str_name()),
            "near": self.near,
            "reckoning": self.reckoning.map(|it| json!({
                "x": it.pose.map(|pose| pose.x),
                "y": it.pose.map(|pose| pose.y),
                "floor": it.floor,
                "height_m": it.height_m,
                "ahead_m": it.ahead_m,
            })),
            "route_id": self.position.as_ref().map(|position| &position.route_id),
            "along_m": self.position.as_ref().map(|position| position.along_m),
            "fix": self.fix.as_ref().map(|fix| word(fix.state().as_str_name())),
            "confidence": self.fix.as_ref().map(|fix| fix.confidence),
            "mission": self.mission_id,
            "waiting_for": self.waiting_for,
            "loop_closed": self.loop_closed,
            "drained": self.drained,
            "capabilities": self.capabilities,
            "camera": self.camera_calibrated.map(|is| if is { "calibrated" } else { "uncalibrated" }),
            "radius_m": self.radius_m,
            "outline": Vec::from_iter(self.outline.iter().map(|corner| [corner.x, corner.y])),
            "vehicle": self.vehicle,
            "loaded": self.loaded,
            "parcel_of": self.parcel_of,
            "saying": self.saying,
            "controlled_by": self.controlled_by,
            "mapping": self.mapping,
            "surveying": self.surveying,
            "behaviour": self.behaviour,
            "zone_m": self.zone_m,
            "marker": (self.marker != 0).then(|| word(self.marker().as_str_name())),
            "on_map": self.on_map.map(|fix| {
                let proto::v1::Pose { x, y, yaw } = fix.pose.unwrap_or_default();
                json!({ "x": x, "y": y, "yaw": yaw, "state": word(fix.state().as_str_name()), "confidence": fix.confidence })
            }),
        })
    }
}
