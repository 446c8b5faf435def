//! The Dr Robot X80, with the PMS5005 controller. It is taken to have no watchdog.

use std::f64::consts::TAU;
use std::time::Duration;

use crc::{CRC_8_MAXIM_DOW, Crc};
use geometry::Twist;
use serde::Deserialize;

use crate::age::BaseLink;
use crate::framing::{Inbox, Start, u16_at};
use crate::odometer::{Odometer, advance, rolled, wheel_speeds};
use crate::pace::Commands;
use crate::ring::{Ring, SONAR_WIDTH_RAD, beam};
use crate::settings::{Mount, Positive, Sign, Volts};
use crate::{Output, Part, Protocol, Reading};

/// Its one rate.
pub const BAUDS: &[u32] = &[115_200];

const CRC: Crc<u8> = Crc::<u8>::new(&CRC_8_MAXIM_DOW);
const MARK: [u8; 2] = [0x5e, 0x02];
const END: [u8; 2] = [0x5e, 0x0d];
const ACKNOWLEDGE: u8 = 0xff;
/// The data of an `ACKNOWLEDGE` frame that asks for one in return, which times the link.
const PING: u8 = 0;
const SET_UP: u8 = 0x07;
const VELOCITY: u8 = 0x1b;
const RESUME: u8 = 0x1e;
const MOTORS: u8 = 0x7b;
const CUSTOM: u8 = 0x7c;
const STANDARD: u8 = 0x7d;
const ALL_SENSORS: u8 = 0x7f;
const LEAVE_ALONE: i16 = i16::MIN;
const FASTEST_WHEEL: f64 = 1.0;
const SONAR_REACH_M: f64 = 2.55;
const INFRARED_REACH_M: f64 = 0.8;
const INFRARED_WIDTH_RAD: f64 = 0.1;

/// The table `[x80]`. `examples/robots/x80.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    wheel_radius_m: Positive,
    track_m: Positive,
    counts_per_turn: Positive,
    motor_signs: Option<[Sign; 2]>,
    encoder_signs: Option<[Sign; 2]>,
    addresses: Option<[u8; 2]>,
    gains: Option<[u16; 3]>,
    command_life_ms: Option<i16>,
    #[serde(default)]
    sonars: Vec<Mount>,
    #[serde(default)]
    infrared: Vec<Mount>,
    battery_volts: Option<Volts>,
}

/// The signs of the left and the right wheel, on a robot with the vendor's wiring.
const USUAL_SIGNS: [Sign; 2] = [Sign(1.0), Sign(-1.0)];

/// A frame for an address.
pub fn frame(to: u8, kind: u8, data: &[u8]) -> Vec<u8> {
    let checked = [&[to, 0, kind, data.len() as u8], data].concat();
    [&MARK[..], &checked, &[CRC.checksum(&checked)], &END].concat()
}

fn start(bytes: &[u8]) -> Start {
    let is_sound = |frame: &[u8]| {
        let (checked, tail) = frame[2..].split_at(frame.len() - 5);
        tail == [CRC.checksum(checked), END[0], END[1]]
    };
    Start::marked(bytes, &MARK, 6, |head| 9 + usize::from(head[5]), is_sound)
}

/// Beyond its reach, the curve goes negative or large.
fn infrared_m(raw: u16) -> f64 {
    let range_m = 0.216 / (f64::from(raw) * 3.0 / 4096.0 - 0.17);
    if range_m < 0.0 { INFRARED_REACH_M } else { range_m }
}

/// The protocol.
#[derive(Debug)]
pub struct X80 {
    settings: Settings,
    /// The controller's, and the host's.
    addresses: [u8; 2],
    count_m: f64,
    inbox: Inbox,
    commands: Commands,
    odometer: Odometer<[u16; 2]>,
    /// The sonars, then the infrared sensors.
    ranges: Ring,
    link: BaseLink,
}

impl X80 {
    /// A base that has not been heard from.
    pub fn new(mut settings: Settings) -> Self {
        settings.sonars.truncate(6);
        settings.infrared.truncate(7);
        Self {
            addresses: settings.addresses.unwrap_or([1, 0]),
            count_m: TAU * settings.wheel_radius_m.0 / settings.counts_per_turn.0,
            inbox: Inbox::default(),
            commands: Commands::default(),
            odometer: Odometer::default(),
            ranges: Ring::new(settings.sonars.len() + settings.infrared.len()),
            link: BaseLink::new(&settings.port),
            settings,
        }
    }

    fn send(&self, kind: u8, data: &[u8], out: &mut Output) {
        out.send(frame(self.addresses[0], kind, data));
    }

    fn drive(&self, twist: Twist, out: &mut Output) {
        let speeds = wheel_speeds(twist, self.settings.track_m.0, FASTEST_WHEEL);
        let signs = self.settings.motor_signs.unwrap_or(USUAL_SIGNS);
        let counts = [0, 1].map(|wheel| {
            ((signs[wheel].0 * speeds[wheel] / self.count_m).round() as i16).max(-i16::MAX)
        });
        let words = counts.into_iter().chain([LEAVE_ALONE; 4]).chain(self.settings.command_life_ms);
        self.send(VELOCITY, &Vec::from_iter(words.flat_map(i16::to_le_bytes)), out);
    }

    fn take_motors(&mut self, now: Duration, data: &[u8], out: &mut Output) -> Option<()> {
        let signs = self.settings.encoder_signs.unwrap_or(USUAL_SIGNS);
        let counts = [u16_at(data, 24)?, u16_at(data, 28)?];
        let pose = self.odometer.update(now, counts, |from, to| {
            let wheel_m = |wheel: usize| {
                signs[wheel].0 * self.count_m * advance(from[wheel].into(), to[wheel].into(), 15)
            };
            rolled([0, 1].map(wheel_m), self.settings.track_m.0)
        })?;
        self.link.handle_odometry(now, pose);
        out.measured(self.link.age(now), Reading::Odometry(pose));
        Some(())
    }

    fn take_standard(&mut self, now: Duration, data: &[u8], out: &mut Output) -> Option<()> {
        let volts = f64::from(u16_at(data, 32)?) * 24.0 / 4095.0;
        let level = self.settings.battery_volts.map(|range| range.level(volts));
        let age = self.link.age(now);
        out.measured(age, Reading::Battery { level, is_charging: false });
        for (index, (mount, cm)) in self.settings.sonars.iter().zip(data).enumerate() {
            self.ranges.set(
                now,
                age,
                index,
                beam(*mount, SONAR_WIDTH_RAD, f64::from(*cm) / 100.0, SONAR_REACH_M),
            );
        }
        self.take_infrared(now, 0, u16_at(data, 24));
        self.ranges.report(now, out)
    }

    fn take_infrared(&mut self, now: Duration, index: usize, raw: Option<u16>) {
        if let Some((mount, raw)) = self.settings.infrared.get(index).zip(raw) {
            let beam = beam(*mount, INFRARED_WIDTH_RAD, infrared_m(raw), INFRARED_REACH_M);
            self.ranges.set(now, self.link.age(now), self.settings.sonars.len() + index, beam);
        }
    }
}

impl Protocol for X80 {
    fn parts(&self) -> Vec<Part> {
        let has_ranges = !self.settings.sonars.is_empty() || !self.settings.infrared.is_empty();
        [Part::Base { run_on_s: f64::INFINITY }]
            .into_iter()
            .chain(has_ranges.then_some(Part::Sonar))
            .collect()
    }

    /// Some units may need no set-up and no request for their sensors, but none is harmed by them.
    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.inbox.clear();
        self.odometer.restart();
        self.link.handle_open(now);
        self.drive(Twist::STOP, out);
        self.send(ACKNOWLEDGE, &[1], out);
        for wheel in 0..2 {
            let (by_encoder, for_velocity) = ([0x0d, wheel, 2], [0x0e, wheel, 2]);
            self.send(SET_UP, &by_encoder, out);
            self.send(SET_UP, &for_velocity, out);
            if let Some([p, d, i]) = self.settings.gains.map(|gains| gains.map(u16::to_le_bytes)) {
                self.send(SET_UP, &[0x08, wheel, 1, p[0], p[1], 2, d[0], d[1], 3, i[0], i[1]], out);
            }
            self.send(RESUME, &[1, wheel], out);
        }
        self.send(ALL_SENSORS, &[], out);
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        while let Some(frame) = self.inbox.next(start) {
            let data = &frame[6..frame.len() - 3];
            match frame[4] {
                _ if frame[2] != self.addresses[1] => {}
                MOTORS => {
                    self.take_motors(now, data, out);
                    self.send(ACKNOWLEDGE, &[1], out);
                }
                ACKNOWLEDGE if data == [1] => self.link.handle_answer(now),
                STANDARD => _ = self.take_standard(now, data, out),
                CUSTOM => (1..7)
                    .for_each(|index| self.take_infrared(now, index, u16_at(data, 2 + 2 * index))),
                _ => {}
            }
        }
    }

    fn handle_time(&mut self, now: Duration, wanted: Twist, out: &mut Output) {
        if self.commands.is_due(now, wanted) {
            self.drive(wanted, out);
        }
        if self.link.handle_command(now, wanted) {
            self.send(ACKNOWLEDGE, &[PING], out);
        }
    }

    fn caveat(&self, now: Duration) -> Option<&'static str> {
        self.link.caveat(now)
    }

    fn handle_close(&mut self, out: &mut Output) {
        self.drive(Twist::STOP, out);
        self.send(ALL_SENSORS, &[0], out);
    }
}
