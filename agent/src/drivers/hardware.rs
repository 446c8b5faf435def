//! The tables of an agent's file that describe its robot.

use std::path::Path;
use std::time::Duration;

use companions::{BlimpSettings, PersonSettings, Settings, UnderwaterSettings};
use formats::camera_info::CameraInfo;
use protocols::fisheye::Upward;
use protocols::{
    arduino, axis, create2, fisheye, gondola, hokuyo, jpeg_stream, ld06, mjpeg, ping360, pioneer,
    rosbridge, rplidar, srv1, webcam, x80, xsens,
};
use serde::Deserialize;

use super::body::{BodyTable, describe};
use super::camera::CameraTable;
use super::crew;
use super::kit;
use super::port::Address;
use super::worker::Worker;
use crate::actions::ActionTable;
use crate::{Actions, Equipment, Error, LensSource};

/// A robot's build and its devices. `examples/robots` has a commented file for each kind.
#[derive(Debug, Deserialize)]
pub struct Hardware {
    body: Option<BodyTable>,
    camera: Option<CameraTable>,
    #[serde(default)]
    actions: Vec<ActionTable>,
    pioneer: Option<pioneer::Settings>,
    x80: Option<x80::Settings>,
    srv1: Option<srv1::Settings>,
    create2: Option<create2::Settings>,
    arduino: Option<arduino::Settings>,
    rosbridge: Option<rosbridge::Settings>,
    hokuyo: Option<hokuyo::Settings>,
    rplidar: Option<rplidar::Settings>,
    ld06: Option<ld06::Settings>,
    v4l2: Option<webcam::Settings>,
    camera_program: Option<jpeg_stream::Settings>,
    mjpeg: Option<mjpeg::Settings>,
    axis: Option<axis::Settings>,
    fisheye: Option<fisheye::Settings>,
    person: Option<PersonSettings>,
    blimp: Option<BlimpSettings>,
    underwater: Option<UnderwaterSettings>,
    xsens: Option<xsens::Settings>,
    gondola: Option<gondola::Settings>,
    ping360: Option<ping360::Settings>,
}

/// How long a device may stay silent before its port is opened again, and one that must boot or spin up.
const PATIENCE: Duration = Duration::from_secs(3);
const STARTING: Duration = Duration::from_secs(8);
/// The same for a program, which may have to connect to its camera and wait for a key frame.
const CONNECTING: Duration = Duration::from_secs(15);

impl Hardware {
    /// The names of its tables.
    pub const TABLES: &[&str] = &[
        "body",
        "camera",
        "actions",
        "pioneer",
        "x80",
        "srv1",
        "create2",
        "arduino",
        "rosbridge",
        "hokuyo",
        "rplidar",
        "ld06",
        "v4l2",
        "camera_program",
        "mjpeg",
        "axis",
        "fisheye",
        "person",
        "blimp",
        "underwater",
        "xsens",
        "gondola",
        "ping360",
    ];

    /// Starts a driver for each device in an agent's file. One that is not plugged in yet is waited for.
    /// A calibration takes the place of any that the file names.
    pub fn open(file: &Path, camera_info: Option<CameraInfo>) -> Result<Equipment, Error> {
        let mut hardware: Self = formats::toml_file::read(file)?;
        let unusable = |cause: String| Error::Data { path: file.to_owned(), cause };
        let (person, blimp) =
            (hardware.person.map(Settings::Person), hardware.blimp.map(Settings::Blimp));
        let companions = [person, blimp, hardware.underwater.map(Settings::Underwater)];
        let body = match (
            hardware.body.take(),
            &Vec::from_iter(companions.into_iter().flatten())[..],
        ) {
            (Some(body), []) => body,
            (None, &[settings]) => {
                if let Some(info) = camera_info {
                    return Err(Error::NoCamera(info.path));
                }
                if !hardware.actions.is_empty() {
                    return Err(Error::CannotAct(settings.body()));
                }
                let workers = hardware.workers(file).map_err(unusable)?;
                kit::check(settings, &workers).map_err(unusable)?;
                return kit::start(settings, workers).map(Equipment::Companion);
            }
            _ => return Err(unusable(
                "a robot needs the table [body], or else one of [person], [blimp] and [underwater]"
                    .to_owned(),
            )),
        };
        let (table, fisheye) =
            (hardware.camera.take(), hardware.fisheye.as_ref().map(fisheye::Settings::lens));
        let topic = hardware.rosbridge.as_ref().and_then(rosbridge::Settings::camera_info_topic);
        let (outline, actions) = (body.outline.clone(), std::mem::take(&mut hardware.actions));
        let workers = hardware.workers(file).map_err(unusable)?;
        let actions = Actions::new(file, actions, workers.iter().any(Worker::takes_calls))?;
        let mut body = describe(&body, table.is_some(), fisheye, &workers).map_err(unusable)?;
        let (table, mut lens_source) = (table.unwrap_or_default(), LensSource::Angle);
        if body.has_camera {
            let info = if camera_info.is_some() { camera_info } else { table.read_info(file)? };
            (body.camera, lens_source) =
                table.describe(info.as_ref(), topic.as_deref()).map_err(unusable)?;
        } else if let Some(info) = camera_info {
            return Err(Error::NoCamera(info.path));
        }
        let mut devices = crew::start(body, outline, table.latency().map_err(unusable)?, workers)?;
        devices.lens_source = lens_source;
        devices.actions = actions;
        Ok(Equipment::Ground(devices.into()))
    }

    fn workers(self, file: &Path) -> Result<Vec<Worker>, String> {
        let workers = [
            self.pioneer.map(|it| {
                let address = Address::line(&it.port, it.baud, pioneer::BAUDS);
                Worker::new("pioneer", address, pioneer::Pioneer::new(it), PATIENCE)
            }),
            self.x80.map(|it| {
                Worker::new(
                    "x80",
                    Address::line(&it.port, it.baud, x80::BAUDS),
                    x80::X80::new(it),
                    PATIENCE,
                )
            }),
            self.srv1.map(|it| {
                Worker::new(
                    "srv1",
                    Address::line(&it.port, it.baud, srv1::BAUDS),
                    srv1::Srv1::new(it),
                    PATIENCE,
                )
            }),
            self.create2.map(|it| {
                let address = Address::line(&it.port, it.baud, create2::BAUDS);
                Worker::new("create2", address, create2::Create2::new(it), PATIENCE)
            }),
            self.arduino.map(|it| {
                let address = Address::line(&it.port, it.baud, arduino::BAUDS);
                Worker::new("arduino", address, arduino::Arduino::new(it), STARTING)
            }),
            self.rosbridge.map(|it| {
                Worker::new(
                    "rosbridge",
                    Address::websocket(&it.url),
                    rosbridge::Rosbridge::new(it),
                    STARTING,
                )
            }),
            self.hokuyo.map(|it| {
                let address = Address::line(&it.port, it.baud, hokuyo::BAUDS);
                Worker::new("hokuyo", address, hokuyo::Hokuyo::new(it), PATIENCE)
            }),
            self.rplidar.map(|it| {
                let address = Address::line(&it.port, it.baud, rplidar::BAUDS);
                Worker::new("rplidar", address, rplidar::Rplidar::new(it), STARTING)
            }),
            self.ld06.map(|it| {
                Worker::new(
                    "ld06",
                    Address::line(&it.port, it.baud, ld06::BAUDS),
                    ld06::Ld06::new(&it),
                    PATIENCE,
                )
            }),
            self.camera_program.map(|it| {
                Worker::new(
                    "camera_program",
                    Address::program(file, it.program),
                    jpeg_stream::JpegStream::default(),
                    CONNECTING,
                )
            }),
            self.xsens.map(|it| {
                let address = Address::line(&it.port, it.baud, xsens::BAUDS);
                Worker::new("xsens", address, xsens::Xsens::new(it), PATIENCE)
            }),
            self.gondola.map(|it| {
                let address = Address::line(&it.port, it.baud, gondola::BAUDS);
                Worker::new("gondola", address, gondola::Gondola::new(&it), PATIENCE)
            }),
            self.ping360.map(|it| {
                let address = Address::line(&it.port, it.baud, ping360::BAUDS);
                Worker::new("ping360", address, ping360::Ping360::new(it)?, STARTING)
            }),
            self.v4l2.map(|it| {
                Worker::new("v4l2", Ok(Address::Video(it)), webcam::Webcam::default(), STARTING)
            }),
            self.mjpeg.map(|it| {
                Worker::new("mjpeg", Address::mjpeg(it), mjpeg::Mjpeg::default(), PATIENCE)
            }),
            self.axis.clone().and_then(|it| {
                let head = axis::Head::new(it.aim.unwrap_or_default(), it.reach?);
                Some(Worker::new("axis head", Address::axis(it, Address::Head), head, PATIENCE))
            }),
            self.axis.map(|it| {
                let it = it.for_stream();
                Worker::new(
                    "axis",
                    Address::axis(it, Address::Http),
                    mjpeg::Mjpeg::default(),
                    PATIENCE,
                )
            }),
            self.fisheye.map(|it| match (it.v4l2, it.mjpeg) {
                (Some(device), None) => Worker::new(
                    "fisheye",
                    Ok(Address::Video(device)),
                    Upward::<webcam::Webcam>::default(),
                    STARTING,
                ),
                (None, Some(stream)) => Worker::new(
                    "fisheye",
                    Address::mjpeg(stream),
                    Upward::<mjpeg::Mjpeg>::default(),
                    PATIENCE,
                ),
                _ => Err("[fisheye] needs one of the keys v4l2 and mjpeg".to_owned()),
            }),
        ];
        workers.into_iter().flatten().collect()
    }
}
