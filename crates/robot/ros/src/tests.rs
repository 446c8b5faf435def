//! Damaged messages and bags. Tests in Python compare whole ones with another reader's.

use std::io::Cursor;

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use crate::bag::{self, BagError};
use crate::messages::{Header, Image, LaserScan, Odometry};
use crate::{Dialect, Message};

fn scan() -> LaserScan {
    let header = Header::new(std::time::Duration::from_millis(1500), "laser");
    LaserScan { header, range_max: 4.0, ranges: vec![1.0, 2.0], ..Default::default() }
}

fn mcap_file() -> Vec<u8> {
    let mut writer =
        mcap::WriteOptions::new().chunk_size(Some(200)).create(Cursor::new(Vec::new())).unwrap();
    let schema = writer.add_schema("sensor_msgs/msg/LaserScan", "ros2msg", b"").unwrap();
    let channel_id = writer.add_channel(schema, "/scan", "cdr", &Default::default()).unwrap();
    for sequence in 0..10 {
        let header =
            mcap::records::MessageHeader { channel_id, sequence, log_time: 1, publish_time: 1 };
        writer.write_to_known_channel(&header, &scan().encode()).unwrap();
    }
    writer.finish().unwrap();
    writer.into_inner().into_inner()
}

fn ros1_file() -> Vec<u8> {
    let block = |bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes(), bytes].concat();
    let header =
        |fields: &[&[u8]]| block(&Vec::from_iter(fields.iter().flat_map(|field| block(field))));
    let topic = [
        header(&[b"op=\x07", b"conn=1", b"topic=/scan"]),
        header(&[b"type=sensor_msgs/LaserScan"]),
    ];
    let message = [header(&[b"op=\x02", b"conn=1", b"time=\x01\0\0\0\0\0\0\0"]), block(&[0; 52])];
    let records = [topic.concat(), message.concat().repeat(5)].concat();
    let mut packed = Vec::new();
    std::io::copy(&mut bzip2::read::BzEncoder::new(&records[..], Default::default()), &mut packed)
        .unwrap();
    [b"#ROSBAG V2.0\n", &header(&[b"op=\x05", b"compression=bz2"])[..], &block(&packed), &records]
        .concat()
}

/// How many scans a file gives, and what ends it.
fn read(file: &[u8]) -> (usize, Option<BagError>) {
    let mut scans = 0;
    let ending = bag::read(file).and_then(|mut entries| {
        entries
            .try_for_each(|entry| entry.map(|it| scans += it.decode::<LaserScan>().iter().count()))
    });
    (scans, ending.err())
}

fn damaged(bytes: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..random.random_range(1..4) {
        let at = random.random_range(0..bytes.len());
        bytes[at] = [0, 0xff, random.random()][random.random_range(0..3)];
    }
    bytes
}

#[test]
fn a_message_comes_back_whole_or_not_at_all() {
    let bytes = scan().encode();
    assert_eq!(LaserScan::decode(&bytes, Dialect::Ros2), Some(scan()));
    assert!((0..bytes.len()).all(|len| LaserScan::decode(&bytes[..len], Dialect::Ros2).is_none()));
}

#[test]
fn a_damaged_image_has_the_size_that_it_claims_or_is_refused() {
    let (encoding, data) = ("rgb8".to_owned(), crate::Bytes(vec![9; 24]));
    let bytes =
        Image { width: 4, height: 2, step: 12, encoding, data, ..Default::default() }.encode();
    for seed in 0..2000 {
        let bytes = damaged(&bytes, &mut Random::seed_from_u64(seed));
        assert_eq!(Odometry::decode(&bytes, Dialect::Ros1), None);
        if let Some(image) = Image::decode(&bytes, Dialect::Ros2)
            && let Ok(picture) = image.grey()
        {
            assert_eq!(picture.len(), (image.width * image.height) as usize);
        }
    }
}

#[test]
fn a_bag_that_is_cut_off_gives_what_it_has() {
    for file in [mcap_file(), ros1_file()] {
        assert!(matches!(read(&file), (10, None)));
        let counts = Vec::from_iter((0..file.len()).map(|len| read(&file[..len]).0));
        assert!(counts.is_sorted() && counts.iter().any(|count| (1..10).contains(count)));
        assert!(matches!(read(&file[..file.len() - 1]), (9.., Some(BagError::CutOff))));
    }
}

#[test]
fn a_damaged_bag_invents_no_message() {
    for file in [mcap_file(), ros1_file()] {
        for seed in 0..2000 {
            assert!(
                read(&damaged(&file, &mut Random::seed_from_u64(seed))).0 <= 10,
                "with seed {seed}"
            );
        }
    }
}

#[test]
fn an_attachment_that_is_too_short_for_its_checksum_is_passed_over() {
    let mut file = mcap_file();
    let attachment =
        [&[mcap::records::op::ATTACHMENT][..], &32_u64.to_le_bytes(), &[0; 32]].concat();
    file.splice(mcap::MAGIC.len()..mcap::MAGIC.len(), attachment);
    assert!(matches!(read(&file), (10, None)));
}

#[test]
fn a_camera_info_gives_the_lens_of_raw_rectified_and_cropped_pictures() {
    use model::{Distortion, Lens};

    use crate::Field;
    use crate::messages::CameraInfo;

    let ros_1 = serde_json::json!({
        "width": 640, "height": 480, "distortion_model": "plumb_bob", "D": [-0.2, 0.04, 0, 0, 0],
        "K": [400, 0, 310, 0, 400, 250, 0, 0, 1], "P": [350, 0, 319.5, 0, 0, 350, 239.5, 0, 0, 0, 1, 0],
    });
    let mut info = CameraInfo::from_json(&ros_1).unwrap();
    let lens = |info: &CameraInfo, topic| -> Lens { info.lens(topic).unwrap().unwrap() };
    let raw = lens(&info, "/image_raw");
    assert_eq!(raw.distortion, Distortion::PlumbBob([-0.2, 0.04, 0.0, 0.0, 0.0]));
    assert_eq!(lens(&CameraInfo::of(info.header.clone(), &raw, [640, 480]), "/image_raw"), raw);
    let rectified = lens(&info, "/image_rect_color");
    assert!(rectified.is_ideal() && rectified.focal.x == 350.0 / 640.0);
    (info.roi.y_offset, info.roi.width, info.roi.height) = (60, 640, 360);
    assert_eq!(lens(&info, "/image_raw").matrix([640, 360])[5], 190.0);
    assert_eq!(CameraInfo::default().lens("/image_raw"), None);
}
