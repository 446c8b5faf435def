//! `cicerone evaluate faults`, `mazes`, `mixed`, `endurance` and `throughput`.

use anyhow::ensure;
use cli::output;
use drill::{Hour, MazeTally, Shift, Tally, Violation, Warehouse, Workload};
use rayon::prelude::*;
use serde_json::json;

use crate::memory_use;

/// A lone robot works for this long to give the bound: about 500 deliveries.
const BOUND_MINUTES: u64 = 6000;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate faults --seeds 1000")]
pub(crate) struct Faults {
    /// How many seeds to run
    #[arg(long, default_value_t = 100)]
    seeds: u32,
    /// The seed to begin with
    #[arg(long, default_value_t = 0)]
    first_seed: u32,
    /// Drill buildings with floors, doors, lifts and alarms, instead of mazes that are edited
    #[arg(long)]
    building: bool,
    /// Drill such buildings with other makers' vehicles among the robots
    #[arg(long, conflicts_with = "building")]
    vehicles: bool,
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate mixed --missions 200")]
pub(crate) struct Mixed {
    /// How many missions; every other one has a pick and a drop
    #[arg(long, default_value_t = 200)]
    missions: usize,
    /// Decides the missions, and where the fleet begins
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate endurance --hours 24")]
pub(crate) struct Endurance {
    /// How many simulated hours
    #[arg(long, default_value_t = 24)]
    hours: u32,
    /// How many robots
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=i64::from(drill::Endurance::MAX_ROBOTS)))]
    robots: u16,
    /// Decides the site, the missions and the faults
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate throughput --robots 10,50")]
pub(crate) struct Throughput {
    /// The sizes of fleet to measure
    #[arg(long, value_delimiter = ',', default_value = "10,50,200,500", value_parser = clap::value_parser!(u16).range(1..=1000))]
    robots: Vec<u16>,
    /// How many simulated minutes to measure 200 robots for; smaller fleets get longer
    #[arg(long, default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..))]
    minutes: u16,
    /// Add or remove a place, a route, a junction or a zone this often, in simulated seconds
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..))]
    edit_every: Option<u64>,
    /// Give each robot its own next mission, so that allocation saves no driving and only traffic is measured
    #[arg(long)]
    pinned: bool,
    /// Decides the missions
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate mazes --seeds 1000")]
pub(crate) struct Mazes {
    /// How many seeds to run
    #[arg(long, default_value_t = 100)]
    seeds: u32,
    /// The seed to begin with
    #[arg(long, default_value_t = 0)]
    first_seed: u32,
}

pub(super) fn faults(args: &Faults) -> anyhow::Result<()> {
    let chaos = match args {
        Faults { vehicles: true, .. } => drill::vehicle_chaos,
        Faults { building: true, .. } => drill::building_chaos,
        _ => drill::chaos,
    };
    let tallies = run_seeds(args.first_seed, args.seeds, chaos);
    let total =
        |count: fn(&Tally) -> u32| tallies.iter().map(|tally| u64::from(count(tally))).sum::<u64>();
    output::fields(&json!({
        "runs": args.seeds,
        "passed": tallies.len(),
        "missions_succeeded": total(|tally| tally.missions_succeeded),
        "missions_cancelled": total(|tally| tally.missions_cancelled),
        "missions_unsure": total(|tally| tally.missions_unsure),
        "coordinator_crashes": total(|tally| tally.coordinator_crashes),
        "link_cuts": total(|tally| tally.link_cuts),
        "agent_restarts": total(|tally| tally.agent_restarts),
        "clock_steps": total(|tally| tally.clock_steps),
        "site_edits": total(|tally| tally.site_edits),
        "site_stops": total(|tally| tally.site_stops),
        "device_faults": total(|tally| tally.device_faults),
        "vehicle_faults": total(|tally| tally.vehicle_faults),
        "alarms": total(|tally| tally.alarms),
        "rides": total(|tally| tally.rides),
    }))?;
    ensure_all_passed(tallies.len(), args.seeds)
}

pub(super) fn mazes(args: &Mazes) -> anyhow::Result<()> {
    let tallies = run_seeds(args.first_seed, args.seeds, drill::full_maze);
    let total = |count: fn(&MazeTally) -> u32| tallies.iter().map(count).sum::<u32>();
    output::fields(&json!({
        "runs": args.seeds,
        "passed": tallies.len(),
        "with_every_goal_solvable": total(|tally| (tally.solved_besides + tally.alerted == 0).into()),
        "goals_solvable_and_reached": total(|tally| tally.solvable),
        "goals_reached_besides": total(|tally| tally.solved_besides),
        "goals_with_an_alert": total(|tally| tally.alerted),
    }))?;
    ensure_all_passed(tallies.len(), args.seeds)
}

/// The results of the runs that pass. The others are told of.
fn run_seeds<T: Send>(first: u32, count: u32, drill: fn(u64) -> Result<T, Violation>) -> Vec<T> {
    let progress = output::bar(count.into());
    let run = |index: u32| {
        let seed = u64::from(first) + u64::from(index);
        let outcome = drill(seed).inspect_err(|violation| {
            progress.suspend(|| output::note(format_args!("seed {seed}: {violation}")))
        });
        progress.inc(1);
        outcome.ok()
    };
    let results = (0..count).into_par_iter().filter_map(run).collect();
    progress.finish_and_clear();
    results
}

fn ensure_all_passed(passed: usize, runs: u32) -> anyhow::Result<()> {
    ensure!(passed == runs as usize, "only {passed} of {runs} runs passed");
    Ok(())
}

pub(super) fn mixed(args: &Mixed) -> anyhow::Result<()> {
    let Shift { succeeded, by_vehicles, rides, hours, calls_for_help, rejected_orders } =
        drill::mixed_shift(args.seed, args.missions)?;
    output::fields(&json!({
        "succeeded": succeeded,
        "by_vehicles": by_vehicles,
        "rides": rides,
        "hours": hours,
        "calls_for_help": calls_for_help,
        "rejected_orders": rejected_orders,
    }))?;
    ensure!(calls_for_help == 0, "the fleet has called for help");
    Ok(())
}

pub(super) fn endurance(args: &Endurance) -> anyhow::Result<()> {
    let mut fleet = drill::Endurance::new(args.robots.into(), args.seed)?;
    output::line("hour,succeeded,cancelled,faults,missions_kept,peak_memory_mb")?;
    for hour in 1..=args.hours {
        let Hour { tally, missions_kept } = fleet.run_hour()?;
        let Tally { missions_succeeded, missions_cancelled, .. } = tally;
        let faults = tally.coordinator_crashes + tally.link_cuts + tally.agent_restarts;
        let megabytes = memory_use::peak_mb(std::process::id()).unwrap_or(f64::NAN);
        output::line(format_args!(
            "{hour},{missions_succeeded},{missions_cancelled},{faults},{missions_kept},{megabytes:.1}"
        ))?;
    }
    Ok(())
}

pub(super) fn throughput(args: &Throughput) -> anyhow::Result<()> {
    let warehouse = Warehouse::new()?;
    let minutes = |robots: u16| {
        if robots == 1 {
            BOUND_MINUTES
        } else {
            u64::from(args.minutes) * (200 / u64::from(robots)).max(1)
        }
    };
    let fleets = [&[1], &args.robots[..]].concat();
    let work =
        |robots: &u16| u64::from(*robots) * (Warehouse::WARMING_UP_MINUTES + minutes(*robots));
    let progress = output::bar(fleets.iter().map(work).sum());
    let measure = |&robots: &u16| {
        let edit_every_s = args.edit_every.filter(|_| robots > 1);
        let workload = Workload {
            robots: robots.into(),
            minutes: minutes(robots),
            seed: args.seed,
            edit_every_s,
            is_pinned: args.pinned && robots > 1,
        };
        warehouse.missions_per_hour(workload, || progress.inc(robots.into()))
    };
    let rates = fleets.par_iter().with_max_len(1).map(measure).collect::<Result<Vec<f64>, _>>();
    progress.finish_and_clear();
    let rates = rates?;
    let row = |(&robots, rate): (&u16, &f64)| {
        let bound = rates[0] * f64::from(robots);
        json!({ "robots": robots, "missions_per_hour": rate, "with_no_traffic": bound, "share": rate / bound })
    };
    let rows: Vec<_> = fleets.iter().zip(&rates).skip(1).map(row).collect();
    Ok(output::table(&["robots", "missions_per_hour", "with_no_traffic", "share"], &rows)?)
}
