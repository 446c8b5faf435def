//! The ways to reach a device, and what to tell someone whose device cannot be reached.

mod http;
mod program;
mod serial;
mod socket;
#[cfg(target_os = "linux")]
mod v4l2;
mod websocket;

use std::path::Path;
use std::time::Duration;
use std::{fmt, io};

use protocols::{Action, Timing, axis, mjpeg, webcam};
use reqwest::Url;

use crate::program::Program;

/// How long a read waits, and so how late a new command can be.
const POLL: Duration = Duration::from_millis(10);
/// For connecting, and for a write.
const TIMEOUT: Duration = Duration::from_secs(2);

/// An open link to a device.
pub(crate) trait Port {
    /// What has come, which may be nothing. Only a camera's port waits for longer than [`POLL`].
    fn receive(&mut self) -> io::Result<Vec<u8>>;

    fn send(&mut self, _bytes: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// What it has learnt of the link's delay since the last call.
    fn timing(&mut self) -> Option<Timing> {
        None
    }

    /// Does what only its kind of port can.
    fn control(&mut self, _action: &Action) -> io::Result<()> {
        Ok(())
    }
}

/// Where a device is.
#[derive(Clone)]
pub(crate) enum Address {
    Serial {
        path: String,
        bauds: Vec<u32>,
    },
    Tcp(String),
    Udp(String),
    WebSocket(Url),
    Http(http::Camera),
    /// The pan and zoom head of a network camera.
    Head(http::Camera),
    Video(webcam::Settings),
    /// One that writes pictures to its standard output.
    Program(Program),
}

impl Address {
    /// A serial port's path, or `tcp://HOST:PORT` or `udp://HOST:PORT` for a bridge to one.
    pub(crate) fn line(port: &str, baud: Option<u32>, usual: &[u32]) -> Result<Self, String> {
        let has_port = |address: &str| {
            address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok())
        };
        match port.split_once("://") {
            _ if baud == Some(0) => Err("the baud rate cannot be 0".to_owned()),
            None => Ok(Self::Serial {
                path: port.to_owned(),
                bauds: baud.map_or(usual.into(), |baud| vec![baud]),
            }),
            Some(("tcp", address)) if has_port(address) => Ok(Self::Tcp(address.to_owned())),
            Some(("udp", address)) if has_port(address) => Ok(Self::Udp(address.to_owned())),
            Some(_) => {
                Err(format!("the port {port:?} is not a path, tcp://HOST:PORT or udp://HOST:PORT"))
            }
        }
    }

    /// A program with its arguments, as an agent's file names it.
    pub(crate) fn program(file: &Path, words: Vec<String>) -> Result<Self, String> {
        let (path, arguments) = words.split_first().ok_or("program must name a program")?;
        let file = std::path::absolute(file).map_err(|cause| cause.to_string())?;
        Ok(Self::Program(Program::new(file.parent().unwrap_or(&file), path, arguments)))
    }

    pub(crate) fn websocket(url: &str) -> Result<Self, String> {
        parse(url, ["ws", "wss"]).map(Self::WebSocket)
    }

    pub(crate) fn mjpeg(
        mjpeg::Settings { url, user, password }: mjpeg::Settings,
    ) -> Result<Self, String> {
        Ok(Self::Http(http::Camera {
            stream: parse(&url, ["http", "https"])?,
            user,
            password,
            aim: None,
        }))
    }

    /// The stream of an Axis camera, or its head.
    pub(crate) fn axis(
        settings: axis::Settings,
        kind: fn(http::Camera) -> Self,
    ) -> Result<Self, String> {
        let stream = parse(&settings.url, ["http", "https"])?.join(&settings.stream());
        let axis::Settings { user, password, aim, .. } = settings;
        Ok(kind(http::Camera {
            stream: stream.map_err(|why| why.to_string())?,
            user,
            password,
            aim,
        }))
    }

    /// Each miss moves on to the next baud rate.
    pub(crate) fn open(&self, misses: usize) -> Result<Box<dyn Port>, String> {
        let opened = match self {
            Self::Serial { path, bauds } => serial::open(path, bauds[misses % bauds.len()]),
            Self::Tcp(address) => socket::tcp(address).map(|stream| Box::new(stream) as _),
            Self::Udp(address) => socket::udp(address).map(|socket| Box::new(socket) as _),
            Self::WebSocket(url) => websocket::open(url),
            Self::Http(camera) => camera.open(),
            Self::Program(program) => program::open(program),
            Self::Head(camera) => camera.open_head(),
            #[cfg(target_os = "linux")]
            Self::Video(settings) => v4l2::open(settings),
            #[cfg(not(target_os = "linux"))]
            Self::Video(_) => Err(io::Error::other("only Linux has V4L2")),
        };
        opened.map_err(|cause| format!("cannot open {self}: {}", self.explain(&cause)))
    }

    fn explain(&self, cause: &io::Error) -> String {
        let (group, list) = match self {
            Self::Serial { .. } => ("dialout", "/dev/serial/by-id"),
            Self::Video(_) => ("video", "/dev/v4l/by-id"),
            Self::Program(_) if cause.kind() == io::ErrorKind::NotFound => {
                return "there is no such program. Install it, or give its path".to_owned();
            }
            _ => return cause.to_string(),
        };
        match cause.kind() {
            io::ErrorKind::NotFound => format!(
                "there is no such port. Plug the device in, and look for its name in {list}"
            ),
            io::ErrorKind::PermissionDenied => {
                format!(
                    "this user has no permission. Add it to the group {group}, and log in again"
                )
            }
            io::ErrorKind::ResourceBusy => {
                "another program is using it, perhaps an agent".to_owned()
            }
            _ => cause.to_string(),
        }
    }

    /// For a port that opened, after which some bytes came but no reading.
    pub(crate) fn explain_silence(&self, misses: usize, bytes: usize) -> String {
        match (self, bytes) {
            (Self::Serial { bauds, .. }, 0) => format!(
                "nothing comes from {self} at {} baud. Check that the device is on, and its baud rate",
                bauds[misses % bauds.len()]
            ),
            (Self::Serial { bauds, .. }, _) => format!(
                "what comes from {self} at {} baud makes no sense. The baud rate is wrong, or it is another device",
                bauds[misses % bauds.len()]
            ),
            (_, 0) => format!("nothing comes from {self}. Check that the device is on"),
            (_, _) => format!("what comes from {self} makes no sense. It may be another device"),
        }
    }
}

/// A password in an address would end up in logs and alerts.
fn parse(text: &str, schemes: [&str; 2]) -> Result<Url, String> {
    match Url::parse(text).ok().filter(|url| schemes.contains(&url.scheme())) {
        Some(url) if !url.username().is_empty() || url.password().is_some() => {
            Err("the url may not hold a user or a password".to_owned())
        }
        Some(url) => Ok(url),
        None => Err(format!("the url must be {}://HOST… or {}://HOST…", schemes[0], schemes[1])),
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial { path: text, .. } | Self::Tcp(text) | Self::Udp(text) => {
                f.write_str(text)
            }
            // Some cameras take their password in the query.
            Self::WebSocket(url)
            | Self::Http(http::Camera { stream: url, .. })
            | Self::Head(http::Camera { stream: url, .. }) => {
                write!(f, "{}{}", url.origin().ascii_serialization(), url.path())
            }
            Self::Video(settings) => settings.device.display().fmt(f),
            Self::Program(program) => program.fmt(f),
        }
    }
}

fn is_timeout(error: &io::Error) -> bool {
    use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
    matches!(error.kind(), TimedOut | WouldBlock | Interrupted)
}

/// One read of a stream. A timeout gives nothing, and its end is an error.
fn read_some(stream: &mut impl io::Read) -> io::Result<Vec<u8>> {
    let mut buffer = [0; 1 << 16];
    match stream.read(&mut buffer) {
        Ok(0) => Err(io::Error::other("the device closed it")),
        Ok(len) => Ok(buffer[..len].to_vec()),
        Err(error) if is_timeout(&error) => Ok(Vec::new()),
        Err(error) => Err(error),
    }
}
