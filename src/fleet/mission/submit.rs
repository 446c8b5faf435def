//! The commands that make a mission, to run now or to keep.

use std::path::PathBuf;

use anyhow::Context;
use dispatch::Repeat;
use geometry::Point;
use jiff::Zoned;
use model::parse_seconds;
use model::{MissionRequest, Name, Step, Task};
use proto::v1::SavedMission;
use tonic::Status;
use wire::{FromWire, ToWire};

use super::file::{self, Source};
use super::times::{moment, site_now};
use super::{saved_missions, watch};
use crate::client::Client;
use crate::fleet::Printer;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Send a robot to a place
    #[command(after_help = "Example:\n  cicerone mission go office --wait")]
    Go {
        /// Where to go
        place: Name,
        #[command(flatten)]
        terms: Terms,
    },
    /// Collect something at one place and hand it over at another; someone confirms at each
    #[command(after_help = "Example:\n  cicerone mission deliver lab office --priority 3")]
    Deliver {
        /// Where to collect it
        from: Name,
        /// Where to take it
        to: Name,
        #[command(flatten)]
        terms: Terms,
    },
    /// Lead the way from stop to stop, and say something at each
    #[command(after_help = "Example:\n  cicerone mission tour 'lab: This is the lab.' hall")]
    Tour {
        /// A place, and after the first ": " what to say there
        #[arg(value_name = "PLACE[: TEXT]", value_parser = stop, required = true)]
        stops: Vec<(Name, Option<String>)>,
        #[command(flatten)]
        terms: Terms,
    },
    /// Send a robot round a loop, to raise an alert wherever it looks different
    #[command(after_help = "Example:\n  cicerone mission patrol hall-loop --laps 2")]
    Patrol {
        /// A route that ends where it starts
        route: Name,
        /// End after this many laps [default: when cancelled]
        #[arg(long)]
        laps: Option<u32>,
        /// Begin no lap after this: a time as for --at
        #[arg(long, value_name = "TIME")]
        until: Option<String>,
        /// Begin no lap after patrolling for this long, such as 2h
        #[arg(long = "for", value_name = "TIME", value_parser = parse_seconds)]
        seconds: Option<f64>,
        #[command(flatten)]
        terms: Terms,
    },
    /// Have a robot find what each of some photos shows, in order, and drive up to it
    #[command(after_help = "Example:\n  cicerone mission photo printer --robot robot-1 --wait")]
    Photo {
        /// Photos of the site
        #[arg(value_name = "PHOTO", required = true)]
        photos: Vec<Name>,
        /// How far to search for each [default: 8]
        #[arg(long, value_name = "METRES")]
        within: Option<f64>,
        #[command(flatten)]
        terms: Terms,
    },
    /// Have a robot find another one nearby, and keep behind it
    #[command(after_help = "Example:\n  cicerone mission follow robot-1 --robot robot-2 --for 10m")]
    Follow {
        /// The robot to follow, which wears a marker
        leader: Name,
        /// From middle to middle [default: 1.2]
        #[arg(long, value_name = "METRES")]
        distance: Option<f64>,
        /// End after this long, such as 10m [default: when cancelled]
        #[arg(long = "for", value_name = "TIME", value_parser = parse_seconds)]
        seconds: Option<f64>,
        #[command(flatten)]
        terms: Terms,
    },
    /// Have laser robots map all that they can reach: one mission each, and they share the work
    #[command(after_help = "Example:\n  cicerone mission explore --wait")]
    Explore {
        /// A robot to send; may be repeated [default: every laser robot that is connected and in service]
        #[arg(long = "robot", value_name = "ROBOT")]
        robots: Vec<Name>,
        /// Show progress until all have ended, and fail unless all succeeded
        #[arg(long)]
        wait: bool,
    },
    /// Have a blimp take off, hold its height, and land
    #[command(
        after_help = "Example:\n  cicerone mission fly --height 1.2 --for 30s --to-wall --wait"
    )]
    Fly {
        /// Above the floor
        #[arg(long, value_name = "METRES", default_value_t = Task::USUAL_HEIGHT_M)]
        height: f64,
        /// How long to hold that
        #[arg(long = "for", value_name = "TIME", value_parser = parse_seconds, default_value = "10s")]
        seconds: f64,
        /// Then cruise straight ahead until a wall, and land there
        #[arg(long)]
        to_wall: bool,
        #[command(flatten)]
        terms: Terms,
    },
    /// Have an underwater vehicle go through waypoints, and map the walls
    #[command(
        after_help = "Example:\n  cicerone mission survey --via 20,0 --via 20,-15 --via 0,0 --wait"
    )]
    Survey {
        /// Metres east and north of where it was put; may be repeated
        #[arg(long, value_name = "EAST,NORTH", value_parser = model::parse_point, required = true, allow_hyphen_values = true)]
        via: Vec<Point>,
        #[command(flatten)]
        terms: Terms,
    },
    /// Give any steps, from a TOML file or from flags
    #[command(
        after_help = "Example:\n  cicerone mission submit --step 'go lab' --step picture --step park"
    )]
    Submit {
        /// A mission file
        #[arg(required_unless_present = "steps", conflicts_with = "steps")]
        file: Option<PathBuf>,
        #[arg(long = "step", value_name = "STEP", help = Step::FORMS)]
        steps: Vec<Step>,
        #[command(flatten)]
        terms: Terms,
    },
    /// Run a saved mission
    #[command(after_help = "Example:\n  cicerone mission run post")]
    Run {
        /// What it was saved as
        #[arg(value_name = "NAME")]
        saved: Name,
        #[command(flatten)]
        terms: Terms,
    },
}

/// What any mission may be given with. Each overrides a file's or a saved mission's.
#[derive(clap::Args)]
pub(crate) struct Terms {
    /// The robot to send [default: the free one that would finish soonest]
    #[arg(long)]
    robot: Option<Name>,
    /// Something that the robot must be capable of; may be repeated
    #[arg(long, value_name = "CAPABILITY")]
    needs: Vec<Name>,
    /// From 0 to 9; each level counts as having waited for 10 minutes [default: 0]
    #[arg(long)]
    priority: Option<u32>,
    /// Do not start before this: a time of day at the site such as 06:30, a date and time, or a wait such as 2h
    #[arg(long, value_name = "TIME", conflicts_with = "save")]
    at: Option<String>,
    /// What to call the mission in listings
    #[arg(long)]
    name: Option<Name>,
    /// Show progress until the mission ends, and fail unless it succeeded
    #[arg(long, conflicts_with = "save")]
    wait: bool,
    /// Any unique text; giving it again returns the same mission instead of making another
    #[arg(long, value_name = "ID", conflicts_with = "save")]
    request_id: Option<Name>,
    /// Keep the mission under this name, instead of running it now
    #[arg(long, value_name = "NAME")]
    save: Option<Name>,
    /// Run the saved mission by itself: "every 30m", "daily 06:30" or "mon-fri 08:00 17:30", in the site's time zone
    #[arg(long, value_name = "SCHEDULE", requires = "save")]
    repeat: Option<Repeat>,
    /// Offer the saved mission on visitor screens, as a tour
    #[arg(long, requires = "save")]
    for_visitors: bool,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let (now, mut source) = (site_now(client).await?, Source::default());
    let (request, terms) = match command {
        Command::Go { place, terms } => (MissionRequest::of(vec![Step::Go(place)]), terms),
        Command::Deliver { from, to, terms } => {
            (MissionRequest::of(Step::delivery(from, to)), terms)
        }
        Command::Tour { stops, terms } => (MissionRequest::of(Step::tour(stops)), terms),
        Command::Patrol { route, laps, until, seconds, terms } => {
            let until = until.map(|text| moment(&text, &now)).transpose().context("--until")?;
            (MissionRequest::of(vec![Step::Patrol { route, laps, until, seconds }]), terms)
        }
        Command::Photo { photos, within, terms } => {
            let steps = photos.into_iter().map(|name| Step::Photo { name, within_m: within });
            (MissionRequest::of(steps.collect()), terms)
        }
        Command::Follow { leader, distance, seconds, terms } => (
            MissionRequest::of(vec![Step::Follow { robot: leader, distance_m: distance, seconds }]),
            terms,
        ),
        Command::Fly { height: height_m, seconds, to_wall, terms } => {
            let cruise = to_wall.then_some(Task::Cruise(Task::USUAL_STAND_OFF_M));
            let tasks = [Task::TakeOff(height_m), Task::Hover { height_m, seconds }]
                .into_iter()
                .chain(cruise);
            (MissionRequest::of(tasks.chain([Task::Land]).map(Step::Task).collect()), terms)
        }
        Command::Survey { via, terms } => {
            (MissionRequest::of(vec![Step::Task(Task::Survey(via))]), terms)
        }
        Command::Explore { robots, wait } => {
            return super::explore::run(client, robots, wait, print).await;
        }
        Command::Submit { file: None, steps, terms } => (MissionRequest::of(steps), terms),
        Command::Submit { file: Some(path), terms, .. } => {
            let request;
            (request, source) = file::read(&path, &now)?;
            (request, terms)
        }
        Command::Run { saved, terms } => {
            let found = saved_missions(client)
                .await?
                .into_iter()
                .find(|found| found.name == saved.as_str());
            (
                MissionRequest::required(
                    found.ok_or(dispatch::Refusal::UnknownSaved(saved))?.request,
                    "request",
                )?,
                terms,
            )
        }
    };
    let request = terms.apply(request, &now)?.to_wire();
    let blame = |refusal| blame(refusal, &source);
    if let Some(name) = terms.save {
        let saved = SavedMission {
            name: name.to_string(),
            request: Some(request),
            repeat: terms.repeat.map(String::from),
            next_run_ms: None,
            for_visitors: terms.for_visitors,
            replaced: None,
        };
        let saved = client.missions.save_mission(saved).await.map_err(blame)?.into_inner();
        saved.replaced.iter().for_each(|old| cli::output::note(replacement(old)));
        return print.one(&saved);
    }
    let mission = client.missions.submit_mission(request).await.map_err(blame)?.into_inner();
    if terms.wait { watch::wait_for(client, mission.id, print).await } else { print.one(&mission) }
}

/// Says what saving has overwritten.
fn replacement(old: &SavedMission) -> String {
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

impl Terms {
    fn apply(&self, request: MissionRequest, now: &Zoned) -> anyhow::Result<MissionRequest> {
        Ok(MissionRequest {
            steps: request.steps,
            name: self.name.clone().or(request.name),
            priority: self.priority.unwrap_or(request.priority),
            start: self
                .at
                .as_ref()
                .map(|text| moment(text, now))
                .transpose()
                .context("--at")?
                .or(request.start),
            pinned: self.robot.clone().or(request.pinned),
            needs: request.needs.into_iter().chain(self.needs.iter().cloned()).collect(),
            request_id: self.request_id.clone(),
            by: None,
        })
    }
}

fn stop(text: &str) -> anyhow::Result<(Name, Option<String>)> {
    let (place, narration) = text
        .split_once(": ")
        .map_or((text, None), |(place, narration)| (place, Some(narration.to_owned())));
    Ok((place.parse()?, narration))
}

/// Adds the line of the step that a refusal is about.
fn blame(refusal: Status, source: &Source) -> Status {
    let step = refusal
        .metadata()
        .get(wire::STEP_METADATA)
        .and_then(|index| index.to_str().ok()?.parse().ok());
    match step.and_then(|step| source.locate(step)) {
        Some(place) => Status::new(refusal.code(), format!("{place}: {}", refusal.message())),
        None => refusal,
    }
}
