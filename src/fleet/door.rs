//! `cicerone door`.

use anyhow::{Context, ensure};
use geometry::Point;
use model::Name;
use proto::v1::{
    ConfirmDoorRequest, DeleteDoorRequest, Door, DoorState, Doorway, ListDoorsRequest,
    OpenDoorRequest, SetDoorRequest,
};
use serde_json::{Value, json};
use wire::ToWire;

use super::device::{AdapterFlags, ServiceFlags, Trial, unheard};
use super::{Printer, Row, state_word, text};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the doors, what each is doing, and who holds it or waits for it
    #[command(after_help = "Example:\n  cicerone door list --json")]
    List,
    /// Add a door, or change the settings that are given
    #[command(after_help = "Example:\n  cicerone door set ward --route lab-to-office --at 6.5")]
    Set(Settings),
    /// Try a door: ask it to open for 30 s, and wait until it has
    #[command(after_help = "Example:\n  cicerone door open ward")]
    Open {
        /// What it is called
        name: Name,
        /// How long to wait for it
        #[arg(long, value_name = "SECONDS", default_value_t = 25, value_parser = clap::value_parser!(u64).range(1..=30))]
        timeout: u64,
    },
    /// Say that you have opened a door, so that the robots which wait for it drive through
    #[command(after_help = "Example:\n  cicerone door confirm store")]
    Confirm {
        /// What it is called
        name: Name,
    },
    /// Delete a door; robots then drive through its doorway without asking
    #[command(after_help = "Example:\n  cicerone door delete ward")]
    Delete {
        /// What it is called
        name: Name,
    },
}

#[derive(clap::Args)]
pub(crate) struct Settings {
    /// What it is called
    name: Name,
    /// Add a doorway across this route
    #[arg(long, requires = "at")]
    route: Option<Name>,
    /// This far along the route
    #[arg(long, value_name = "METRES", requires = "route")]
    at: Option<f64>,
    /// Add a doorway between two posts on the map, in metres
    #[arg(long, value_names = ["X,Y", "X,Y"], num_args = 2, action = clap::ArgAction::Set, value_parser = model::parse_point, allow_hyphen_values = true)]
    between: Vec<Point>,
    /// The floor of that map [default: the only one, or else "main"]
    #[arg(long, requires = "between")]
    floor: Option<Name>,
    /// Remove the doorways that it has first
    #[arg(long)]
    replace_doorways: bool,
    /// A person must open it
    #[arg(long)]
    manual: bool,
    /// It opens when the coordinator asks, as a new door does
    #[arg(long, conflicts_with = "manual")]
    automatic: bool,
    /// How far from the doorway its leaves swing; 0 for a sliding door [default: as it is, or 0.9]
    #[arg(long, value_name = "METRES")]
    swing: Option<f64>,
    #[command(flatten)]
    service: ServiceFlags,
    #[command(flatten)]
    adapter: AdapterFlags,
}

impl Settings {
    fn into_wire(self) -> anyhow::Result<SetDoorRequest> {
        let across = self.route.zip(self.at).map(|(route, along_m)| Doorway {
            route: Some(route.to_string()),
            along_m,
            ..Doorway::default()
        });
        let between = (!self.between.is_empty()).then(|| Doorway {
            floor: text(&self.floor),
            posts: self.between.to_wire(),
            ..Doorway::default()
        });
        Ok(SetDoorRequest {
            name: self.name.to_string(),
            manual: (self.manual || self.automatic).then_some(self.manual),
            swing_m: self.swing,
            out_of_order: self.service.is_out_of_order(),
            adapter: self.adapter.to_wire()?,
            doorways: across.into_iter().chain(between).collect(),
            replace_doorways: self.replace_doorways,
        })
    }
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => print.list(&list(client).await?),
        Command::Set(settings) => {
            print.one(client.building.set_door(settings.into_wire()?).await?.get_ref())
        }
        Command::Open { name, timeout } => {
            print.one(&open(client, &name, Trial::new(timeout)).await?)
        }
        Command::Confirm { name } => {
            let request = ConfirmDoorRequest { name: name.to_string() };
            print.one(client.building.confirm_door(request).await?.get_ref())
        }
        Command::Delete { name } => {
            client.building.delete_door(DeleteDoorRequest { name: name.to_string() }).await?;
            print.did("deleted", &name)
        }
    }
}

async fn list(client: &mut Client) -> anyhow::Result<Vec<Door>> {
    Ok(client.building.list_doors(ListDoorsRequest {}).await?.into_inner().doors)
}

async fn open(client: &mut Client, name: &Name, mut trial: Trial) -> anyhow::Result<Door> {
    let request = OpenDoorRequest { name: name.to_string() };
    let mut door = client.building.open_door(request).await?.into_inner();
    loop {
        ensure!(
            !door.out_of_order,
            "the door \"{name}\" is out of order\nhelp: put it back with `cicerone door set --in-service`"
        );
        trial.note(match door.state() {
            DoorState::Unspecified => unheard(
                door.problem.as_deref().unwrap_or("nothing has been heard from it"),
                door.has_adapter,
            ),
            DoorState::Fault => "reporting a fault".to_owned(),
            state => state_word(state.as_str_name()),
        });
        if door.state() == DoorState::Open {
            return Ok(door);
        }
        trial.wait().await.with_context(|| format!("the door \"{name}\" did not open"))?;
        let found = list(client).await?.into_iter().find(|door| door.name == name.as_str());
        door = found.ok_or_else(|| dispatch::Refusal::UnknownDoor(name.clone()))?;
    }
}

impl Row for Door {
    const COLUMNS: &[&str] =
        &["name", "floor", "kind", "state", "out_of_order", "holders", "waiting", "problem"];

    fn to_json(&self) -> Value {
        let doorway = |it: &Doorway| match &it.route {
            Some(route) => json!({ "floor": it.floor, "route": route, "along_m": it.along_m }),
            None => {
                let posts = Vec::from_iter(it.posts.iter().map(|post| [post.x, post.y]));
                json!({ "floor": it.floor, "posts": posts })
            }
        };
        json!({
            "name": self.name,
            "floor": self.doorways.first().map(|it| &it.floor),
            "kind": if self.manual { "manual" } else { "automatic" },
            "state": state_word(self.state().as_str_name()),
            "problem": self.problem,
            "wanted": self.wanted,
            "avoided": self.avoided,
            "holders": self.holders,
            "waiting": self.waiting,
            "out_of_order": self.out_of_order,
            "swing_m": self.swing_m,
            "doorways": Vec::from_iter(self.doorways.iter().map(doorway)),
            "has_adapter": self.has_adapter,
            "adapter": self.adapter,
        })
    }
}
