//! `cicerone evaluate`: accuracy on recordings whose truth is known, and dispatch in drills.

mod blimp;
mod calibration;
mod dispatch;
mod follow;
mod heading;
mod laser;
mod load;
mod merging;
mod mistakes;
mod pairs;
mod papers;
mod sight;
mod views;

/// What to measure.
#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Measure the localiser on two recordings of one route
    ///
    /// The nth image of each folder must show the same place. Prints CSV of figures and their values.
    #[command(after_help = "Example:\n  cicerone evaluate views --teach monday --repeat tuesday")]
    Views(views::Args),
    /// Measure the pose that steers, on two recorded drives whose true poses are known
    ///
    /// The folders are as for `replay follow`, each with a truth.csv in one frame. Prints CSV of figures
    /// and their values.
    #[command(
        after_help = "Example:\n  cicerone evaluate follow --teach monday --repeat tuesday --scale-error 0.05"
    )]
    Follow(follow::Args),
    /// Teach simulated routes soundly and with mistakes, and count those that are held back
    ///
    /// Each seed gives one of each. Robots differ in their cameras and odometry, and the light varies.
    #[command(after_help = "Example:\n  cicerone evaluate mistakes --seeds 100")]
    Mistakes(mistakes::Args),
    /// Compare the papers' memories and algorithms on two recordings of one route
    ///
    /// Prints CSV with a row for each: how often the answer went backwards, the time for one answer,
    /// and the share of answers within 2 views of the truth.
    #[command(after_help = "Example:\n  cicerone evaluate papers --teach monday --repeat tuesday")]
    Papers(papers::Args),
    /// Measure the heading on pairs of pictures whose shift is known
    ///
    /// Prints CSV of figures and their values.
    #[command(after_help = "Example:\n  cicerone evaluate heading pairs.csv")]
    Heading(heading::Args),
    /// Measure SLAM on a laser log whose true motions are known, as Kümmerle et al. do
    Slam(laser::Slam),
    /// Measure finding the robot with no starting pose, on a map from half of a laser log's scans
    ///
    /// It is found if it is within 0.3 m of SLAM's pose after 20 m of travel.
    Locating(laser::Locating),
    /// Merge seeded pairs of simulated maps, and count those that are refused and those that are merged wrongly
    ///
    /// The two of a pair are of one floor on different days, of two buildings, or of wings that look alike.
    Merging(merging::Args),
    /// Measure how far a simulated robot drives until it is sure where it is, in a corridor that is nearly
    /// symmetric: alone, and when another robot sees its marker
    Sighting(laser::Sighting),
    /// Repeat Hernández et al.'s comparison of MbICP and pIC, on scans of a simulated room
    #[command(after_help = "Example:\n  cicerone evaluate matchers")]
    Matchers,
    /// Measure localisation by ceiling lights, in a simulation of Gamallo et al.'s museum
    Lights(sight::Lights),
    /// Measure reading coded squares from single simulated pictures, under uneven light and with several cameras
    Squares(sight::Squares),
    /// Compare the work of keeping a simulated leader in sight by attention, and by reading whole pictures
    Attention(sight::Attention),
    /// Repeat González et al.'s comparison of a blimp's controllers, in simulated still air and draughts
    Blimp(blimp::Args),
    /// Put the dispatcher through delays, lost messages, cut links and crashes, on random sites
    ///
    /// Fails if space is ever granted twice, a mission is lost or repeated, or work does not go on
    /// once the faults have ended.
    Faults(dispatch::Faults),
    /// Keep a fleet with no cameras busy under those faults for hours, with a retention of one hour
    ///
    /// Prints CSV with a row for each hour. Fails as `faults` does.
    Endurance(dispatch::Endurance),
    /// Run three other makers' vehicles and three robots through shared corridors, a door and a lift
    ///
    /// Fails if outlines touch, a mission fails, or anyone is asked for help.
    Mixed(dispatch::Mixed),
    /// Send robots with no cameras all at once in small mazes that have only two places free
    ///
    /// Exits with 1 unless each goal that an exhaustive search can reach is reached, and each that is not reached has an alert.
    Mazes(dispatch::Mazes),
    /// Measure the missions an hour of fleets with no cameras, on a site of 2,000 places
    ///
    /// The bound is what one robot does alone, times the number of robots.
    Throughput(dispatch::Throughput),
    /// Time a coordinator under a large fleet with no cameras, over gRPC, on that same site
    ///
    /// Prints the time from submission to assignment, the peak memory, and the time to restart.
    Load(load::Args),
    /// Time how soon a coordinator lengthens the bases of many other makers' vehicles, through an MQTT broker
    Vehicles(load::vehicles::Args),
    /// Time reports over a year of a million missions, and how soon missions get robots meanwhile
    Report(load::report::Args),
}

pub(crate) fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Views(args) => views::run(&args),
        Command::Follow(args) => follow::run(&args),
        Command::Mistakes(args) => mistakes::run(&args),
        Command::Papers(args) => papers::run(&args),
        Command::Heading(args) => heading::run(&args),
        Command::Slam(args) => args.run(),
        Command::Locating(args) => args.run(),
        Command::Merging(args) => args.run(),
        Command::Sighting(args) => args.run(),
        Command::Matchers => laser::matchers(),
        Command::Lights(args) => args.run(),
        Command::Squares(args) => args.run(),
        Command::Attention(args) => args.run(),
        Command::Blimp(args) => blimp::run(&args),
        Command::Load(args) => cli::runtime::call(load::run(args)),
        Command::Endurance(args) => dispatch::endurance(&args),
        Command::Mixed(args) => dispatch::mixed(&args),
        Command::Vehicles(args) => cli::runtime::call(load::vehicles::run(args)),
        Command::Report(args) => cli::runtime::call(load::report::run(args)),
        Command::Faults(args) => dispatch::faults(&args),
        Command::Mazes(args) => dispatch::mazes(&args),
        Command::Throughput(args) => dispatch::throughput(&args),
    }
}
