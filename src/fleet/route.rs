//! `cicerone route`.

use std::path::PathBuf;

use cli::output;
use geometry::Point;
use model::Name;
use proto::v1::{
    CloseRouteRequest, DeleteRouteRequest, DrawRouteRequest, ExportRouteRequest, GetSiteRequest,
    ListRoutesRequest, RenameRouteRequest, Route, RouteLabel,
};
use serde_json::{Value, json};
use tokio_stream::StreamExt;
use wire::ToWire;

use super::{Printer, Row, held_back, route_file, route_map, text, upkeep, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the routes
    #[command(after_help = "Example:\n  cicerone route list --json")]
    List,
    /// Add a route between two places of the site's map, or a street of floor tape, and the way back
    #[command(after_help = "Example:\n  cicerone route draw lab kitchen --via 12.5,3")]
    Draw {
        /// Its start
        from: Name,
        /// Its goal; the start again for a loop
        to: Name,
        /// A point of the map to pass, in metres; may be repeated
        #[arg(long, value_name = "X,Y", value_parser = model::parse_point, allow_hyphen_values = true)]
        via: Vec<Point>,
        /// It is straight tape between two places with squares
        #[arg(long, conflicts_with = "via")]
        tape: bool,
        /// Leave out the way back
        #[arg(long)]
        one_way: bool,
        /// What to call it [default: FROM-to-TO]
        #[arg(long)]
        name: Option<Name>,
        /// Replace the routes that have these names
        #[arg(long)]
        replace: bool,
    },
    /// Give a route another name
    #[command(after_help = "Example:\n  cicerone route rename lab-to-office post-run")]
    Rename {
        /// What it is called now
        name: Name,
        /// What it is to be called
        new_name: Name,
    },
    /// Keep robots from getting onto a route, and replan those that were to
    #[command(after_help = "Example:\n  cicerone route close lab-to-office")]
    Close {
        /// What it is called
        name: Name,
    },
    /// Let robots use a closed route again
    #[command(after_help = "Example:\n  cicerone route open lab-to-office")]
    Open {
        /// What it is called
        name: Name,
    },
    /// Draw the routes as they have been merged, with their places, junctions and zones
    #[command(after_help = "Example:\n  cicerone route map site.svg")]
    Map {
        /// The drawing to write
        #[arg(value_name = "FILE.svg")]
        file: PathBuf,
        /// Draw only this floor [default: all, side by side]
        #[arg(long)]
        floor: Option<Name>,
    },
    /// Delete a route and its views
    #[command(after_help = "Example:\n  cicerone route delete lab-to-office")]
    Delete {
        /// What it is called
        name: Name,
    },
    /// Write a route and its views to a file
    #[command(after_help = "Example:\n  cicerone route export lab-to-office lab.route")]
    Export {
        /// What it is called
        name: Name,
        /// The file to write
        file: PathBuf,
    },
    /// Add the route in a file, and its places
    #[command(after_help = "Example:\n  cicerone route import lab.route")]
    Import {
        /// A file that `route export` wrote
        file: PathBuf,
        /// What to call the route [default: its name in the file]
        #[arg(long)]
        name: Option<Name>,
        /// What to call its start [default: its name in the file]
        #[arg(long, value_name = "PLACE")]
        from: Option<Name>,
        /// What to call its goal [default: its name in the file]
        #[arg(long, value_name = "PLACE")]
        to: Option<Name>,
        /// The floor of its places, if they are new [default: that of the place which is known]
        #[arg(long)]
        floor: Option<Name>,
        /// Replace the route that has this name
        #[arg(long)]
        replace: bool,
        /// Save it even if it contradicts its places or the layout
        #[arg(long)]
        insist: bool,
    },
    #[command(flatten)]
    Upkeep(upkeep::Command),
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => {
            let routes = client.site.list_routes(ListRoutesRequest {}).await?.into_inner().routes;
            print.list(&routes)?;
            for (route, doubt) in
                routes.iter().flat_map(|it| it.doubts.iter().map(move |doubt| (it, doubt)))
            {
                output::note(format_args!(
                    "warning: \"{}\": {}\nhelp: {}",
                    route.name, doubt.message, doubt.remedy
                ));
            }
            Ok(())
        }
        Command::Upkeep(command) => upkeep::run(command, client, print).await,
        Command::Draw { from, to, via, tape, one_way, name, replace } => {
            let name = name.map(|name| name.to_string()).unwrap_or_default();
            let label = Some(RouteLabel {
                name,
                from: from.to_string(),
                to: to.to_string(),
                replace,
                ..Default::default()
            });
            let request = DrawRouteRequest { label, via: via.to_wire(), both_ways: !one_way, tape };
            print.list(&client.site.draw_route(request).await?.into_inner().routes)
        }
        Command::Rename { name, new_name } => {
            let request =
                RenameRouteRequest { name: name.to_string(), new_name: new_name.to_string() };
            print.one(client.site.rename_route(request).await?.get_ref())
        }
        Command::Close { name } => print.one(
            client
                .site
                .close_route(CloseRouteRequest { name: name.to_string(), closed: true })
                .await?
                .get_ref(),
        ),
        Command::Open { name } => print.one(
            client
                .site
                .close_route(CloseRouteRequest { name: name.to_string(), closed: false })
                .await?
                .get_ref(),
        ),
        Command::Map { file, floor } => {
            route_map::write(client, &file, floor).await?;
            warn_of_loose_places(client, |_| true).await?;
            print.list(&[file])
        }
        Command::Delete { name } => {
            client.site.delete_route(DeleteRouteRequest { name: name.to_string() }).await?;
            print.did("deleted", &name)
        }
        Command::Export { name, file } => {
            let parts =
                client.site.export_route(ExportRouteRequest { name: name.to_string() }).await?;
            route_file::write(&file, &parts.into_inner().collect::<Result<Vec<_>, _>>().await?)?;
            print.did("exported", &name)
        }
        Command::Import { file, name, from, to, floor, replace, insist } => {
            let mut parts = route_file::read(&file)?;
            let old = parts[0].label.take().unwrap_or_default();
            let or = |new: Option<Name>, old: String| new.map_or(old, |new| new.to_string());
            parts[0].label = Some(RouteLabel {
                name: or(name, old.name),
                from: or(from, old.from),
                to: or(to, old.to),
                floor: text(&floor),
                replace,
                insist,
                ..Default::default()
            });
            let answer = client.site.import_route(tokio_stream::iter(parts)).await;
            print.one(&held_back::saved(client, answer).await?)
        }
    }
}

/// Tells of those places, among some, at which traffic cannot be sure to keep robots apart.
pub(super) async fn warn_of_loose_places(
    client: &mut Client,
    is_meant: impl Fn(&String) -> bool,
) -> anyhow::Result<()> {
    for place in client
        .site
        .get_site(GetSiteRequest {})
        .await?
        .into_inner()
        .loose_places
        .into_iter()
        .filter(is_meant)
    {
        output::note(format_args!(
            "warning: routes meet at \"{place}\" at an unknown angle, so robots are kept apart only near it\n\
             help: teach a route from there with a look round first, or add a one-robot zone"
        ));
    }
    Ok(())
}

impl Row for Route {
    const COLUMNS: &[&str] = &[
        "name", "from", "to", "floor", "length_m", "views", "pair", "closed", "damaged", "health",
        "doubtful",
    ];

    fn to_json(&self) -> Value {
        let Self { route_id, name, from, to, length_m, view_count, pair, closed, room_m, .. } =
            self;
        json!({
            "id": route_id,
            "name": name,
            "from": from,
            "to": to,
            "floor": self.floor,
            "ramp": self.ramp,
            "lane": self.lane.is_some(),
            "length_m": length_m,
            "views": view_count,
            "pair": pair,
            "closed": closed,
            "damaged": self.damage.is_some(),
            "damage": self.damage,
            "room_m": room_m,
            "health": self.health, "renewed": self.renewed, "doubtful": !self.doubts.is_empty(),
            "doubts": Vec::from_iter(self.doubts.iter().map(|it| json!({ "place": it.place, "message": it.message, "remedy": it.remedy }))),
            "waysides": Vec::from_iter(self.waysides.iter().map(|it| json!({ "place": it.place, "along_m": it.along_m }))),
            "guidance": Vec::from_iter(self.guidance().map(|kind| word(kind.as_str_name()))),
        })
    }
}
