//! The worked examples of each protocol, and its counters rolling over.

use std::f64::consts::{FRAC_PI_2, TAU};

use cicerone_protocols::rplidar::Node;
use cicerone_protocols::{
    Aged, Reading, axis, create2, hokuyo, pioneer, rplidar, srv1, webcam, x80,
};
use geometry::Twist;
use serde_json::{Value, json};

use crate::bench::{self, PIONEER_STATUS, ROS_SCAN, hex};

#[track_caller]
pub(crate) fn assert_near(found: f64, wanted: f64) {
    assert!((found - wanted).abs() < 1e-4, "{found} is not {wanted}");
}

#[track_caller]
fn assert_has(sent: &[Vec<u8>], frames: &[&str]) {
    for frame in frames {
        assert!(sent.contains(&hex(frame)), "{frame} is not in {sent:02X?}");
    }
}

#[test]
fn pioneer_commands() {
    let mut bench = bench::pioneer("p3dx-sh", "");
    let sent = bench.after(0, Twist::new(0.2, -30f64.to_radians())).sent();
    let syncs = ["FA FB 03 00 00 00", "FA FB 03 01 00 01", "FA FB 03 02 00 02"];
    assert_eq!(sent[2..5], syncs.map(hex));
    let (enable, vel, rvel) =
        ("FA FB 06 04 3B 01 00 05 3B", "FA FB 06 0B 3B C8 00 D3 3B", "FA FB 06 15 1B 1E 00 33 1B");
    assert_has(&sent, &[enable, vel, rvel]);

    let vel2 =
        |left: i8, right: i8| pioneer::command(32, i16::from_be_bytes([left as u8, right as u8]));
    assert_eq!(vel2(5, 10), hex("FA FB 06 20 3B 0A 05 2A 40"));
    assert_eq!(vel2(-5, -5), hex("FA FB 06 20 1B 05 04 25 1F"));
    assert_eq!(pioneer::frame(&[55]), hex("FA FB 03 37 00 37"));
}

/// At x, facing along it, with no echo on the first three sonars.
fn pioneer_at(x: u16, yaw: i16) -> Vec<u8> {
    let sonars = [3, 0, 0x88, 0x13, 1, 0x88, 0x13, 2, 0x88, 0x13];
    let head = [&[0x32][..], &x.to_le_bytes(), &[0; 2], &yaw.to_le_bytes(), &[0; 12]].concat();
    pioneer::frame(&[&head[..], &sonars, &[0; 5]].concat())
}

#[test]
fn pioneer_status() {
    let mut bench = bench::pioneer("p3dx-sh", "sonars = 4\nbattery_volts = [12, 13]");
    bench.hear(pioneer_at(0, 0)).after(400, Twist::STOP).hear(hex(PIONEER_STATUS));
    let (pose, sonars) = (bench.pose(), bench.beams());
    assert_near(pose.x, 1.0);
    assert_near(pose.yaw, FRAC_PI_2);
    assert_eq!(Vec::from_iter(sonars.iter().map(|it| it.has_echo())), [false, false, false, true]);
    assert_near(sonars[3].range_m, 1.5);
    assert_near(sonars[3].robot_from_beam.yaw, 10f64.to_radians());
    assert!(bench.readings().contains(&Reading::Battery { level: Some(0.5), is_charging: false }));
}

#[test]
fn pioneer_position_rolls_over_in_each_models_unit() {
    for (subclass, metres) in [("p3dx-sh", 0.1), ("p3dx", 0.0485)] {
        let mut bench = bench::pioneer(subclass, "");
        assert_near(bench.hear(pioneer_at(32_700, 0)).hear(pioneer_at(32, 0)).pose().x, metres);
    }
}

#[test]
fn x80_commands() {
    let sent = bench::x80("").after(0, Twist::new(0.2, 0.0)).sent();
    let frames = [
        "5E 02 01 00 FF 01 01 85 5E 0D",
        "5E 02 01 00 7F 00 21 5E 0D",
        "5E 02 01 00 07 03 0E 00 02 AC 5E 0D",
        "5E 02 01 00 1B 0C 19 01 E7 FE 00 80 00 80 00 80 00 80 9F 5E 0D",
    ];
    assert_has(&sent, &frames);
}

#[test]
fn x80_counts_roll_over_and_may_look_like_a_frames_end() {
    let mut bench = bench::x80("");
    bench.hear(bench::x80_counts(32_760, 0x0d5e)).hear(bench::x80_counts(92, 0x0d5e - 100));
    assert_near(bench.pose().x, 100.0 * TAU * 0.0855 / 756.0);
}

#[test]
fn x80_sonar_and_infrared() {
    let mut data = [0; 40];
    (data[0], data[1], data[25]) = (120, 255, 4);
    let mut bench = bench::x80("sonars = [{}, {}]\ninfrared = [{}]");
    let beams = bench.hear(x80::frame(0, 0x7d, &data)).beams();
    assert_near(beams[0].range_m, 1.2);
    assert!(!beams[1].has_echo());
    assert_near(beams[2].range_m, 0.216 / 0.58);
}

#[test]
fn create2_streams_and_commands() {
    assert_eq!(create2::stream(&[29, 13]), [148, 2, 29, 13]);
    assert_eq!(create2::values(&[19, 5, 29, 2, 25, 13, 0, 163], &[29, 13]).unwrap(), [537, 0]);
    let (ids, frame) = ([7, 43, 44, 22], hex("13 0B 07 02 2B FF FA 2C 00 0A 16 3A 98 97"));
    assert_eq!(create2::stream(&ids), hex("94 04 07 2B 2C 16"));
    assert_eq!(create2::values(&frame, &ids).unwrap(), [2, 65_530, 10, 15_000]);

    let mut bench = bench::create2();
    assert_has(&bench.after(0, Twist::new(0.0, 0.4 / 0.235)).sent(), &["91 00 C8 FF 38"]);
    bench.hear(bench::create2_frame(0, [65_530, 10])).hear(bench::create2_frame(2, [4, 20]));
    assert_near(bench.pose().x, 10.0 * 0.000_444_56);
    assert!(bench.readings().contains(&Reading::Contacts { bumper: true, cliff: false }));
}

#[test]
fn arduino_speeds_and_counts() {
    let (mut bench, five_rad_s) = (bench::arduino(), Twist::new(0.25, 0.0));
    bench.after(0, five_rad_s).hear(hex("4F 4B 0D 0A")).after(0, five_rad_s);
    assert_eq!(bench.sent(), ["6D 20 30 20 30 0D", "6D 20 39 31 20 39 31 0D", "65 0D"].map(hex));
    bench.hear("0 0\r\n").after(50, five_rad_s).hear(hex("31 32 30 30 20 2D 33 35 0D 0A"));
    assert_near(bench.pose().yaw, -1235.0 * TAU * 0.05 / 3436.0 / 0.3);
}

#[test]
fn an_arduino_is_left_in_peace_while_it_boots() {
    let keys = "wheel_radius_m = 0.05\ntrack_m = 0.3\ncounts_per_turn = 3436";
    let mut bench =
        bench::Bench::open(cicerone_protocols::arduino::Arduino::new(bench::table(keys)));
    let spoken =
        Vec::from_iter((1..=60).filter(|_| !bench.after(100, Twist::STOP).sent().is_empty()));
    assert_eq!(spoken, [25, 50]);
}

#[test]
fn ld06_packet_and_turn() {
    let packet = cicerone_protocols::ld06::Packet::of(&hex(bench::LD06_PACKET)).unwrap();
    assert_eq!(
        (packet.points[0], packet.points[11].1, packet.stamp_ms),
        ((324.27, 0.224), 0.192, 6714)
    );
    assert_near(packet.points[11].0, 334.7);
    let beams = bench::ld06().hear(bench::ld06_turn().repeat(3)).beams();
    assert_eq!(beams[0].range_m, 0.224);
    assert_near(beams[0].robot_from_beam.yaw, -20_f64.to_radians());
}

#[test]
fn srv1_commands_and_picture() {
    assert_eq!(srv1::motors([50, -50], 20)[..], hex("4D 32 CE 14"));
    let (mut bench, half_power) = (bench::srv1(), Twist::new(0.2, 0.0));
    bench.after(0, half_power).hear(hex("23 4D")).after(200, half_power);
    assert_eq!(bench.sent(), ["4D 00 00 00", "46 00 00", "62", "4D 32 32 00", "49"].map(hex));
    assert_eq!(bench.hear(bench::srv1_picture()).picture().dimensions(), (32, 24));
    assert_near(bench.pose().x, 0.04);
}

#[test]
fn hokuyo_checksums() {
    let lines = [
        "00P",
        "99b",
        "PROT:SCIP 2.0;N",
        "DMIN:20;4",
        "DMAX:5600;_",
        "AMIN:44;7",
        "AMAX:725;o",
        "AFRT:384;6",
        "SCAN:600;e",
        "ARES:1024;\\",
    ];
    for line in lines {
        assert_eq!(hokuyo::checked(line), Some(line[..line.len() - 1].trim_end_matches(';')));
    }
    assert_eq!(hokuyo::checked("DMIN:21;4"), None);
    assert_eq!(hokuyo::scan(&["m2@0?", "0CB1Dh000R"]), Some((16_000_000, vec![1234, 5432, 0])));
}

#[test]
fn hokuyo_scan_follows_its_acknowledgement_and_runs_from_the_right() {
    let mut bench = bench::hokuyo();
    assert_eq!(bench.sent().last().unwrap(), b"MD0044072500000\n");
    assert_eq!(bench::hokuyo_scan().len(), 2137);
    let beams =
        bench.hear([b"MD0044072500020\n00P\n\n", &bench::hokuyo_scan()[..]].concat()).beams();
    assert_eq!(beams.len(), 681);
    assert_near(beams[0].robot_from_beam.yaw, (45.0 - 384.0) * TAU / 1024.0);
    assert_near(beams[680].range_m, 1.234);
}

#[test]
fn rplidar_requests_and_nodes() {
    let mut bench = bench::rplidar();
    assert_eq!(bench.sent(), ["A5 25", "A5 50", "A5 52", "A5 F0 02 94 02 C1", "A5 20"].map(hex));
    assert_eq!(rplidar::motor(660), hex("A5 F0 02 94 02 C1"));
    let node =
        |is_first, angle_deg, range_mm| Some(Node { is_first, quality: 15, angle_deg, range_mm });
    assert_eq!(Node::of(&hex("3D 41 00 E9 03")), node(true, 0.5, 250.25));
    assert_eq!(Node::of(&hex("3E 01 2D A0 0F")), node(false, 90.0, 1000.0));

    let [to_the_right] = bench.hear(bench::rplidar_turn().repeat(2)).beams()[..] else { panic!() };
    assert_near(to_the_right.end(0.0).y, -1.0);
}

#[test]
fn axis_requests() {
    let settings: axis::Settings =
        toml::from_str("url = ''\naim = { left_deg = -30, up_deg = -10 }").unwrap();
    assert_eq!(settings.stream(), "/mjpg/video.mjpg?fps=10&resolution=640x480");
    let aim = settings.aim.unwrap();
    assert_eq!(aim.request("").unwrap(), "/axis-cgi/com/ptz.cgi?pan=30&tilt=-10&zoom=1");
    assert!(aim.request("MinTilt=0\r\nMaxTilt=90\r\n").unwrap_err().contains("from 0 to 90"));
    assert!(axis::stop().ends_with("?continuouspantiltmove=0,0&continuouszoommove=0"));

    let position = "pan=-0.01\ntilt=-45.03\nzoom=1\niris=5748\nfocus=4642\nbrightness=4999\nautofocus=on\nautoiris=on\n";
    assert!(toml::from_str::<axis::Aim>("up_deg = -45").unwrap().is_reached(position));
    assert!(!aim.is_reached(position));
}

#[test]
fn mjpeg_part_with_either_kind_of_boundary_or_without_a_length() {
    for boundary in ["myboundary", "--myboundary"] {
        assert_eq!(bench::mjpeg(boundary).hear(bench::mjpeg_part()).picture().width(), 32);
    }
    let unmeasured =
        [b"--b\r\nContent-Type: image/jpeg\r\n\r\n", &bench::jpeg()[..], b"\r\n--b"].concat();
    assert_eq!(bench::mjpeg("b").hear(unmeasured).picture().width(), 32);
}

#[test]
fn yuyv_keeps_the_brightness_and_drops_a_rows_padding() {
    let file = webcam::yuyv_to_ppm(&[1, 128, 2, 128, 99, 3, 128, 4, 128, 99], 2, 2, 5);
    assert_eq!(
        bench::Bench::open(webcam::Webcam::default()).hear(file).picture().into_raw(),
        [1, 2, 3, 4]
    );
}

#[test]
fn a_cameras_colours_are_kept_for_finding_markers() {
    let mut out = cicerone_protocols::Output::default();
    let green = webcam::yuyv_to_ppm(&[150, 44, 150, 21], 2, 1, 4);
    cicerone_protocols::Protocol::handle_bytes(
        &mut webcam::Webcam::default(),
        Default::default(),
        &green,
        &mut out,
    );
    let [Aged { reading: Reading::Picture { colours: Some(colours), .. }, .. }] = &out.readings[..]
    else {
        panic!("{out:?}")
    };
    assert_eq!(colours[(1, 0)].0, [0, 255, 1]);
}

fn messages(sent: &[Vec<u8>]) -> Vec<Value> {
    sent.iter().map(|text| serde_json::from_slice(text).unwrap()).collect()
}

#[test]
fn rosbridge_scan_whole_in_fragments_and_with_a_bare_nan() {
    let open = || bench::rosbridge("laser.topic = '/scan'");
    let subscribe = json!({"op":"subscribe","topic":"/scan","type":"sensor_msgs/LaserScan","throttle_rate":100,"queue_length":1,"compression":"cbor"});
    let get_time = json!({"op":"call_service","id":"2","service":"/rosapi/get_time","args":{}});
    assert_eq!(messages(&open().sent()), [get_time, subscribe]);
    let beams = open().hear(ROS_SCAN).beams();
    assert_eq!(Vec::from_iter(beams.iter().map(|beam| beam.range_m)), [1.5, 2.0]);
    assert_near(beams[1].robot_from_beam.yaw, 0.1);

    assert_eq!(open().hear(ROS_SCAN.replace("null", "NaN")).beams(), beams);
    let fragment = |num, data| {
        json!({"op": "fragment", "id": "a", "data": data, "num": num, "total": 2}).to_string()
    };
    assert_eq!(
        open().hear(fragment(0, &ROS_SCAN[..99])).hear(fragment(1, &ROS_SCAN[99..])).beams(),
        beams
    );
}

#[test]
fn rosbridge_velocity_and_image() {
    let mut bench = bench::rosbridge(
        "base = { velocity = '/cmd_vel', stamped = true, odometry = '/odom' }\n\
         camera = { topic = '/image', compressed = false }",
    );
    let sent = messages(&bench.after(0, Twist::new(0.2, 0.5)).sent());
    assert_eq!(
        sent[0],
        json!({"op":"advertise","topic":"/cmd_vel","type":"geometry_msgs/TwistStamped"})
    );
    let publish = json!({"op":"publish","topic":"/cmd_vel","msg":{"header":{"frame_id":"base_link"},"twist":{"linear":{"x":0.2,"y":0.0},"angular":{"z":0.5}}}});
    assert_eq!(sent.last(), Some(&publish));

    let image = json!({"width": 2, "height": 1, "encoding": "rgb8", "step": 6, "data": "/wAAAP8A"});
    bench.hear(json!({"op": "publish", "topic": "/image", "msg": image}).to_string());
    assert_eq!(bench.picture().into_raw(), [54, 182]);
}
