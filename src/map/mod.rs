//! `cicerone map`: laser maps from logs, which takes no running service.

pub(crate) mod build;
mod locate;
mod merge;
pub(crate) mod source;

use std::path::{Path, PathBuf};

use anyhow::Context;
use cli::{output, runtime};

use formats::map_server;
use geometry::{Grid, Pose};

use crate::{fleet, tum};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make a map and a track from a laser log
    Build(build::Args),
    /// Join maps whose frames are unknown
    Merge(merge::Args),
    /// Find a laser log's track on a map, with no starting pose
    Locate(locate::Args),
    #[command(flatten)]
    Site(fleet::map::Command),
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Build(args) => args.run(),
            Self::Merge(args) => args.run(),
            Self::Locate(args) => args.run(),
            Self::Site(command) => runtime::call(command.run()),
        }
    }
}

/// Where a map goes.
#[derive(Debug, clap::Args)]
pub(crate) struct Destination {
    /// Write PREFIX.yaml and PREFIX.pgm, as ROS's map_server reads them
    #[arg(long, value_name = "PREFIX")]
    out: PathBuf,
    /// Write the image as PREFIX.png
    #[arg(long)]
    png: bool,
}

impl Destination {
    fn file(&self, extension: &str) -> PathBuf {
        self.out.with_added_extension(extension)
    }

    pub(crate) fn write(&self, grid: &Grid) -> anyhow::Result<()> {
        let (yaml, image) = (self.file("yaml"), self.file(if self.png { "png" } else { "pgm" }));
        map_server::write(grid, &yaml, &image)
            .with_context(|| format!("cannot write {}", yaml.display()))
    }
}

pub(crate) fn read_map(file: &Path) -> anyhow::Result<Grid> {
    let map = map_server::read(file)?;
    map.warning.iter().for_each(|warning| warn(file, warning));
    Ok(map.grid)
}

fn warn(file: &Path, warning: &str) {
    output::note(format_args!("warning: {}: {warning}", file.display()));
}

fn write_track(file: &Path, times_s: &[f64], poses: &[Pose]) -> anyhow::Result<()> {
    tum::write_planar(file, times_s.iter().copied().zip(poses.iter().copied()))
}
