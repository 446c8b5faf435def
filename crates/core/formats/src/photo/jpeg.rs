//! JPEG without the usual forgiveness, which fills whatever is missing or damaged with grey.

use image::GrayImage;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::Cause;

const MARKER: u8 = 0xff;
const END_OF_IMAGE: u8 = 0xd9;

/// Whether the file reaches its end marker. Segments are stepped over, because a thumbnail inside
/// one has an end marker of its own, and anything may follow the image.
pub(crate) fn is_complete(mut file: &[u8]) -> bool {
    loop {
        let skip = match *file {
            [] => return false,
            [MARKER, END_OF_IMAGE, ..] => return true,
            [MARKER, 0xc0..=0xcf | 0xda..=0xfe, high, low, ..] => {
                2 + usize::from(u16::from_be_bytes([high, low]))
            }
            _ => 1,
        };
        file = file.get(skip..).unwrap_or_default();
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
