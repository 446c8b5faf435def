//! Pictures as they travel between services and rest in view files.

use std::io::Cursor;

pub use image::DynamicImage;
use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{GrayImage, ImageError, ImageReader, Limits};

/// Good enough to drive by, at a tenth of a PNG's size.
const JPEG_QUALITY: u8 = 80;
const JPEG_MARK: &[u8] = &[0xff, 0xd8];
const MAX_CAMERA_SIDE_PX: u32 = 4096;

/// A picture as a PNG file, which loses nothing.
pub fn to_png(picture: &GrayImage) -> Result<Vec<u8>, ImageError> {
    let mut png = Vec::new();
    let encoder = PngEncoder::new_with_quality(&mut png, CompressionType::Fast, FilterType::Up);
    picture.write_with_encoder(encoder)?;
    Ok(png)
}

/// A picture as a JPEG file, for people to look at.
pub fn to_jpeg(picture: &GrayImage) -> Result<Vec<u8>, ImageError> {
    let mut jpeg = Vec::new();
    picture.write_with_encoder(JpegEncoder::new_with_quality(&mut jpeg, JPEG_QUALITY))?;
    Ok(jpeg)
}

/// Whether a PNG file has every chunk, each with its right checksum. A JPEG file has none to check, and must only
/// be complete.
pub fn is_whole(file: &[u8]) -> bool {
    fn has_chunks(mut rest: &[u8]) -> Option<()> {
        loop {
            let (len, after) = rest.split_first_chunk()?;
            let (chunk, after) =
                after.split_at_checked((u32::from_be_bytes(*len) as usize).checked_add(4)?)?;
            let (checksum, after) = after.split_first_chunk()?;
            (crc32fast::hash(chunk).to_be_bytes() == *checksum).then_some(())?;
            if chunk.starts_with(b"IEND") {
                return Some(());
            }
            rest = after;
        }
    }
    match file.strip_prefix(b"\x89PNG\r\n\x1a\n") {
        Some(chunks) => has_chunks(chunks).is_some(),
        None => file.starts_with(JPEG_MARK) && crate::photo::is_complete(file),
    }
}

/// Decodes a file that has just come from a camera, or says why not. One that lost its end on the way is
/// refused, since a decoder would fill that with grey.
pub fn from_camera(file: &[u8]) -> Result<DynamicImage, String> {
    if file.starts_with(JPEG_MARK) && !crate::photo::is_complete(file) {
        return Err("it is cut off".to_owned());
    }
    let file = crate::photo::with_huffman_tables(file);
    let picture = decode_as_it_is(&file, MAX_CAMERA_SIDE_PX).map_err(|error| error.to_string())?;
    if picture.as_bytes().is_empty() { Err("it has no pixels".to_owned()) } else { Ok(picture) }
}

/// Red, green and blue from a row of YUV 4:2:2, by JPEG's formula, which leaves a grey as it is. `bytes` says where
/// in each four the first brightness is, and the pair's blueness and redness.
pub fn from_yuv(row: &[u8], bytes: [usize; 3]) -> impl Iterator<Item = u8> {
    row.chunks(4).flat_map(move |pair| {
        let [u, v] =
            [1, 2].map(|part| pair.get(bytes[part]).map_or(0.0, |byte| f32::from(*byte) - 128.0));
        pair.iter().skip(bytes[0]).step_by(2).flat_map(move |y| {
            [1.402 * v, -0.344 * u - 0.714 * v, 1.772 * u]
                .map(|tint| (f32::from(*y) + tint + 0.5) as u8)
        })
    })
}

/// Decodes an image file to grey. One that is too large is refused by its header, before any work.
pub fn decode(file: &[u8], max_side_px: u32) -> Result<GrayImage, ImageError> {
    decode_as_it_is(file, max_side_px).map(DynamicImage::into_luma8)
}

fn decode_as_it_is(file: &[u8], max_side_px: u32) -> Result<DynamicImage, ImageError> {
    let mut limits = Limits::default();
    limits.max_image_width = Some(max_side_px);
    limits.max_image_height = Some(max_side_px);
    let mut reader = ImageReader::new(Cursor::new(file)).with_guessed_format()?;
    reader.limits(limits);
    reader.decode()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_webcams_frame_without_huffman_tables_gives_the_same_picture() {
        let picture = image::RgbImage::from_fn(40, 30, |x, y| [(x * y) as u8, x as u8, 9].into());
        let mut whole = Vec::new();
        picture.write_with_encoder(JpegEncoder::new(&mut whole)).unwrap();
        let mut bare = whole.clone();
        while let Some(at) = bare.windows(2).position(|marker| marker == [0xff, 0xc4]) {
            bare.drain(at..at + 2 + usize::from(u16::from_be_bytes([bare[at + 2], bare[at + 3]])));
        }
        assert!(bare.len() + 400 < whole.len());
        assert_eq!(from_camera(&bare).unwrap(), from_camera(&whole).unwrap());
    }

    #[test]
    fn a_picture_comes_back_unchanged_unless_it_is_too_large() {
        let picture = GrayImage::from_fn(40, 30, |x, y| [(x * y) as u8].into());
        let png = to_png(&picture).unwrap();
        assert_eq!(decode(&png, 40).unwrap(), picture);
        assert!(matches!(decode(&png, 39), Err(ImageError::Limits(_))));
    }
}
