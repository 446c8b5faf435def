//! Motion JPEG over HTTP: `multipart/x-mixed-replace`, with a picture in each part.

use std::str::FromStr;
use std::time::Duration;

use memchr::memmem;
use serde::Deserialize;

use crate::age::Stamps;
use crate::framing::{Inbox, Start};
use crate::pace::Interval;
use crate::settings::Secret;
use crate::{Action, Output, Part, Protocol, Timing};

const MAX_HEADERS_LEN: usize = 1024;
const MAX_PICTURE_LEN: usize = 4 << 20;
/// A camera may take this long over any request, so a shorter round trip is not held against its pictures.
const ANSWERING: Duration = Duration::from_millis(400);
/// Pictures without stamps may be late ever after a gap this long, so their stream is opened again.
const GAP: Duration = Duration::from_millis(500);
const BLANK_LINE: &[u8] = b"\r\n\r\n";

/// The table `[mjpeg]`. `examples/robots/x80.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub url: String,
    pub user: Option<String>,
    pub password: Option<Secret>,
}

/// What stands before each part. Some cameras announce their boundary with its dashes, and some without.
fn delimiter(content_type: &str) -> Option<String> {
    let mut parameters = content_type.split(';').filter_map(|part| part.split_once('='));
    let (_, boundary) =
        parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("boundary"))?;
    Some(format!("--{}", boundary.trim().trim_matches('"').trim_start_matches('-')))
}

fn header<T: FromStr>(headers: &[u8], name: &str) -> Option<T> {
    let headers = String::from_utf8_lossy(headers).to_lowercase();
    headers.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
}

/// A part that gives its length ends there, without waiting for the next.
fn start(bytes: &[u8], delimiter: &[u8]) -> Start {
    match memmem::find(bytes, delimiter) {
        Some(0) => {}
        Some(noise) => return Start::Noise(noise),
        None if bytes.len() > delimiter.len() => {
            return Start::Noise(bytes.len() - delimiter.len());
        }
        None => return Start::Incomplete,
    }
    let next = memmem::find(&bytes[1..], delimiter).map(|found| found + 1);
    let part = &bytes[..next.unwrap_or(bytes.len())];
    let blank = memmem::find(&part[..part.len().min(MAX_HEADERS_LEN)], BLANK_LINE);
    let end = blank.and_then(|blank| {
        (blank + BLANK_LINE.len()).checked_add(header(&part[..blank], "content-length:")?)
    });
    match (end, next) {
        (Some(end), _) if end <= part.len() => Start::Frame(end),
        (None, Some(next)) if blank.is_some() => Start::Frame(next),
        (_, Some(next)) => Start::Noise(next),
        _ if part.len() > MAX_PICTURE_LEN => Start::Noise(1),
        _ => Start::Incomplete,
    }
}

/// The protocol. Its port hands over the answer's content type first, and then its body.
#[derive(Debug, Default)]
pub struct Mjpeg {
    delimiter: Option<String>,
    inbox: Inbox,
    decoding: Interval,
    opening_delay: Duration,
    stamps: Stamps,
    last_came: Option<Duration>,
}

impl Mjpeg {
    /// `None` if it cannot be known. mjpg-streamer and its like stamp each part, in seconds.
    fn age(&mut self, now: Duration, headers: &[u8]) -> Option<Duration> {
        let is_after_gap = self.last_came.replace(now).is_some_and(|last| now - last > GAP);
        match header::<f64>(headers, "x-timestamp:").filter(|it| it.is_finite() && *it > 0.0) {
            Some(stamp_s) => {
                Some(self.stamps.age(now, stamp_s)).filter(|_| !self.stamps.is_in_doubt())
            }
            None => (!is_after_gap).then_some(self.opening_delay),
        }
    }
}

impl Protocol for Mjpeg {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Camera]
    }

    fn handle_open(&mut self, _: Duration, _: &mut Output) {
        *self = Self::default();
    }

    fn handle_timing(&mut self, _: Duration, timing: Timing) {
        if let Timing::Opened(round_trip) = timing
            && round_trip > ANSWERING
        {
            (self.opening_delay, self.stamps) = (round_trip, Stamps::after(round_trip));
        }
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        let Some(known) = &self.delimiter else {
            self.delimiter = delimiter(&String::from_utf8_lossy(bytes));
            if self.delimiter.is_none() {
                out.fault("the address gives no stream of pictures, but a page or a single one");
            }
            return;
        };
        self.inbox.push(bytes);
        let parts = std::iter::from_fn(|| self.inbox.next(|bytes| start(bytes, known.as_bytes())));
        if let Some(newest) = parts.last()
            && let Some(blank) = memmem::find(&newest, BLANK_LINE)
        {
            let Some(age) = self.age(now, &newest[..blank]) else {
                return out.actions.push(Action::Reopen);
            };
            if self.decoding.wants_picture(now) {
                let file = &newest[blank + BLANK_LINE.len()..];
                out.picture(age, false, formats::picture::from_camera(file));
            }
        }
    }
}
