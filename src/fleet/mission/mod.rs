//! `cicerone mission`.

mod explore;
mod file;
mod submit;
#[cfg(test)]
mod tests;
pub(super) mod times;
pub(crate) mod watch;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::ensure;
use geometry::Grid;
use model::{Name, Step};
use proto::v1::{
    self, ConfirmMissionRequest, DeleteSavedMissionRequest, GetMissionMapRequest,
    GetMissionPictureRequest, ListMissionsRequest, ListSavedMissionsRequest, Mission, MissionRef,
    MissionState, SavedMission, SendSignalRequest,
};
use serde_json::{Value, json};
use tokio_stream::StreamExt;
use tonic::Status;
use wire::FromWire;

use super::{Printer, Row, save_picture, time, word};
use crate::client::Client;
use crate::map::Destination;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    #[command(flatten)]
    Submit(Box<submit::Command>),
    /// List the missions, oldest first
    #[command(after_help = "Example:\n  cicerone mission list --last 20 --before 181")]
    List(Filter),
    /// Show one mission
    #[command(after_help = "Example:\n  cicerone mission show 7")]
    Show(Number),
    /// Show a mission's progress until it ends, and fail unless it succeeded
    #[command(after_help = "Example:\n  cicerone mission watch 7")]
    Watch(Number),
    /// Say that what a mission asked for has been done
    #[command(after_help = "Example:\n  cicerone mission confirm 7")]
    Confirm {
        #[command(flatten)]
        mission: Number,
        /// The step to confirm, counted from 1, which makes repeating this harmless
        #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
        step: Option<u32>,
    },
    /// Give an outside machine's signal to the missions that are waiting for it now
    #[command(after_help = "Example:\n  cicerone mission signal conveyor-ready")]
    Signal {
        /// What the signal is called
        name: Name,
    },
    /// Hold a mission back, and stop its robot where it is
    #[command(after_help = "Example:\n  cicerone mission pause 7")]
    Pause(Number),
    /// Let a paused mission go on
    #[command(after_help = "Example:\n  cicerone mission resume 7")]
    Resume(Number),
    /// End a mission, and stop its robot where it is
    #[command(after_help = "Example:\n  cicerone mission cancel 7")]
    Cancel(Number),
    /// Save the pictures that a mission has taken
    #[command(after_help = "Example:\n  cicerone mission pictures 7 --out pictures")]
    Pictures {
        #[command(flatten)]
        mission: Number,
        /// The folder to save them in
        #[arg(long, value_name = "DIR", default_value = ".")]
        out: PathBuf,
    },
    /// Save the map that a mission's survey has made
    #[command(after_help = "Example:\n  cicerone mission map 7 --out basin --png")]
    Map {
        #[command(flatten)]
        mission: Number,
        /// Which of its surveys, counted from 1
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
        survey: u32,
        #[command(flatten)]
        destination: Destination,
    },
    /// List the saved missions, and when each runs next
    #[command(after_help = "Example:\n  cicerone mission saved")]
    Saved,
    /// Drop a saved mission, and its schedule
    #[command(after_help = "Example:\n  cicerone mission forget post")]
    Forget {
        /// What it was saved as
        name: Name,
    },
}

#[derive(clap::Args)]
pub(crate) struct Number {
    /// The mission's number
    id: u64,
}

#[derive(clap::Args)]
pub(crate) struct Filter {
    /// Only this many of the newest
    #[arg(long, value_name = "COUNT")]
    last: Option<usize>,
    /// Only those with a lower number, for the page before
    #[arg(long, value_name = "ID")]
    before: Option<u64>,
    /// Only those in this state; may be repeated
    #[arg(long, value_parser = ["queued", "running", "paused", "succeeded", "failed", "cancelled"])]
    state: Vec<String>,
    /// Only this robot's
    #[arg(long)]
    robot: Option<Name>,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let missions = &mut client.missions;
    let mission = match command {
        Command::Show(Number { id }) => missions.get_mission(MissionRef { id }).await?,
        Command::Pause(Number { id }) => missions.pause_mission(MissionRef { id }).await?,
        Command::Resume(Number { id }) => missions.resume_mission(MissionRef { id }).await?,
        Command::Cancel(Number { id }) => missions.cancel_mission(MissionRef { id }).await?,
        Command::Confirm { mission: Number { id }, step } => {
            missions
                .confirm_mission(ConfirmMissionRequest { id, step: step.map(|step| step - 1) })
                .await?
        }
        Command::Signal { name } => {
            let answer = missions.send_signal(SendSignalRequest { name: name.to_string() }).await?;
            let mut moved = Vec::new();
            for id in answer.into_inner().mission_ids {
                moved.push(missions.get_mission(MissionRef { id }).await?.into_inner());
            }
            ensure!(!moved.is_empty(), "no mission is waiting for the signal \"{name}\"");
            return print.list(&moved);
        }
        Command::Submit(command) => return submit::run(*command, client, print).await,
        Command::Watch(Number { id }) => return watch::wait_for(client, id, print).await,
        Command::List(filter) => return print.list(&list(client, filter).await?),
        Command::Saved => return print.list(&saved_missions(client).await?),
        Command::Forget { name } => {
            missions
                .delete_saved_mission(DeleteSavedMissionRequest { name: name.to_string() })
                .await?;
            return print.did("forgot", &name);
        }
        Command::Map { mission: Number { id }, survey, destination } => {
            let mission = missions.get_mission(MissionRef { id }).await?;
            ensure!(
                survey <= mission.get_ref().map_count,
                "mission {id} has made {} maps",
                mission.get_ref().map_count
            );
            let map =
                missions.get_mission_map(GetMissionMapRequest { id, index: survey - 1 }).await?;
            destination.write(&*Arc::<Grid>::from_wire(map.into_inner())?)?;
            mission
        }
        Command::Pictures { mission: Number { id }, out } => {
            let mut files = Vec::new();
            for index in 0..missions.get_mission(MissionRef { id }).await?.get_ref().picture_count {
                let picture =
                    missions.get_mission_picture(GetMissionPictureRequest { id, index }).await?;
                files.push(save_picture(
                    &out,
                    &format!("mission-{id}-{}", index + 1),
                    &picture.get_ref().png,
                )?);
            }
            ensure!(!files.is_empty(), "mission {id} has taken no pictures");
            return print.list(&files);
        }
    };
    print.one(mission.get_ref())
}

async fn list(client: &mut Client, filter: Filter) -> Result<Vec<Mission>, Status> {
    let state = |word: &String| {
        MissionState::from_str_name(&format!("MISSION_STATE_{}", word.to_uppercase()))
            .map(i32::from)
    };
    let mut request = ListMissionsRequest {
        before_id: filter.before,
        newest_first: true,
        states: filter.state.iter().filter_map(state).collect(),
        robot: filter.robot.map(|name| name.to_string()),
        ..ListMissionsRequest::default()
    };
    let (mut missions, most) = (Vec::new(), filter.last.unwrap_or(usize::MAX));
    while missions.len() < most {
        request.page_size = (most - missions.len()).try_into().unwrap_or(0);
        let page = client.missions.list_missions(request.clone()).await?.into_inner().missions;
        let Some(last) = page.last() else { break };
        request.before_id = Some(last.id);
        missions.extend(page);
    }
    missions.reverse();
    Ok(missions)
}

async fn saved_missions(client: &mut Client) -> Result<Vec<SavedMission>, Status> {
    client
        .missions
        .list_saved_missions(ListSavedMissionsRequest {})
        .await?
        .into_inner()
        .collect()
        .await
}

fn steps(mission: &Mission) -> &[v1::Step] {
    mission.request.as_ref().map_or(&[], |request| &request.steps)
}

/// The step that a mission is at, or ended with.
fn present_step(mission: &Mission) -> Option<Step> {
    let step = steps(mission).get(mission.steps_done as usize).or(steps(mission).last())?;
    Step::from_wire(step.clone()).ok()
}

fn in_words(steps: &[v1::Step]) -> Vec<String> {
    steps
        .iter()
        .map(|step| {
            Step::from_wire(step.clone()).map_or("unknown".to_owned(), |step| step.to_string())
        })
        .collect()
}

/// What someone should know of a mission, however it has ended.
fn remark(mission: &Mission) -> Option<String> {
    let words = mission.unseen_arrivals.iter().map(|v1::UnseenArrival { place, uncertainty_m, .. }| {
format!("the arrival at {place} was not seen: the robot stopped by odometry, uncertain by {uncertainty_m:.2} m")
});
    words.reduce(|all, next| format!("{all}; {next}"))
}

impl Row for Mission {
    const COLUMNS: &[&str] = &["id", "name", "state", "robot", "step", "reason", "remark"];

    fn to_json(&self) -> Value {
        let request = self.request.clone().unwrap_or_default();
        json!({
            "id": self.id,
            "name": request.name,
            "state": word(self.state().as_str_name()),
            "robot": self.robot,
            "step": present_step(self).map(|step| step.to_string()),
            "reason": self.failure.clone().or(self.waiting_for.as_ref().map(|what| format!("waiting for {what}"))),
            "remark": remark(self),
            "unseen_arrivals": Vec::from_iter(self.unseen_arrivals.iter().map(|it| {
                json!({ "step": it.step, "place": it.place, "uncertainty_m": it.uncertainty_m })
            })),
            "steps": in_words(&request.steps),
            "steps_done": self.steps_done,
            "priority": request.priority,
            "needs": request.needs,
            "laps": self.laps,
            "picture_count": self.picture_count,
            "map_count": self.map_count,
            "progress": self.progress,
            "submitted_ms": self.submitted_ms,
            "start_ms": request.start_ms,
            "started_ms": self.started_ms,
            "ended_ms": self.ended_ms,
            "by": self.by,
            "trace_id": self.trace_id,
        })
    }
}

impl Row for SavedMission {
    const COLUMNS: &[&str] = &["name", "repeat", "next_run", "steps"];

    fn to_json(&self) -> Value {
        let request = self.request.clone().unwrap_or_default();
        json!({
            "name": self.name,
            "repeat": self.repeat,
            "for_visitors": self.for_visitors,
            "next_run": self.next_run_ms.and_then(time),
            "steps": in_words(&request.steps),
            "robot": request.robot,
            "priority": request.priority,
            "needs": request.needs,
        })
    }
}
