//! A laser log from an MCAP file or a ROS 1 bag.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use formats::carmen::Log;
use geometry::{Point, Sweep};
use ros::messages::{self as msg, LaserScan, Odometry, Transform, Transforms};

use super::Source;
use crate::bags;
use crate::lesson::topics::{choose, place, pose, time};

/// Between a laser and its robot's base. A longer chain is a loop.
const MAX_LINKS: usize = 16;

/// Each frame's parent and its place in that, as first heard.
type Links = BTreeMap<String, (String, Transform)>;

pub(super) fn read(source: &Source) -> anyhow::Result<Log> {
    let (mut scans, mut tracks) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
    let (mut links, mut bases) = (Links::new(), BTreeMap::new());
    bags::each(std::slice::from_ref(&source.log), |entry| {
        let topic = || entry.topic.name.clone();
        if let Some(scan) = entry.decode::<LaserScan>() {
            scans
                .entry(topic())
                .or_default()
                .push((time(&entry, &scan.header), LaserScan { intensities: Vec::new(), ..scan }));
        }
        pose(&entry).into_iter().for_each(|pose| tracks.entry(topic()).or_default().push(pose));
        bases.extend(
            entry.decode().map(|odometry: Odometry| (topic(), frame(&odometry.child_frame_id))),
        );
        for link in entry.decode::<Transforms>().into_iter().flat_map(|all| all.transforms) {
            links
                .entry(frame(&link.child_frame_id))
                .or_insert((frame(&link.header.frame_id), link.transform));
        }
        Ok(())
    })?;
    let in_file = || format!("cannot use {}", source.log.display());
    let scans = &scans[choose(scans.keys(), source.scan_topic.as_ref(), "scans", "--scan-topic")
        .with_context(in_file)?];
    let topic =
        choose(tracks.keys(), source.odometry_topic.as_ref(), "odometry", "--odometry-topic")
            .with_context(in_file)?;
    let (mut track, base) =
        (tracks[topic].clone(), bases.get(topic).map_or("base_link", String::as_str));
    track.sort_by_key(|(time, _)| *time);

    let (mut log, laser) = (Log::default(), frame(&scans[0].1.header.frame_id));
    let chain = chain(&links, &laser, base).unwrap_or_else(|| {
        log.warnings.push(format!("no transform leads from {base:?} to {laser:?}, so the laser is taken to be at the robot's middle"));
        Vec::new()
    });
    let on_robot = |point: Point| chain.iter().fold(point, |point, link| carried(point, link));
    for (taken, scan) in scans {
        let Some(odometry) = place(&track, *taken) else { continue };
        let echoes = scan.rays().filter(|(_, range_m)| {
            (f64::from(scan.range_min).max(0.05)..scan.range_max.into()).contains(range_m)
        });
        let points = echoes
            .map(|(angle_rad, range_m)| on_robot(range_m * Point::from_angle(angle_rad)))
            .filter(|at| at.length() < 1e3);
        log.push(
            taken.as_secs_f64(),
            Sweep {
                odometry,
                origin: on_robot(Point::ZERO),
                points: points.collect(),
                misses: Vec::new(),
            },
        )?;
    }
    ensure!(!log.sweeps.is_empty(), "{}: no scan has odometry at its time", in_file());
    if let left_out @ 1.. = scans.len() - log.sweeps.len() {
        log.warnings
            .push(format!("{left_out} scans have no odometry at their time, and are left out"));
    }
    Ok(log)
}

/// ROS 1 allows a slash in front.
fn frame(name: &str) -> String {
    name.trim_start_matches('/').to_owned()
}

/// The links from one frame up to another.
fn chain<'a>(links: &'a Links, mut from: &'a str, to: &str) -> Option<Vec<&'a Transform>> {
    let mut chain = Vec::new();
    while from != to {
        let (parent, link) = links.get(from).filter(|(_, link)| {
            chain.len() < MAX_LINKS && link.translation.x.hypot(link.translation.y) < 10.0
        })?;
        chain.push(link);
        from = parent;
    }
    Some(chain)
}

/// As seen from above, where a laser that hangs upside down is mirrored.
fn carried(point: Point, Transform { translation, rotation }: &Transform) -> Point {
    let position = msg::Point { x: translation.x, y: translation.y, z: 0.0 };
    let pose = msg::Pose { position, orientation: rotation.clone() }.planar().unwrap_or_default();
    let is_upside_down = rotation.x * rotation.x + rotation.y * rotation.y > 0.5;
    pose * Point::new(point.x, if is_upside_down { -point.y } else { point.y })
}
