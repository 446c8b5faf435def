//! `cicerone replay topics`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use cli::output;
use ros::Entry;
use ros::messages::{CameraInfo, LaserScan, Odometry, PoseStamped};
use serde_json::json;

use crate::lesson::topics::picture;
use crate::recordings::Bags;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone replay topics drive.bag")]
pub(crate) struct Args {
    /// The folder or the files of a ROS 1 or ROS 2 bag
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

/// What Cicerone reads in a message, if it has a use for the type.
fn reading(entry: &Entry) -> Option<String> {
    let picture = || {
        picture(entry).map(|it| {
            it.map_or_else(|why| why, |it| format!("{}×{} pixels", it.width(), it.height()))
        })
    };
    let pose = || {
        let odometry = entry.decode().map(|it: Odometry| it.pose.pose);
        let pose = odometry.or_else(|| entry.decode().map(|it: PoseStamped| it.pose))?;
        pose.planar()
            .map(|it| format!("x {:.3} m, y {:.3} m, {:.1}°", it.x, it.y, it.yaw.to_degrees()))
    };
    let lens = || {
        Some(match entry.decode::<CameraInfo>()?.lens("")? {
            Ok(lens) => format!("{:.1}° wide", lens.field_of_view_rad().to_degrees()),
            Err(why) => why.to_string(),
        })
    };
    let scan = || {
        let scan: LaserScan = entry.decode()?;
        let nearest_m = scan
            .rays()
            .map(|(_, m)| m)
            .filter(|m| *m >= scan.range_min.into())
            .fold(f64::INFINITY, f64::min);
        Some(format!("{} beams, nearest {nearest_m:.3} m", scan.ranges.len()))
    };
    picture().or_else(pose).or_else(lens).or_else(scan)
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let mut topics = BTreeMap::new();
    Bags::open(&args.files)?.each(|entry| {
        let key = (entry.topic.name.clone(), entry.topic.kind.clone());
        let (count, _, last, _) =
            topics.entry(key).or_insert_with(|| (0, entry.logged, entry.logged, reading(&entry)));
        (*count, *last) = (*count + 1, entry.logged);
        Ok(())
    })?;
    let rows = Vec::from_iter(topics.into_iter().map(|((topic, kind), (count, first, last, reading))| {
        let seconds = last.saturating_sub(first).as_secs_f64();
        json!({ "topic": topic, "type": kind, "messages": count, "seconds": seconds, "first": reading })
    }));
    if args.json {
        output::json(&rows)
    } else {
        Ok(output::table(&["topic", "type", "messages", "seconds", "first"], &rows)?)
    }
}
