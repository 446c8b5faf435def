//! A blimp's gondola, over a serial radio. The protocol is Cicerone's own, and `docs/blimp.md` defines it.

use std::time::Duration;

use crc::{CRC_16_XMODEM, Crc};
use model::{Sample, Thrust};
use serde::Deserialize;

use crate::framing::{Inbox, Start, u16_at};
use crate::pace::Interval;
use crate::settings::Volts;
use crate::{Output, Part, Protocol};

/// The baud rate of the paper's radio.
pub const BAUDS: &[u32] = &[19200];

const COMMAND: u8 = 0xB1;
const REPORT: u8 = 0xB2;
const REPORT_LEN: usize = 9;
const NO_ECHO: u16 = 0xFFFF;
const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_XMODEM);
/// A command that has not changed is repeated this often.
const REPEAT: Duration = Duration::from_millis(100);
/// Three lithium polymer cells, as in the paper.
const USUAL_VOLTS: Volts = Volts([10.2, 12.6]);
/// The share by which one report moves the voltage. The motors make it sag for moments.
const SMOOTHING: f64 = 0.05;

/// The table `[gondola]`. `examples/robots/blimp.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    battery_volts: Option<Volts>,
}

fn command(Thrust { up, forward, .. }: Thrust) -> Vec<u8> {
    let [up, forward] = [up, forward].map(|share| ((100.0 * share).round() as i8).cast_unsigned());
    let head = [COMMAND, up, forward];
    [&head[..], &CRC.checksum(&head).to_le_bytes()].concat()
}

fn start(bytes: &[u8]) -> Start {
    let is_sound = |frame: &[u8]| {
        u16_at(frame, REPORT_LEN - 2) == Some(CRC.checksum(&frame[..REPORT_LEN - 2]))
    };
    Start::marked(bytes, &[REPORT], 1, |_| REPORT_LEN, is_sound)
}

/// The protocol. It sends nothing when it closes, since silence is what makes a gondola land.
#[derive(Debug)]
pub struct Gondola {
    empty_and_full: Volts,
    inbox: Inbox,
    volts: Option<f64>,
    sent: (Thrust, Interval),
}

impl Gondola {
    /// A gondola that has not been heard from.
    pub fn new(settings: &Settings) -> Self {
        let (inbox, volts, sent) = Default::default();
        Self { empty_and_full: settings.battery_volts.unwrap_or(USUAL_VOLTS), inbox, volts, sent }
    }
}

impl Protocol for Gondola {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Sensor(model::Gondola::SENSOR)]
    }

    fn handle_open(&mut self, _: Duration, _: &mut Output) {
        self.inbox.clear();
        self.volts = None;
    }

    fn handle_bytes(&mut self, _: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        while let Some(frame) = self.inbox.next(start) {
            let [below_m, ahead_m, volts] = [1, 3, 5].map(|at| {
                u16_at(&frame, at).filter(|it| *it != NO_ECHO).map(|it| f64::from(it) / 1000.0)
            });
            out.sample(Duration::ZERO, Sample::Gondola(model::Gondola { below_m, ahead_m }));
            if let Some(volts) = volts {
                let smooth = self.volts.get_or_insert(volts);
                *smooth += SMOOTHING * (volts - *smooth);
                out.sample(Duration::ZERO, Sample::Battery(self.empty_and_full.level(*smooth)));
            }
        }
    }

    fn handle_thrust(&mut self, now: Duration, wanted: Thrust, out: &mut Output) {
        let is_new = std::mem::replace(&mut self.sent.0, wanted) != wanted;
        if self.sent.1.is_over(now, if is_new { Duration::ZERO } else { REPEAT }) {
            out.send(command(wanted));
        }
    }
}
