//! `cicerone map merge`.

use std::path::PathBuf;

use anyhow::anyhow;
use cli::output;
use mapping::{MergeError, Placement};
use serde_json::json;

use super::{Destination, read_map};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone map merge west.yaml east.yaml --out floor")]
pub(crate) struct Args {
    /// ROS map_server files. The merged map has the first one's frame
    #[arg(required = true, num_args = 2.., value_name = "MAP.yaml")]
    maps: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    /// Print each map's frame as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let grids: Vec<_> =
            self.maps.iter().map(|file| read_map(file)).collect::<Result<_, _>>()?;
        let merged = output::working("merging", || mapping::merge(&grids[0], &grids[1..]));
        let (whole, placements) = merged.map_err(|why| match why {
            MergeError::NoOverlap(index) | MergeError::Ambiguous(index) => {
                anyhow!("cannot place {}: {why}\nhelp: map more of what they share, with corners and doors in it", self.maps[index].display())
            }
            MergeError::TooLarge(_) => why.into(),
        })?;
        self.destination.write(&whole)?;
        let row = |(path, Placement { pose, confidence, .. }): (&PathBuf, Placement)| json!({ "path": path.to_string_lossy(), "x": pose.x, "y": pose.y, "yaw": pose.yaw, "confidence": confidence });
        let rows = Vec::from_iter(self.maps.iter().zip(placements).map(row));
        if self.json {
            output::json(&json!({ "maps": rows }))
        } else {
            Ok(output::table(&["path", "x", "y", "yaw", "confidence"], &rows)?)
        }
    }
}
