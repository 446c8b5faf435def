//! A drive with a laser, from a CARMEN log or from bags.

mod bag;
mod spool;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};
use bags::{Content, Track};
use cli::output;
use geometry::{Point, Pose, Sweep};
use indicatif::ProgressIterator;
use mapping::{MountVerdict, Remount};
use ros::tf::{Isometry, Mount};

use crate::recordings::{name_of, warn};

/// Where a drive is, and how to read it.
#[derive(Debug, clap::Args)]
pub(crate) struct Source {
    /// A CARMEN log, or the folder or the files of a ROS 1 or ROS 2 bag. Any may be compressed
    #[arg(required = true, value_name = "LOG")]
    log: Vec<PathBuf>,
    /// In a bag: the topic of the scans, if there are several
    #[arg(long, value_name = "TOPIC")]
    scan_topic: Option<String>,
    /// In a bag: the topic of the odometry, if there are several; /tf for the transforms
    #[arg(long, value_name = "TOPIC")]
    odometry_topic: Option<String>,
    /// Where the laser is on the robot, in metres and degrees; a roll of 180 is upside down [default: what the log says, unless its scans contradict that]
    #[arg(long, value_name = "X,Y,Z,ROLL,PITCH,YAW", allow_hyphen_values = true)]
    laser_mount: Option<Mount>,
}

/// The scans of a log, from which sweeps are made as they are asked for.
trait Scans {
    /// The sweep, in the robot's frame. `remount` changes the mount that the log gives.
    fn sweep(&self, index: usize, remount: Remount) -> anyhow::Result<Sweep>;

    /// The mount that the log gives.
    fn mount(&self) -> Mount;

    /// Learns what it can once the mount is known, and says so.
    fn settle(&mut self, _remount: Remount) -> anyhow::Result<Option<String>> {
        Ok(None)
    }
}

impl Scans for Vec<Sweep> {
    fn sweep(&self, index: usize, remount: Remount) -> anyhow::Result<Sweep> {
        Ok(if remount == Remount::default() {
            self[index].clone()
        } else {
            remount.applied_to(&self[index])
        })
    }

    fn mount(&self) -> Mount {
        Mount { forward_m: self[0].origin.x, left_m: self[0].origin.y, ..Mount::default() }
    }
}

/// At least one sweep, in the order in which they were taken.
pub(crate) struct Log {
    pub(crate) times_s: Vec<f64>,
    odometry: Vec<Pose>,
    scans: Box<dyn Scans>,
    remount: Remount,
    warnings: Vec<String>,
}

impl Log {
    pub(crate) fn sweep(&self, index: usize) -> anyhow::Result<Sweep> {
        self.scans.sweep(index, self.remount)
    }

    /// With progress.
    pub(crate) fn sweeps(&self) -> impl Iterator<Item = anyhow::Result<Sweep>> {
        (0..self.times_s.len())
            .progress_with(output::bar(self.times_s.len() as u64))
            .map(|index| self.sweep(index))
    }

    /// The seconds that it spans.
    pub(crate) fn duration_s(&self) -> f64 {
        self.times_s[self.times_s.len() - 1] - self.times_s[0]
    }

    /// Holds the scans against odometry. A mount that the user has given stays.
    fn check_mount(&mut self, is_given: bool) -> anyhow::Result<()> {
        let read = |[first, second]: [usize; 2]| Ok([self.sweep(first)?, self.sweep(second)?]);
        let pairs = mapping::telling_pairs(&self.odometry)
            .into_iter()
            .map(read)
            .collect::<anyhow::Result<Vec<_>>>()?;
        match mapping::check_mount(&pairs) {
            MountVerdict::Agrees | MountVerdict::Unknown => {}
            _ if is_given => self
                .warnings
                .push("with this --laser-mount, the scans contradict odometry".to_owned()),
            MountVerdict::Contradiction => bail!(
                "its scans contradict its odometry, however the laser is mounted\n\
                 help: check that both are one robot's, in metres and radians; --laser-mount takes them as they are"
            ),
            MountVerdict::Wrong(remount) => {
                let mount = Mount::of(remounted(self.scans.mount().isometry(), remount));
                let (how, doubt) = match remount.is_mirrored {
                    true => (
                        "mirrored",
                        "; if it is the wheels that are swapped, the map is a mirror image",
                    ),
                    false if remount.is_another_mount() => ("turned", ""),
                    false => ("off", ""),
                };
                self.warnings.push(format!("its scans are {how} against odometry, and are put right as by --laser-mount {mount}{doubt}"));
                self.remount = remount;
            }
        }
        self.warnings.extend(self.scans.settle(self.remount)?);
        Ok(())
    }
}

fn remounted(
    robot_from_laser: Isometry,
    Remount { is_mirrored, turn_rad, shift }: Remount,
) -> Isometry {
    let roll_rad = if is_mirrored { std::f64::consts::PI } else { 0.0 };
    let turn = Mount { roll_rad, yaw_rad: turn_rad, ..Mount::default() }.isometry();
    let translation = robot_from_laser.translation + shift.extend(0.0);
    Isometry { matrix3: turn.matrix3 * robot_from_laser.matrix3, translation }
}

impl Source {
    pub(crate) fn read(&self) -> anyhow::Result<Log> {
        let name = name_of(&self.log);
        let cannot_use = || format!("cannot use {name}");
        let text = match &self.log[..] {
            [file] if !file.is_dir() => Some(bags::open(file).with_context(cannot_use)?),
            _ => None,
        };
        let mut log = match text.filter(|file| file.content == Content::Other) {
            Some(file) => {
                output::working("reading", || self.read_carmen(file)).with_context(cannot_use)?
            }
            None => bag::read(self)?,
        };
        let checked = log.check_mount(self.laser_mount.is_some());
        log.warnings.iter().for_each(|warning| warn(format_args!("{name}: {warning}")));
        checked.with_context(cannot_use).map(|()| log)
    }

    fn read_carmen(&self, file: bags::Opened) -> anyhow::Result<Log> {
        let formats::carmen::Log { times_s, mut sweeps, mut warnings, .. } =
            formats::carmen::read(file.bytes)?;
        let time = |time_s: &f64| Duration::try_from_secs_f64(*time_s).unwrap_or_default();
        let track = Track::new(&Vec::from_iter(
            times_s.iter().map(time).zip(sweeps.iter().map(|sweep| sweep.odometry)),
        ));
        warnings.extend(track.warning());
        for (sweep, odometry) in sweeps.iter_mut().zip(track.poses()) {
            sweep.odometry = odometry;
            if let Some(mount) = self.laser_mount {
                let shift = Point::new(mount.forward_m, mount.left_m) - sweep.origin;
                *sweep =
                    Remount { is_mirrored: mount.is_upside_down(), turn_rad: mount.yaw_rad, shift }
                        .applied_to(sweep);
            }
        }
        Ok(Log {
            times_s,
            odometry: track.poses().collect(),
            scans: Box::new(sweeps),
            remount: Remount::default(),
            warnings,
        })
    }
}
