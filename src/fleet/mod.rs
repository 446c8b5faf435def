//! The commands of an operator, each a call or two to the coordinator.

mod account;
mod alert;
mod audit;
mod calibration;
mod device;
mod door;
mod drawing;
mod emergency;
mod floor;
mod held_back;
mod junction;
mod keys;
mod lane;
mod lif_file;
mod lift;
mod light;
pub(crate) mod map;
pub(crate) mod mission;
mod photo;
mod place;
mod printer;
mod receiver;
mod report;
pub(crate) mod robot;
mod route;
mod route_file;
mod route_map;
pub(crate) mod site;
pub(crate) mod teach;
pub(crate) mod times;
mod token;
mod upkeep;
mod vehicle;
mod zone;

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Subcommand};

use model::Name;

use self::printer::{Printer, Row};
use crate::client::{Client, Server};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Record a route by driving a robot along it
    #[command(after_help = "Example:\n  cicerone teach drive robot-1 --from lab --to office")]
    Teach(Remote<teach::Command>),
    /// Give the fleet work, and see how it gets on
    #[command(after_help = "Example:\n  cicerone mission go kitchen --wait")]
    Mission(Remote<mission::Command>),
    /// See, drive and stop robots
    #[command(after_help = "Example:\n  cicerone robot step robot-1 --forward 2")]
    Robot(Remote<robot::Command>),
    /// See and change the places of the site
    #[command(after_help = "Example:\n  cicerone place set bay-1 --kind parking")]
    Place(Remote<place::Command>),
    /// Import a building or a layout from a file, and export lanes
    #[command(after_help = "Example:\n  cicerone site import hotel.building.yaml")]
    Site(Remote<site::Command>),
    /// See and change the taught routes
    #[command(after_help = "Example:\n  cicerone route list")]
    Route(Remote<route::Command>),
    /// See and change where robots can pass from one route to another
    #[command(after_help = "Example:\n  cicerone junction add lab-to-office 6.5 hall-to-kitchen 2")]
    Junction(Remote<junction::Command>),
    /// See and change the floors of the site
    #[command(after_help = "Example:\n  cicerone floor set upper --elevation 4")]
    Floor(Remote<floor::Command>),
    /// See, set up and try the doors that robots pass through
    #[command(
        after_help = "Example:\n  cicerone door set ward --adapter ward.toml && cicerone door open ward"
    )]
    Door(Remote<door::Command>),
    /// See, set up and call the lifts that robots ride
    #[command(after_help = "Example:\n  cicerone lift call north upper")]
    Lift(Remote<lift::Command>),
    /// See and add other makers' vehicles, which speak VDA 5050
    #[command(
        after_help = "Example:\n  cicerone vehicle add tug-1 --manufacturer acme --serial 0017"
    )]
    Vehicle(Remote<vehicle::Command>),
    /// See and draw the lanes of other makers' vehicles
    #[command(after_help = "Example:\n  cicerone lane add dock store --both-ways")]
    Lane(Remote<lane::Command>),
    /// Start and clear the fire alarm
    #[command(after_help = "Example:\n  cicerone emergency start --floor upper")]
    Emergency(Remote<emergency::Command>),
    /// See and change one-robot zones, slow zones and ways out
    #[command(
        after_help = "Example:\n  cicerone zone set ramp --slow 0.2 --route lab-to-office --from 4 --to 7"
    )]
    Zone(Remote<zone::Command>),
    /// See and change the photos that robots can be sent to look for
    #[command(after_help = "Example:\n  cicerone photo add printer IMG_0042.jpg")]
    Photo(Remote<photo::Command>),
    /// See, import and survey the ceiling's lights
    #[command(after_help = "Example:\n  cicerone light import lights.csv")]
    Light(Remote<light::Command>),
    /// See and acknowledge what someone should look at
    #[command(after_help = "Example:\n  cicerone alert list --state open")]
    Alert(Remote<alert::Command>),
    /// Sum up what the fleet has done in some period
    #[command(after_help = "Example:\n  cicerone report --since 7d")]
    Report {
        #[command(flatten)]
        args: report::Args,
        #[command(flatten)]
        contact: Contact,
    },
    /// Have mission events and alerts posted to a URL
    #[command(
        after_help = "Example:\n  cicerone webhook add stores https://stores.example.org/cicerone"
    )]
    Webhook(Remote<receiver::WebhookCommand>),
    /// Have alerts sent by email
    #[command(
        after_help = "Example:\n  cicerone mail add porters porters@example.org --smtp smtp://mail.example.org --from fleet@example.org"
    )]
    Mail(Remote<receiver::MailCommand>),
    /// See and change who can sign in to the dashboard
    #[command(after_help = "Example:\n  cicerone account add front-desk --role operator")]
    Account(Remote<account::Command>),
    /// See and change the credentials of programs, robots and visitor screens
    #[command(after_help = "Example:\n  cicerone token create --robot robot-1")]
    Token(Remote<token::Command>),
    /// See who did what
    #[command(after_help = "Example:\n  cicerone audit list --limit 20", alias = "deed")]
    Audit(Remote<audit::Command>),
}

impl Command {
    pub(crate) async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Teach(remote) => remote.run(teach::run).await,
            Self::Mission(remote) => remote.run(mission::run).await,
            Self::Robot(remote) => remote.run(robot::run).await,
            Self::Place(remote) => remote.run(place::run).await,
            Self::Site(remote) => remote.run(site::run).await,
            Self::Route(remote) => remote.run(route::run).await,
            Self::Junction(remote) => remote.run(junction::run).await,
            Self::Floor(remote) => remote.run(floor::run).await,
            Self::Door(remote) => remote.run(door::run).await,
            Self::Lift(remote) => remote.run(lift::run).await,
            Self::Vehicle(remote) => remote.run(vehicle::run).await,
            Self::Lane(remote) => remote.run(lane::run).await,
            Self::Emergency(remote) => remote.run(emergency::run).await,
            Self::Zone(remote) => remote.run(zone::run).await,
            Self::Photo(remote) => remote.run(photo::run).await,
            Self::Light(remote) => remote.run(light::run).await,
            Self::Alert(remote) => remote.run(alert::run).await,
            Self::Report { args, contact } => {
                contact.call(async |client, print| report::run(args, client, print).await).await
            }
            Self::Webhook(remote) => remote.run(receiver::run_webhook).await,
            Self::Mail(remote) => remote.run(receiver::run_mail).await,
            Self::Account(remote) => remote.run(account::run).await,
            Self::Token(remote) => remote.run(token::run).await,
            Self::Audit(remote) => remote.run(audit::run).await,
        }
    }
}

/// One of a group of commands, and the coordinator to give it to.
#[derive(Args)]
pub(crate) struct Remote<C: Subcommand> {
    #[command(subcommand)]
    command: C,
    #[command(flatten)]
    contact: Contact,
}

/// The coordinator to call, and how to print its answer.
#[derive(Args)]
pub(crate) struct Contact {
    #[command(flatten)]
    server: Server,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
}

impl<C: Subcommand> Remote<C> {
    async fn run(
        self,
        run: impl AsyncFnOnce(C, &mut Client, Printer) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.contact.call(async |client, print| run(self.command, client, print).await).await
    }
}

impl Contact {
    async fn call(
        self,
        run: impl AsyncFnOnce(&mut Client, Printer) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let print = Printer { json: self.json };
        self.server.call(async |client| run(client, print).await).await
    }
}

/// The last word of a protocol constant: `MISSION_STATE_QUEUED` is `queued`.
pub(crate) fn word(constant: &str) -> String {
    constant.rsplit('_').next().unwrap_or_default().to_lowercase()
}

/// All that follows the two words of its type: `LIFT_STATE_OUT_OF_SERVICE` is `out-of-service`.
pub(crate) fn state_word(constant: &str) -> String {
    match constant.splitn(3, '_').last().unwrap_or_default() {
        "UNSPECIFIED" => "unknown".to_owned(),
        words => words.replace('_', "-").to_lowercase(),
    }
}

/// A flag's values: the constants of a protocol enum, in words. `ALERT_STATE_OPEN` is `open`.
fn choice_of<E: TryFrom<i32>>(
    constant: fn(&E) -> &'static str,
    prefix: &'static str,
) -> impl TypedValueParser<Value = i32> {
    let words = (1..)
        .map_while(|number| E::try_from(number).ok())
        .map(|it| constant(&it).trim_start_matches(prefix));
    let words = Vec::from_iter(words.map(|word| word.replace('_', "-").to_lowercase()));
    PossibleValuesParser::new(words.clone()).map(move |word| {
        words.iter().position(|it| *it == word).map_or(0, |index| index as i32 + 1)
    })
}

/// A place, or metres along a route.
fn spot_words(spot: &proto::v1::Spot) -> String {
    spot.place.clone().unwrap_or_else(|| format!("{} at {:.0} m", spot.route(), spot.along_m()))
}

/// A share from 0 to 1.
fn per_cent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

/// A name for a text field that may be left empty.
fn text(name: &Option<Name>) -> String {
    name.as_ref().map(Name::to_string).unwrap_or_default()
}

/// A moment of the protocol, to the second, in UTC.
pub(crate) fn time(milliseconds: u64) -> Option<String> {
    jiff::Timestamp::from_second((milliseconds / 1000) as i64).ok().map(|time| time.to_string())
}

fn save_picture(folder: &Path, name: &str, png: &[u8]) -> anyhow::Result<PathBuf> {
    let file = folder.join(format!("{name}.png"));
    let written = std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&file, png));
    written.with_context(|| format!("cannot write {}", file.display()))?;
    Ok(file)
}
