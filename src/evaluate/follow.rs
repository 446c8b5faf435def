//! `cicerone evaluate follow`.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, ensure};
use geometry::{Point, Pose};
use model::{Camera, FixState};

use crate::lesson::camera::CameraFlags;
use crate::lesson::folder::Folder;
use crate::replay::follow::{self, Replay};
use crate::replay::table::Table;

const TRUTH: &str = "truth.csv";
/// A robot that is further off than this could miss a doorway.
const FAR_OFF_M: f64 = 0.4;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    folders: follow::Args,
    /// Have the repeat's odometry overstate distances by this share
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, allow_negative_numbers = true)]
    scale_error: f64,
    /// Have its heading drift by this much with each metre
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, allow_negative_numbers = true)]
    drift: f64,
    /// Tell the follower that its camera looks this much further down than it does
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, allow_negative_numbers = true)]
    pitch_error: f64,
}

impl Args {
    /// A motion as the spoilt odometry counts it.
    fn spoil(&self, motion: Pose) -> Pose {
        let half_drift = Pose::new(0.0, 0.0, self.drift.to_radians() * motion.x / 2.0);
        let step = motion.position() * (1.0 + self.scale_error);
        half_drift * Pose::new(step.x, step.y, motion.yaw) * half_drift
    }
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    ensure!(
        args.scale_error.abs() < 1.0 && args.drift.is_finite(),
        "--scale-error is between -1 and 1, and --drift is a number"
    );
    let follow::Args { teach, repeat } = &args.folders;
    let (taught_truth, truth) = (Truth::read(teach)?, Truth::read(repeat)?);
    let folder = Folder::open(repeat, &CameraFlags::default())?;
    let camera = folder.camera();
    let camera = Camera { pitch_rad: camera.pitch_rad + args.pitch_error.to_radians(), ..camera };
    camera.check().context("--pitch-error is too large")?;

    let mut replay = Replay::new(teach, camera)?;
    let (mut errors, mut last, mut spoilt) = (Vec::new(), None, Pose::default());
    for shot in folder.shots() {
        let mut shot = shot?;
        let motion =
            last.replace(shot.odometry).map_or(Pose::default(), |last| last.to(shot.odometry));
        spoilt = spoilt * args.spoil(motion);
        shot.odometry = spoilt;
        let true_pose = truth.of(&shot.file)?;
        if let Some((fix, view)) =
            replay.step(shot).filter(|(fix, _)| fix.state == FixState::Tracking)
        {
            errors.push(true_pose.to(taught_truth.of(view)? * fix.pose).position());
        }
    }
    write(&errors, folder.shots().len())
}

/// Takes the error, along and aside, of each picture after which the follower was tracking.
fn write(errors: &[Point], pictures: usize) -> anyhow::Result<()> {
    let mut table = Table::new(&["figure", "value"])?;
    table.row(&["pictures", &pictures.to_string()])?;
    table.row(&["tracking", &format!("{:.3}", errors.len() as f64 / pictures.max(1) as f64)])?;
    for (axis, name) in ["along", "aside"].into_iter().enumerate() {
        let mut sizes = Vec::from_iter(errors.iter().map(|error| error[axis].abs()));
        sizes.sort_by(f64::total_cmp);
        for (rank, percent) in [("median", 50), ("p95", 95)] {
            let size = sizes.get(sizes.len().saturating_sub(1) * percent / 100);
            let value = size.map_or(String::new(), |size| format!("{size:.3}"));
            table.row(&[&format!("{name}_{rank}_m"), &value])?;
        }
    }
    let far_off = errors.iter().filter(|error| error.length() > FAR_OFF_M).count();
    table.row(&["tracking_but_far_off", &far_off.to_string()])
}

/// The true pose of each of a folder's pictures.
struct Truth {
    file: String,
    poses: BTreeMap<String, Pose>,
}

impl Truth {
    fn read(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join(TRUTH);
        let file = path.display().to_string();
        let table = formats::table::Table::parse(
            &formats::text::read(&path)?,
            &["file", "x", "y", "yaw_rad"],
        )
        .with_context(|| format!("no line of {file} names the columns file, x, y and yaw_rad"))?;
        let pose = |row: formats::table::Row| {
            let [Some(x), Some(y), Some(yaw)] =
                ["x", "y", "yaw_rad"].map(|column| row.number(column))
            else {
                anyhow::bail!("{file}, line {}: x, y and yaw_rad must be numbers", row.line);
            };
            Ok((row.text("file").to_owned(), Pose::new(x, y, yaw)))
        };
        let poses = table.rows().map(pose).collect::<anyhow::Result<_>>()?;
        Ok(Self { file, poses })
    }

    fn of(&self, picture: &str) -> anyhow::Result<Pose> {
        self.poses
            .get(picture)
            .copied()
            .with_context(|| format!("{} has no row for {picture}", self.file))
    }
}
