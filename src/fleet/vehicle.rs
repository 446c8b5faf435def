//! `cicerone vehicle`.

use anyhow::Context;
use cli::output;
use geometry::Point;
use model::Name;
use proto::v1::place_vehicle_map_request::Match;
use proto::v1::{
    ListVehiclesRequest, PlaceVehicleMapRequest, RemoveVehicleRequest, SetVehicleRequest, Vehicle,
    VehicleSettings,
};
use serde_json::{Value, json};
use wire::ToWire;

use super::{Printer, Row, text};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the vehicles that have been added, and then those that are merely on the broker
    #[command(after_help = "Example:\n  cicerone vehicle list --json")]
    List,
    /// Add a vehicle, which is then a robot like any other
    #[command(
        after_help = "Example:\n  cicerone vehicle add tug-1 --manufacturer acme --serial 0017",
        mut_arg("manufacturer", |flag| flag.required(true)),
        mut_arg("serial", |flag| flag.required(true))
    )]
    Add(Settings),
    /// Change the settings that are given; 0 or "" takes one away
    #[command(after_help = "Example:\n  cicerone vehicle set tug-1 --length 1.6 --width 0.8")]
    Set(Settings),
    /// Say how one of a vehicle's maps lies on a floor, where no imported layout says it
    #[command(
        after_help = "Example:\n  cicerone vehicle place tug-1 hall --match 0,0=4,2 --match 10,0=4,12"
    )]
    Place {
        /// What the vehicle is called
        name: Name,
        /// The vehicle's id for the map
        map: String,
        /// The floor that it shows [default: the only one]
        #[arg(long)]
        floor: Option<Name>,
        /// A spot on the vehicle's map, and the same on the floor's; give two or three, or none if they are alike
        #[arg(long = "match", value_name = "X,Y=X,Y", value_parser = parse_match, allow_hyphen_values = true)]
        matches: Vec<[Point; 2]>,
    },
    /// Forget a vehicle that is offline or has no order, and free its space
    #[command(after_help = "Example:\n  cicerone vehicle remove tug-1")]
    Remove {
        /// What it is called
        name: Name,
    },
}

#[derive(clap::Args)]
pub(crate) struct Settings {
    /// What it is called as a robot
    name: Name,
    /// Its manufacturer, as in its topics
    #[arg(long)]
    manufacturer: Option<String>,
    /// Its serial number, as in its topics
    #[arg(long)]
    serial: Option<String>,
    /// Its length [default: its factsheet's]
    #[arg(long, value_name = "METRES")]
    length: Option<f64>,
    /// Its width [default: its factsheet's]
    #[arg(long, value_name = "METRES")]
    width: Option<f64>,
    /// Its length with its largest load
    #[arg(long, value_name = "METRES")]
    loaded_length: Option<f64>,
    /// Its width with its largest load
    #[arg(long, value_name = "METRES")]
    loaded_width: Option<f64>,
    /// Its vehicleTypeId in layouts [default: MANUFACTURER.SERIES, or the site's only type]
    #[arg(long = "type", value_name = "TYPE")]
    vehicle_type: Option<String>,
    /// Its top speed [default: its factsheet's]
    #[arg(long, value_name = "M/S")]
    max_speed: Option<f64>,
    /// How long it drives on a full battery
    #[arg(long, value_name = "HOURS")]
    endurance: Option<f64>,
    /// What its topics begin with [default: uagv/v2 or vda5050/v3]
    #[arg(long)]
    prefix: Option<String>,
    /// The version of VDA 5050 to speak: 2.0, 2.1 or 3.0 [default: the one that it says]
    #[arg(long, value_name = "VERSION")]
    protocol: Option<String>,
    /// Whether orders tell of the way beyond what is released [default: true]
    #[arg(long, value_name = "BOOL")]
    horizon: Option<bool>,
}

impl Settings {
    fn request(self, add: bool) -> SetVehicleRequest {
        let settings = VehicleSettings {
            manufacturer: self.manufacturer,
            serial: self.serial,
            prefix: self.prefix,
            version: self.protocol,
            vehicle_type: self.vehicle_type,
            length_m: self.length,
            width_m: self.width,
            loaded_length_m: self.loaded_length,
            loaded_width_m: self.loaded_width,
            max_speed: self.max_speed,
            no_horizon: self.horizon.map(|has_horizon| !has_horizon),
            endurance_h: self.endurance,
        };
        SetVehicleRequest { name: self.name.to_string(), settings: Some(settings), add }
    }
}

fn parse_match(words: &str) -> anyhow::Result<[Point; 2]> {
    let (own, site) = words.split_once('=').context("write two points with = between them")?;
    Ok([model::parse_point(own)?, model::parse_point(site)?])
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let vehicles = &mut client.vehicles;
    let vehicle = match command {
        Command::List => {
            let answer = vehicles.list_vehicles(ListVehiclesRequest {}).await?.into_inner();
            if let Some(problem) = answer.problem {
                output::note(format_args!("warning: {problem}"));
            }
            return print.list(&answer.vehicles);
        }
        Command::Add(settings) => vehicles.set_vehicle(settings.request(true)).await?,
        Command::Set(settings) => vehicles.set_vehicle(settings.request(false)).await?,
        Command::Place { name, map, floor, matches } => {
            let matches = matches.iter().map(|[own, site]| Match {
                on_vehicle_map: Some(own.to_wire()),
                on_floor: Some(site.to_wire()),
            });
            let (name, floor, matches) = (name.to_string(), text(&floor), matches.collect());
            let request = PlaceVehicleMapRequest { name, map_id: map, floor, matches };
            vehicles.place_vehicle_map(request).await?
        }
        Command::Remove { name } => {
            vehicles.remove_vehicle(RemoveVehicleRequest { name: name.to_string() }).await?;
            return print.did("removed", &name);
        }
    };
    let Vehicle { size_assumed, length_m, width_m, .. } = vehicle.get_ref();
    if *size_assumed {
        output::note(format_args!(
            "warning: until its factsheet comes, it is taken to be {length_m:.1} by {width_m:.1} m\n\
             help: give its size with `cicerone vehicle set NAME --length M --width M`"
        ));
    }
    print.one(vehicle.get_ref())
}

impl Row for Vehicle {
    const COLUMNS: &[&str] =
        &["name", "manufacturer", "serial", "online", "version", "type", "length_m", "width_m"];

    fn to_json(&self) -> Value {
        let settings = self.settings.clone().unwrap_or_default();
        let unless_empty = |text: &String| Some(text.clone()).filter(|it| !it.is_empty());
        json!({
            "name": unless_empty(&self.name),
            "manufacturer": settings.manufacturer,
            "serial": settings.serial,
            "prefix": settings.prefix,
            "online": self.online,
            "version": unless_empty(&self.version),
            "type": self.vehicle_type,
            "length_m": self.length_m,
            "width_m": self.width_m,
            "size_assumed": self.size_assumed,
            "placed_maps": self.placed_maps,
            "factsheet": self.factsheet.as_ref().map(|it| json!({
                "series": it.series,
                "class": it.vehicle_class,
                "length_m": it.length_m,
                "width_m": it.width_m,
                "max_speed": it.max_speed,
                "actions": it.actions,
            })),
        })
    }
}
