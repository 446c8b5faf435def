//! A drive as a folder of images, with a table of where each was taken.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use formats::table::{Row, Table};
use geometry::Pose;
use model::{Camera, Picture};

use super::camera::{CameraFlags, DriveCamera, Recorded};

const TABLE: &str = "odometry.csv";
const CAMERA_INFO: &str = "camera.yaml";
/// Metres and radians a second that a drive without times is taken to have had.
const USUAL_SPEED: f64 = 0.3;
const USUAL_TURN: f64 = 0.6;

/// Whether a path is a folder of images, and not that of a bag.
pub(super) fn has_images(path: &Path) -> bool {
    path.is_dir() && (path.join(TABLE).exists() || !bags::holds_bags(path))
}

/// A folder whose table and camera have been read.
pub(crate) struct Folder {
    path: PathBuf,
    table: Table,
    camera: DriveCamera,
}

/// One picture of a drive.
pub(crate) struct Shot {
    /// As the table names it.
    pub(crate) file: String,
    pub(crate) taken: Duration,
    pub(crate) odometry: Pose,
    pub(crate) picture: Picture,
}

impl Folder {
    /// With the default flags, the folder's `camera.yaml` must give the lens and its height.
    pub(crate) fn open(path: &Path, flags: &CameraFlags) -> anyhow::Result<Self> {
        let (file, beside) = (path.join(TABLE), path.join(CAMERA_INFO));
        let camera = flags.applied_to(
            if beside.exists() { Recorded::File(beside) } else { Recorded::Nothing },
            None,
        )?;
        let table = Table::parse(&formats::text::read(&file)?, &["file", "x", "y"])
            .filter(|table| table.has("yaw_rad") != table.has("yaw_deg"));
        let table = table.with_context(|| {
            format!(
                "no line of {} names the columns file, x, y, and one of yaw_rad and yaw_deg",
                file.display()
            )
        })?;
        Ok(Self { path: path.to_owned(), table, camera })
    }

    pub(crate) fn camera(&self) -> Camera {
        self.camera.camera
    }

    /// In the table's order. Each picture is read as it is asked for.
    pub(crate) fn shots(&self) -> impl ExactSizeIterator<Item = anyhow::Result<Shot>> {
        let mut last = None;
        self.table.rows().map(move |row| {
            let mut read = || {
                let (taken, odometry) = *last.insert(moment(&self.table, &row, last)?);
                let file = row.text("file").to_owned();
                let picture = formats::photo::read(&self.path.join(&file))?;
                self.camera.check(&picture)?;
                anyhow::Ok(Shot { file, taken, odometry, picture })
            };
            read()
                .with_context(|| format!("{}, line {}", self.path.join(TABLE).display(), row.line))
        })
    }
}

fn moment(
    table: &Table,
    row: &Row,
    last: Option<(Duration, Pose)>,
) -> anyhow::Result<(Duration, Pose)> {
    let number = |column| {
        row.number(column).with_context(|| {
            format!("{column} is {:?}, which is no number like -12.5", row.text(column))
        })
    };
    let yaw =
        if table.has("yaw_deg") { number("yaw_deg")?.to_radians() } else { number("yaw_rad")? };
    let pose = Pose::new(number("x")?, number("y")?, yaw);
    let seconds = match last {
        _ if table.has("time_s") => number("time_s")?,
        None => 0.0,
        Some((then, from)) => {
            then.as_secs_f64()
                + (from.distance(pose) / USUAL_SPEED)
                    .max(from.to(pose).yaw.abs() / USUAL_TURN)
                    .max(0.1)
        }
    };
    let Ok(taken) = Duration::try_from_secs_f64(seconds.min(1e15)) else {
        bail!("time_s cannot be negative")
    };
    ensure!(last.is_none_or(|(then, _)| then < taken), "time_s must rise from row to row");
    Ok((taken, pose))
}
