//! What is too close to measure, or cannot be told from that, is no free room.

use ciborium::Value as Cbor;
use cicerone_protocols::Reading;
use geometry::Twist;
use model::Beam;
use serde_json::{Value, json};

use crate::bench::{self, Bench, RADIUS_M};

const SONAR: &str = "ranges = [{ topic = '/sonar' }]";

fn range_in_json(range: &str) -> String {
    format!(
        r#"{{"op":"publish","topic":"/sonar","msg":{{"field_of_view":0.4,"max_range":2.0,"range":{range}}}}}"#
    )
}

/// With one field that JSON could not hold.
fn in_cbor(topic: &str, fields: Value, name: &str, value: Cbor) -> Vec<u8> {
    let mut fields = Cbor::serialized(&fields).unwrap().into_map().unwrap();
    fields.push((name.into(), value));
    let message = [("op", "publish".into()), ("topic", topic.into()), ("msg", Cbor::Map(fields))];
    let mut bytes = Vec::new();
    let message = Cbor::Map(message.map(|(name, value)| (name.into(), value)).into());
    ciborium::into_writer(&message, &mut bytes).unwrap();
    bytes
}

pub(crate) fn range_in_cbor(range: f64) -> Vec<u8> {
    in_cbor("/sonar", json!({ "field_of_view": 0.4, "max_range": 2.0 }), "range", range.into())
}

fn is_blocked(bench: &mut Bench) -> bool {
    (0.01..0.05).contains(&bench.beams()[0].range_m)
}

#[test]
fn a_range_of_minus_infinity_is_blocked_and_one_of_plus_infinity_is_clear() {
    let in_json = |text| range_in_json(text).into_bytes();
    for [close, clear] in [
        [f64::NEG_INFINITY, f64::INFINITY].map(range_in_cbor),
        ["-Infinity", "Infinity"].map(in_json),
    ] {
        assert!(is_blocked(bench::rosbridge(SONAR).hear(close)));
        assert!(!bench::rosbridge(SONAR).hear(clear).beams()[0].has_echo());
    }
}

#[test]
fn a_range_of_null_or_nan_is_blocked_at_once_and_silent_if_it_lasts() {
    for (unknown, word) in
        [(range_in_json("null").into(), "null"), (range_in_cbor(f64::NAN), "NaN")]
    {
        let mut bench = bench::rosbridge(SONAR);
        assert!(is_blocked(bench.hear(range_in_json("1.5")).hear(&unknown)));
        bench.readings();
        let readings = bench.after(900, Twist::STOP).hear(&unknown).readings();
        assert!(
            matches!(&readings[..], [Reading::Fault(why)] if why.contains(word)),
            "{readings:?}"
        );
    }
}

#[test]
fn cbor_is_given_up_only_on_a_server_that_sends_json_and_no_cbor() {
    let asks_for_cbor = |bench: &mut Bench| {
        let mut sent =
            bench.sent().into_iter().map(|it| serde_json::from_slice::<Value>(&it).unwrap());
        sent.rfind(|it| it["op"] == "subscribe").map(|it| it["compression"] == "cbor")
    };
    let mut bench = bench::rosbridge(SONAR);
    let answers = [
        asks_for_cbor(&mut bench),
        asks_for_cbor(bench.after(3000, Twist::STOP)),
        asks_for_cbor(bench.hear(range_in_json("1.5"))),
        asks_for_cbor(bench.after(3000, Twist::STOP)),
        asks_for_cbor(bench.hear(range_in_json("1.5"))),
    ];
    assert_eq!(answers, [Some(true), Some(false), Some(true), Some(false), None]);
}

/// Of a laser in the robot's middle, from 45° to the right to 45° to the left.
fn laser(least_m: f64, range_at: impl Fn(i32) -> f32) -> Vec<Beam> {
    let step_rad = 1_f64.to_radians();
    let fields = json!({ "angle_min": -45.0 * step_rad, "angle_increment": step_rad, "range_min": least_m, "range_max": 8.0 });
    let packed = Vec::from_iter((-45..=45).flat_map(|degree| range_at(degree).to_le_bytes()));
    let scan = in_cbor("/scan", fields, "ranges", Cbor::Tag(85, Box::new(Cbor::Bytes(packed))));
    bench::rosbridge("laser.topic = '/scan'").hear(scan).beams()
}

fn at_the_rim(beams: &[Beam]) -> usize {
    beams.iter().filter(|beam| (RADIUS_M..RADIUS_M + 0.05).contains(&beam.range_m)).count()
}

#[test]
fn a_laser_that_says_too_close_is_blocked_unless_a_post_of_the_robots_own_explains_it() {
    let hidden = |least_m, within: i32| {
        at_the_rim(&laser(
            least_m,
            |degree| if degree.abs() <= within { f32::NEG_INFINITY } else { 3.0 },
        ))
    };
    assert_eq!([hidden(0.45, 2), hidden(0.12, 2), hidden(0.12, 15)], [5, 0, 31]);
}

#[test]
fn a_hole_in_a_wall_that_has_come_too_close_is_blocked_and_a_far_doorway_is_not() {
    for nothing in [f32::NAN, f32::INFINITY, 0.0] {
        let wall = |distance_m: f32, is_lost: fn(i32, f32) -> bool| {
            at_the_rim(&laser(0.45, |degree| {
                let range_m = distance_m / (degree as f32).to_radians().cos();
                if is_lost(degree, range_m) { nothing } else { range_m }
            }))
        };
        assert_eq!(wall(0.4, |_, range_m| range_m < 0.45), 55);
        assert_eq!(wall(1.0, |degree, _| degree.abs() < 20), 0);
    }
}

#[test]
fn an_echo_below_a_lasers_stated_range_counts_and_so_does_a_cover() {
    assert_eq!(laser(0.45, |_| 0.3).len(), 91);
    assert_ne!(at_the_rim(&laser(0.02, |_| 0.05)), 0);
    assert_eq!(at_the_rim(&laser(0.02, |degree| if degree > 20 { 0.05 } else { 3.0 })), 0);
}
