//! `cicerone zone`.

use clap::ArgGroup;
use model::Name;
use proto::v1::{DeleteZoneRequest, ListZonesRequest, Stretch, Zone, zone};
use serde_json::{Value, json};

use super::times;
use super::{Printer, Row, time};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the zones
    #[command(after_help = "Example:\n  cicerone zone list")]
    List,
    /// Add a zone, or replace the one with its name; it takes in every route that runs through it
    #[command(
        after_help = "Example:\n  cicerone zone set lobby --slow 0.2 --place hall --radius 3"
    )]
    Set(Definition),
    /// Delete a zone
    #[command(after_help = "Example:\n  cicerone zone delete lobby")]
    Delete {
        /// What it is called
        name: Name,
    },
}

#[derive(clap::Args)]
#[command(group(ArgGroup::new("rule").required(true)), group(ArgGroup::new("area").required(true)))]
pub(crate) struct Definition {
    /// What to call it
    name: Name,
    /// One robot at a time may be in it
    #[arg(long, group = "rule")]
    one_robot: bool,
    /// Robots drive at no more than this in it
    #[arg(long, value_name = "M/S", group = "rule")]
    slow: Option<f64>,
    /// People leave by it in a fire alarm, so no robot stays in it then
    #[arg(long, group = "rule")]
    way_out: bool,
    /// No robot enters it
    #[arg(long, group = "rule")]
    closed: bool,
    /// Open it again after this long, such as 90m
    #[arg(long = "for", value_name = "TIME", conflicts_with_all = ["one_robot", "slow", "way_out"], value_parser = model::parse_seconds)]
    seconds: Option<f64>,
    /// Open it again then, such as 17:30, in the site's time zone
    #[arg(long, value_name = "TIME", conflicts_with_all = ["one_robot", "slow", "way_out", "seconds"])]
    until: Option<String>,
    /// It lies along this route
    #[arg(long, group = "area")]
    route: Option<Name>,
    /// From this far along the route [default: its start]
    #[arg(long, value_name = "METRES", conflicts_with = "place")]
    from: Option<f64>,
    /// To this far along the route [default: its goal]
    #[arg(long, value_name = "METRES", conflicts_with = "place")]
    to: Option<f64>,
    /// It lies around this place
    #[arg(long, group = "area", requires = "radius")]
    place: Option<Name>,
    /// Within this distance of the place
    #[arg(long, value_name = "METRES", conflicts_with = "route")]
    radius: Option<f64>,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => {
            let zones = client.site.list_zones(ListZonesRequest {}).await?.into_inner().zones;
            print.list_local(client, &zones).await
        }
        Command::Set(Definition {
            name,
            slow,
            way_out,
            closed,
            seconds,
            until,
            route,
            from,
            to,
            place,
            radius,
            ..
        }) => {
            let rule = match slow {
                Some(speed) => zone::Rule::MaxSpeed(speed),
                None if closed => {
                    let now = times::site_now(client).await?;
                    let after = seconds
                        .map(|it| (now.timestamp().as_millisecond() as f64 + 1000.0 * it) as u64);
                    let until_ms =
                        until.map(|text| times::moment(&text, &now)).transpose()?.or(after);
                    zone::Rule::Closed(zone::Closed { until_ms })
                }
                None if way_out => zone::Rule::WayOut(zone::WayOut {}),
                None => zone::Rule::OneRobot(zone::OneRobot {}),
            };
            let along = route.map(|route| {
                zone::Area::Along(Stretch { route: route.to_string(), from_m: from, to_m: to })
            });
            let around = place.zip(radius).map(|(place, radius_m)| {
                zone::Area::Around(zone::Disc { place: place.to_string(), radius_m })
            });
            let zone = client
                .site
                .set_zone(Zone { name: name.to_string(), rule: Some(rule), area: along.or(around) })
                .await?;
            print.one_local(client, zone.get_ref()).await
        }
        Command::Delete { name } => {
            client.site.delete_zone(DeleteZoneRequest { name: name.to_string() }).await?;
            print.did("deleted", &name)
        }
    }
}

impl Row for Zone {
    const MOMENTS: &[&str] = &["until"];
    const COLUMNS: &[&str] = &[
        "name",
        "rule",
        "max_speed",
        "route",
        "from_m",
        "to_m",
        "place",
        "radius_m",
        "group",
        "until",
    ];

    fn to_json(&self) -> Value {
        let (rule, max_speed) = match self.rule {
            Some(zone::Rule::MaxSpeed(speed)) => ("slow", Some(speed)),
            Some(zone::Rule::WayOut(_)) => ("way-out", None),
            Some(zone::Rule::Closed(_)) => ("closed", None),
            Some(zone::Rule::OneRobot(_)) | None => ("one-robot", None),
        };
        let until_ms =
            if let Some(zone::Rule::Closed(it)) = self.rule { it.until_ms } else { None };
        let (along, around, group) = match &self.area {
            Some(zone::Area::Along(along)) => (Some(along), None, None),
            Some(zone::Area::Around(around)) => (None, Some(around), None),
            Some(zone::Area::Group(group)) => (None, None, Some(group)),
            None => (None, None, None),
        };
        json!({
            "name": self.name,
            "rule": rule,
            "max_speed": max_speed, "until": until_ms.and_then(time),
            "route": along.map(|along| &along.route),
            "from_m": along.map(|along| along.from_m),
            "to_m": along.map(|along| along.to_m),
            "place": around.map(|around| &around.place),
            "radius_m": around.map(|around| around.radius_m),
            "group": group.map(|it| format!("{} routes, {} places", it.routes.len(), it.places.len())),
            "routes": group.map(|group| &group.routes),
            "places": group.map(|group| &group.places),
        })
    }
}
