//! What a robot must still know after a restart: its emergency stop, and its camera's calibration.

use std::path::{Path, PathBuf};

use formats::{durable, toml_file};
use model::Name;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::calibration::Calibration;

/// Format 1 knows only a field of view and a yaw of a calibration.
const FORMAT: u32 = 2;

/// The file `agent-<checksum of the name>.toml`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Stored {
    format: u32,
    robot: String,
    pub(crate) stopped: bool,
    pub(crate) calibration: Option<Calibration>,
}

impl Stored {
    /// Only this raises the format of a file that an earlier release has written.
    pub(crate) fn set_calibration(&mut self, calibration: Calibration) {
        (self.format, self.calibration) = (FORMAT, Some(calibration));
    }
}

/// One of a robot's files. Robots may share a folder, and a name may hold any character.
pub(crate) fn file(data: &Path, name: &Name, extension: &str) -> PathBuf {
    let named = |text: &str| {
        data.join(format!("agent-{:08x}.{extension}", crc32fast::hash(text.as_bytes())))
    };
    // Release 0.1.0 took a name as it was typed.
    let (usual, old) = (named(name.as_str()), named(&name.decomposed()));
    if !usual.exists() && old.exists() { old } else { usual }
}

pub(crate) struct Storage {
    pub(crate) file: PathBuf,
    pub(crate) stored: Stored,
}

impl Storage {
    pub(crate) fn open(data: &Path, name: &Name) -> Result<Self, Error> {
        let file = file(data, name, "toml");
        let unusable = |cause: String| Error::Data { path: file.clone(), cause };
        durable::create_folder(data).map_err(|error| unusable(error.to_string()))?;
        let stored = match file.try_exists().map_err(|error| unusable(error.to_string()))? {
            true => toml_file::read(&file)?,
            false => Stored { format: FORMAT, robot: name.to_string(), ..Stored::default() },
        };
        if stored.format > FORMAT {
            return Err(unusable(format!(
                "it has format {}, which only a newer Cicerone can read",
                stored.format
            )));
        }
        Ok(Self { file, stored })
    }

    /// Makes a change, and returns once it is on disk.
    pub(crate) async fn change(
        &mut self,
        change: impl FnOnce(&mut Stored),
    ) -> Result<(), tonic::Status> {
        let (file, mut stored) = (self.file.clone(), self.stored.clone());
        change(&mut stored);
        self.stored = wire::blocking(move || {
            let written = toml::to_string(&stored)
                .map_err(std::io::Error::other)
                .and_then(|text| durable::write(&file, text.as_bytes()));
            written.map(|()| stored).map_err(|cause| {
                tonic::Status::internal(format!(
                    "the robot cannot write {}: {cause}",
                    file.display()
                ))
            })
        })
        .await?;
        Ok(())
    }
}
