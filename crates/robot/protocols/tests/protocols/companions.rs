//! The worked examples of the companions' devices.

use std::f64::consts::FRAC_PI_2;

use cicerone_protocols::Reading;
use geometry::Twist;
use model::{Attitude, Gondola, Sample, Thrust};

use crate::bench::{self, GONDOLA_REPORT, XSENS_DATA, hex};
use crate::examples::assert_near;

#[test]
fn xsens_is_configured_and_started() {
    let outputs =
        "FA FF C0 18 10 60 FF FF 20 10 00 64 40 20 00 64 80 20 00 64 C0 20 00 64 30 10 00 32 A9";
    assert_eq!(bench::xsens().sent(), ["FA FF 30 00 D1", outputs, "FA FF 10 00 F1"].map(hex));
}

#[test]
fn xsens_that_has_restarted_is_asked_until_it_leaves_its_old_stream() {
    let mut bench = bench::xsens();
    bench.sent();
    bench.hear(hex("FA FF 3E 00 C3")).hear(hex(XSENS_DATA)).after(100, Twist::STOP);
    assert_eq!((bench.samples(), bench.sent()), (vec![], vec![hex("FA FF 30 00 D1"); 2]));
}

#[test]
fn xsens_data() {
    let samples = bench::xsens().hear(hex(XSENS_DATA)).samples();
    let [Sample::Attitude(Attitude(angles)), Sample::Inertial(inertial)] = &samples[..] else {
        panic!("{samples:?}");
    };
    let found = [*angles, inertial.turn_rate, inertial.acceleration, inertial.field.unwrap()];
    let wanted = [
        [-0.00578, 0.02463, 0.00659],
        [0.00049, -0.00181, -0.00102],
        [-0.2235, -0.0283, 9.8601],
        [-0.2818, 0.9031, -0.8302],
    ];
    std::iter::zip(found.concat(), wanted.concat()).for_each(|(a, b)| assert_near(a, b));
}

#[test]
fn xsens_time_goes_on_when_its_counter_rolls_over_or_starts_a_new_day() {
    let mut bench = bench::xsens();
    for ticks in [u32::MAX - 49, 150, 864_000_000, 0] {
        let mut frame = hex(XSENS_DATA);
        frame[7..11].copy_from_slice(&ticks.to_be_bytes());
        frame.pop();
        frame.push(frame[1..].iter().fold(0, |rest: u8, byte| rest.wrapping_sub(*byte)));
        bench.hear(frame);
    }
    let time_s = |it| if let Sample::Inertial(it) = it { Some(it.time_s) } else { None };
    let times_s = Vec::from_iter(bench.samples().into_iter().filter_map(time_s));
    assert_near(times_s[1] - times_s[0], 0.02);
    assert_near(times_s[3] - times_s[2], 0.01);
}

#[test]
fn gondola_reports_and_is_commanded_ten_times_a_second() {
    let mut bench = bench::gondola();
    let samples = bench.hear(hex(GONDOLA_REPORT)).samples();
    assert_eq!(samples[0], Sample::Gondola(Gondola { below_m: Some(1.0), ahead_m: None }));
    assert!(matches!(samples[1], Sample::Battery(level) if (level - 0.5).abs() < 1e-9));
    let thrust = Thrust { up: 0.55, forward: -0.3, left_turn: 0.0 };
    let sent = bench.push(0, thrust).push(50, thrust).push(50, thrust).sent();
    assert_eq!(sent, vec![hex("B1 37 E2 A1 88"); 2]);
}

#[test]
fn ping360_steps_round_and_turns_its_motor_off() {
    let mut bench = bench::ping360();
    assert_eq!(bench.sent()[..2], [b"U".to_vec(), hex("42 52 02 00 06 00 00 00 05 00 A1 00")]);
    (0..10).for_each(|step| _ = bench.hear(bench::ping_data(10 * step)));
    let at_100 = "42 52 0E 00 29 0A 00 00 01 00 64 00 35 00 BC 01 EE 02 B0 04 01 00 D1 03";
    assert_eq!(bench.sent().pop(), Some(hex(at_100)));
    assert_eq!(bench.after(500, Twist::STOP).sent(), [hex(at_100)], "a lost request is repeated");

    let samples = bench.hear(bench::ping_data(100)).hear(bench::ping_data(100)).samples();
    let [Sample::Ping(ping)] = &samples[10..] else { panic!("a late answer must not count") };
    assert_near(ping.vehicle_from_beam.yaw, -FRAC_PI_2);
    assert_near(ping.bin_m * ping.strengths.len() as f64, 9.99);
    assert_eq!(bench.close().sent().pop(), Some(hex("42 52 00 00 57 0B 00 00 F6 00")));
}

#[test]
fn ping360_messages_that_are_too_short_are_ignored_and_a_refusal_is_a_fault() {
    let mut bench = bench::ping360();
    (0..14).for_each(|len| _ = bench.hear(bench::ping_message(2300, &vec![0; len])));
    let readings = bench.hear(bench::ping_message(2, b"\x29\x0abusy\0")).readings();
    assert_eq!(readings, [Reading::Fault("it refuses: \"busy\"".to_owned())]);
}
