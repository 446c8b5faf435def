//! Damaged files of each format. Tests in Python compare whole ones with another writer's.

use std::io::Cursor;
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};
use ros::Message;
use ros::messages::{Header, LaserScan};

use crate::{BagError, Recording};

const SCANS: u32 = 40;

fn scan(number: u32) -> Vec<u8> {
    let header = Header::new(Duration::from_secs(number.into()), "laser");
    LaserScan { header, ranges: vec![number as f32; 100], ..Default::default() }.encode()
}

fn mcap_file(compression: Option<mcap::Compression>) -> Vec<u8> {
    let options = mcap::WriteOptions::new().chunk_size(Some(2000)).compression(compression);
    let mut writer = options.create(Cursor::new(Vec::new())).unwrap();
    let schema = writer.add_schema("sensor_msgs/msg/LaserScan", "ros2msg", b"").unwrap();
    let channel_id = writer.add_channel(schema, "/scan", "cdr", &Default::default()).unwrap();
    for sequence in 0..SCANS {
        let log_time = u64::from(sequence) * 1_000_000_000;
        let header =
            mcap::records::MessageHeader { channel_id, sequence, log_time, publish_time: 1 };
        writer.write_to_known_channel(&header, &scan(sequence)).unwrap();
    }
    writer.finish().unwrap();
    writer.into_inner().into_inner()
}

fn block(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

fn header(fields: &[&[u8]]) -> Vec<u8> {
    block(&Vec::from_iter(fields.iter().flat_map(|field| block(field))))
}

fn ros1_topic() -> Vec<u8> {
    [
        header(&[b"op=\x07", b"conn=\0\0\0\0", b"topic=/scan"]),
        header(&[b"type=sensor_msgs/LaserScan"]),
    ]
    .concat()
}

fn ros1_message(number: u32) -> Vec<u8> {
    let time = [b"time=", &number.to_le_bytes()[..], &[0; 4]].concat();
    [header(&[b"op=\x02", b"conn=\0\0\0\0", &time]), block(&scan(number))].concat()
}

/// Every other chunk is compressed, and each is followed by an index that claims `index_len` bytes.
fn ros1_file(index_len: u32) -> Vec<u8> {
    let mut file = b"#ROSBAG V2.0\n".to_vec();
    for first in (0..SCANS).step_by(5) {
        let mut records = if first == 0 { ros1_topic() } else { Vec::new() };
        records.extend((first..first + 5).flat_map(ros1_message));
        let size = [b"size=", &(records.len() as u32).to_le_bytes()[..]].concat();
        let mut packed = Vec::new();
        std::io::copy(
            &mut bzip2::read::BzEncoder::new(&records[..], Default::default()),
            &mut packed,
        )
        .unwrap();
        let (name, data): (&[u8], _) = if first % 2 == 0 {
            (b"compression=bz2", packed)
        } else {
            (b"compression=none", records)
        };
        file.extend([header(&[b"op=\x05", name, &size]), block(&data)].concat());
        file.extend(
            [&header(&[b"op=\x04", b"count=\x05\0\0\0"])[..], &index_len.to_le_bytes(), &[1; 60]]
                .concat(),
        );
    }
    [file, ros1_topic()].concat()
}

fn sqlite_file() -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let database = rusqlite::Connection::open(file.path()).unwrap();
    let tables = "PRAGMA page_size = 1024; PRAGMA synchronous = OFF;
        CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
        INSERT INTO topics VALUES (1, '/scan', 'sensor_msgs/msg/LaserScan', 'cdr')";
    database.execute_batch(tables).unwrap();
    for number in 0..SCANS {
        let row = (i64::from(number) * 1_000_000_000, scan(number));
        database.execute("INSERT INTO messages VALUES (NULL, 1, ?, ?)", row).unwrap();
    }
    std::fs::read(file.path()).unwrap()
}

fn files() -> [Vec<u8>; 5] {
    let [plain, zstd, lz4] =
        [None, Some(mcap::Compression::Zstd), Some(mcap::Compression::Lz4)].map(mcap_file);
    [plain, zstd, lz4, ros1_file(60), sqlite_file()]
}

/// The second at which each message was logged, and the warnings.
fn read(bytes: &[u8]) -> Result<(Vec<u64>, String), BagError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    let (recording, mut seconds) = (Recording::open(&[file.path().to_owned()])?, Vec::new());
    recording.each(&|_, _| {}, |entry| {
        seconds.push(entry.logged.as_secs());
        Ok::<_, BagError>(())
    })?;
    Ok((seconds, recording.take_warnings().join("\n")))
}

fn all() -> Vec<u64> {
    (0..SCANS.into()).collect()
}

#[test]
fn each_format_is_read_whole_whether_its_file_is_compressed_or_not() {
    for file in files() {
        assert_eq!(read(&file).unwrap(), (all(), String::new()));
        assert_eq!(read(&zstd::encode_all(&file[..], 1).unwrap()).unwrap(), (all(), String::new()));
    }
}

#[test]
fn an_index_that_overstates_its_length_costs_nothing() {
    assert_eq!(read(&ros1_file(100)).unwrap(), (all(), String::new()));
}

#[test]
fn an_attachment_that_is_too_short_for_its_checksum_is_passed_over() {
    let mut file = mcap_file(None);
    let attachment =
        [&[mcap::records::op::ATTACHMENT][..], &32_u64.to_le_bytes(), &[0; 32]].concat();
    file.splice(mcap::MAGIC.len()..mcap::MAGIC.len(), attachment);
    assert_eq!(read(&file).unwrap(), (all(), String::new()));
}

#[test]
fn a_file_that_is_cut_off_gives_what_it_has_and_says_so() {
    for (kind, file) in files().into_iter().enumerate() {
        let mut most = 0;
        for len in (0..file.len()).step_by(37) {
            let Ok((seconds, warnings)) = read(&file[..len]) else { continue };
            // SQLite fills each page from its end, so there a cut takes the last page's earliest rows, and may spoil one.
            let is_start = if kind == 4 {
                seconds == all() || !warnings.is_empty()
            } else {
                all().starts_with(&seconds)
            };
            assert!(is_start, "file {kind}, cut to {len}: {seconds:?}");
            most = most.max(seconds.len());
        }
        let (seconds, warnings) = read(&file[..file.len() / 2]).unwrap();
        assert!(
            most > 30 && seconds.len() > 10 && !warnings.is_empty(),
            "file {kind}: {most} {seconds:?}"
        );
    }
}

#[test]
fn damage_costs_only_the_records_that_it_hits_and_is_never_silent_about_them() {
    for (kind, file) in files().into_iter().enumerate() {
        let (mut ruined, mut silent) = (0, 0);
        for seed in 0..400 {
            let (mut file, random) = (file.clone(), &mut Random::seed_from_u64(seed));
            let (at, fill) = (random.random_range(16..file.len() - 8), random.random_range(0..3));
            file[at..at + 8].fill_with(|| [0, 0xff, random.random()][fill]);
            let Ok((seconds, warnings)) = read(&file) else {
                ruined += 1;
                continue;
            };
            assert!(seconds.len() <= 40, "file {kind}, seed {seed}: {seconds:?}");
            ruined += u32::from(seconds.len() < 28);
            silent += u32::from(seconds.len() < 40 && warnings.is_empty());
        }
        // SQLite has no checksums, and cannot do without its list of tables or the page that lists the others.
        let limit = if kind == 4 { 20 } else { 0 };
        assert!(
            ruined <= limit && silent <= limit / 4,
            "file {kind}: {ruined} ruined, {silent} silent"
        );
    }
}

#[test]
fn parts_are_read_in_the_order_of_their_times_and_each_once() {
    let folder = tempfile::tempdir().unwrap();
    for (name, second) in [("a_10.bag", 3_u32), ("a_2.bag", 2), ("z.bag", 1)] {
        let file = [b"#ROSBAG V2.0\n".to_vec(), ros1_topic(), ros1_message(second)].concat();
        std::fs::write(folder.path().join(name), file).unwrap();
    }
    std::fs::write(folder.path().join("notes.txt"), "no bag").unwrap();
    let recording =
        Recording::open(&[folder.path().join("a_10.bag"), folder.path().to_owned()]).unwrap();
    let mut seconds = Vec::new();
    let take = |entry: ros::Entry| {
        seconds.push(entry.logged.as_secs());
        Ok::<_, BagError>(())
    };
    recording.each(&|_, _| {}, take).unwrap();
    assert_eq!(seconds, [1, 2, 3]);
}
