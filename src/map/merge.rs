//! `cicerone map merge`.

use std::path::PathBuf;

use anyhow::anyhow;
use cli::output;
use mapping::{Doubt, MergeError, Placement};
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
    /// Merge although most of the furniture or the doorways differ. A wing may then be taken for another with the same walls
    #[arg(long)]
    walls_only: bool,
    /// Print each map's frame as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let grids: Vec<_> =
            self.maps.iter().map(|file| read_map(file)).collect::<Result<_, _>>()?;
        let merged =
            output::working("merging", || mapping::merge(&grids[0], &grids[1..], !self.walls_only));
        let (whole, placements) = merged.map_err(|why| match why {
            MergeError::NotPlaced(index, doubt) => anyhow!(
                "cannot place {}: {doubt}\nhelp: {}",
                self.maps[index].display(),
                advice(doubt)
            ),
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

fn advice(doubt: Doubt) -> &'static str {
    match doubt {
        Doubt::TooLittleShared { .. } | Doubt::OnlyParallelWalls | Doubt::Ambiguous => {
            "if they are of one floor, map more of what they share, with corners and doors in it"
        }
        Doubt::OtherWalls { .. } | Doubt::Unlike { .. } => {
            "check that they are of one floor, and that each has the right resolution; paint over a part that has been rebuilt with the grey of unknown cells"
        }
        Doubt::OtherFurniture { .. } | Doubt::OtherDoorways => {
            "if it is the same place, pass --walls-only"
        }
    }
}
