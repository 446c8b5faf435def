//! `cicerone evaluate`: accuracy on recordings whose truth is known.

mod calibration;
mod heading;
mod pairs;
mod papers;
mod views;

/// What to measure.
#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Measure the localiser on two recordings of one route
    ///
    /// The nth image of each folder must show the same place. Prints CSV of figures and their values.
    Views(views::Args),
    /// Compare the papers' memories and algorithms on two recordings of one route
    ///
    /// Prints CSV with a row for each: how often the answer went backwards, the time for one answer,
    /// and the share of answers within 2 views of the truth.
    Papers(papers::Args),
    /// Measure the heading on pairs of pictures whose shift is known
    ///
    /// Prints CSV of figures and their values.
    Heading(heading::Args),
}

pub(crate) fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Views(args) => views::run(&args),
        Command::Papers(args) => papers::run(&args),
        Command::Heading(args) => heading::run(&args),
    }
}
