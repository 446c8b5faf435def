//! The `cicerone` command: parse arguments, call a crate, print.

mod backup;

mod certificate;

mod client;

mod demo;
mod evaluate;

mod fleet;
mod help;
mod inspection;
mod lesson;
mod manual;
mod map;
mod memory_use;
mod mqtt;
mod nats;

mod plan_view;
mod probe;
#[cfg(test)]
mod promises;
mod recordings;
mod replay;

mod serve;
mod sim;
mod squares;
mod tum;
mod watch;

use std::process::ExitCode;

use agent::drivers::Hardware;
use clap::{CommandFactory, Parser};
use cli::{config, output, runtime};

/// Teach a route once, then send any robot along it.
#[derive(Parser)]
#[command(name = "cicerone", version, after_help = "Example:\n  cicerone demo")]
enum Command {
    /// Run a whole simulated fleet in one process
    Demo(demo::Demo),
    /// Serve the site: places, routes, robots and missions
    Coordinator(serve::Coordinator),
    /// Serve the views of every route
    MemoryServer(serve::MemoryServer),
    /// Run one robot, or check its devices
    Agent(agent::command::Agent),
    #[command(flatten)]
    Fleet(fleet::Command),
    /// Show robots' states, mission events and alerts as they happen
    Watch(watch::Watch),
    /// Save the whole site to a file, while it runs
    Backup(backup::Backup),
    /// Make a running site what a backup holds, in whichever store it uses
    Restore(backup::Restore),
    /// Check the files of a site that is stopped, and salvage a damaged one
    Check(inspection::Check),
    /// Ask a service whether it is well, for a health check
    Probe(probe::Probe),
    /// Make a TLS certificate for a service, from an authority of the site's own
    Certificate(certificate::Certificate),
    /// See and change the site's laser map; make maps from logs, merge them, and find a robot on one
    #[command(subcommand)]
    Map(map::Command),
    /// Write the coded squares for floor tape as a sheet to print at true size
    Squares(squares::Squares),
    /// Simulate robots in a building
    #[command(subcommand)]
    Sim(sim::Command),
    /// Run recordings through the code that the services use
    #[command(subcommand)]
    Replay(replay::Command),
    /// Measure localisation on recordings, and dispatch in drills
    #[command(subcommand)]
    Evaluate(evaluate::Command),
    /// Print the script by which a shell completes these commands
    Completions(manual::Completions),
    /// Write a manual page for each of these commands
    Manual(manual::Manual),
}

fn run() -> anyhow::Result<()> {
    let tables = |service: &str| if service == "agent" { Hardware::TABLES } else { &[] };
    match config::parse(help::grouped(Command::command()), std::env::args_os().collect(), tables)? {
        Command::Demo(demo) => runtime::serve("cicerone-demo", "warn", |stop| demo.run(stop)),
        Command::Coordinator(service) => {
            runtime::serve("cicerone-coordinator", "info", |stop| service.run(stop))
        }
        Command::MemoryServer(service) => {
            runtime::serve("cicerone-memory-server", "info", |stop| service.run(stop))
        }
        Command::Agent(agent) => agent.run(),
        Command::Fleet(command) => runtime::call(command.run()),
        Command::Watch(watch) => runtime::call(watch.run()),
        Command::Backup(backup) => runtime::call(backup.run()),
        Command::Restore(restore) => runtime::call(restore.run()),
        Command::Check(check) => check.run(),
        Command::Probe(probe) => probe.run(),
        Command::Certificate(certificate) => certificate.run(),
        Command::Map(command) => command.run(),
        Command::Squares(squares) => squares.run(),
        Command::Sim(command) => command.run(),
        Command::Replay(command) => replay::run(command),
        Command::Evaluate(command) => evaluate::run(command),
        Command::Completions(completions) => completions.run(Command::command()),
        Command::Manual(manual) => manual.run(Command::command()),
    }
}

fn main() -> ExitCode {
    output::exit_code(run())
}
