//! The wire protocols of devices, one module for each.
//!
//! Each is a [`Protocol`]: a state machine that is handed bytes and time, and answers with what to send
//! and what was measured. None repairs a start-up that goes wrong. It stays silent, and whoever holds
//! the port opens that again.

mod age;
pub mod arduino;
pub mod axis;
pub mod create2;
pub mod fisheye;
mod framing;
pub mod gondola;
pub mod hokuyo;
pub mod jpeg_stream;
mod laser;
pub mod ld06;
pub mod mjpeg;
mod odometer;
mod pace;
pub mod ping360;
pub mod pioneer;
pub mod probe;
mod ring;
pub mod rosbridge;
pub mod rplidar;
pub mod settings;
pub mod srv1;
mod turn;
pub mod webcam;
pub mod x80;
pub mod xsens;

use std::fmt::Debug;
use std::time::Duration;

use formats::picture::DynamicImage;
use geometry::{Pose, Twist};
use model::{Beam, Colours, Gaze, Lens, Manoeuvre, Picture, Sample, Thrust};

pub use self::laser::LaserScan;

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

    /// Takes what only the port can tell of the link's delay.
    fn handle_timing(&mut self, _now: Duration, _timing: Timing) {}

    /// Called about every 10 ms, with the finite velocity that a base should have.
    fn handle_time(&mut self, _now: Duration, _wanted: Twist, _out: &mut Output) {}

    /// Called about every 10 ms, with where a camera's head should point.
    fn handle_gaze(&mut self, _now: Duration, _wanted: Gaze, _out: &mut Output) {}

    /// Called about every 10 ms, with a companion's thrust, unless the control loop has stalled.
    fn handle_thrust(&mut self, _now: Duration, _wanted: Thrust, _out: &mut Output) {}

    /// What a base can do by itself.
    fn manoeuvres(&self) -> Vec<Manoeuvre> {
        Vec::new()
    }

    /// Called about every 10 ms, with what the base should be doing by itself. Each request has a new number.
    fn handle_manoeuvre(
        &mut self,
        _now: Duration,
        _wanted: Option<(u64, Manoeuvre)>,
        _out: &mut Output,
    ) {
    }

    /// Whether services can be called through it.
    fn takes_calls(&self) -> bool {
        false
    }

    /// Calls a service. Only the latest call is answered, in [`Output::answer`].
    fn handle_call(&mut self, _call: &Call, _out: &mut Output) {}

    /// Leaves the device at rest.
    fn handle_close(&mut self, _out: &mut Output) {}

    /// Hands over a part of its work that needs a link and a thread of its own, to the same address.
    fn split_off(&mut self) -> Option<Box<dyn Protocol>> {
        None
    }

    /// Whether a part that was split off has handed its work back.
    fn is_finished(&self) -> bool {
        false
    }

    /// What this device leaves unknown, such as its readings' age, although others of its kind tell.
    fn caveat(&self, _now: Duration) -> Option<&'static str> {
        None
    }

    /// Whether its odometry only sums its commands, and so cannot show what the wheels do without them.
    fn reckons_odometry(&self) -> bool {
        false
    }

    /// Whether it has a battery that may report far more seldom than its other sensors.
    fn has_slow_battery(&self) -> bool {
        false
    }

    /// A setting that is often wrong when a base answers but does not move.
    fn cause_of_standstill(&self) -> Option<String> {
        None
    }
}

/// A call of a service on the robot.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Call {
    pub service: String,
    pub request: serde_json::Value,
    pub timeout: Duration,
}

/// What a port has learnt of its link's delay.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// The answer to an [`Action::Ping`].
    Pong(u32),
    /// The shortest round trip while the link was opened.
    Opened(Duration),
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
    /// A head that pans and zooms the camera, with its limits.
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
    pub readings: Vec<Aged>,
    /// How the latest [`Call`] went. A failure is in the robot's own words.
    pub answer: Option<Result<(), String>>,
    /// How the manoeuvre with this number went.
    pub manoeuvre_end: Option<(u64, Result<(), String>)>,
}

/// A reading, and how long ago the device measured it.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Aged {
    pub age: Duration,
    pub reading: Reading,
}

/// Something for a port to do. One that is no serial port ignores the last four.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Write these bytes at once.
    Send(Vec<u8>),
    /// Wait.
    Pause(Duration),
    /// Send a WebSocket's ping with this number.
    Ping(u32),
    /// Close the link and open it again, to be rid of whatever is queued in it.
    Reopen,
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
    /// The odometry pose. It never jumps, even when the device restarts.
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
    Laser(LaserScan),
    Picture {
        picture: Picture,
        colours: Option<Colours>,
        /// Whether its age is since it was exposed. If not, the camera's own latency comes on top.
        is_stamped: bool,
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

    fn measured(&mut self, age: Duration, reading: Reading) {
        self.readings.push(Aged { age, reading });
    }

    fn sample(&mut self, age: Duration, sample: Sample) {
        self.measured(age, Reading::Sample(sample));
    }

    fn pause_ms(&mut self, milliseconds: u64) {
        self.actions.push(Action::Pause(Duration::from_millis(milliseconds)));
    }

    fn fault(&mut self, what: impl Into<String>) {
        self.measured(Duration::ZERO, Reading::Fault(what.into()));
    }

    fn picture(
        &mut self,
        age: Duration,
        is_stamped: bool,
        decoded: Result<DynamicImage, impl ToString>,
    ) {
        match decoded {
            Ok(picture) => {
                let colours = picture.color().has_color().then(|| thinned(&picture.to_rgb8()));
                let picture = picture.into_luma8();
                self.measured(age, Reading::Picture { picture, colours, is_stamped });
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
