//! The commands of `cicerone map` that are about the site's map.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, ensure};
use geometry::{Grid, Occupancy};
use model::{MAX_MAP_SIDE, Name, Order};
use proto::v1::{DeleteMapRequest, GetMapRequest, SetMapRequest, SiteMap};
use serde_json::{Value, json};
use wire::{FromWire, ToWire};

use super::floor::FloorFlag;
use super::{Contact, Printer, Row, robot};
use crate::client::Client;
use crate::map::{Destination, read_map};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Show a floor's map, and which robots are mapping
    #[command(after_help = "Example:\n  cicerone map show")]
    Show(OfFloor),
    /// Have a laser robot map wherever it is driven from now on
    #[command(
        after_help = "Example:\n  cicerone map start robot-1 && cicerone robot drive robot-1"
    )]
    Start(Mapper),
    /// Have it finish that
    #[command(after_help = "Example:\n  cicerone map finish robot-1")]
    Finish(Mapper),
    /// Make a ROS map_server file a floor's map
    #[command(after_help = "Example:\n  cicerone map import office.yaml")]
    Import {
        /// The file
        #[arg(value_name = "MAP.yaml")]
        map: PathBuf,
        /// Replace the map that the floor has; places and routes keep their coordinates
        #[arg(long)]
        replace: bool,
        #[command(flatten)]
        of: OfFloor,
    },
    /// Write a floor's map as a ROS map_server file
    #[command(after_help = "Example:\n  cicerone map export --out office")]
    Export {
        #[command(flatten)]
        destination: Destination,
        #[command(flatten)]
        of: OfFloor,
    },
    /// Delete a floor's map, if no place lies on it
    #[command(after_help = "Example:\n  cicerone map delete")]
    Delete(OfFloor),
}

#[derive(clap::Args)]
pub(crate) struct OfFloor {
    #[command(flatten)]
    floor: FloorFlag,
    #[command(flatten)]
    contact: Contact,
}

#[derive(clap::Args)]
pub(crate) struct Mapper {
    /// The robot's name
    robot: Name,
    #[command(flatten)]
    contact: Contact,
}

impl Command {
    pub(crate) async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Show(OfFloor { floor, contact }) => {
                contact.call(async |client, print| print.one(&fetch(client, &floor).await?)).await
            }
            Self::Start(mapper) => mapper.order(true).await,
            Self::Finish(mapper) => mapper.order(false).await,
            Self::Import { map, replace, of: OfFloor { floor, contact } } => {
                let grid = Arc::new(read_map(&map)?);
                ensure!(
                    grid.width.max(grid.height()) <= MAX_MAP_SIDE,
                    "{} has over {MAX_MAP_SIDE} cells on a side\nhelp: crop it, or make its cells larger",
                    map.display()
                );
                let request =
                    SetMapRequest { grid: Some(grid.to_wire()), replace, floor: floor.to_wire() };
                let import = async |client: &mut Client, print: Printer| {
                    print.one(&Shown::of(client.maps.set_map(request).await?.into_inner())?)
                };
                contact.call(import).await
            }
            Self::Export { destination, of: OfFloor { floor, contact } } => {
                let export = async |client: &mut Client, print: Printer| {
                    let shown = fetch(client, &floor).await?;
                    destination.write(&shown.grid)?;
                    print.one(&shown)
                };
                contact.call(export).await
            }
            Self::Delete(OfFloor { floor, contact }) => {
                let delete = async |client: &mut Client, print: Printer| {
                    client.maps.delete_map(DeleteMapRequest { floor: floor.to_wire() }).await?;
                    print.did("deleted", &"the map")
                };
                contact.call(delete).await
            }
        }
    }
}

impl Mapper {
    async fn order(self, is_mapping: bool) -> anyhow::Result<()> {
        let order = async |client: &mut Client, print: Printer| {
            print.one(&robot::order(client, &self.robot, Order::Map(is_mapping)).await?)
        };
        self.contact.call(order).await
    }
}

struct Shown {
    grid: Arc<Grid>,
    map: SiteMap,
}

async fn fetch(client: &mut Client, floor: &FloorFlag) -> anyhow::Result<Shown> {
    Shown::of(client.maps.get_map(GetMapRequest { floor: floor.to_wire() }).await?.into_inner())
}

impl Shown {
    fn of(mut map: SiteMap) -> anyhow::Result<Self> {
        let grid = FromWire::optional(map.grid.take())?;
        let owner = match map.floor == model::main_floor().as_str() {
            true => "the site".to_owned(),
            false => format!("the floor \"{}\"", map.floor),
        };
        let missing = format!("{owner} has no map\nhelp: make one with `cicerone mission explore`");
        Ok(Self { grid: grid.context(missing)?, map })
    }
}

impl Row for Shown {
    const COLUMNS: &[&str] =
        &["floor", "floor_m2", "resolution_m", "merged_robots", "unmerged_robots", "loose_maps"];

    fn to_json(&self) -> Value {
        let Self { grid, map } = self;
        json!({
            "floor": map.floor,
            "floor_m2": grid.count(Occupancy::Free) as f64 * grid.resolution_m.powi(2),
            "resolution_m": grid.resolution_m,
            "width": grid.width,
            "height": grid.height(),
            "merged_robots": map.merged_robots,
            "unmerged_robots": map.unmerged_robots,
            "loose_maps": map.loose_maps,
        })
    }
}
