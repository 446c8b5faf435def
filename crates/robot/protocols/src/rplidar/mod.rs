//! Slamtec's RPLIDARs of the A, C and S series, in their standard scan.
//!
//! Nodes have no checksum, and random bytes pass for one a quarter of the time. So after a slip, a run
//! of nodes counts only if its angles also creep forward.

mod runs;

use std::time::Duration;

use geometry::Twist;
use serde::Deserialize;

use self::runs::Runs;
use crate::age::is_networked;
use crate::framing::{Inbox, Start};
use crate::settings::{LaserMount, Positive};
use crate::turn::Turn;
use crate::{Action, Output, Part, Protocol, Reading};

/// For the A1 and A2M8, the later A2s with the A3 and S1, the C1, and the S2 and S3.
pub const BAUDS: &[u32] = &[115_200, 256_000, 460_800, 1_000_000];

const STOP: [u8; 2] = [0xa5, 0x25];
const RESET: [u8; 2] = [0xa5, 0x40];
const SCAN: [u8; 2] = [0xa5, 0x20];
const GET_INFO: [u8; 2] = [0xa5, 0x50];
const GET_HEALTH: [u8; 2] = [0xa5, 0x52];
const HEALTH_ERROR: u8 = 2;
const NODE_LEN: usize = 5;
const CONVINCING_RUN: usize = 8;
/// Nodes that measured nothing run some 7° ahead of their neighbours.
const MAX_GAP_DEG: f64 = 20.0;
const LEAST_M: f64 = 0.15;
/// Between a stop and the next request, while the motor keeps turning.
const STOPPING_MS: u64 = 10;
/// A laser on a local port says what it is at once, so after this long the next baud rate is tried.
const ANSWERING: Duration = Duration::from_secs(1);

/// The table `[rplidar]`. `examples/robots/create2.toml` explains each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub port: String,
    pub baud: Option<u32>,
    #[serde(default)]
    mount: LaserMount,
    motor_pwm: Option<u16>,
    reach_m: Option<Positive>,
}

/// One measurement.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Node {
    /// Whether it is the first of a turn.
    pub is_first: bool,
    /// From 0 to 63.
    pub quality: u8,
    /// Clockwise.
    pub angle_deg: f64,
    /// 0 if nothing was measured.
    pub range_mm: f64,
}

impl Node {
    /// The node at the start of some bytes, if they could be one.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let &[flags, angle_low, angle_high, range_low, range_high] = bytes.first_chunk()?;
        let angle_deg = f64::from(u16::from_le_bytes([angle_low, angle_high]) >> 1) / 64.0;
        (matches!(flags & 3, 1 | 2) && angle_low & 1 == 1 && angle_deg < 360.0 + MAX_GAP_DEG)
            .then_some(Self {
                is_first: flags & 1 == 1,
                quality: flags >> 2,
                angle_deg,
                range_mm: f64::from(u16::from_le_bytes([range_low, range_high])) / 4.0,
            })
    }

    /// The degrees from an earlier node to this one, if they could be neighbours.
    fn after(self, earlier: Self) -> Option<f64> {
        let gap_deg = (self.angle_deg - earlier.angle_deg + 180.0).rem_euclid(360.0) - 180.0;
        (gap_deg.abs() <= MAX_GAP_DEG).then_some(gap_deg)
    }
}

/// The request that sets the motor's power, from 0 to 1023.
pub fn motor(pwm: u16) -> Vec<u8> {
    let mut request = [&[0xa5, 0xf0, 2][..], &pwm.min(1023).to_le_bytes()].concat();
    request.push(request.iter().fold(0, |all, byte| all ^ byte));
    request
}

fn is_convincing(run: &[u8]) -> bool {
    let nodes: Option<Vec<Node>> = run.chunks(NODE_LEN).map(Node::of).collect();
    let gaps: Option<Vec<f64>> =
        nodes.and_then(|nodes| nodes.array_windows().map(|[a, b]| b.after(*a)).collect());
    gaps.is_some_and(|gaps| gaps.iter().filter(|gap| **gap > 0.0).count() > CONVINCING_RUN / 2)
}

#[derive(Debug, Clone, Copy)]
enum Stage {
    Info,
    Health {
        was_reset: bool,
    },
    Starting,
    /// With the last node, unless the stream has slipped since.
    Scanning(Option<Node>),
}

impl Stage {
    fn start(self, bytes: &[u8]) -> Start {
        let answer = |descriptor: [u8; 7], len: usize| {
            Start::marked(bytes, &descriptor, 7, |_| 7 + len, |_| true)
        };
        match self {
            Self::Info => answer([0xa5, 0x5a, 20, 0, 0, 0, 0x04], 20),
            Self::Health { .. } => answer([0xa5, 0x5a, 3, 0, 0, 0, 0x06], 3),
            Self::Starting => answer([0xa5, 0x5a, 5, 0, 0, 0x40, 0x81], 0),
            Self::Scanning(Some(_)) if bytes.len() < NODE_LEN => Start::Incomplete,
            Self::Scanning(Some(last))
                if Node::of(bytes).and_then(|node| node.after(last)).is_some() =>
            {
                Start::Frame(NODE_LEN)
            }
            // A frame that holds no node, which ends the run.
            Self::Scanning(Some(_)) => Start::Frame(1),
            Self::Scanning(None) => {
                Start::marked(bytes, &[], 0, |_| CONVINCING_RUN * NODE_LEN, is_convincing)
            }
        }
    }
}

/// The protocol.
#[derive(Debug)]
pub struct Rplidar {
    settings: Settings,
    inbox: Inbox,
    stage: Stage,
    turn: Turn,
    opened: Duration,
    /// On a network.
    runs: Option<Runs>,
}

impl Rplidar {
    /// A laser that has not been heard from.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            inbox: Inbox::default(),
            stage: Stage::Info,
            turn: Turn::default(),
            opened: Duration::ZERO,
            runs: None,
        }
    }

    fn ask(&mut self, request: [u8; 2], stage: Stage, out: &mut Output) {
        self.stage = stage;
        out.send(request);
    }

    fn begin_run(&mut self, now: Duration, out: &mut Output) {
        self.turn = Turn::default();
        self.runs.iter_mut().for_each(|runs| runs.handle_request(now));
        self.ask(SCAN, Stage::Starting, out);
    }

    fn take(&mut self, now: Duration, frame: &[u8], out: &mut Output) {
        match (self.stage, frame) {
            (Stage::Info, _) => self.ask(GET_HEALTH, Stage::Health { was_reset: false }, out),
            (Stage::Health { was_reset: false }, [.., HEALTH_ERROR, _, _]) => {
                out.send(RESET);
                out.pause_ms(1000);
                out.actions.push(Action::Discard);
                self.ask(GET_HEALTH, Stage::Health { was_reset: true }, out);
            }
            (Stage::Health { .. }, &[.., HEALTH_ERROR, low, high]) => {
                out.fault(format!(
                    "it reports the error {:#06x}, even after a reset",
                    u16::from_le_bytes([low, high])
                ));
            }
            // An A1's motor needs only DTR cleared. An A2's also needs the motor command. The others' start with the scan.
            (Stage::Health { .. }, _) => {
                out.actions.push(Action::Dtr(false));
                out.send(motor(self.settings.motor_pwm.unwrap_or(660)));
                self.begin_run(now, out);
            }
            (Stage::Starting, _) => {
                self.stage = Stage::Scanning(None);
                self.runs.iter_mut().for_each(|runs| runs.handle_acknowledgement(now));
            }
            (Stage::Scanning(_), _) => {
                let nodes = || frame.chunks(NODE_LEN).filter_map(Node::of);
                self.stage = Stage::Scanning(nodes().next_back());
                nodes().for_each(|node| self.take_node(now, node, out));
            }
        }
    }

    fn take_node(&mut self, now: Duration, node: Node, out: &mut Output) {
        let limits_m = [LEAST_M, self.settings.reach_m.map_or(12.0, |reach| reach.0)];
        if node.is_first
            && let Some((age, scan)) = self.turn.begin(now, self.settings.mount, limits_m)
        {
            let delay = self.runs.as_ref().map_or(Duration::ZERO, |runs| runs.age(now));
            out.measured(delay + age, Reading::Laser(scan));
        }
        self.turn.add(node.angle_deg, node.range_mm / 1000.0);
    }
}

impl Protocol for Rplidar {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Laser]
    }

    fn handle_open(&mut self, now: Duration, out: &mut Output) {
        self.opened = now;
        self.inbox.clear();
        self.runs = is_networked(&self.settings.port).then(Runs::default);
        out.send(STOP);
        out.pause_ms(100);
        out.actions.push(Action::Discard);
        self.ask(GET_INFO, Stage::Info, out);
    }

    fn handle_bytes(&mut self, now: Duration, bytes: &[u8], out: &mut Output) {
        if let (Some(runs), Stage::Scanning(_)) = (&mut self.runs, self.stage) {
            runs.handle_nodes(now, bytes.len());
        }
        let before = out.readings.len();
        self.inbox.push(bytes);
        while let Some(frame) = self.inbox.next(|bytes| self.stage.start(bytes)) {
            self.take(now, &frame, out);
        }
        // Just after a turn, the least is lost.
        if out.readings.len() > before && self.runs.as_ref().is_some_and(|runs| runs.is_over(now)) {
            out.send(STOP);
            out.pause_ms(STOPPING_MS);
            self.begin_run(now, out);
        }
    }

    fn handle_time(&mut self, now: Duration, _: Twist, out: &mut Output) {
        let is_searching = self.runs.is_none() && self.settings.baud.is_none();
        if is_searching && matches!(self.stage, Stage::Info) && now - self.opened > ANSWERING {
            out.actions.push(Action::Reopen);
        }
    }

    fn handle_close(&mut self, out: &mut Output) {
        out.send(STOP);
        out.pause_ms(100);
        out.send(motor(0));
        out.actions.push(Action::Dtr(true));
    }
}
