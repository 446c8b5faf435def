//! Photographs as cameras and people save them, and folders of them.

mod folder;
mod jpeg;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use image::metadata::Orientation;
use image::{DynamicImage, GrayImage, ImageDecoder, ImageError, ImageFormat, ImageReader};

pub use folder::{FolderError, list, natural_key};
pub use jpeg::complete_len;
pub(crate) use jpeg::{is_complete, with_huffman_tables};

const MAX_FILE_BYTES: u64 = 256 << 20;
/// More than any phone's camera saves by default.
const MAX_PIXELS: u64 = 120_000_000;
/// Room for 8-bit colour with alpha.
const PIXEL_BYTES: u64 = 4;

/// Why a file could not be used as a photograph.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {cause}", path.display())]
pub struct PhotoError {
    path: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is not a regular file")]
    NotAFile,
    #[error("the file is empty")]
    Empty,
    #[error("the file is larger than {} MiB", MAX_FILE_BYTES >> 20)]
    FileTooLarge,
    #[error("{0}×{1} pixels are too many; the limit is {2} megapixels, or half that at 16 bits")]
    TooManyPixels(u32, u32, u64),
    #[error("it is not a PNG, JPEG, BMP or PGM image")]
    Format,
    #[error("the file ends in the middle of the image")]
    CutOff,
    #[error("the image is damaged ({0})")]
    Damaged(String),
    #[error(transparent)]
    Unsupported(ImageError),
}

impl From<ImageError> for Cause {
    fn from(error: ImageError) -> Self {
        match error {
            ImageError::IoError(io) if io.kind() == io::ErrorKind::UnexpectedEof => Self::CutOff,
            ImageError::Unsupported(_) | ImageError::Limits(_) => Self::Unsupported(error),
            _ => Self::damaged(error),
        }
    }
}

impl Cause {
    /// Decoders' messages can hold line ends.
    fn damaged(reason: impl ToString) -> Self {
        Self::Damaged(reason.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
    }
}

/// Reads a PNG, JPEG, BMP or PGM file, whatever its name says, as 8-bit grey and the right way up.
///
/// Alpha is ignored. Deeper grey is scaled by the bits in use, since 10- and 12-bit cameras save
/// 16-bit files.
pub fn read(path: &Path) -> Result<GrayImage, PhotoError> {
    let photo = load(path).and_then(|file| decode(&file, MAX_PIXELS));
    photo.map_err(|cause| PhotoError { path: path.to_owned(), cause })
}

/// Like [`read`], for a file that has come over the network, with a limit on its pixels. The error is the cause.
pub fn from_bytes(file: &[u8], max_pixels: u64) -> Result<GrayImage, String> {
    decode(file, max_pixels).map_err(|cause| cause.to_string())
}

fn load(path: &Path) -> Result<Vec<u8>, Cause> {
    // Opening a named pipe would wait for ever.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(Cause::NotAFile);
    }
    if metadata.len() > MAX_FILE_BYTES {
        return Err(Cause::FileTooLarge);
    }
    let mut file = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES).read_to_end(&mut file)?;
    Ok(file)
}

fn decode(file: &[u8], max_pixels: u64) -> Result<GrayImage, Cause> {
    let (format, file) = (format_of(file)?, &*with_huffman_tables(file));
    if format == ImageFormat::Jpeg && !jpeg::is_complete(file) {
        return Err(Cause::CutOff);
    }
    let mut decoder = ImageReader::with_format(Cursor::new(file), format).into_decoder()?;
    let (width, height) = decoder.dimensions();
    let pixels = u64::from(width) * u64::from(height);
    if pixels > max_pixels || decoder.total_bytes() > PIXEL_BYTES * max_pixels {
        return Err(Cause::TooManyPixels(width, height, max_pixels / 1_000_000));
    }
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut photo = DynamicImage::from(match format {
        ImageFormat::Jpeg => jpeg::decode(file, width, height)?,
        _ => to_grey(DynamicImage::from_decoder(decoder)?),
    });
    photo.apply_orientation(orientation);
    Ok(photo.into_luma8())
}

fn format_of(file: &[u8]) -> Result<ImageFormat, Cause> {
    use ImageFormat::{Bmp, Jpeg, Png, Pnm};
    match image::guess_format(file) {
        Ok(format @ (Bmp | Jpeg | Png | Pnm)) => Ok(format),
        _ if file.is_empty() => Err(Cause::Empty),
        _ => Err(Cause::Format),
    }
}

fn to_grey(photo: DynamicImage) -> GrayImage {
    if photo.color().bytes_per_pixel() == photo.color().channel_count() {
        return photo.into_luma8();
    }
    let deep = photo.into_luma16();
    let brightest = deep.iter().copied().max().unwrap_or_default();
    let spare_bits = 8_u32.saturating_sub(brightest.leading_zeros());
    let grey = |x, y| [(deep[(x, y)][0] >> spare_bits) as u8].into();
    GrayImage::from_fn(deep.width(), deep.height(), grey)
}
