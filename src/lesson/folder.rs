//! A drive as a folder of images, with a table of where each was taken.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use formats::table::{Row, Table};
use geometry::Pose;
use indicatif::ProgressIterator;

use super::Lesson;

const TABLE: &str = "odometry.csv";
/// Metres and radians a second that a drive without times is taken to have had.
const USUAL_SPEED: f64 = 0.3;
const USUAL_TURN: f64 = 0.6;

pub(super) fn teach(folder: &Path, lesson: &mut Lesson) -> anyhow::Result<()> {
    let (file, camera) = (folder.join(TABLE), lesson.drive.camera(None, None)?);
    let text = formats::text::read(&file)?;
    let table = Table::parse(&text, &["file", "x", "y"])
        .filter(|table| table.has("yaw_rad") != table.has("yaw_deg"));
    let table = table.with_context(|| {
        format!(
            "no line of {} names the columns file, x, y, and one of yaw_rad and yaw_deg",
            file.display()
        )
    })?;
    let mut last = None;
    for row in table.rows().progress() {
        let mut take = || {
            let (taken, pose) = *last.insert(moment(&table, &row, last)?);
            lesson.take_picture(
                taken,
                pose,
                formats::photo::read(&folder.join(row.text("file")))?,
                camera,
            )
        };
        take().with_context(|| format!("{}, line {}", file.display(), row.line))?;
    }
    Ok(())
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
