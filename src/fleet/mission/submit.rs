//! The commands that make a mission, to run now or to keep.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use geometry::Point;
use model::{Delivery, MissionRequest, Name, Step, Task, parse_seconds};
use proto::v1::{Mission, SavedMission};
use tonic::Status;
use wire::{FromWire, ToWire};

use super::file::{self, Source};
use super::terms::Terms;
use super::{saved, watch};
use crate::client::Client;
use crate::fleet::Printer;
use crate::fleet::times::{is_wait, moment, site_now};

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
    #[command(
        after_help = "Example:\n  cicerone mission deliver lab office --recipient nurse --deadline 20m"
    )]
    Deliver {
        /// Where to collect it
        from: Name,
        /// Where to take it
        to: Name,
        /// The only person who may take it: an account, or any name for someone who gets the code that this prints
        #[arg(long, value_name = "NAME")]
        recipient: Option<Name>,
        /// How long to wait at either end; a parcel that nobody takes goes back [default: 10m with a recipient, or else for ever]
        #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
        return_after: Option<f64>,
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
        /// Begin no lap after this: a time as for --at; for a saved patrol, a time of day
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

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let (now, mut source) = (site_now(client).await?, Source::default());
    let (request, terms) = match command {
        Command::Go { place, terms } => (MissionRequest::of(vec![Step::Go(place)]), terms),
        Command::Deliver { from, to, recipient, return_after: return_after_s, terms } => (
            MissionRequest::of_instructions(
                Delivery { from, to, recipient, return_after_s }.instructions(),
            ),
            terms,
        ),
        Command::Tour { stops, terms } => (MissionRequest::of(Step::tour(stops)), terms),
        Command::Patrol { route, laps, until, seconds, terms } => {
            ensure!(
                terms.save.is_none() || !until.as_deref().is_some_and(is_wait),
                "a saved patrol's --until is a time of day, such as 06:00\nhelp: for a length of time, give --for"
            );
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
            (MissionRequest::required(saved::find(client, saved).await?.request, "request")?, terms)
        }
    };
    let request = terms.apply(request, &now)?.to_wire();
    let blame = |refusal| blame(refusal, &source);
    if let Some(name) = terms.save {
        let saved = SavedMission {
            name: name.to_string(),
            request: Some(request),
            repeat: terms.repeat.map(String::from),
            for_visitors: terms.for_visitors,
            ..SavedMission::default()
        };
        let saved = client.missions.save_mission(saved).await.map_err(blame)?.into_inner();
        saved.replaced.iter().for_each(|old| cli::output::note(saved::replacement(old)));
        return print.one_local(client, &saved).await;
    }
    let mission = client.missions.submit_mission(request).await.map_err(blame)?.into_inner();
    announce(client, mission, terms.wait, print).await
}

/// Prints a new mission and its codes. Those go to standard output, since standard error is often logged.
pub(super) async fn announce(
    client: &mut Client,
    mission: Mission,
    waits: bool,
    print: Printer,
) -> anyhow::Result<()> {
    if !print.json {
        for it in &mission.codes {
            cli::output::line(format_args!("the code for {} is {}", it.recipient, it.code))?;
        }
    }
    if !waits {
        return print.one(&mission);
    }
    let ended = Mission { codes: mission.codes, ..watch::follow(client, mission.id).await? };
    print.one(&ended)?;
    watch::check_success(&ended)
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
