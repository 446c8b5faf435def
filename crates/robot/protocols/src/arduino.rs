//! A home-built base with the ros_arduino_bridge firmware.
//!
//! Replies carry no checksum and do not name their command. One command is out at a time, and a reply
//! counts only if it has the shape that the command's would.

use std::f64::consts::TAU;
use std::time::Duration;

use geometry::Twist;
use serde::Deserialize;

use crate::age::{Requests, is_networked};
use crate::framing::{Inbox, Start};
use crate::odometer::{Odometer, advance, rolled, wheel_speeds};
use crate::pace::{Commands, Interval};
use crate::settings::{Positive, Sign};
use crate::{Output, Part, Protocol, Reading};

/// The firmware's rate as it comes.
pub const BAUDS: &[u32] = &[57600];

/// A board restarts when its port is opened. A Mega then stays in its bootloader until no byte has come for a while.
pub const BOOTING: Duration = Duration::from_millis(2500);

const MAX_LINE: usize = 40;
/// The firmware does not check that an argument fits its buffer.
const MAX_ARGUMENT: usize = 15;
const PATIENCE: Duration = Duration::from_millis(200);
const COUNT_PERIOD: Duration = Duration::from_millis(30);
const AUTO_STOP_S: f64 = 2.0;

/// The table `[arduino]`. `examples/robots/arduino.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    wheel_radius_m: Positive,
    track_m: Positive,
    counts_per_turn: Positive,
    frames_per_s: Option<Positive>,
    signs: Option<[Sign; 2]>,
    gains: Option<Gains>,
    watchdog_s: Option<Positive>,
}

/// P, D, I and the divisor, as the command's argument.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "[u16; 4]")]
struct Gains(String);

impl TryFrom<[u16; 4]> for Gains {
    type Error = &'static str;

    fn try_from([p, d, i, divisor]: [u16; 4]) -> Result<Self, Self::Error> {
        let text = format!("{p}:{d}:{i}:{divisor}");
        (text.len() <= MAX_ARGUMENT && divisor > 0)
            .then_some(Self(text))
            .ok_or("the gains may have 12 digits in all, and the last cannot be 0")
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Request {
    /// Not sent: the silence for a board that has just been restarted.
    Boot,
    /// Repeated until it is answered, with the same silence in between.
    FirstStop,
    Gains,
    Speeds,
    Counts,
}

/// All that a reply tells of its command.
#[derive(Debug, PartialEq)]
enum Shape {
    Ok,
    Counts,
}

fn counts(line: &str) -> Option<[i32; 2]> {
    let (left, right) = line.split_once(' ')?;
    Some([left.parse().ok()?, right.parse().ok()?])
}

/// The protocol.
#[derive(Debug)]
pub struct Arduino {
    settings: Settings,
    /// Metres forward for one count of each wheel.
    counts_m: [f64; 2],
    inbox: Inbox,
    unanswered: Option<(Request, Duration)>,
    /// The unanswered requests, including those given up, whose replies may yet come, even on a new link.
    requests: Requests<Shape>,
    was_driven_last: bool,
    commands: Commands,
    counting: Interval,
    odometer: Odometer<[i32; 2]>,
}

impl Arduino {
    /// A base that has not been heard from.
    pub fn new(settings: Settings) -> Self {
        let count_m = TAU * settings.wheel_radius_m.0 / settings.counts_per_turn.0;
        let counts_m = settings.signs.unwrap_or([Sign(1.0); 2]).map(|sign| sign.0 * count_m);
        let (inbox, commands, counting, odometer) = Default::default();
        Self {
            settings,
            counts_m,
            inbox,
            unanswered: None,
            requests: Requests::default(),
            was_driven_last: false,
            commands,
            counting,
            odometer,
        }
    }

    fn speeds(&self, twist: Twist) -> String {
        let frames_per_s = self.settings.frames_per_s.map_or(30.0, |rate| rate.0);
        let speeds = wheel_speeds(twist, self.settings.track_m.0, f64::INFINITY);
        let [left, right] = [0, 1]
            .map(|wheel| (speeds[wheel] / self.counts_m[wheel] / frames_per_s).round() as i16);
        format!("m {left} {right}")
    }

    fn ask(&mut self, now: Duration, request: Request, line: &str, out: &mut Output) {
        (self.unanswered, self.was_driven_last) =
            (Some((request, now)), request == Request::Speeds);
        self.requests.sent(now, if request == Request::Counts { Shape::Counts } else { Shape::Ok });
        out.send(format!("{line}\r"));
    }

    fn stop_first(&mut self, now: Duration, out: &mut Output) {
        self.inbox.clear();
        self.ask(now, Request::FirstStop, &self.speeds(Twist::STOP), out);
    }

    fn take(&mut self, now: Duration, line: &str, out: &mut Output) -> Option<()> {
        let shape = if line == "OK" { Shape::Ok } else { counts(line).map(|_| Shape::Counts)? };
        let age = self.requests.answered(now, &shape)?;
        match (self.unanswered?.0, line) {
            (Request::Boot, _) => {}
            (Request::Counts, _) => {
                let pose = self.odometer.update(now, counts(line)?, |from, to| {
                    let wheel_m = |wheel: usize| {
                        self.counts_m[wheel] * advance(from[wheel].into(), to[wheel].into(), 32)
                    };
                    rolled([0, 1].map(wheel_m), self.settings.track_m.0)
                });
                pose.into_iter().for_each(|pose| out.measured(age, Reading::Odometry(pose)));
                self.unanswered = None;
            }
            (Request::FirstStop, "OK") if let Some(Gains(gains)) = &self.settings.gains => {
                self.ask(now, Request::Gains, &format!("u {gains}"), out);
            }
            (_, "OK") => self.unanswered = None,
            _ => {}
        }
        Some(())
    }
}

impl Protocol for Arduino {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Base {
            run_on_s: self.settings.watchdog_s.map_or(AUTO_STOP_S, |seconds| seconds.0),
        }]
    }

    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.inbox.clear();
        self.odometer.restart();
        match is_networked(&self.settings.port) {
            true => self.stop_first(now, out),
            false => self.unanswered = Some((Request::Boot, now)),
        }
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        while let Some(line) = self.inbox.next(|bytes| Start::line(bytes, MAX_LINE)) {
            self.take(now, String::from_utf8_lossy(&line).trim(), out);
        }
    }

    fn handle_time(&mut self, now: Duration, wanted: Twist, out: &mut Output) {
        match self.unanswered {
            Some((_, asked)) if now - asked < PATIENCE => {}
            Some((Request::Boot | Request::FirstStop, asked)) if now - asked < BOOTING => {}
            Some((Request::Boot | Request::FirstStop | Request::Gains, _)) => {
                self.stop_first(now, out)
            }
            // On a slow link speeds are always due, and must still leave turns for counts.
            _ if self.was_driven_last
                && (wanted != Twist::STOP || wanted == self.commands.last) =>
            {
                self.ask(now, Request::Counts, "e", out)
            }
            _ if self.commands.is_due(now, wanted) => {
                self.ask(now, Request::Speeds, &self.speeds(wanted), out)
            }
            _ if self.counting.is_over(now, COUNT_PERIOD) => {
                self.ask(now, Request::Counts, "e", out)
            }
            _ => {}
        }
    }

    fn handle_close(&mut self, out: &mut Output) {
        out.send(format!("{}\r", self.speeds(Twist::STOP)));
    }
}
