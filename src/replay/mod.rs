//! `cicerone replay`: recordings, run through the code that the services use.

pub(crate) mod follow;
mod grid;
mod heading;
mod lifelong;
mod matches;
mod method;
pub(crate) mod papers;
mod plot;
pub(crate) mod recording;
mod run;
mod sonar;
pub(crate) mod table;
mod topics;
mod traffic;
mod views;
mod walk;

/// What to replay.
#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Find each image of one folder along routes taught from others
    ///
    /// Prints CSV with a row for each repeated image, in natural file order: the likeliest route and
    /// view, a state of tracking, uncertain or lost, and a confidence from 0 to 1. A row uses only
    /// that image and earlier ones. Images are PNG, JPEG, BMP or PGM.
    #[command(after_help = "Example:\n  cicerone replay views --teach monday --repeat tuesday")]
    Views(views::Args),
    /// Find a recorded drive's poses along a route taught from another, with the code that steers
    ///
    /// Each folder has pictures, odometry.csv and camera.yaml. Prints CSV with a row for each repeated
    /// picture: a taught picture, a state of tracking, uncertain or lost, and the robot's pose in the
    /// frame of the teacher when it took that picture. A row uses only that picture and earlier ones.
    /// The repeat must begin within a metre of the route's start.
    #[command(after_help = "Example:\n  cicerone replay follow --teach monday --repeat tuesday")]
    Follow(follow::Args),
    /// Measure how far the scene has moved sideways from one picture to another
    ///
    /// Prints CSV with the shift, which is x in B minus x in A in A's pixels, and a confidence from
    /// 0 to 1. The shift is left empty if the pictures have nothing to match.
    #[command(after_help = "Example:\n  cicerone replay heading before.jpg after.jpg")]
    Heading(heading::Args),
    /// Match the SIFT features of two pictures
    ///
    /// Prints CSV with a row for each match: its pixel in A, and in B.
    Match(matches::Args),
    /// Plan many robots across a grid with the fleet's traffic planner
    ///
    /// Robots move to one of four neighbouring cells in a step, or wait. No two share a cell, swap
    /// cells or turn in a ring.
    Traffic(traffic::Args),
    /// Run many robots on a grid, each of which gets a new goal whenever it reaches one
    ///
    /// The moves are those of `replay traffic`. No robot knows of a goal before it has reached the last.
    Lifelong(lifelong::Args),
    /// Give an agent's recording to a new pilot, and compare the commands
    ///
    /// Exits with 1 if any differs. The flags try another behaviour on the same readings.
    Run(run::Args),
    /// List the topics of an MCAP file or a ROS 1 bag, with what Cicerone reads in each
    Topics(topics::Args),
    /// Track a person from the samples of an IMU on one foot
    ///
    /// The file is a table whose header gives names and units, such as "Gyroscope X (deg/s)". It needs an
    /// accelerometer and a gyroscope, and may have a magnetometer and a barometer.
    Walk(walk::Args),
    /// Find the walls in a sonar's beams, or follow an underwater vehicle through its logs
    ///
    /// For a table of beams, prints CSV with a row for each echo. For a folder of the Ictineu AUV's logs,
    /// prints how far dead reckoning strays from the DGPS, and with --simulate-echoes how far MSISpIC does.
    Sonar(sonar::Args),
}

pub(crate) fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Views(args) => views::run(&args),
        Command::Follow(args) => follow::run(&args),
        Command::Heading(args) => heading::run(&args),
        Command::Match(args) => matches::run(&args),
        Command::Traffic(args) => traffic::run(&args),
        Command::Lifelong(args) => lifelong::run(&args),
        Command::Run(args) => run::run(args),
        Command::Topics(args) => topics::run(&args),
        Command::Walk(args) => walk::run(args),
        Command::Sonar(args) => sonar::run(&args),
    }
}
