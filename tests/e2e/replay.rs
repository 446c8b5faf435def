//! `cicerone replay` and `cicerone evaluate`, on pictures.

use std::fs;
use std::path::Path;
use std::process::{Output, Stdio};

use image::DynamicImage;
use image::imageops::FilterType;
use model::Picture;
use tempfile::TempDir;

use crate::harness::{cicerone, public_data};

/// Stripes whose lean, block by block, is peculiar to one place.
fn picture(place: u32) -> Picture {
    Picture::from_fn(96, 72, |x, y| {
        let block = place * 48 + y / 12 * 8 + x / 12;
        let lean = f64::from(block.pow(2) % 1009) * 0.7;
        let across = f64::from(x) * lean.cos() + f64::from(y) * lean.sin();
        [(128.0 + 80.0 * across.sin()) as u8].into()
    })
}

/// A folder with the route `hall`, and `again`, which sees the same places in other formats.
pub(crate) fn recordings(places: u32) -> TempDir {
    let root = tempfile::tempdir().expect("a temporary folder");
    for (folder, kinds) in [("hall", &["png"][..]), ("again", &["JPG", "bmp", "pgm"])] {
        let folder = root.path().join(folder);
        fs::create_dir(&folder).expect("a new folder");
        fs::write(folder.join(".DS_Store"), "stray").expect("a new file");
        for (place, kind) in (0..places).zip(kinds.iter().cycle()) {
            picture(place).save(folder.join(format!("{place}.{kind}"))).expect("a new image");
        }
    }
    root
}

/// The exit code, standard output and standard error.
fn run(folder: &Path, words: &str) -> (Option<i32>, String, String) {
    let Output { status, stdout, stderr } = cicerone(folder, words).output().expect("it starts");
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    (status.code(), text(&stdout), text(&stderr))
}

fn rows(table: &str) -> Vec<Vec<&str>> {
    table.lines().skip(1).map(|line| line.split(',').collect()).collect()
}

const REPLAY: &str = "replay views --teach hall --repeat again";

#[test]
fn each_image_is_found_in_natural_order() {
    let (code, table, log) = run(recordings(12).path(), REPLAY);
    assert_eq!(code, Some(0), "{log}");
    assert!(log.contains(&format!("the {} kernel", sdm::Kernel::detect())), "{log}");
    assert!(table.starts_with("file,route,view,state,confidence\n"));
    assert_eq!(rows(&table).len(), 12);
    for (place, row) in rows(&table).iter().enumerate() {
        assert!(row[0].starts_with(&format!("{place}.")), "{row:?}");
        assert_eq!(row[1..4], ["hall", &format!("{place}.png"), "tracking"]);
    }
}

#[test]
fn sizes_depths_and_alpha_may_differ_within_a_folder() {
    let root = recordings(12);
    let folder = root.path().join("again");
    fs::remove_dir_all(&folder).and_then(|()| fs::create_dir(&folder)).unwrap();
    for place in 0..12 {
        let plain = DynamicImage::from(picture(place));
        let saved: DynamicImage = match place % 4 {
            0 => plain.resize(192, 144, FilterType::Triangle),
            1 => plain.to_luma16().into(),
            2 => plain.to_rgba8().into(),
            _ => plain.resize(640, 480, FilterType::Triangle).to_rgba16().into(),
        };
        saved.save(folder.join(format!("{place}.PNG"))).unwrap();
    }
    for stray in ["Thumbs.db", "._3.PNG", "notes.txt"] {
        fs::write(folder.join(stray), "stray").unwrap();
    }
    let (_, table, log) = run(root.path(), REPLAY);
    let views = Vec::from_iter(rows(&table).iter().map(|row| row[2].to_owned()));
    assert_eq!(views, Vec::from_iter((0..12).map(|place| format!("{place}.png"))), "{log}");
}

#[test]
fn black_blank_and_saturated_frames_are_lost_even_if_they_were_taught() {
    let root = recordings(16);
    let spoilt = [(4, 0), (8, 128), (12, 255)];
    for (place, grey) in spoilt {
        for name in [format!("hall/{place}.png"), format!("again/{place}a.png")] {
            Picture::from_pixel(96, 72, [grey].into()).save(root.path().join(name)).unwrap();
        }
    }
    let (code, table, log) = run(root.path(), REPLAY);
    assert_eq!(code, Some(0), "{log}");
    let rows = rows(&table);
    for (place, _) in spoilt {
        let row = rows.iter().find(|row| row[0] == format!("{place}a.png")).unwrap();
        assert_eq!(row[3..], ["lost", "0.000"]);
    }
    assert_eq!(rows[rows.len() - 1][2..4], ["15.png", "tracking"]);
}

#[test]
fn the_plot_has_a_dot_for_each_image() {
    let root = recordings(12);
    let (code, _, log) = run(root.path(), &format!("{REPLAY} --plot fixes.svg"));
    assert_eq!(code, Some(0), "{log}");
    let svg = fs::read_to_string(root.path().join("fixes.svg")).unwrap();
    let in_legend = 3;
    assert!(svg.contains("hall") && svg.matches("<circle").count() == 12 + in_legend, "{svg}");

    let (code, _, log) = run(root.path(), &format!("{REPLAY} --plot missing/fixes.svg"));
    assert!(code == Some(1) && log.contains("cannot write missing/fixes.svg"), "{log}");
}

/// A folder with `a.png`, `b.png` in which the scene is 9 pixels further left, and `black.png`.
fn turned_pictures() -> TempDir {
    let (root, scene) = (tempfile::tempdir().expect("a temporary folder"), picture(1));
    let from = |left| Picture::from_fn(87, 72, |x, y| scene[(x + left, y)]);
    for (name, picture) in [("a", from(0)), ("b", from(9)), ("black", Picture::new(87, 72))] {
        picture.save(root.path().join(format!("{name}.png"))).expect("a new image");
    }
    root
}

#[test]
fn the_heading_is_the_shift_from_a_to_b() {
    let root = turned_pictures();
    let table = run(root.path(), "replay heading a.png b.png").1;
    let numbers: Vec<f64> = rows(&table)[0].iter().map(|cell| cell.parse().unwrap()).collect();
    assert!((numbers[0] + 9.0).abs() < 0.3 && numbers[1] > 0.9, "{table}");
    let table = run(root.path(), "replay heading a.png black.png").1;
    assert_eq!(table, "shift_px,confidence\n,0.000\n");
}

#[test]
fn headings_are_judged_from_a_spreadsheet_and_a_bad_line_is_named() {
    let root = turned_pictures();
    let evaluate = |text: &str| {
        fs::write(root.path().join("pairs.csv"), text).unwrap();
        run(root.path(), "evaluate heading pairs.csv --tolerance 2")
    };
    let table =
        evaluate("\u{feff}Park\r\nB; A;shift_px\r\nb.png;a.png;-9\r\n;;\r\nb.png;a.png;9").1;
    assert_eq!(rows(&table)[..2], [["pairs", "2"], ["wrong", "0.500"]]);
    let (code, _, log) = evaluate("a,b,shift_px\na.png,b.png,far\n");
    assert!(code == Some(1) && log.contains("line 2") && log.contains("far"), "{log}");
}

#[test]
fn a_cut_off_image_is_named_and_can_be_skipped() {
    let root = recordings(6);
    let file = root.path().join("again/3.JPG");
    let whole = fs::read(&file).unwrap();
    fs::write(&file, &whole[..whole.len() * 3 / 4]).unwrap();

    let (code, _, log) = run(root.path(), REPLAY);
    assert_eq!((code, log.matches("error:").count()), (Some(1), 1));
    assert!(log.contains("3.JPG: the file ends in the middle of the image\nhelp: "), "{log}");

    let (code, table, log) = run(root.path(), &format!("{REPLAY} --skip-unreadable"));
    assert_eq!((code, rows(&table).len()), (Some(0), 5));
    assert!(log.contains("warning: cannot read") && log.contains("3.JPG"), "{log}");
}

#[test]
fn a_useless_folder_gets_one_error_and_no_table() {
    let root = recordings(2);
    for folder in ["empty", "junk"] {
        fs::create_dir(root.path().join(folder)).unwrap();
    }
    fs::write(root.path().join("junk/1.png"), "text").unwrap();
    for (more, complaint) in [
        ("--teach empty", "empty: it has no PNG, JPEG, BMP or PGM files"),
        ("--teach missing", "cannot read the folder missing"),
        ("--teach junk", "1.png: it is not a PNG, JPEG, BMP or PGM image"),
        ("--teach junk --skip-unreadable", "none of the images in junk can be read"),
        ("--teach again/../hall", "two taught folders are named hall"),
    ] {
        let (code, table, log) = run(root.path(), &format!("{REPLAY} {more}"));
        assert_eq!((code, table.as_str(), log.matches("error:").count()), (Some(1), "", 1));
        assert!(log.contains(complaint), "{log}");
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let root = recordings(3);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = cicerone(root.path(), REPLAY).stdout(Stdio::from(writer)).output().unwrap();
    assert!(output.status.success());
    assert!(!String::from_utf8_lossy(&output.stderr).contains("error"));
}

#[test]
fn evaluation_tells_a_true_pair_from_a_false_one() {
    let root = recordings(40);
    let evaluate = || run(root.path(), "evaluate views --teach hall --repeat again").1;
    assert_eq!(rows(&evaluate())[0], ["right", "1.000"]);
    for place in 0..40 {
        picture(place + 10).save(root.path().join(format!("hall/{place}.png"))).unwrap();
    }
    assert!(rows(&evaluate())[0][1].parse::<f64>().unwrap() < 0.2);
}

#[test]
#[ignore = "needs the public recordings: set CICERONE_DATA"]
fn a_route_taught_by_day_is_recognised_at_night() {
    let data = public_data();
    let words = "replay views --teach day_right --repeat night_right";
    let (code, table, log) = run(&data.join("views/gardens-point"), words);
    assert_eq!(code, Some(0), "{log}");
    let number =
        |file: &str| file.trim_matches(|c: char| !c.is_ascii_digit()).parse::<u32>().unwrap();
    let rows = rows(&table);
    let right = rows.iter().filter(|row| number(row[0]).abs_diff(number(row[2])) <= 2).count();
    assert!(rows.len() == 200 && right >= 170, "{right} of {}", rows.len());
}
