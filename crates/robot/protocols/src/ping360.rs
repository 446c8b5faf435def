//! Blue Robotics's Ping360 scanning sonar.
//!
//! The maker's crate panics on a message that is shorter than its kind should be, and brings a second
//! serial library with it. The three messages that are needed are written out here.

use std::f64::consts::TAU;
use std::time::Duration;

use geometry::{Pose, Twist};
use model::{Ping, Sample};
use serde::Deserialize;

use crate::framing::{Inbox, Start, u16_at};
use crate::settings::{Mount, Positive};
use crate::{Action, Output, Part, Protocol};

/// It detects the rate by itself.
pub const BAUDS: &[u32] = &[115_200];

const MARK: &[u8] = b"BR";
const HEAD_LEN: usize = 8;
const MAX_PAYLOAD: u16 = 1300;
const NACK: u16 = 2;
const DEVICE_INFORMATION: u16 = 4;
const PROTOCOL_VERSION: u16 = 5;
const REQUEST: u16 = 6;
const DEVICE_DATA: u16 = 2300;
const TRANSDUCER: u16 = 2601;
const MOTOR_OFF: u16 = 2903;
const DEVICE_TYPE: u8 = 2;

const GRADIANS: u16 = 400;
const TICK_S: f64 = 25e-9;
const FREQUENCY_KHZ: u16 = 750;
/// `FIRST_PING` is the maker's time-out, which lets the head turn all the way. Any other request counts as lost after
/// `ANSWER`.
const FIRST_PING: Duration = Duration::from_secs(4);
const ANSWER: Duration = Duration::from_millis(500);

/// The table `[ping360]`. `examples/robots/underwater.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    range_m: Positive,
    samples: Option<u16>,
    step_gradians: Option<u16>,
    #[serde(default)]
    gain: Gain,
    sound_speed: Option<Positive>,
    clockwise: bool,
    #[serde(default)]
    mount: Mount,
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Gain {
    Low,
    #[default]
    Normal,
    High,
}

fn sum(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add((*byte).into()))
}

fn frame(id: u16, payload: &[u8]) -> Vec<u8> {
    let mut frame =
        [MARK, &(payload.len() as u16).to_le_bytes(), &id.to_le_bytes(), &[0, 0], payload].concat();
    frame.extend(sum(&frame).to_le_bytes());
    frame
}

fn start(bytes: &[u8]) -> Start {
    // A damaged length must not have it wait for 65 kB.
    let length = |head: &[u8]| {
        HEAD_LEN + 2 + usize::from(u16_at(head, 2).filter(|len| *len <= MAX_PAYLOAD).unwrap_or(0))
    };
    let is_sound =
        |frame: &[u8]| u16_at(frame, frame.len() - 2) == Some(sum(&frame[..frame.len() - 2]));
    Start::marked(bytes, MARK, HEAD_LEN, length, is_sound)
}

/// The protocol.
#[derive(Debug)]
pub struct Ping360 {
    settings: Settings,
    sound_speed: f64,
    step: u16,
    /// The pulse in microseconds, the ticks from one sample to the next, the frequency and the samples.
    pulse: [u16; 4],
    inbox: Inbox,
    angle: u16,
    /// The last request, and when it is sent again.
    asked: (Vec<u8>, Duration),
    /// When this angle was first asked for.
    pinged: Duration,
}

impl Ping360 {
    /// A sonar that has not been heard from, or what is wrong with its settings.
    pub fn new(settings: Settings) -> Result<Self, String> {
        let (range_m, sound_speed) =
            (settings.range_m.0, settings.sound_speed.map_or(1500.0, |it| it.0));
        let (samples, step) =
            (settings.samples.unwrap_or(500), settings.step_gradians.unwrap_or(2));
        let rules = [
            ((2.0..=50.0).contains(&range_m), "range_m must be from 2 to 50"),
            ((1400.0..=1600.0).contains(&sound_speed), "sound_speed must be from 1400 to 1600"),
            ((200..=1200).contains(&samples), "samples must be from 200 to 1200"),
            ((1..=10).contains(&step), "step_gradians must be from 1 to 10"),
        ];
        rules
            .into_iter()
            .try_for_each(|(holds, rule)| holds.then_some(()).ok_or(format!("[ping360] {rule}")))?;
        let period_s = 2.0 * range_m / sound_speed / f64::from(samples);
        let pulse_us = (8000.0 * range_m / sound_speed)
            .clamp(2.5e6 * period_s, 64e6 * period_s)
            .clamp(5.0, 500.0);
        let pulse =
            [pulse_us.round() as u16, (period_s / TICK_S).round() as u16, FREQUENCY_KHZ, samples];
        let (inbox, angle, asked, pinged) = Default::default();
        Ok(Self { settings, sound_speed, step, pulse, inbox, angle, asked, pinged })
    }

    fn ask(&mut self, request: Vec<u8>, again: Duration, out: &mut Output) {
        out.send(request.clone());
        self.asked = (request, again);
    }

    fn ping(&mut self, now: Duration, patience: Duration, out: &mut Output) {
        self.pinged = now;
        let numbers = [self.angle].into_iter().chain(self.pulse).flat_map(u16::to_le_bytes);
        let payload = [1, self.settings.gain as u8].into_iter().chain(numbers).chain([1, 0]);
        self.ask(frame(TRANSDUCER, &Vec::from_iter(payload)), now + patience, out);
    }

    fn take(&mut self, now: Duration, payload: &[u8], out: &mut Output) -> Option<()> {
        // The late answer to a request that was repeated would set off a second chain of pings.
        let angle = u16_at(payload, 2).filter(|angle| *angle == self.angle)?;
        let strengths = payload.get(14..14 + usize::from(u16_at(payload, 12)?))?.to_vec();
        let turn = TAU * f64::from(angle) / f64::from(GRADIANS)
            * if self.settings.clockwise { -1.0 } else { 1.0 };
        out.sample(
            now - self.pinged,
            Sample::Ping(Ping {
                vehicle_from_beam: self.settings.mount.pose() * Pose::new(0.0, 0.0, turn),
                bin_m: f64::from(u16_at(payload, 6)?) * TICK_S * self.sound_speed / 2.0,
                strengths,
            }),
        );
        self.angle = (angle + self.step) % GRADIANS;
        self.ping(now, ANSWER, out);
        Some(())
    }
}

impl Protocol for Ping360 {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Sensor(Ping::SENSOR)]
    }

    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.inbox.clear();
        if !self.settings.port.starts_with("udp://") {
            out.actions.push(Action::Break);
            out.send(*b"U");
            out.pause_ms(10);
        }
        self.ask(frame(REQUEST, &PROTOCOL_VERSION.to_le_bytes()), now + ANSWER, out);
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        while let Some(message) = self.inbox.next(start) {
            match (u16_at(&message, 4).unwrap_or(0), &message[HEAD_LEN..message.len() - 2]) {
                (PROTOCOL_VERSION, _) => {
                    self.ask(frame(REQUEST, &DEVICE_INFORMATION.to_le_bytes()), now + ANSWER, out)
                }
                (DEVICE_INFORMATION, [DEVICE_TYPE, ..]) => self.ping(now, FIRST_PING, out),
                (DEVICE_INFORMATION, _) => out.fault("it is another kind of Ping device"),
                (DEVICE_DATA, payload) => _ = self.take(now, payload, out),
                (NACK, [_, _, text @ ..]) => out.fault(format!(
                    "it refuses: {:?}",
                    String::from_utf8_lossy(text).trim_end_matches('\0')
                )),
                _ => {}
            }
        }
    }

    fn handle_time(&mut self, now: Duration, _: Twist, out: &mut Output) {
        if now >= self.asked.1 {
            self.ask(self.asked.0.clone(), now + ANSWER, out);
        }
    }

    fn handle_close(&mut self, out: &mut Output) {
        out.send(frame(MOTOR_OFF, &[]));
    }
}
