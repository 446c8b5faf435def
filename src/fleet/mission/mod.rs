//! `cicerone mission`.

mod explore;
mod file;
mod listing;
mod page;
mod rows;
mod saved;
mod submit;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) mod watch;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::ensure;
use geometry::Grid;
use model::{Name, Step};
use proto::v1::{
    AddStepsRequest, ConfirmMissionRequest, GetMissionMapRequest, GetMissionPictureRequest,
    MissionRef, RerunMissionRequest, SendSignalRequest,
};
use wire::{FromWire, ToWire};

use super::times::site_zone;
use super::{Printer, save_picture};
use crate::client::Client;
use crate::map::Destination;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    #[command(flatten)]
    Submit(Box<submit::Command>),
    /// List the missions, oldest first
    #[command(after_help = "Example:\n  cicerone mission list --last 20 --before 181")]
    List(Box<listing::Args>),
    /// Show one mission, with its steps and its timeline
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
        /// The recipient's one-time code
        #[arg(long)]
        code: Option<String>,
        /// As an operator, hand a delivery over in its recipient's place, which is recorded
        #[arg(long, conflicts_with = "code")]
        overrule: bool,
    },
    /// Show the one-time codes of a delivery that you send or receive
    #[command(after_help = "Example:\n  cicerone mission code 7")]
    Code(Number),
    /// Have a delivery taken back to where it was loaded
    #[command(after_help = "Example:\n  cicerone mission return 7")]
    Return(Number),
    /// Add steps to a mission that has not ended
    #[command(after_help = "Example:\n  cicerone mission add 7 --step 'go lab' --next")]
    Add {
        #[command(flatten)]
        mission: Number,
        #[arg(long = "step", value_name = "STEP", help = Step::FORMS, required = true)]
        steps: Vec<Step>,
        /// Put them after its present step, and not after its last
        #[arg(long)]
        next: bool,
    },
    /// Run a mission that has ended once more
    #[command(after_help = "Example:\n  cicerone mission rerun 7 --resume")]
    Rerun {
        #[command(flatten)]
        mission: Number,
        /// Leave out the steps that were done
        #[arg(long)]
        resume: bool,
        /// Show progress until the new mission ends, and fail unless it succeeded
        #[arg(long)]
        wait: bool,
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
    #[command(flatten)]
    Saved(saved::Command),
}

#[derive(clap::Args)]
pub(crate) struct Number {
    /// The mission's number
    id: u64,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let missions = &mut client.missions;
    let mission = match command {
        Command::Show(Number { id }) if !print.json => {
            let mission = missions.get_mission(MissionRef { id }).await?;
            return page::show(mission.get_ref(), &site_zone(client).await?);
        }
        Command::Show(Number { id }) => missions.get_mission(MissionRef { id }).await?,
        Command::Code(Number { id }) => {
            let codes = missions.get_delivery_codes(MissionRef { id }).await?.into_inner().codes;
            ensure!(!codes.is_empty(), "mission {id} has nothing left to hand over by a code");
            return print.list(&codes);
        }
        Command::Return(Number { id }) => missions.return_delivery(MissionRef { id }).await?,
        Command::Add { mission: Number { id }, steps, next } => {
            missions
                .add_steps(AddStepsRequest { id, steps: steps.to_wire(), next, step_count: None })
                .await?
        }
        Command::Rerun { mission: Number { id }, resume, wait } => {
            let new = missions
                .rerun_mission(RerunMissionRequest { id, resume, request_id: None })
                .await?;
            return submit::announce(client, new.into_inner(), wait, print).await;
        }
        Command::Pause(Number { id }) => missions.pause_mission(MissionRef { id }).await?,
        Command::Resume(Number { id }) => missions.resume_mission(MissionRef { id }).await?,
        Command::Cancel(Number { id }) => missions.cancel_mission(MissionRef { id }).await?,
        Command::Confirm { mission: Number { id }, step, code, overrule } => {
            missions
                .confirm_mission(ConfirmMissionRequest {
                    id,
                    step: step.map(|step| step - 1),
                    code,
                    overrule,
                })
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
        Command::List(args) => return listing::run(*args, client, print).await,
        Command::Saved(command) => return saved::run(command, client, print).await,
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
