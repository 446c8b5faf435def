//! Following a mission to its end.

use std::time::Duration;

use anyhow::ensure;
use cli::output;
use model::Step;
use proto::v1::{Mission, MissionRef, MissionState};
use tonic::{Code, Status};

use super::rows::{present_step, steps};
use crate::client::Client;
use crate::fleet::{Printer, word};

/// A mission outlives a restart of the coordinator, so waiting for it should too.
const RECONNECT_PERIOD: Duration = Duration::from_millis(500);
const RECONNECT_TRIES: u32 = 120;

pub(super) async fn wait_for(client: &mut Client, id: u64, print: Printer) -> anyhow::Result<()> {
    let mission = follow(client, id).await?;
    print.one(&mission)?;
    check_success(&mission)
}

pub(super) fn check_success(mission: &Mission) -> anyhow::Result<()> {
    let id = mission.id;
    let failure = mission.failure.as_deref().unwrap_or("it was cancelled");
    ensure!(mission.state() == MissionState::Succeeded, "mission {id} did not succeed: {failure}");
    Ok(())
}

/// Tells how a mission gets on, and returns it when it has ended.
pub(crate) async fn follow(client: &mut Client, id: u64) -> Result<Mission, Status> {
    let (mut told, mut tries_left) = (String::new(), 0);
    loop {
        let watch = async {
            let mut updates = client.missions.watch_mission(MissionRef { id }).await?.into_inner();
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
                    && !matches!(
                        failure.code(),
                        Code::NotFound | Code::Unauthenticated | Code::PermissionDenied
                    ) =>
            {
                tries_left -= 1;
                tokio::time::sleep(RECONNECT_PERIOD).await;
            }
            outcome => return outcome,
        }
    }
}

fn progress(mission: &Mission) -> String {
    let (robot, step) = (mission.robot(), present_step(mission));
    let share = mission.progress() * steps(mission).len() as f64 - f64::from(mission.steps_done);
    match (mission.state(), &mission.waiting_for, step) {
        (MissionState::Queued, Some(reason), _) => format!("queued, waiting for {reason}"),
        (MissionState::Running, Some(reason), _) => format!("{robot} is waiting for {reason}"),
        (MissionState::Running, None, Some(Step::Go(place))) => match (share * 4.0).min(3.0) as u32
        {
            0 => format!("{robot} is setting off for {place}"),
            quarters => format!("{robot} is {}% of the way to {place}", 25 * quarters),
        },
        (MissionState::Running, None, Some(Step::Patrol { route, .. })) => {
            format!("{robot} is on lap {} of {route}", mission.laps + 1)
        }
        (MissionState::Running, None, Some(Step::Say(text))) => format!("{robot} says {text:?}"),
        (MissionState::Running, None, Some(Step::Explore)) => format!("{robot} is exploring"),
        (MissionState::Running, None, Some(Step::Photo { name, .. })) => {
            format!("{robot} is looking for {name}")
        }
        (MissionState::Running, None, Some(Step::Follow { robot: leader, .. })) => {
            format!("{robot} is following {leader}")
        }
        (MissionState::Running, None, Some(step)) => {
            format!("{robot} is at step {}: {step}", mission.steps_done + 1)
        }
        (MissionState::Succeeded, _, Some(Step::Go(place))) => {
            format!("{robot} has arrived at {place}")
        }
        (MissionState::Succeeded, _, Some(Step::Patrol { route, .. })) => {
            format!("{robot} has done {} laps of {route}", mission.laps)
        }
        (MissionState::Failed, ..) => format!("failed: {}", mission.failure()),
        (state, ..) => word(state.as_str_name()),
    }
}
