//! The Pioneer 3-DX, which speaks ARCOS. Where drivers differ, this follows the vendor's library, ARIA.

use std::f64::consts::TAU;
use std::time::Duration;

use geometry::{Point, Pose, Twist, wrap_angle};
use serde::Deserialize;

use crate::age::BaseLink;
use crate::framing::{Inbox, Start, u16_at};
use crate::odometer::{Odometer, advance};
use crate::pace::{Commands, Interval};
use crate::ring::{Ring, SONAR_WIDTH_RAD, beam};
use crate::settings::{Mount, Positive, Volts};
use crate::{Output, Part, Protocol, Reading};

/// The rates that it may be set to, likeliest first.
pub const BAUDS: &[u32] = &[9600, 38400, 19200, 115_200, 57600];

const MARK: [u8; 2] = [0xfa, 0xfb];
const LAST_SYNC: u8 = 2;
const OPEN: u8 = 1;
const CLOSE: u8 = 2;
const ENABLE: u8 = 4;
const VEL: u8 = 11;
const RVEL: u8 = 21;
const SONAR: u8 = 28;
/// The link is timed by asking for one packet of inputs and outputs.
const IO_REQUEST: u8 = 40;
const IO_PACKET: u8 = 0xf0;
const STATUS: [u8; 2] = [0x32, 0x33];
const SYNC_PATIENCE: Duration = Duration::from_millis(500);
const BUMPERS: u8 = 0b11_1110;
const MOTORS_ON: u16 = 1;
const STOP_BUTTON: u16 = 1 << 5;

/// The front ring, then the rear one, in millimetres and degrees.
#[rustfmt::skip]
const SONARS: [[f64; 3]; 16] = [
    [69., 136., 90.], [114., 119., 50.], [148., 78., 30.], [166., 27., 10.],
    [166., -27., -10.], [148., -78., -30.], [114., -119., -50.], [69., -136., -90.],
    [-157., -136., -90.], [-203., -119., -130.], [-237., -78., -150.], [-255., -27., -170.],
    [-255., 27., 170.], [-237., 78., 150.], [-203., 119., 130.], [-157., 136., 90.],
];

/// The table `[pioneer]`. `examples/robots/pioneer.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    sonars: Option<u8>,
    no_echo_m: Option<Positive>,
    watchdog_s: Option<Positive>,
    battery_volts: Option<Volts>,
}

/// A frame around a body.
pub fn frame(body: &[u8]) -> Vec<u8> {
    [&MARK[..], &[body.len() as u8 + 2], body, &checksum(body).to_be_bytes()].concat()
}

/// A command with an argument, which travels as a sign and a magnitude.
pub fn command(number: u8, argument: i16) -> Vec<u8> {
    let [low, high] = argument.unsigned_abs().to_le_bytes();
    frame(&[number, if argument < 0 { 0x1b } else { 0x3b }, low, high])
}

fn checksum(body: &[u8]) -> u16 {
    let (words, odd) = body.as_chunks();
    let sum = words.iter().fold(0, |sum: u16, word| sum.wrapping_add(u16::from_be_bytes(*word)));
    sum ^ odd.first().map_or(0, |&byte| u16::from(byte))
}

fn start(bytes: &[u8]) -> Start {
    let is_sound = |frame: &[u8]| match frame {
        [_, _, _, body @ .., high, low] => checksum(body).to_be_bytes() == [*high, *low],
        _ => false,
    };
    Start::marked(bytes, &MARK, 3, |head| 3 + usize::from(head[2]), is_sound)
}

fn drive(twist: Twist, out: &mut Output) {
    out.send(command(VEL, (1000.0 * twist.speed).round() as i16));
    out.send(command(RVEL, twist.turn.to_degrees().round() as i16));
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stage {
    /// Waiting for the answer to the sync packet with this number, of three.
    Syncing(u8),
    Open {
        unit_m: f64,
    },
}

/// The protocol.
#[derive(Debug)]
pub struct Pioneer {
    settings: Settings,
    inbox: Inbox,
    stage: Stage,
    retry: Interval,
    commands: Commands,
    odometer: Odometer<([u16; 2], f64)>,
    sonars: Ring,
    link: BaseLink,
}

impl Pioneer {
    /// A base that has not been heard from.
    pub fn new(settings: Settings) -> Self {
        Self {
            sonars: Ring::new(SONARS.len().min(settings.sonars.unwrap_or(8).into())),
            link: BaseLink::new(&settings.port),
            settings,
            inbox: Inbox::default(),
            stage: Stage::Syncing(0),
            retry: Interval::default(),
            commands: Commands::default(),
            odometer: Odometer::default(),
        }
    }

    fn has_sonar(&self) -> bool {
        self.settings.sonars != Some(0)
    }

    fn sync(&mut self, now: Duration, number: u8, out: &mut Output) {
        self.stage = Stage::Syncing(number);
        self.retry.restart(now);
        out.send(frame(&[number]));
    }

    fn open(&mut self, now: Duration, identity: &[u8], out: &mut Output) {
        let subclass = identity.split(|byte| *byte == 0).nth(2).unwrap_or_default();
        let unit_m = if subclass.eq_ignore_ascii_case(b"p3dx") { 0.000_485 } else { 0.001 };
        self.stage = Stage::Open { unit_m };
        self.odometer.restart();
        self.link.handle_open(now);
        out.send(frame(&[OPEN]));
        drive(Twist::STOP, out);
        out.send(command(ENABLE, 1));
        out.send(command(SONAR, self.has_sonar().into()));
    }

    fn take_status(
        &mut self,
        now: Duration,
        status: &[u8],
        unit_m: f64,
        out: &mut Output,
    ) -> Option<()> {
        let (echoes, rest) = status.get(20..)?.split_at_checked(3 * usize::from(status[19]))?;
        let (position, flags) = ([u16_at(status, 1)?, u16_at(status, 3)?], u16_at(status, 16)?);
        let yaw = f64::from(u16_at(status, 5)? as i16) * TAU / 4096.0;
        let pose = self.odometer.update(now, (position, yaw), |(from, from_yaw), (to, yaw)| {
            let [x, y] =
                [0, 1].map(|axis| unit_m * advance(from[axis].into(), to[axis].into(), 15));
            let step = Point::from_angle(-from_yaw).rotate(Point::new(x, y));
            Pose::new(step.x, step.y, wrap_angle(yaw - from_yaw))
        });
        if let Some(pose) = pose {
            self.link.handle_odometry(now, pose);
            out.measured(self.link.age(now), Reading::Odometry(pose));
        }
        let age = self.link.age(now);
        // The rear bumpers are left out: a robot that feels a bumper may only back away.
        out.measured(age, Reading::Contacts { bumper: status[13] & BUMPERS != 0, cliff: false });

        let volts = f64::from(u16_at(rest, 5).unwrap_or(status[11].into())) / 10.0;
        out.measured(
            age,
            Reading::Battery {
                level: Some(
                    self.settings.battery_volts.unwrap_or(Volts([11.0, 13.0])).level(volts),
                ),
                is_charging: rest.get(7).is_some_and(|state| *state as i8 > 0),
            },
        );

        let reach_m = self.settings.no_echo_m.map_or(5.0, |reach| reach.0);
        for &[index, low, high] in echoes.as_chunks().0 {
            let Some([x, y, yaw_deg]) = SONARS.get(usize::from(index)) else { continue };
            let (mount, range_mm) =
                (Mount::new(x / 1000.0, y / 1000.0, *yaw_deg), u16::from_le_bytes([low, high]));
            let beam = beam(mount, SONAR_WIDTH_RAD, f64::from(range_mm) / 1000.0, reach_m);
            self.sonars.set(now, age, index.into(), beam);
        }
        self.sonars.report(now, out);

        if flags & STOP_BUTTON != 0 {
            out.fault("its stop button is pressed");
        } else if flags & MOTORS_ON == 0 && self.commands.last != Twist::STOP {
            out.fault("its motors are off; press its MOTORS button");
        }
        Some(())
    }
}

impl Protocol for Pioneer {
    fn parts(&self) -> Vec<Part> {
        let run_on_s = self.settings.watchdog_s.map_or(2.0, |seconds| seconds.0);
        [Part::Base { run_on_s }]
            .into_iter()
            .chain(self.has_sonar().then_some(Part::Sonar))
            .collect()
    }

    /// If an old connection is still open, any other command might resume its motion.
    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.inbox.clear();
        drive(Twist::STOP, out);
        self.sync(now, 0, out);
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        while let Some(whole) = self.inbox.next(start) {
            let body @ [kind, identity @ ..] = &whole[3..whole.len() - 2] else { continue };
            match self.stage {
                Stage::Open { unit_m } if STATUS.contains(kind) => {
                    _ = self.take_status(now, body, unit_m, out)
                }
                Stage::Open { .. } if *kind == IO_PACKET => self.link.handle_answer(now),
                Stage::Syncing(0) if STATUS.contains(kind) => out.send(frame(&[CLOSE])),
                Stage::Syncing(LAST_SYNC) if *kind == LAST_SYNC => self.open(now, identity, out),
                Stage::Syncing(number) if *kind == number => self.sync(now, number + 1, out),
                _ => {}
            }
        }
    }

    fn handle_time(&mut self, now: Duration, wanted: Twist, out: &mut Output) {
        match self.stage {
            Stage::Open { .. } => {
                if self.commands.is_due(now, wanted) {
                    drive(wanted, out);
                }
                if self.link.handle_command(now, wanted) {
                    out.send(command(IO_REQUEST, 1));
                }
            }
            Stage::Syncing(_) if self.retry.is_over(now, SYNC_PATIENCE) => {
                self.handle_open(now, out)
            }
            _ => {}
        }
    }

    fn caveat(&self, now: Duration) -> Option<&'static str> {
        self.link.caveat(now)
    }

    fn handle_close(&mut self, out: &mut Output) {
        drive(Twist::STOP, out);
        out.send(command(ENABLE, 0));
        out.send(frame(&[CLOSE]));
    }
}
