//! `cicerone floor`.

use model::Name;
use proto::v1::{DeleteFloorRequest, Floor, ListFloorsRequest, SetFloorRequest};
use serde_json::{Value, json};

use super::{Printer, Row, text};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the floors, from the lowest up
    #[command(after_help = "Example:\n  cicerone floor list")]
    List,
    /// Add a floor, or change its elevation
    #[command(allow_negative_numbers = true)]
    #[command(after_help = "Example:\n  cicerone floor set basement --elevation -3.5")]
    Set {
        /// What it is called
        name: Name,
        /// Its height above the floor "main" [default: as it is, or 4 m above the highest]
        #[arg(long, value_name = "METRES")]
        elevation: Option<f64>,
    },
    /// Delete a floor that no place or robot is on, with its map, its floor plan and its lights
    #[command(after_help = "Example:\n  cicerone floor delete basement")]
    Delete {
        /// What it is called
        name: Name,
    },
}

/// The floor that a command is about.
#[derive(clap::Args)]
pub(crate) struct FloorFlag {
    /// Which floor [default: the only one, or else "main"]
    #[arg(long)]
    floor: Option<Name>,
}

impl FloorFlag {
    pub(super) fn to_wire(&self) -> String {
        text(&self.floor)
    }
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => {
            print.list(&client.building.list_floors(ListFloorsRequest {}).await?.get_ref().floors)
        }
        Command::Set { name, elevation } => {
            let request = SetFloorRequest { name: name.to_string(), elevation_m: elevation };
            print.one(client.building.set_floor(request).await?.get_ref())
        }
        Command::Delete { name } => {
            client.building.delete_floor(DeleteFloorRequest { name: name.to_string() }).await?;
            print.did("deleted", &name)
        }
    }
}

impl Row for Floor {
    const COLUMNS: &[&str] = &["name", "elevation_m", "map", "floor_plan", "alarm"];

    fn to_json(&self) -> Value {
        json!({
            "name": self.name,
            "elevation_m": self.elevation_m,
            "map": self.has_map,
            "floor_plan": self.has_floor_plan,
            "alarm": self.alarm,
        })
    }
}
