//! The commands about saved missions and their schedules.

use dispatch::{Refusal, Repeat};
use model::Name;
use proto::v1::{
    ChangeSavedMissionRequest, DeleteSavedMissionRequest, ListSavedMissionsRequest, SavedMission,
};
use serde_json::{Value, json};
use tokio_stream::StreamExt;
use tonic::Status;

use super::rows::in_words;
use crate::client::Client;
use crate::fleet::{Printer, Row, time};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the saved missions, and when each runs next
    #[command(after_help = "Example:\n  cicerone mission saved")]
    Saved,
    /// Change when a saved mission runs, or pause that
    #[command(
        after_help = "Example:\n  cicerone mission schedule post --repeat 'hourly from 08 to 17 on weekdays'"
    )]
    #[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
    Schedule {
        /// What it was saved as
        name: Name,
        /// Its new schedule, as for `mission submit`
        #[arg(long, value_name = "SCHEDULE", group = "change")]
        repeat: Option<Repeat>,
        /// It no longer runs by itself
        #[arg(long, group = "change", conflicts_with = "repeat")]
        no_repeat: bool,
        /// Make no runs for now
        #[arg(long, group = "change")]
        pause: bool,
        /// Make runs again, from the next one on
        #[arg(long, group = "change", conflicts_with = "pause")]
        resume: bool,
    },
    /// Drop a saved mission, and its schedule
    #[command(after_help = "Example:\n  cicerone mission forget post")]
    Forget {
        /// What it was saved as
        name: Name,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::Saved => {
            let saved = list(client).await?;
            print.list_local(client, &saved).await
        }
        Command::Schedule { name, repeat, no_repeat, pause, resume } => {
            let (repeat, paused) = (
                repeat.map(String::from).or(no_repeat.then(String::new)),
                (pause || resume).then_some(pause),
            );
            let change = ChangeSavedMissionRequest {
                name: name.to_string(),
                repeat,
                paused,
                for_visitors: None,
            };
            let saved = client.missions.change_saved_mission(change).await?;
            print.one_local(client, saved.get_ref()).await
        }
        Command::Forget { name } => {
            client
                .missions
                .delete_saved_mission(DeleteSavedMissionRequest { name: name.to_string() })
                .await?;
            print.did("forgot", &name)
        }
    }
}

pub(super) async fn find(client: &mut Client, name: Name) -> anyhow::Result<SavedMission> {
    Ok(list(client)
        .await?
        .into_iter()
        .find(|found| found.name == name.as_str())
        .ok_or(Refusal::UnknownSaved(name))?)
}

async fn list(client: &mut Client) -> Result<Vec<SavedMission>, Status> {
    client
        .missions
        .list_saved_missions(ListSavedMissionsRequest {})
        .await?
        .into_inner()
        .collect()
        .await
}

/// Says what saving has overwritten.
pub(super) fn replacement(old: &SavedMission) -> String {
    let steps = old.request.as_ref().map_or(0, |request| request.steps.len());
    let repeat = old.repeat.as_ref().map(|repeat| format!(", the schedule \"{repeat}\""));
    format!(
        "replaced the saved mission \"{}\", which had {steps} step{}{}{}",
        old.name,
        if steps == 1 { "" } else { "s" },
        repeat.unwrap_or_default(),
        if old.for_visitors { ", and was offered to visitors" } else { "" }
    )
}

impl Row for SavedMission {
    const COLUMNS: &[&str] = &["name", "repeat", "paused", "next_run", "steps"];
    const MOMENTS: &[&str] = &["next_run"];

    fn to_json(&self) -> Value {
        let request = self.request.clone().unwrap_or_default();
        json!({
            "name": self.name,
            "repeat": self.repeat,
            "paused": self.paused,
            "for_visitors": self.for_visitors,
            "next_run": self.next_run_ms.and_then(time),
            "steps": in_words(&request.steps),
            "robot": request.robot,
            "priority": request.priority,
            "needs": request.needs,
        })
    }
}
