//! Motion JPEG as a program writes it: one JPEG file after another, with nothing or anything between them.

use std::time::Duration;

use memchr::memmem;
use serde::Deserialize;

use crate::framing::{Inbox, Start};
use crate::pace::Interval;
use crate::{Output, Part, Protocol};

/// The marker that starts a file, and the first byte of the next marker.
const MARK: &[u8] = &[0xff, 0xd8, 0xff];
const MAX_PICTURE_LEN: usize = 4 << 20;

/// The table `[camera_program]`. `examples/robots/raspberry-pi.toml` explains it.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The program and its arguments.
    pub program: Vec<String>,
}

fn start(bytes: &[u8]) -> Start {
    match memmem::find(bytes, MARK) {
        Some(0) => match formats::photo::complete_len(bytes) {
            Some(len) => Start::Frame(len),
            None if bytes.len() > MAX_PICTURE_LEN => Start::Noise(1),
            None => Start::Incomplete,
        },
        Some(noise) => Start::Noise(noise),
        None if bytes.len() > MARK.len() => Start::Noise(bytes.len() - MARK.len()),
        None => Start::Incomplete,
    }
}

/// The protocol.
#[derive(Debug, Default)]
pub struct JpegStream {
    inbox: Inbox,
    decoding: Interval,
}

impl Protocol for JpegStream {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Camera]
    }

    fn handle_open(&mut self, _: Duration, _: &mut Output) {
        self.inbox.clear();
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        self.inbox.push(bytes);
        if let Some(newest) = std::iter::from_fn(|| self.inbox.next(start)).last()
            && self.decoding.wants_picture(now)
        {
            out.picture(Duration::ZERO, false, formats::picture::from_camera(&newest));
        }
    }
}
