//! Finding out what is on a serial port, by questions that move nothing.

use std::time::Duration;

use memchr::memmem;

use crate::framing::Inbox;
use crate::{arduino, create2, hokuyo, ld06, pioneer, rplidar};

/// How one kind of device is recognised.
#[derive(Debug, Clone, Copy)]
pub struct Probe {
    /// The table that describes such a device.
    pub table: &'static str,
    /// The rates to ask at.
    pub bauds: &'static [u32],
    /// How long to keep silent after the port is opened.
    pub silence: Duration,
    /// What to send then.
    pub question: &'static [u8],
    /// Whether all that has come since is such a device's.
    pub is_answer: fn(&[u8]) -> bool,
}

fn holds(bytes: &[u8], part: &[u8]) -> bool {
    memmem::find(bytes, part).is_some()
}

fn has_ld06_packets(bytes: &[u8]) -> bool {
    let mut inbox = Inbox::default();
    inbox.push(bytes);
    std::iter::from_fn(|| inbox.next(ld06::start)).nth(2).is_some()
}

const AT_ONCE: Duration = Duration::ZERO;

/// In the order in which to try them. A Create 2 would take bytes at a wrong rate for commands, so it is asked first.
pub const PROBES: [Probe; 6] = [
    Probe {
        table: "ld06",
        bauds: ld06::BAUDS,
        silence: AT_ONCE,
        question: &[],
        is_answer: has_ld06_packets,
    },
    // Start, and two requests for the mode, which is then passive.
    Probe {
        table: "create2",
        bauds: create2::BAUDS,
        silence: AT_ONCE,
        question: &[128, 142, 35, 142, 35],
        is_answer: |bytes| bytes.ends_with(&[1, 1]) && bytes.len() < 200,
    },
    Probe {
        table: "rplidar",
        bauds: rplidar::BAUDS,
        silence: AT_ONCE,
        question: &[0xa5, 0x50],
        is_answer: |bytes| holds(bytes, &[0xa5, 0x5a, 20, 0, 0, 0, 0x04]),
    },
    // Either version of its protocol echoes the command.
    Probe {
        table: "hokuyo",
        bauds: hokuyo::BAUDS,
        silence: AT_ONCE,
        question: b"\nVV\n",
        is_answer: |bytes| holds(bytes, b"VV\n") && bytes.ends_with(b"\n\n"),
    },
    // The first step of its handshake, which it echoes.
    Probe {
        table: "pioneer",
        bauds: pioneer::BAUDS,
        silence: AT_ONCE,
        question: &[0xfa, 0xfb, 3, 0, 0, 0],
        is_answer: |bytes| holds(bytes, &[0xfa, 0xfb, 3, 0, 0, 0]),
    },
    // The firmware tells its baud rate.
    Probe {
        table: "arduino",
        bauds: arduino::BAUDS,
        silence: arduino::BOOTING,
        question: b"\rb\r",
        is_answer: |bytes| holds(bytes, b"57600\r\n"),
    },
];
