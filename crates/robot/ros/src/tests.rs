//! Unusual and damaged messages. Tests in Python compare whole ones with another reader's.

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use crate::messages::{Header, Image, LaserScan, Odometry};
use crate::{Dialect, Message};

fn scan() -> LaserScan {
    let header = Header::new(std::time::Duration::from_millis(1500), "laser");
    LaserScan { header, range_max: 4.0, ranges: vec![1.0, 2.0], ..Default::default() }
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
fn each_bayer_pattern_gives_the_colours_that_were_seen() {
    for letters in ["rggb", "bggr", "gbrg", "grbg"] {
        let light = |x: usize, y: usize| match letters.as_bytes()[2 * (y % 2) + x % 2] {
            b'r' => 200,
            b'g' => 100,
            _ => 30,
        };
        for (bits, len) in [(8, 1), (16, 2)] {
            let pixels =
                (0..24).flat_map(|at| [7, light(at % 6, at / 6)].into_iter().skip(2 - len));
            let (encoding, data) =
                (format!("bayer_{letters}{bits}"), crate::Bytes(pixels.collect()));
            let image = Image {
                width: 6,
                height: 4,
                step: 6 * len as u32,
                encoding,
                data,
                ..Default::default()
            };
            assert_eq!(image.picture().unwrap().as_bytes(), [200, 100, 30].repeat(24));
        }
    }
}

#[test]
fn a_tilted_laser_that_hangs_upside_down_is_mirrored_and_does_not_see_the_floor() {
    let ranges = vec![1.0, 3.0, 2.0];
    let scan = LaserScan { angle_increment: 0.01, ranges, ..scan() };
    let mount: crate::tf::Mount = "0,0,0.5,180,10,0".parse().unwrap();
    let rays = Vec::from_iter(scan.level_rays(mount.isometry()));
    assert!((rays[0].1 - 10_f64.to_radians().cos()).abs() < 1e-9);
    assert_eq!(rays[1].1, f64::INFINITY);
    assert!((rays[2].0 + 0.02).abs() < 1e-3);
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
