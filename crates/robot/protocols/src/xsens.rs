//! Xsens MTi units of the fourth generation and later, which speak MTData2.

use std::time::Duration;

use glam::{DQuat, EulerRot};
use model::{Attitude, Inertial, Sample};
use serde::Deserialize;

use crate::age::{Stamps, is_networked};
use crate::framing::{Inbox, Start, sum};
use crate::pace::Interval;
use crate::settings::Mount;
use crate::{Output, Part, Protocol};

/// The rates that it may be at.
pub const BAUDS: &[u32] = &[115_200, 230_400, 460_800, 921_600];

const MARK: [u8; 2] = [0xFA, 0xFF];
const GO_TO_CONFIG: u8 = 0x30;
const SET_OUTPUTS: u8 = 0xC0;
const GO_TO_MEASUREMENT: u8 = 0x10;
const DATA: u8 = 0x36;
const WAKE_UP: u8 = 0x3E;
const ERROR: u8 = 0x42;
/// In place of a length, for a longer one that follows. Nothing that is asked for here needs that.
const EXTENDED: u8 = 0xFF;

const TIME: u16 = 0x1060;
const QUATERNION: u16 = 0x2010;
const ACCELERATION: u16 = 0x4020;
const TURN_RATE: u16 = 0x8020;
const FIELD: u16 = 0xC020;
const PRESSURE: u16 = 0x3010;
/// As much as 115,200 baud carries.
const RATE_HZ: u16 = 100;
const PRESSURE_HZ: u16 = 50;
const WITH_EVERY_PACKET: u16 = 0xFFFF;
const TICKS_A_SECOND: f64 = 10_000.0;
/// A request that has not been acknowledged is sent again after this long.
const RETRY: Duration = Duration::from_millis(100);
/// Far beyond what any unit measures, in its own units.
const MAX_VALUE: f32 = 1e4;

/// The table `[xsens]`. `examples/robots/person.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    barometer: Option<bool>,
    #[serde(default)]
    mount: Mount,
}

fn frame(id: u8, data: &[u8]) -> Vec<u8> {
    let mut frame = [&MARK[..], &[id, data.len() as u8], data].concat();
    frame.push(sum(&frame[1..]).wrapping_neg());
    frame
}

fn start(bytes: &[u8]) -> Start {
    let is_sound = |frame: &[u8]| frame[3] != EXTENDED && sum(&frame[1..]) == 0;
    Start::marked(bytes, &MARK, 4, |head| usize::from(head[3]) + 5, is_sound)
}

/// The value of an item of MTData2. Its id's low bits are 0, for 32-bit floats along east, north and up.
fn item(mut data: &[u8], wanted: u16) -> Option<&[u8]> {
    loop {
        let (&[high, low, size], rest) = data.split_first_chunk()?;
        let value;
        (value, data) = rest.split_at_checked(size.into())?;
        if u16::from_be_bytes([high, low]) == wanted {
            return Some(value);
        }
    }
}

fn whole(data: &[u8], id: u16) -> Option<u32> {
    Some(u32::from_be_bytes(item(data, id)?.try_into().ok()?))
}

fn floats<const N: usize>(data: &[u8], id: u16) -> Option<[f64; N]> {
    let numbers =
        <[[u8; 4]; N]>::try_from(item(data, id)?.as_chunks().0).ok()?.map(f32::from_be_bytes);
    numbers.iter().all(|number| number.abs() < MAX_VALUE).then(|| numbers.map(f64::from))
}

/// The protocol.
#[derive(Debug)]
pub struct Xsens {
    settings: Settings,
    inbox: Inbox,
    /// The request that waits for its acknowledgement. Without one, the unit is measuring.
    asked: Option<u8>,
    retry: Interval,
    /// The unit's latest count of ticks, and the time that this stood for.
    ticks: Option<u32>,
    time_s: f64,
    opened: Duration,
    stamps: Stamps,
}

impl Xsens {
    /// A unit that has not been heard from.
    pub fn new(settings: Settings) -> Self {
        let (inbox, asked, retry, ticks, time_s, opened, stamps) = Default::default();
        Self { settings, inbox, asked, retry, ticks, time_s, opened, stamps }
    }

    fn ask(&mut self, now: Duration, id: u8, out: &mut Output) {
        let pressure = self.settings.barometer.unwrap_or(true).then_some([PRESSURE, PRESSURE_HZ]);
        let vectors = [QUATERNION, ACCELERATION, TURN_RATE, FIELD].map(|item| [item, RATE_HZ]);
        let outputs = [[TIME, WITH_EVERY_PACKET]].into_iter().chain(vectors).chain(pressure);
        let data = Vec::from_iter(
            outputs.flatten().flat_map(u16::to_be_bytes).filter(|_| id == SET_OUTPUTS),
        );
        out.send(frame(id, &data));
        self.asked = Some(id);
        self.retry.restart(now);
    }

    fn take(&mut self, now: Duration, data: &[u8], out: &mut Output) -> Option<()> {
        let ticks = whole(data, TIME)?;
        // After a restart, the gap must show. A counter that jumps back has only come to the end of its day.
        self.time_s +=
            match self.ticks.replace(ticks).map(|last| ticks.wrapping_sub(last).cast_signed()) {
                Some(elapsed @ 0..) => f64::from(elapsed) / TICKS_A_SECOND,
                Some(_) => f64::from(RATE_HZ).recip(),
                None => 1.0,
            };
        let age = match is_networked(&self.settings.port) {
            true => self.stamps.age(now, self.time_s),
            false => Duration::ZERO,
        };
        let turn = floats(data, QUATERNION).map(|[w, x, y, z]| DQuat::from_xyzw(x, y, z, w));
        if let Some(world_from_unit) = turn.filter(|turn| (turn.length() - 1.0).abs() < 0.01) {
            let unit_from_vehicle = DQuat::from_rotation_z(-self.settings.mount.pose().yaw);
            let (yaw, pitch, roll) =
                (world_from_unit.normalize() * unit_from_vehicle).to_euler(EulerRot::ZYX);
            out.sample(age, Sample::Attitude(Attitude([roll, pitch, yaw])));
        }
        out.sample(
            age,
            Sample::Inertial(Inertial {
                time_s: self.time_s,
                acceleration: floats(data, ACCELERATION)?,
                turn_rate: floats(data, TURN_RATE)?,
                field: floats(data, FIELD),
                pressure_pa: whole(data, PRESSURE).filter(|pascals| *pascals > 0).map(f64::from),
            }),
        );
        Some(())
    }
}

impl Protocol for Xsens {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Sensor(Inertial::SENSOR), Part::Sensor(Attitude::SENSOR)]
    }

    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.inbox.clear();
        (self.ticks, self.opened) = (None, now);
        self.ask(now, GO_TO_CONFIG, out);
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        while let Some(frame) = self.inbox.next(start) {
            let (id, data) = (frame[2], &frame[4..frame.len() - 1]);
            match (id, self.asked.filter(|asked| id == asked + 1)) {
                (_, Some(GO_TO_CONFIG)) => {
                    self.stamps = Stamps::after(now - self.opened);
                    self.ask(now, SET_OUTPUTS, out);
                }
                (_, Some(SET_OUTPUTS)) => self.ask(now, GO_TO_MEASUREMENT, out),
                (_, Some(_)) => self.asked = None,
                (DATA, _) if matches!(self.asked, None | Some(GO_TO_MEASUREMENT)) => {
                    self.asked = None;
                    self.take(now, data, out);
                }
                (WAKE_UP, _) => self.handle_open(now, out),
                (ERROR, _) => out.fault(match data {
                    [0x21] => {
                        "it refuses the outputs; if it has no barometer, set barometer = false"
                            .to_owned()
                    }
                    [0x29] => "it has more data than its baud rate carries".to_owned(),
                    code => format!("it reports the error {code:02X?}"),
                }),
                _ => {}
            }
        }
    }

    fn handle_time(&mut self, now: Duration, _: geometry::Twist, out: &mut Output) {
        if let Some(id) = self.asked.filter(|_| self.retry.is_over(now, RETRY)) {
            self.ask(now, id, out);
        }
    }
}
