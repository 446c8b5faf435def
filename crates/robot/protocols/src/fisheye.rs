//! A second camera of any kind, which looks up at the lights.

use std::time::Duration;

use model::Fisheye;
use serde::Deserialize;

use crate::settings::{Mount, Positive, Signed};
use crate::{Aged, Output, Part, Protocol, Reading, Timing, mjpeg, webcam};

/// The table `[fisheye]`. `examples/robots/pioneer.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    field_of_view_deg: Positive,
    height_m: Positive,
    distortion: Option<Signed>,
    #[serde(default)]
    mount: Mount,
    pub v4l2: Option<webcam::Settings>,
    pub mjpeg: Option<mjpeg::Settings>,
}

impl Settings {
    /// The lens, and where it is.
    pub fn lens(&self) -> Fisheye {
        Fisheye {
            field_of_view_rad: self.field_of_view_deg.0.to_radians(),
            distortion: self.distortion.map_or(0.0, |number| number.0),
            height_m: self.height_m.0,
            robot_from_camera: self.mount.pose(),
        }
    }
}

/// A camera's protocol, whose pictures are of the ceiling.
#[derive(Debug, Default)]
pub struct Upward<P>(P);

impl<P: Protocol> Protocol for Upward<P> {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Fisheye]
    }

    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.0.handle_open(now, out);
    }

    fn handle_timing(&mut self, now: Duration, timing: Timing) {
        self.0.handle_timing(now, timing);
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.0.handle_bytes(now, bytes, out);
        for Aged { reading, .. } in &mut out.readings {
            if let Reading::Picture { picture, .. } = reading {
                *reading = Reading::Ceiling(std::mem::take(picture));
            }
        }
    }
}
