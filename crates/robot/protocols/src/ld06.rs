//! LDROBOT's LD06 and LD19, by their maker's development manual. They send packets from the moment that they have power,
//! and take no commands.

use std::time::Duration;

use crc::{Algorithm, Crc};
use serde::Deserialize;

use crate::age::Stamps;
use crate::framing::{Inbox, Start, u16_at};
use crate::settings::LaserMount;
use crate::turn::Turn;
use crate::{Output, Part, Protocol, Reading};

/// The only one that they have.
pub const BAUDS: &[u32] = &[230_400];

/// The header, and a byte for the packet's type and its 12 points.
const MARK: [u8; 2] = [0x54, 0x2c];
const POINTS: usize = 12;
const PACKET_LEN: usize = 47;
const LIMITS_M: [f64; 2] = [0.02, 12.0];
const CHECKSUM: Crc<u8> = Crc::<u8>::new(&Algorithm {
    width: 8,
    poly: 0x4d,
    init: 0,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0xc3,
    residue: 0,
});

/// The table `[ld06]`. `examples/robots/raspberry-pi.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    #[serde(default)]
    mount: LaserMount,
}

pub(crate) fn start(bytes: &[u8]) -> Start {
    let is_sound =
        |packet: &[u8]| CHECKSUM.checksum(&packet[..PACKET_LEN - 1]) == packet[PACKET_LEN - 1];
    Start::marked(bytes, &MARK, MARK.len(), |_| PACKET_LEN, is_sound)
}

/// Twelve measurements.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Packet {
    /// Each one's clockwise degrees from the arrow on the housing, and its metres, or 0.
    pub points: [(f64, f64); POINTS],
    /// By a clock that starts again every 30 s.
    pub stamp_ms: u16,
}

impl Packet {
    /// After the mark come the speed, the first angle, a range and an intensity for each point, the last angle and
    /// the stamp. Angles are in hundredths of a degree, and ranges in millimetres.
    pub fn of(packet: &[u8]) -> Option<Self> {
        let degrees =
            |offset| u16_at(packet, offset).map(|hundredths| f64::from(hundredths) / 100.0);
        let (first_deg, stamp_ms) = (degrees(4)?, u16_at(packet, 44)?);
        let step_deg = (degrees(42)? - first_deg).rem_euclid(360.0) / (POINTS - 1) as f64;
        let point = |index: usize| {
            let range_mm = u16_at(packet, 6 + 3 * index).unwrap_or_default();
            ((first_deg + step_deg * index as f64) % 360.0, f64::from(range_mm) / 1000.0)
        };
        Some(Self { points: std::array::from_fn(point), stamp_ms })
    }
}

/// The protocol.
#[derive(Debug)]
pub struct Ld06 {
    mount: LaserMount,
    inbox: Inbox,
    turn: Turn,
    last_deg: f64,
    stamps: Stamps,
}

impl Ld06 {
    /// A laser that has not been heard from.
    pub fn new(settings: &Settings) -> Self {
        Self::on(settings.mount)
    }

    fn on(mount: LaserMount) -> Self {
        let (inbox, turn, last_deg, stamps) = Default::default();
        Self { mount, inbox, turn, last_deg, stamps }
    }

    fn take(&mut self, now: Duration, Packet { points, stamp_ms }: Packet, out: &mut Output) {
        let delay = self.stamps.age(now, f64::from(stamp_ms) / 1000.0);
        for (angle_deg, range_m) in points {
            let has_wrapped = std::mem::replace(&mut self.last_deg, angle_deg) > angle_deg + 180.0;
            if has_wrapped && let Some((age, scan)) = self.turn.begin(now, self.mount, LIMITS_M) {
                out.measured(delay + age, Reading::Laser(scan));
            }
            self.turn.add(angle_deg, range_m);
        }
    }
}

impl Protocol for Ld06 {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Laser]
    }

    fn handle_open(&mut self, _: Duration, _: &mut Output) {
        *self = Self::on(self.mount);
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        while let Some(packet) = self.inbox.next(start).as_deref().and_then(Packet::of) {
            self.take(now, packet, out);
        }
    }
}
