//! `cicerone mission`.

use std::time::Duration;

use anyhow::bail;
use model::Name;
use proto::v1::{
    CancelMissionRequest, ListMissionsRequest, Mission, MissionState, Step, SubmitMissionRequest,
    WatchMissionRequest, step,
};
use serde_json::{Value, json};
use tonic::{Code, Status};

use super::{Printer, Row, word};
use crate::client::Client;
use crate::output;

/// A mission outlives a restart of the coordinator, so waiting for it should too.
const RECONNECT_PERIOD: Duration = Duration::from_millis(500);
const RECONNECT_TRIES: u32 = 120;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Send a robot to a place
    Go {
        /// Where to go
        place: Name,
        /// The robot to send [default: the nearest that is free]
        #[arg(long)]
        robot: Option<Name>,
        /// Show progress until the mission ends, and fail unless it succeeded
        #[arg(long)]
        wait: bool,
        /// Any unique text; giving it again returns the same mission instead of making another
        #[arg(long, value_name = "ID")]
        request_id: Option<Name>,
    },
    /// List the missions, oldest first
    List,
    /// Show a mission's progress until it ends, and fail unless it succeeded
    Watch {
        /// The mission's number
        id: u64,
    },
    /// End a mission, and stop its robot where it is
    Cancel {
        /// The mission's number
        id: u64,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let awaited = match command {
        Command::Go { place, robot, wait, request_id } => {
            let mission = go(client, &place, robot.as_ref(), request_id.as_ref()).await?;
            if !wait {
                return print.one(&mission);
            }
            mission.id
        }
        Command::Watch { id } => id,
        Command::List => return print.list(&list(client).await?),
        Command::Cancel { id } => {
            return print
                .one(client.missions.cancel_mission(CancelMissionRequest { id }).await?.get_ref());
        }
    };
    let mission = follow(client, awaited).await?;
    print.one(&mission)?;
    if mission.state() != MissionState::Succeeded {
        bail!(
            "mission {awaited} did not succeed: {}",
            mission.failure.as_deref().unwrap_or("it was cancelled")
        );
    }
    Ok(())
}

pub(crate) async fn go(
    client: &mut Client,
    place: &Name,
    robot: Option<&Name>,
    request_id: Option<&Name>,
) -> Result<Mission, Status> {
    let steps = vec![Step { step: Some(step::Step::Go(place.to_string())) }];
    let request = SubmitMissionRequest {
        steps,
        robot: robot.map(Name::to_string),
        request_id: request_id.map(Name::to_string),
    };
    Ok(client.missions.submit_mission(request).await?.into_inner())
}

async fn list(client: &mut Client) -> Result<Vec<Mission>, Status> {
    let mut missions: Vec<Mission> = Vec::new();
    loop {
        let after_id = missions.last().map_or(0, |last| last.id);
        match client
            .missions
            .list_missions(ListMissionsRequest { after_id })
            .await?
            .into_inner()
            .missions
        {
            page if page.is_empty() => return Ok(missions),
            page => missions.extend(page),
        }
    }
}

/// Tells how a mission gets on, and returns it when it has ended.
pub(crate) async fn follow(client: &mut Client, id: u64) -> Result<Mission, Status> {
    let (mut told, mut tries_left) = (String::new(), 0);
    loop {
        let watch = async {
            let mut updates =
                client.missions.watch_mission(WatchMissionRequest { id }).await?.into_inner();
            while let Some(mission) = updates.message().await? {
                tries_left = RECONNECT_TRIES;
                if told != progress(&mission) {
                    told = progress(&mission);
                    output::note(format_args!("mission {id}: {told}"));
                }
                if mission.ended_ms.is_some() {
                    return Ok(mission);
                }
            }
            Err(Status::unavailable("the coordinator closed the stream"))
        };
        match watch.await {
            Err(failure)
                if tries_left > 0
                    && !matches!(failure.code(), Code::NotFound | Code::Unauthenticated) =>
            {
                tries_left -= 1;
                tokio::time::sleep(RECONNECT_PERIOD).await;
            }
            outcome => return outcome,
        }
    }
}

fn progress(mission: &Mission) -> String {
    let (robot, place) = (mission.robot(), goal(mission).unwrap_or_default());
    match (mission.state(), &mission.waiting_for) {
        (MissionState::Queued, reason) => {
            format!("queued, waiting for {}", reason.as_deref().unwrap_or_default())
        }
        (MissionState::Running, Some(reason)) => format!("{robot} is waiting for {reason}"),
        (MissionState::Running, None) => match (mission.progress() * 4.0).min(3.0) as u32 {
            0 => format!("{robot} is setting off for {place}"),
            quarters => format!("{robot} is {}% of the way to {place}", 25 * quarters),
        },
        (MissionState::Succeeded, _) => format!("{robot} has arrived at {place}"),
        (MissionState::Failed, _) => format!("failed: {}", mission.failure()),
        (state, _) => word(state.as_str_name()),
    }
}

fn goal(mission: &Mission) -> Option<&str> {
    let step::Step::Go(place) = mission.steps.last()?.step.as_ref()?;
    Some(place)
}

impl Row for Mission {
    const COLUMNS: &[&str] = &["id", "place", "state", "robot", "reason"];

    fn to_json(&self) -> Value {
        json!({
            "id": self.id,
            "place": goal(self),
            "state": word(self.state().as_str_name()),
            "robot": self.robot,
            "reason": self.failure.clone().or(self.waiting_for.as_ref().map(|what| format!("waiting for {what}"))),
            "progress": self.progress,
            "submitted_ms": self.submitted_ms,
            "ended_ms": self.ended_ms,
        })
    }
}
