use std::fs;

use image::{ImageBuffer, Luma};

use super::*;

fn decode(file: &[u8]) -> Result<GrayImage, Cause> {
    super::decode(file, MAX_PIXELS)
}

fn ramp() -> GrayImage {
    GrayImage::from_fn(48, 32, |x, y| [(4 * x + 2 * y) as u8].into())
}

fn file_of(photo: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    photo.into().write_to(&mut file, format).unwrap();
    file.into_inner()
}

fn jpeg_with_exif(exif: &[u8]) -> Vec<u8> {
    let file = file_of(ramp(), ImageFormat::Jpeg);
    let length = (exif.len() as u16 + 8).to_be_bytes();
    [&file[..2], &[0xff, 0xe1], &length, b"Exif\0\0", exif, &file[2..]].concat()
}

fn assert_shows(file: &[u8], expected: &GrayImage) {
    let photo = decode(file).unwrap();
    assert_eq!(photo.dimensions(), expected.dimensions());
    assert!(photo.iter().zip(expected.iter()).all(|(a, b)| a.abs_diff(*b) <= 4));
}

const FORMATS: [ImageFormat; 4] =
    [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Bmp, ImageFormat::Pnm];

#[test]
fn every_format_and_colour_gives_the_same_grey() {
    for format in FORMATS {
        assert_shows(&file_of(ramp(), format), &ramp());
        assert_shows(&file_of(DynamicImage::from(ramp()).into_rgb8(), format), &ramp());
    }
    assert_shows(&file_of(DynamicImage::from(ramp()).into_rgba16(), ImageFormat::Png), &ramp());
}

#[test]
fn twelve_bits_in_a_sixteen_bit_file_keep_their_contrast() {
    let ramp = ramp();
    let deep = ImageBuffer::from_fn(48, 32, |x, y| Luma([u16::from(ramp[(x, y)][0]) << 4]));
    assert_shows(&file_of(deep, ImageFormat::Png), &ramp);
}

#[test]
fn a_photo_taken_sideways_is_turned_upright() {
    let quarter_turn = b"MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    assert_shows(&jpeg_with_exif(quarter_turn), &image::imageops::rotate90(&ramp()));
}

#[test]
fn a_file_cut_off_anywhere_is_refused() {
    // A PNG's last chunk and checksums come after its pixels.
    const TRAILER_BYTES: usize = 20;
    for format in FORMATS {
        let file = file_of(ramp(), format);
        for length in 0..file.len() - TRAILER_BYTES {
            assert!(decode(&file[..length]).is_err(), "{format:?} at {length}");
        }
    }
}

#[test]
fn a_jpeg_ends_at_its_own_end_marker() {
    let file = jpeg_with_exif(&file_of(ramp(), ImageFormat::Jpeg));
    assert!(matches!(decode(&file[..file.len() - 9]), Err(Cause::CutOff)));
    assert_shows(&[&file[..], b"a phone's trailer"].concat(), &ramp());
}

#[test]
fn a_huge_image_is_refused_by_its_header() {
    assert!(matches!(
        decode(b"P5 20000 20000 255 "),
        Err(Cause::TooManyPixels(20_000, 20_000, 120))
    ));
}

#[test]
fn a_folder_lists_its_images_in_natural_order() {
    let folder = tempfile::tempdir().unwrap();
    let photos = ["a2.PNG", "A03.jpeg", "a10.pgm", "a010b.JPG", "b1.bmp"];
    for name in photos.iter().chain(&[".DS_Store", "._a2.PNG", "notes.txt", "png"]) {
        fs::write(folder.path().join(name), "").unwrap();
    }
    fs::create_dir(folder.path().join("inner.png")).unwrap();
    assert_eq!(list(folder.path()).unwrap(), photos.map(|name| folder.path().join(name)));
}
