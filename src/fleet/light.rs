//! `cicerone light`.

use std::path::PathBuf;

use anyhow::ensure;
use model::{Lamp, Lights, Name, Order};
use proto::v1::{self, GetLightsRequest};
use serde_json::{Value, json};
use wire::{FromWire, ToWire};

use super::floor::FloorFlag;
use super::{Printer, Row, robot};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the lights
    #[command(after_help = "Example:\n  cicerone light list")]
    List(FloorFlag),
    /// Take a floor's lights from a table with the columns x, y and height, in metres on its map
    #[command(after_help = "Example:\n  cicerone light import lights.csv")]
    Import {
        /// The table
        #[arg(value_name = "FILE.csv")]
        file: PathBuf,
        /// Replace the lights that the floor has
        #[arg(long)]
        replace: bool,
        #[command(flatten)]
        floor: FloorFlag,
    },
    /// Write the lights to such a table
    #[command(after_help = "Example:\n  cicerone light export lights.csv")]
    Export {
        /// The file to write
        #[arg(value_name = "FILE.csv")]
        file: PathBuf,
        #[command(flatten)]
        floor: FloorFlag,
    },
    /// Have a robot with a fisheye note the lights wherever it goes, while it is sure of its place on the map
    #[command(
        after_help = "Example:\n  cicerone light survey robot-1\n  cicerone mission go cafe --robot robot-1 --wait\n  cicerone light survey robot-1 --finish"
    )]
    Survey {
        /// The robot
        robot: Name,
        /// End the survey; within a few seconds, the lights that it found are added to the site's
        #[arg(long)]
        finish: bool,
    },
    /// Delete all of a floor's lights
    #[command(after_help = "Example:\n  cicerone light clear")]
    Clear(FloorFlag),
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List(floor) => print.list(&fetch(client, &floor).await?),
        Command::Import { file, replace, floor } => {
            let lamps = formats::lights::read(&file)?;
            ensure!(
                replace || fetch(client, &floor).await?.is_empty(),
                "the site has lights already\nhelp: export them, and then pass --replace"
            );
            let count = lamps.len();
            store(client, &floor, lamps).await?;
            print.did("imported", &count)
        }
        Command::Export { file, floor } => {
            let lamps = fetch(client, &floor).await?;
            formats::lights::write(&file, &lamps)?;
            print.did("exported", &lamps.len())
        }
        Command::Survey { robot, finish } => {
            print.one(&robot::order(client, &robot, Order::SurveyLights(!finish)).await?)
        }
        Command::Clear(floor) => {
            store(client, &floor, Vec::new()).await?;
            print.did("deleted", &"the lights")
        }
    }
}

async fn fetch(client: &mut Client, floor: &FloorFlag) -> anyhow::Result<Vec<Lamp>> {
    let lights = client.maps.get_lights(GetLightsRequest { floor: floor.to_wire() }).await?;
    Ok(Lights::from_wire(lights.into_inner())?.lamps)
}

async fn store(client: &mut Client, floor: &FloorFlag, lamps: Vec<Lamp>) -> anyhow::Result<()> {
    let lights = v1::Lights { lights: lamps.to_wire(), revision: 0, floor: floor.to_wire() };
    Ok(client.maps.set_lights(lights).await.map(drop)?)
}

impl Row for Lamp {
    const COLUMNS: &[&str] = &["x", "y", "height"];

    fn to_json(&self) -> Value {
        json!({ "x": self.position.x, "y": self.position.y, "height": self.height_m })
    }
}
