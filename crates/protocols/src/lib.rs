//! The wire protocols of devices, one module for each.
//!
//! Each is a [`Protocol`]: a state machine that is handed bytes and time, and answers with what to send
//! and what was measured. None repairs a start-up that goes wrong. It stays silent, and whoever holds
//! the port opens that again.

pub mod arduino;
pub mod axis;
pub mod create2;
pub mod fisheye;
mod framing;
pub mod gondola;
pub mod hokuyo;
pub mod mjpeg;
mod odometer;
mod pace;
pub mod ping360;
pub mod pioneer;
mod ring;
pub mod rosbridge;
pub mod rplidar;
pub mod settings;
pub mod srv1;
pub mod webcam;
pub mod x80;
pub mod xsens;

use std::fmt::Debug;
use std::time::Duration;

use formats::picture::DynamicImage;
use geometry::{Pose, Twist};
use model::{Beam, Colours, Gaze, Lens, Picture, Sample, Thrust};

/// Colours are kept at up to this many pixels a side, which shows a marker at the reach of a laser.
const COLOURS_PX: u32 = 320;

/// The host's side of one device. Time only moves forward.
pub trait Protocol: Debug + Send {
    /// What the device is to its robot.
    fn parts(&self) -> Vec<Part>;

    /// The link is new, and the device in any state. The first thing that a base is sent is a stop.
    fn handle_open(&mut self, now: Duration, out: &mut Output);

    /// Takes what has come: any piece of a stream of bytes, or one whole message of a link that has such.
    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output);

    /// Called about every 10 ms, with the finite velocity that a base should have.
    fn handle_time(&mut self, _now: Duration, _wanted: Twist, _out: &mut Output) {}

    /// Called as often, with where a camera's head should point.
    fn handle_gaze(&mut self, _now: Duration, _wanted: Gaze, _out: &mut Output) {}

    /// Called as often, with what a companion's motors should give, unless the control loop has stalled.
    fn handle_thrust(&mut self, _now: Duration, _wanted: Thrust, _out: &mut Output) {}

    /// Leaves the device at rest.
    fn handle_close(&mut self, _out: &mut Output) {}
}

/// A job that a device does for its robot.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Part {
    Base {
        /// How long it drives on once commands cease. Infinite if it has no watchdog.
        run_on_s: f64,
    },
    Camera,
    /// What pans and zooms that, and how far.
    Head(Gaze),
    Fisheye,
    Sonar,
    Laser,
    /// For a companion: the source of samples with this [`Sample::sensor`].
    Sensor(&'static str),
}

/// What a protocol has to say.
#[derive(Debug, Default)]
pub struct Output {
    /// For the port, in order.
    pub actions: Vec<Action>,
    /// For the robot.
    pub readings: Vec<Reading>,
}

/// Something for a port to do. One that is no serial port ignores the last four.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Write these bytes at once.
    Send(Vec<u8>),
    /// Wait.
    Pause(Duration),
    /// Drop whatever has come and has not been read.
    Discard,
    /// Change the baud rate.
    Baud(u32),
    /// Hold the line low for a moment.
    Break,
    /// Assert or clear DTR.
    Dtr(bool),
    /// Assert or clear RTS.
    Rts(bool),
}

/// Something that a device has measured.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Reading {
    /// It never jumps, even when the device restarts.
    Odometry(Pose),
    Contacts {
        bumper: bool,
        cliff: bool,
    },
    Battery {
        /// From 0 to 1.
        level: Option<f64>,
        is_charging: bool,
    },
    Sonar(Vec<Beam>),
    /// Without the beams that measured nothing, since those prove no free room.
    Laser(Vec<Beam>),
    Picture {
        picture: Picture,
        colours: Option<Colours>,
        /// Since it was exposed, if the device tells.
        age: Option<Duration>,
    },
    /// The calibration that a camera has for its pictures.
    Lens(Lens),
    /// Where a head has come to rest, or `None` while it moves.
    Gaze(Option<Gaze>),
    Ceiling(Picture),
    /// For a companion.
    Sample(Sample),
    /// What the device says is wrong with it.
    Fault(String),
}

impl Output {
    fn send(&mut self, bytes: impl Into<Vec<u8>>) {
        self.actions.push(Action::Send(bytes.into()));
    }

    fn sample(&mut self, sample: Sample) {
        self.readings.push(Reading::Sample(sample));
    }

    fn pause_ms(&mut self, milliseconds: u64) {
        self.actions.push(Action::Pause(Duration::from_millis(milliseconds)));
    }

    fn fault(&mut self, what: impl Into<String>) {
        self.readings.push(Reading::Fault(what.into()));
    }

    /// A laser that measures nothing at all may be covered, and must not pass for one that sees free room.
    fn laser(&mut self, beams: Vec<Beam>) {
        match beams.is_empty() {
            true => self.fault("no beam of the laser measures anything"),
            false => self.readings.push(Reading::Laser(beams)),
        }
    }

    fn picture(&mut self, decoded: Result<DynamicImage, impl ToString>, age: Option<Duration>) {
        match decoded {
            Ok(picture) => {
                let colours = picture.color().has_color().then(|| thinned(&picture.to_rgb8()));
                self.readings.push(Reading::Picture {
                    picture: picture.into_luma8(),
                    colours,
                    age,
                });
            }
            Err(why) => self.fault(format!("a picture cannot be used: {}", why.to_string())),
        }
    }
}

/// Pixels are skipped. Averaging them would take longer than all else that a driver does with a frame.
fn thinned(colours: &Colours) -> Colours {
    let every = colours.width().max(colours.height()).div_ceil(COLOURS_PX).max(1);
    let [width, height] = [colours.width(), colours.height()].map(|side| side.div_ceil(every));
    Colours::from_fn(width, height, |x, y| colours[(x * every, y * every)])
}
