//! The Surveyor SRV-1 with the Blackfin firmware: tracks and a camera on one link.
//!
//! The firmware drops whatever comes while it is busy, so one command is out at a time, and motor
//! commands take turns with pictures. It has no odometry: the pose is summed from the commands that it
//! has acknowledged, and the camera corrects that as it would poor wheels.

use std::collections::VecDeque;
use std::time::Duration;

use geometry::{Pose, Twist};
use serde::Deserialize;

use crate::age::Requests;
use crate::framing::{Inbox, Start};
use crate::odometer::{rolled, wheel_speeds};
use crate::pace::{Commands, Interval};
use crate::ring::{SONAR_WIDTH_RAD, beam};
use crate::settings::{Mount, Positive};
use crate::{Output, Part, Protocol, Reading};

/// The usual rate of its UART. Some builds have 115200.
pub const BAUDS: &[u32] = &[2_304_000];

const PICTURE_MARK: &[u8] = b"##IMJ";
const PICTURE_HEAD_LEN: usize = 10;
const MAX_PICTURE_LEN: usize = 1 << 20;
const MAX_LINE: usize = 80;
const FAIL_SAFE_TO_STOP: [u8; 3] = [b'F', 0, 0];
const FAIL_SAFE_S: f64 = 2.0;
/// A command is given up when nothing has come for this long, or no reply for the longer time.
const QUIET: Duration = Duration::from_millis(250);
const PATIENCE: Duration = Duration::from_millis(1500);
const PICTURE_PERIOD: Duration = Duration::from_millis(90);
const PING_PERIOD: Duration = Duration::from_millis(150);
const PING_UNIT_M: f64 = 0.000_254;

/// The table `[srv1]`. `examples/robots/srv1.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    track_m: Positive,
    full_speed: Positive,
    #[serde(default)]
    dead_band_percent: u8,
    #[serde(default)]
    size: Size,
    #[serde(default)]
    sonars: Vec<Mount>,
    sonar_reach_m: Option<Positive>,
}

/// The commands that choose them.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
enum Size {
    #[serde(rename = "160x120")]
    Small = b'a' as isize,
    #[default]
    #[serde(rename = "320x240")]
    Usual = b'b' as isize,
    #[serde(rename = "640x480")]
    Large = b'c' as isize,
}

/// A command for each track's percent of power, for a time in hundredths of a second, or 0 for no end.
pub fn motors([left, right]: [i8; 2], centiseconds: u8) -> [u8; 4] {
    [b'M', left as u8, right as u8, centiseconds]
}

fn start(bytes: &[u8]) -> Start {
    match bytes {
        [b'#'] | [b'#', b'#'] => Start::Incomplete,
        [b'#', b'#', b'I', ..] => {
            let length = |head: &[u8]| {
                let announced = u32::from_le_bytes([head[6], head[7], head[8], head[9]]) as usize;
                PICTURE_HEAD_LEN + if announced > MAX_PICTURE_LEN { 0 } else { announced }
            };
            Start::marked(bytes, PICTURE_MARK, PICTURE_HEAD_LEN, length, |frame| {
                frame.len() > PICTURE_HEAD_LEN
            })
        }
        [b'#', b'#', b'p', ..] => Start::line(bytes, MAX_LINE),
        [b'#', letter, ..] if letter.is_ascii_alphabetic() => Start::Frame(2),
        _ => Start::Noise(1),
    }
}

#[derive(Debug)]
struct Asked {
    command: Vec<u8>,
    at: Duration,
    heard: Duration,
}

/// The protocol.
#[derive(Debug)]
pub struct Srv1 {
    settings: Settings,
    inbox: Inbox,
    /// What must be acknowledged, in order, before it may drive.
    set_up: VecDeque<Vec<u8>>,
    asked: Option<Asked>,
    /// The unanswered requests, including those given up, whose replies may yet come, even on a new link.
    requests: Requests<Vec<u8>>,
    /// The latest round trip, leaving out the time spent on a picture.
    round_trip: Duration,
    was_driven_last: bool,
    was_pinged_last: bool,
    commands: Commands,
    pictures: Interval,
    pings: Interval,
    pose: Pose,
    /// The acknowledged power, and up to when the pose has it.
    power: ([i8; 2], Duration),
}

impl Srv1 {
    /// A robot that has not been heard from.
    pub fn new(mut settings: Settings) -> Self {
        settings.dead_band_percent = settings.dead_band_percent.min(90);
        settings.sonars.truncate(4);
        let (inbox, set_up, commands, pictures, pings, pose, power) = Default::default();
        Self {
            settings,
            inbox,
            set_up,
            asked: None,
            requests: Requests::default(),
            round_trip: Duration::ZERO,
            was_driven_last: false,
            was_pinged_last: false,
            commands,
            pictures,
            pings,
            pose,
            power,
        }
    }

    /// Metres a second for each percent above the dead band.
    fn slope(&self) -> f64 {
        self.settings.full_speed.0 / f64::from(100 - self.settings.dead_band_percent)
    }

    fn power_for(&self, twist: Twist) -> [i8; 2] {
        wheel_speeds(twist, self.settings.track_m.0, self.settings.full_speed.0).map(|speed| {
            let percent = (speed / self.slope()).round() as i8;
            percent + percent.signum() * self.settings.dead_band_percent as i8
        })
    }

    fn roll_on(&mut self, now: Duration) {
        let (power, since) = self.power;
        let rolled_m = power.map(|percent| {
            let above = percent - percent.signum() * self.settings.dead_band_percent as i8;
            f64::from(above) * self.slope() * (now - since).as_secs_f64()
        });
        (self.pose, self.power.1) = (self.pose * rolled(rolled_m, self.settings.track_m.0), now);
    }

    fn next_command(&mut self, now: Duration, wanted: Twist) -> Option<Vec<u8>> {
        if let Some(first) = self.set_up.front() {
            return Some(first.clone());
        }
        // On a slow link a motor command and a ping are always due, and must still leave turns for the others.
        let was_driven_last = std::mem::take(&mut self.was_driven_last);
        let was_pinged_last = std::mem::take(&mut self.was_pinged_last);
        let may_ping = !was_pinged_last && !self.settings.sonars.is_empty();
        // Braking waits for no picture, and a stop for nothing.
        let is_urgent = match wanted == Twist::STOP {
            true => self.commands.last != wanted,
            false => was_pinged_last && wanted.pace() < self.commands.last.pace(),
        };
        if (is_urgent || !was_driven_last) && self.commands.is_due(now, wanted) {
            self.was_driven_last = true;
            Some(motors(self.power_for(wanted), 0).into())
        } else if may_ping && self.pings.is_over(now, PING_PERIOD) {
            (self.was_driven_last, self.was_pinged_last) = (was_driven_last, true);
            Some(b"p".into())
        } else {
            self.pictures.is_over(now, PICTURE_PERIOD).then(|| b"I".into())
        }
    }

    fn take(&mut self, now: Duration, reply: &[u8], out: &mut Output) -> Option<()> {
        let letter = *reply.iter().find(|byte| **byte != b'#')?;
        let (command, age) = self.requests.take_answered(now, |command| command[0] == letter)?;
        self.round_trip = if letter == b'I' { self.round_trip.min(age) } else { age };
        if self.asked.take_if(|asked| asked.command[0] == letter).is_some() {
            self.set_up.pop_front();
        }
        self.roll_on(now);
        match command[..] {
            [b'M', left, right, _] => self.power.0 = [left as i8, right as i8],
            [b'I'] => out.picture(
                age,
                true,
                formats::picture::from_camera(reply.get(PICTURE_HEAD_LEN..)?),
            ),
            [b'p'] => {
                // The command that slows the robot for these may have to wait for two others.
                let age = age + 2 * age.min(QUIET);
                self.pings(reply).into_iter().for_each(|sonar| out.measured(age, sonar));
            }
            _ => {}
        }
        if self.set_up.is_empty() {
            out.measured(self.round_trip, Reading::Odometry(self.pose));
        }
        Some(())
    }

    fn pings(&self, reply: &[u8]) -> Option<Reading> {
        let mut numbers = std::str::from_utf8(reply).ok()?.split_whitespace().skip(1);
        let reach_m = self.settings.sonar_reach_m.map_or(3.0, |reach| reach.0);
        let beams = self.settings.sonars.iter().map(|mount| {
            let range_m = PING_UNIT_M * f64::from(numbers.next()?.parse::<u32>().ok()?);
            Some(beam(*mount, SONAR_WIDTH_RAD, range_m, reach_m))
        });
        beams.collect::<Option<_>>().map(Reading::Sonar)
    }
}

impl Protocol for Srv1 {
    fn parts(&self) -> Vec<Part> {
        let sonar = (!self.settings.sonars.is_empty()).then_some(Part::Sonar);
        [Part::Base { run_on_s: FAIL_SAFE_S }, Part::Camera].into_iter().chain(sonar).collect()
    }

    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.inbox.clear();
        self.set_up =
            [motors([0; 2], 0).into(), FAIL_SAFE_TO_STOP.into(), vec![self.settings.size as u8]]
                .into();
        (self.asked, self.power) = (None, ([0; 2], now));
        self.handle_time(now, Twist::STOP, out);
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.asked.iter_mut().for_each(|asked| asked.heard = now);
        self.inbox.push(bytes);
        while let Some(reply) = self.inbox.next(start) {
            self.take(now, &reply, out);
        }
    }

    fn handle_time(&mut self, now: Duration, wanted: Twist, out: &mut Output) {
        if self
            .asked
            .as_ref()
            .is_some_and(|asked| now - asked.heard < QUIET && now - asked.at < PATIENCE)
        {
            return;
        }
        self.inbox.clear();
        self.asked =
            self.next_command(now, wanted).map(|command| Asked { command, at: now, heard: now });
        if let Some(Asked { command, .. }) = &self.asked {
            self.requests.sent(now, command.clone());
            out.send(command.clone());
        }
    }

    fn reckons_odometry(&self) -> bool {
        true
    }

    /// The pause lets a picture end, during which the stop would be lost.
    fn handle_close(&mut self, out: &mut Output) {
        out.actions.push(crate::Action::Pause(QUIET));
        out.send(motors([0; 2], 0));
    }
}
