//! `cicerone replay follow`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use behaviours::{Course, FollowerKind, OpenLoop, ViewFix};
use geometry::Pose;
use model::{Camera, FixState};

use super::table::Table;
use crate::lesson::camera::CameraFlags;
use crate::lesson::folder::{Folder, Shot};
use crate::lesson::{Drive, body_of, readings_of};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The drive to teach: a folder of pictures, with odometry.csv and camera.yaml
    #[arg(long, value_name = "DIR")]
    pub(crate) teach: PathBuf,
    /// The drive to find along that route, in the same form
    #[arg(long, value_name = "DIR")]
    pub(crate) repeat: PathBuf,
}

/// A follower on a route that was taught from a folder.
pub(crate) struct Replay {
    follower: OpenLoop,
    /// The file of each of the route's views.
    files: Vec<String>,
}

impl Replay {
    /// Takes the taught folder, and the follower's camera.
    pub(crate) fn new(taught: &Path, camera: Camera) -> anyhow::Result<Self> {
        let route = Drive::of_folder(taught).route(false)?;
        let mut files = Vec::new();
        let mut views = route.views.iter().peekable();
        for shot in Folder::open(taught, &CameraFlags::default())?.shots() {
            let Shot { file, picture, .. } = shot?;
            files.extend(
                views.next_if(|view| view.picture == vision::shrink(&picture)).map(|_| file),
            );
        }
        ensure!(views.peek().is_none(), "{} changed while it was being read", taught.display());
        let course = Course::new(&route, FollowerKind::Landmarks)?;
        Ok(Self { follower: OpenLoop::new(Arc::new(course), body_of(camera)), files })
    }

    /// The fix after a picture, and the taught file of its view. `None` while the follower is lost.
    pub(crate) fn step(&mut self, shot: Shot) -> Option<(ViewFix, &str)> {
        let fix = self.follower.step(&readings_of(shot.taken, shot.odometry, shot.picture))?;
        Some((fix, &self.files[fix.view]))
    }
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let repeat = Folder::open(&args.repeat, &CameraFlags::default())?;
    let mut replay = Replay::new(&args.teach, repeat.camera())
        .with_context(|| format!("cannot teach from {}", args.teach.display()))?;
    let mut table = Table::new(&["file", "view", "state", "x", "y", "yaw_rad"])?;
    for shot in repeat.shots() {
        let shot = shot?;
        let file = shot.file.clone();
        match replay.step(shot) {
            Some((ViewFix { state, pose: Pose { x, y, yaw }, .. }, view)) => {
                let [x, y, yaw] = [x, y, yaw].map(|value| format!("{value:.4}"));
                table.row(&[&file, view, &state.to_string(), &x, &y, &yaw])?;
            }
            None => table.row(&[&file, "", &FixState::Lost.to_string(), "", "", ""])?,
        }
    }
    Ok(())
}
