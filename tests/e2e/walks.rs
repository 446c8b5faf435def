//! `cicerone replay walk`.

use std::fs;

use crate::harness::{cicerone, json, public_data};

#[test]
fn a_bare_table_is_tracked_once_the_flags_that_its_errors_name_are_given() {
    // At 200 Hz, a quarter of a second at 16 m/s² and as long braking make a stride of 1 m.
    let rows = |count, push: i32| format!("{push},0,9.81,0,0,0\n").repeat(count);
    let stride = rows(50, 16) + &rows(50, -16) + &rows(100, 0);
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("foot.txt"), rows(200, 0) + &stride.repeat(3)).unwrap();

    let mut command =
        cicerone(folder.path(), "replay walk foot.txt --out foot.tum --plot foot.svg");
    for (flag, value) in [("--columns", "acc (m/s2), gyro (rad/s)"), ("--rate", "200")] {
        let output = command.output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && log.contains(flag), "{log}");
        command.args([flag, value]);
    }
    assert_eq!(json(&mut command)["strides"], 3);
    let track = fs::read_to_string(folder.path().join("foot.tum")).unwrap();
    let end: Vec<f64> = track.lines().last().unwrap().split(' ').flat_map(str::parse).collect();
    assert!(end.len() == 8 && (end[1] - 3.0).abs() < 0.01 && end[2].abs() < 0.01, "{end:?}");
    assert!(fs::read_to_string(folder.path().join("foot.svg")).unwrap().contains("<polyline"));
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn a_real_loop_closes_and_real_stairs_are_climbed() {
    let data = public_data();
    let walk = |words| json(&mut cicerone(&data.join("walks"), &format!("replay walk {words}")));
    let round = walk("short_walk.csv");
    assert!(round["from_start_m"].as_f64().unwrap() < 0.15, "{round}");
    assert!((21.0..29.0).contains(&round["walked_m"].as_f64().unwrap()), "{round}");
    let stairs = walk("spiralStairs_CalInertialAndMag.csv --rate 256");
    assert!(stairs["climbed_m"].as_f64().unwrap() > 4.0, "{stairs}");
}
