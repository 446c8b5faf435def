//! Teaching a route from a drive that is over. Its views are chosen by the pilot that would have chosen
//! them on the robot.

mod folder;
pub(crate) mod topics;

use std::path::PathBuf;
use std::time::Duration;

use agent::recording::{INPUTS, Playback};
use anyhow::{Context, bail, ensure};
use behaviours::{Pilot, Settings};
use geometry::Pose;
use model::{Body, Camera, Frame, Odometry, Order, Picture, Readings, RouteId, TaughtRoute};

use crate::bags;

/// A drive, and which part of it to teach.
#[derive(clap::Args)]
pub(crate) struct Drive {
    /// MCAP files or ROS 1 bags in order, or a folder of images with odometry.csv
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
    /// The topic of the odometry, if there are several
    #[arg(long, value_name = "TOPIC")]
    odometry_topic: Option<String>,
    /// The angle across the pictures [default: what the recording says]
    #[arg(long, value_name = "DEGREES")]
    field_of_view: Option<f64>,
    /// The height of the lens above the floor [default: what an agent's recording says]
    #[arg(long, value_name = "METRES")]
    camera_height: Option<f64>,
    /// How far the lens is ahead of the wheels' axle [default: what an agent's recording says, or 0]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    camera_forward: Option<f64>,
}

impl Drive {
    pub(crate) fn route(&self) -> anyhow::Result<TaughtRoute> {
        let mut lesson = Lesson { drive: self, pilot: None, began: None, last: None };
        match &self.files[..] {
            [folder] if folder.is_dir() => folder::teach(folder, &mut lesson)?,
            files => match topics::Survey::of(files)? {
                survey if survey.has(INPUTS) => self.teach_as_recorded(&mut lesson)?,
                survey => survey.teach(self, &mut lesson)?,
            },
        }
        let pilot = lesson.pilot.context("no picture has odometry between --start and --end")?;
        Ok(pilot.recording()?.into_route(RouteId(0))?)
    }

    /// An agent's own recording also has the free room around each view.
    fn teach_as_recorded(&self, lesson: &mut Lesson) -> anyhow::Result<()> {
        let mut playback = Playback::default();
        bags::each(&self.files, |entry| match (playback.take(&entry)?, playback.body) {
            (Some(step), Some(Body { camera, .. })) => {
                lesson.take(&step.readings, || self.camera(Some(camera), None))
            }
            _ => Ok(()),
        })
    }

    fn camera(
        &self,
        known: Option<Camera>,
        field_of_view_rad: Option<f64>,
    ) -> anyhow::Result<Camera> {
        let said = known.map(|camera| camera.lens.field_of_view_rad()).or(field_of_view_rad);
        let mount = known.map(|camera| camera.robot_from_camera).unwrap_or_default();
        let camera = Camera {
            lens: model::Lens::ideal((self.field_of_view.map(f64::to_radians).or(said)).context(
                "the camera's field of view is not known\nhelp: give it with --field-of-view",
            )?),
            height_m: (self.camera_height.or(known.map(|camera| camera.height_m)))
                .context("the camera's height is not known\nhelp: give it with --camera-height")?,
            robot_from_camera: Pose { x: self.camera_forward.unwrap_or(mount.x), ..mount },
            ..known.unwrap_or(Camera::NONE)
        };
        ensure!(
            camera.check().is_ok(),
            "a camera is 10 to 150 degrees wide, and 0 to 10 m above the floor"
        );
        Ok(camera)
    }
}

struct Lesson<'a> {
    drive: &'a Drive,
    pilot: Option<Pilot>,
    began: Option<Duration>,
    last: Option<Pose>,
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
        // A picture's place is known only once odometry has been heard.
        let can_begin = self.pilot.is_some() || readings.odometry.is_some();
        if !(self.drive.start..=self.drive.end.unwrap_or(f64::INFINITY)).contains(&at_s)
            || !can_begin
        {
            return Ok(());
        }
        if let Some(Odometry { pose, .. }) = readings.odometry.filter(|_| readings.frame.is_some())
            && let Some(gap_m) = self.last.replace(pose).map(|last| last.distance(pose))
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
            pilot.report().waiting_for.is_none_or(|reason| !reason.contains("full")),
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
        let (odometry, frame) = (Some(Odometry { taken, pose }), Some(Frame::grey(taken, picture)));
        self.take(&Readings { now: taken, odometry, frame, ..Readings::default() }, || Ok(camera))
    }
}

/// It has no wheels, so nothing of its body matters but the camera.
fn teacher(camera: Camera) -> anyhow::Result<Pilot> {
    let [radius_m, run_on_s, max_speed, max_turn, acceleration] = [0.0; 5];
    let body = Body {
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
    };
    let mut pilot = Pilot::new(body, Settings::default());
    pilot.handle_order(Order::StartTeaching)?;
    Ok(pilot)
}
