//! `cicerone mission`.

use std::time::Duration;

use anyhow::{bail, ensure};
use jiff::{Span, Timestamp, Zoned};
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
        #[command(flatten)]
        terms: Terms,
    },
    /// Send a robot round a loop, to raise an alert wherever it looks different
    Patrol {
        /// A route that ends where it starts
        route: Name,
        /// End after this many laps [default: when cancelled]
        #[arg(long)]
        laps: Option<u32>,
        /// Begin no lap after this: a local time such as 06:30, a date and time with its offset, or a wait such as 2h
        #[arg(long, value_name = "TIME", value_parser = |text: &str| moment(text, &Zoned::now()))]
        until: Option<u64>,
        #[command(flatten)]
        terms: Terms,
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

/// What any mission may be given with.
#[derive(clap::Args)]
pub(crate) struct Terms {
    /// The robot to send [default: the nearest that is free]
    #[arg(long)]
    robot: Option<Name>,
    /// Show progress until the mission ends, and fail unless it succeeded
    #[arg(long)]
    wait: bool,
    /// Any unique text; giving it again returns the same mission instead of making another
    #[arg(long, value_name = "ID")]
    request_id: Option<Name>,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let (step, terms) = match command {
        Command::Go { place, terms } => (step::Step::Go(place.to_string()), terms),
        Command::Patrol { route, laps, until, terms } => (
            step::Step::Patrol(step::Patrol { route: route.to_string(), laps, until_ms: until }),
            terms,
        ),
        Command::Watch { id } => return wait_for(client, id, print).await,
        Command::List => {
            let page = async |after_id| {
                Ok(client
                    .missions
                    .list_missions(ListMissionsRequest { after_id })
                    .await?
                    .into_inner()
                    .missions)
            };
            return print.list(&super::all_pages(page, |mission| mission.id).await?);
        }
        Command::Cancel { id } => {
            return print
                .one(client.missions.cancel_mission(CancelMissionRequest { id }).await?.get_ref());
        }
    };
    let mission = submit(client, step, terms.robot.as_ref(), terms.request_id.as_ref()).await?;
    if terms.wait { wait_for(client, mission.id, print).await } else { print.one(&mission) }
}

/// A moment after `now`, in milliseconds since 1970 began.
fn moment(text: &str, now: &Zoned) -> anyhow::Result<u64> {
    let moment = match (text.parse::<Timestamp>(), text.contains(':')) {
        (Ok(moment), _) => moment,
        (Err(_), false) => now.checked_add(text.parse::<Span>()?)?.timestamp(),
        (Err(error), true) if text.contains('-') => return Err(error.into()),
        (Err(_), true) => {
            let today = now.with().time(text.parse()?).build()?;
            if today > *now { today } else { today.tomorrow()? }.timestamp()
        }
    };
    ensure!(moment > now.timestamp(), "that time has passed");
    Ok(moment.as_millisecond().try_into()?)
}

async fn wait_for(client: &mut Client, awaited: u64, print: Printer) -> anyhow::Result<()> {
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

pub(crate) async fn submit(
    client: &mut Client,
    step: step::Step,
    robot: Option<&Name>,
    request_id: Option<&Name>,
) -> Result<Mission, Status> {
    let steps = vec![Step { step: Some(step) }];
    let request = SubmitMissionRequest {
        steps,
        robot: robot.map(Name::to_string),
        request_id: request_id.map(Name::to_string),
    };
    Ok(client.missions.submit_mission(request).await?.into_inner())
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
    let (robot, (verb, place)) = (mission.robot(), errand(mission));
    let is_patrol = verb == "patrol";
    match (mission.state(), &mission.waiting_for) {
        (MissionState::Queued, reason) => {
            format!("queued, waiting for {}", reason.as_deref().unwrap_or_default())
        }
        (MissionState::Running, Some(reason)) => format!("{robot} is waiting for {reason}"),
        (MissionState::Running, None) if is_patrol => {
            format!("{robot} is on lap {} of {place}", mission.laps + 1)
        }
        (MissionState::Succeeded, _) if is_patrol => {
            format!("{robot} has done {} laps of {place}", mission.laps)
        }
        (MissionState::Running, None) => match (mission.progress() * 4.0).min(3.0) as u32 {
            0 => format!("{robot} is setting off for {place}"),
            quarters => format!("{robot} is {}% of the way to {place}", 25 * quarters),
        },
        (MissionState::Succeeded, _) => format!("{robot} has arrived at {place}"),
        (MissionState::Failed, _) => format!("failed: {}", mission.failure()),
        (state, _) => word(state.as_str_name()),
    }
}

/// What the mission's last step is, and the place or route that it names.
fn errand(mission: &Mission) -> (&'static str, &str) {
    match mission.steps.last().and_then(|last| last.step.as_ref()) {
        Some(step::Step::Go(place)) => ("go", place),
        Some(step::Step::Patrol(patrol)) => ("patrol", &patrol.route),
        None => ("unknown", ""),
    }
}

impl Row for Mission {
    const COLUMNS: &[&str] = &["id", "step", "target", "state", "robot", "reason"];

    fn to_json(&self) -> Value {
        json!({
            "id": self.id,
            "step": errand(self).0,
            "target": errand(self).1,
            "state": word(self.state().as_str_name()),
            "robot": self.robot,
            "reason": self.failure.clone().or(self.waiting_for.as_ref().map(|what| format!("waiting for {what}"))),
            "laps": self.laps,
            "progress": self.progress,
            "submitted_ms": self.submitted_ms,
            "ended_ms": self.ended_ms,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_of_day_is_the_next_one_and_a_wait_counts_from_now() {
        let now: Zoned = "2026-03-01T22:00+01:00[+01:00]".parse().unwrap();
        let hours = |text| {
            Ok::<_, anyhow::Error>(
                (moment(text, &now)? as i64 - now.timestamp().as_millisecond()) as f64 / 3.6e6,
            )
        };
        assert_eq!(
            ["23:30", "06:00", "90m", "2026-03-02T00:00Z"].map(|text| hours(text).unwrap()),
            [1.5, 8.0, 1.5, 3.0]
        );
        assert!(
            ["soon", "2020-01-01T00:00Z", "2026-03-09T06:00"]
                .iter()
                .all(|text| hours(text).is_err())
        );
    }
}
