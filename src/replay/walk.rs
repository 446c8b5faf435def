//! `cicerone replay walk`.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use cli::output;
use formats::imu::{self, Columns, Hints};
use geometry::Point;
use plotters::prelude::*;
use serde_json::json;
use walking::{FootPose, STOREYS_M, Tracker, USUAL_STOREY_M};

use crate::{plan_view, tum};

/// At a slower rate, a swing falls between the samples.
const RATES_HZ: RangeInclusive<f64> = 20.0..=20_000.0;
/// Nearer points of the track are not drawn.
const DRAWN_M: f64 = 0.02;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  cicerone replay walk foot.csv --out foot.tum --plot foot.svg
  cicerone replay walk bare.txt --columns 'accelerometer (m/s2), gyroscope (rad/s)' --rate 820")]
pub(crate) struct Args {
    /// The samples. The walk should begin with the foot at rest for two seconds
    #[arg(value_name = "IMU.csv")]
    samples: PathBuf,
    /// Write the foot's pose at every sample, as `time x y z qx qy qz qw`
    #[arg(long, value_name = "FILE.tum")]
    out: Option<PathBuf>,
    /// Draw the track from above
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// The columns in order, in place of a header. A name without an axis stands for x, y and z
    #[arg(long, value_name = "NAMES")]
    columns: Option<Columns>,
    /// Samples a second, in place of a column of times
    #[arg(long, value_name = "HZ", value_parser = |text: &str| within(text, RATES_HZ))]
    rate: Option<f64>,
    /// From one floor to the next, for counting floors by the barometer
    #[arg(long, value_name = "METRES", default_value_t = USUAL_STOREY_M)]
    #[arg(value_parser = |text: &str| within(text, STOREYS_M))]
    storey: f64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn within(text: &str, range: RangeInclusive<f64>) -> anyhow::Result<f64> {
    let number = text.parse()?;
    ensure!(range.contains(&number), "it must be from {} to {}", range.start(), range.end());
    Ok(number)
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let samples = imu::read(&args.samples, &Hints { columns: args.columns, rate_hz: args.rate })?;
    let mut tracker = Tracker::new(args.storey);
    let mut poses = Vec::from_iter(samples.iter().flat_map(|sample| tracker.handle_sample(sample)));
    poses.extend(tracker.finish());
    let end = poses.last().with_context(|| {
        format!(
            "the foot never rests in {}\nhelp: check the units, and that it has {} samples a second or more",
            args.samples.display(),
            RATES_HZ.start()
        )
    })?;

    if let Some(file) = &args.out {
        let row = |it: &FootPose| (it.time_s, it.position.into(), it.world_from_sensor.into());
        tum::write(file, poses.iter().map(row))?;
    }
    if let Some(file) = &args.plot {
        plot(file, &poses).with_context(|| format!("cannot write {}", file.display()))?;
    }
    let tally = tracker.tally();
    if tally.strides_lost > 0 {
        output::note("warning: strides with gaps or with no end are missing from the track");
    }
    let result = json!({
        "strides": tally.strides,
        "strides_with_compass": tally.strides_with_compass,
        "strides_lost": tally.strides_lost,
        "walked_m": tally.walked_m,
        "from_start_m": end.position.length(),
        "climbed_m": end.position.z,
        "levelled_m": tally.levelled_m,
        "floor": end.floor,
    });
    if args.json { output::json(&result) } else { Ok(output::fields(&result)?) }
}

fn plot(file: &Path, poses: &[FootPose]) -> anyhow::Result<()> {
    let mut track = Vec::from_iter(poses.iter().map(|pose| pose.position.truncate()));
    track.dedup_by(|next, drawn| next.distance(*drawn) < DRAWN_M);
    plan_view::draw(file, &track, |chart| {
        let ring = |at: &Point| Circle::new((at.x, at.y), 6, BLACK);
        chart
            .draw_series(track.first().map(ring))?
            .label("start")
            .legend(|(x, y)| Circle::new((x + 10, y), 6, BLACK));
        let style = RGBColor(0, 114, 178).stroke_width(2);
        plan_view::lines(chart, "walked", style, std::slice::from_ref(&track))
    })
}
