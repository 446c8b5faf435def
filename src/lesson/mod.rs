//! Teaching a route from a drive that is over. Its views are chosen by the pilot that would have chosen
//! them on the robot.

pub(crate) mod camera;
pub(crate) mod folder;
mod headings;
pub(crate) mod topics;

use std::path::{Path, PathBuf};
use std::time::Duration;

use agent::recording::Playback;
use anyhow::{Context, bail, ensure};
use behaviours::{Pilot, Settings};
use geometry::Pose;
use indicatif::ProgressIterator;
use model::{Body, Camera, Frame, Odometry, Order, Picture, Readings, RouteId, TaughtRoute};

use self::camera::{CameraFlags, Recorded};
use self::folder::{Folder, Shot};
use self::topics::Contents;
use crate::recordings::{Bags, warn};

/// A drive, and which part of it to teach.
#[derive(clap::Args)]
pub(crate) struct Drive {
    /// The folder or the files of a ROS 1 or ROS 2 bag or of an agent's run, or a folder of images with odometry.csv
    #[arg(required = true, value_name = "RECORDING")]
    files: Vec<PathBuf>,
    /// Begin this many seconds into the drive
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0)]
    start: f64,
    /// End this many seconds into the drive
    #[arg(long, value_name = "SECONDS")]
    end: Option<f64>,
    /// The topic of the pictures, if there are several
    #[arg(long, value_name = "TOPIC")]
    camera_topic: Option<String>,
    /// The topic of the odometry, if there are several; /tf for the transforms
    #[arg(long, value_name = "TOPIC")]
    odometry_topic: Option<String>,
    #[command(flatten)]
    camera: CameraFlags,
}

impl Drive {
    /// All of a folder, with the camera that it describes.
    pub(crate) fn of_folder(folder: &Path) -> Self {
        let (files, camera) = (vec![folder.to_owned()], CameraFlags::default());
        Self { files, start: 0.0, end: None, camera_topic: None, odometry_topic: None, camera }
    }

    /// Headings that contradict the motion are refused, unless the caller insists.
    pub(crate) fn route(&self, insist: bool) -> anyhow::Result<TaughtRoute> {
        let mut lesson = Lesson { drive: self, pilot: None, began: None, poses: Vec::new() };
        match &self.files[..] {
            [folder] if folder::has_images(folder) => {
                self.teach_from_folder(folder, &mut lesson)?
            }
            files => {
                let bags = Bags::open(files)?;
                match bags.dated(&self.topics(), |dating| Contents::of(&bags, dating))? {
                    (contents, _) if contents.is_an_agents => {
                        self.teach_as_recorded(&bags, &mut lesson)?
                    }
                    (contents, dating) => contents.teach(&bags, dating, &mut lesson)?,
                }
            }
        }
        if !insist {
            headings::check(&lesson.poses)?;
        }
        let pilot = lesson.pilot.context("no picture has odometry between --start and --end")?;
        Ok(pilot.recording()?.into_route(RouteId(0))?)
    }

    /// An agent's own recording also has the free room around each view.
    fn teach_as_recorded(&self, bags: &Bags, lesson: &mut Lesson) -> anyhow::Result<()> {
        let mut playback = Playback::default();
        bags.each(|entry| match (playback.take(&entry)?, playback.body) {
            (Some(step), Some(Body { camera, .. })) => lesson.take(&step.readings, || {
                let found = self.camera.applied_to(Recorded::Whole(camera), None)?;
                step.readings.frame.iter().try_for_each(|frame| found.check(&frame.picture))?;
                Ok(found.camera)
            }),
            _ => Ok(()),
        })?;
        playback.warning().into_iter().for_each(warn);
        Ok(())
    }

    fn teach_from_folder(&self, path: &Path, lesson: &mut Lesson) -> anyhow::Result<()> {
        let folder = Folder::open(path, &self.camera)?;
        folder.shots().progress().try_for_each(|shot| {
            let Shot { file, taken, odometry, picture } = shot?;
            lesson
                .take_picture(taken, odometry, picture, folder.camera())
                .with_context(|| format!("at {}", path.join(file).display()))
        })
    }
}

struct Lesson<'a> {
    drive: &'a Drive,
    pilot: Option<Pilot>,
    began: Option<Duration>,
    /// Of each picture so far.
    poses: Vec<Pose>,
}

/// Pictures that are further apart than this share too little to be followed.
const MAX_GAP_M: f64 = 1.5;

impl Lesson<'_> {
    fn take(
        &mut self,
        readings: &Readings,
        camera: impl FnOnce() -> anyhow::Result<Camera>,
    ) -> anyhow::Result<()> {
        let at_s =
            readings.now.saturating_sub(*self.began.get_or_insert(readings.now)).as_secs_f64();
        // A picture's place is known only once odometry has been heard, and its lens may be no sooner than itself.
        let can_begin =
            self.pilot.is_some() || (readings.odometry.is_some() && readings.frame.is_some());
        if !(self.drive.start..=self.drive.end.unwrap_or(f64::INFINITY)).contains(&at_s)
            || !can_begin
        {
            return Ok(());
        }
        let pose = readings.odometry.filter(|_| readings.frame.is_some()).map(|it| it.pose);
        let gap_m = self.poses.last().zip(pose).map(|(last, pose)| last.distance(pose));
        self.poses.extend(pose);
        if let Some(gap_m) = gap_m
            && gap_m > MAX_GAP_M
        {
            bail!(
                "odometry jumps {gap_m:.1} m between two pictures, {at_s:.1} s in\nhelp: check that it is in metres, or teach the part before or after with --end or --start"
            );
        }
        let pilot = match &mut self.pilot {
            Some(pilot) => pilot,
            none => none.insert(teacher(camera()?)?),
        };
        pilot.step(readings);
        ensure!(
            pilot.report().waiting_for.is_none_or(|reason| !reason.to_string().contains("full")),
            "{}",
            model::BadRoute::TooLong
        );
        Ok(())
    }

    fn take_picture(
        &mut self,
        taken: Duration,
        pose: Pose,
        picture: Picture,
        camera: Camera,
    ) -> anyhow::Result<()> {
        self.take(&readings_of(taken, pose, picture), || Ok(camera))
    }
}

/// Those of a robot that took a picture at a pose.
pub(crate) fn readings_of(taken: Duration, pose: Pose, picture: Picture) -> Readings {
    let (odometry, frame) = (Some(Odometry { taken, pose }), Some(Frame::grey(taken, picture)));
    Readings { now: taken, odometry, frame, ..Readings::default() }
}

fn teacher(camera: Camera) -> anyhow::Result<Pilot> {
    let mut pilot = Pilot::new(body_of(camera), Settings::default());
    pilot.handle_order(Order::StartTeaching)?;
    Ok(pilot)
}

/// That of a robot on a drive that is over. It has no wheels, so nothing matters but the camera.
pub(crate) fn body_of(camera: Camera) -> Body {
    let [radius_m, run_on_s, max_speed, max_turn, acceleration] = [0.0; 5];
    Body {
        reach: model::Gaze::AHEAD,
        fisheye: None,
        is_omnidirectional: false,
        has_camera: true,
        marker: None,
        radius_m,
        run_on_s,
        max_speed,
        max_turn,
        acceleration,
        camera,
        has_sonar: false,
        has_laser: false,
    }
}
