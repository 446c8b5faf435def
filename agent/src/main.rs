//! The `cicerone-agent` command: `cicerone agent` alone, small enough to build on a robot's own computer.

use std::process::ExitCode;

use cicerone_agent::command::Agent;
use cicerone_agent::drivers::Hardware;
use clap::Args;

const EXAMPLES: &str =
    "Examples:\n  cicerone-agent --config robot.toml\n  cicerone-agent check --config robot.toml";

fn main() -> ExitCode {
    let mut arguments = Vec::from_iter(std::env::args_os());
    // So that any line which is written for `cicerone agent` works with this command too.
    if arguments.get(1).is_some_and(|word| word == "agent") {
        arguments.remove(1);
    }
    let command = Agent::augment_args(clap::Command::new("cicerone-agent"))
        .version(env!("CARGO_PKG_VERSION"))
        .after_help(EXAMPLES);
    cli::output::exit_code(
        cli::config::parse(command, arguments, |_| Hardware::TABLES).and_then(Agent::run),
    )
}
