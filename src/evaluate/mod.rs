//! `cicerone evaluate`: accuracy on recordings whose truth is known.

mod views;

/// What to measure.
#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Measure the localiser on two recordings of one route
    ///
    /// The nth image of each folder must show the same place. Prints CSV of figures and their values.
    Views(views::Args),
}

pub(crate) fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Views(args) => views::run(&args),
    }
}
