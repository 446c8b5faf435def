//! Every reader of text is given a sound file, saved in other ways and then damaged at random. The first must
//! change nothing. The second may be refused, but never gives a panic or a number that is not finite.

use std::fmt::Debug;
use std::fs;
use std::path::Path;

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{
    camera_info, carmen, ictineu, imu, lights, map_server, moving_ai, sector, table, text,
    toml_file,
};

const SEEDS: u64 = 1000;
const PIECES: [&str; 16] = [
    "",
    "\n",
    " ",
    ",",
    ";",
    "\"",
    "-",
    "(",
    "0",
    "nan",
    "inf",
    "1e308",
    "1e999",
    "99999999999999999999",
    "é",
    "\0",
];

fn damaged(sound: &str, random: &mut Random) -> Vec<u8> {
    let mut bytes = sound.as_bytes().to_vec();
    for _ in 0..random.random_range(1..4) {
        let from = random.random_range(0..=bytes.len());
        let to = (from + random.random_range(0..4_usize).pow(2)).min(bytes.len());
        bytes.splice(from..to, PIECES.choose(random).unwrap().bytes());
    }
    bytes
}

/// The file is called `name`, in a folder that has what `beside` lists.
fn withstands<T: Debug, E: ToString>(
    (name, sound): (&str, &str),
    beside: &[(&str, &str)],
    reader: impl Fn(&Path) -> Result<T, E>,
) {
    let folder = tempfile::tempdir().unwrap();
    beside.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let (path, windows) =
        (folder.path().join(name), format!("\u{feff}{}\r\n", sound.replace('\n', "\r\n")));
    let read = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        reader(&path).map(|found| format!("{found:?}")).map_err(|refusal| refusal.to_string())
    };
    let plain = read(sound.as_bytes()).unwrap();
    for saved in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()]
    {
        assert_eq!(read(&saved).unwrap(), plain);
    }
    for seed in 0..SEEDS {
        let bytes = damaged(sound, &mut Random::seed_from_u64(seed));
        let found = read(&bytes).unwrap_or_default();
        let mut words = found.split(|letter: char| !letter.is_alphanumeric());
        assert!(!words.any(|word| ["NaN", "inf"].contains(&word)), "{}", bytes.escape_ascii());
    }
}

#[test]
fn laser_logs() {
    let log = "FLASER 3 1 81.83 2 0 0 0 4 5 0.1 10.5 host 0\n\
               ROBOTLASER1 0 0 3.14 1.57 8 0.01 0 2 2 8 1 77 1 0.25 1.57 1 0 1.57 0 0 0 0 0 12.5 host 0\n";
    withstands(("log", log), &[], |path| carmen::read(&fs::read(path)?[..]));
}

#[test]
fn underwater_logs() {
    let logs = [
        ("MTI.log", "% time\n10 0 0 86\n11 1 2 90\n"),
        ("DVL.log", "11 0 0 0 0 0 0 32767 0 0 0 10 17.3 0 1\n"),
        ("DGPS.log", "10 4212.0 306.0 1\n11 4212.1 306.0 1\n"),
    ];
    for log in logs {
        withstands(log, &logs, |path| ictineu::read(path.parent().unwrap()));
    }
}

#[test]
fn imu_tables() {
    let table = "Walk\nt (ms);ax (g);ay (g);az (g);gx (dps);gy (dps);gz (dps);mx;my;mz;baro (hPa)\n\
                 0;0;0;1;0;0;0;1;2;3;1013\n10;0,5;0;1;9;0;0;;;;\n";
    withstands(("walk.csv", table), &[], |path| imu::read(path, &imu::Hints::default()));
}

#[test]
fn lists_of_lights() {
    withstands(("lights.csv", "Hall\nX;Y;Height\n1;2,5;3\n4;2;3\n"), &[], lights::read);
}

#[test]
fn maps() {
    let yaml = "image: map.pgm\nresolution: 0.05\norigin: [-1, 2, 0.5]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n";
    withstands(("map.yaml", yaml), &[("map.pgm", "P2 2 2 255 0 205 254 254")], map_server::read);
}

#[test]
fn calibrations() {
    withstands(("camera.yaml", camera_info::tests::FLOW), &[], camera_info::read);
}

#[test]
fn benchmark_grids_and_tasks() {
    let files = [
        ("map", "type octile\nheight 2\nwidth 3\nmap\n..@\n...\n"),
        ("tasks", "version 1\n0\tmap\t3\t2\t0\t0\t2\t1\t3\n"),
    ];
    for file in files {
        withstands(file, &files, |path| {
            moving_ai::Grid::read(&path.with_file_name("map"))?
                .read_tasks(&path.with_file_name("tasks"))
        });
    }
}

#[test]
fn sectors() {
    let table = format!("Angle (gradian);Intensity\n100{0}\n102{0}\n", ";7".repeat(20));
    withstands(("sector.csv", &table), &[], |path| sector::read(path, 10.0));
}

#[test]
fn named_columns() {
    withstands(("table.csv", "file,x\na,1.5\n\"b,c\",-2\n"), &[], |path| {
        let table = table::Table::parse(&text::read(path)?, &["file", "x"]);
        Ok::<_, text::TextError>(
            table.map(|it| Vec::from_iter(it.rows().map(|row| row.number("x")))),
        )
    });
}

#[test]
fn toml_files() {
    #[derive(Debug, serde::Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Kind {
        Stop,
    }
    type Tables = std::collections::BTreeMap<String, std::collections::BTreeMap<String, Vec<Kind>>>;
    let text = "# Ours\n[Lab]\n'Kinds' = ['Stop', \"stop\"] # é\n[hall]\nkinds = []\n";
    withstands(("a.toml", text), &[], toml_file::read::<Tables>);
}
