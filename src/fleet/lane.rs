//! `cicerone lane`.

use cli::output;
use geometry::Point;
use model::Name;
use proto::v1::set_lane_request::Corners;
use proto::v1::{DeleteLayoutRequest, ListRoutesRequest, Route, SetLaneRequest};
use serde_json::{Value, json};
use wire::ToWire;

use super::{Printer, Row, text};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the lanes; they are closed, renamed and deleted as routes are
    #[command(after_help = "Example:\n  cicerone lane list --json")]
    List,
    /// Add a lane between two places, called FROM-to-TO
    #[command(after_help = "Example:\n  cicerone lane add dock store --to-at 12,3 --both-ways")]
    Add {
        /// Its start
        from: Name,
        /// Its goal
        to: Name,
        /// Where its start is on the floor's map, if that is not known
        #[arg(long, value_name = "X,Y", value_parser = model::parse_point, allow_hyphen_values = true)]
        from_at: Option<Point>,
        /// Where its goal is on the floor's map, if that is not known
        #[arg(long, value_name = "X,Y", value_parser = model::parse_point, allow_hyphen_values = true)]
        to_at: Option<Point>,
        /// The floor of its places, if both are new [default: the only one]
        #[arg(long)]
        floor: Option<Name>,
        /// Add the way back too
        #[arg(long)]
        both_ways: bool,
        #[command(flatten)]
        rules: Rules,
    },
    /// Change the parts of a lane that are given
    #[command(after_help = "Example:\n  cicerone lane set dock-to-store --max-speed 0.4")]
    Set {
        /// What it is called
        name: Name,
        #[command(flatten)]
        rules: Rules,
    },
    /// Delete the lanes of an imported layout, and the places that nothing else uses
    #[command(after_help = "Example:\n  cicerone lane delete --layout ground")]
    Delete {
        /// Its layoutId
        #[arg(long)]
        layout: String,
    },
}

#[derive(clap::Args)]
pub(crate) struct Rules {
    /// A type of vehicle that may take it; may be repeated [default: those of the lanes that it meets]
    #[arg(long = "type", value_name = "TYPE")]
    vehicle_types: Vec<String>,
    /// A corner on the floor's map, in metres; may be repeated
    #[arg(long, value_name = "X,Y", value_parser = model::parse_point, allow_hyphen_values = true)]
    via: Vec<Point>,
    /// Its speed limit, or 0 for none
    #[arg(long, value_name = "M/S")]
    max_speed: Option<f64>,
    /// Whether vehicles reverse along it
    #[arg(long, value_name = "BOOL")]
    backwards: Option<bool>,
    /// Whether they may take it with a load
    #[arg(long, value_name = "BOOL")]
    loaded: Option<bool>,
    /// Whether they may take it with no load
    #[arg(long, value_name = "BOOL")]
    unloaded: Option<bool>,
    /// Whether they may turn on the spot where it begins
    #[arg(long, value_name = "BOOL")]
    turn_at_start: Option<bool>,
    /// Whether they may turn on the spot where it ends
    #[arg(long, value_name = "BOOL")]
    turn_at_end: Option<bool>,
}

impl Rules {
    fn request(self) -> SetLaneRequest {
        SetLaneRequest {
            vehicle_types: self.vehicle_types,
            via: (!self.via.is_empty()).then(|| Corners { points: self.via.to_wire() }),
            max_speed: self.max_speed,
            backwards: self.backwards,
            loaded: self.loaded,
            unloaded: self.unloaded,
            turn_at_start: self.turn_at_start,
            turn_at_end: self.turn_at_end,
            ..SetLaneRequest::default()
        }
    }
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let request = match command {
        Command::List => {
            let routes = client.site.list_routes(ListRoutesRequest {}).await?.into_inner().routes;
            return print.list(&lanes_among(routes));
        }
        Command::Add { from, to, from_at, to_at, floor, both_ways, rules } => SetLaneRequest {
            from: from.to_string(),
            to: to.to_string(),
            from_at: from_at.map(|at| at.to_wire()),
            to_at: to_at.map(|at| at.to_wire()),
            floor: text(&floor),
            both_ways,
            ..rules.request()
        },
        Command::Set { name, rules } => {
            SetLaneRequest { name: name.to_string(), ..rules.request() }
        }
        Command::Delete { layout } => return delete_layout(client, layout, print).await,
    };
    print.list(&lanes_among(client.vehicles.set_lane(request).await?.into_inner().routes))
}

async fn delete_layout(client: &mut Client, layout: String, print: Printer) -> anyhow::Result<()> {
    let gone = client.vehicles.delete_layout(DeleteLayoutRequest { layout }).await?.into_inner();
    if print.json {
        return output::json(&json!({ "lanes": gone.lanes, "places": gone.places }));
    }
    Ok(output::line(format_args!("deleted {} lanes and {} places", gone.lanes, gone.places))?)
}

struct Lane(Route);

fn lanes_among(routes: Vec<Route>) -> Vec<Lane> {
    routes.into_iter().filter(|route| route.lane.is_some()).map(Lane).collect()
}

impl Row for Lane {
    const COLUMNS: &[&str] =
        &["name", "from", "to", "floor", "length_m", "types", "max_speed", "closed"];

    fn to_json(&self) -> Value {
        let Self(route) = self;
        let lane = route.lane.clone().unwrap_or_default();
        json!({
            "name": route.name,
            "from": route.from,
            "to": route.to,
            "floor": route.floor,
            "length_m": route.length_m,
            "closed": route.closed,
            "edge_id": lane.edge_id,
            "layout": lane.layout,
            "types": lane.vehicle_types,
            "max_speed": lane.max_speed,
            "backwards": lane.backwards,
            "loaded": lane.loaded,
            "unloaded": lane.unloaded,
            "turn_at_start": lane.turn_at_start,
            "turn_at_end": lane.turn_at_end,
        })
    }
}
