//! A V4L2 camera, whose port hands over one image file at a time.

use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;

use crate::pace::Interval;
use crate::{Output, Part, Protocol};

/// The table `[v4l2]`. `examples/robots/create2.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub device: PathBuf,
    #[serde(default)]
    pub format: Format,
    pub resolution: Option<[u16; 2]>,
    pub fps: Option<u8>,
}

/// How the camera is asked to send its pictures.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// Compressed, which leaves room on the USB bus.
    #[default]
    Mjpeg,
    /// Two bytes a pixel, of which the first is its brightness.
    Yuyv,
}

/// A YUYV frame as a PPM file. A frame that is cut short makes a file that is.
pub fn yuyv_to_ppm(frame: &[u8], width: usize, height: usize, row_len: usize) -> Vec<u8> {
    let rows = frame.chunks(row_len.max(2 * width).max(1)).take(height);
    let colours = rows.flat_map(|row| formats::picture::from_yuv(row, [0, 1, 3]).take(3 * width));
    format!("P6 {width} {height} 255\n").bytes().chain(colours).collect()
}

/// The protocol.
#[derive(Debug, Default)]
pub struct Webcam(Interval);

impl Protocol for Webcam {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Camera]
    }

    fn handle_open(&mut self, _: Duration, _: &mut Output) {}

    fn handle_bytes(&mut self, now: Duration, file: &[u8], out: &mut Output) {
        if self.0.wants_picture(now) {
            out.picture(Duration::ZERO, false, formats::picture::from_camera(file));
        }
    }
}
