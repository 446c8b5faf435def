//! The files that hold the [archive](dispatch::Archive) of ended missions.
//!
//! A volume is written whole, as a picture is, before the journal lists it, and is never changed. So it is as safe as the
//! journal is, in a folder or in JetStream, and a backup or a standby needs only its file.

mod contents;
#[cfg(test)]
mod tests;
mod words;

use std::io;
use std::path::Path;

use dispatch::{Mission, VolumeId};
use formats::durable;

pub(crate) use self::contents::{Contents, encode};
pub(crate) use self::words::{Clue, texts_of};

pub(crate) const FOLDER: &str = "history";
const EXTENSION: &str = "missions";

/// A volume's path within a data folder.
pub(crate) fn file_of(id: VolumeId) -> String {
    format!("{FOLDER}/{id:016x}.{EXTENSION}")
}

/// The volume that has such a path, if any can.
pub(crate) fn id_of(file: &str) -> Option<VolumeId> {
    let stem = file.strip_prefix(FOLDER)?.strip_prefix('/')?.split_once('.')?.0;
    VolumeId::from_str_radix(stem, 16).ok().filter(|id| file_of(*id) == file)
}

pub(crate) fn new_id() -> io::Result<VolumeId> {
    getrandom::u64().map_err(|cause| io::Error::other(cause.to_string()))
}

/// Every volume in a data folder, whether or not the journal lists it. Blocks.
pub(crate) fn ids_in(data: &Path) -> io::Result<Vec<VolumeId>> {
    let (folder, mut ids) = (data.join(FOLDER), Vec::new());
    for entry in folder.exists().then(|| folder.read_dir()).transpose()?.into_iter().flatten() {
        ids.extend(id_of(&format!("{FOLDER}/{}", entry?.file_name().display())));
    }
    ids.sort_unstable();
    Ok(ids)
}

/// All that a volume in a data folder holds, with the names that it was written with, unless it is damaged. Blocks.
pub(crate) fn read_whole(data: &Path, id: VolumeId) -> Option<Vec<Mission>> {
    let contents = Contents::open(id, std::fs::read(data.join(file_of(id))).ok()?).ok()?;
    contents.all().ok()
}

/// Clears away what a crash has left of a volume that was being written. Blocks.
pub(crate) fn remove_unfinished(data: &Path) -> io::Result<()> {
    let folder = data.join(FOLDER);
    if folder.exists() { durable::remove_unfinished(&folder) } else { Ok(()) }
}
