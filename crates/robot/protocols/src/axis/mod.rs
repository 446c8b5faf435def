//! Axis cameras, which speak VAPIX. Their pictures are [Motion JPEG](crate::mjpeg); this has the
//! requests that move the head.

mod head;

use serde::Deserialize;

pub use self::head::{Head, Reach};
use crate::settings::{Secret, Signed};

const PTZ: &str = "/axis-cgi/com/ptz.cgi";
/// A head has arrived within this many degrees, and this many steps of zoom.
const ARRIVED_DEG: f64 = 0.5;
const ARRIVED_STEPS: f64 = 50.0;

/// The table `[axis]`. `examples/robots/pioneer.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub url: String,
    pub user: Option<String>,
    pub password: Option<Secret>,
    /// Unset for a camera that is to be left as it points.
    pub aim: Option<Aim>,
    /// Set for a head that may be moved from there, to look for a photo's goal.
    pub reach: Option<Reach>,
    resolution: Option<[u16; 2]>,
    fps: Option<u8>,
}

impl Settings {
    /// Without the aim if a [`Head`] sees to that, since the head may be looking elsewhere when a stream is opened.
    pub fn for_stream(self) -> Self {
        Self { aim: self.aim.filter(|_| self.reach.is_none()), ..self }
    }

    /// The path and the query of the stream.
    pub fn stream(&self) -> String {
        let ([width, height], fps) =
            (self.resolution.unwrap_or([640, 480]), self.fps.unwrap_or(10));
        format!("/mjpg/video.mjpg?fps={fps}&resolution={width}x{height}")
    }
}

/// Where a head points.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Aim {
    /// The opposite of the camera's own pan.
    left_deg: Signed,
    up_deg: Signed,
    /// In the camera's steps, where 1 is widest.
    zoom: u16,
}

impl Default for Aim {
    fn default() -> Self {
        Self { left_deg: Signed(0.0), up_deg: Signed(0.0), zoom: 1 }
    }
}

/// Asks how far the head can move.
pub fn limits() -> String {
    format!("{PTZ}?query=limits")
}

/// Asks where it points.
pub fn position() -> String {
    format!("{PTZ}?query=position")
}

/// Ends a continuous move, which may otherwise run for ever.
pub fn stop() -> String {
    format!("{PTZ}?continuouspantiltmove=0,0&continuouszoommove=0")
}

/// A refusal can come with the status 200.
pub fn refusal(body: &str) -> Option<String> {
    body.trim_start()
        .starts_with("Error")
        .then(|| body.split_whitespace().collect::<Vec<_>>().join(" "))
}

fn value(answer: &str, key: &str) -> Option<f64> {
    answer.lines().find_map(|line| line.trim().strip_prefix(key)?.strip_prefix('=')?.parse().ok())
}

impl Aim {
    /// In the camera's own terms.
    fn axes(self) -> [(&'static str, f64); 3] {
        [("Pan", 0.0 - self.left_deg.0), ("Tilt", self.up_deg.0), ("Zoom", self.zoom.into())]
    }

    /// The request to move there, or what the answer to [`limits`] has against it.
    pub fn request(self, limits: &str) -> Result<String, String> {
        let parameter = |(axis, wanted): (&str, f64)| {
            let [least, most] = ["Min", "Max"].map(|end| value(limits, &format!("{end}{axis}")));
            let (axis, least, most) =
                (axis.to_lowercase(), least.unwrap_or(wanted), most.unwrap_or(wanted));
            match (least..=most).contains(&wanted) {
                true => Ok(format!("{axis}={wanted}")),
                false => Err(format!(
                    "the aim needs a {axis} of {wanted}, but this camera's is from {least} to {most}"
                )),
            }
        };
        let parameters: Vec<String> =
            self.axes().into_iter().map(parameter).collect::<Result<_, _>>()?;
        Ok(format!("{PTZ}?{}", parameters.join("&")))
    }

    /// Whether an answer to [`position`] has the head there, on the axes that it has.
    pub fn is_reached(self, position: &str) -> bool {
        let tolerances = [ARRIVED_DEG, ARRIVED_DEG, ARRIVED_STEPS];
        self.axes().into_iter().zip(tolerances).all(|((axis, wanted), tolerance)| {
            value(position, &axis.to_lowercase()).is_none_or(|at| (at - wanted).abs() <= tolerance)
        })
    }
}
