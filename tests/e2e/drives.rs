//! `cicerone replay follow` and `cicerone evaluate follow`, on real drives.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::harness::{cicerone, error, public_data};

fn rows(folder: &Path, words: &str) -> Vec<Vec<String>> {
    let output = cicerone(folder, words).output().expect("it starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let table = String::from_utf8_lossy(&output.stdout).into_owned();
    table.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn real_drives_are_followed_with_poor_wheels_and_a_knocked_camera() {
    for (drive, along_m, aside_m) in [
        ("corridor", 0.12, 0.10),
        ("aside", 0.15, 0.12),
        ("slalom", 0.12, 0.12),
        ("rooms", 0.08, 0.05),
        ("street", 0.08, 0.05),
    ] {
        let words = "evaluate follow --teach teach --repeat repeat --scale-error 0.05 --drift 2 --pitch-error 5";
        let rows = rows(&public_data().join("drives").join(drive), words);
        let figures =
            BTreeMap::from_iter(rows.iter().map(|row| (&*row[0], row[1].parse::<f64>().unwrap())));
        assert!(
            figures["tracking"] >= 0.9 && figures["tracking_but_far_off"] == 0.0,
            "{drive}: {figures:?}"
        );
        assert!(
            figures["along_p95_m"] <= along_m && figures["aside_p95_m"] <= aside_m,
            "{drive}: {figures:?}"
        );
    }
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn a_cars_right_camera_is_a_stereo_baseline_beside_its_left() {
    let rows =
        rows(&public_data().join("drives/street"), "replay follow --teach teach --repeat repeat");
    assert_eq!(rows.len(), 51);
    for row in rows.iter().filter(|row| row[0] == row[1]) {
        assert!((row[4].parse::<f64>().unwrap() + 0.134).abs() < 0.04, "{row:?}");
    }
    assert!(rows.iter().filter(|row| row[0] == row[1] && row[2] == "tracking").count() > 30);
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn a_streets_route_is_never_tracked_in_a_corridor() {
    let rows = rows(
        &public_data().join("drives"),
        "replay follow --teach street/teach --repeat corridor/repeat",
    );
    assert!(rows.len() == 35 && rows.iter().all(|row| row[2] != "tracking"), "{rows:?}");
}

#[test]
fn a_drive_without_a_camera_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("odometry.csv"), "file,time_s,x,y,yaw_rad\n").unwrap();
    let error = error(&mut cicerone(folder.path(), "replay follow --teach . --repeat ."));
    assert!(error.contains("field of view is not known"), "{error}");
}
