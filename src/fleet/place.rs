//! `cicerone place`.

use anyhow::Context;
use geometry::{Point, Pose};
use model::Name;
use proto::v1::{DeletePlaceRequest, FixState, ListPlacesRequest, Place, PlaceKind, RenameRequest};
use serde_json::{Value, json};
use wire::ToWire;

use super::{Printer, Row, robot, text, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the places
    #[command(after_help = "Example:\n  cicerone place list --json")]
    List {
        /// List waypoints too, such as the places in lifts' cars
        #[arg(long)]
        all: bool,
    },
    /// Add a place, change its kind, or put it on its floor's map
    #[command(allow_negative_numbers = true)]
    #[command(after_help = "Example:\n  cicerone place set bay-1 --kind parking")]
    Set {
        /// What it is called
        name: Name,
        /// What robots stop there for [default: as it is, or stop]
        #[arg(long)]
        kind: Option<Kind>,
        /// Where it is on the map, in metres
        #[arg(long, value_name = "X,Y", value_parser = model::parse_point, allow_hyphen_values = true)]
        at: Option<Point>,
        /// Which way a robot faces in a charger's dock, and a square's arrow points, counter-clockwise from the map's x axis
        #[arg(long, value_name = "DEGREES", default_value_t = 0.0, requires = "at")]
        facing: f64,
        /// Put it on the map just where this laser robot stands
        #[arg(long, value_name = "ROBOT", conflicts_with = "at")]
        at_robot: Option<Name>,
        /// The number of the coded square that lies there, or 0 for none
        #[arg(long, value_name = "NUMBER")]
        square: Option<u32>,
        /// The floor that it is on [default: as it is, or the only one, or else "main"]
        #[arg(long, conflicts_with = "at_robot")]
        floor: Option<Name>,
        /// Robots go there in a fire alarm
        #[arg(long)]
        refuge: bool,
        /// They no longer do
        #[arg(long, conflicts_with = "refuge")]
        no_refuge: bool,
        /// Visitor screens do not offer it
        #[arg(long)]
        hidden: bool,
        /// They offer it again
        #[arg(long, conflicts_with = "hidden")]
        no_hidden: bool,
    },
    /// Rename a place, in every route, zone, mission and schedule that names it
    #[command(after_help = "Example:\n  cicerone place rename office pharmacy")]
    Rename {
        /// What it is called
        name: Name,
        /// What it is to be called
        new_name: Name,
    },
    /// Delete a place at which no route starts or ends
    #[command(after_help = "Example:\n  cicerone place delete bay-1")]
    Delete {
        /// What it is called
        name: Name,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Kind {
    Stop,
    Charger,
    Parking,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List { all } => print
            .list(&client.site.list_places(ListPlacesRequest { all }).await?.into_inner().places),
        Command::Set {
            name,
            kind,
            at,
            facing,
            at_robot,
            square,
            floor,
            refuge,
            no_refuge,
            hidden,
            no_hidden,
        } => {
            let kind = match kind {
                Some(Kind::Stop) => PlaceKind::Stop,
                Some(Kind::Charger) => PlaceKind::Charger,
                Some(Kind::Parking) => PlaceKind::Parking,
                None => {
                    let places = client
                        .site
                        .list_places(ListPlacesRequest { all: true })
                        .await?
                        .into_inner()
                        .places;
                    places
                        .iter()
                        .find(|place| place.name == name.as_str())
                        .map_or(PlaceKind::Stop, Place::kind)
                }
            };
            let (on_map, floor) = match at_robot {
                Some(robot) => {
                    pose_of(client, &robot).await.map(|(pose, floor)| (Some(pose), floor))?
                }
                None => (
                    at.map(|at| Pose::new(at.x, at.y, facing.to_radians()).to_wire()),
                    text(&floor),
                ),
            };
            let refuge = (refuge || no_refuge).then_some(refuge);
            let hidden = (hidden || no_hidden).then_some(hidden);
            let place = Place {
                name: name.to_string(),
                kind: kind.into(),
                on_map,
                square,
                floor,
                refuge,
                hidden,
            };
            print.one(client.site.set_place(place).await?.get_ref())
        }
        Command::Rename { name, new_name } => {
            let request = RenameRequest { name: name.to_string(), new_name: new_name.to_string() };
            print.one(client.site.rename_place(request).await?.get_ref())
        }
        Command::Delete { name } => {
            let answer =
                client.site.delete_place(DeletePlaceRequest { name: name.to_string() }).await?;
            for what in answer.into_inner().dropped {
                cli::output::note(format_args!("dropped with it: {what}"));
            }
            print.did("deleted", &name)
        }
    }
}

/// With the floor whose map that is on.
async fn pose_of(client: &mut Client, name: &Name) -> anyhow::Result<(proto::v1::Pose, String)> {
    let robot = robot::list(client).await?.into_iter().find(|robot| robot.name == name.as_str());
    let robot = robot.ok_or_else(|| dispatch::Refusal::UnknownRobot(name.clone()))?;
    let pose =
        robot.on_map.filter(|fix| fix.state() == FixState::Tracking).and_then(|fix| fix.pose);
    pose.zip(robot.floor).with_context(|| {
        format!("\"{name}\" is not sure where it is on the map\nhelp: drive it a few metres")
    })
}

impl Row for Place {
    const COLUMNS: &[&str] = &["name", "kind", "floor", "x", "y", "square", "refuge", "hidden"];

    fn to_json(&self) -> Value {
        let [x, y, yaw] =
            self.on_map.map_or([None; 3], |pose| [pose.x, pose.y, pose.yaw].map(Some));
        json!({
            "name": self.name,
            "kind": word(self.kind().as_str_name()),
            "floor": self.floor,
            "x": x,
            "y": y,
            "yaw": yaw,
            "square": self.square,
            "refuge": self.refuge(),
            "hidden": self.hidden(),
        })
    }
}
