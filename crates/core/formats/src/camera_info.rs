//! A camera's calibration as a ROS `camera_info` file, which `camera_calibration` and OpenCV write in YAML.
//!
//! Such a file describes only a lens. Cicerone also reads an extra key, `mount`, for where the camera sits.

use std::path::{Path, PathBuf};

use geometry::Pose;
use model::{BadCamera, Camera, Distortion, Lens};
use serde::Deserialize;

use crate::text;

/// Why a calibration cannot be used.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum CameraInfoError {
    #[error(transparent)]
    Text(#[from] text::TextError),
    #[error(
        "cannot read {}: {cause}\n\
         help: give a camera_info file as ROS writes it, with image_width, image_height, camera_matrix, \
         distortion_model and distortion_coefficients",
        path.display()
    )]
    Malformed { path: PathBuf, cause: String },
    #[error("cannot use {}: {cause}\nhelp: {}", path.display(), advice(cause))]
    Impossible { path: PathBuf, cause: BadCamera },
}

/// What to do about a calibration that was refused, wherever it came from.
pub fn advice(cause: &BadCamera) -> &'static str {
    match cause {
        BadCamera::Shape { .. } => {
            "set the camera to a size of the calibrated shape, or calibrate it at the size that it has"
        }
        BadCamera::UnknownModel(_) => "calibrate the camera again, with a model that is known",
        BadCamera::Height | BadCamera::Tilt => "give its mount in metres and radians",
        _ => "check the numbers, or calibrate the camera again",
    }
}

/// What a file says.
#[derive(Debug, Clone, PartialEq)]
pub struct CameraInfo {
    /// The file, for messages.
    pub path: PathBuf,
    /// It holds for any size of picture that has the calibrated shape.
    pub lens: Lens,
    /// As much as the file says of it.
    pub mount: Mount,
}

/// Where a camera sits, from the floor under the middle of the wheel axle. As in ROS, x is forward, y is left and
/// z is up, so a positive pitch looks down.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Mount {
    pub forward_m: Option<f64>,
    pub left_m: Option<f64>,
    pub height_m: Option<f64>,
    pub roll_rad: Option<f64>,
    pub pitch_rad: Option<f64>,
    pub yaw_rad: Option<f64>,
}

impl CameraInfo {
    /// The same camera with this lens, and with whatever the file says of its mount.
    pub fn applied_to(&self, camera: Camera) -> Camera {
        let (mount, Pose { x, y, yaw }) = (self.mount, camera.robot_from_camera);
        Camera {
            lens: self.lens,
            height_m: mount.height_m.unwrap_or(camera.height_m),
            robot_from_camera: Pose::new(
                mount.forward_m.unwrap_or(x),
                mount.left_m.unwrap_or(y),
                mount.yaw_rad.unwrap_or(yaw),
            ),
            pitch_rad: mount.pitch_rad.unwrap_or(camera.pitch_rad),
            roll_rad: mount.roll_rad.unwrap_or(camera.roll_rad),
            delay_s: camera.delay_s,
            is_calibrated: true,
        }
    }
}

#[derive(Deserialize)]
#[serde(expecting = "keys such as image_width")]
struct Description {
    image_width: u32,
    image_height: u32,
    camera_matrix: Matrix,
    distortion_model: Option<String>,
    /// OpenCV's own sample writes this in place of a model's name.
    fisheye_model: Option<u8>,
    distortion_coefficients: Matrix,
    mount: Option<Mount>,
}

#[derive(Deserialize)]
#[serde(expecting = "rows, cols and data")]
struct Matrix {
    rows: Option<usize>,
    cols: Option<usize>,
    data: Vec<f64>,
}

impl Matrix {
    /// A decimal comma splits a number in two, which only the count gives away.
    fn numbers(&self, name: &str) -> Result<&[f64], String> {
        let given = self.data.len();
        match self.rows.zip(self.cols) {
            Some((rows, cols)) if rows.checked_mul(cols) != Some(given) => {
                Err(format!("{name} is {rows}×{cols}, but its data are {given} numbers"))
            }
            _ => Ok(&self.data),
        }
    }
}

impl Description {
    /// Files from before ROS had other models name none, and nor do OpenCV's.
    fn model(&self) -> Result<&str, String> {
        match (&self.distortion_model, self.fisheye_model, self.distortion_coefficients.data.len())
        {
            (Some(name), ..) => Ok(name),
            (None, Some(1..), _) => Ok("equidistant"),
            (None, None, 4) => {
                Err("it has no distortion_model, and four coefficients could be those of \
                                    plumb_bob or of equidistant"
                    .to_owned())
            }
            (None, _, ..=5) => Ok("plumb_bob"),
            (None, ..) => Ok("rational_polynomial"),
        }
    }
}

/// Reads a file. Its keys and words may be in any letter case.
pub fn read(path: &Path) -> Result<CameraInfo, CameraInfoError> {
    parse(path, &text::read(path)?)
}

fn parse(path: &Path, text: &str) -> Result<CameraInfo, CameraInfoError> {
    let malformed = |cause: String| CameraInfoError::Malformed { path: path.to_owned(), cause };
    let impossible = |cause| CameraInfoError::Impossible { path: path.to_owned(), cause };
    // OpenCV begins with `%YAML:1.0`, which is no YAML.
    let text = text.to_lowercase().replace("%yaml", "#");
    let file: Description =
        serde_yaml_ng::from_str(&text).map_err(|error| malformed(error.to_string()))?;
    let matrix = file.camera_matrix.numbers("camera_matrix").map_err(malformed)?.try_into();
    let matrix = matrix.map_err(|_| malformed("camera_matrix needs 9 numbers".to_owned()))?;
    let coefficients =
        file.distortion_coefficients.numbers("distortion_coefficients").map_err(malformed)?;
    let lens = Distortion::named(file.model().map_err(malformed)?, coefficients)
        .and_then(|distortion| {
            Lens::from_matrix([file.image_width, file.image_height], matrix, distortion)
        })
        .map_err(impossible)?;
    let info = CameraInfo { path: path.to_owned(), lens, mount: file.mount.unwrap_or_default() };
    info.applied_to(Camera::NONE).check().map(|()| info).map_err(impossible)
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) const FLOW: &str = "image_width: 640\nimage_height: 480\n\
        camera_matrix: {rows: 3, cols: 3, data: [400, 0, 310.5, 0, 404, 250, 0, 0, 1]}\n\
        distortion_model: plumb_bob\n\
        distortion_coefficients: {rows: 1, cols: 5, data: [-0.2, 0.04, 0, 0, 0]}\n\
        mount: {forward_m: 0.2, height_m: 0.5, pitch_rad: 0.1}\n";
    const OPENCV: &str = "%YAML:1.0\n---\ncalibration_time: \"Mon 4 Jan\"\nimage_width: 640\nimage_height: 480\n\
        camera_matrix: !!opencv-matrix\n   rows: 3\n   cols: 3\n   dt: d\n   \
        data: [ 4.0e+02, 0., 3.105e+02, 0.,\n       404., 250., 0., 0., 1. ]\n\
        distortion_coefficients: !!opencv-matrix\n   rows: 5\n   cols: 1\n   dt: d\n   \
        data: [ -2.0e-01, 4.0e-02, 0., 0., 0. ]\n";

    fn parsed(text: &str) -> Result<CameraInfo, String> {
        parse(Path::new("front.yaml"), text).map_err(|refusal| refusal.to_string())
    }

    #[test]
    fn flow_style_and_opencvs_block_style_give_one_lens() {
        let distortion = Distortion::PlumbBob([-0.2, 0.04, 0.0, 0.0, 0.0]);
        let matrix = [400.0, 0.0, 310.5, 0.0, 404.0, 250.0, 0.0, 0.0, 1.0];
        let lens = Lens::from_matrix([640, 480], matrix, distortion).unwrap();
        for text in [FLOW, OPENCV, &FLOW.to_uppercase()] {
            assert_eq!(parsed(text).unwrap().lens, lens);
        }
    }

    #[test]
    fn a_mount_changes_only_what_it_names() {
        let before = Camera::ideal(1.0, 0.3, Pose::new(0.1, 0.05, 0.0));
        let after = parsed(FLOW).unwrap().applied_to(before);
        assert_eq!((after.robot_from_camera, after.height_m), (Pose::new(0.2, 0.05, 0.0), 0.5));
        assert_eq!((after.pitch_rad, after.is_calibrated), (0.1, true));
        assert_eq!(parsed(OPENCV).unwrap().applied_to(before).height_m, 0.3);
    }

    #[test]
    fn four_coefficients_need_the_name_of_their_model() {
        let four = OPENCV.replace("rows: 5", "rows: 4").replace("0., 0., 0. ]", "0., 0. ]");
        assert!(parsed(&four).unwrap_err().contains("no distortion_model"));
        let fisheye = parsed(&format!("{four}fisheye_model: 1\n")).unwrap();
        assert_eq!(fisheye.lens.distortion.name(), "equidistant");
    }

    #[test]
    fn each_mistake_is_refused_with_the_file_the_cause_and_advice() {
        for (right, wrong, cause) in [
            ("plumb_bob", "double_sphere", "\"double_sphere\" is unknown"),
            ("310.5", "310,5", "camera_matrix is 3×3, but its data are 10 numbers"),
            ("[400,", "[0,", "focal lengths above 0"),
            ("pitch_rad", "pitch_deg", "unknown field `pitch_deg`"),
            ("pitch_rad: 0.1", "pitch_rad: 15", "at most 45 degrees"),
            ("image_height", "height", "missing field `image_height`"),
        ] {
            let refusal = parsed(&FLOW.replace(right, wrong)).unwrap_err();
            let parts = ["front.yaml", cause, "\nhelp: "];
            assert!(parts.iter().all(|part| refusal.contains(part)), "{refusal}");
        }
    }
}
