//! `cicerone evaluate blimp` and `cicerone replay sonar`.

use std::path::Path;
use std::process::Command;

use geometry::Point;

use crate::harness::{cicerone, json, public_data};

fn replay(words: &str) -> Command {
    let data = public_data();
    cicerone(&data.join("sonar"), &format!("replay sonar {words}"))
}

#[test]
fn the_default_blimp_holds_its_height_and_touches_no_wall() {
    let rows = json(&mut cicerone(Path::new("."), "evaluate blimp --seeds 10"));
    let rows = rows.as_array().unwrap().iter().filter(|row| row["controller"] == "trimmed");
    assert_eq!(rows.clone().count(), 2);
    for (row, limit_m) in rows.zip([0.05, 0.15]) {
        assert!(row["max_rms_m"].as_f64().unwrap() < limit_m, "{row}");
        assert!(row["touched"] == 0 && row["failed"] == 0, "{row}");
    }
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn the_echoes_of_a_real_pool_lie_on_three_walls() {
    let output = replay("ping360-sector.csv --range 10").output().unwrap().stdout;
    let point = |row: &str| {
        let cells = Vec::from_iter(row.split(',').flat_map(str::parse));
        Point::new(cells[3], cells[4])
    };
    let mut rest = Vec::from_iter(str::from_utf8(&output).unwrap().lines().skip(1).map(point));
    let count = rest.len();
    for _ in 0..3 {
        let off_line = |(a, b): (Point, Point)| {
            let is_off = |at: &Point| (b - a).normalize_or(Point::X).perp_dot(*at - a).abs() > 0.15;
            Vec::from_iter(rest.iter().copied().filter(is_off))
        };
        let lines = rest.iter().flat_map(|a| rest.iter().map(|b| (*a, *b)));
        rest = lines.map(off_line).min_by_key(Vec::len).unwrap();
    }
    assert!(count > 90 && rest.len() < count / 5, "{} of {count} are strays", rest.len());
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn simulated_echoes_halve_the_error_of_a_real_runs_dead_reckoning() {
    let walls = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/worlds/marina.toml");
    let rows = json(replay("marina --simulate-echoes").arg(walls));
    let [reckoned_m, charted_m] = [0, 3].map(|method| rows[method]["mean_m"].as_f64().unwrap());
    assert!(reckoned_m < 15.0 && charted_m < reckoned_m / 2.0, "{rows}");
}
