//! Asking serial ports and cameras what they are.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use protocols::probe::{PROBES, Probe};
use protocols::webcam::{Format, Settings};
use tokio_util::sync::CancellationToken;

use super::file::{Build, CameraFacts, RobotFile, line, quoted};
use crate::drivers::port::Address;

const ANSWERING: Duration = Duration::from_millis(400);
/// A camera sets its exposure before it sends anything.
const FIRST_PICTURE: Duration = Duration::from_secs(3);
const MAX_ANSWER_LEN: usize = 1 << 16;

/// The serial ports and the cameras on USB, by the names that they keep when they are plugged in again, if they have
/// such.
pub(crate) fn usual_devices() -> [Vec<PathBuf>; 2] {
    let list = |folder: &str, is_it: fn(&str) -> bool| {
        let entries = Path::new(folder).read_dir().into_iter().flatten().flatten();
        let mut paths = Vec::from_iter(
            entries.filter(|it| is_it(&it.file_name().to_string_lossy())).map(|it| it.path()),
        );
        paths.sort();
        paths
    };
    let or = |lasting: Vec<PathBuf>, numbered| if lasting.is_empty() { numbered } else { lasting };
    [
        or(
            list("/dev/serial/by-id", |_| true),
            list("/dev", |name| name.starts_with("ttyUSB") || name.starts_with("ttyACM")),
        ),
        or(
            list("/dev/v4l/by-id", |name| name.ends_with("index0")),
            list("/dev", |name| name.starts_with("video")),
        ),
    ]
}

/// Describes the first base, laser and camera that answer, unless the file has one.
pub(crate) fn devices(
    ports: &[PathBuf],
    cameras: &[PathBuf],
    stop: &CancellationToken,
    file: &mut RobotFile,
) {
    let answers = std::thread::scope(|scope| {
        let asking = Vec::from_iter(ports.iter().map(|port| scope.spawn(|| identify(port, stop))));
        Vec::from_iter(asking.into_iter().map(|thread| thread.join().unwrap_or(Ok(None))))
    });
    for (port, answer) in ports.iter().zip(answers) {
        match answer {
            Ok(Some((table, baud))) => describe(port, table, baud, file),
            Ok(None) => file.find("unknown", port.display()),
            Err(trouble) => file.find("failed", trouble),
        }
    }
    for camera in cameras {
        match look(camera, Format::Mjpeg).or_else(|_| look(camera, Format::Yuyv)) {
            Ok(_) if file.camera.is_some() => file.find("spare", camera.display()),
            Ok(format) => {
                file.find("v4l2", camera.display());
                file.camera = Some(CameraFacts::default());
                file.tables += &format!(
                    "\n[v4l2]\ndevice = {}\nformat = {}\n",
                    quoted(camera.display()),
                    quoted(format)
                );
            }
            Err(trouble) => file.find("failed", trouble),
        }
    }
}

/// The table and the baud rate of what is on a port.
fn identify(port: &Path, stop: &CancellationToken) -> Result<Option<(&'static str, u32)>, String> {
    for (probe, baud) in
        PROBES.iter().flat_map(|probe| probe.bauds.iter().map(move |baud| (probe, *baud)))
    {
        if !stop.is_cancelled() && answers(port, probe, baud)? {
            return Ok(Some((probe.table, baud)));
        }
    }
    Ok(None)
}

fn answers(path: &Path, probe: &Probe, baud: u32) -> Result<bool, String> {
    let address = Address::Serial { path: path.to_string_lossy().into_owned(), bauds: vec![baud] };
    let (mut port, broke) =
        (address.open(0)?, |cause| format!("the link to {address} broke: {cause}"));
    std::thread::sleep(probe.silence);
    port.send(probe.question).map_err(broke)?;
    let (began, mut answer) = (Instant::now(), Vec::new());
    while began.elapsed() < ANSWERING && answer.len() < MAX_ANSWER_LEN {
        answer.extend(port.receive().map_err(broke)?);
    }
    Ok((probe.is_answer)(&answer))
}

fn describe(port: &Path, table: &str, baud: u32, file: &mut RobotFile) {
    let is_laser = matches!(table, "rplidar" | "hokuyo" | "ld06");
    if std::mem::replace(if is_laser { &mut file.has_laser } else { &mut file.has_base }, true) {
        return file.find("spare", format_args!("{}, {table}", port.display()));
    }
    file.find(table, format_args!("{}, at {baud} baud", port.display()));
    file.tables += &format!("\n[{table}]\nport = {}\n", quoted(port.display()));
    // A Hokuyo's rate is raised once it is found.
    file.tables += &if table == "hokuyo" { String::new() } else { format!("baud = {baud}\n") };
    match table {
        "create2" => {
            file.build = Some(Build { make: "a Create 2", radius_m: 0.175, max_speed: 0.4 })
        }
        "pioneer" => {
            (file.build, file.has_sonar) =
                (Some(Build { make: "a Pioneer 3-DX", radius_m: 0.31, max_speed: 0.4 }), true)
        }
        "arduino" => {
            file.doubt("the wheels' size, track and counts are guesses; measure them before the robot moves");
            file.tables += &line("wheel_radius_m = 0.033", "GUESS");
            file.tables += &line("track_m = 0.297", "GUESS: between the middles of the wheels");
            file.tables += &line("counts_per_turn = 3436", "GUESS: of a wheel's encoder");
        }
        _ => {
            file.doubt("the laser's mount is a guess; `agent check --move` tries it");
            file.tables += &line(
                "mount = { forward_m = 0.0, yaw_deg = 0 }",
                "GUESS: where it is, and where its 0° points",
            );
        }
    }
}

/// The name of the format in which a camera has given a picture. It may answer with another than it is asked for.
fn look(device: &Path, format: Format) -> Result<&'static str, String> {
    let address =
        Address::Video(Settings { device: device.to_owned(), format, resolution: None, fps: None });
    let (mut port, began) = (address.open(0)?, Instant::now());
    while began.elapsed() < FIRST_PICTURE {
        let file =
            port.receive().map_err(|cause| format!("the link to {address} broke: {cause}"))?;
        if formats::picture::from_camera(&file).is_ok() {
            return Ok(if file.starts_with(b"P6") { "yuyv" } else { "mjpeg" });
        }
    }
    Err(format!("no picture comes from {address}"))
}
