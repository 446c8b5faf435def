//! A Video4Linux camera, through memory-mapped buffers.

use std::io;

use linuxvideo::format::{PixFormat, PixelFormat};
use linuxvideo::stream::ReadStream;
use linuxvideo::{Device, Fract};
use protocols::webcam::{Format, Settings, yuyv_to_ppm};

use super::{POLL, Port};

pub(super) fn open(settings: &Settings) -> io::Result<Box<dyn Port>> {
    let [width, height] = settings.resolution.unwrap_or([640, 480]).map(u32::from);
    let wanted = match settings.format {
        Format::Mjpeg => PixelFormat::MJPG,
        Format::Yuyv => PixelFormat::YUYV,
    };
    let camera =
        Device::open(&settings.device)?.video_capture(PixFormat::new(width, height, wanted))?;
    // Not every camera can set its rate, and it answers with the nearest format that it has.
    _ = camera.set_frame_interval(Fract::new(1, settings.fps.unwrap_or(15).max(1).into()));
    let format = camera.format();
    let raw = match format.pixel_format() {
        PixelFormat::MJPG | PixelFormat::JPEG => None,
        PixelFormat::YUYV => {
            Some([format.width(), format.height(), format.bytes_per_line()].map(|n| n as usize))
        }
        other => {
            return Err(io::Error::other(format!("it offers {other}, and neither MJPEG nor YUYV")));
        }
    };
    Ok(Box::new(Video { raw, stream: camera.into_stream()? }))
}

struct Video {
    stream: ReadStream,
    /// For YUYV: the width, the height and the length of a row.
    raw: Option<[usize; 3]>,
}

impl Port for Video {
    /// A camera that has hung would block a plain read for ever.
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        if self.stream.will_block()? {
            std::thread::sleep(POLL);
            return Ok(Vec::new());
        }
        self.stream.dequeue(|frame| {
            Ok(match self.raw {
                _ if frame.is_error() => Vec::new(),
                Some([width, height, row_len]) => yuyv_to_ppm(&frame, width, height, row_len),
                None => frame.to_vec(),
            })
        })
    }
}
