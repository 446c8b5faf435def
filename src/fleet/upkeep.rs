//! The parts of `cicerone route` that look after a taught route.

use std::path::PathBuf;

use anyhow::Context;
use model::{Name, PlaceKind};
use proto::v1::{
    AddWaysideRequest, GetRoutePicturesRequest, GetUpkeepRequest, RestoreRouteRequest,
    RouteVersion, SetRenewalRequest, StretchHealth, Upkeep,
};
use serde_json::{Value, json};
use wire::ToWire;

use super::{Printer, Row, text, time};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Show how well each stretch of a route has matched on the latest runs
    #[command(after_help = "Example:\n  cicerone route health lab-to-office")]
    Health {
        /// What it is called
        name: Name,
    },
    /// Save some of a route's taught pictures, from its start to its goal
    #[command(after_help = "Example:\n  cicerone route pictures lab-to-office --out pictures")]
    Pictures {
        /// What it is called
        name: Name,
        /// How many
        #[arg(long, default_value_t = 12, value_parser = clap::value_parser!(u32).range(2..=100))]
        count: u32,
        /// The folder to save them in
        #[arg(long, value_name = "DIR", default_value = ".")]
        out: PathBuf,
    },
    /// Add a place part of the way along a route, and along its way back
    #[command(after_help = "Example:\n  cicerone route add-place lab-to-office printer --at 4.5")]
    AddPlace {
        /// The route
        name: Name,
        /// What to call the place
        place: Name,
        /// How far from the route's start it is
        #[arg(long, value_name = "METRES")]
        at: f64,
        /// Robots may wait there when they have nothing to do
        #[arg(long)]
        parking: bool,
    },
    /// List a route's earlier versions, oldest first
    #[command(after_help = "Example:\n  cicerone route versions lab-to-office")]
    Versions {
        /// What it is called
        name: Name,
    },
    /// Bring an earlier version of a route back
    #[command(after_help = "Example:\n  cicerone route restore lab-to-office")]
    Restore {
        /// What it is called
        name: Name,
        /// The version's number [default: the latest]
        number: Option<u32>,
    },
    /// Let runs renew a route's pictures, as they do at first, or keep them from that
    #[command(after_help = "Example:\n  cicerone route renewal off lab-to-office")]
    Renewal {
        /// Which of the two
        #[arg(value_parser = ["on", "off"])]
        setting: String,
        /// The route [default: the whole site]
        name: Option<Name>,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::Health { name } => print.list(&upkeep(client, &name).await?.stretches),
        Command::Versions { name } => {
            let versions = upkeep(client, &name).await?.versions;
            print.list_local(client, &versions).await
        }
        Command::Pictures { name, count, out } => {
            let request = GetRoutePicturesRequest { route: name.to_string(), count };
            let pictures = client.teaching.get_route_pictures(request).await?.into_inner().pictures;
            std::fs::create_dir_all(&out)
                .with_context(|| format!("cannot make {}", out.display()))?;
            let mut files = Vec::new();
            for (number, picture) in (1..).zip(pictures) {
                let file =
                    files.push_mut(out.join(format!("{number:03}-at-{:.1}m.jpg", picture.along_m)));
                formats::durable::export(file, &picture.jpeg)
                    .with_context(|| format!("cannot write {}", file.display()))?;
            }
            print.list(&files)
        }
        Command::AddPlace { name, place, at, parking } => {
            let kind = if parking { PlaceKind::Parking } else { PlaceKind::Stop }.to_wire().into();
            let request = AddWaysideRequest {
                route: name.to_string(),
                along_m: at,
                place: place.to_string(),
                kind,
            };
            print.one(client.teaching.add_wayside(request).await?.get_ref())
        }
        Command::Restore { name, number } => {
            let request = RestoreRouteRequest { route: name.to_string(), version: number };
            print.one(client.teaching.restore_route(request).await?.get_ref())
        }
        Command::Renewal { setting, name } => {
            client
                .teaching
                .set_renewal(SetRenewalRequest { route: text(&name), on: setting == "on" })
                .await?;
            print.did("renewal", &setting)
        }
    }
}

async fn upkeep(client: &mut Client, name: &Name) -> anyhow::Result<Upkeep> {
    Ok(client.teaching.get_upkeep(GetUpkeepRequest { route: name.to_string() }).await?.into_inner())
}

impl Row for StretchHealth {
    const COLUMNS: &[&str] = &["from_m", "to_m", "condition", "share", "looks"];

    fn to_json(&self) -> Value {
        let condition =
            self.condition().as_str_name().trim_start_matches("CONDITION_").to_lowercase();
        json!({ "from_m": self.from_m, "to_m": self.to_m, "condition": condition, "share": self.share, "looks": self.look_count })
    }
}

impl Row for RouteVersion {
    const COLUMNS: &[&str] = &["number", "until", "then", "length_m"];
    const MOMENTS: &[&str] = &["until"];

    fn to_json(&self) -> Value {
        let then =
            self.edit().as_str_name().trim_start_matches("EDIT_").to_lowercase().replace('_', " ");
        json!({ "number": self.number, "until": time(self.until_ms), "then": then, "length_m": self.length_m })
    }
}
