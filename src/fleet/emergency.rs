//! `cicerone emergency`.

use model::Name;
use proto::v1::{
    Alarm, AlarmInput, ClearAlarmRequest, DeleteAlarmInputRequest, GetSiteRequest,
    ListAlarmInputsRequest, SetAlarmInputRequest, StartAlarmRequest,
};
use serde_json::{Value, json};

use super::device::AdapterFlags;
use super::{Printer, Row, time};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Start the fire alarm: robots break off and go to refuges, no lift is called, and missions wait
    #[command(after_help = "Example:\n  cicerone emergency start")]
    Start(Floors),
    /// Clear the fire alarm, so that work resumes
    #[command(after_help = "Example:\n  cicerone emergency clear")]
    Clear(Floors),
    /// Show whether the fire alarm is on, where, and who started it
    #[command(after_help = "Example:\n  cicerone emergency show --json")]
    Show,
    /// See and change the signals that start the alarm
    #[command(subcommand)]
    #[command(after_help = "Example:\n  cicerone emergency input set panel --adapter panel.toml")]
    Input(InputCommand),
}

#[derive(clap::Args)]
pub(crate) struct Floors {
    /// Only on this floor; may be repeated [default: the whole site]
    #[arg(long)]
    floor: Vec<Name>,
}

#[derive(clap::Subcommand)]
pub(crate) enum InputCommand {
    /// List the inputs, and whether each is on
    #[command(after_help = "Example:\n  cicerone emergency input list")]
    List,
    /// Add an input, or change the settings that are given
    #[command(after_help = "Example:\n  cicerone emergency input set panel --adapter panel.toml")]
    Set {
        /// What it is called
        name: Name,
        /// It starts the alarm only on this floor; may be repeated
        #[arg(long)]
        floor: Vec<Name>,
        /// It starts the alarm on the whole site, as a new input does
        #[arg(long, conflicts_with = "floor")]
        whole_site: bool,
        #[command(flatten)]
        adapter: AdapterFlags,
    },
    /// Delete an input; an alarm that it has started stays
    #[command(after_help = "Example:\n  cicerone emergency input delete panel")]
    Delete {
        /// What it is called
        name: Name,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let alarm = match command {
        Command::Start(Floors { floor }) => {
            let request = StartAlarmRequest { floors: texts(&floor) };
            Some(client.building.start_alarm(request).await?.into_inner())
        }
        Command::Clear(Floors { floor }) => {
            let request = ClearAlarmRequest { floors: texts(&floor) };
            client.building.clear_alarm(request).await?.into_inner().alarm
        }
        Command::Show => client.site.get_site(GetSiteRequest {}).await?.into_inner().alarm,
        Command::Input(command) => return run_input(command, client, print).await,
    };
    print.one_local(client, &alarm).await
}

async fn run_input(
    command: InputCommand,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        InputCommand::List => {
            let listed = client.building.list_alarm_inputs(ListAlarmInputsRequest {}).await?;
            print.list(&listed.get_ref().inputs)
        }
        InputCommand::Set { name, floor, whole_site, adapter } => {
            let (name, floors, adapter) = (name.to_string(), texts(&floor), adapter.to_wire()?);
            let request = SetAlarmInputRequest { name, floors, whole_site, adapter };
            print.one(client.building.set_alarm_input(request).await?.get_ref())
        }
        InputCommand::Delete { name } => {
            let request = DeleteAlarmInputRequest { name: name.to_string() };
            client.building.delete_alarm_input(request).await?;
            print.did("deleted", &name)
        }
    }
}

fn texts(names: &[Name]) -> Vec<String> {
    names.iter().map(Name::to_string).collect()
}

fn scope(floors: &[String]) -> String {
    if floors.is_empty() { "the whole site".to_owned() } else { floors.join(", ") }
}

impl Row for Option<Alarm> {
    const COLUMNS: &[&str] = &["state", "scope", "by", "since"];
    const MOMENTS: &[&str] = &["since"];

    fn to_json(&self) -> Value {
        let alarm = self.as_ref();
        json!({
            "state": if alarm.is_some() { "on" } else { "off" },
            "scope": alarm.map(|it| scope(&it.floors)),
            "floors": alarm.map(|it| &it.floors),
            "by": alarm.map(|it| &it.by),
            "since": alarm.and_then(|it| time(it.at_ms)),
        })
    }
}

impl Row for AlarmInput {
    const COLUMNS: &[&str] = &["name", "scope", "state", "problem"];

    fn to_json(&self) -> Value {
        json!({
            "name": self.name,
            "scope": scope(&self.floors),
            "floors": self.floors,
            "state": self.on.map_or("unknown", |is_on| if is_on { "on" } else { "off" }),
            "problem": self.problem,
            "has_adapter": self.has_adapter,
            "adapter": self.adapter,
        })
    }
}
