//! Every protocol is fed random and cut-up bytes. None may panic or hoard, and each must find good
//! frames again.

use cicerone_protocols::{Reading, jpeg_stream, webcam};
use geometry::Twist;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::bench::{self, Bench, GONDOLA_REPORT, PIONEER_STATUS, ROS_SCAN, XSENS_DATA, hex};
use crate::too_close::range_in_cbor;

const SEEDS: u64 = 200;
/// The most that `Debug` writes for a byte that is held.
const LETTERS_A_BYTE: usize = 5;

struct Device {
    start: fn() -> Bench,
    frame: Vec<u8>,
    /// Whether its link carries a stream, and not whole messages.
    is_stream: bool,
    /// How many good frames may pass until one counts. A false start can claim those that follow it.
    patience: usize,
    most_bytes: usize,
}

impl Device {
    fn new(start: fn() -> Bench, frame: impl Into<Vec<u8>>, patience: usize) -> Self {
        Self { start, frame: frame.into(), is_stream: true, patience, most_bytes: 20_000 }
    }

    fn feed(&self, bench: &mut Bench, mut bytes: &[u8], random: &mut Random) {
        bench.after(300, Twist::STOP);
        while !bytes.is_empty() {
            let len =
                if self.is_stream { random.random_range(1..=bytes.len()) } else { bytes.len() };
            bench.hear(bytes.split_off(..len).unwrap());
        }
    }

    fn damaged(&self, random: &mut Random) -> Vec<u8> {
        let (mut bytes, at) = (self.frame.clone(), random.random_range(0..self.frame.len()));
        match random.random_range(0..5) {
            0 => bytes.truncate(at),
            1 => _ = bytes.drain(..at),
            2 => _ = bytes.remove(at),
            3 => bytes[at % 16.min(self.frame.len())] = random.random(),
            _ => bytes[at] = random.random(),
        }
        let noise_len = random.random_range(0..2) * random.random_range(0..300);
        bytes.extend((0..noise_len).map(|_| random.random::<u8>()));
        bytes
    }

    /// What good frames give, until there has been something or patience has run out.
    fn measure(&self, bench: &mut Bench, random: &mut Random) -> Vec<Reading> {
        bench.readings();
        let mut attempts = (0..self.patience).map(|_| {
            self.feed(bench, &self.frame, random);
            Vec::from_iter(
                bench.readings().into_iter().filter(|it| !matches!(it, Reading::Fault(_))),
            )
        });
        attempts.find(|readings| !readings.is_empty()).unwrap_or_default()
    }

    fn withstands_damage(&self) {
        for seed in 0..SEEDS {
            let (mut bench, random) = ((self.start)(), &mut Random::seed_from_u64(seed));
            assert_ne!(self.measure(&mut bench, random), [], "undamaged, with seed {seed}");
            for _ in 0..5 {
                let damaged = self.damaged(random);
                self.feed(&mut bench, &damaged, random);
            }
            assert_ne!(self.measure(&mut bench, random), [], "with seed {seed}");
        }
        for filler in [0, b'a', self.frame[0]] {
            let mut bench = (self.start)();
            bench.hear(&self.frame[..self.frame.len() / 2]);
            let piece = vec![filler; self.most_bytes / 10];
            (0..30).for_each(|_| _ = bench.hear(&piece));
            assert!(format!("{:?}", bench.protocol).len() < LETTERS_A_BYTE * self.most_bytes);
        }
    }
}

#[test]
fn pioneer() {
    Device::new(|| bench::pioneer("p3dx-sh", ""), hex(PIONEER_STATUS), 9).withstands_damage();
}

#[test]
fn x80() {
    Device::new(|| bench::x80(""), bench::x80_counts(5, 7), 7).withstands_damage();
}

#[test]
fn create2() {
    Device::new(bench::create2, bench::create2_frame(0, [19, 19]), 1).withstands_damage();
}

#[test]
fn arduino() {
    Device::new(bench::arduino, "OK\r\n1200 -35\r\n", 6).withstands_damage();
}

#[test]
fn srv1() {
    Device { most_bytes: 1_300_000, ..Device::new(bench::srv1, bench::srv1_picture(), 2) }
        .withstands_damage();
}

#[test]
fn hokuyo() {
    Device::new(bench::hokuyo, bench::hokuyo_scan(), 1).withstands_damage();
}

#[test]
fn rplidar() {
    Device::new(bench::rplidar, bench::rplidar_turn(), 3).withstands_damage();
}

#[test]
fn ld06() {
    Device::new(bench::ld06, bench::ld06_turn(), 4).withstands_damage();
}

#[test]
fn jpeg_stream() {
    // A damaged length in a frame's head can claim the next 64 kB.
    let camera = Device::new(|| Bench::open(jpeg_stream::JpegStream::default()), bench::jpeg(), 30);
    Device { most_bytes: 5_000_000, ..camera }.withstands_damage();
}

#[test]
fn xsens() {
    Device::new(bench::xsens, hex(XSENS_DATA), 5).withstands_damage();
}

#[test]
fn gondola() {
    Device::new(bench::gondola, hex(GONDOLA_REPORT), 2).withstands_damage();
}

#[test]
fn ping360() {
    let turn = Vec::from_iter((0..40).flat_map(|step| bench::ping_data(10 * step)));
    Device::new(bench::ping360, turn, 2).withstands_damage();
}

#[test]
fn mjpeg() {
    let camera = Device::new(|| bench::mjpeg("myboundary"), bench::mjpeg_part(), 2);
    Device { most_bytes: 5_000_000, ..camera }.withstands_damage();
}

#[test]
fn webcam() {
    let camera = Device::new(|| Bench::open(webcam::Webcam::default()), bench::jpeg(), 1);
    Device { is_stream: false, ..camera }.withstands_damage();
}

#[test]
fn rosbridge() {
    let start = || bench::rosbridge("laser.topic = '/scan'");
    Device { is_stream: false, ..Device::new(start, ROS_SCAN, 1) }.withstands_damage();
    let sonar = || bench::rosbridge("ranges = [{ topic = '/sonar' }]");
    Device { is_stream: false, ..Device::new(sonar, range_in_cbor(1.5), 1) }.withstands_damage();

    let (mut bench, data) = (start(), "a".repeat(1 << 20));
    for num in 0..50 {
        bench.hear(json!({"op": "fragment", "data": data, "num": num, "total": 9999}).to_string());
    }
    assert!(format!("{:?}", bench.protocol).len() < 34 << 20);
}
