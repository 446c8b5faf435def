//! A robot's file as it takes shape, and what its reader must be told.

use std::fmt::Display;

use model::Name;
use ros::tf::Mount;

/// For what cannot be seen from outside. The radius errs on the large side.
const GUESSED_RADIUS_M: f64 = 0.3;
const GUESSED_FIELD_OF_VIEW_DEG: f64 = 70.0;
const GUESSED_HEIGHT_M: f64 = 0.3;
const COMMENT_COLUMN: usize = 32;

/// Text as a TOML string, on one line.
pub(super) fn quoted(text: impl Display) -> String {
    // JSON's escapes are TOML's too, but JSON leaves DEL as it is.
    serde_json::Value::from(text.to_string()).to_string().replace('\x7f', "\\u007f")
}

pub(super) fn line(setting: impl Display, comment: &str) -> String {
    format!("{:COMMENT_COLUMN$} # {comment}\n", setting.to_string())
}

fn rounded(number: f64, steps: f64) -> f64 {
    // Adding zero turns -0 into 0.
    (number * steps).round() / steps + 0.0
}

/// The keys of a mount, without their braces.
pub(super) fn mount_keys(mount: Mount) -> String {
    let [forward_m, left_m] = [mount.forward_m, mount.left_m].map(|metres| rounded(metres, 1e3));
    format!(
        "forward_m = {forward_m}, left_m = {left_m}, yaw_deg = {}",
        rounded(mount.yaw_rad.to_degrees(), 10.0)
    )
}

/// What is known of a body from its base's make.
#[derive(Debug, Clone, Copy)]
pub(super) struct Build {
    pub(super) make: &'static str,
    pub(super) radius_m: f64,
    pub(super) max_speed: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct CameraFacts {
    /// From its calibration.
    pub(super) field_of_view_deg: Option<f64>,
    pub(super) mount: Option<Mount>,
}

#[derive(Debug, Default)]
pub(crate) struct RobotFile {
    pub(super) build: Option<Build>,
    pub(super) camera: Option<CameraFacts>,
    pub(super) has_base: bool,
    pub(super) has_laser: bool,
    pub(super) has_sonar: bool,
    /// Those of the devices.
    pub(super) tables: String,
    found: Vec<String>,
    doubts: Vec<String>,
}

impl RobotFile {
    pub(super) fn find(&mut self, what: &str, whereabouts: impl Display) {
        self.found.push(format!("{what:10} {}", whereabouts.to_string().escape_debug()));
    }

    pub(super) fn doubt(&mut self, doubt: impl Into<String>) {
        self.doubts.push(doubt.into());
    }

    /// A line for each device.
    pub(crate) fn findings(&self) -> impl Iterator<Item = &String> {
        self.found.iter()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tables.is_empty()
    }

    /// What is missing or guessed.
    pub(crate) fn doubts(&self) -> Vec<String> {
        let camera = self.camera;
        let usual = [
            (!self.has_base, "no base has been found; add its table from examples/robots"),
            (
                camera.is_none() && !self.has_laser,
                "neither a camera nor a laser has been found, and a robot needs one",
            ),
            (
                !self.has_laser && !self.has_sonar,
                "it has no range sensor, and drives only once drive_blind is set",
            ),
            (self.build.is_none(), "radius_m is a guess; measure it before the robot drives"),
            (
                camera.is_some_and(|it| it.mount.is_none()),
                "the camera's height_m is a guess; measure it",
            ),
            (
                camera.is_some_and(|it| it.field_of_view_deg.is_none()),
                "field_of_view_deg is a guess; run `cicerone robot calibrate` before teaching",
            ),
        ];
        let usual =
            usual.into_iter().filter(|(holds, _)| *holds).map(|(_, doubt)| doubt.to_owned());
        self.doubts.iter().cloned().chain(usual).collect()
    }

    pub(crate) fn text(&self, name: &Name) -> String {
        let mut text = format!(
            "# Written by `cicerone agent init`. Each line that says GUESS is still to be measured.\n\
             # The files in examples/robots explain every key.\n\n\
             name = {}\n# server = \"127.0.0.1:7700\"\n# memory = \"127.0.0.1:7701\"\n",
            quoted(name)
        );
        if !self.has_laser && !self.has_sonar {
            text += &line(
                "# drive_blind = true",
                "It sees no obstacle. With this it drives all the same, at 0.2 m/s",
            );
        }
        text += "\n[body]\n";
        text += &match self.build {
            Some(Build { make, radius_m, max_speed }) => {
                line(
                    format_args!("radius_m = {radius_m}"),
                    &format!("That of {make}. Raise it for whatever sticks out"),
                ) + &line(format_args!("max_speed = {max_speed}"), "Metres a second")
            }
            None => line(
                format_args!("radius_m = {GUESSED_RADIUS_M}"),
                "GUESS: from the middle of the axle to the furthest part",
            ),
        };
        text.extend(self.camera.map(CameraFacts::table));
        text + &self.tables
    }
}

impl CameraFacts {
    fn table(self) -> String {
        let (degrees, source) = match self.field_of_view_deg {
            Some(degrees) => (
                rounded(degrees, 10.0),
                "For reference: the lens is taken from the camera's info topic",
            ),
            None => (GUESSED_FIELD_OF_VIEW_DEG, "GUESS: from the picture's left edge to its right"),
        };
        let mount = match self.mount {
            Some(mount) => [
                line(
                    format_args!("height_m = {}", rounded(mount.height_m, 1e3)),
                    "From the robot's transforms, as are the next three",
                ),
                format!("mount = {{ {} }}\n", mount_keys(mount)),
                format!("pitch_deg = {}\n", rounded(mount.pitch_rad.to_degrees(), 10.0)),
                format!("roll_deg = {}\n", rounded(mount.roll_rad.to_degrees(), 10.0)),
            ]
            .concat(),
            None => {
                line(
                    format_args!("height_m = {GUESSED_HEIGHT_M}"),
                    "GUESS: from the floor to the lens",
                ) + &line("mount = { forward_m = 0.0 }", "GUESS: from the middle of the axle")
            }
        };
        format!(
            "\n[camera]\n{}{mount}",
            line(format_args!("field_of_view_deg = {degrees}"), source)
        )
    }
}
