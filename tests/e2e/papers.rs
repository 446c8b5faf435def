//! The papers' methods, through the command.

use std::path::Path;

use crate::harness::cicerone;
use crate::replay::recordings;

fn rows(folder: &Path, words: &str) -> Vec<Vec<String>> {
    let output = cicerone(folder, words).output().expect("the command starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    text.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

#[test]
fn the_papers_method_finds_each_place_again() {
    let folder = recordings(12);
    let rows = rows(
        folder.path(),
        "replay views --teach hall --repeat again --method paper --mode sum-code",
    );
    let views: Vec<&str> = rows.iter().map(|row| row[2].as_str()).collect();
    assert_eq!(views, (0..12).map(|place| format!("{place}.png")).collect::<Vec<_>>());
}

#[test]
fn the_table_has_each_mode_with_and_without_the_window() {
    let folder = recordings(12);
    let rows = rows(folder.path(), "evaluate papers --teach hall --repeat again");
    assert_eq!(rows.len(), 25);
    for algorithm in ["nearest", "window"] {
        let row = rows.iter().find(|row| row[0] == "arithmetic" && row[1] == algorithm).unwrap();
        assert_eq!((row[2].as_str(), row[4].as_str()), ("0", "1.000"));
    }
}
