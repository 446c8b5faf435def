//! Hokuyo's URG lasers, which speak SCIP 2.0.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::time::Duration;

use geometry::Twist;
use serde::Deserialize;

use crate::age::{PROBE_PERIOD, Requests, Stamps, is_networked};
use crate::framing::{Inbox, Start, sum};
use crate::pace::Interval;
use crate::settings::LaserMount;
use crate::{Action, LaserScan, Output, Part, Protocol, Reading};

/// The rates that it may be at. Over USB, any will do.
pub const BAUDS: &[u32] = &[19200, 38400, FASTEST_BAUD];

const FASTEST_BAUD: u32 = 115_200;
const MAX_LINE: usize = 100;
/// Enough for 2,000 steps.
const MAX_LINES: usize = 100;
const SCAN_STATUS: &str = "99";
/// Ranges below this are error codes.
const LEAST_MM: u32 = 20;
/// A network is timed by asking for the version between scans. What follows the semicolon is echoed.
const PROBE: &str = "VV;";
/// The first scan comes within two turns of being asked for.
const STARTING: Duration = Duration::from_millis(200);

/// The table `[hokuyo]`. `examples/robots/pioneer.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    #[serde(default)]
    mount: LaserMount,
}

/// A line without its checksum, if that is right. In `KEY:value;c` the `;` is not summed.
pub fn checked(line: &str) -> Option<&str> {
    let (text, check) = line.split_at_checked(line.len().checked_sub(1)?)?;
    let sums_right = |text: &&str| check.as_bytes() == [(sum(text.as_bytes()) & 0x3f) + 0x30];
    let parameter = text.strip_suffix(';').filter(|text| text.get(4..5) == Some(":"));
    Some(text).filter(sums_right).or(parameter.filter(sums_right))
}

/// The time in milliseconds and the ranges in millimetres, from the lines after a scan's status.
pub fn scan(lines: &[impl AsRef<str>]) -> Option<(u32, Vec<u32>)> {
    let number = |digits: &[u8]| {
        digits.iter().fold(0, |high, digit| high << 6 | u32::from(digit.wrapping_sub(0x30)))
    };
    let (time, data) = lines.split_first()?;
    let data: String = data.iter().map(|line| checked(line.as_ref())).collect::<Option<_>>()?;
    let (ranges, []) = data.as_bytes().as_chunks::<3>() else { return None };
    Some((
        number(checked(time.as_ref())?.as_bytes()),
        ranges.iter().map(|digits| number(digits)).collect(),
    ))
}

/// What `PP` tells.
#[derive(Debug, Clone, Copy)]
struct Geometry {
    limits_m: [f64; 2],
    step_rad: f64,
    step_s: f64,
    steps: [u32; 2],
    ahead: u32,
}

impl Geometry {
    fn of(lines: &[String]) -> Option<Self> {
        let number = |key: &str| -> Option<u32> {
            lines
                .iter()
                .find_map(|line| checked(line)?.strip_prefix(key)?.strip_prefix(':')?.parse().ok())
        };
        let steps = [number("AMIN")?, number("AMAX")?];
        (steps[0] <= steps[1] && steps[1] <= 9999).then_some(Self {
            limits_m: [number("DMIN")?.max(LEAST_MM), number("DMAX")?]
                .map(|mm| f64::from(mm) / 1000.0),
            step_rad: TAU / f64::from(number("ARES")?.max(1)),
            step_s: 60.0
                / f64::from(number("SCAN").unwrap_or(600).max(60))
                / f64::from(number("ARES")?.max(1)),
            steps,
            ahead: number("AFRT")?,
        })
    }

    /// The request for an endless stream of scans, with every step of each.
    fn request(&self) -> String {
        format!("MD{:04}{:04}00000", self.steps[0], self.steps[1])
    }
}

/// The protocol.
#[derive(Debug)]
pub struct Hokuyo {
    settings: Settings,
    inbox: Inbox,
    /// The last command, whose echo starts the replies that count.
    asked: String,
    lines: VecDeque<String>,
    geometry: Option<Geometry>,
    /// When scans were asked for, and how late the first was.
    asked_at: Duration,
    first_delay: Option<Duration>,
    stamps: Stamps,
    probes: Requests<u16>,
    probing: (Interval, u16),
}

impl Hokuyo {
    /// A laser that has not been heard from.
    pub fn new(settings: Settings) -> Self {
        let (inbox, asked, lines, asked_at, first_delay, stamps, probes, probing) =
            Default::default();
        Self {
            settings,
            inbox,
            asked,
            lines,
            geometry: None,
            asked_at,
            first_delay,
            stamps,
            probes,
            probing,
        }
    }

    fn ask(&mut self, command: impl Into<String>, out: &mut Output) {
        self.asked = command.into();
        out.send(format!("{}\n", self.asked));
    }

    /// Damage may have left the start of an earlier reply before this one, even on the echo's line.
    fn take(&mut self, now: Duration, reply: &[String], out: &mut Output) -> Option<()> {
        if let Some(number) = reply.first()?.strip_prefix(PROBE).and_then(|it| it.parse().ok()) {
            self.probes.answered(now, &number);
        }
        // A scan's echo ends in the number of scans that remain.
        let echo = self.asked.get(..13).unwrap_or(&self.asked);
        let is_start = |[first, status]: &[String; 2]| first.contains(echo) && status.len() <= 3;
        let (status, data) =
            reply[reply.array_windows().rposition(is_start)? + 1..].split_first()?;
        match (&self.asked[..2], if status.len() == 3 { checked(status)? } else { status }) {
            ("QT", "E") => self.ask("SCIP2.0", out),
            ("SC", _) => self.ask("QT", out),
            ("QT", _) if self.settings.baud.is_none() => self.ask(format!("SS{FASTEST_BAUD}"), out),
            ("SS", "00" | "03") => {
                out.actions.push(Action::Baud(FASTEST_BAUD));
                out.pause_ms(50);
                self.ask("PP", out);
            }
            ("QT" | "SS", _) => self.ask("PP", out),
            ("PP", "00") => {
                let request = self.geometry.insert(Geometry::of(data)?).request();
                self.ask(request, out);
                (self.asked_at, self.first_delay) = (now, None);
            }
            ("MD", "00") => self.stamps = Stamps::after(now - self.asked_at),
            ("MD", SCAN_STATUS) => self.take_scan(now, data, out)?,
            (command, status) => {
                out.fault(format!("it answers {command} with the status {status}"))
            }
        }
        Some(())
    }

    fn age(&mut self, now: Duration, time_ms: u32) -> Duration {
        let time_s = f64::from(time_ms) / 1000.0;
        if !is_networked(&self.settings.port) {
            return self.stamps.age(now, time_s);
        }
        let first_delay = *self.first_delay.get_or_insert_with(|| {
            let by_scan = (now - self.asked_at).saturating_sub(STARTING);
            let delay = self.stamps.age(now, time_s).max(by_scan);
            self.stamps = Stamps::after(delay);
            delay
        });
        let by_stamps = self.stamps.age(now, time_s).max(first_delay);
        if self.probes.round_trip().is_some() { self.probes.delay(now) } else { by_stamps }
    }

    fn take_scan(&mut self, now: Duration, lines: &[String], out: &mut Output) -> Option<()> {
        let (
            Geometry { limits_m, step_rad, step_s, steps: [first, last], ahead },
            (time_ms, ranges),
        ) = (self.geometry?, scan(lines)?);
        let ray = |(step, mm): (u32, u32)| {
            ((f64::from(step) - f64::from(ahead)) * step_rad, f64::from(mm) / 1000.0)
        };
        (ranges.len() as u32 == last - first + 1).then(|| {
            let scan =
                LaserScan::new(self.settings.mount, limits_m, (first..).zip(ranges).map(ray));
            // A scan is sent when it is over.
            let scan = scan.swept([(-step_s * f64::from(last - first)).max(-1.0), step_s]);
            out.measured(self.age(now, time_ms), Reading::Laser(scan));
            if self.stamps.is_in_doubt() && self.probes.round_trip().is_none() {
                out.actions.push(Action::Reopen);
            }
        })
    }
}

impl Protocol for Hokuyo {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Laser]
    }

    fn handle_open(&mut self, _: Duration, out: &mut Output) {
        self.inbox.clear();
        self.lines.clear();
        self.probes = Requests::default();
        self.ask("QT", out);
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        while let Some(line) = self.inbox.next(|bytes| Start::line(bytes, MAX_LINE)) {
            if let [text @ .., _] = &line[..]
                && !text.is_empty()
            {
                self.lines.drain(..self.lines.len().saturating_sub(MAX_LINES));
                self.lines.push_back(String::from_utf8_lossy(text).into_owned());
            } else {
                let reply = Vec::from(std::mem::take(&mut self.lines));
                self.take(now, &reply, out);
            }
        }
    }

    fn handle_time(&mut self, now: Duration, _: Twist, out: &mut Output) {
        let (interval, number) = &mut self.probing;
        let is_timed = is_networked(&self.settings.port) && self.asked.starts_with("MD");
        if is_timed && interval.is_over(now, PROBE_PERIOD) {
            *number = number.wrapping_add(1);
            self.probes.sent(now, *number);
            out.send(format!("{PROBE}{number}\n"));
        }
    }

    fn handle_close(&mut self, out: &mut Output) {
        self.ask("QT", out);
    }
}
