//! JPEG without the usual forgiveness, which fills whatever is missing or damaged with grey.

use std::borrow::Cow;

use image::GrayImage;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::Cause;

const MARKER: u8 = 0xff;
const HUFFMAN_TABLES: u8 = 0xc4;
const START_OF_IMAGE: u8 = 0xd8;
const END_OF_IMAGE: u8 = 0xd9;
const START_OF_SCAN: u8 = 0xda;

/// Each marker that has a meaning, with the length of the file up to the end of its segment. Segments are stepped over,
/// because a thumbnail inside one has markers of its own.
fn markers(file: &[u8]) -> impl Iterator<Item = (u8, usize)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let (marker, len) = match *file.get(at..)? {
                [] => return None,
                [MARKER, marker @ (START_OF_IMAGE | END_OF_IMAGE), ..] => (Some(marker), 2),
                [MARKER, marker @ (0xc0..=0xcf | 0xda..=0xfe), high, low, ..] => {
                    (Some(marker), 2 + usize::from(u16::from_be_bytes([high, low])))
                }
                _ => (None, 1),
            };
            at += len;
            if let Some(marker) = marker {
                return Some((marker, at));
            }
        }
    })
}

/// The length of the JPEG file that some bytes start with, once they reach its end marker, or the start of another.
pub fn complete_len(bytes: &[u8]) -> Option<usize> {
    markers(bytes).skip(1).find_map(|(marker, end)| match marker {
        END_OF_IMAGE => Some(end),
        START_OF_IMAGE => Some(end - 2),
        _ => None,
    })
}

/// Whether the file reaches its end marker. Anything may follow the image.
pub(crate) fn is_complete(file: &[u8]) -> bool {
    markers(file).any(|(marker, _)| marker == END_OF_IMAGE)
}

/// Webcams leave out the Huffman tables, and mean those that the standard suggests. The decoder takes those only for
/// a frame that is marked as one of an AVI file, which not every camera's are.
pub(crate) fn with_huffman_tables(file: &[u8]) -> Cow<'_, [u8]> {
    const AVI_MARK: &[u8] = b"\xff\xe0\x00\x10AVI1\0\0\0\0\0\0\0\0\0\0";
    let head =
        || markers(file).map(|(marker, _)| marker).take_while(|marker| *marker != START_OF_SCAN);
    match file {
        [MARKER, START_OF_IMAGE, rest @ ..] if !head().any(|marker| marker == HUFFMAN_TABLES) => {
            [&file[..2], AVI_MARK, rest].concat().into()
        }
        _ => file.into(),
    }
}

/// Decodes a file whose size has been checked. JPEG has no checksum, so damage that leaves the
/// data well formed goes unnoticed.
pub(super) fn decode(file: &[u8], width: u32, height: u32) -> Result<GrayImage, Cause> {
    let options = DecoderOptions::default()
        .set_strict_mode(true)
        .set_max_width(width as usize)
        .set_max_height(height as usize)
        .jpeg_set_out_colorspace(ColorSpace::RGB);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(file), options);
    let colours = decoder.decode().map_err(Cause::damaged)?;
    let photo = image::RgbImage::from_raw(width, height, colours);
    let photo = photo.ok_or_else(|| Cause::damaged("it has fewer pixels than its header says"))?;
    Ok(image::DynamicImage::from(photo).into_luma8())
}
