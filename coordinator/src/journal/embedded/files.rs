//! What the parts of a journal share of its files.

use std::path::Path;
use std::{fs, io};

/// The folder that sled keeps the entries in.
pub(super) const EVENTS: &str = "events";

pub(super) fn read_if_present(path: &Path) -> io::Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        found => found.map(Some),
    }
}
