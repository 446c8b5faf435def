//! The scans in a bag, each placed by odometry and by the laser's mount at its time.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, ensure};
use bags::{Dating, Survey, Track};
use formats::no_echo::RangeCounts;
use geometry::{Point, Pose, Sweep};
use mapping::Remount;
use ros::BeamOrder;
use ros::messages::LaserScan;
use ros::tf::{Isometry, Mount};

use super::spool::{Slot, Spool};
use super::{Log, Scans, Source, remounted};
use crate::recordings::{Bags, TopicChoice};

/// Seven hours at 40 a second.
const MAX_SCANS: usize = 1_000_000;
const MAX_TOPICS: usize = 64;
/// Nearer echoes are of the robot itself, or error codes.
const LEAST_M: f64 = 0.05;
/// The order of the beams shows in scans that are this far apart, if the robot turned at rates this different.
const ORDER_SPAN: Duration = Duration::from_millis(700);
const ORDER_RAD_PER_S: f64 = 0.3;
const ORDER_PAIRS: usize = 20;
/// Another order than the bag's is believed if it makes the scans this much sharper.
const SHARPER: f64 = 0.02;

/// One topic's scans.
#[derive(Default)]
struct Topic {
    scans: Vec<(Duration, Slot)>,
    ranges: RangeCounts,
}

struct Contents {
    survey: Survey,
    topics: BTreeMap<String, Topic>,
    spool: Spool,
}

impl AsRef<Survey> for Contents {
    fn as_ref(&self) -> &Survey {
        &self.survey
    }
}

impl Contents {
    fn of(bags: &Bags, wanted: Option<&str>, dating: Dating) -> anyhow::Result<Self> {
        let (mut survey, mut topics, mut spool) =
            (Survey::new(dating), BTreeMap::<_, Topic>::new(), Spool::new());
        let mut count = 0;
        bags.each(|entry| {
            survey.take(&entry);
            let Some(scan) = survey.decode::<LaserScan>(&entry) else { return Ok(()) };
            survey.take_sensor(&entry, &scan.header);
            if wanted.is_some_and(|name| !entry.topic.name.ends_with(name.trim_start_matches('/'))) {
                return Ok(());
            }
            count += 1;
            ensure!(
                count <= MAX_SCANS && topics.len() <= MAX_TOPICS,
                "it has over a million scans, or over {MAX_TOPICS} topics of them\nhelp: name one --scan-topic, or map some parts at a time and merge the maps"
            );
            let topic = topics.entry(entry.topic.name.clone()).or_default();
            scan.ranges.iter().filter(|range_m| **range_m < scan.range_max).for_each(|range_m| topic.ranges.count((*range_m).into()));
            let taken = dating.of(&entry, &scan.header);
            topic.scans.push((taken, spool.add(&LaserScan { intensities: Vec::new(), ..scan })?));
            Ok(())
        })?;
        Ok(Self { survey, topics, spool })
    }
}

struct Placed {
    taken: Duration,
    odometry: Pose,
    slot: Slot,
    /// Which of the mounts it has.
    mount: usize,
}

struct BagScans {
    scans: Vec<Placed>,
    /// One, unless the laser is on a joint.
    mounts: Vec<Isometry>,
    spool: Spool,
    track: Track,
    no_echo_m: f64,
    order: BeamOrder,
}

pub(super) fn read(source: &Source) -> anyhow::Result<Log> {
    let (bags, scan_topic) = (Bags::open(&source.log)?, source.scan_topic.as_deref());
    let choice = TopicChoice {
        kind: ["scans", "--scan-topic"],
        sensor: scan_topic,
        odometry: source.odometry_topic.as_deref(),
    };
    let (Contents { survey, mut topics, spool }, _) =
        bags.dated(&choice, |dating| Contents::of(&bags, scan_topic, dating))?;
    let (name, motion) = choice.choose(&survey).with_context(|| bags.cannot_use())?;
    let Topic { scans: mut found, ranges } = topics.remove(name).unwrap_or_default();
    found.sort_by_key(|(taken, _)| *taken);

    let (laser, base) = (&survey.sensors()[name].frame, &motion.base);
    let (mut scans, mut mounts) = (Vec::new(), Vec::new());
    for &(taken, slot) in &found {
        let Some(odometry) = motion.track.at(taken) else { continue };
        let by_transforms = motion.mounting.as_ref().map(|mounting| mounting.at(taken));
        let mount = source.laser_mount.map(Mount::isometry).or(by_transforms).unwrap_or_default();
        mounts.extend((mounts.last() != Some(&mount)).then_some(mount));
        scans.push(Placed { taken, odometry, slot, mount: mounts.len() - 1 });
    }
    ensure!(!scans.is_empty(), "{}: no scan has odometry at its time", bags.cannot_use());
    let left_out = found.len() - scans.len();
    let warnings = [
        (motion.mounting.is_none() && source.laser_mount.is_none()).then(|| {
            format!("no transform leads from {base:?} to {laser:?}, so the laser's place is not known; --laser-mount gives it")
        }),
        (left_out > 0).then(|| format!("{left_out} scans have no odometry at their time, and are left out")),
        motion.track.warning(),
        ranges.warning(),
    ];
    Ok(Log {
        times_s: scans.iter().map(|scan| scan.taken.as_secs_f64()).collect(),
        odometry: scans.iter().map(|scan| scan.odometry).collect(),
        scans: Box::new(BagScans {
            scans,
            mounts,
            spool,
            track: motion.track,
            no_echo_m: ranges.limit_m(),
            order: BeamOrder::AsListed,
        }),
        remount: Remount::default(),
        warnings: warnings.into_iter().flatten().collect(),
    })
}

impl BagScans {
    /// The robot's motion from a scan's stamp until some seconds later, as far as odometry goes.
    fn motion(&self, Placed { taken, odometry, .. }: &Placed, after_s: f64) -> Pose {
        let span = Duration::from_secs_f64(after_s.abs());
        let then = if after_s < 0.0 { taken.saturating_sub(span) } else { *taken + span };
        self.track
            .at(then)
            .filter(|_| !span.is_zero())
            .map(|pose| odometry.to(pose))
            .unwrap_or_default()
    }

    /// Each echo is put where the robot was when its beam was measured.
    fn sweep_in(&self, order: BeamOrder, index: usize, remount: Remount) -> anyhow::Result<Sweep> {
        let placed = &self.scans[index];
        let (scan, mount) =
            (self.spool.get(placed.slot)?, remounted(self.mounts[placed.mount], remount));
        let (origin, [first_s, step_s]) = (mount.translation.truncate(), scan.beam_times_s(order));
        let measured = f64::from(scan.range_min).max(LEAST_M)..self.no_echo_m;
        let echo = |(number, ((angle_rad, level_m), range_m)): (u32, ((f64, f64), &f32))| {
            let at = origin + level_m * Point::from_angle(angle_rad);
            (measured.contains(&f64::from(*range_m)) && at.is_finite())
                .then(|| self.motion(placed, first_s + f64::from(number) * step_s) * at)
        };
        let points = (0..).zip(scan.level_rays(mount).zip(&scan.ranges)).filter_map(echo).collect();
        Ok(Sweep { odometry: placed.odometry, origin, points, misses: Vec::new() })
    }

    /// Scans that the robot's turning has bent most unlike each other.
    fn unlike_pairs(&self) -> Vec<[usize; 2]> {
        let turn = |index: usize| self.motion(&self.scans[index], 0.1).yaw / 0.1;
        let pair = |first: usize| {
            let second = self
                .scans
                .partition_point(|scan| scan.taken < self.scans[first].taken + ORDER_SPAN);
            let is_near =
                self.scans.get(second)?.odometry.distance(self.scans[first].odometry) < 1.0;
            Some(((turn(first) - turn(second)).abs(), [first, second]))
                .filter(|(unlike, _)| is_near && *unlike >= ORDER_RAD_PER_S)
        };
        let mut pairs = Vec::from_iter((0..self.scans.len()).filter_map(pair));
        pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
        pairs.into_iter().take(ORDER_PAIRS).map(|(_, pair)| pair).collect()
    }
}

impl Scans for BagScans {
    fn sweep(&self, index: usize, remount: Remount) -> anyhow::Result<Sweep> {
        self.sweep_in(self.order, index, remount)
    }

    fn mount(&self) -> Mount {
        Mount::of(self.mounts[0])
    }

    /// Correcting a sweep in the wrong order would bend it twice as much.
    fn settle(&mut self, remount: Remount) -> anyhow::Result<Option<String>> {
        let pairs = self.unlike_pairs();
        let sharpness = |order| {
            let read = |[first, second]: &[usize; 2]| {
                Ok([
                    self.sweep_in(order, *first, remount)?,
                    self.sweep_in(order, *second, remount)?,
                ])
            };
            anyhow::Ok(mapping::sharpness(
                &pairs.iter().map(read).collect::<anyhow::Result<Vec<_>>>()?,
            ))
        };
        let (reversed, at_once) = (sharpness(BeamOrder::Reversed)?, sharpness(BeamOrder::AtOnce)?);
        let (order, remark) = match reversed.max(at_once) {
            most if most < sharpness(BeamOrder::AsListed)? + SHARPER => return Ok(None),
            _ if reversed > at_once => (BeamOrder::Reversed, "last to first"),
            _ => (BeamOrder::AtOnce, "all at once"),
        };
        self.order = order;
        Ok(Some(format!(
            "its beams were measured {remark}, whatever time_increment says, and are taken so"
        )))
    }
}
