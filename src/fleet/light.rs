//! `cicerone light`.

use std::path::PathBuf;

use anyhow::ensure;
use model::{Lamp, Lights, Name, Order};
use proto::v1::GetLightsRequest;
use serde_json::{Value, json};
use wire::{FromWire, ToWire};

use super::{Printer, Row, robot};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the lights
    #[command(after_help = "Example:\n  cicerone light list")]
    List,
    /// Take the site's lights from a table with the columns x, y and height, in metres on the site's map
    #[command(after_help = "Example:\n  cicerone light import lights.csv")]
    Import {
        /// The table
        #[arg(value_name = "FILE.csv")]
        file: PathBuf,
        /// Replace the lights that the site has
        #[arg(long)]
        replace: bool,
    },
    /// Write the lights to such a table
    #[command(after_help = "Example:\n  cicerone light export lights.csv")]
    Export {
        /// The file to write
        #[arg(value_name = "FILE.csv")]
        file: PathBuf,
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
    /// Delete all lights
    #[command(after_help = "Example:\n  cicerone light clear")]
    Clear,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => print.list(&fetch(client).await?),
        Command::Import { file, replace } => {
            let lamps = formats::lights::read(&file)?;
            ensure!(
                replace || fetch(client).await?.is_empty(),
                "the site has lights already\nhelp: export them, and then pass --replace"
            );
            let count = lamps.len();
            client.maps.set_lights(Lights { revision: 0, lamps }.to_wire()).await?;
            print.did("imported", &count)
        }
        Command::Export { file } => {
            let lamps = fetch(client).await?;
            formats::lights::write(&file, &lamps)?;
            print.did("exported", &lamps.len())
        }
        Command::Survey { robot, finish } => {
            print.one(&robot::order(client, &robot, Order::SurveyLights(!finish)).await?)
        }
        Command::Clear => {
            client.maps.set_lights(Lights::default().to_wire()).await?;
            print.did("deleted", &"the lights")
        }
    }
}

async fn fetch(client: &mut Client) -> anyhow::Result<Vec<Lamp>> {
    Ok(Lights::from_wire(client.maps.get_lights(GetLightsRequest::default()).await?.into_inner())?
        .lamps)
}

impl Row for Lamp {
    const COLUMNS: &[&str] = &["x", "y", "height"];

    fn to_json(&self) -> Value {
        json!({ "x": self.position.x, "y": self.position.y, "height": self.height_m })
    }
}
