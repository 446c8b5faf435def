//! Why an agent cannot run.

use std::path::PathBuf;

use model::BodyKind;

/// Why an agent cannot run.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Error {
    #[error("the {service} at {address} refused this robot: {reason}")]
    Refused { service: &'static str, address: String, reason: String },
    #[error("cannot use {}: {cause}", path.display())]
    Data { path: PathBuf, cause: String },
    #[error(transparent)]
    Toml(#[from] formats::toml_file::TomlError),
    #[error(transparent)]
    CameraInfo(#[from] formats::camera_info::CameraInfoError),
    #[error("{} describes a camera, but this robot has none\nhelp: leave out --camera-info", .0.display())]
    NoCamera(PathBuf),
    #[error(transparent)]
    Listen(#[from] wire::ListenError),
    #[error(transparent)]
    Token(#[from] wire::TokenError),
    #[error("the system gives no random numbers: {0}")]
    Randomness(getrandom::Error),
    #[error("cannot start a thread: {0}")]
    Thread(std::io::Error),
    #[error("the control loop broke down")]
    ControlLoop,
    #[error("--record and --speaker are for ground robots, but this is {0}")]
    GroundOnly(BodyKind),
    #[error("[[actions]] are for ground robots, but this is {0}")]
    CannotAct(BodyKind),
}
