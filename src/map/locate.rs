//! `cicerone map locate`.

use std::path::PathBuf;

use anyhow::Context;
use cli::output;
use geometry::Pose;

use mapping::{Belief, Locator};

use super::source::Source;
use super::{read_map, write_track};

#[derive(clap::Args)]
#[command(
    after_help = "Prints CSV with a row for each scan, which uses only that scan and earlier ones.\n\nExample:\n  cicerone map locate office.yaml drive.clf"
)]
pub(crate) struct Args {
    /// A ROS map_server file
    #[arg(value_name = "MAP.yaml")]
    map: PathBuf,
    #[command(flatten)]
    source: Source,
    /// Where the robot starts, in metres and degrees [default: anywhere]
    #[arg(long, num_args = 3, value_names = ["X", "Y", "DEGREES"], allow_negative_numbers = true)]
    start: Vec<f64>,
    /// Also write the track as a TUM file
    #[arg(long, value_name = "FILE.tum")]
    out: Option<PathBuf>,
    /// Decides the particles' noise
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let (map, log) = (read_map(&self.map)?, self.source.read()?);
        let mut locator = Locator::new(&map, self.seed)
            .with_context(|| format!("{} has no free cell", self.map.display()))?;
        if let [x, y, degrees] = self.start[..] {
            let start = Pose::new(x, y, degrees.to_radians());
            anyhow::ensure!(
                start.is_finite() && map.is_free(start.position()),
                "--start is not on the map's free floor"
            );
            locator.place(start);
        }
        let beliefs: Vec<Belief> = log
            .sweeps()
            .map(|sweep| Ok(locator.handle_sweep(&sweep?)))
            .collect::<anyhow::Result<_>>()?;
        if let Some(file) = &self.out {
            write_track(
                file,
                &log.times_s,
                &Vec::from_iter(beliefs.iter().map(|belief| belief.pose)),
            )?;
        }
        output::line("time,x,y,yaw,confidence,particles")?;
        for (time_s, Belief { pose: Pose { x, y, yaw }, confidence, particles }) in
            log.times_s.iter().zip(beliefs)
        {
            output::line(format_args!(
                "{time_s:.6},{x:.3},{y:.3},{yaw:.4},{confidence:.3},{particles}"
            ))?;
        }
        Ok(())
    }
}
