//! The table `[camera]` of an agent's file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use formats::camera_info::{self, CameraInfo};
use model::{BadCamera, Camera, Lens};
use protocols::settings::{Mount, Positive, Signed};
use serde::Deserialize;

use crate::LensSource;

/// From exposure to arrival, for a USB camera. The pilot takes a camera for silent at half a second.
const USUAL_LATENCY_S: f64 = 0.08;
const MAX_LATENCY_S: f64 = 0.35;

/// `examples/robots/pioneer.toml` explains each key.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CameraTable {
    info: Option<PathBuf>,
    field_of_view_deg: Option<Positive>,
    height_m: Option<Positive>,
    mount: Option<Mount>,
    pitch_deg: Option<Signed>,
    roll_deg: Option<Signed>,
    delay_s: Option<Signed>,
    latency_s: Option<Signed>,
}

impl CameraTable {
    /// The `camera_info` file that it names, which is relative to the agent's own.
    pub(super) fn read_info(
        &self,
        agents_file: &Path,
    ) -> Result<Option<CameraInfo>, camera_info::CameraInfoError> {
        let folder = agents_file.parent().unwrap_or(Path::new(""));
        self.info.as_ref().map(|info| camera_info::read(&folder.join(info))).transpose()
    }

    pub(super) fn latency(&self) -> Result<Duration, String> {
        match self.latency_s.map_or(USUAL_LATENCY_S, |seconds| seconds.0) {
            seconds @ 0.0..=MAX_LATENCY_S => Ok(Duration::from_secs_f64(seconds)),
            _ => Err(format!("[camera] latency_s must be from 0 to {MAX_LATENCY_S}")),
        }
    }

    /// The lens is that of a file, or else of a topic, or else of the field of view. A file's mount gives what the
    /// table leaves out.
    pub(super) fn describe(
        &self,
        info: Option<&CameraInfo>,
        topic: Option<&str>,
    ) -> Result<(Camera, LensSource), String> {
        let (known, source) = match (info, topic, self.field_of_view_deg) {
            (Some(info), ..) => (info.applied_to(Camera::NONE), LensSource::File(info.path.clone())),
            (None, Some(topic), _) => (Camera::NONE, LensSource::Topic(topic.to_owned())),
            (None, None, Some(degrees)) => (Camera { lens: Lens::ideal(degrees.0.to_radians()), ..Camera::NONE }, LensSource::Angle),
            (None, None, None) => return Err("a robot with a camera needs the table [camera], with its lens\nhelp: give field_of_view_deg, or a camera_info file as info".to_owned()),
        };
        let height_m =
            self.height_m.map(|height| height.0).or(info.and_then(|info| info.mount.height_m));
        let radians = |degrees: Option<Signed>| degrees.map(|degrees| degrees.0.to_radians());
        let camera = Camera {
            height_m: height_m
                .ok_or("[camera] lacks height_m\nhelp: measure it from the floor to the lens")?,
            robot_from_camera: self.mount.map_or(known.robot_from_camera, Mount::pose),
            pitch_rad: radians(self.pitch_deg).unwrap_or(known.pitch_rad),
            roll_rad: radians(self.roll_deg).unwrap_or(known.roll_rad),
            delay_s: self.delay_s.unwrap_or_default().0,
            ..known
        };
        camera.check().map(|()| (camera, source)).map_err(|cause| {
            let keys = match cause {
                BadCamera::Height => "height_m",
                BadCamera::Tilt => "pitch_deg and roll_deg",
                BadCamera::Delay => "delay_s",
                _ => "field_of_view_deg",
            };
            format!("{cause}\nhelp: check {keys} under [camera]")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(text: &str) -> CameraTable {
        toml::from_str(text).unwrap()
    }

    #[test]
    fn a_file_gives_the_lens_and_as_much_of_the_mount_as_the_table_leaves_out() {
        let mount = camera_info::Mount {
            height_m: Some(0.7),
            pitch_rad: Some(0.2),
            roll_rad: Some(0.1),
            ..Default::default()
        };
        let info = CameraInfo { path: "front.yaml".into(), lens: Lens::ideal(1.5), mount };
        let table = table("field_of_view_deg = 50\nroll_deg = 0\ndelay_s = 0.05");
        let (camera, source) = table.describe(Some(&info), Some("/camera_info")).unwrap();
        assert_eq!((camera.lens, source), (info.lens, LensSource::File(info.path)));
        assert_eq!(
            [camera.height_m, camera.pitch_rad, camera.roll_rad, camera.delay_s],
            [0.7, 0.2, 0.0, 0.05]
        );
        assert!(camera.is_calibrated);
    }

    #[test]
    fn what_is_missing_or_impossible_is_named() {
        for (text, key) in [
            ("height_m = 0.4", "field_of_view_deg"),
            ("field_of_view_deg = 70", "height_m"),
            ("field_of_view_deg = 170\nheight_m = 0.4", "field_of_view_deg"),
            ("field_of_view_deg = 70\nheight_m = 0.4\npitch_deg = 60", "pitch_deg"),
            ("field_of_view_deg = 70\nheight_m = 0.4\ndelay_s = 60", "delay_s"),
        ] {
            let refusal = table(text).describe(None, None).unwrap_err();
            assert!(refusal.contains(key) && refusal.contains("\nhelp: "), "{refusal}");
        }
    }
}
