//! The far end of each protocol, on a robot that drives straight at a wall.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use cicerone_protocols::{pioneer, x80};
use serde_json::{Value, json};

use super::link::{Clock, Delay, Queue};
use crate::bench::{self, RADIUS_M, hex};

pub(super) const TICKS_A_SECOND: u32 = 100;

/// None of its bases has a watchdog.
pub(super) struct World {
    pub(super) tick: u32,
    pub(super) x_m: f64,
    pub(super) wall_m: f64,
    pub(super) told_speed: f64,
    pub(super) clock: Clock,
}

impl World {
    pub(super) fn now_s(&self) -> f64 {
        f64::from(self.tick) / f64::from(TICKS_A_SECOND)
    }

    fn every(&self, ticks: u32) -> bool {
        self.tick.is_multiple_of(ticks)
    }

    pub(super) fn gap_m(&self) -> f64 {
        self.wall_m - self.x_m - RADIUS_M
    }

    /// From the robot's middle. The room is round, so that a laser always sees something.
    fn laser_m(&self, angle_rad: f64) -> f64 {
        let to_wall_m = (self.wall_m - self.x_m) / angle_rad.cos();
        if to_wall_m > 0.0 { to_wall_m.min(5.0) } else { 5.0 }
    }
}

pub(super) type Messages = Vec<Vec<u8>>;

pub(super) trait Device {
    /// Takes one write of the driver's.
    fn hear(&mut self, bytes: &[u8], world: &mut World, out: &mut Messages);
    fn tick(&mut self, _world: &World, _out: &mut Messages) {}
}

#[derive(Default)]
pub(super) struct Pioneer {
    pub(super) answers: bool,
    pub(super) syncs: u8,
    pub(super) is_open: bool,
}

impl Device for Pioneer {
    fn hear(&mut self, bytes: &[u8], world: &mut World, out: &mut Messages) {
        match bytes[3..bytes.len() - 2] {
            [11, sign, low, high] => {
                let speed = f64::from(u16::from_le_bytes([low, high])) / 1000.0;
                world.told_speed = if sign == 0x1b { -speed } else { speed };
            }
            [number] if self.syncs < 3 && (number == 0 || number == self.syncs) => {
                self.syncs = number + 1;
                out.push(pioneer::frame(&[&[number][..], b"a\0Pioneer\0p3dx-sh\0"].concat()));
            }
            [1] if self.syncs == 3 => self.is_open = true,
            [2] => (self.syncs, self.is_open) = (0, false),
            [40, _, 1, 0] if self.answers => out.push(pioneer::frame(&[0xf0, 0, 0, 0])),
            _ => {}
        }
    }

    /// Half of the sonars are heard in each cycle.
    fn tick(&mut self, world: &World, out: &mut Messages) {
        if self.is_open && world.every(10) {
            let mut status = [0; 20];
            (status[0], status[16], status[19]) = (0x33, 1, 4);
            status[1..3].copy_from_slice(&((1000.0 * world.x_m) as u16).to_le_bytes());
            let echoes =
                (0..4).map(|index| index + 4 * u8::from(world.every(20))).flat_map(|index| {
                    let ahead_mm = 1000.0 * (world.wall_m - world.x_m) - 166.0;
                    let [low, high] =
                        (if matches!(index, 3 | 4) { ahead_mm as u16 } else { 5000 }).to_le_bytes();
                    [index, low, high]
                });
            out.push(pioneer::frame(&Vec::from_iter(
                status.into_iter().chain(echoes).chain([0; 5]),
            )));
        }
    }
}

#[derive(Default)]
pub(super) struct X80 {
    pub(super) answers: bool,
    pub(super) is_streaming: bool,
}

impl X80 {
    const COUNT_M: f64 = TAU * 0.0855 / 756.0;
}

impl Device for X80 {
    fn hear(&mut self, bytes: &[u8], world: &mut World, out: &mut Messages) {
        match bytes[4..bytes.len() - 3] {
            [0x1b, _, low, high, ..] => {
                world.told_speed = Self::COUNT_M * f64::from(i16::from_le_bytes([low, high]));
            }
            [0x7f, len, ..] => self.is_streaming = len == 0,
            [0xff, 1, 0] if self.answers => out.push(x80::frame(0, 0xff, &[1])),
            _ => {}
        }
    }

    fn tick(&mut self, world: &World, out: &mut Messages) {
        if self.is_streaming && world.every(5) {
            let (counts, mut standard) = ((world.x_m / Self::COUNT_M) as u16, [0; 40]);
            standard[0] = ((100.0 * world.gap_m()) as u8).max(4);
            out.extend([
                bench::x80_counts(counts, 30_000 - counts),
                x80::frame(0, 0x7d, &standard),
            ]);
        }
    }
}

#[derive(Default)]
pub(super) struct Create2 {
    streamed: Vec<u8>,
}

impl Device for Create2 {
    fn hear(&mut self, bytes: &[u8], world: &mut World, _: &mut Messages) {
        match bytes {
            [145, high, low, ..] => {
                world.told_speed = f64::from(i16::from_be_bytes([*high, *low])) / 1000.0
            }
            [148, _, ids @ ..] => self.streamed = ids.to_vec(),
            [173] => self.streamed.clear(),
            _ => {}
        }
    }

    fn tick(&mut self, world: &World, out: &mut Messages) {
        if !self.streamed.is_empty() && world.every(2) {
            let [high, low] = ((world.x_m * 508.8 / (PI * 0.072)) as u16).to_be_bytes();
            let pair = |id: &u8| if *id > 21 { vec![*id, high, low] } else { vec![*id, 0] };
            let mut frame =
                Vec::from_iter([19, 24].into_iter().chain(self.streamed.iter().flat_map(pair)));
            frame.push(frame.iter().fold(0, |rest: u8, byte| rest.wrapping_sub(*byte)));
            out.push(frame);
        }
    }
}

pub(super) struct Arduino;

impl Device for Arduino {
    fn hear(&mut self, bytes: &[u8], world: &mut World, out: &mut Messages) {
        let count_m = TAU * 0.05 / 3436.0;
        let reply = match String::from_utf8_lossy(bytes).split(' ').nth(1) {
            Some(speed) => {
                world.told_speed = 30.0 * count_m * speed.parse::<f64>().unwrap();
                "OK\r\n".to_owned()
            }
            None => format!("{0} {0}\r\n", (world.x_m / count_m) as i32),
        };
        out.push(reply.into());
    }
}

pub(super) struct Srv1(pub(super) Vec<u8>);

impl Device for Srv1 {
    fn hear(&mut self, bytes: &[u8], world: &mut World, out: &mut Messages) {
        if let [b'M', percent, ..] = bytes {
            world.told_speed = 0.4 * f64::from(percent.cast_signed()) / 100.0;
        }
        out.push(match bytes[0] {
            b'I' => self.0.clone(),
            b'p' => format!("##ping {} 0 0 0\r\n", (world.gap_m() / 0.000_254) as u32).into(),
            letter => vec![b'#', letter],
        });
    }
}

#[derive(Default)]
pub(super) struct Hokuyo {
    pub(super) answers: bool,
    pub(super) streaming: Option<String>,
}

fn summed(text: &str) -> String {
    let sum = text.trim_end_matches(';').bytes().fold(0, u8::wrapping_add);
    format!("{text}{}\n", char::from((sum & 0x3f) + 0x30))
}

fn in_sixes(number: u32, digits: u32) -> String {
    (0..digits).rev().map(|place| char::from(0x30 + (number >> (6 * place) & 63) as u8)).collect()
}

impl Device for Hokuyo {
    fn hear(&mut self, bytes: &[u8], _: &mut World, out: &mut Messages) {
        let command = String::from_utf8_lossy(bytes).trim().to_owned();
        let mut data = String::new();
        match &command[..2] {
            "VV" if !self.answers => return,
            "PP" => data.extend(
                ["DMIN:20;", "DMAX:5600;", "ARES:128;", "AMIN:0;", "AMAX:20;", "AFRT:10;"]
                    .map(summed),
            ),
            "MD" => self.streaming = Some(command.clone()),
            "QT" => self.streaming = None,
            _ => {}
        }
        out.push(format!("{command}\n00P\n{data}\n").into());
    }

    fn tick(&mut self, world: &World, out: &mut Messages) {
        if let Some(echo) = self.streaming.as_ref().filter(|_| world.every(10)) {
            let mm = |step: i32| (1000.0 * world.laser_m(TAU * f64::from(step) / 128.0)) as u32;
            let ranges = String::from_iter((-10..=10).map(|step| in_sixes(mm(step), 3)));
            let stamp = in_sixes((1000.0 * world.clock.read_s(world.now_s())) as u64 as u32, 4);
            out.push(format!("{echo}\n99b\n{}{}\n", summed(&stamp), summed(&ranges)).into());
        }
    }
}

/// It takes a moment to begin each scan, and sends its nodes as it makes them.
#[derive(Default)]
pub(super) struct Rplidar {
    scans_from: Option<u32>,
}

impl Device for Rplidar {
    fn hear(&mut self, bytes: &[u8], world: &mut World, out: &mut Messages) {
        self.scans_from = (bytes[1] == 0x20).then_some(world.tick + 5);
        out.extend(match bytes[1] {
            0x20 => Some(hex("A5 5A 05 00 00 40 81")),
            0x50 => Some([hex("A5 5A 14 00 00 00 04"), vec![0; 20]].concat()),
            0x52 => Some(hex("A5 5A 03 00 00 00 06 00 00 00")),
            _ => None,
        });
    }

    fn tick(&mut self, world: &World, out: &mut Messages) {
        let node = |index: u32| {
            let degree = (2 * (12 * world.tick + index) % 360) as u16;
            let range = (4000.0 * world.laser_m(f64::from(degree).to_radians())) as u16;
            let flags = if degree == 0 { 0x3d } else { 0x3e };
            [&[flags][..], &(degree << 7 | 1).to_le_bytes(), &range.to_le_bytes()].concat()
        };
        if self.scans_from.is_some_and(|from| world.tick >= from) {
            out.push((0..12).flat_map(node).collect());
        }
    }
}

/// What a rosbridge server offers to date its messages by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Server {
    WithRosapi,
    /// Its `rosapi` tells the time of day, and its stamps are a simulator's.
    WithAnotherClock,
    Minimal,
    Unstamped,
}

pub(super) struct Ros {
    pub(super) server: Server,
    /// Those that wait on the robot, where no ping sees it.
    pub(super) late_topics: (&'static [&'static str], Delay),
    pub(super) subscribed: BTreeMap<String, Queue<Value>>,
}

fn time(seconds: f64) -> Value {
    json!({ "sec": seconds as u32, "nanosec": (1e9 * seconds.fract()) as u32 })
}

impl Device for Ros {
    fn hear(&mut self, bytes: &[u8], world: &mut World, out: &mut Messages) {
        let request: Value = serde_json::from_slice(bytes).unwrap();
        let told_s = match self.server {
            Server::WithRosapi => Some(world.clock.read_s(world.now_s())),
            Server::WithAnotherClock => Some(2e9 + world.now_s()),
            Server::Minimal | Server::Unstamped => None,
        };
        match (request["op"].as_str().unwrap(), told_s) {
            ("publish", _) => world.told_speed = request["msg"]["linear"]["x"].as_f64().unwrap(),
            ("subscribe", _) => {
                self.subscribed.entry(request["topic"].as_str().unwrap().to_owned()).or_default();
            }
            ("call_service", Some(told_s)) => {
                let values = json!({ "time": time(told_s) });
                let answer =
                    json!({ "op": "service_response", "id": request["id"], "values": values });
                out.push(answer.to_string().into());
            }
            _ => {}
        }
    }

    fn tick(&mut self, world: &World, out: &mut Messages) {
        let (now_s, (late_topics, delay)) = (world.now_s(), self.late_topics);
        for (topic, queue) in &mut self.subscribed {
            let message = match topic.as_str() {
                "/odom" if world.every(5) => Some(
                    json!({ "pose": { "pose": { "position": { "x": world.x_m }, "orientation": { "w": 1 } } } }),
                ),
                "/scan" if world.every(10) => {
                    let ranges = Vec::from_iter(
                        (-10..=10).map(|step| world.laser_m(0.05 * f64::from(step))),
                    );
                    Some(
                        json!({ "angle_min": -0.5, "angle_increment": 0.05, "range_max": 6, "ranges": ranges }),
                    )
                }
                "/sonar" if world.every(10) => {
                    Some(json!({ "field_of_view": 0.4, "max_range": 2.5, "range": world.gap_m() }))
                }
                _ => None,
            };
            if let Some(mut message) = message {
                if self.server != Server::Unstamped {
                    message["header"] = json!({ "stamp": time(world.clock.read_s(now_s)) });
                }
                let delay = if late_topics.contains(&topic.as_str()) { delay } else { Delay::NONE };
                queue.push(now_s + delay.split_s(now_s).iter().sum::<f64>(), message);
            }
            while let Some(message) = queue.pop(now_s) {
                out.push(
                    json!({ "op": "publish", "topic": topic, "msg": message }).to_string().into(),
                );
            }
        }
    }
}
