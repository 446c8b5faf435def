//! The camera of a drive that is over, from what its recording says and what the flags add.

use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use formats::camera_info;
use geometry::Pose;
use model::{BadCamera, Camera, Lens, Picture};
use ros::tf::Mount;

use crate::recordings::warn;

/// What a user says of a drive's camera. Each flag overrides the file, and that the recording.
#[derive(Default, clap::Args)]
pub(crate) struct CameraFlags {
    /// A ROS camera_info file, which may also give the mount [default: a folder's camera.yaml, or what the recording says]
    #[arg(long, value_name = "FILE")]
    camera_info: Option<PathBuf>,
    /// The angle across the pictures, which are then taken to have no distortion [default: what the recording says]
    #[arg(long, value_name = "DEGREES")]
    field_of_view: Option<f64>,
    /// Where the camera is on the robot, in metres from the floor and in degrees; a positive pitch looks down [default: what the camera's file or the recording says]
    #[arg(long, value_name = "X,Y,Z,ROLL,PITCH,YAW", allow_hyphen_values = true)]
    camera_mount: Option<Mount>,
    /// The height of the lens above the floor [default: what the camera's file or the recording says]
    #[arg(long, value_name = "METRES")]
    camera_height: Option<f64>,
    /// How far the lens is ahead of the wheels' axle [default: what the camera's file or the recording says, or 0]
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    camera_forward: Option<f64>,
}

/// What a recording itself says of its camera.
pub(super) enum Recorded<'a> {
    Nothing,
    /// A `camera_info` file lies beside the pictures.
    File(PathBuf),
    /// A `CameraInfo` topic has this name, and this lens.
    Topic(&'a str, Result<Lens, BadCamera>),
    Whole(Camera),
}

/// A drive's camera.
pub(super) struct DriveCamera {
    pub(super) camera: Camera,
    /// Where its lens came from, for messages.
    source: String,
}

impl CameraFlags {
    /// `by_transforms` is the mount that a bag gives.
    pub(super) fn applied_to(
        &self,
        recorded: Recorded,
        by_transforms: Option<Mount>,
    ) -> anyhow::Result<DriveCamera> {
        let (mut camera, mut file) = (Camera::NONE, self.camera_info.clone());
        let (mut source, mut has_height) = (None, false);
        if let Some(mount) = by_transforms.filter(|_| self.camera_mount.is_none()) {
            // Transforms that start at the camera's own height do not say where the floor is.
            let mounted = mount.applied_to(Camera::ideal(1.0, 1.0, Pose::default()));
            match (Camera { height_m: 1.0, ..mounted }).check() {
                Ok(()) => {
                    (camera, has_height) = (mount.applied_to(camera), mounted.check().is_ok())
                }
                Err(cause) => warn(format_args!(
                    "the camera's mount in the transforms, {mount}, is not used: {cause}"
                )),
            }
        }
        match recorded {
            Recorded::File(beside) => file = file.or(Some(beside)),
            Recorded::Topic(name, lens) if file.is_none() && self.field_of_view.is_none() => {
                camera.lens = lens.map_err(|cause| {
                    anyhow!("cannot use {name}: {cause}\nhelp: give --camera-info or --field-of-view instead")
                })?;
                (camera.is_calibrated, source) = (true, Some(name.to_owned()));
            }
            Recorded::Whole(whole) => {
                (camera, source, has_height) = (whole, Some("the recording".to_owned()), true);
            }
            Recorded::Topic(..) | Recorded::Nothing => {}
        }
        if let Some(path) = file {
            let info = camera_info::read(&path)?;
            (camera, source) = (info.applied_to(camera), Some(path.display().to_string()));
            has_height |= info.mount.height_m.is_some();
        }
        if let Some(degrees) = self.field_of_view {
            (camera.lens, camera.is_calibrated) = (Lens::ideal(degrees.to_radians()), false);
            source = Some("--field-of-view".to_owned());
        }
        if let Some(mount) = self.camera_mount {
            (camera, has_height) = (mount.applied_to(camera), true);
        }
        let source = source.context(
            "the camera's field of view is not known\nhelp: give it with --field-of-view, or in a camera_info file such as a folder's camera.yaml",
        )?;
        ensure!(
            has_height || self.camera_height.is_some(),
            "the camera's height is not known\nhelp: give it with --camera-height, or as `mount: {{height_m: 0.4}}` in a camera_info file"
        );
        camera.height_m = self.camera_height.unwrap_or(camera.height_m);
        camera.robot_from_camera.x = self.camera_forward.unwrap_or(camera.robot_from_camera.x);
        camera
            .check()
            .map_err(|cause| anyhow!("{cause}\nhelp: the flags are in degrees and metres"))?;
        Ok(DriveCamera { camera, source })
    }
}

impl DriveCamera {
    /// Checks that a picture has the shape that the lens was calibrated with.
    pub(super) fn check(&self, picture: &Picture) -> anyhow::Result<()> {
        self.camera.lens.check_size(picture.dimensions().into()).map_err(|cause| {
            anyhow!(
                "cannot use {}: {cause}\nhelp: give a calibration for pictures of this shape",
                self.source
            )
        })
    }
}
