//! The pictures in `Image` and `CompressedImage` messages.

use formats::picture::{DynamicImage, from_yuv};
use model::{Colours, Picture};

use crate::messages::{CompressedImage, Image};

/// Enough for any robot's camera, and little enough to convert under a memory cap.
const MAX_SIDE_PX: u32 = 8192;

impl Image {
    /// The picture, or why there is none.
    pub fn picture(&self) -> Result<DynamicImage, String> {
        // The bytes that a pixel takes, and which of them, or of its pair's, hold what.
        let (bayer, high_byte) = (bayer_pattern(&self.encoding), (self.is_bigendian == 0).into());
        let (len, layout) = match self.encoding.as_str() {
            _ if matches!(bayer, Some((_, "8"))) => (1, Layout::Grey(0)),
            _ if matches!(bayer, Some((_, "16"))) => (2, Layout::Grey(high_byte)),
            "mono8" | "8UC1" => (1, Layout::Grey(0)),
            "mono16" => (2, Layout::Grey(high_byte)),
            "yuv422_yuy2" | "yuyv" => (2, Layout::Yuv([0, 1, 3])),
            "yuv422" | "uyvy" => (2, Layout::Yuv([1, 0, 2])),
            "rgb8" => (3, Layout::Rgb([0, 1, 2])),
            "bgr8" | "8UC3" => (3, Layout::Rgb([2, 1, 0])),
            "rgba8" => (4, Layout::Rgb([0, 1, 2])),
            "bgra8" => (4, Layout::Rgb([2, 1, 0])),
            other => {
                return Err(format!(
                    "its encoding is {other:?}, which is no grey, RGB, YUV or Bayer picture"
                ));
            }
        };
        if self.width.max(self.height) > MAX_SIDE_PX {
            return Err(format!("it has over {MAX_SIDE_PX} pixels a side"));
        }
        let rows = self.data.0.chunks((self.step as usize).max(1)).take(self.height as usize);
        let rows = rows.filter_map(|row| row.get(..self.width as usize * len));
        let (width, height) = (self.width, self.height);
        let coloured = |pixels| Colours::from_raw(width, height, pixels).map(DynamicImage::from);
        let picture = match layout {
            Layout::Grey(byte) => {
                let pixels = rows.flat_map(|row| row.chunks(len).map(|pixel| pixel[byte]));
                Picture::from_raw(width, height, pixels.collect()).map(|grey| match bayer {
                    Some((pattern, _)) => demosaic(&grey, pattern),
                    None => grey.into(),
                })
            }
            Layout::Rgb(bytes) => {
                let mut pixels = Vec::with_capacity(self.data.0.len() / len);
                for row in rows {
                    pixels.extend(row.chunks_exact(len).map(|pixel| bytes.map(|byte| pixel[byte])));
                }
                coloured(pixels.into_flattened())
            }
            Layout::Yuv(bytes) => coloured(rows.flat_map(|row| from_yuv(row, bytes)).collect()),
        };
        picture
            .filter(|picture| !picture.as_bytes().is_empty())
            .ok_or_else(|| format!("its data are too few for {width}×{height} pixels"))
    }

    /// The picture in grey, or why there is none.
    pub fn grey(&self) -> Result<Picture, String> {
        self.picture().map(DynamicImage::into_luma8)
    }
}

#[derive(Clone, Copy)]
enum Layout {
    Grey(usize),
    Rgb([usize; 3]),
    Yuv([usize; 3]),
}

impl CompressedImage {
    /// The picture, or why there is none.
    pub fn picture(&self) -> Result<DynamicImage, String> {
        if self.format.contains("compressedDepth") {
            return Err("it holds depths".to_owned());
        }
        // A mosaic is compressed as a grey picture, and the format starts with the encoding that it had.
        Ok(match (formats::picture::from_camera(&self.data.0)?, bayer_pattern(&self.format)) {
            (DynamicImage::ImageLuma8(mosaic), Some((pattern, _))) => demosaic(&mosaic, pattern),
            (picture, _) => picture,
        })
    }

    /// The picture in grey, or why there is none.
    pub fn grey(&self) -> Result<Picture, String> {
        self.picture().map(DynamicImage::into_luma8)
    }
}

/// For an encoding such as `bayer_rggb8`: the colour of each pixel in a square of four, with 0 for red and 2 for
/// blue, and the bits of a pixel.
fn bayer_pattern(encoding: &str) -> Option<([usize; 4], &str)> {
    let (letters, bits) = encoding.strip_prefix("bayer_")?.split_at_checked(4)?;
    let pattern = match letters {
        "rggb" => [0, 1, 1, 2],
        "bggr" => [2, 1, 1, 0],
        "gbrg" => [1, 2, 0, 1],
        "grbg" => [1, 0, 2, 1],
        _ => return None,
    };
    Some((pattern, bits))
}

/// Bilinear demosaicing: each colour that a pixel lacks is the mean of its neighbours of that colour.
fn demosaic(mosaic: &Picture, pattern: [usize; 4]) -> DynamicImage {
    let (width, height) = mosaic.dimensions();
    let colour_at = |x: u32, y: u32| pattern[(2 * (y % 2) + x % 2) as usize];
    let around = |middle: u32, side: u32| middle.saturating_sub(1)..(middle + 2).min(side);
    let pixel = |x: u32, y: u32| {
        let mut sums = [(0, 0); 3];
        for (x, y) in around(y, height).flat_map(|y| around(x, width).map(move |x| (x, y))) {
            let (sum, count) = &mut sums[colour_at(x, y)];
            (*sum, *count) = (*sum + u32::from(mosaic[(x, y)].0[0]), *count + 1);
        }
        let mut colours = sums.map(|(sum, count)| (sum / count.max(1)) as u8);
        colours[colour_at(x, y)] = mosaic[(x, y)].0[0];
        colours.into()
    };
    Colours::from_fn(width, height, pixel).into()
}
