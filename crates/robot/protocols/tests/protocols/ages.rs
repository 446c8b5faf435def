//! The ages of readings that guard no wall, and of those on links that lose messages.

use std::time::Duration;

use cicerone_protocols::{Timing, x80};
use geometry::Twist;
use serde_json::{Value, json};

use crate::bench::{self, Bench, XSENS_DATA, hex};

const STOP: Twist = Twist::STOP;

fn stamped_part(stamp_s: f64) -> Vec<u8> {
    let head = format!("--b\r\nContent-Length: 5000\r\nX-Timestamp: {stamp_s:.6}\r\n\r\n");
    [head.as_bytes(), &bench::jpeg(), b"\r\n"].concat()
}

#[test]
fn mjpeg_stamps_show_a_queue_and_outlast_a_step_of_the_cameras_clock() {
    let mut bench = bench::mjpeg("b");
    let ages_ms = [(0, 50.0), (100, 50.1), (1100, 50.2), (100, 7.0), (100, 7.1), (100, 7.4)]
        .map(|(wait_ms, stamp_s)| bench.after(wait_ms, STOP).hear(stamped_part(stamp_s)).age_ms());
    assert_eq!(ages_ms, [0, 0, 999, 999, 999, 799]);
    assert!(
        bench.after(100, STOP).hear(stamped_part(8.3)).wants_reopening(),
        "a leap may be either"
    );
}

#[test]
fn mjpeg_without_stamps_is_as_old_as_its_opening_was_slow_and_is_opened_again_after_a_gap() {
    let opened = |milliseconds| {
        let mut bench = bench::mjpeg("myboundary");
        bench.time(Timing::Opened(Duration::from_millis(milliseconds))).hear(bench::mjpeg_part());
        bench
    };
    assert_eq!([opened(150).age_ms(), opened(1500).age_ms()], [0, 1500]);
    let mut bench = opened(0);
    assert!(!bench.after(200, STOP).hear(bench::mjpeg_part()).wants_reopening());
    bench.readings();
    assert!(bench.after(900, STOP).hear(bench::mjpeg_part()).wants_reopening());
    assert_eq!(bench.readings(), []);
}

#[test]
fn a_ping_is_as_old_as_the_first_request_for_it() {
    let mut bench = bench::ping360();
    assert_eq!(bench.after(30, STOP).hear(bench::ping_data(0)).age_ms(), 30);
    assert_eq!(bench.after(700, STOP).after(800, STOP).hear(bench::ping_data(10)).age_ms(), 1500);
}

#[test]
fn xsens_on_a_network_is_as_late_as_its_first_answer() {
    let settings = toml::from_str("port = 'tcp://bridge:1'").unwrap();
    let mut bench = Bench::open(cicerone_protocols::xsens::Xsens::new(settings));
    bench.after(1500, STOP).hear(hex("FA FF 31 00 D0 FA FF C1 00 40 FA FF 11 00 F0"));
    assert_eq!(bench.hear(hex(XSENS_DATA)).age_ms(), 1500);
}

#[test]
fn a_lost_reply_does_not_leave_an_arduino_late() {
    let mut bench = bench::arduino();
    bench.sent();
    let mut ages_ms = Vec::new();
    for step in 0..100 {
        for request in
            bench.after(10, STOP).sent().into_iter().filter(|_| !(20..45).contains(&step))
        {
            match request == b"e\r" {
                true => ages_ms.push(bench.hear("0 0\r\n").age_ms()),
                false => _ = bench.hear("OK\r\n"),
            }
        }
    }
    assert!(ages_ms.ends_with(&[0; 8]), "{ages_ms:?}");
}

#[test]
fn a_lost_ping_does_not_leave_an_x80_late() {
    let keys = "port = 'udp://robot:1'\nwheel_radius_m = 0.1\ntrack_m = 0.3\ncounts_per_turn = 756";
    let mut bench = Bench::open(x80::X80::new(toml::from_str(keys).unwrap()));
    let ages_ms = Vec::from_iter((0..200).map(|step| {
        if bench.after(10, STOP).sent().contains(&x80::frame(1, 0xff, &[0]))
            && !(30..45).contains(&step)
        {
            bench.hear(x80::frame(0, 0xff, &[1]));
        }
        bench.hear(bench::x80_counts(0, 0)).age_ms()
    }));
    assert!(
        ages_ms.iter().any(|age_ms| *age_ms >= 200) && ages_ms.ends_with(&[0; 80]),
        "{ages_ms:?}"
    );
}

const ROBOT: &str = "laser.topic = '/scan'\ncamera = { topic = '/image', compressed = false }";

fn picture(stamp_s: u32) -> String {
    let header = json!({ "stamp": { "sec": stamp_s } });
    let image = json!({ "header": header, "width": 1, "height": 1, "encoding": "mono8", "step": 1, "data": "AA==" });
    json!({ "op": "publish", "topic": "/image", "msg": image }).to_string()
}

fn subscribed(bench: &mut Bench) -> Vec<Value> {
    let requests =
        bench.sent().into_iter().map(|text| serde_json::from_slice::<Value>(&text).unwrap());
    requests.filter(|it| it["op"] == "subscribe").map(|it| it["topic"].clone()).collect()
}

fn told(seconds: u32) -> String {
    json!({ "op": "service_response", "id": "2", "values": { "time": { "secs": seconds } } })
        .to_string()
}

fn split_off(first: &mut Bench) -> Option<Bench> {
    first.protocol.split_off().map(Bench::open_boxed)
}

#[test]
fn ros_pictures_get_a_connection_of_their_own_and_are_dated_by_the_robots_time() {
    let mut first = bench::rosbridge(ROBOT);
    let mut second = split_off(first.hear(told(100))).unwrap();
    assert_eq!([subscribed(&mut first), subscribed(&mut second)], [["/scan"], ["/image"]]);
    assert_eq!(second.hear(picture(98)).age_ms(), 2000);
}

#[test]
fn a_server_that_sends_every_topic_to_one_client_gets_one_connection() {
    let mut only = bench::rosbridge(ROBOT);
    only.hear(bench::ROS_SCAN).hear(picture(12)).picture();
    (0..20).for_each(|_| _ = only.hear(bench::ROS_SCAN));
    assert!(split_off(&mut only).is_none());

    // Its camera starts too late to give it away.
    let mut first = bench::rosbridge(ROBOT);
    (0..20).for_each(|_| _ = first.hear(bench::ROS_SCAN));
    let mut second = split_off(&mut first).unwrap();
    assert!(second.hear(bench::ROS_SCAN).protocol.is_finished());
    assert!(first.after(10, STOP).wants_reopening());
    first.hear(picture(12)).picture();
}
