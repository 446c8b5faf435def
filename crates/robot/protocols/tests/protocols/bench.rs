//! A protocol with a clock and no port, and each device brought to where it measures.

use std::time::Duration;

use cicerone_protocols::{
    Action, Output, Protocol, Reading, Timing, arduino, create2, gondola, hokuyo, ld06, mjpeg,
    ping360, pioneer, rosbridge, rplidar, srv1, x80, xsens,
};
use geometry::{Pose, Twist};
use model::{Beam, Manoeuvre, Picture, Sample, Thrust};

pub(crate) const RADIUS_M: f64 = 0.2;

pub(crate) struct Bench {
    pub(crate) protocol: Box<dyn Protocol>,
    now: Duration,
    out: Output,
}

impl Bench {
    pub(crate) fn open(protocol: impl Protocol + 'static) -> Self {
        Self::open_boxed(Box::new(protocol))
    }

    pub(crate) fn open_boxed(protocol: Box<dyn Protocol>) -> Self {
        let mut bench = Self { protocol, now: Duration::ZERO, out: Output::default() };
        bench.protocol.handle_open(bench.now, &mut bench.out);
        bench
    }

    pub(crate) fn hear(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.protocol.handle_bytes(self.now, bytes.as_ref(), &mut self.out);
        self
    }

    pub(crate) fn after(&mut self, milliseconds: u64, wanted: Twist) -> &mut Self {
        self.now += Duration::from_millis(milliseconds);
        self.protocol.handle_time(self.now, wanted, &mut self.out);
        self
    }

    pub(crate) fn push(&mut self, milliseconds: u64, wanted: Thrust) -> &mut Self {
        self.now += Duration::from_millis(milliseconds);
        self.protocol.handle_thrust(self.now, wanted, &mut self.out);
        self
    }

    pub(crate) fn want(
        &mut self,
        milliseconds: u64,
        wanted: Option<(u64, Manoeuvre)>,
    ) -> &mut Self {
        self.now += Duration::from_millis(milliseconds);
        self.protocol.handle_manoeuvre(self.now, wanted, &mut self.out);
        self
    }

    pub(crate) fn manoeuvre_end(&mut self) -> Option<(u64, Result<(), String>)> {
        self.out.manoeuvre_end.take()
    }

    pub(crate) fn close(&mut self) -> &mut Self {
        self.protocol.handle_close(&mut self.out);
        self
    }

    /// Each write since the last call.
    pub(crate) fn sent(&mut self) -> Vec<Vec<u8>> {
        let bytes = |action| if let Action::Send(bytes) = action { Some(bytes) } else { None };
        self.out.actions.drain(..).filter_map(bytes).collect()
    }

    pub(crate) fn readings(&mut self) -> Vec<Reading> {
        self.out.readings.drain(..).map(|aged| aged.reading).collect()
    }

    /// Of the last reading.
    pub(crate) fn age_ms(&self) -> u128 {
        (self.out.readings.last().unwrap().age + Duration::from_micros(500)).as_millis()
    }

    pub(crate) fn time(&mut self, timing: Timing) -> &mut Self {
        self.protocol.handle_timing(self.now, timing);
        self
    }

    pub(crate) fn wants_reopening(&self) -> bool {
        self.out.actions.contains(&Action::Reopen)
    }

    pub(crate) fn samples(&mut self) -> Vec<Sample> {
        let sample = |it| if let Reading::Sample(sample) = it { Some(sample) } else { None };
        self.readings().into_iter().filter_map(sample).collect()
    }

    pub(crate) fn pose(&mut self) -> Pose {
        self.last(|it| if let Reading::Odometry(pose) = it { Some(*pose) } else { None })
    }

    pub(crate) fn beams(&mut self) -> Vec<Beam> {
        self.last(|it| match it {
            Reading::Sonar(beams) => Some(beams.clone()),
            Reading::Laser(scan) => Some(scan.beams(RADIUS_M)),
            _ => None,
        })
    }

    pub(crate) fn picture(&mut self) -> Picture {
        self.last(|it| {
            if let Reading::Picture { picture, .. } = it { Some(picture.clone()) } else { None }
        })
    }

    fn last<T>(&self, pick: impl Fn(&Reading) -> Option<T>) -> T {
        let readings = &self.out.readings;
        readings
            .iter()
            .rev()
            .find_map(|aged| pick(&aged.reading))
            .unwrap_or_else(|| panic!("only {readings:?}"))
    }
}

pub(crate) fn hex(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

pub(crate) fn table<T: serde::de::DeserializeOwned>(keys: &str) -> T {
    toml::from_str(&format!("port = ''\n{keys}")).unwrap()
}

/// A 32×24 picture, padded with a comment to 5,000 bytes.
pub(crate) fn jpeg() -> Vec<u8> {
    let picture = Picture::from_fn(32, 24, |x, y| [(x * y) as u8].into());
    let file = formats::picture::to_jpeg(&picture).unwrap();
    let padding = 5000 - file.len() - 4;
    let comment =
        [&[0xff, 0xfe][..], &(padding as u16 + 2).to_be_bytes(), &vec![b' '; padding]].concat();
    [&file[..2], &comment, &file[2..]].concat()
}

pub(crate) const PIONEER_STATUS: &str = "FA FB 1E 33 E8 03 00 00 00 04 C8 00 C8 00 7D 00 00 00 04 03 00 00 01 03 DC 05 00 00 00 00 00 48 D6";

pub(crate) fn pioneer(subclass: &str, keys: &str) -> Bench {
    let mut bench = Bench::open(pioneer::Pioneer::new(table(keys)));
    let identity = format!("\x02name\0Pioneer\0{subclass}\0");
    bench.hear([&[0][..], &[1], identity.as_bytes()].map(pioneer::frame).concat());
    bench
}

pub(crate) fn x80(keys: &str) -> Bench {
    let geometry = "wheel_radius_m = 0.0855\ntrack_m = 0.287\ncounts_per_turn = 756";
    Bench::open(x80::X80::new(table(&format!("{geometry}\n{keys}"))))
}

pub(crate) fn x80_counts(left: u16, right: u16) -> Vec<u8> {
    let data = [&[0; 24][..], &left.to_le_bytes(), &[0; 2], &right.to_le_bytes(), &[0; 3]].concat();
    x80::frame(0, 0x7b, &data)
}

pub(crate) fn create2() -> Bench {
    Bench::open(create2::Create2::new(table("")))
}

pub(crate) fn create2_frame(bumps: u8, counts: [u16; 2]) -> Vec<u8> {
    let [[l1, l0], [r1, r0]] = counts.map(u16::to_be_bytes);
    #[rustfmt::skip]
    let mut frame = vec![
        19, 24, 7, bumps, 9, 0, 10, 0, 11, 0, 12, 0, 21, 0, 25, 1, 0, 26, 2, 0, 43, l1, l0, 44, r1, r0,
    ];
    frame.push(frame.iter().fold(0, |rest: u8, byte| rest.wrapping_sub(*byte)));
    frame
}

pub(crate) fn arduino() -> Bench {
    let keys = "wheel_radius_m = 0.05\ntrack_m = 0.3\ncounts_per_turn = 3436";
    let mut bench = Bench::open(arduino::Arduino::new(table(keys)));
    bench.after(2500, Twist::STOP).hear("OK\r\n");
    bench
}

pub(crate) fn srv1() -> Bench {
    let mut bench = Bench::open(srv1::Srv1::new(table("track_m = 0.1\nfull_speed = 0.4")));
    bench.hear("#M").after(0, Twist::STOP).hear("#F").after(0, Twist::STOP).hear("#b");
    bench
}

pub(crate) fn srv1_picture() -> Vec<u8> {
    [hex("23 23 49 4D 4A 35 88 13 00 00"), jpeg()].concat()
}

pub(crate) fn hokuyo() -> Bench {
    let mut bench = Bench::open(hokuyo::Hokuyo::new(table("baud = 115200")));
    bench.hear("QT\n00P\n\n").hear(
        "PP\n00P\nDMIN:20;4\nDMAX:5600;_\nARES:1024;\\\nAMIN:44;7\nAMAX:725;o\nAFRT:384;6\nSCAN:600;e\n\n",
    );
    bench
}

/// A scan in which every step but the first, which has an error code, is at 1,234 mm.
pub(crate) fn hokuyo_scan() -> Vec<u8> {
    let line = |text: &[u8]| {
        let sum = text.iter().fold(0, |sum: u8, byte| sum.wrapping_add(*byte));
        [text, &[(sum & 0x3f) + 0x30, b'\n']].concat()
    };
    let data: Vec<u8> =
        format!("00C{}", "0CB".repeat(681)).as_bytes().chunks(64).flat_map(line).collect();
    [b"MD0044072500019\n99b\nm2@0?\n", &data[..], b"\n"].concat()
}

pub(crate) fn rplidar() -> Bench {
    let mut bench = Bench::open(rplidar::Rplidar::new(table("")));
    bench.hear(hex("A5 5A 14 00 00 00 04")).hear([0; 20]);
    bench.hear(hex("A5 5A 03 00 00 00 06 00 00 00")).hear(hex("A5 5A 05 00 00 40 81"));
    bench
}

/// One turn, in which only the node at 90° has an echo, at a metre.
pub(crate) fn rplidar_turn() -> Vec<u8> {
    let node = |degree: u16| {
        let angle = (degree << 7 | 1).to_le_bytes();
        let range = if degree == 90 { 4000u16 } else { 0 }.to_le_bytes();
        [if degree == 0 { 0x3d } else { 0x3e }, angle[0], angle[1], range[0], range[1]]
    };
    (0..360).flat_map(node).collect()
}

pub(crate) fn ld06() -> Bench {
    Bench::open(ld06::Ld06::new(&table("")))
}

/// The example in the LD19's development manual, from 324.27° to 334.70°.
pub(crate) const LD06_PACKET: &str = "54 2C 68 08 AB 7E E0 00 E4 DC 00 E2 D9 00 E5 D5 00 E3 D3 00 E4 D0 00 E9 CD 00 E4 CA 00 E2 C7 00 E9 C5 00 E5 C2 00 E5 C0 00 E5 BE 82 3A 1A 50";

/// That packet, and one like it from 20° to 31°.
pub(crate) fn ld06_turn() -> Vec<u8> {
    let mut early = hex(LD06_PACKET);
    early[4..6].copy_from_slice(&2000_u16.to_le_bytes());
    early[42..44].copy_from_slice(&3100_u16.to_le_bytes());
    let shift = |sum: u8, _| sum << 1 ^ if sum < 0x80 { 0 } else { 0x4d };
    early[46] = early[..46].iter().fold(0, |sum, byte| (0..8).fold(sum ^ byte, shift));
    [early, hex(LD06_PACKET)].concat()
}

pub(crate) fn mjpeg(boundary: &str) -> Bench {
    let mut bench = Bench::open(mjpeg::Mjpeg::default());
    bench.hear(format!("multipart/x-mixed-replace; boundary={boundary}"));
    bench
}

pub(crate) fn mjpeg_part() -> Vec<u8> {
    let head = b"--myboundary\r\nContent-Type: image/jpeg\r\nContent-Length: 5000\r\n\r\n";
    [&head[..], &jpeg(), b"\r\n"].concat()
}

pub(crate) fn rosbridge(keys: &str) -> Bench {
    Bench::open(rosbridge::Rosbridge::new(toml::from_str(&format!("url = ''\n{keys}")).unwrap()))
}

pub(crate) const ROS_SCAN: &str = r#"{"op":"publish","topic":"/scan","msg":{"header":{"stamp":{"sec":12,"nanosec":0},"frame_id":"base_link"},"angle_min":-0.1,"angle_max":0.1,"angle_increment":0.1,"time_increment":0.0,"scan_time":0.1,"range_min":0.15,"range_max":12.0,"ranges":[1.5,null,2.0],"intensities":[]}}"#;

pub(crate) fn xsens() -> Bench {
    let mut bench = Bench::open(xsens::Xsens::new(table("")));
    bench.hear(hex("FA FF 31 00 D0")).hear(hex("FA FF C1 00 40")).hear(hex("FA FF 11 00 F0"));
    bench
}

pub(crate) const XSENS_DATA: &str = "FA FF 36 4E 10 60 04 02 53 35 CB 20 10 10 3F 7F FA 66 BB 40 34 B8 3C 49 96 2D 3B 5A 1F 82 80 20 0C 39 FF 91 01 BA EC DD 81 BA 86 53 80 40 20 0C BE 64 DB 99 BC E7 FF 83 41 1D C2 CF C0 20 0C BE 90 48 80 3F 67 32 04 BF 54 89 04 E0 20 04 00 00 00 03 C9";

pub(crate) fn gondola() -> Bench {
    Bench::open(gondola::Gondola::new(&table("")))
}

/// 1 m above the floor, nothing ahead, and 11.4 V.
pub(crate) const GONDOLA_REPORT: &str = "B2 E8 03 FF FF 88 2C 20 09";

pub(crate) fn ping360() -> Bench {
    let keys = "range_m = 9.99\nsamples = 1200\ngain = 'low'\nstep_gradians = 10\nclockwise = true";
    let mut bench = Bench::open(ping360::Ping360::new(table(keys)).unwrap());
    bench.hear(hex("42 52 04 00 05 00 00 00 01 02 03 00 A3 00"));
    bench.hear(ping_message(4, &[2, 0, 3, 3, 7, 0]));
    bench
}

pub(crate) fn ping_message(id: u16, payload: &[u8]) -> Vec<u8> {
    let head = [0x5242, payload.len() as u16, id, 0].map(u16::to_le_bytes).concat();
    let sum = head.iter().chain(payload).fold(0, |sum: u16, byte| sum.wrapping_add((*byte).into()));
    [&head, payload, &sum.to_le_bytes()].concat()
}

pub(crate) fn ping_data(gradians: u16) -> Vec<u8> {
    let settings = [1, gradians, 53, 444, 750, 1200, 1200].map(u16::to_le_bytes).concat();
    ping_message(2300, &[settings, vec![7; 1200]].concat())
}
