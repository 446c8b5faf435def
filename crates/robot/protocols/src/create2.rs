//! The iRobot Create 2, which speaks the Open Interface. It is taken to have no watchdog.
//!
//! It drives only in Safe mode, leaves that by itself at a cliff or a charger, and charges only in
//! Passive mode. Some units misreport their mode. So it is put into Safe mode whenever it sets off, and
//! into Passive mode whenever it has stood for a while.

use std::f64::consts::PI;
use std::time::Duration;

use geometry::Twist;
use serde::Deserialize;

use crate::age::{PROBE_PERIOD, Requests, is_networked};
use crate::framing::{Inbox, Start, sum};
use crate::odometer::{Odometer, advance, rolled, wheel_speeds};
use crate::pace::{Commands, Interval};
use crate::{Action, Output, Part, Protocol, Reading};

/// The rate that it starts with.
pub const BAUDS: &[u32] = &[115_200];

const START: u8 = 128;
const SAFE: u8 = 131;
const DRIVE_DIRECT: u8 = 145;
const STREAM: u8 = 148;
const CLOSE: u8 = 173;
const MARK: u8 = 19;
/// Bumps and wheel drops, four cliffs, charging, charge, capacity, and the left and the right encoder.
const PACKETS: [u8; 10] = [7, 9, 10, 11, 12, 21, 25, 26, 43, 44];
/// `PACKETS` with two cliffs swapped. A network is timed by asking for each list in turn, until the stream follows.
const SWAPPED: [u8; 10] = [7, 10, 9, 11, 12, 21, 25, 26, 43, 44];
const BUMPS: u16 = 0b0011;
const WHEEL_DROPS: u16 = 0b1100;

const COUNT_M: f64 = PI * 0.072 / 508.8;
const TRACK_M: f64 = 0.235;
const FASTEST_WHEEL: f64 = 0.5;
/// Longer than a stop on the way, or a try at docking.
const RESTING: Duration = Duration::from_secs(10);
/// RTS holds the BRC pin low for a second in each minute, or Passive mode would fall asleep.
const WAKING_PERIOD_S: u64 = 60;

/// The table `[create2]`. `examples/robots/create2.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    pause_ms: Option<u8>,
    keep_awake: Option<bool>,
}

/// The request for a stream of some packets.
pub fn stream(ids: &[u8]) -> Vec<u8> {
    [&[STREAM, ids.len() as u8], ids].concat()
}

/// The values in a frame of such a stream, if it is sound.
pub fn values(frame: &[u8], ids: &[u8]) -> Option<Vec<u16>> {
    let [MARK, count, pairs @ .., _] = frame else { return None };
    let (mut rest, mut values) = (pairs, Vec::new());
    for id in ids {
        let value;
        (value, rest) = rest.strip_prefix(&[*id])?.split_at_checked(width(*id))?;
        values.push(value.iter().fold(0, |high, low| high << 8 | u16::from(*low)));
    }
    (sum(frame) == 0 && usize::from(*count) == pairs.len()).then_some(values)
}

fn width(id: u8) -> usize {
    1 + usize::from(matches!(id, 19 | 20 | 22 | 23 | 25..=31 | 43 | 44 | 46..=51))
}

fn start(bytes: &[u8]) -> Start {
    let length = |_: &[u8]| 3 + PACKETS.iter().map(|id| 1 + width(*id)).sum::<usize>();
    Start::marked(bytes, &[MARK], 1, length, |frame| read(frame).is_some())
}

/// Which of the two lists a frame has, and its values.
fn read(frame: &[u8]) -> Option<([u8; 10], Vec<u16>)> {
    [PACKETS, SWAPPED].into_iter().find_map(|packets| Some((packets, values(frame, &packets)?)))
}

fn drive(twist: Twist, out: &mut Output) {
    let speeds = wheel_speeds(twist, TRACK_M, FASTEST_WHEEL);
    let [left, right] = speeds.map(|speed| ((1000.0 * speed).round() as i16).to_be_bytes());
    out.send([&[DRIVE_DIRECT][..], &right, &left].concat());
}

/// The protocol.
#[derive(Debug)]
pub struct Create2 {
    settings: Settings,
    inbox: Inbox,
    commands: Commands,
    odometer: Odometer<[u16; 2]>,
    /// When it was last told to move, unless it has been put into Passive mode since.
    moved: Option<Duration>,
    is_waking: bool,
    /// The list that was last asked for.
    packets: [u8; 10],
    requests: Requests<[u8; 10]>,
    probing: Interval,
}

impl Create2 {
    /// A base that has not been heard from.
    pub fn new(settings: Settings) -> Self {
        let (inbox, commands, odometer, requests, probing) = Default::default();
        Self {
            settings,
            inbox,
            commands,
            odometer,
            moved: None,
            is_waking: false,
            packets: PACKETS,
            requests,
            probing,
        }
    }

    fn enter(&self, mode: u8, out: &mut Output) {
        out.send([mode]);
        out.pause_ms(self.settings.pause_ms.unwrap_or(20).into());
    }

    /// A request that has not been followed is repeated, and keeps its time.
    fn probe(&mut self, now: Duration, out: &mut Output) {
        if self.requests.unanswered() == 0 {
            self.packets = if self.packets == PACKETS { SWAPPED } else { PACKETS };
            self.requests.sent(now, self.packets);
        }
        out.send(stream(&self.packets));
    }

    fn take(&mut self, now: Duration, frame: &[u8], out: &mut Output) -> Option<()> {
        let (packets, values) = read(frame)?;
        self.requests.answered(now, &packets);
        let age = self.requests.delay(now);
        let [bumps, cliffs @ .., charging, charge, capacity, left, right]: [u16; PACKETS.len()] =
            values.try_into().ok()?;
        let pose = self.odometer.update(now, [left, right], |from, to| {
            rolled(
                [0, 1].map(|wheel| COUNT_M * advance(from[wheel].into(), to[wheel].into(), 16)),
                TRACK_M,
            )
        });
        pose.into_iter().for_each(|pose| out.measured(age, Reading::Odometry(pose)));
        let cliff = bumps & WHEEL_DROPS != 0 || cliffs != [0; 4];
        out.measured(age, Reading::Contacts { bumper: bumps & BUMPS != 0, cliff });
        let level = (capacity > 0).then(|| (f64::from(charge) / f64::from(capacity)).min(1.0));
        out.measured(age, Reading::Battery { level, is_charging: (1..=4).contains(&charging) });
        Some(())
    }
}

impl Protocol for Create2 {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Base { run_on_s: f64::INFINITY }]
    }

    /// The stop goes twice, in case the first only completes a command that was cut off.
    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.inbox.clear();
        self.odometer.restart();
        (self.commands, self.moved) = (Commands::default(), Some(now));
        drive(Twist::STOP, out);
        drive(Twist::STOP, out);
        self.enter(START, out);
        self.enter(SAFE, out);
        out.send(stream(&self.packets));
        self.requests = Requests::default();
        if is_networked(&self.settings.port) {
            self.requests.sent(now, self.packets);
        }
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        while let Some(frame) = self.inbox.next(start) {
            self.take(now, &frame, out);
        }
    }

    fn handle_time(&mut self, now: Duration, wanted: Twist, out: &mut Output) {
        if wanted != Twist::STOP {
            if self.commands.last == Twist::STOP {
                self.enter(SAFE, out);
            }
            self.moved = Some(now);
        } else if self.moved.take_if(|moved| now - *moved > RESTING).is_some() {
            self.enter(START, out);
            out.send(stream(&self.packets));
        }
        if is_networked(&self.settings.port) && self.probing.is_over(now, PROBE_PERIOD) {
            self.probe(now, out);
        }
        if self.commands.is_due(now, wanted) {
            drive(wanted, out);
        }
        let is_waking = self.settings.keep_awake != Some(false)
            && now.as_secs().is_multiple_of(WAKING_PERIOD_S);
        if std::mem::replace(&mut self.is_waking, is_waking) != is_waking {
            out.actions.push(Action::Rts(is_waking));
        }
    }

    fn handle_close(&mut self, out: &mut Output) {
        drive(Twist::STOP, out);
        self.enter(START, out);
        out.send([CLOSE]);
    }
}
